"""A table in our own columns and units, with where each cell came from and all that there is to say about it."""

import math
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any, Literal, NamedTuple

from tep_pymoo.errors import InputError
from tep_pymoo.network.case import Case, InputFile
from tep_pymoo.network.reading import Unused

MOST_NAMED = 12
Holds = Literal["number", "whole", "year", "flag", "text", "bus"]


class Field(NamedTuple):
    """One of our own columns. A template shows the note and offers the choices."""

    holds: Holds
    note: str
    choices: tuple[str, ...] = ()


class Form(NamedTuple):
    """A kind of table. `role` is the option that names it, and a table has all the columns of one `required` set."""

    role: str
    fields: dict[str, Field]
    required: tuple[tuple[str, ...], ...]


@dataclass(eq=False)
class Row:
    """A cell that cannot be used is noted as a problem, and read as NaN or "". An empty one is not in `cells`.

    Attributes:
        line: its number as a spreadsheet shows it.
        count: its number in results, from 1.
        written: each cell as the user's file has it.
        changes: what was done to a cell, beyond converting its column's unit.
    """

    table: "Table" = field(repr=False)
    line: int
    count: int
    cells: dict[str, Any]
    written: dict[str, str] = field(default_factory=dict)
    changes: dict[str, str] = field(default_factory=dict)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    @property
    def is_sound(self) -> bool:
        return self.line not in self.table.problems

    def refuse(self, cause: str) -> None:
        self.table.refuse(cause, self.line)

    def doubt(self, clause: str) -> None:
        self.table.doubt(clause, self.line)

    def set(self, column: str, value: Any, why: str) -> None:
        self.cells[column], self.changes[column] = value, why

    def text(self, column: str, default: str | None = None) -> str:
        return str(self._cell(column, default, ""))

    def number(self, column: str, default: float | None = None) -> float:
        return float(self._cell(column, default, math.nan))

    def _cell(self, column: str, default: Any, refused: Any) -> Any:
        """With no default, the cell is required."""
        if column in self.cells or default is not None:
            return self.cells.get(column, default)
        self.refuse(f"{column} is empty" if column in self.table.headers else f"this needs a column {column}")
        return refused


@dataclass(eq=False)
class Table:
    """Problems are collected as the rows are read, and `finish` raises them all at once. Line 0 is the header.

    Attributes:
        source: its name in messages.
        headers: the user's header for each column that was read.
        meanings: what each of the user's headers was read as.
        confirmed: the columns that the user has headed with our own name, or has mapped.
        case: as it was once the table had been read.
    """

    form: Form
    source: str
    file: InputFile | None = None
    role: str = ""
    rows: list[Row] = field(default_factory=list)
    headers: dict[str, str] = field(default_factory=dict)
    meanings: dict[str, str] = field(default_factory=dict)
    confirmed: set[str] = field(default_factory=set)
    unused: list[Unused] = field(default_factory=list)
    problems: dict[int, dict[str, None]] = field(default_factory=dict)
    assumptions: dict[str, None] = field(default_factory=dict)
    case: Case = field(init=False, repr=False)
    _remarks: dict[tuple[str, bool], dict[int, None]] = field(default_factory=lambda: defaultdict(dict))

    @property
    def name(self) -> str:
        return PurePath(self.file.path).name if self.file else self.source

    def active_rows(self) -> list[Row]:
        """Those that are switched on. Only our own columns may reach a reader."""
        if foreign := {name for row in self.rows for name in row.cells} - self.form.fields.keys():
            raise ValueError(f"the {self.form.role} have no column {min(foreign)}")
        return [row for row in self.rows if row.cells.get("status", True)]

    def refuse(self, cause: str, line: int = 0) -> None:
        self.problems.setdefault(int(line), {})[cause] = None

    def assume(self, sentence: str) -> None:
        self.assumptions[sentence] = None

    def warn(self, clause: str, line: int = 0) -> None:
        self._remarks[clause, False][int(line)] = None

    def doubt(self, clause: str, line: int = 0) -> None:
        """A warning that the table may have been misread, which stands beside every verdict."""
        self._remarks[clause, True][int(line)] = None

    def finish(self) -> None:
        places = {line: f"row {line}" if line else "the header" for line in sorted(self.problems)}
        if places:
            found = (f"{place}: {cause}" for line, place in places.items() for cause in self.problems[line])
            raise InputError.listing(self.source, found)

    def noted_in(self, case: Case, **tables: Any) -> Case:
        """The case with this table among its inputs, and with all that there is to say about it."""
        said = {
            f"{clause} ({'' if 0 in lines else f'row {some(sorted(lines))} of '}{self.name}).": is_doubt
            for (clause, is_doubt), lines in self._remarks.items()
        }
        doubts = list(filter(said.get, said))
        more = [f"The warnings have {len(doubts) - MOST_NAMED} more doubts on {self.name}."] * bool(doubts[MOST_NAMED:])
        reading = replace(
            case.reading,
            unused=(*case.reading.unused, *self.unused),
            doubts=(*case.reading.doubts, *doubts[:MOST_NAMED], *more),
            tables=(*case.reading.tables, self),
        )
        inputs, assumptions = (*case.inputs, *filter(None, [self.file])), (*case.assumptions, *self.assumptions)
        case = case.replace(inputs=inputs, assumptions=tuple(dict.fromkeys(assumptions)), **tables)
        self.case = case
        return case.replace(warnings=(*case.warnings, *said), reading=reading)


def some(items: Sequence[Any]) -> str:
    """The first few, for a message."""
    shown = ", ".join(str(item)[:60] for item in items[:MOST_NAMED])
    return shown if len(items) <= MOST_NAMED else f"{shown} and {len(items) - MOST_NAMED} more"


def option(name: str, value: str) -> str:
    """In a message, so that it can be pasted into a shell or into Python."""
    return f"`{name}='{value}'`" if set(value) & set('$"!') else f'`{name}="{value}"`'


def plain(text: str) -> str:
    """For comparing names, in which case, spaces and the form of a letter do not count."""
    return "".join(unicodedata.normalize("NFKC", text).casefold().split())
