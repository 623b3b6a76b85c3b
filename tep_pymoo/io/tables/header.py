"""Finding a table's header, and what each of its columns means."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from tep_pymoo.errors import InputError
from tep_pymoo.io.tables.grids import Cell, Grid

MOST_TITLE_ROWS = 100
BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
RATE_UNITS = re.compile(r"\b(km|kilomet\w+|mi|miles?|[km]va|[km]w|per (m|met\w+|ft|foot))\b")
REMARKS = ("name", "id", "no", "note", "notes", "comment", "comments", "remark", "remarks", "description")


@dataclass(frozen=True)
class Schema:
    role: str  # "candidates", "scenarios" or "outages"
    columns: Mapping[str, str]  # each column's name, and its other spellings with spaces between
    required: tuple[tuple[str, ...], ...]  # a table needs all the columns of one of these sets
    texts: tuple[str, ...] = ()  # the columns that hold no numbers
    any_unit: tuple[str, ...] = ()  # the columns whose header may add anything in brackets
    stems: tuple[str, ...] = ()  # a header that starts with one of these words is data, and may not be passed over

    @cached_property
    def spellings(self) -> dict[str, str]:
        return {_squeezed(word): name for name, others in self.columns.items() for word in (name, *others.split())}

    def column(self, header: Cell) -> str | None:
        if not isinstance(header, str) or len(header) > 100:
            return None
        bare = self.spellings.get(_bare(header))
        return self.spellings.get(_squeezed(header)) or (bare if bare in self.any_unit else None)

    def missing(self, names: list[str | None]) -> list[str]:
        return min(([name for name in needed if name not in names] for needed in self.required), key=len)

    def is_near_miss(self, header: str, present: list[str | None]) -> bool:
        """Whether an unknown header looks meant for a column, so that passing over it would change the result."""
        absent = [spelling for spelling, name in self.spellings.items() if name not in present and len(spelling) > 3]
        words = _words(header[:100])
        if words and (words[0] in self.stems or self.spellings.get(_bare(header[:100])) not in (None, *present)):
            return True
        return bool(get_close_matches("".join(words), absent, cutoff=0.8))


class Header(NamedTuple):
    grid: Grid
    number: int
    cells: list[Cell]
    names: list[str | None]  # None for a column that is not ours


def find_header(grids: list[Grid], schema: Schema, source: str) -> Header:
    """The first row with the required columns. That grid's rows then go on below it."""
    found: list[Header] = []
    nearest: Header | None = None
    for grid in grids:
        for number, cells in islice(grid.rows, MOST_TITLE_ROWS):
            header = Header(grid, number, cells, [schema.column(cell) for cell in cells])
            if not schema.missing(header.names):
                if not grid.sheet:
                    return header
                found.append(header)
                break
            if nearest is None or sum(map(bool, header.names)) > sum(map(bool, nearest.names)):
                nearest = header
    named = [header for header in found if _squeezed(header.grid.sheet) in (schema.role, schema.role[:-1])]
    if len(found) == 1 or len(named) == 1:
        return (named or found)[0]
    if found:
        sheets = ", ".join(header.grid.sheet for header in found)
        raise InputError(f'{source}: several sheets hold {schema.role} ({sheets}); name the one to use "{schema.role}"')
    if nearest is None:
        raise InputError(f"{source}: the table is empty")
    needed = "; or ".join(", ".join(names) for names in schema.required)
    seen = ", ".join(repr(cell[:40]) for cell in nearest.cells[:20] if isinstance(cell, str) and cell)
    if any(nearest.names):
        lacking = ", ".join(schema.missing(nearest.names))
        raise InputError(f"{source}: the header lacks {lacking}; it has {seen}, and needs {needed}")
    raise InputError(f"{source}: there is no header with the columns {needed}; the first row has {seen or 'no text'}")


def is_remark(header: str) -> bool:
    """Whether a column is plainly for people, or is the index that pandas writes."""
    words = _words(header)
    return not words or words[-1] in REMARKS or words[0] == "unnamed"


def _words(header: str) -> list[str]:
    plain = unicodedata.normalize("NFKC", header).casefold().replace("/", " per ").replace("ω", "ohm")
    plain = plain.replace("%", " percent ")
    return re.findall(r"[^\W_]+", plain)


def is_a_rate(header: str) -> bool:
    """Whether its unit is for each length or each unit of rating, as in "Cost (EUR/km)"."""
    return bool(RATE_UNITS.search(" ".join(_words(header))))


def _bare(header: str) -> str:
    return _squeezed(BRACKETS.sub("", header).replace("%", ""))


def _squeezed(header: str) -> str:
    return "".join(_words(header))
