"""What a cell holds, as far as that shows without knowing its column."""

import re
from collections.abc import Sequence

from tep_pymoo.io.importer.grids import Cell, Percent, Unusable
from tep_pymoo.io.importer.numbers import readings
from tep_pymoo.io.importer.phrases import Unit, phrase

BLANKS = frozenset(["-", "--", "---", "–", "—", "n/a", "n.a.", "na", "nan", "none", "null", "(blank)"])
DITTO = frozenset(['"', '""', "''", "〃", "”", "“", "„", '-"-', ",,", "ditto", "Ditto", "do.", "dto.", "idem", "Idem"])
TICKS = frozenset(["1", "true", "t", "yes", "y", "x", "✓", "✔", "ja", "wahr", "oui", "vrai", "si", "sí", "sim"])
CROSSES = frozenset(["0", "false", "f", "no", "n", "nein", "falsch", "non", "faux", "falso", "não"])
ON = re.compile(
    r"on|in|in[ -]?service|active|enabled?|included?|available|closed|use|ok|valid|selected|candidate|proposed|"
    r"planned|planning|new|option(al)?|potential|possible|concept(ual)?|draft|future|approved|permitted|permitting|"
    r"(under|in) (study|review|consideration|permitting|planning)|study|pending|considered"
)
OFF = re.compile(
    r"off|out[ -]of[ -]service|inactive|disabled?|excluded?|unavailable|not (available|used|in service|included)|"
    r"cancell?ed|rejected|withdrawn|dropped|abandoned|deleted|removed|obsolete|superseded|skip|ignored?"
)
COMMITTED = re.compile(r"committed|(under|in) construction|must[ -]build|mandatory")
SWITCHED = re.compile(r"\b(switched|switchable|msc|msr|mscdn|auto|automatic|controlled|stepped)\b")
WITH_UNIT = re.compile(r"([^\d.,+−-]{0,5}?) ?([-+−]?[.,]?\d(?:[\d.,' ]*\d)?(?:[eE][-+]?\d+)?) ?(\D.{0,20})?")
YEAR = re.compile(r"(?:(?<![\d.,])|(?<=\d\.\d\d\.)|(?<=^\d\d\.))(?:19|2[01])\d\d(?!\d)")
SHORT_YEAR = re.compile(r"(?i)(?:fy|q[1-4]|(?:\d\d?-)?[a-z]{3}(?=[- '])|\d\d?[/.]\d\d?[/.])[- ']*([2-7]\d)")


def as_text(cell: Cell) -> str:
    if isinstance(cell, Unusable):
        return cell.as_name
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def as_number(cell: Cell) -> float | None:
    """Good enough to tell what a column is. `ValueReader` settles the decimal mark and the unit."""
    if not isinstance(cell, str):
        return None if isinstance(cell, Unusable) else cell
    return next(iter(readings(cell).values()), None)


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and (not cell or cell.lower() in BLANKS)


def is_quantity(cell: Cell) -> bool:
    """A number, with or without a unit."""
    return isinstance(cell, float) or (isinstance(cell, str) and WITH_UNIT.fullmatch(cell) is not None)


def yes_or_no(cell: Cell) -> bool | None:
    text = re.sub(r"(?<=^[01])[.,]0+$", "", as_text(cell).casefold())
    if text in TICKS or ON.fullmatch(text) or COMMITTED.fullmatch(text):
        return True
    return False if text in CROSSES or OFF.fullmatch(text) else None


def year_in(cell: Cell) -> int | None:
    """Of 2030, "Q3 2030", "FY30" or a date."""
    if match := SHORT_YEAR.fullmatch(text := as_text(cell)):
        return 2000 + int(match[1])
    return int(match[0]) if (match := YEAR.search(text)) else None


def are_numbers(cells: Sequence[Cell]) -> bool:
    return all(as_number(cell) is not None for cell in cells)


def are_words(cells: Sequence[Cell]) -> bool:
    return not cells or not are_numbers(cells)


def are_identifiers(cells: Sequence[Cell]) -> bool:
    """Of circuits, such as 1, A or "1 & 2"."""
    return all(re.fullmatch(r"[^-]{,4}|\w\w?( ?([&+,]|and) ?\w\w?)+", as_text(cell)) for cell in cells)


def are_years(cells: Sequence[Cell]) -> bool:
    return bool(cells) and all(map(year_in, cells))


def are_flags(cells: Sequence[Cell]) -> bool:
    return bool(cells) and all(yes_or_no(cell) is not None for cell in cells)


def are_ones(cells: Sequence[Cell]) -> bool:
    return all(as_number(cell) == 1 for cell in cells)


def unit_of_cells(cells: Sequence[Cell]) -> Unit:
    """Where every cell has a unit, the first tells what the column is."""
    return _unit_of(cells[0]) if cells and all(_unit_of(cell).kind for cell in cells) else Unit()


def _unit_of(cell: Cell) -> Unit:
    if isinstance(cell, Percent):
        return Unit("pu")
    match = WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
    said = phrase(f"({match[3]})") if match and match[3] else None
    return said.unit if said and not said.words else Unit()
