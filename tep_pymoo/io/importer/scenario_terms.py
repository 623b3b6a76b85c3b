"""The headers of a table of scenarios."""

import re
from collections.abc import Sequence
from functools import partial
from itertools import product

from tep_pymoo.io.importer.cells import are_words, as_number, as_text, is_quantity
from tep_pymoo.io.importer.grids import Cell
from tep_pymoo.io.importer.schema import ELEMENT, UNKNOWN, UNNAMED, Schema, Term, around, bare_or
from tep_pymoo.io.importer.terms import BUS, GENERATOR, INCLUDED, KV, NODE, NUMBER, SPOKEN
from tep_pymoo.io.tables.forms import SCENARIOS

LOAD = "loads?|demand|consumption"
SUPPLY = "gen|generation|generator|supply|output|production|availability|available|avail|pmax|pg|capacity"
SCALE = "scale|scaling|scaler|scalar|factor|multiplier|mult|ratio|share|coefficient|relative"
WHOLE = "system|total|peak|base|active|real|bus|area|zone|net|forecast|p|power|energy"
ADDED = "additional|added|extra|delta|incremental|increase|growth|change|rise"
WHEN = "utc|local|gmt|cet|est|start|beginning|from|end|ending|delivery|settlement|trading|operating|interval"
LABELS = ("scenario", "label", "date", "time", "hour", "period", "year", "month", "day")
# A bare load or gen may be in MW or a factor, and a bare mw, mwh or scale may be a load's or a generator's.
VALUES: tuple[str, ...] = (
    "load_scale",
    "load_mw",
    "load_mwh",
    "load",
    "load_growth",
    "added_mw",
    "gen_scale",
    "gen_mw",
    "gen_mwh",
    "gen",
)
VALUES += ("mw", "mwh", "scale")
PLACES = ("bus", "area", "zone", "generator")
DATE = re.compile(r"\d{1,4}[-/. ](\d\d?|[A-Za-z]{3})[-/. ]\d{2,4}")
OUTPUT_WORDS = f"{SUPPLY}|max|maximum|p|total|power|level"
CASE = around("case|state|condition|operatingpoint|block|timeslice|slice", f"{NUMBER}|name|load|study|operating")
HOURS = around("hours|duration|hrs", f"{NUMBER}|annual|yearly|represented|weight|year|a|in")
WEIGHT = "weight(?:ing)?s?|probability|prob|likelihood|(?:share|fraction)(?:year|time)|timeshare|hoursperday|duration"
LOAD_SCALE = around(f"(?:{LOAD})(?:{SCALE})+|(?:{SCALE})+(?:{LOAD})", WHOLE)
GEN_SCALE = around(f"(?:{SUPPLY})+(?:{SCALE})+|(?:{SCALE})+(?:{SUPPLY})|cf", WHOLE)
LOADS = {"": "load", "pu": "load_scale", "mw": "load_mw", "mwh": "load_mwh", "mvar": "load_mvar"}
OUTPUTS = {"": "gen", "pu": "gen_scale", "mw": "gen_mw", "mwh": "gen_mwh"}


def are_dates(cells: Sequence[Cell]) -> bool:
    return bool(cells and DATE.match(as_text(cells[0])))


def _are_quantities(cells: Sequence[Cell]) -> bool:
    return all(map(is_quantity, cells[:1]))


def _are_stages(cells: Sequence[Cell]) -> bool:
    return all((number := as_number(cell) or 0) >= 1 and float(number).is_integer() for cell in cells)


_label, _value = partial(Term, holds="text", weak=True), partial(Term, strict=True)
TERMS = (
    Term(around("scenarios?", f"{NUMBER}|name|label|load|planning"), "scenario", "text", loose=True),
    _label(CASE, "scenario"),
    _label("name|label|season|loadlevel|level|daytype", "scenario", fits=are_words),
    _label("daytype|loadlevel|block|case", "label", fits=are_words),
    _label("weatheryear|sample|week|quarter|season", "label"),
    _label(around("timestamp|datetime|date(?:(?:and|per)time)?|snapshots?", WHEN), "date", loose=True),
    _label(around("time|day|hour|period|interval", WHEN), "date", loose=True, fits=are_dates),
    _label(around("time|timeofday", WHEN), "time", loose=True),
    _label(around("hour|hr|he", f"{NUMBER}|{WHEN}|day|year"), "hour"),
    _label(around("period|interval|step|timestep|t|sp|halfhour", f"{NUMBER}|{WHEN}|time"), "period"),
    *(_label(name, name) for name in ("month", "day", "minute")),
    Term(around("year|yr|stage", "planning|study|target|horizon"), "year", fits=_are_stages),
    _label("year", "label"),
    Term("(?:dst|repeatedhour)(?:flag)?", ""),
    _value(HOURS, dict.fromkeys(("", "h", "/year", "h/year"), "hours"), alone=("h", "h/year")),
    Term(around("days", f"{NUMBER}|represented|duration|weight|in"), dict.fromkeys(("", "/year"), ("hours", 24.0))),
    Term("weight(?:ing)?s?|occurrence|frequency", dict.fromkeys(("h", "h/year"), "hours")),
    Term(WEIGHT, bare_or("pu", "weight"), weak=True, fits=lambda cells: all(map(is_quantity, cells))),
    Term(around(f"ratings?(?:{SCALE})", "line|branch|thermal"), bare_or("pu", "rating_scale")),
    *BUS,
    Term(f"(?:{GENERATOR})(?:{NODE})(?:{NUMBER})?", "bus", "bus"),
    Term(around("area|region", f"{NUMBER}|load|control"), "area", "text"),
    Term(around("zone", f"{NUMBER}|load"), "zone", "text"),
    Term(around(GENERATOR, f"name|uid|{NUMBER}"), "generator", "text", fits=are_words),
    _value(LOAD_SCALE, bare_or("pu", "load_scale"), subject="load|demand|scal|factor"),
    _value(GEN_SCALE, bare_or("pu", "gen_scale"), subject="gen|scal|factor"),
    _value(around("growthfactor", LOAD), "load_scale"),
    _value(around("growth|increase|change|rise", LOAD), {"pu": "load_growth"}),
    _value(around(ADDED, f"{LOAD}|p"), {"mw": "added_mw"}),
    _value("pd|pload|loadp|pl", bare_or("mw", "load_mw")),
    _value("qd|qload|loadq|ql|q|reactive(?:load|demand|power)?", bare_or("mvar", "load_mvar"), alone=("mvar",)),
    _value(around(LOAD, f"{WHOLE}|level|profile"), LOADS, fits=_are_quantities, subject="load|demand|values"),
    _value("peak|systempeak", {"mw": "load_mw", "pu": "load_scale"}),
    _value(around(SUPPLY, OUTPUT_WORDS), OUTPUTS, fits=_are_quantities, subject="gen|output|values"),
    _value("p|power|activepower|value|energy", {"mw": "mw", "mwh": "mwh"}, alone=("mw", "mwh")),
    _value(f"(?:{SCALE})+", bare_or("pu", "scale")),
    _value("status", "status", "flag"),
    *INCLUDED,
    *KV,
)
SCHEMA = Schema(
    SCENARIOS,
    TERMS,
    titles="scenario|profiles?",
    also="timestamp, added_mw, and one such as 'Bus 2 (MW)' for each place",
    lone=("scenario", "label"),
    required=tuple(product(LABELS, (*VALUES, "rating_scale", ELEMENT))),
    otherwise=(
        (UNKNOWN, ELEMENT),
        *product((*PLACES, "date"), (*VALUES, ELEMENT, UNKNOWN)),
        *product((UNNAMED, "hours", "weight"), (*VALUES, ELEMENT)),
        *product(("load_scale",), (*VALUES[1:], ELEMENT)),
    ),
    speaks=f"{SPOKEN}|{LOAD}|{SUPPLY}|{SCALE}|growth|wind|solar|pv|hydro|res|renewables?|dispatch|import|export|pf|cos|"
    r"[gbl]\d+|days|p|q|[pq][dg]|peak|voltage|vmin|vmax|hours|duration|power|cost|price|outage|unit|plant|level",
    narrows="zone|area|region|bus|node|substation|generator|plant|outages?|contingency|technology|fuel|carrier",
)
