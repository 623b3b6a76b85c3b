"""A column's cells as values in our units, read by what the rest of the table shows."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from tep_pymoo.arrays import Floats
from tep_pymoo.errors import InputError
from tep_pymoo.io.importer.cells import WITH_UNIT, as_number, as_text, is_blank, year_in, yes_or_no
from tep_pymoo.io.importer.columns import Column
from tep_pymoo.io.importer.grids import Cell, Percent, Scaled, Unusable
from tep_pymoo.io.importer.money import money_in
from tep_pymoo.io.importer.numbers import readings
from tep_pymoo.io.importer.phrases import SIZES, Unit, phrase
from tep_pymoo.io.tables.table import Holds, Table

LARGEST_WHOLE_NUMBER = 2**53
# A point with three digits after it may stand between thousands.
PLAIN_NUMBER = re.compile(r"-?(?:\d+|0\.\d+|\d+\.(?:\d\d?|\d{4,}))", re.ASCII)
PLAIN_COLUMN = re.compile(r"[-\d.\n]*", re.ASCII)
SURE_POINT = re.compile(r"(?m)^-?0\.|\.(?!\d{3}$)|\d{4}\.")
UNLIMITED = ("unlimited", "no limit")
TAKES_NO_DATE = re.compile("bus|replaces|outage|element|corridor|circuit|area|zone|generator")  # 6-10 may become one


class ValueReader:
    """`numeric` are the columns that can show the table's decimal mark, and `lines` the rows' numbers."""

    def __init__(self, table: Table, lines: list[int], numeric: Sequence[Column], decimal_mark: str) -> None:
        self.table, self.lines, self._numeric, self._implied_mark = table, lines, numeric, decimal_mark
        self._marks: dict[int, set[str]] = {}

    def values(self, column: Column) -> list[Any]:
        """None where a cell is empty. One that is refused is NaN, or "" in place of text."""
        own = self.table.form.fields.get(column.name)
        holds = own.holds if own and column.term.holds != "text" else column.term.holds
        known: dict[tuple[type, Cell], Any] = {}
        values = []
        for line, cell in zip(self.lines, column.cells, strict=True):
            if (key := (type(cell), cell)) not in known:
                try:
                    is_empty = cell == "" or (is_blank(cell) and not column.term.strict)
                    known[key] = None if is_empty else self._value(column, cell, holds)
                except InputError as error:
                    known[key] = error
            if isinstance(value := known[key], InputError):
                self.table.refuse(f"{column.header[:40]} {value}", line)
                value = "" if holds in ("text", "bus") else math.nan
            values.append(value)
        return values

    def numbers(self, column: Column) -> Floats:
        """With NaN where a cell is empty or refused."""
        kinds = set(map(type, column.cells))
        text = "\n".join(column.cells) if kinds == {str} else ""  # type: ignore[arg-type]
        if kinds == {float} or (text and PLAIN_COLUMN.fullmatch(text) and ("." not in text or SURE_POINT.search(text))):
            with suppress(ValueError):
                return np.asarray(column.converted(np.array(column.cells, dtype=float)))
        return np.array(self.values(column), dtype=float)

    def _value(self, column: Column, cell: Cell, holds: Holds) -> Any:
        takes_dates = holds in ("text", "year") and not TAKES_NO_DATE.match(column.name)
        if isinstance(cell, Unusable) and not (cell.as_name and takes_dates):
            raise InputError(f"is {cell.what}")
        text = as_text(cell)
        if holds == "flag" or (column.name == "min_new" and as_number(cell) is None):
            if (marked := yes_or_no(cell)) is None:
                way = "write yes or no, or pass over the column with `ignore_columns`"
                raise InputError(f"is {text[:40]!r}, which is not known; {way}")
            return marked
        if column.name.endswith("kv"):  # "230", "230 kV" or "400/220"
            found = re.findall(r"\d+(?:[.,]\d+)?", text)
            return tuple(filter(None, (float(each.replace(",", ".")) / column.unit.over for each in found))) or None
        if holds == "text" or (holds == "bus" and (text.isdecimal() or as_number(cell) is None)):
            text = re.sub(r"^(\d+)[.,]0$", r"\1", text)
            return re.sub(r"^'(?=[-=+@#%/])", "", text)  # the apostrophe that keeps a spreadsheet from running it
        if holds == "year" and (year := year_in(cell)):
            return year
        value = self._number(column, cell, holds != "number")
        if holds != "number" and not (float(value).is_integer() and abs(value) <= LARGEST_WHOLE_NUMBER):
            raise InputError(f"is {value:g}, and must be a whole number")
        if holds == "year" and value < 0:
            raise InputError("is negative")
        return f"{value:.0f}" if holds == "bus" else value

    def _number(self, column: Column, cell: Cell, whole: bool) -> float:
        if isinstance(cell, Scaled) and (not cell.shows_size or money_in(column.header).size > 1):
            self.table.doubt(f"{column.header[:40]!r} is read as its cells show it, and not as they store it")
            return column.converted(cell / cell.divisor)
        if isinstance(cell, Percent) and column.unit.kind.startswith("pu"):
            return column.converted(float(cell), column.unit._replace(times=1, over=1))
        if isinstance(cell, float):
            return column.converted(float(cell))
        cell = re.sub(r"^(?:±|\+/-) ?", "", as_text(cell)) if column.name.endswith("mvar") else as_text(cell)
        if PLAIN_NUMBER.fullmatch(cell):
            return column.converted(float(cell))
        if cell.lower() in UNLIMITED and "rate" in column.name:
            return math.inf
        bare, unit = (cell, None) if readings(cell) else _without_unit(column, cell)
        found = readings(bare)
        if whole:
            found = {mark: value for mark, value in found.items() if value.is_integer()} or found
        if not found:
            raise InputError(f"is {cell[:40]!r}, which is not a number")
        if len(set(found.values())) == 1:
            return column.converted(next(iter(found.values())), unit)
        # Commas between cells imply a decimal point, but some programs put decimal commas in quotes.
        marks = self._marks_in(column) or self._all_marks or {"" if "," in bare else self._implied_mark}
        if len(marks) == 1 and min(marks):
            return column.converted(found[min(marks)], unit)
        small, large = sorted(found.values(), key=abs)
        raise InputError(
            f"is {cell!r}, which may mean {small:g} or {large:g}, and the other numbers do not show which is "
            f"the decimal mark; write {bare}0 for the first, or {large:.0f} for the second"
        )

    @cached_property
    def _all_marks(self) -> set[str]:
        return set().union(*map(self._marks_in, self._numeric))

    def _marks_in(self, column: Column) -> set[str]:
        if column.at not in self._marks:
            matches = (WITH_UNIT.fullmatch(cell) for cell in set(column.cells) if isinstance(cell, str))
            found = (readings(match[2]) for match in matches if match)
            self._marks[column.at] = {mark for each in found if len(each) == 1 for mark in each}
        return self._marks[column.at]


def _without_unit(column: Column, cell: str) -> tuple[str, Unit | None]:
    """A currency and its multiple are dropped here, and `Sheet.money` tells them."""
    if not (match := WITH_UNIT.fullmatch(cell)):
        return cell, None
    said = phrase(f"({match[1]} {match[3] or ''})")
    is_money = all(re.fullmatch(SIZES, word) for word in said.words) and "cost" in column.name
    if is_money and said.unit.kind.removeprefix("m") in ("", column.unit.kind):
        return match[2], None
    target = column.term.target(said.unit)
    if said.words or not said.unit.kind or not target or not column.name.startswith(target[0]):
        return cell, None
    if said.unit.kind == "pu" and match[2].startswith("+") and column.name != "load_growth":
        raise InputError(f"is {cell[:40]!r}, which may be a rise or a share; write 120% for a rise of 20%")
    return match[2], said.unit
