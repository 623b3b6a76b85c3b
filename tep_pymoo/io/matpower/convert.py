"""From MATPOWER's tables to a case."""

from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import Any

import numpy as np

from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.errors import InputError
from tep_pymoo.io.islands import slack_warnings
from tep_pymoo.io.matpower.columns import CIRCUIT_COLUMNS, INNER_BUSES, NONE, REF, Branch, Bus, DCLine, Gen
from tep_pymoo.io.matpower.costs import read_costs
from tep_pymoo.io.matpower.document import Document
from tep_pymoo.io.matpower.layout import Layout, broken_codes, is_whole, lay_out, mvar_per_mw
from tep_pymoo.io.matpower.omissions import InService, omissions
from tep_pymoo.io.wording import planned_buses
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Branches, Buses, Candidates, DCLines, Generators, LeftOut
from tep_pymoo.network.validation import broken_rows, sound_rows

_BusIndex = Callable[[Floats], Integers]  # from numbers to positions


def to_case(document: Document, source: str, name: str, reached: Collection[int] | None = None) -> Case:
    """`reached` holds the buses of candidates that replace the document's own, if there are such."""
    layout = lay_out(document, source)
    if len(layout.bus) == 0:
        raise InputError(f"{source}: mpc.bus has no rows")
    faults = list(broken_codes(layout))
    live = _in_service(layout, reached)
    for table, position, _ in faults:  # so that the other rows can be checked too
        if table != "bus":
            getattr(live, table)[position] = False
    buses = _buses(layout, live.bus, document)
    index = partial(_positions, buses.number)
    labels = _generator_labels(document, len(layout.gen), live.dcline)
    generators = _generators(layout.gen, live.gen, index, labels)
    idle = _generators(layout.gen, ~live.gen & np.isin(layout.gen[:, Gen.GEN_BUS], buses.number), index, labels)
    branches = Branches(
        **_circuits(layout.branch, live.branch, index),
        limits_current=layout.limits_current[live.branch],
        is_transformer=layout.branch[live.branch, Branch.TAP] == 1,
    )
    candidates = _candidates(layout.ne_branch, live.ne_branch, index)
    dc_lines = _dc_lines(layout.dcline, live.dcline, index)
    tables: tuple[Any, ...] = (buses, generators, branches, dc_lines, candidates)
    for table, mask, elements in zip(live._fields, live, tables, strict=True):
        rows = np.flatnonzero(mask)
        faults += [(table, int(rows[position]), cause) for position, cause in broken_rows(elements, len(buses))]
    if faults:
        faults = sorted(dict.fromkeys(faults), key=lambda fault: (live._fields.index(fault[0]), fault[1]))
        raise InputError.listing(source, (f"{document.place(table, row)}: {cause}" for table, row, cause in faults))
    return Case(
        name=name,
        base_mva=layout.base_mva,
        buses=buses,
        generators=generators,
        branches=branches,
        candidates=candidates,
        dc_lines=dc_lines,
        idle_generators=sound_rows(idle, len(buses)),
        left_out=tuple(_left_out(layout, live)),
        warnings=(*omissions(document, layout, live), *slack_warnings(buses, generators, branches, candidates)),
        assumptions=planned_buses(layout.bus[live.bus & (layout.bus[:, Bus.BUS_TYPE] == NONE), Bus.BUS_I].tolist()),
        source=document,
    )


def with_planned_buses(case: Case, reached: Collection[int]) -> Case:
    """The case for another list of candidates: with those buses of type 4 that they reach, and no others."""
    source = case.source
    if isinstance(source, Document) and NONE in lay_out(source, case.name).bus[:, Bus.BUS_TYPE]:
        read = partial(to_case, source, case.name, case.name)
    elif set(reached).intersection(getattr(source, "isolated", ())):  # a RAW file has them too
        read = partial(source.read, case.name, case.name)
    else:
        return case
    if read().fingerprint() != case.fingerprint():  # reading it again would undo the changes made since
        return case
    return read(reached).replace(default_reactive=case.default_reactive, inputs=case.inputs)


def _positions(numbers: Integers, wanted: Floats) -> Integers:
    order = np.argsort(numbers, kind="stable")
    return order[np.searchsorted(numbers, wanted, sorter=order)]


def _in_service(layout: Layout, reached: Collection[int] | None) -> InService:
    gen, branch, dcline, new = layout.gen, layout.branch, layout.dcline, layout.ne_branch
    numbers = layout.bus[:, Bus.BUS_I]
    offered = (new["br_status"] > 0) & (reached is None)
    planned = np.concatenate([new["f_bus"][offered], new["t_bus"][offered], list(reached or ())])
    kept = is_whole(numbers) & ((layout.bus[:, Bus.BUS_TYPE] != NONE) | np.isin(numbers, planned))

    def connected(status: Floats, *ends: Floats) -> Flags:
        return np.logical_and.reduce([status > 0, *(np.isin(end, numbers[kept]) for end in ends)])

    return InService(
        bus=kept,
        gen=connected(gen[:, Gen.GEN_STATUS], gen[:, Gen.GEN_BUS]),
        branch=connected(branch[:, Branch.BR_STATUS], branch[:, Branch.F_BUS], branch[:, Branch.T_BUS]),
        dcline=connected(dcline[:, DCLine.BR_STATUS], dcline[:, DCLine.F_BUS], dcline[:, DCLine.T_BUS]),
        ne_branch=offered & connected(new["br_status"], new["f_bus"], new["t_bus"]),
    )


def _left_out(layout: Layout, live: InService) -> Iterator[LeftOut]:
    for kind, ends in (("gen", [Gen.GEN_BUS]), ("branch", [Branch.F_BUS, Branch.T_BUS])):
        for at in np.flatnonzero(~getattr(live, kind)).tolist():
            yield LeftOut(kind, at + 1, tuple(map(int, getattr(layout, kind)[at, ends])))


def _buses(layout: Layout, kept: Flags, document: Document) -> Buses:
    bus = layout.bus[kept]
    columns: dict[str, Any] = {
        "number": bus[:, Bus.BUS_I],
        "is_slack": bus[:, Bus.BUS_TYPE] == REF,
        "load_mw": bus[:, Bus.PD],
        "load_mvar": bus[:, Bus.QD],
        "shunt_mw": bus[:, Bus.GS],
        "shunt_mvar": bus[:, Bus.BS],
        "vm_min_pu": bus[:, Bus.VMIN],
        "vm_max_pu": bus[:, Bus.VMAX],
        "base_kv": np.where(np.isfinite(bus[:, Bus.BASE_KV]), bus[:, Bus.BASE_KV], 0.0),
        "area": np.where(is_whole(bus[:, Bus.BUS_AREA]), bus[:, Bus.BUS_AREA], 0),
        "zone": np.where(is_whole(bus[:, Bus.ZONE]), bus[:, Bus.ZONE], 0),
    }
    if len(names := document.names("bus_name")) == len(kept):
        columns["name"] = np.array(names, dtype=object)[kept]
    return Buses(**columns, is_inner=document.flags(INNER_BUSES, len(kept))[kept])


def _generator_labels(document: Document, count: int, live_dc_lines: Flags) -> dict[str, Any]:
    labels = {"cost_curve": read_costs(document, count, live_dc_lines)}
    names = document.names("gen_name")
    if count == 1:  # a single row holds the name, and then whatever else describes the unit
        names = names[:1]
    return labels | ({"name": np.array(names, dtype=object)} if len(names) == count else {})


def _generators(table: Floats, live: Flags, index: _BusIndex, labels: dict[str, Any]) -> Generators:
    gen = table[live]
    return Generators(
        bus=index(gen[:, Gen.GEN_BUS]),
        p_min_mw=gen[:, Gen.PMIN],
        p_max_mw=gen[:, Gen.PMAX],
        q_min_mvar=gen[:, Gen.QMIN],
        q_max_mvar=gen[:, Gen.QMAX],
        set_point_mw=gen[:, Gen.PG],
        set_point_mvar=gen[:, Gen.QG],
        mvar_per_mw=mvar_per_mw(gen),
        row=np.flatnonzero(live) + 1,
        **{name: values[live] for name, values in labels.items()},
    )


def electrical_columns(rows: Floats) -> dict[str, Any]:
    """What rows of a branch table say, with MATPOWER's codes for "no limit" and "no transformer" resolved."""
    rate, tap, low, high = (rows[:, column] for column in (Branch.RATE_A, Branch.TAP, Branch.ANGMIN, Branch.ANGMAX))
    free_angle = (low == 0) & (high == 0)
    return {
        "r_pu": rows[:, Branch.BR_R],
        "x_pu": rows[:, Branch.BR_X],
        "b_pu": rows[:, Branch.BR_B],
        "rate_mva": np.where(rate == 0, np.inf, rate),
        "emergency_rate_mva": rows[:, Branch.RATE_B],
        "tap": np.where(tap == 0, 1.0, tap),
        "shift_deg": rows[:, Branch.SHIFT],
        "angle_min_deg": np.where(free_angle | (low <= -360), -np.inf, low),
        "angle_max_deg": np.where(free_angle | (high >= 360), np.inf, high),
    }


def _circuits(table: Floats, live: Flags, index: _BusIndex) -> dict[str, Any]:
    rows = table[live]
    ends = {"from_bus": index(rows[:, Branch.F_BUS]), "to_bus": index(rows[:, Branch.T_BUS])}
    return ends | electrical_columns(rows) | {"row": np.flatnonzero(live) + 1}


def _candidates(columns: dict[str, Floats], live: Flags, index: _BusIndex) -> Candidates:
    return Candidates(
        **_circuits(np.column_stack([columns[name] for name in CIRCUIT_COLUMNS]), live, index),
        cost=columns["construction_cost"][live],
        min_new=columns["min_new"][live].astype(np.int64),
        max_new=columns["max_new"][live].astype(np.int64),
        limits_current=columns["limits_current"][live] > 0,
    )


def _dc_lines(table: Floats, live: Flags, index: _BusIndex) -> DCLines:
    line = table[live]
    # MATPOWER's loss is LOSS0 + LOSS1 × PF. Where the flow is backwards, it takes a negative LOSS1 to lose power.
    mirrored = (line[:, DCLine.LOSS1] < 0) & (line[:, DCLine.PMIN] < 0)
    line[mirrored, DCLine.LOSS0 : DCLine.LOSS1 + 1] *= np.array([1, -1]) / (1 - line[mirrored, DCLine.LOSS1, None])
    return DCLines(
        from_bus=index(line[:, DCLine.F_BUS]),
        to_bus=index(line[:, DCLine.T_BUS]),
        p_min_mw=line[:, DCLine.PMIN],
        p_max_mw=line[:, DCLine.PMAX],
        loss_mw=line[:, DCLine.LOSS0],
        loss_share=line[:, DCLine.LOSS1],
        from_q_min_mvar=line[:, DCLine.QMINF],
        from_q_max_mvar=line[:, DCLine.QMAXF],
        to_q_min_mvar=line[:, DCLine.QMINT],
        to_q_max_mvar=line[:, DCLine.QMAXT],
        row=np.flatnonzero(live) + 1,
    )
