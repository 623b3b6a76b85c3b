"""From a planner's table of generators' costs to ours, which has rows for each generator by itself."""

import math
import re
from collections import defaultdict
from dataclasses import replace
from itertools import accumulate, pairwise
from operator import itemgetter
from typing import Any

from tep_pymoo.errors import InputError
from tep_pymoo.io.importer.schema import Schema, Term, around
from tep_pymoo.io.importer.settings import TableSettings
from tep_pymoo.io.importer.sheet import Sheet
from tep_pymoo.io.importer.terms import BUS, GENERATOR, NODE, NUMBER
from tep_pymoo.io.tables.forms import GENERATORS
from tep_pymoo.io.tables.generator_names import GeneratorFinder
from tep_pymoo.io.tables.table import Row, Table
from tep_pymoo.network.case import Case

TERM = "cost|term|coefficient|coeff|coef"
LINEAR = f"marginal|variable|linear|energy|incremental|operating|running|generation|production|total|{TERM}"
PRICE = around("cost|price|srmc|mc|offer|bid|linear", LINEAR)
QUADRATIC = around("quadratic|quad|cp?2", f"{TERM}|marginal|2|h")
POINT = r"\d\d?|point|pt|break|breakpoint|segment|block|band|step|tranche"
WIDTH = "size|width|quantity|qty|volume|increment"
PER_MWH = ("", "/mwh", "/mw/h", "/mw")
GJ_IN_A_MWH = 3.6
TERMS = (
    Term(f"(?:{GENERATOR})?(?:row|index|idx)", "row", "text"),
    Term(f"(?:gen|generator|plant)(?:name|uid)?|(?:{GENERATOR})name", "generator", "text"),
    Term("name|unit", "generator", "text", weak=True),
    Term(f"(?:{GENERATOR})?(?:{NUMBER})|unit|machine|machid", "unit", "text", weak=True),
    *BUS,
    Term(f"(?:{GENERATOR})(?:{NODE})(?:{NUMBER})?", "bus", "bus"),
    Term(f"{PRICE}|cp?1", dict.fromkeys(PER_MWH, "cost_per_mwh"), alone=("/mwh",), subject="cost|price", loose=True),
    Term(QUADRATIC, dict.fromkeys((*PER_MWH, "/mwh/mw", "/mw/mwh"), "quadratic"), loose=True),
    Term(around("fixed|noload|constant|cp?0|standby", TERM), dict.fromkeys(("", "/h"), "fixed")),
    Term(around(f"p|output|power|x|{WIDTH}", POINT) + f"|(?:{POINT}){{1,3}}", {"mw": "mw"}, alone=("mw",)),
    Term(rf"[px]\d\d?|(?:{POINT})?(?:{WIDTH})", "mw"),
    Term(around("cost|f|y", f"{POINT}|total|hourly"), {"/h": "cost_per_h"}, alone=("/h",)),
    Term(r"(?:cost|f|y)\d\d?|hourlycost", "cost_per_h"),
    Term(around("cost|price|offer|bid", POINT), {"/mwh": "cost_per_mwh"}),
    Term(around("price", POINT), "cost_per_mwh"),
    Term(around("heatrate|hr", "average|avg|net|full|load"), {"gj/mwh": "heat_rate"}),
    Term("efficiency", {"": "efficiency", "pu": "efficiency"}),
    Term("fuel(?:price|cost)", {"/gj": "cost_of_fuel"}),
    Term("fuelprice", {"/mwh": ("cost_of_fuel", 1 / GJ_IN_A_MWH)}),
    Term("fuelcost", {"/mwh": "cost_per_mwh"}),
    Term("(?:(?:v|var|variable)?om|co2|carbon|emissions?)(?:cost)?", dict.fromkeys(PER_MWH[:2], "cost_of_upkeep")),
    Term("point|segment|block|band|step|tranche", ""),
    # The case gives these, and a table of costs does not change them.
    Term("pmax|pmin|maxp|minp|capacity|pnom|rating|installedcapacity", {"": "", "mw": "", "mva": ""}),
)
COSTS = ("cost_per_mwh", "cost_per_h", "quadratic", "cost_of_fuel")
SCHEMA = Schema(
    GENERATORS,
    TERMS,
    titles="gen(?:erator)?s?(?:costs?)?|costs?|units",
    required=tuple((key, cost) for key in ("generator", "bus", "row") for cost in COSTS),
    speaks="costs?|price|fuel|heat|vom|om|opex|carbon|co|efficiency|[abc]|alpha|beta|gamma|status|service|active|bus|"
    "node|max|min|limit|q|p|cubic|coefficient|model|ncost|offer|bid",
    narrows="scenario|year|season",
    also="bus, unit, heat_rate (GJ/MWh), fuel_price ($/GJ), vom",
    repeats=("mw", "cost_per_h", "cost_per_mwh", "cost_of_upkeep"),
)


def import_generators(source: Any, case: Case, settings: TableSettings) -> Table:
    """A unit's own rows come before its bus's."""
    sheet, finder = Sheet(source, SCHEMA, settings), GeneratorFinder(case, with_idle=True)
    for name, column in sheet.named.items():
        if name.startswith(("cost", "quadratic", "fixed")):
            column.unit = column.unit._replace(times=column.unit.times * sheet.money(column).size)
    if (price := sheet.named.get("cost_per_mwh")) and "mw" in sheet and price.words == "cost" and not price.unit.kind:
        sheet.named["cost_per_h"] = replace(sheet.named.pop("cost_per_mwh"), name="cost_per_h")  # as in MATPOWER
    for name in {"heat_rate", "efficiency"} & sheet.named.keys() if "cost_of_fuel" not in sheet else ():
        sheet.pass_over(name)
    sheet.screen()
    groups: dict[tuple[bool, tuple[int, ...]], list[Row]] = defaultdict(list)
    for row in sheet.rows():
        try:
            groups[_units(row, sheet, finder)] += _points(_priced(row, sheet))
        except InputError as error:
            row.refuse(str(error))
    of_units, found = {unit: groups[key] for key in sorted(groups, key=itemgetter(0)) for unit in key[1]}, []
    for unit, rows in of_units.items():
        copies = [replace(row, cells=row.cells | {"generator": finder.key(unit)}) for row in rows]
        if "mw" in sheet and all("mw" in row and "cost_per_mwh" in row for row in rows):
            _add_up_bands(copies, sheet, finder.units.p_max_mw[unit])
        found += copies
    return sheet.finished(found)


def _units(row: Row, sheet: Sheet, finder: GeneratorFinder) -> tuple[bool, tuple[int, ...]]:
    """Whether the row names one unit in particular, and the units that it is for."""
    name = row.text("generator", "")
    if "row" in row and not finder.matches(name):
        name = f"gen#{row.text('row')}"
    bus = sheet.bus(row, "bus", finder.buses) if "bus" in row else None
    if "bus" not in row or finder.matches(name):
        if not name:
            raise InputError("the row names no generator; give its name, its row or its bus")
        found = finder.named(name)
        if bus is not None and finder.units.bus[found[0]] != bus:
            raise InputError(f"{name[:40]} is not at bus {row.text('bus')[:40]}")
        return not name.lower().startswith("gen:") or "/" in name, tuple(found)
    found = [] if bus is None else finder.at_bus(bus)
    unit = row.text("unit", "") or (name if name and sheet.named["generator"].words == "unit" else "")
    if bus is None or len(found) == 1:  # so a name or a number that the case lacks is only a label
        return False, tuple(found)
    if name and not unit:
        row.doubt("The case has no generator of that name, so the cost is for all at its bus; else name it as gen#ROW")
    return bool(unit), tuple(finder.at_bus(bus, unit))


def _priced(row: Row, sheet: Sheet) -> Row:
    """With its fuel and upkeep in its price."""
    price, upkeep = row.cells.get("cost_per_mwh"), sum(row.number(name) for name in row.cells if "upkeep" in name)
    if "cost_of_fuel" in row:
        burnt = GJ_IN_A_MWH / (row.number("efficiency") or math.nan) if "efficiency" in row else row.number("heat_rate")
        if row.number("efficiency", 0) > 1:
            row.refuse("its efficiency is above 1; add (%) to the header")
        whole = burnt * row.number("cost_of_fuel") + upkeep
        if price is not None and not math.isclose(price, whole, rel_tol=0.02):
            header = sheet.named["cost_per_mwh"].header[:40]
            row.refuse(
                f"its fuel and upkeep come to {whole:g}; if {header!r} adds to that, map it to vom with `columns`"
            )
        row.set("cost_per_mwh", whole if price is None else price, "the price is that of its fuel and upkeep")
    elif "cost_of_upkeep" in row and price is None:
        row.set("cost_per_mwh", upkeep, "it has no fuel cost")
        if "cost_of_fuel" not in sheet or row.number("heat_rate", 0):
            row.refuse("its price is empty; write 0 for fuel that costs nothing")
    elif upkeep and price is not None and "fuel" in sheet.named["cost_per_mwh"].words:
        row.set("cost_per_mwh", price + upkeep, "the price is that of its fuel and upkeep")
    elif upkeep and "total" not in sheet.named["cost_per_mwh"].words:
        row.refuse(
            "its upkeep may be in its price already; add the two in one column, or pass over it with `ignore_columns`"
        )
    if "cost_per_h" in row and not any(name.startswith("mw") for name in row.cells):
        row.cells.setdefault("fixed", row.cells.pop("cost_per_h"))
    return row


def _points(row: Row) -> list[Row]:
    """A row for each of its numbered sets of columns, such as P2 and Cost 2."""
    suffixes = [name.removeprefix("mw") for name in row.cells if name.startswith("mw")]
    for name in row.cells:
        if (match := re.fullmatch(r"cost_per_(?:h|mwh)(_\d+)", name)) and match[1] not in suffixes:
            row.refuse(f"{name} is given without its MW")
    shared = {name: row.cells[name] for name in ("fixed", "quadratic") if name in row}
    names = ("mw", "cost_per_h", "cost_per_mwh")
    sets = [{name: row.cells[name + suffix] for name in names if name + suffix in row} for suffix in suffixes]
    return [replace(row, cells=shared | cells, changes={**row.changes}) for cells in sets] or [row]


def _add_up_bands(rows: list[Row], sheet: Sheet, most_mw: float) -> None:
    """A band may be given by its width, where ours is given by the output at its end."""
    column, sizes = sheet.named["mw"], [row.number("mw") for row in rows]
    is_width = re.search(WIDTH, sheet.settings.meaning(column.header) or column.words)
    is_rising, fills_unit = all(a < b for a, b in pairwise(sizes)), math.isclose(sum(sizes), most_mw, rel_tol=0.02)
    if sizes[0] == 0 and rows[0].number("cost_per_mwh") and not column.is_confirmed:
        rows[0].doubt("Each price holds up to its MW, so the one at 0 MW is not used; give each block's upper end")
    if len(rows) == 1 or (column.is_confirmed and not is_width):
        return
    if is_width or (fills_unit and not is_rising):
        for row, end in zip(rows, accumulate(sizes), strict=True):
            row.set("mw", end, f"its band is {row.number('mw'):g} MW wide")
    elif fills_unit:
        header = column.header[:40]
        rows[0].refuse(
            f'the MW add up to its maximum, so may be widths; say `columns="{header}=width"`, or "{header}=mw"'
        )
