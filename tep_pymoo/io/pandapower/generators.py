"""Whatever in a net generates or can be dispatched, with limits where the net gives none.

pandapower's OPF takes a missing limit as no limit. For active power that would let one small generator meet any
growth in load, and so hide the need for circuits. Here only a slack gets that freedom.
"""

import copy
from functools import reduce
from typing import Any

import numpy as np

from tep_pymoo.arrays import Flags, Floats
from tep_pymoo.io.pandapower.conversion import Converted
from tep_pymoo.io.pandapower.costs import with_costs
from tep_pymoo.io.pandapower.tables import (
    LIMIT_COLUMNS,
    NO_LIMIT,
    Frame,
    Net,
    flags,
    in_service,
    is_flexible_load,
    listed,
    names,
    numbers,
    or_else,
)
from tep_pymoo.network.elements import DCLines, Generators
from tep_pymoo.network.validation import sound_rows

# 1 where a table counts generation as positive, and -1 where it counts consumption.
STATIC_SIGNS = {"sgen": 1, "storage": -1, "load": -1}
SWITCHABLE = ("ext_grid", "gen", "sgen", "storage")


def read_generators(net: Net, converted: Converted, warnings: list[str]) -> Generators:
    tables = [
        _external_grids(net, converted, warnings),
        _synchronous(net, converted, warnings),
        *(_static(net, kind, converted, warnings) for kind in STATIC_SIGNS),
        _unbalanced(net, converted),
        _inner_sources(converted),
    ]
    return with_costs(net, reduce(Generators.extended, tables))


def read_idle_generators(net: Net, converted: Converted) -> Generators:
    """The units that are switched off at a bus in service, as they would be if they were on."""
    switched = {kind: net[kind][~flags(net[kind], "in_service", True)].assign(in_service=True) for kind in SWITCHABLE}
    if not any(map(len, switched.values())):
        return Generators.empty()
    view = copy.copy(net)
    view.update(switched)
    tables = [
        _external_grids(view, converted, []),
        _synchronous(view, converted, []),
        *(_static(view, kind, converted, []) for kind in ("sgen", "storage")),
    ]
    return sound_rows(with_costs(net, reduce(Generators.extended, tables)), len(converted.number))


def read_dc_lines(net: Net, converted: Converted, warnings: list[str]) -> DCLines:
    """As in pandapower, a line carries power one way: forwards where p_mw is above 0, and otherwise backwards."""
    table = in_service(net, "dcline")
    set_point, highest = numbers(table, "p_mw"), _limit(table, "max_p_mw")
    if (held := np.isnan(highest)).any():
        warnings.append(f"{listed('dcline', table.index[held])}: max_p_mw is missing, so the flow is held at p_mw")
    ends = np.array([converted.positions(table.from_bus), converted.positions(table.to_bus)])
    q_min, q_max = np.array([_open_range(table, f"q_{end}_mvar") for end in ("from", "to")]).transpose(1, 0, 2)
    columns = (f"{limit}_q_{end}_mvar" for limit in ("min", "max") for end in ("from", "to"))
    if (unlimited := _is_missing(table, *columns)).any():
        warnings.append(f"{listed('dcline', table.index[unlimited])}: a reactive limit is missing, so there is none")
    ends, q_min, q_max = (np.where(set_point > 0, pair, pair[::-1]) for pair in (ends, q_min, q_max))
    return DCLines(
        from_bus=ends[0],
        to_bus=ends[1],
        p_min_mw=np.where(held, np.abs(set_point), 0.0),
        p_max_mw=np.where(held, np.abs(set_point), highest),
        loss_mw=numbers(table, "loss_mw"),
        loss_share=numbers(table, "loss_percent") / 100,
        from_q_min_mvar=q_min[0],
        from_q_max_mvar=q_max[0],
        to_q_min_mvar=q_min[1],
        to_q_max_mvar=q_max[1],
        row=table.index.to_numpy(),
    )


def _limit(table: Frame, column: str) -> Floats:
    values = numbers(table, column)
    return np.where(np.abs(values) >= NO_LIMIT, np.copysign(np.inf, values), values)


def _active_range(table: Frame, set_point: Floats) -> tuple[Floats, Floats]:
    """With no limits, the set-point. With one, from 0 up to it, or from it up to the set-point."""
    lowest, highest = _limit(table, "min_p_mw"), _limit(table, "max_p_mw")
    floor = np.where(np.isnan(highest), set_point, np.minimum(np.minimum(set_point, highest), 0))
    return or_else(lowest, floor), or_else(highest, np.fmax(set_point, lowest))


def _is_missing(table: Frame, *columns: str) -> Flags:
    return np.logical_or.reduce([np.isnan(numbers(table, column)) for column in columns])


def _units(kind: str, table: Frame, converted: Converted, mw: Any, mvar: Any, **columns: Any) -> Generators:
    """`mw` and `mvar` each hold the minima and the maxima."""
    limits = dict(zip(("p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar"), (*mw, *mvar), strict=True))
    columns |= {"kind": kind, "name": names(table), "row": table.index, "forms_grid": kind in ("ext_grid", "gen")}
    columns["is_controllable"] = flags(table, "controllable", kind in ("ext_grid", "gen"))
    return Generators(bus=converted.positions(table.bus), **limits, **columns)


def _open_range(table: Frame, quantity: str) -> tuple[Floats, Floats]:
    """With no limit where there is none."""
    return or_else(_limit(table, f"min_{quantity}"), -np.inf), or_else(_limit(table, f"max_{quantity}"), np.inf)


def _external_grids(net: Net, converted: Converted, warnings: list[str]) -> Generators:
    table = in_service(net, "ext_grid")
    if (missing := _is_missing(table, *LIMIT_COLUMNS)).any():
        warnings.append(f"{listed('ext_grid', table.index[missing])}: a limit on power is missing, so there is none")
    return _units("ext_grid", table, converted, _open_range(table, "p_mw"), _open_range(table, "q_mvar"))


def _synchronous(net: Net, converted: Converted, warnings: list[str]) -> Generators:
    table = in_service(net, "gen")
    set_point = numbers(table, "p_mw") * numbers(table, "scaling")
    slack, controllable = flags(table, "slack"), flags(table, "controllable", True)
    limits = np.where(controllable, _active_range(table, set_point), set_point)
    limits = np.where(slack, _open_range(table, "p_mw"), limits)
    if (missing := controllable & ~slack & _is_missing(table, "max_p_mw")).any():
        warnings.append(
            f"{listed('gen', table.index[missing])}: max_p_mw is missing, so the output cannot rise above p_mw, and "
            "without min_p_mw it is held there, as `dispatch=fixed` holds every generator"
        )
    if (missing := slack & _is_missing(table, "min_p_mw", "max_p_mw")).any():
        warnings.append(f"{listed('gen', table.index[missing])}: a slack's active limit is missing, so there is none")
    if (missing := _is_missing(table, "min_q_mvar", "max_q_mvar")).any():
        warnings.append(f"{listed('gen', table.index[missing])}: min_q_mvar or max_q_mvar is missing, so there is none")
    return _units("gen", table, converted, limits, _open_range(table, "q_mvar"), set_point_mw=set_point)


def _static(net: Net, kind: str, converted: Converted, warnings: list[str]) -> Generators:
    table = in_service(net, kind)
    if kind == "load":
        table = table[is_flexible_load(table)]
        if len(table):
            warnings.append(f"{listed(kind, table.index)}: controllable, so turning it down is not counted as shedding")
    p_mw, q_mvar = (numbers(table, column) * numbers(table, "scaling") for column in ("p_mw", "q_mvar"))
    controllable = flags(table, "controllable")
    if (missing := controllable & _is_missing(table, *LIMIT_COLUMNS)).any():
        warnings.append(f"{listed(kind, table.index[missing])}: a limit is missing, so the set-point stands in for it")
    q_min, q_max = _limit(table, "min_q_mvar"), _limit(table, "max_q_mvar")
    q_range = or_else(q_min, np.fmin(q_mvar, q_max)), or_else(q_max, np.fmax(q_mvar, q_min))
    sign = STATIC_SIGNS[kind]
    p_limits = sign * np.where(controllable, _active_range(table, p_mw), p_mw)[::sign]
    q_limits = sign * np.where(controllable, q_range, q_mvar)[::sign]
    return _units(kind, table, converted, p_limits, q_limits, set_point_mw=sign * p_mw, set_point_mvar=sign * q_mvar)


def _unbalanced(net: Net, converted: Converted) -> Generators:
    table = in_service(net, "asymmetric_sgen")
    p_mw, q_mvar = (
        np.sum([numbers(table, column.format(phase)) for phase in "abc"], axis=0) * numbers(table, "scaling")
        for column in ("p_{}_mw", "q_{}_mvar")
    )
    set_points = {"set_point_mw": p_mw, "set_point_mvar": q_mvar}
    return _units("asymmetric_sgen", table, converted, (p_mw, p_mw), (q_mvar, q_mvar), **set_points)


def _inner_sources(converted: Converted) -> Generators:
    """An extended ward holds the voltage behind its impedance, with reactive power alone."""
    wards = {position: row for position, (kind, row) in converted.inner.items() if kind == "xward"}
    return Generators(
        bus=np.array(list(wards), dtype=np.int64),
        p_max_mw=np.zeros(len(wards)),
        forms_grid=np.zeros(len(wards), dtype=bool),
        kind=np.full(len(wards), "xward", dtype=object),
        row=np.array(list(wards.values()), dtype=np.int64),
    )
