"""A pandapower net, as an object or as a JSON file, read into a case."""

import copy
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandapower

from tep_pymoo.errors import InputError
from tep_pymoo.io.islands import slack_warnings
from tep_pymoo.io.pandapower.branches import read_branches, with_idle_as_shunts
from tep_pymoo.io.pandapower.buses import read_buses
from tep_pymoo.io.pandapower.characteristics import fix_impedances, stored_curves
from tep_pymoo.io.pandapower.checks import MOST_PARALLEL, NEEDED, find_problems
from tep_pymoo.io.pandapower.conversion import convert
from tep_pymoo.io.pandapower.generators import SWITCHABLE, read_dc_lines, read_generators, read_idle_generators
from tep_pymoo.io.pandapower.quiet import quietly
from tep_pymoo.io.pandapower.regulation import read_switched_shunts, read_tap_changers
from tep_pymoo.io.pandapower.screening import MOST_BYTES, Screened, screen
from tep_pymoo.io.pandapower.source import PandapowerSource
from tep_pymoo.io.pandapower.tables import (
    BUS_COLUMNS,
    IMBALANCE,
    REACTIVE_GAP,
    SHED,
    SPILL,
    Net,
    in_service,
    listed,
    names,
    numbers,
)
from tep_pymoo.io.pandapower.unmodelled import omissions, refusals
from tep_pymoo.io.text import decode, read_input
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Branches, Generators, LeftOut

# What a power flow leaves on a net. It is large, and the next one rebuilds it.
CACHES = ("_ppc", "_ppc0", "_ppc1", "_ppc2", "_ppc_opf", "_is_elements", "_is_elements_final")


def from_pandapower(net: Net) -> Case:
    """The case that a net describes. The net is not changed, and later changes to it do not reach the case."""
    if not isinstance(net, pandapower.pandapowerNet):
        raise InputError(f"a pandapower net is needed, not a {type(net).__name__}")
    name = net["name"] if isinstance(net.get("name"), str) and net["name"] else "pandapower net"
    with quietly(f"{name}: pandapower cannot use this net"):
        trimmed = copy.copy(net)
        trimmed.update({cache: None for cache in CACHES if cache in net})
        screened = Screened()
        if absent := [kind for kind in NEEDED if kind not in net and kind != "bus"]:
            screened.warnings += [f"the table {kind} is missing, and is taken as empty" for kind in absent]
            empty = pandapower.create_empty_network()
            trimmed.update({kind: empty[kind] for kind in absent})
        return _read(copy.deepcopy(trimmed), name, screened)


def read_pandapower_json(path: str | PathLike[str]) -> Case:
    """The case in a file from `pandapower.to_json`. Nothing that the file names is imported or called."""
    data, input_file = read_input(path, "case", MOST_BYTES)
    with quietly(f"{path}: pandapower cannot use this file"):
        screened = screen(decode(data, str(path)), str(path))
        case = _read(pandapower.from_json_string(screened.text, convert=True), str(path), screened)
    return case.replace(name=Path(path).stem, inputs=(input_file,))


def _read(net: Net, source: str, screened: Screened) -> Case:
    if problems := find_problems(net) or list(refusals(net)):
        raise InputError.listing(source, problems)
    warnings = [*screened.warnings, *omissions(net), *_earlier_shortfalls(net)]
    warnings += fix_impedances(net, stored_curves(screened.characteristics), source)
    converted = convert(net)
    buses = read_buses(net, converted, source, warnings)
    branches = read_branches(net, converted, warnings)
    generators = read_generators(net, converted, warnings)
    if problems := list(_element_problems(branches, generators)):
        raise InputError.listing(source, problems)
    buses, branches = with_idle_as_shunts(buses, branches, net.sn_mva, warnings)
    dc_lines = read_dc_lines(net, converted, warnings)
    idle = read_idle_generators(net, converted)
    tap_changers = read_tap_changers(net, converted, branches, warnings)
    return Case(
        name=source,
        base_mva=float(net.sn_mva),
        buses=buses,
        generators=generators,
        branches=branches,
        dc_lines=dc_lines,
        idle_generators=idle,
        left_out=tuple(_left_out(net, branches, generators)),
        tap_changers=tap_changers,
        switched_shunts=read_switched_shunts(net, converted),
        warnings=(*warnings, *slack_warnings(buses, generators, branches)),
        bus_aliases=tuple(
            (bus, int(buses.number[at])) for bus, at in converted.position.items() if bus != buses.number[at]
        ),
        source=PandapowerSource(
            frequency_hz=float(net.f_hz),
            line_types=dict(net.std_types.get("line", {})),
            entries=dict(net),
            buses=buses,
            branches=branches,
            generators=generators.extended(idle),
            tap_changers=tap_changers,
            undecoded=screened.undecoded,
        ),
    )


def _element_problems(branches: Branches, generators: Generators) -> Iterator[str]:
    """The case finds these too, but cannot say which of pandapower's tables a row is in."""
    values = [values for name, values in branches.columns().items() if name.endswith("_pu") or name == "tap"]
    rules: list[tuple[Branches | Generators, Any, str]] = [
        (branches, (branches.r_pu == 0) & (branches.x_pu == 0), "the impedance is zero; use a bus-bus switch"),
        (branches, ~np.isfinite([*values, branches.shift_deg]).all(axis=0), "its impedance or tap data is incomplete"),
        (generators, generators.p_min_mw > generators.p_max_mw, "min_p_mw is above max_p_mw"),
        (generators, generators.q_min_mvar > generators.q_max_mvar, "min_q_mvar is above max_q_mvar"),
    ]
    for table, broken, cause in rules:
        for kind in dict.fromkeys(table.kind[broken]):
            yield f"{listed(kind, table.row[broken & (table.kind == kind)])}: {cause}"


def _left_out(net: Net, branches: Branches, generators: Generators) -> Iterator[LeftOut]:
    for kind in ("line", "trafo", "impedance", *SWITCHABLE):
        kept = generators if kind in SWITCHABLE else branches
        table = net[kind].drop(kept.row[kept.kind == kind])
        buses = table[[column for column in BUS_COLUMNS if column in table]].to_numpy(dtype=np.int64).tolist()
        for row, ends, count in zip(table.index, buses, numbers(table, "parallel", 1), strict=True):
            yield from [LeftOut(kind, row, tuple(ends))] * int(min(count, MOST_PARALLEL))


def _earlier_shortfalls(net: Net) -> Iterator[str]:
    """With these in it, the export of an infeasible plan would pass for a sound network."""
    for kind, name in (("load", SHED), ("load", SPILL), ("load", IMBALANCE), ("sgen", REACTIVE_GAP)):
        table = in_service(net, kind)
        if rows := [row for row, found in zip(table.index, names(table), strict=True) if found == name]:
            yield f'{listed(kind, rows)}: "{name}" makes up for what an exported plan left unmet, and counts as real'
