"""What planners' tables of candidates and of banks have in common: remarks, years, names and projects."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from tep_pymoo.io.importer.cells import COMMITTED, CROSSES, TICKS, are_flags, are_numbers, as_text, is_blank, year_in
from tep_pymoo.io.importer.columns import Column
from tep_pymoo.io.importer.phrases import in_english
from tep_pymoo.io.importer.screening import Concern, are_joined, buses_of_rows, groups_in, is_for_people, telling_cells
from tep_pymoo.io.importer.sheet import Sheet
from tep_pymoo.io.tables.bus_names import BusFinder
from tep_pymoo.io.tables.table import Row, option, plain, some

NO_GROUP = re.compile(r"stand-?alone|independent|individual|single|separate|tb[dc]|misc\w*|other|various|ungrouped")
LABELS = ("name", "project", "exclusive")


class Remark(NamedTuple):
    """Words about a row. A heading above it has no column."""

    column: Column | None
    text: str

    @property
    def words(self) -> str:
        return in_english(self.text)

    @property
    def role(self) -> str:
        """One of "heading", "label" for a name, "type", or "text" for any other column."""
        name = self.column.name if self.column else "heading"
        return "label" if name in LABELS else {"heading": name, "type": name, "conductor": "type"}.get(name, "text")

    def __str__(self) -> str:
        where = f"{self.column.header[:40]!r} is" if self.column else "it is under"
        return f"{where} {self.text[:60]!r}"

    def use(self, sheet: Sheet) -> None:
        if self.column and self.role != "label":
            sheet.take(self.column)
            sheet.worded[self.column] = None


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


def doubt_other_words(sheet: Sheet, known: str, usual: str) -> None:
    """A column that counts as used for some of its words may have others that we do not know."""
    for column in [each for each in sheet.worded if not are_flags(each.filled)]:
        if others := [text for text in map(as_text, column.filled) if not re.search(known, in_english(text))]:
            sheet.table.doubt(f"In {column.header[:40]!r}, these are taken for {usual}: {some(others[:3])}")


def screen_offers(sheet: Sheet, buses: BusFinder, ends: Sequence[str]) -> None:
    """A project's name or number only labels its row, unless it divides the rows into groups."""
    sheet.pass_over("project_label")
    for column in sorted((each for each in sheet.spare if each.name == "project_label"), key=lambda each: each.at):
        if "project" not in sheet and groups_in(column.cells) and len(set(column.cells)) > 1:
            sheet.take(column, "project")
            way = f"Confirm that with {option('columns', f'{column.header}=project')}, or use `ignore_columns`"
            sheet.table.doubt(f"Rows that share a {column.header[:40]!r} are built together, or not at all. {way}")
        elif "name" not in sheet and len(column.filled) > (len(sheet.lines) > 1):
            sheet.take(column, "name")
    columns = [sheet.named[name] for name in ends if name in sheet]
    meaning = "" if sheet.first("project", "exclusive") else "project"
    for column in [*sheet.unknown, *(sheet.named[name] for name in ("project", "exclusive") if name in sheet)]:
        if column.header != column.name and _names_other_rows(column, sheet):
            sheet.table.refuse(
                f"{column.header[:40]!r} names other rows. In its place, give rivals one text in a column exclusive, "
                "and rows that are built together one in a column project. Where B needs A, offer A alone, and A "
                "again with B as a project, all as rivals"
            )
            sheet.take(column)
    sheet.screen(partial(_holds_years, sheet=sheet), partial(telling_cells, buses=buses, ends=columns, tie=meaning))
    if (
        (rivals := sheet.first("exclusive"))
        and rivals.filled
        and not groups_in(rivals.cells)
        and rivals.header != "exclusive"
    ):
        sheet.table.doubt(f"No two rows share their {rivals.header[:40]!r}; give all the rivals of a group one text")
    if (projects := sheet.first("project")) and columns and not projects.is_confirmed:
        _check_projects(sheet, projects, buses_of_rows(buses, columns))


def _names_other_rows(column: Column, sheet: Sheet) -> bool:
    """Whether each of its texts is what another row has in a column of names or numbers."""
    texts = [(at, text) for at, text in enumerate(column.texts) if not is_blank(text)]
    is_telling = texts and (column.name or not are_numbers(column.filled)) and not are_flags(column.filled)
    others = [each.texts for each in (*sheet.spare, sheet.first("name")) if each and each.at != column.at]
    keys = [{text: at for at, text in enumerate(key)} for key in others if len(set(key)) == len(key)]
    return bool(is_telling) and any(all(key.get(text, at) != at for at, text in texts) for key in keys)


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
    return Concern("holds years, and only a row's earliest is read") if min(years) < stages[-1] else None


def _check_projects(sheet: Sheet, column: Column, places: list[set[int]]) -> None:
    groups, header, table = groups_in(column.cells), column.header[:40], sheet.table
    way = " or ".join(option("columns", f"{column.header}={meaning}") for meaning in ("project", "name"))
    for text, rows in groups.items():
        if not NO_GROUP.fullmatch(plain(text)) and not are_joined([places[at] for at in rows]):
            table.doubt(f"The rows of {text[:40]!r} do not adjoin, and are built together. Settle that with {way}")
    most = sheet.reader.numbers(sheet.named["max_new"]) if "max_new" in sheet else None
    for at, cell in enumerate(() if groups else column.cells):
        if most is not None and most[at] > 1 and not is_blank(cell):
            table.doubt(f"A project is built with all its max_new or none. Settle that with {way}", sheet.lines[at])
        if cell == "" and column.cells[0] != "":
            cause = f"{header!r} is empty, so the row may belong to the project above; write that there, or - for none"
            (table.refuse if places[at] & places[at - 1] else table.doubt)(cause, sheet.lines[at])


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
