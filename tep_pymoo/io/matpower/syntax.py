"""The part of MATLAB's language that case files use, as a tree."""

from __future__ import annotations

from dataclasses import dataclass

from tep_pymoo.arrays import Floats, Integers


class NotUnderstood(Exception):
    """Why a statement is refused. Without a line, the problem belongs to the statement's first."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


class CannotContinue(NotUnderstood):
    """A problem after which the rest of the file cannot be examined."""


@dataclass(slots=True)
class Constant:
    value: float | str


@dataclass(slots=True)
class Name:
    """A variable or a function, such as `mpc.bus`, with what follows it in parentheses. `end` and `:` are names too."""

    name: str
    arguments: list[Expression] | None = None


@dataclass(slots=True)
class Unary:
    operator: str
    operand: Expression


@dataclass(slots=True)
class Chain:
    """Operators of equal precedence, applied from left to right. A transposition has no operand."""

    first: Expression
    steps: list[tuple[str, Expression | None]]


@dataclass(slots=True)
class Range:
    parts: list[Expression]  # start and stop, or start, step and stop


@dataclass(slots=True)
class Row:
    elements: list[Expression]
    line: int


@dataclass(slots=True)
class PlainRows:
    """Rows that hold only numbers, or one text each. They are nearly all of a file, so they get no tree."""

    values: Floats | list[str]
    widths: Integers
    lines: Integers


@dataclass(slots=True)
class Brackets:
    rows: list[Row | PlainRows]
    is_cell_array: bool


@dataclass(slots=True)
class Assignment:
    target: Name
    value: Expression
    line: int
    column_names: list[str]  # from a %column_names% comment above


@dataclass(slots=True)
class Unpacking:
    """`[PQ, PV, REF] = idx_bus`"""

    targets: list[str]
    function: str
    line: int


@dataclass(slots=True)
class Command:
    name: str
    line: int


@dataclass(slots=True)
class Choice:
    """An `if` with its `elseif` and `else` parts."""

    branches: list[tuple[Expression, list[Statement]]]
    line: int


@dataclass(slots=True)
class Program:
    outputs: list[str]  # of the function; a script has none
    statements: list[Statement]
    heading: str


Expression = Constant | Name | Unary | Chain | Range | Brackets
Statement = Assignment | Unpacking | Command | Choice
Problem = tuple[int, str]  # line and cause
