"""What a plan adds besides circuits, as plain elements of a network, with their outputs at an operating point."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tep_pymoo.arrays import Complexes, Floats, Integers
from tep_pymoo.investments.equipment import ReactiveSources, Shunts
from tep_pymoo.investments.kind import kinds_in
from tep_pymoo.network.additions import rows_in_a_stage
from tep_pymoo.network.case import Case
from tep_pymoo.network.costs import CostCurve
from tep_pymoo.network.elements import DCLines, Generators, Offers

if TYPE_CHECKING:
    from tep_pymoo.opf.point import OperatingPoint

NEW = -1  # the `row` of an element that is in no file of the user's


class NewShunt(NamedTuple):
    bus: int
    mvar: float  # of one unit
    switched: bool
    units_on: float
    name: str
    batches: list[tuple[int, str]]  # the units of each stage, and their `origin`

    @property
    def units(self) -> int:
        return sum(units for units, _ in self.batches)


class _Row(NamedTuple):
    """One row of the user's tables, on which the plan builds."""

    unit: Any  # a table of equipment, with this row alone
    positions: Integers  # in the table of offers, in each stage
    batches: list[tuple[int, str]]
    noun: str
    place: str


def origin(offers: Offers, at: int) -> str:
    return f"row {offers.row[at]}" + (f", built in {offers.year[at]}" if offers.year[at] else "")


def new_shunts(case: Case, x: Integers, point: OperatingPoint | None) -> list[NewShunt]:
    shunts = []
    for unit, positions, batches, noun, place in _rows(case, x, Shunts):
        switched, on = bool(unit.switched[0]), float(sum(units for units, _ in batches))
        if switched and point and point.bank_units_on is not None:
            on = min(on, float(point.bank_units_on[positions].sum()))
        name = f"New: {'switched' if switched else 'fixed'} {noun} at {place}"
        shunts.append(NewShunt(int(unit.bus[0]), float(unit.mvar[0]), switched, on, name, batches))
    return shunts


def new_dc_lines(case: Case, x: Integers, point: OperatingPoint | None) -> tuple[DCLines, Complexes]:
    """A line for each link, and the MW + j MVAr into it, [line, end]."""
    lines, flows = DCLines.empty(), []
    for unit, positions, batches, noun, place in _rows(case, x, DCLines):
        flow = (
            [_of_any_stage(end[positions]) for end in (point.candidates.from_mva, point.candidates.to_mva)]
            if point
            else [0, 0]
        )
        for units, source in batches:
            for _ in range(units):
                lines = lines.extended(unit.replace(row=NEW, name=f"New: {noun} {place}, {source}"))
                flows.append(flow)
    return lines, np.array(flows, dtype=complex).reshape(-1, 2)


def new_sources(case: Case, x: Integers, point: OperatingPoint | None) -> tuple[Generators, Floats]:
    """A generator of no active power for the units of each row and stage, and its MVAr."""
    sources, outputs = Generators.empty(), []
    for unit, positions, batches, noun, place in _rows(case, x, ReactiveSources):
        mvar = _of_any_stage(point.source_mvar[positions]) if point and point.source_mvar is not None else 0.0
        for units, source in batches:
            limits = {"q_min_mvar": units * unit.q_min_mvar, "q_max_mvar": units * unit.q_max_mvar}
            labels = {"row": NEW, "name": f"New: {noun} at {place}, {source}", "cost_curve": CostCurve((0.0,))}
            columns: dict[str, Any] = {"bus": unit.bus, "p_max_mw": 0.0} | limits | labels
            sources = sources.extended(Generators(**columns))
            outputs.append(units * mvar)
    return sources, np.array(outputs, dtype=float)


def _of_any_stage(values: Any) -> Any:
    """The units of a row give the same, whenever they were built. A stage with none has 0."""
    return values[np.abs(values).argmax()]


def _rows(case: Case, x: Integers, table: type) -> Iterator[_Row]:
    for kind in kinds_in(case):
        if isinstance(equipment := kind.equipment(), table):
            rows, units, count = kind.rows, x[kind.variables], rows_in_a_stage(kind.rows)
            for at in np.unique(np.flatnonzero(units) % count).tolist():
                stages = np.arange(at, len(rows), count)
                batches = [(int(units[one]), origin(rows, one)) for one in stages.tolist() if units[one]]
                noun = kind.words(at, 1).noun
                yield _Row(equipment.take([at]), kind.positions[stages], batches, noun, case.place(rows, at))
