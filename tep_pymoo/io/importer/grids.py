"""The cells of a table, before a header is looked for."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

from tep_pymoo.errors import InputError

MOST_TABLE_BYTES = 64 * 2**20
MOST_CELLS = 5_000_000
ZIP_MARK, OLD_EXCEL_MARK = b"PK\3\4", b"\xd0\xcf\x11\xe0"
INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


class Unusable(NamedTuple):
    """A cell that is neither text nor a number."""

    what: str
    as_name: str = ""  # a date can still name a scenario


class Percent(float):
    """A number that a spreadsheet shows as a percentage, so that 0.05 is seen as 5%."""


class Scaled(float):
    """A number that a spreadsheet shows in thousands or millions, and with a "k" or an "M" if `shows_size`."""

    divisor = 1.0
    shows_size = False


Cell = str | float | Unusable  # an empty one is ""
Row = tuple[int, list[Cell]]  # with its number as a spreadsheet shows it


@dataclass(frozen=True)
class Grid:
    """One sheet, or one way to split a text into cells. Its rows can be gone through once."""

    rows: Iterator[Row]
    sheet: str = ""
    delimiter: str = ""
    decimal_mark: str = ""  # where the format implies one
    hidden_rows: frozenset[int] = frozenset()
    merged: frozenset[tuple[int, int]] = frozenset()  # the row and position of each cell that continues the one above
    first_rows: Sequence[Row] = ()
    comments: Sequence[str] = ()  # on cells


def filled_rows(rows: Iterable[Sequence[Any]], source: str, first: int = 1) -> Iterator[Row]:
    count = 0
    for number, values in enumerate(rows, first):
        count += len(values) + 1
        if count > MOST_CELLS:
            raise InputError(f"{source}: the table is larger than the limit of {MOST_CELLS:,} cells")
        cells = list(map(_cell, values))
        if cells.count("") < len(cells):
            yield number, cells


def _cell(value: Any) -> Cell:
    if value is None:
        return ""
    if isinstance(value, str):
        if value.isascii():
            return " ".join(value.split())
        return " ".join(unicodedata.normalize("NFC", value).translate(INVISIBLE).split())
    if isinstance(value, Unusable | Percent | Scaled):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, Real):
        with suppress(OverflowError):
            return float(value)
        return Unusable("too large a number")
    if hasattr(value, "isoformat"):
        what = f"the date or time {value}; format the cell as text or as a number, and type it again"
        return Unusable(what, str(value).removesuffix(" 00:00:00"))
    return str(value)
