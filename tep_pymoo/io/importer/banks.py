"""From a planner's table of capacitor banks, reactors and the like to ours."""

import re
from typing import Any

from tep_pymoo.investments.kind import kinds_of
from tep_pymoo.io.importer.cells import SWITCHED, are_flags, are_numbers, are_ones, as_text, yes_or_no
from tep_pymoo.io.importer.costs import COST_PART, settle_costs, take_cost_parts
from tep_pymoo.io.importer.offers import Remark, doubt_other_words, remarks, screen_offers, settle_offers
from tep_pymoo.io.importer.phrases import in_english
from tep_pymoo.io.importer.schema import Schema, Term, around
from tep_pymoo.io.importer.screening import groups_in
from tep_pymoo.io.importer.settings import TableSettings
from tep_pymoo.io.importer.sheet import Sheet
from tep_pymoo.io.importer.terms import BUS, COST, KV, MONEY_WORDS, OFFERED, SPOKEN
from tep_pymoo.io.tables.bus_names import BusFinder, is_same_level
from tep_pymoo.io.tables.forms import SHUNTS
from tep_pymoo.io.tables.table import Row, Table
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Banks

BANK = "bank|unit|step|block|capacitor|shunt"
SIZE = f"{BANK}|rated|nominal|nameplate|each|size|rating|q"
KINDS = {
    "reactor": r"reactors?|reactance|induct\w+|msr|shr|^l$|absorb\w*|absorption",
    "capacitor": r"capacit(ors?|ive)|caps?|msc|mscdn|filter|^c$",
    **{name: "|".join((name, *kind.aliases)) for name, kind in [*kinds_of(Banks).items()][1:]},
    "other": "series|condenser|tcsc|battery|storage|lagging|leading",
}
PLAIN = re.compile(r"((banks?|shunts?|fixed|switched|switchable|automatic|new|mechanically) ?)+")
COSTS = {"": "cost", "m": "cost", "pu": "cost", "/year": "cost", "/mvar": "cost_per_mvar", "m/mvar": "cost_per_mvar"}
MVAR = {"mvar": "mvar", "mva": "mvar"}
COST_WORDS = f"{BANK}|capital|installed|estimated|{COST}|{MONEY_WORDS}"
TERMS = (
    *BUS,
    Term(around("reactor|inductive|absorption", SIZE), {"mvar": "reactor_mvar"}),
    Term(around(f"qn|capacity|capacitive|output|reactivepower|bs|{SIZE}", SIZE), MVAR, alone=("mvar",)),
    Term(around("q|size|rating|capacity|bs", SIZE), {"": "mvar", "mvar": "mvar"}, subject="size|rating"),
    Term("", {"mvar+pu": "mvar"}, alone=("mvar+pu",)),
    Term(around(COST, COST_WORDS), COSTS, loose=True, alone=("$",), subject="cost|price"),
    COST_PART,
    *OFFERED,
    Term("(?:is)?switch(?:ed|able|ing)", "switched", "text", loose=True),
    Term("(?:is)?fixed", "fixed", "text", loose=True),
    Term(around("type|kind|device|technology", BANK), "type", "text", weak=True),
    Term("(?:rated|nameplate|rating)(?:voltage)?|u[nr]", {"kv": "rated_kv"}),
    Term("(?:rated|nameplate)voltage", "rated_kv"),
    *KV,
    Term("(?:no|number)?(?:units|banks|steps)", "", fits=are_ones),
)
SCHEMA = Schema(
    SHUNTS,
    TERMS,
    titles="shunt|(?:capacitor)?banks?|capacitors?",
    otherwise=(("bus", "reactor_mvar", "cost"),),
    repeats=("cost_part",),
    speaks=f"{SPOKEN}|{COST}|opex|q|b|size|banks|steps?|blocks?|switch\\w*|reactor|capacitor|loss|losses|base",
    narrows="replaces|requires?",
)


def import_banks(source: Any, case: Case, settings: TableSettings) -> Table:
    sheet, buses = Sheet(source, SCHEMA, settings), BusFinder(case)
    take_cost_parts(sheet)
    for column in sheet.unknown if "switched" not in sheet and "fixed" not in sheet else ():
        if are_flags(column.filled) and not are_numbers(column.filled) and max(map(len, column.filled)) < 6:  # type: ignore[arg-type]
            sheet.ask(column, "holds yes or no, and may say which banks are switched", "switched")
    group = sheet.named.get("project")
    is_shared = group and (groups_in(group.cells) or {*map(as_text, group.filled)} & {*case.candidates.project})
    if group and not (is_shared or group.is_confirmed):
        sheet.take(sheet.named.pop("project"), "project_label")
    screen_offers(sheet, buses, ("bus",))
    rows = sheet.rows()
    for row, said in zip(rows, list(remarks(sheet)), strict=True):
        _read_kind(row, said, sheet)
        _read_switching(row, said, sheet)
    settle_offers(rows)
    settle_costs(sheet, rows, {"cost_per_mvar": lambda row: abs(row.number("mvar"))}, case.reading.money_unit)
    for row in rows:
        _read_bus(row, sheet, buses)
    doubt_other_words(sheet, rf"\b({'|'.join(KINDS.values())})\b|{SWITCHED.pattern}|^{PLAIN.pattern}$", "fixed banks")
    return sheet.finished(rows)


def _read_kind(row: Row, said: list[Remark], sheet: Sheet) -> None:
    """The first words that name one kind settle it, and else the sign does."""
    if row.number("reactor_mvar", 0):
        if row.number("mvar", 0):
            row.refuse(
                "it has both a capacitive and an inductive size; give each a row, or one mvar and the kind statcom"
            )
        row.cells |= {"mvar": -abs(row.number("reactor_mvar")), "kind": "reactor"}
    mvar = row.number("mvar")
    for remark in said if "kind" not in row else ():
        kinds = [kind for kind, pattern in KINDS.items() if re.search(rf"\b({pattern})\b", remark.words)]
        is_type = remark.role == "type"
        is_plain = len(kinds) == 1 and kinds != ["other"] and (is_type or len(remark.words.split()) <= 6)
        if is_plain and (is_type or mvar > 0 or kinds != ["capacitor"]):
            row.cells["kind"] = kinds[0]
            remark.use(sheet)
            if kinds == ["reactor"] and mvar > 0:
                row.set("mvar", -mvar, str(remark))
                if not is_type:
                    row.doubt("A row that speaks of a reactor is one, and absorbs its MVAr; a column kind settles that")
            break
        is_unknown = is_type and not kinds and not PLAIN.fullmatch(remark.words) and mvar > 0
        if is_unknown or (remark.column and set(kinds) - {"capacitor"} and (is_type or mvar > 0)):
            known = ", ".join(SHUNTS.fields["kind"].choices)
            row.refuse(f"{remark}, which is not plainly one of {known}; write which in a column kind")
    row.cells.setdefault("kind", "reactor" if mvar < 0 else "capacitor")
    if row.cells["kind"] not in ("reactor", "capacitor"):
        row.cells["mvar"] = abs(mvar)


def _read_switching(row: Row, said: list[Remark], sheet: Sheet) -> None:
    if row.cells["kind"] not in ("reactor", "capacitor"):  # such a device is always controlled
        row.cells.pop("switched", None)
        return
    for column in ("switched", "fixed"):
        if text := in_english(row.text(column, "")) or row.text(column, ""):
            is_word = SWITCHED.fullmatch(text) or text == "fixed"
            if (marked := yes_or_no(row.text(column))) is None and not is_word:
                row.refuse(f"{column} is {row.text(column)[:40]!r}; write yes or no")
            row.cells["switched"] = text != "fixed" if is_word else bool(marked) == (column == "switched")
            return
    for remark in said:
        if SWITCHED.search(remark.words) and not re.search(r"\b(not?|non|fixed)\b", remark.words):
            row.set("switched", True, str(remark))
            remark.use(sheet)


def _read_bus(row: Row, sheet: Sheet, buses: BusFinder) -> None:
    """A bank's output goes with the square of its voltage."""
    if not row.is_sound:
        return
    levels = row.cells.get("kv") or row.cells.get("rated_kv") or [0.0]
    if (bus := sheet.bus(row, "bus", buses, levels[0])) is None:
        return
    row.cells["bus"], kv = str(buses.case.buses.number[bus]), buses.case.buses.base_kv[bus]
    if kv and levels[0] and not (is_same_level(kv, levels[0]) if "rated_kv" in row else abs(levels[0] / kv - 1) < 0.02):
        row.doubt(f"A bank for {levels[0]:g} kV has its MVAr as given, at {kv:g} kV; rated_kv converts them")
    elif "rated_kv" in row and kv:
        rated = row.cells["rated_kv"][0]
        row.set("mvar", row.number("mvar") * (kv / rated) ** 2, f"its MVAr are at {rated:g} kV, and the bus has {kv:g}")
    elif "rated_kv" in row:
        row.doubt("The case gives no voltage for a bank's bus, so its MVAr are taken as those at 1 p.u.")
