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
from tep_pymoo.io.expansion import Expansion, expand
from tep_pymoo.io.new_equipment import NEW
from tep_pymoo.io.pandapower.builder import build
from tep_pymoo.io.pandapower.circuits import add_circuits
from tep_pymoo.io.pandapower.compact import compacted, results_of
from tep_pymoo.io.pandapower.controls import write_controls
from tep_pymoo.io.pandapower.copies import add_copies, is_copy
from tep_pymoo.io.pandapower.dispatch import write_point
from tep_pymoo.io.pandapower.investments import add_converters, add_planned_buses, add_shunts, write_settings
from tep_pymoo.io.pandapower.quiet import quietly
from tep_pymoo.io.pandapower.source import PandapowerSource
from tep_pymoo.io.pandapower.tables import FIXED_TAP, Net, flags
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Candidates
from tep_pymoo.network.states import State
from tep_pymoo.opf.point import OperatingPoint

AGREEMENT_PU = 1e-3
EXTENDED_TABLES = ("bus", "line", "trafo", "impedance", "shunt", "switch", "load", "sgen", "ext_grid", "gen", "dcline")


def as_pandapower(case: Case) -> Net:
    """Any case as it stands, with its OPF limits. Buses keep their numbers as indices.

    pandapower has no limits on angles, and takes every rating as a current.
    """
    return expanded_net(case, np.zeros(len(case.candidates), dtype=np.int64))


def expanded_net(case: Case, added: ArrayLike, point: OperatingPoint | None = None) -> Net:
    """A new net with a plan built. With a point, a plain `runpp` finds it."""
    expansion = expand(case, added, point)
    island, point = expansion.islands(), expansion.point
    with quietly(_failure(case)):
        net, case = _net_with(expansion, case, point.state if point else State(), island)
        reset_results(net)
        net.converged = net.OPF_converged = False
        if point is not None:
            write_point(net, case, point, island)
        for kind, column in _own_flags(case):
            net[kind][column] = flags(net[kind], column)
        if point is None:
            return net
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


def _own_flags(case: Case) -> list[tuple[str, str]]:
    """Boolean columns that pandapower may not know. It adds no row to a table that has one, so ours are False there."""
    entries = case.source.entries if isinstance(case.source, PandapowerSource) else {}
    return [
        (kind, column)
        for kind in EXTENDED_TABLES
        if kind in entries
        for column in entries[kind]
        if entries[kind][column].dtype == bool and column not in ("in_service", "closed", FIXED_TAP)
    ]


def _new_circuits(expansion: Expansion) -> Candidates:
    """One named row for each circuit to build."""
    case, candidates, positions = expansion.case, expansion.case.candidates, expansion.built
    labels, seen = [], Counter[str]()
    for at in positions.tolist():
        label = f"New: {candidates.name[at] or case.corridor(candidates, at)}"
        seen[label] += 1
        labels.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    return candidates.take(positions).replace(name=np.array(labels, dtype=object))


def _net_with(expansion: Expansion, base: Case, state: State, island: Integers) -> tuple[Net, Case]:
    """The net, and the case with its generators and DC lines labelled by their rows in that net."""
    case, circuits = expansion.case, _new_circuits(expansion)
    for at in (*circuits.from_bus, *circuits.to_bus):
        if case.buses.is_inner[at] and isinstance(case.source, PandapowerSource):
            raise InputError(f"{case.name}: a new circuit cannot end at the {case.buses.name[at]}")
    if isinstance(case.source, PandapowerSource):
        net = pandapower.pandapowerNet(copy.deepcopy(case.source.entries))
        for kind, column in _own_flags(case):
            net[kind][column] = net[kind][column].astype(object)
        add_planned_buses(net, case, expansion.unreached())
        own = case.generators.take(case.generators.row != NEW)
        write_controls(net, case.replace(generators=own), base.buses.load_scale, state)
        case = add_converters(net, case)
        for kind, row in expansion.retired:
            net[kind].at[row, "in_service"] = False
        copied = is_copy(circuits, case.branches)
        add_copies(net, circuits.take(copied), case.branches)
        circuits = circuits.take(~copied)
        write_settings(net, expansion)
        for kind in ("trafo", "trafo3w"):
            net[kind] = net[kind].drop(columns=FIXED_TAP, errors="ignore")
    else:
        settled = expansion.settled()
        net, case = build(settled, settled.branches.take(~expansion.replaced), island)
    add_circuits(net, circuits, case.buses.number)
    add_shunts(net, expansion)
    return net, case


def _fill_results(net: Net, case: Case, point: OperatingPoint) -> bool:
    """Give the net pandapower's own results, and say whether they are the point's."""
    solved = copy.deepcopy(compacted(net))  # a power flow adds columns for the terminals of DC lines
    try:
        pandapower.runpp(solved, numba=False)  # compiling would take longer than this one run
    except (pandapower.LoadflowNotConverged, UserWarning):  # the second is for a net with no slack
        return not point.energised.any()
    net.update(results_of(solved, net), converged=True)
    compared = point.energised & ~case.buses.is_inner
    found = net.res_bus.vm_pu.loc[case.buses.number[compared]]
    return bool(np.allclose(found, point.vm_pu[compared], rtol=0, atol=AGREEMENT_PU))
