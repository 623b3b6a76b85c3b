"""Which of our columns each of a sheet's is."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any

from tep_pymoo.io.importer.cells import are_numbers, as_number, as_text, is_blank, unit_of_cells
from tep_pymoo.io.importer.grids import Cell
from tep_pymoo.io.importer.notes import base_in_notes, unit_in_notes
from tep_pymoo.io.importer.phrases import Unit, phrase
from tep_pymoo.io.importer.schema import Schema, Term
from tep_pymoo.io.importer.settings import TableSettings
from tep_pymoo.io.tables.table import Table, plain

SAMPLE_CELLS = 500
NO_TERM = Term("", "")


@dataclass(eq=False)
class Column:
    """`name` is what it is read as. One that no term matches has `NO_TERM`."""

    header: str
    at: int
    cells: Sequence[Cell] = field(repr=False)
    name: str = ""
    term: Term = NO_TERM
    unit: Unit = field(default_factory=Unit)
    is_mapped: bool = False

    @cached_property
    def filled(self) -> list[Cell]:
        """The different values among its first ones."""
        sample = islice((cell for cell in self.cells if cell != ""), SAMPLE_CELLS)
        return [cell for cell in dict.fromkeys(sample) if not is_blank(cell)]

    @property
    def texts(self) -> list[str]:
        return list(map(as_text, self.cells))

    @property
    def words(self) -> str:
        return "".join(phrase(self.header).words)

    @property
    def is_confirmed(self) -> bool:
        return self.is_mapped or self.header == self.name

    def converted(self, value: Any, unit: Unit | None = None) -> Any:
        """`unit` is a cell's own."""
        unit = self.unit if unit is None else unit
        return value * unit.times / unit.over * (self.term.target(unit) or ("", 1.0))[1]

    def read_as(self, term: Term, unit: Unit, is_mapped: bool = False) -> "Column":
        return replace(self, name=(term.target(unit) or ("",))[0], term=term, unit=unit, is_mapped=is_mapped)


class Columns:
    """`named` are read, and `spare` are not. `notes` is the text above and below the table."""

    def __init__(
        self, columns: list[Column], schema: Schema, settings: TableSettings, notes: str, table: Table
    ) -> None:
        self.schema, self.settings, self.notes, self.table = schema, settings, notes, table
        self.named: dict[str, Column] = {}
        self.spare: list[Column] = []
        columns = [column for column in columns if not settings.has("ignore_columns", column.header)]
        options = [self._options(column) or [column] for column in columns]
        for found in sorted(options, key=lambda found: (not found[0].is_mapped, found[0].term.weak)):
            self._take(found)
        self.spare.sort(key=lambda column: column.at)

    def _options(self, column: Column) -> list[Column]:
        own, meaning = phrase(column.header).unit, self.settings.meaning(column.header)
        if found := self.schema.readings(meaning):
            self.settings.note("columns", column.header)
            term, unit = min(found, key=lambda each: (each[0].fits is not None, each[0].weak))
            # "Len (mi)=length_km" says what the column is, and only a unit in brackets overrules its own.
            if own.kind and not (unit.kind and "(" in meaning) and term.holds == "number":
                if term.target(own):
                    unit = own
                elif own.kind != "m":
                    self.table.refuse(
                        f"{column.header[:60]!r} is in a unit that {meaning} cannot have; convert the column, or give "
                        "its true unit in brackets after its meaning in `columns`"
                    )
            unit = unit if unit.base_mva is not None else unit._replace(base_mva=own.base_mva)
            return [column.read_as(term, unit or self._unit_elsewhere(column, term), is_mapped=True)]
        options = []
        for term, unit in [] if meaning and self.schema.is_element else self.schema.readings(column.header):
            if term.fits is None or term.fits(column.filled):
                if not unit.kind and term.holds == "number":
                    unit = self._unit_elsewhere(column, term) or unit
                options.append(column.read_as(term, unit))
        return options

    def _unit_elsewhere(self, column: Column, term: Term) -> Unit:
        """In the cells, or in a note."""
        if (unit := unit_of_cells(column.filled)) and term.target(unit):
            return unit
        unit, words = unit_in_notes(self.notes, term.subject)
        if not (unit.kind and term.target(unit)):
            return Unit()
        self.table.assume(f"The unit of {column.header[:40]!r} is taken from the note {words[:80]!r}.")
        return unit

    def _take(self, options: list[Column]) -> None:
        column = self._numbered(next((each for each in options if each.name not in self.named), options[0]))
        if column.unit.base_mva is None and re.search(column.term.subject or "$^", "impedance"):
            column.unit = column.unit._replace(base_mva=base_in_notes(self.notes))
        if not column.name:
            self.spare.append(column)
        elif (first := self.named.setdefault(column.name, column)) is not column:
            kept, other = sorted((first, column), key=_precedence)
            self.named[column.name] = kept
            gives_way = other.term.weak or (kept.is_mapped and not other.is_mapped) or not other.filled
            if gives_way or _is_label(other) or column.name == "name" or _agree(kept, other):
                self.spare.append(other)
            else:
                headers = f"{first.header[:60]!r} and {column.header[:60]!r}"
                self.table.refuse(
                    f"there are several columns for {column.name}, {headers}; pass over one with `ignore_columns`"
                )

    def _numbered(self, column: Column) -> Column:
        """The second set of a repeated column gets a name such as from_bus_2."""
        if column.name not in self.schema.repeats or column.term.weak:
            return column
        text = self.settings.meaning(column.header) if column.is_mapped else column.header
        text = re.sub("second|2nd", "2", re.sub("third|3rd", "3", " ".join(phrase(text).words)))
        digits = re.search(r"\d+", text)
        is_same = any(plain(each.header) == plain(column.header) for each in self.named.values())
        slot = int(digits[0]) if digits else 1
        while (name := column.name + f"_{slot}" * (slot != 1)) in self.named and (
            digits or is_same or column.is_mapped
        ):
            slot += 1
        return replace(column, name=name)


def _is_label(column: Column) -> bool:
    return column.term.holds == "bus" and not are_numbers(column.filled)


def _precedence(column: Column) -> tuple[bool, ...]:
    is_usual = "_".join(phrase(column.header).outside) == column.name
    return not column.is_mapped, column.term.weak, not column.filled, _is_label(column), not is_usual


def _agree(one: Column, other: Column) -> bool:
    """Whether two columns say the same, to within their rounding."""
    for a, b in set(zip(one.cells, other.cells, strict=True)):
        x, y = as_number(a), as_number(b)
        if x is None or y is None or one.term.holds != "number":
            if as_text(a) != as_text(b):
                return False
        elif not math.isclose(one.converted(x), other.converted(y), rel_tol=0.02):
            return False
    return True
