"""A user's table: its rows by column name, and every problem found in them."""

import math
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from tep_pymoo.errors import InputError
from tep_pymoo.io.tables.grids import Cell, Unusable, read_grids
from tep_pymoo.io.tables.header import Schema, find_header, is_remark
from tep_pymoo.io.tables.numbers import readings
from tep_pymoo.network.case import Case

LARGEST_WHOLE_NUMBER = 2**53


class Sheet:
    """Problems are collected as the rows are read, and `finish` raises them all at once."""

    def __init__(self, source: Any, schema: Schema) -> None:
        grids, name, self.file = read_grids(source, schema.role)
        self.schema, self.header = schema, find_header(grids, schema, name)
        self.source = f'{name}, sheet "{self.header.grid.sheet}"' if self.header.grid.sheet else name
        self.columns = [name for name in self.header.names if name]
        self.problems: list[tuple[int, str]] = []
        self.unused = list(self._unused_columns())
        self.records = list(self._records())
        if not self.records:
            self.finish()
            raise InputError(f"{self.source}: there are no rows below the header")

    def finish(self) -> None:
        if self.problems:
            ordered = sorted(dict.fromkeys(self.problems), key=lambda problem: problem[0])
            places = (f"{'the header' if row == self.header.number else f'row {row}'}: {why}" for row, why in ordered)
            raise InputError.listing(self.source, places)

    def unused_notes(self) -> list[str]:
        if not self.unused:
            return []
        return [f"These columns of the {self.schema.role} are not used: {', '.join(self.unused)}."]

    def decimal_mark(self, column: str, text: str) -> str:
        """What the column's other numbers show, or else the whole table's, or else its format. "" if that is open."""
        # Commas between cells imply a decimal point, but some programs put decimal commas in quotes.
        implied = "" if "," in text else self.header.grid.decimal_mark
        marks = self._marks[column] or set().union(*self._marks.values()) or {implied}
        return next(iter(marks)) if len(marks) == 1 else ""

    @cached_property
    def _marks(self) -> dict[str, set[str]]:
        marks: dict[str, set[str]] = defaultdict(set)
        for record in self.records:
            for column, cell in record.cells.items():
                if isinstance(cell, str) and column not in self.schema.texts:
                    found = readings(_without_unit(column, cell)[0])
                    marks[column].update(found if len(found) == 1 else ())
        return marks

    def _unused_columns(self) -> Iterator[str]:
        number, names = self.header.number, self.header.names
        for name in {name for name in self.columns if self.columns.count(name) > 1}:
            self.problems.append((number, f"there are several columns for {name}"))
        for cell, column in zip(self.header.cells, names, strict=True):
            if column or not isinstance(cell, str) or is_remark(cell):
                continue
            if self.schema.is_near_miss(cell, names):
                known = ", ".join(self.schema.columns)
                self.problems.append((number, f"{cell[:40]!r} is not known; remove it, or name it one of {known}"))
            else:
                yield cell[:40]

    def _records(self) -> Iterator["Record"]:
        header = self.header
        for number, cells in header.grid.rows:
            first, *others = (cell for cell in cells if cell != "")
            is_comment = isinstance(first, str) and first.startswith("#") and (not others or first.startswith("# "))
            if (is_comment and cells[0] == first) or cells == header.cells:
                continue
            if header.grid.delimiter and any(cell != "" for cell in cells[len(header.cells) :]):
                cause = f"there are more cells than headers; put a value that holds {header.grid.delimiter!r} in quotes"
                self.problems.append((number, cause))
            elif ours := {name: cell for name, cell in zip(header.names, cells, strict=False) if name and cell != ""}:
                yield Record(self, number, ours)


class Record:
    """One row. A cell that cannot be used is noted as a problem, and read as NaN, None or ""."""

    def __init__(self, sheet: Sheet, number: int, cells: dict[str, Cell]) -> None:
        self.sheet, self.row, self.cells = sheet, number, cells
        self.is_sound = True

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def refuse(self, cause: str) -> None:
        self.sheet.problems.append((self.row, cause))
        self.is_sound = False

    def text(self, column: str, default: str | None = None) -> str:
        cell = self._cell(column, required=default is None)
        if cell is None:
            return default or ""
        return cell if isinstance(cell, str) else f"{cell:.15g}"

    def number(self, column: str, default: float | None = None, whole: bool = False) -> float:
        cell = self._cell(column, required=default is None)
        if cell is None:
            return math.nan if default is None or column in self else default
        value = self._parsed(column, cell, whole) if isinstance(cell, str) else cell
        if whole and not math.isnan(value) and not (value.is_integer() and abs(value) <= LARGEST_WHOLE_NUMBER):
            self.refuse(f"{column} is {value:g}, and must be a whole number")
            return math.nan
        return value

    def bus(self, column: str, case: Case) -> int | None:
        """The position of a bus in the case."""
        number = self.number(column, whole=True)
        if math.isnan(number):
            return None
        if int(number) not in case.bus_positions:
            self.refuse(f"{column} is {number:.0f}, and there is no such bus in service")
        return case.bus_positions.get(int(number))

    def _cell(self, column: str, required: bool) -> str | float | None:
        cell = self.cells.get(column)
        if isinstance(cell, Unusable):
            if cell.as_name and column in ("scenario", "name"):
                return cell.as_name
            self.refuse(f"{column} is {cell.what}")
            return None
        if cell is None and required:
            self.refuse(f"{column} is empty" if column in self.sheet.columns else f"this needs a column {column}")
        return cell

    def _parsed(self, column: str, text: str, whole: bool) -> float:
        bare, factor = _without_unit(column, text)
        if factor != 1 and bare.startswith("+"):
            self.refuse(f"{column} is {text[:40]!r}, which may be a rise or a share; write 120% for a rise of 20%")
            return math.nan
        found = readings(bare)
        if whole:
            found = {mark: value for mark, value in found.items() if value.is_integer()} or found
        if len(set(found.values())) == 1:
            return next(iter(found.values())) / factor
        if not found:
            self.refuse(f"{column} is {text[:40]!r}, which is not a number")
            return math.nan
        if mark := self.sheet.decimal_mark(column, bare):
            return found[mark] / factor
        small, large = sorted(found.values(), key=abs)
        self.refuse(
            f"{column} is {text!r}, which may mean {small:g} or {large:g}, and the other numbers do not show which is "
            f"the decimal mark; write {bare}0 for the first, or {large:.0f} for the second"
        )
        return math.nan


def _without_unit(column: str, text: str) -> tuple[str, int]:
    """A scale may be a percentage, and a cost may carry a currency's sign. Also gives what to divide by."""
    if column.endswith("_scale") and text.endswith("%"):
        return text[:-1].strip(), 100
    if column == "cost":
        signs = "".join(sign for sign in (text[0], text[-1]) if unicodedata.category(sign) == "Sc")
        return text.strip(signs + " "), 1
    return text, 1
