"""The headers of a table of scenarios."""

import re
from collections.abc import Sequence

from tep_pymoo.io.importer.cells import are_numbers, as_number, as_text, is_quantity
from tep_pymoo.io.importer.grids import Cell
from tep_pymoo.io.importer.schema import ELEMENT, UNKNOWN, UNNAMED, Schema, Term, around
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


def _are_quantities(cells: Sequence[Cell]) -> bool:
    return all(map(is_quantity, cells[:1]))


def _are_words(cells: Sequence[Cell]) -> bool:
    return not cells or not are_numbers(cells)


def are_dates(cells: Sequence[Cell]) -> bool:
    return all(DATE.match(as_text(cell)) for cell in cells[:1])


def _are_stages(cells: Sequence[Cell]) -> bool:
    return all((number := as_number(cell) or 0) >= 1 and float(number).is_integer() for cell in cells)


def _value(pattern: str, units: dict[str, str], subject: str = "", alone: tuple[str, ...] = ()) -> Term:
    return Term(
        pattern, units, subject=subject, alone=alone, strict=True, fits=_are_quantities if "values" in subject else None
    )


def _scale(name: str) -> dict[str, str]:
    return {"": name, "pu": name}


TERMS = (
    Term(around("scenarios?", f"{NUMBER}|name|label|load|planning"), "scenario", "text", loose=True),
    Term(
        around("case|state|condition|operatingpoint|block|timeslice|slice", f"{NUMBER}|name|load|study|operating"),
        "scenario",
        "text",
        weak=True,
    ),
    Term("name|label|season|loadlevel|level|daytype", "scenario", "text", weak=True, fits=_are_words),
    Term("daytype|loadlevel|block|case", "label", "text", weak=True, fits=_are_words),
    Term("weatheryear|sample|week|quarter|season", "label", "text", weak=True),
    Term(around("timestamp|datetime|date(?:(?:and|per)time)?|snapshots?", WHEN), "date", "text", weak=True, loose=True),
    Term(
        around("time|day|hour|period|interval", WHEN),
        "date",
        "text",
        weak=True,
        loose=True,
        fits=lambda cells: bool(cells) and are_dates(cells),
    ),
    Term(around("time|timeofday", WHEN), "time", "text", weak=True, loose=True),
    Term(around("hour|hr|he", f"{NUMBER}|{WHEN}|day|year"), "hour", "text", weak=True),
    Term(around("period|interval|step|timestep|t|sp|halfhour", f"{NUMBER}|{WHEN}|time"), "period", "text", weak=True),
    *(Term(name, name, "text", weak=True) for name in ("month", "day", "minute")),
    Term(around("year|yr|stage", "planning|study|target|horizon"), "year", fits=_are_stages),
    Term("year", "label", "text", weak=True),
    Term("(?:dst|repeatedhour)(?:flag)?", ""),
    Term(
        around("hours|duration|hrs", f"{NUMBER}|annual|yearly|represented|weight|year|a|in"),
        dict.fromkeys(("", "h", "/year", "h/year"), "hours"),
        alone=("h", "h/year"),
        strict=True,
    ),
    Term(around("days", f"{NUMBER}|represented|duration|weight|in"), dict.fromkeys(("", "/year"), ("hours", 24.0))),
    Term("weight(?:ing)?s?|occurrence|frequency", dict.fromkeys(("h", "h/year"), "hours")),
    Term(
        "weight(?:ing)?s?|probability|prob|likelihood|(?:share|fraction)(?:year|time)|timeshare|hoursperday|duration",
        _scale("weight"),
        weak=True,
        fits=lambda cells: all(map(is_quantity, cells)),
    ),
    Term(around(f"ratings?(?:{SCALE})", "line|branch|thermal"), _scale("rating_scale")),
    *BUS,
    Term(f"(?:{GENERATOR})(?:{NODE})(?:{NUMBER})?", "bus", "bus"),
    Term(around("area|region", f"{NUMBER}|load|control"), "area", "text"),
    Term(around("zone", f"{NUMBER}|load"), "zone", "text"),
    Term(around(GENERATOR, f"name|uid|{NUMBER}"), "generator", "text", fits=_are_words),
    _value(
        around(f"(?:{LOAD})(?:{SCALE})+|(?:{SCALE})+(?:{LOAD})", WHOLE), _scale("load_scale"), "load|demand|scal|factor"
    ),
    _value(
        around(f"(?:{SUPPLY})+(?:{SCALE})+|(?:{SCALE})+(?:{SUPPLY})|cf", WHOLE), _scale("gen_scale"), "gen|scal|factor"
    ),
    _value(around("growthfactor", LOAD), {"": "load_scale"}),
    _value(around("growth|increase|change|rise", LOAD), {"pu": "load_growth"}),
    _value(around(ADDED, f"{LOAD}|p"), {"mw": "added_mw"}),
    _value("pd|pload|loadp|pl", {"": "load_mw", "mw": "load_mw"}),
    _value(
        "qd|qload|loadq|ql|q|reactive(?:load|demand|power)?", {"": "load_mvar", "mvar": "load_mvar"}, alone=("mvar",)
    ),
    _value(
        around(LOAD, f"{WHOLE}|level|profile"),
        {"": "load", "pu": "load_scale"} | {unit: f"load_{unit}" for unit in ("mw", "mwh", "mvar")},
        "load|demand|values",
    ),
    _value("peak|systempeak", {"mw": "load_mw", "pu": "load_scale"}),
    _value(
        around(SUPPLY, f"{SUPPLY}|max|maximum|p|total|power|level"),
        {"": "gen", "pu": "gen_scale", "mw": "gen_mw", "mwh": "gen_mwh"},
        "gen|output|values",
    ),
    _value("p|power|activepower|value|energy", {"mw": "mw", "mwh": "mwh"}, alone=("mw", "mwh")),
    _value(f"(?:{SCALE})+", _scale("scale")),
    Term("status", "status", "flag", strict=True),
    *INCLUDED,
    *KV,
)
SCHEMA = Schema(
    SCENARIOS,
    TERMS,
    titles="scenario|profiles?",
    also="timestamp, added_mw, and one such as 'Bus 2 (MW)' for each place",
    lone=("scenario", "label"),
    required=tuple((label, value) for label in LABELS for value in (*VALUES, "rating_scale", ELEMENT)),
    otherwise=(
        (UNKNOWN, ELEMENT),
        *((place, value) for place in (*PLACES, "date") for value in (*VALUES, ELEMENT, UNKNOWN)),
        *(
            (label, value)
            for label in (UNNAMED, "hours", "weight", "load_scale")
            for value in (*VALUES, ELEMENT)
            if label != value
        ),
    ),
    speaks=(
        f"{SPOKEN}|{LOAD}|{SUPPLY}|{SCALE}|growth|wind|solar|pv|hydro|res|renewables?|dispatch|import|export|pf|cos|"
        r"[gbl]\d+|days|p|q|[pq][dg]|peak|voltage|vmin|vmax|hours|duration|power|cost|price|outage|unit|plant|level"
    ),
    narrows="zone|area|region|bus|node|substation|generator|plant|outages?|contingency|technology|fuel|carrier",
)
