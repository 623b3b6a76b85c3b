"""What planners' tables of candidates and of banks have in common: remarks, years, names and projects."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from tep_pymoo.io.importer.cells import COMMITTED, CROSSES, TICKS, are_numbers, as_text, is_blank, year_in
from tep_pymoo.io.importer.columns import Column
from tep_pymoo.io.importer.phrases import in_english
from tep_pymoo.io.importer.screening import (
    Concern,
    are_joined,
    buses_of_rows,
    groups_in,
    holds_buses,
    is_for_people,
    ties_rows,
)
from tep_pymoo.io.importer.sheet import Sheet
from tep_pymoo.io.tables.bus_names import BusFinder
from tep_pymoo.io.tables.table import Row, plain

NO_GROUP = re.compile(r"stand-?alone|independent|individual|single|separate|tb[dc]|misc\w*|other|various|ungrouped")
LABELS = ("name", "project", "exclusive")


class Remark(NamedTuple):
    """Words about a row. A heading above it has no column."""

    column: Column | None
    text: str

    @property
    def words(self) -> str:
        return in_english(self.text)

    def __str__(self) -> str:
        return (
            f"{self.column.header[:40]!r} is {self.text[:60]!r}" if self.column else f"it is under {self.text[:60]!r}"
        )


def remarks(sheet: Sheet) -> Iterator[list[Remark]]:
    """For each row: its cells in the columns of kinds, in the spare ones and in those of names, and its heading.

    A yes stands for its header, as under "Reconductor?".
    """
    typed = [sheet.named[name] for name in ("type", "conductor") if name in sheet]
    others = [*sheet.spare, *(sheet.named[name] for name in LABELS if name in sheet)]
    columns = typed + [column for column in others if column.name == "type" or not are_numbers(column.filled)]
    columns.sort(key=lambda column: sheet.meaning(column) != "kind")  # our own column comes first
    for at, heading in enumerate(sheet.headings):
        cells = [(column, as_text(column.cells[at])) for column in columns if not is_blank(column.cells[at])]
        found = [Remark(column, column.header if text.casefold() in TICKS else text) for column, text in cells]
        yield found + [Remark(None, heading.strip())] * bool(heading.strip())


def screen_offers(sheet: Sheet, buses: BusFinder, ends: Sequence[str]) -> None:
    """A project's name or number only labels its row, unless it divides the rows into groups."""
    if column := sheet.named.pop("project_label", None):
        if "project" not in sheet and groups_in(column.cells) and len(set(column.cells)) > 1:
            sheet.take(column, "project")
            sheet.table.doubt(
                f"Rows that share a {column.header[:40]!r} are built together, or not at all. Confirm that with "
                f'`columns="{column.header[:40]}=project"`, or pass over it with `ignore_columns`'
            )
        elif "name" not in sheet and len(column.filled) > (len(sheet.lines) > 1):
            sheet.take(column, "name")
        else:
            sheet.spare.append(column)
    for column in [each for each in sheet.spare if each.name == "project_label" and "name" in each.words][:1]:
        if "project" in sheet and "name" not in sheet:
            sheet.take(column, "name")
    columns = [sheet.named[name] for name in ends if name in sheet]
    places = buses_of_rows(buses, columns) or [set() for _ in sheet.lines]
    ties = partial(ties_rows, places=places, meaning="project")
    rules = [partial(_holds_years, sheet=sheet), partial(holds_buses, buses=buses, ends=columns)]
    sheet.screen(*rules, *[ties] * (not {"project", "exclusive"} & sheet.named.keys()))
    rivals = sheet.named.get("exclusive")
    if rivals and rivals.filled and not rivals.is_confirmed and not groups_in(rivals.cells):
        names_rows = any(
            {*rivals.filled} <= {*each.filled} for each in (*sheet.spare, *sheet.named.values()) if each is not rivals
        )
        cause = f"no two rows share their {rivals.header[:40]!r}; give all the rivals of a group one text there"
        (sheet.table.refuse if names_rows else sheet.table.doubt)(cause)
    if "project" in sheet and not sheet.named["project"].is_confirmed:
        _check_projects(sheet, sheet.named["project"], places)


def _holds_years(column: Column, sheet: Sheet) -> Concern | None:
    """They matter only where they fall among the study's stages."""
    stages, years = sheet.settings.years, [year for cell in column.filled if (year := year_in(cell))]
    if stages and column.words.startswith("leadtime") and "earliest_year" not in sheet:
        return Concern("may say when a row is ready, so give that year in a column earliest_year")
    is_dated = 2 * len(years) >= len(column.filled) and not is_for_people(column.header, numbering=False)
    if not stages or not is_dated or max(years) <= stages[0]:
        return None
    if "earliest_year" not in sheet:
        return Concern("holds years, which may say when a row is ready", ("earliest_year",))
    return (
        Concern("holds years within the study, and only a row's earliest is read") if min(years) < stages[-1] else None
    )


def _check_projects(sheet: Sheet, column: Column, places: list[set[int]]) -> None:
    groups, header = groups_in(column.cells), column.header[:40]
    for text, rows in groups.items():
        if (
            all(places[at] for at in rows)
            and not NO_GROUP.fullmatch(plain(text))
            and not are_joined([places[at] for at in rows])
        ):
            sheet.table.doubt(
                f"The rows of {text[:40]!r} do not adjoin, and are built together or not at all. Confirm that with "
                f'`columns="{header}=project"`, or empty their {header!r}',
                sheet.lines[rows[0]],
            )
    most: Any = sheet.reader.numbers(sheet.named["max_new"]) if "max_new" in sheet and not groups else []
    for line in [
        line
        for line, cell, count in zip(sheet.lines, column.cells, most, strict=False)
        if count > 1 and not is_blank(cell)
    ]:
        sheet.table.doubt(
            f'A project is built with all its max_new, or not at all. For a mere label, say `columns="{header}=name"`',
            line,
        )
    for at in range(1, len(sheet.lines)) if not groups and column.cells[0] != "" else ():
        if column.cells[at] == "":
            cause = f"{header!r} is empty, so the row may belong to the project above; write that there, or - for none"
            (sheet.table.refuse if places[at] & places[at - 1] else sheet.table.doubt)(cause, sheet.lines[at])


def settle_offers(rows: list[Row]) -> None:
    """A group has one spelling, and a committed row is in every plan."""
    spellings: dict[tuple[str, str], str] = {}
    for row in rows:
        for column in [column for column in ("project", "exclusive") if column in row]:
            key = plain(text := row.cells.pop(column)).rstrip(".,;:")
            if NO_GROUP.fullmatch(key) or key in CROSSES - {"0", "f", "n"}:
                row.changes[column] = f"{text!r} is no {column}"
            else:
                row.cells[column] = spellings.setdefault((column, key), text)
        if COMMITTED.fullmatch(row.written.get("status", "").casefold()) and "min_new" not in row:
            row.set("min_new", 1, f"its status is {row.written['status']!r}")
