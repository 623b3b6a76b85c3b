"""A planner's sheet on its way to one of our tables. What nothing reads is named in that table, or refused."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate, compress
from typing import Any

from tep_pymoo.errors import InputError
from tep_pymoo.io.importer.cells import DITTO, TICKS, WITH_UNIT, as_text, is_blank
from tep_pymoo.io.importer.columns import NO_TERM, Column, Columns
from tep_pymoo.io.importer.grids import Cell, Grid
from tep_pymoo.io.importer.header import HeaderFinder
from tep_pymoo.io.importer.money import Money, money_in
from tep_pymoo.io.importer.rows import Rows
from tep_pymoo.io.importer.schema import Schema, Term
from tep_pymoo.io.importer.screening import Concern, may_matter
from tep_pymoo.io.importer.settings import ANY_NUMBER, TableSettings
from tep_pymoo.io.importer.sources import read_grids
from tep_pymoo.io.importer.values import ValueReader
from tep_pymoo.io.tables.bus_names import BusFinder
from tep_pymoo.io.tables.table import Row, Table, option, some
from tep_pymoo.network.reading import Unused

KEYS = re.compile(r"scenario|label|outage|element|contingency|(from_|to_|gen_)?bus|corridor|area|zone|generator")
TIMES = ("date", "time", "hour", "period", "year")
REFERENCE_SHEET = "Your case"  # of a template
MOST_EXAMPLES = 3


class Sheet:
    """
    Attributes:
        named: the columns that are read, by what they are read as.
        spare: the others. Whatever is still there at the end is named as unused.
        worded: the columns of which only some words are understood.
        lines, counts: each row's number in the spreadsheet and in results. Rows that are switched off are gone.
        headings: the title or heading that each row stands under.
    """

    def __init__(
        self, source: Any, schema: Schema, settings: TableSettings, role: str = "", kind: type = Table
    ) -> None:
        role = role or schema.form.role
        grids, name, file = read_grids(source, schema.form.role, lambda title: settings.has("sheet", title))
        self.schema, self.settings = schema, settings
        self.header = header = HeaderFinder(schema, settings, name).find(grids)
        name = f'{name}, sheet "{header.grid.sheet}"' if header.grid.sheet else name
        self.table = kind(schema.form, name, file and replace(file, role=role), role)
        rows = self._sorted_rows()
        for line, cause, is_heading in rows.problems:
            if not (is_heading and settings.has("ignore_columns", f"row {line}")):
                self.table.refuse(cause, line)
        if not rows.data:
            self.table.finish()
            raise InputError(f"{name}: there are no rows below the header")
        width = max(len(cells) for _, cells in rows.data)
        texts = header.texts + [""] * (width - len(header.texts))
        cells = zip(*(cells + [""] * (width - len(cells)) for _, cells in rows.data), strict=True)
        self.lines, self.headings, self.notes = [line for line, _ in rows.data], rows.headings, "\n".join(rows.notes)
        self._all = [Column(texts[at] or f"column {at + 1}", at, _undittoed(each)) for at, each in enumerate(cells)]
        columns = Columns(self._all, schema, settings, self.notes, self.table)
        self.named, self.spare = columns.named, [column for column in columns.spare if column.filled]
        numeric = [*self.named.values(), *(self.spare if schema.is_element else ())]
        numeric = [column for column in numeric if column.term.holds != "text"]
        self.reader = ValueReader(self.table, self.lines, numeric, header.grid.decimal_mark)
        self.counts, self._off = list(range(1, len(self.lines) + 1)), list[Row]()
        self.worded: dict[Column, None] = {}
        self._name_what_is_left_out(rows, grids)

    def __contains__(self, column: str) -> bool:
        return column in self.named

    def first(self, *names: str) -> Column | None:
        return next((self.named[name] for name in names if name in self.named), None)

    def meaning(self, column: Column) -> str:
        """Its header, or what the user says that this means."""
        return self.settings.meaning(column.header) or column.header

    def bus(self, row: Row, column: str, buses: BusFinder, kv: float = 0.0, hint: str = "") -> int | None:
        """None where it was refused. The row's voltage tells apart the buses of one substation."""
        levels = row.cells.get("kv") if isinstance(row.cells.get("kv"), tuple) else None
        kv = kv or (levels[-column.startswith("to_")] if levels else 0.0)
        return buses.in_row(row, column, kv, hint, by_name=column in self and "name" in self.named[column].words)

    @property
    def unknown(self) -> list[Column]:
        return [column for column in self.spare if column.term is NO_TERM]

    def take(self, column: Column, name: str = "", term: Term | None = None) -> None:
        """Marks a spare column as used, and with a name, as that column."""
        if column in self.spare:
            self.spare.remove(column)
        self.settings.note("columns", column.header)
        self.table.meanings[column.header] = name or "what its words say"
        if name:
            self.named[name] = replace(column, name=name, term=term or Term("", name, "text"))

    def pass_over(self, name: str) -> None:
        if name in self.named:
            self.spare.append(self.named.pop(name))

    def ask(self, column: Column, cause: str, *meanings: str) -> None:
        """Refuses a column until the user says what it is. `meanings` are the likely answers."""
        ways = " or ".join(option("columns", f"{column.header}={each}") for each in meanings or ["COLUMN"])
        ways += f", or if it has no bearing, say {option('ignore_columns', column.header)}"
        ways += "" if meanings else f". The columns are {self.schema.columns}"
        self.table.refuse(f"{column.header[:60]!r} {cause}. Say what it is with {ways}")
        self.spare = [each for each in self.spare if each is not column]

    def ask_about_numbers(self, cause: str, *kinds: str) -> None:
        ways = " or ".join(option("columns", f"{ANY_NUMBER}={kind}{ANY_NUMBER}") for kind in kinds)
        raise InputError(f"{self.table.source}: the numbers in its header {cause}; say which with {ways}")

    def screen(self, *rules: Callable[[Column], Concern | None], harmless: re.Pattern[str] | None = None) -> None:
        """Refuses each unknown column that its header or its cells show to bear on the study."""
        for column in [each for each in self.unknown if not (harmless and harmless.fullmatch(each.words))]:
            concern = next(filter(None, (rule(column) for rule in rules)), None) or may_matter(column, self.schema)
            if concern and (meaning := self.settings.meaning(column.header)):
                self.ask(column, f"is made {meaning[:60]!r}, which is no column of ours")
            elif concern:
                is_taken = self.first(*concern.meanings[:1])
                self.ask(column, *(["may matter"] if is_taken else [concern.cause, *concern.meanings]))
        if 0 in self.table.problems:
            self.table.finish()

    def keep_rows(self, also: list[Column]) -> None:
        """Only those that are switched on, and have a cell in the named columns or in these."""
        is_filled = [False] * len(self.lines)
        for column in (*self.named.values(), *also):
            for at in [at for at, known in enumerate(is_filled) if not known] if not all(is_filled) else ():
                is_filled[at] = column.cells[at] != "" and (column.term.strict or not is_blank(column.cells[at]))
        for at in [at for at, known in enumerate(is_filled) if not known]:
            self._name_row(self.lines[at], [column.cells[at] for column in self._all])
        self.counts = list(accumulate(map(int, is_filled)))
        self.keep(is_filled)
        for name, wanted in (("status", True), ("excluded", False)):
            marks = self._marks(self.named[name], wanted) if name in self else [wanted] * len(self.lines)
            off = [at for at, mark in enumerate(marks) if mark is not wanted]
            self._off += [Row(self.table, self.lines[at], self.counts[at], {"status": False}) for at in off]
            self.keep([mark is wanted for mark in marks])
        if not self.lines:
            self.table.finish()
            raise InputError(f"{self.table.source}: every row is empty or switched off")
        if lines := sorted(row.line for row in self._off):
            self.table.assume(f"These rows of the {self.table.role} are left out as switched off: {some(lines)}.")

    def rows(self) -> list[Row]:
        """With the named columns' values, in our units."""
        self.keep_rows([])
        self.table.headers |= {name: column.header for name, column in self.named.items()}
        rows = [Row(self.table, line, count, {}) for line, count in zip(self.lines, self.counts, strict=True)]
        for name, column in self.named.items():
            for row, value, cell in zip(rows, self.reader.values(column), column.cells, strict=True):
                if value is not None:
                    row.cells[name], row.written[name] = value, as_text(cell)
        return rows

    def money(self, column: Column) -> Money:
        """The unit that a column's cells give, or else its header, or a note. A column may have only one."""
        matches = [match for cell in column.filled if (match := WITH_UNIT.fullmatch(as_text(cell))) and match[0] != "0"]
        found = {money_in(f"{match[1]} {match[3] or ''}"): match[0] for match in matches}
        currencies = {money.currency for money in found} - {""}
        if len({money.size for money in found}) > 1 or len(currencies) > 1:
            examples = " and ".join(repr(text[:30]) for text in list(found.values())[:2])
            self.table.refuse(f"{column.header[:40]!r} has both {examples}; give every cost in one unit")
        note = re.search(r"(?i)(?:cost|price|capex)[^.\n]{0,30}\bin ([^.,;\n]+)", self.notes)
        said = [*found, *map(money_in, [self.settings.meaning(column.header), column.header, note[1] if note else ""])]
        size = next((money.size for money in said if money.size != 1), 1)
        return Money(size, next((money.currency for money in said if money.currency), ""))

    def finished(self, rows: list[Row]) -> Any:
        """The table, which keeps only our own columns of these rows."""
        table = self.table
        for row in rows:
            row.cells = {name: row.cells[name] for name in table.form.fields if name in row}
        table.rows += sorted([*rows, *self._off], key=lambda row: row.line)
        table.confirmed = {name for name, column in self.named.items() if column.is_confirmed}
        for name, column in self.named.items():
            factor = column.converted(1.0) if column.term.holds == "number" else 1
            meant = column.header if column.header in table.form.fields else re.sub(r"_1\d\d$", "", name)
            table.meanings[column.header] = meant + f" × {factor:.5g}" * (factor != 1)
        spare = sorted((column for column in self.spare if column.filled), key=lambda column: column.at)
        table.unused[:0] = [Unused(table.name, "column", each.header, _examples(each.filled)) for each in spare]
        ignored = [column for column in self._all if self.settings.has("ignore_columns", column.header)]
        if headers := [column.header[:60] for column in (*spare, *ignored)]:
            table.assume(f"These columns of the {table.role} are not used: {', '.join(headers)}.")
        return table

    def _sorted_rows(self) -> Rows:
        """Told apart by the headers alone, since the cells of the other rows then settle what each column is."""
        bare = [Column(text, at, ()) for at, text in enumerate(self.header.texts)]
        named = Columns(bare, self.schema, self.settings, "", Table(self.schema.form, "")).named
        if "from_bus" in named:
            named = {name: column for name, column in named.items() if name not in ("corridor", "element")}
        keys = [column.at for name, column in named.items() if KEYS.fullmatch(name) or name in TIMES]
        lone, times = ([named[name].at for name in names if name in named] for names in (self.schema.lone, TIMES))
        numeric = [each.at for each in named.values() if each.term.holds not in ("text", "flag", "year")]
        return Rows(self.header, keys, lone, numeric, times if len(times) == len(keys) else [])

    def _marks(self, column: Column, default: bool) -> list[Any]:
        marks = self.reader.values(column)
        is_ticked = default and column.filled and all(as_text(cell).casefold() in TICKS for cell in column.filled)
        for line in (
            compress(self.lines, [mark is None for mark in marks]) if is_ticked and not column.is_confirmed else ()
        ):
            self.table.refuse(f"{column.header[:40]!r} is empty, which may mean yes or no; write which", line)
        return [default if mark is None else mark for mark in marks]

    def select(self, positions: list[int]) -> None:
        """These rows take the place of all. One may come several times."""
        for column in {*self._all, *self.named.values(), *self.spare}:
            column.cells = [column.cells[at] for at in positions]
        for each in list[list[Any]]([self.lines, self.counts, self.headings]):
            each[:] = [each[at] for at in positions]

    def keep(self, wanted: list[bool]) -> None:
        if not all(wanted):
            self.select(list(compress(range(len(wanted)), wanted)))

    def _name_row(self, line: int, cells: list[Cell]) -> None:
        if not self.settings.has("ignore_columns", f"row {line}"):
            self.table.unused.append(Unused(self.table.name, "row", f"row {line}", _examples(cells)))

    def _name_what_is_left_out(self, rows: Rows, grids: list[Grid]) -> None:
        table, settings, read = self.table, self.settings, self.header.grid
        for line, cells in rows.unused:
            self._name_row(line, cells)
        if rows.comments:
            table.assume(f"These rows of the {table.role} are left out as comments: {some(rows.comments)}.")
        if hidden := [line for line in self.lines if line in read.hidden_rows]:
            table.doubt(f"These rows are hidden, and are read like the others: {some(hidden)}; delete any not meant")
        if read.comments:
            table.doubt(f"Comments on cells are not read: {some(read.comments[:3])}. Put what matters in the cells")
        if read.sheet and len(grids) > 1:
            table.assume(f'The {table.role} come from the sheet "{read.sheet}".')
        for grid in grids if table.file and read.sheet else ():
            key = table.file.path, grid.sheet
            if grid is read or settings.has("ignore_columns", grid.sheet) or settings.has("sheet", read.sheet):
                settings.sheets[key] = None
            elif len(grid.first_rows) > 1 and grid.sheet != REFERENCE_SHEET:
                settings.sheets.setdefault(
                    key, Unused(table.name, "sheet", grid.sheet, _examples(grid.first_rows[0][1]))
                )


def import_table(source: Any, schema: Schema, settings: TableSettings) -> Table:
    """For a kind of table whose columns need nothing but their units converted."""
    sheet = Sheet(source, schema, settings)
    sheet.screen()
    return sheet.finished(sheet.rows())


def _undittoed(cells: tuple[Cell, ...]) -> Any:
    if DITTO.isdisjoint(cells):
        return cells
    return list(accumulate(list[Any](cells), lambda above, cell: above if cell in DITTO else cell))


def _examples(cells: list[Cell]) -> tuple[str, ...]:
    return tuple(text[:60] for text in map(as_text, cells) if text)[:MOST_EXAMPLES]
