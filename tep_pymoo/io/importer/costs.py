"""The cost of one circuit or bank, from a rate, from its parts, or from its project's total."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping

from tep_pymoo.io.importer.columns import Column
from tep_pymoo.io.importer.money import money_in
from tep_pymoo.io.importer.phrases import in_english, phrase
from tep_pymoo.io.importer.schema import Term
from tep_pymoo.io.importer.sheet import Sheet
from tep_pymoo.io.importer.terms import COST, GROUP
from tep_pymoo.io.tables.table import Row, option

PART = re.compile(
    r"\b(line|cable|(sub)?station|bays?|terminal|transformer|row|right way|land|easement|civil|equipment|materials?|"
    r"labou?r|engineering|permit\w*|installation|contingency|conductor|breakers?|switchgear|protection)\b"
)
NO_PART = re.compile(r"\b(total|low|high|min|max|annual|opex|om|benefits?|savings?|npv|per)\b")
COST_PART = Term("costpart", "cost_part")
LARGEST_IN_MILLIONS = 1e5


def take_cost_parts(sheet: Sheet) -> None:
    """Columns such as "Substation work ($M)" add to a cost that is itself only a part, or else to a given total."""
    main = sheet.first("cost", "cost_per_km", "cost_per_mvar")
    if not main or not (parts := [each for each in sheet.spare if _is_part(each)]):
        return
    is_mapped = any(name.startswith("cost_part") for name in sheet.named)
    if _is_part(main) or is_mapped or main.name != "cost":
        for column in parts:
            sheet.take(column, f"cost_part_{column.at + 100}", COST_PART)
        return
    total, added = sheet.reader.numbers(main), sum(map(sheet.reader.numbers, parts))
    for column in parts:
        if "total" in main.words or not (abs(total - added) > 0.02 * total).any():
            column.term = COST_PART  # and stays unused
        else:
            sheet.ask(column, f"may add to {main.header[:40]!r}, or be in it already", "cost_part")


def _is_part(column: Column) -> bool:
    words, unit = in_english(column.header).replace(" of ", " "), phrase(column.header).unit
    is_cost = (unit.is_money or re.search(rf"\b({COST})\b", words)) and unit.kind in ("", "m")
    return bool(is_cost and PART.search(words) and not NO_PART.search(words))


def settle_costs(sheet: Sheet, rows: list[Row], sizes: Mapping[str, Callable[[Row], float]], unit: str) -> None:
    """`sizes` has what each rate is multiplied by. The costs are put in `unit`, which another table may have set."""
    names = [name for name in ("cost", *sizes, *sorted(sheet.named)) if name in sheet and name.startswith("cost")]
    moneys = {name: sheet.money(sheet.named[name]) for name in names}
    own, wanted = moneys[names[0]], money_in(unit)
    if "money_unit" in sheet and sheet.named["money_unit"].filled:
        own = money_in(str(sheet.named["money_unit"].filled[0]))
    if len({money.currency for money in (own, wanted, *moneys.values())} - {""}) > 1:
        sheet.table.refuse(f"the costs are in {own} and in another currency; give every cost of the study in one")
    main, settings = sheet.named[names[0]], sheet.settings
    if (settings.economic or settings.years) and ("year" in main.unit.kind or "annu" in main.words):
        sheet.table.doubt(f"{main.header[:40]!r} is taken as a cost that is paid once; for this study, give the whole")
    if "project" in sheet and "cost" in sheet:
        _count_totals_once(sheet, rows)
    elif "cost" in sheet and any((line, sheet.named["cost"].at) in sheet.header.grid.merged for line in sheet.lines):
        sheet.table.refuse("a cost is merged over several rows; give each its own, or name their project in a column")
    for row in rows:
        cost = _rated(row, sheet, sizes)
        if parts := [name for name in moneys if name.startswith("cost_part") and name in row]:
            scales = [moneys[name].size / own.size if str(moneys[name]) and str(own) else 1 for name in parts]
            cost += sum(row.number(name) * scale for name, scale in zip(parts, scales, strict=True))
            row.changes["cost"] = f"the cost is the sum of {len(parts) + 1} columns"
        if own.size >= 1e6 and cost > LARGEST_IN_MILLIONS:
            row.doubt(f"A cost is read as {cost:,.0f} {own}; if that is in whole units, divide it by {own.size:,.0f}")
        if unit and str(own) and own.size != wanted.size:
            row.set("cost", cost := cost * own.size / wanted.size, f"the cost is converted from {own} to {unit}")
        row.cells["cost"] = cost
        if str(own) and (unit or "money_unit" not in row):
            row.cells["money_unit"] = unit or str(own)


def _rated(row: Row, sheet: Sheet, sizes: Mapping[str, Callable[[Row], float]]) -> float:
    """A rate beside a total has to be that total's."""
    given = [name for name in sizes if name in row]
    if not given or ("cost" in row and given == ["cost_per_km"] and "length_km" not in row):
        return row.number("cost" if "cost" in sheet else next(name for name in sizes if name in sheet))
    costs = [row.number("cost")] if "cost" in row else []
    costs += [row.number(name) * sizes[name](row) for name in given]
    if "cost" not in row:
        row.changes["cost"] = f"from {row.written[given[0]]} under {sheet.named[given[0]].header!r}"
    for other in costs[1:]:
        thousands = math.log10(other / costs[0]) / 3 if 0 < costs[0] < math.inf and 0 < other < math.inf else 0
        if abs(thousands - round(thousands)) > 0.01:  # their units may differ by thousands
            header = sheet.named[given[-1]].header[:40]
            row.refuse(
                f"{header!r} comes to {other:g}, and the cost to {costs[0]:g}; give the cost of one whole circuit or "
                "unit, and pass over the other column with `ignore_columns`"
            )
    return costs[0]


def _count_totals_once(sheet: Sheet, rows: list[Row]) -> None:
    """A project's total may stand on its first row, be merged over its rows, or be repeated on each."""
    column, projects = sheet.named["cost"], defaultdict(list)
    for row in rows:
        projects[row.text("project", "")].append(row)
    for first, *others in (rows for name, rows in projects.items() if name and len(rows) > 1 and "cost" in rows[0]):
        is_repeated = not column.is_confirmed and all(row.cells.get("cost") == first.cells["cost"] for row in others)
        is_total = is_repeated and re.search(GROUP, column.words)
        for row in others:
            is_merged = (row.line, column.at) in sheet.header.grid.merged
            is_empty = not any(name.startswith("cost") for name in row.cells) and not column.is_confirmed
            if is_merged or is_total or is_empty:
                row.set("cost", 0.0, f"the cost of its project is on row {first.line}")
            if is_empty:
                row.doubt("A row with no cost is taken to be paid for on its project's first row; else give its own")
            elif is_total and not is_merged:
                way = "If each row costs that much, say " + option("columns", f"{column.header}=cost")
                row.doubt(f"A cost that a project's rows all repeat is counted once. {way}")
            elif is_repeated and not is_merged:
                row.doubt(
                    "A cost that a project's rows all repeat is counted on each. If it is their total, write 0 here"
                )
