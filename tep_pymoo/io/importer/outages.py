"""From a list of outages, or a planner's table in which several rows may be lost together, to our table."""

import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tep_pymoo.errors import InputError
from tep_pymoo.io.importer.cells import are_identifiers, are_words
from tep_pymoo.io.importer.grids import MOST_TABLE_BYTES, OLD_EXCEL_MARK, ZIP_MARK
from tep_pymoo.io.importer.outage_rows import RowReader, split_items
from tep_pymoo.io.importer.schema import Schema, Term, around
from tep_pymoo.io.importer.screening import groups_in, telling_cells
from tep_pymoo.io.importer.settings import TableSettings
from tep_pymoo.io.importer.sheet import Sheet
from tep_pymoo.io.importer.terms import GENERATOR, INCLUDED, KV, NODE, NUMBER, ends
from tep_pymoo.io.tables.forms import OUTAGES
from tep_pymoo.io.tables.outage_names import OutageFinder, OutOfService
from tep_pymoo.io.tables.table import Row, Table, option, plain
from tep_pymoo.io.text import decode, read_input
from tep_pymoo.network.case import Case
from tep_pymoo.network.outage_text import outage_text
from tep_pymoo.network.states import MultipleOutage, Outage

FILE_NAME = re.compile(r"\\|/(?! ?\w{1,3} *(?:[,;+\n]|$))|^[/~.]|\.[a-z]{2,4}$", re.IGNORECASE)
# In "branch #7", the sign is no comment.
COMMENT = re.compile(r"^[ \t]*(?:[#%!]|//).*|(?<=[ \t,;])(?:#(?! ?[\d.]+ *(?:[,;+]|$))|[%!]|//).*", re.MULTILINE)
ITEM = r"\d+ ?[-–] ?\d+(?:-\d+)?(?: ?/ ?\w+)?|(?:gen|dc|bus|load) ?:[^,;+\n]+|row ?\d+|\w+ ?# ?[\d.]+"
STARTS_WITH_ITEM = re.compile(rf"\s*(?:{ITEM}) *(?:[,;+\n]|$)", re.IGNORECASE)
SINGLE = re.compile(r"n[-–]?1|single|p1")  # a class of outages, which rows share without being lost together
CLASS = re.compile(r"n[-–]?\d([-–]\d)?|p[1-7]|double|multiple")
DOUBLE = re.compile(r"(?i)\b(double|dct|n[-–]2|both|common (tower|mode))\b")
ORDINAL = r"\d|first|second|third|1st|2nd|3rd"
CIRCUITS = "line|branch|trafo|transformer"
NTH = f"(?:{CIRCUITS}|element|circuit|contingency)"
ELEMENT = f"{CIRCUITS}|lines|branches|elements?|equipment|facility|device|asset|component|corridor|circuit"
TOGETHER = "(?:common|shared)(?:tower|structure|mode|corridor)|tower|(?:outage)?group"
CIRCUIT = around("ckt|cct|circuit", f"{NUMBER}|identifier|{ORDINAL}|{CIRCUITS}")
CONTINGENCY = around("contingency|contingencies|ctg|cont|event", f"{NUMBER}|name|label|group")
GEN_BUS = around(f"(?:{GENERATOR})(?:at)?(?:{NODE})|(?:{NODE})(?:{GENERATOR})", f"{NUMBER}|{ORDINAL}")
TERMS = (
    *ends(f"{ORDINAL}|{CIRCUITS}|circuit|element|outage"),
    Term(around("k|tertiary|last", f"{NODE}|{NUMBER}") + "|thirdbus", "third_bus", "bus"),
    Term(around("outages?", ORDINAL), "outage", "text", loose=True),
    Term(f"{NTH}(?:{ORDINAL})|(?:{ORDINAL}){NTH}", "outage", "text", fits=are_words),
    Term(CIRCUIT, "circuit", "text", fits=are_identifiers),
    Term(around(ELEMENT, f"{NUMBER}|name|row|outaged?|out|lost|tripped"), "element", "text", weak=True, loose=True),
    Term(CONTINGENCY, "contingency", "text", loose=True),
    Term(f"(?:{TOGETHER})(?:{NUMBER}|name|group)?", "contingency", "text"),
    Term(f"outage(?:{NUMBER}|name|label)", "contingency", "text", weak=True),
    Term("name|label", "name", "text"),
    Term(GEN_BUS, "gen_bus", "bus", loose=True),
    Term(f"(?:{GENERATOR})(?:{NODE})name", "gen_bus", "bus", weak=True),
    Term(around(GENERATOR, f"{NUMBER}|name|row|{GENERATOR}"), "generator", "text"),
    Term(around("bus|busbar|node", f"{NUMBER}|outaged?|lost"), "bus", "bus", loose=True),
    Term("(?:bus|busbar|node)name", "bus", "bus", weak=True),
    Term(around("type|kind", "element|equipment|outage|device|asset|component|contingency"), "type", "text"),
    Term("status|test(?:ed)?|run|process", "status", "flag", strict=True),
    *INCLUDED,
    *KV,
    # These describe an element that the case already holds.
    Term("length|rating|capacity|limit|rate", dict.fromkeys(("", "km", "mva", "mw"), "")),
)
SCHEMA = Schema(
    OUTAGES,
    TERMS,
    titles="outages?(?:list)?|contingenc(?:y|ies)(?:list)?|n-1",
    lone=("outage", "element", "contingency", "generator", "gen_bus", "bus"),
    required=(("from_bus", "to_bus"), ("gen_bus",)),
    otherwise=(("element",), ("contingency",), ("generator",), ("bus",)),
    speaks=(
        "status|service|active|enabled|include[ds]?|exclude[ds]?|bus|buses|busbar|node|[ft]bus|circuits?|ckts?|row|"
        "gen|generators?|units?|machine|count|double|parallel|together|dc|hvdc|load|shunt|derat\\w+|rating|limit|"
        "lines?|branch|branches|trafo|transformer|elements?|outages|simultaneous|with|also|and"
    ),
    narrows="scenario|also|together|simultaneous|second|trips?",
    repeats=("from_bus", "to_bus", "circuit", "gen_bus", "outage"),
)


def import_outages(source: Any, case: Case, settings: TableSettings, role: str = "outages") -> Table:
    """From text such as "6-10,gen:13", a list of such texts, or a file or a DataFrame."""
    finder = OutageFinder(case)
    if isinstance(source, list | tuple):
        if not all(isinstance(item, str | Outage | MultipleOutage) for item in source):
            raise InputError('a list of outages must hold texts such as "6-10" or "gen:13"')
        text = ",".join(item if isinstance(item, str) else outage_text(item, case) for item in source)
        return _listed(text, Table(OUTAGES, "the outages", role=role))
    # os.path answers False, where Path raises, for a text that no file can have as its name.
    if isinstance(source, str) and not FILE_NAME.search(source) and not os.path.isfile(source):  # noqa: PTH113
        return _listed(source, Table(OUTAGES, "the outages", role=role))
    if isinstance(source, str | os.PathLike):
        data, file = read_input(source, role, MOST_TABLE_BYTES)
        if not data.startswith((ZIP_MARK, OLD_EXCEL_MARK)) and not Path(source).suffix.lower().startswith(".xls"):
            text = COMMENT.sub("", decode(data, os.fspath(source))).replace('"', "")
            if _is_list(text, finder):
                return _listed(text, Table(OUTAGES, os.fspath(source), file, role))
    sheet = Sheet(source, SCHEMA, settings, role)
    _settle_columns(sheet, finder)
    return sheet.finished(_contingencies(sheet, finder))


def _is_list(text: str, finder: OutageFinder) -> bool:
    items = split_items(text.lstrip().partition("\n")[0])
    if STARTS_WITH_ITEM.match(text) or not items or SCHEMA.readings(items[0]):
        return bool(STARTS_WITH_ITEM.match(text))
    try:
        return bool(finder.named(re.split(r"\+| & ", items[0])[0].strip()))
    except InputError as error:
        return isinstance(error, OutOfService)


def _listed(text: str, table: Table) -> Table:
    items = [(line, item) for line, each in enumerate(text.split("\n"), 1) for item in split_items(each)]
    table.rows = [Row(table, line, count, {"outage": item}) for count, (line, item) in enumerate(items, 1)]
    return table


def _settle_columns(sheet: Sheet, finder: OutageFinder) -> None:
    named, buses = sheet.named, [column for column in sheet.named.values() if column.term.holds == "bus"]
    others = [each.texts for name, each in named.items() if name in ("from_bus", "gen_bus", "bus", "element")]
    has_others = others and all(map(any, zip(*others, strict=True))) and "contingency" not in named
    if has_others and "outage" in named and not any(map(STARTS_WITH_ITEM.match, named["outage"].texts)):
        sheet.take(named.pop("outage"), "contingency")
    if "contingency" in named and not others and not sheet.first("outage", "generator"):
        sheet.take(named.pop("contingency"), "outage")
    if "from_bus" in named and all(named["from_bus"].texts):
        sheet.pass_over("element")
    if "circuit" in named and not sheet.first("from_bus", "outage", "element", "bus"):
        sheet.ask(named["circuit"], "names a circuit, and the table has no from_bus")
    # An ID that does not rise from row to row is a circuit's or a unit's, as in PSS/E.
    for column in sheet.unknown if buses and not sheet.first("circuit", "generator") else ():
        texts = [text.zfill(2) for text in column.texts]
        if column.words == "id" and max(map(len, texts)) == 2 and texts != ["01"]:
            if len(texts) == 1 or texts != sorted(set(texts)):
                sheet.take(column, "circuit")
            else:
                sheet.table.doubt(f"If ID tells circuits or units apart, say {option('columns', 'ID=circuit')}")
    places = buses or [named[name] for name in ("outage", "element") if name in named]
    tie = "" if "contingency" in named else "contingency"
    sheet.screen(partial(telling_cells, buses=finder.buses, ends=places, tie=tie))
    if (names := sheet.first("name")) and tie and not names.is_confirmed and groups_in(names.cells):
        way = option("columns", f"{names.header}=contingency")
        sheet.table.doubt(f"Rows that share a {names.header[:40]!r} are lost one at a time. To join them, say {way}")


def _contingencies(sheet: Sheet, finder: OutageFinder) -> list[Row]:
    rows, found, groups = sheet.rows(), list[Row](), dict[str, Row]()
    remarks = [column.texts for column in sheet.spare]
    remarks += [names.texts] if (names := sheet.first("name")) and not names.is_confirmed else []
    for row, *said in zip(rows, sheet.headings, *remarks, strict=True):
        try:
            texts = RowReader(row, sheet, finder).texts()
        except InputError as error:
            row.refuse(str(error))
        if not row.is_sound:
            continue
        name = "" if SINGLE.fullmatch(plain(text := row.text("contingency", ""))) else text
        if first := groups.get(key := plain(name).rstrip(".,;:")):
            first.cells["outage"] += "+" + "+".join(texts)
            if CLASS.fullmatch(key) and first.cells["outage"].count("+") > 1:
                row.doubt(f"All the rows of {name[:40]!r} are lost together; else give each contingency its own name")
            continue
        label = {"name": name or row.text("name")} if name or "name" in row else {}
        found += [replace(row, cells={"outage": text} | label) for text in (["+".join(texts)] if name else texts)]
        groups |= {key: found[-1]} if name else {}
        if (double := next(filter(DOUBLE.search, said), "")) and not name and "+" not in texts[0]:
            row.doubt(f"{double[:40]!r} is read as one element at a time; to lose two together, write as in 6-10+6-10")
    unnamed = [row for row in rows if "contingency" not in row]
    if unnamed and "contingency" in rows[0] and len(found) >= len(rows):
        cause = "contingency is empty, so the row may stand alone or belong to the one above; fill it in"
        (unnamed[0].refuse if len(rows) - len(unnamed) > 1 else unnamed[0].doubt)(cause)
    return found
