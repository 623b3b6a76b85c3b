"""What candidates and banks have in common: their kind, their cost, and how many may be built from when."""

import math
from dataclasses import MISSING, fields, replace
from typing import Any, TypeVar

from tep_pymoo.errors import InputError
from tep_pymoo.investments.kind import kinds_of
from tep_pymoo.io.tables.table import Row, Table
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Banks, Candidates
from tep_pymoo.network.validation import broken_rows

Offers = TypeVar("Offers", Candidates, Banks)
Columns = dict[str, Any]  # some of one row's, in `Candidates` or `Banks`


def offer_terms(row: Row) -> Columns:
    """What has been refused gets a harmless value, so that the rest of the row can be checked too."""
    cost, least, most = row.number("cost"), row.number("min_new", 0), row.number("max_new", 1)
    if math.isnan(least + most):
        least = most = 0
    terms = {"cost": 0.0 if math.isnan(cost) else cost, "min_new": least, "max_new": most, "row": row.count}
    labels = {name: row.text(name) for name in ("name", "project", "exclusive") if name in row}
    return terms | labels | {"earliest_year": row.number("earliest_year", 0) if row.is_sound else 0}


def device(row: Row, table: Any, unfit: tuple[str, ...]) -> Columns | None:
    """The columns of a DC link or the like, which cannot have the `unfit` cells. None for the table's usual kind."""
    usual, *others = kinds_of(table).values()
    kind = next((each for each in others if each.name == row.text("kind", "")), usual)
    foreign = {name for each in others for name in each.columns} - {*kind.columns, *row.table.form.required[0]}
    for name in sorted(foreign | (set() if kind is usual else {*unfit})):
        if row.cells.get(name) and row.is_sound:
            row.refuse(f"{name} is given, which a row of the kind {kind.name} cannot have; empty it, or change kind")
    if kind is usual:
        return None
    values = {name: row.number(name, default) for name, default in kind.columns.items()}
    try:
        return kind.read(values) if row.is_sound else {}
    except InputError as error:
        row.refuse(str(error))
        return {}


def as_offers(kind: type[Offers], read: list[Columns], table: Table, case: Case) -> Offers:
    """Raises every problem of the table."""
    defaults = {each.name: None if each.default is MISSING else each.default for each in fields(kind)}
    columns: Columns = {name: [row.get(name, default) for row in read] for name, default in defaults.items()}
    offers, rows = kind(**columns), table.active_rows()
    for position, cause in broken_rows(offers, len(case.buses)):
        rows[position].refuse(cause)
    table.finish()
    return offers


def with_money_unit(case: Case, table: Table) -> Case:
    units = {row.text("money_unit", "") for row in table.active_rows()} - {""}
    if len(units) > 1:
        raise InputError(f"{table.source}: there are costs in {' and '.join(sorted(units))}; give them in one unit")
    return case.replace(reading=replace(case.reading, money_unit=units.pop())) if units else case
