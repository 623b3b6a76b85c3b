"""The expanded network as a pandapower net, at its solved operating point."""

import copy
import json
import warnings
from collections import Counter

import numpy as np
import pandapower
from numpy.typing import ArrayLike
from pandapower.results import reset_results

from tep_pymoo.arrays import Integers
from tep_pymoo.errors import InputError, TEPWarning
from tep_pymoo.io.pandapower.builder import build
from tep_pymoo.io.pandapower.circuits import add_circuits
from tep_pymoo.io.pandapower.controls import write_controls
from tep_pymoo.io.pandapower.conversion import islands
from tep_pymoo.io.pandapower.copies import add_copies, is_copy
from tep_pymoo.io.pandapower.dispatch import write_point
from tep_pymoo.io.pandapower.quiet import quietly
from tep_pymoo.io.pandapower.source import PandapowerSource
from tep_pymoo.io.pandapower.tables import Net
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Candidates
from tep_pymoo.network.states import Scenario
from tep_pymoo.opf.point import OperatingPoint

AGREEMENT_PU = 1e-3


def as_pandapower(case: Case) -> Net:
    """Any case as it stands, with its OPF limits. Buses keep their numbers as indices.

    pandapower has no limits on angles, and takes every rating as a current.
    """
    return expanded_net(case, np.zeros(len(case.candidates), dtype=np.int64))


def expanded_net(case: Case, added: ArrayLike, point: OperatingPoint | None = None) -> Net:
    """A new net with `added` circuits of each candidate row. With a point, a plain `runpp` finds that point."""
    circuits = _new_circuits(case, added)
    if point and point.state.outage:
        raise InputError(f"only the intact network can be exported, not {point.state.describe(case)}")
    scenario = point.state.scenario if point else None
    ends = [np.column_stack([table.from_bus, table.to_bus]) for table in (case.branches, circuits)]
    island = islands(len(case.buses), np.vstack(ends))
    with quietly(_failure(case)):
        net, case = _net_with(circuits, case, scenario, island)
        reset_results(net)
        net.converged = net.OPF_converged = False
        if point is None:
            return net
        write_point(net, case, point, island)
        agrees = _fill_results(net, case, point)
    if point.feasible and not agrees:
        message = f"{case.name}: pandapower's power flow does not find the plan's voltages from its default start"
        warnings.warn(message, TEPWarning, stacklevel=2)
    return net


def pandapower_text(case: Case, added: ArrayLike, point: OperatingPoint | None = None) -> str:
    """`expanded_net` as JSON, with the controllers that the reader set aside."""
    net = expanded_net(case, added, point)
    with quietly(_failure(case)):
        document = json.loads(pandapower.to_json(net))
    if isinstance(case.source, PandapowerSource):
        document["_object"] |= case.source.undecoded
    return json.dumps(document, indent=2) + "\n"


def _failure(case: Case) -> str:
    return f"{case.name}: pandapower cannot write the expanded net"


def _new_circuits(case: Case, added: ArrayLike) -> Candidates:
    """One named row for each circuit to build."""
    counts, candidates = np.asarray(added, dtype=float), case.candidates
    if counts.shape != (len(candidates),) or not np.all((counts >= 0) & (counts <= candidates.max_new.max(initial=0))):
        raise InputError(f"a plan needs a number of circuits for each of the {len(candidates)} candidate rows")
    if np.any(counts != np.round(counts)):
        raise InputError("a plan must add whole circuits")
    positions = np.repeat(np.arange(len(candidates)), counts.astype(np.int64))
    labels, seen = [], Counter[str]()
    for at in positions.tolist():
        label = f"New: {candidates.name[at] or case.corridor(candidates, at)}"
        seen[label] += 1
        labels.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    return candidates.take(positions).replace(name=np.array(labels, dtype=object))


def _net_with(circuits: Candidates, case: Case, scenario: Scenario | None, island: Integers) -> tuple[Net, Case]:
    """The net, and the case with its generators and DC lines labelled by their rows in that net."""
    if isinstance(case.source, PandapowerSource):
        net = pandapower.pandapowerNet(copy.deepcopy(case.source.entries))
        write_controls(net, case, scenario)
        copied = is_copy(circuits, case.branches)
        add_copies(net, circuits.take(copied), case.branches)
        circuits = circuits.take(~copied)
    else:
        net, case = build(scenario.applied_to(case) if scenario else case, island)
    for at in (*circuits.from_bus, *circuits.to_bus):
        if case.buses.number[at] not in net.bus.index:
            raise InputError(f"{case.name}: a new circuit cannot end at the {case.buses.name[at]}")
    add_circuits(net, circuits, case.buses.number)
    return net, case


def _fill_results(net: Net, case: Case, point: OperatingPoint) -> bool:
    """Give the net pandapower's own results, and say whether they are the point's."""
    solved = copy.deepcopy(net)  # a power flow adds columns for the terminals of DC lines
    try:
        pandapower.runpp(solved, numba=False)  # compiling would take longer than this one run
    except (pandapower.LoadflowNotConverged, UserWarning):  # the second is for a net with no slack
        return not point.energised.any()
    net.update({name: table for name, table in solved.items() if name.startswith("res_")}, converged=True)
    compared = point.energised & np.isin(case.buses.number, net.bus.index)
    found = net.res_bus.vm_pu.loc[case.buses.number[compared]]
    return bool(np.allclose(found, point.vm_pu[compared], rtol=0, atol=AGREEMENT_PU))
