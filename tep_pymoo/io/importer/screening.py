"""Whether a column that we do not know may bear on the study, by its header or by its cells."""

import re
from collections import defaultdict
from collections.abc import Sequence
from difflib import get_close_matches
from typing import NamedTuple

from tep_pymoo.io.importer.cells import (
    OFF,
    ON,
    are_flags,
    are_numbers,
    as_text,
    is_blank,
    is_quantity,
    unit_of_cells,
    yes_or_no,
)
from tep_pymoo.io.importer.columns import Column
from tep_pymoo.io.importer.grids import Cell
from tep_pymoo.io.importer.phrases import in_english, phrase
from tep_pymoo.io.importer.schema import Schema
from tep_pymoo.io.tables.bus_names import BusFinder

# A header that ends in one of these is for people, whatever it is about.
REMARK = re.compile(
    r"notes?|comments?|remarks?|description|source|references?|ref|basis|owner|author|by|url|link|reason|currency|"
    r"class|confidence|accuracy|updated|modified|revision|version"
)
UNMODELLED = re.compile(
    r"unnamed|lat|lon|lng|latitude|longitude|coord\w*|easting|northing|gis|risk|environmental|priority|score|rank|"
    r"ranking|benefits?|savings?|height|width|towers?|temp|temperature|lifetime|life|lead|probability|failure|mttr|"
    r"repair|country|county|phone|page|drawing|emissions?|startup|shutdown|ramp|weekday|holiday"
)
COST = re.compile(r"costs?|capex|rating|limit|circuits")  # which no other word makes harmless, as in "Tower cost"
MODELLED_UNITS = re.compile(r"mva|mw|ohm|ka|us|nf|mh|km|deg|kv")
# These sort rows into classes, where other repeated texts may tie them together.
CLASSES = re.compile(
    "region|area|zone|state|terrain|utility|company|tso|status|category|voltage|driver|material|type|config"
)
CLASS_WORDS = re.compile(
    r"(?:(?:single|double|circuit|new|line|cable|ohl|overhead|underground|transformer|ac|dc|high|medium|low|"
    r"reconductor\w*|rebuild|upgrade|capacitor|reactor|ms[cr]|n|\d+)(?: |$))+"
)
KEY = re.compile("(id|no|nr|number|code|wbs|ref)$|^(group|option|alternative|variant)")
GROUPS = re.compile("group|option|alternativ|variant")


class Concern(NamedTuple):
    cause: str
    meanings: tuple[str, ...] = ()  # the likeliest first


def may_matter(column: Column, schema: Schema) -> Concern | None:
    if not _speaks(column, schema):
        return None
    if "max_new" in schema.form.fields and re.search("steps|units|banks|qty|quantity", column.words):
        return Concern("may be the most that can be built, each of the row's size and cost", ("max_new",))
    is_named = any(not term.target(unit) for term, unit in schema.named(column.header))
    return Concern(f"{'has a unit that is not known there' if is_named else 'is not known'}, and may matter")


def _speaks(column: Column, schema: Schema) -> bool:
    said, cells = phrase(column.header), column.filled
    words, texts = [*said.words, column.words], [as_text(cell).casefold() for cell in cells]
    if is_for_people(column.header, numbering=False):
        return False
    if any(re.fullmatch(schema.narrows, word) for word in words if word):
        return True
    if any(map(OFF.fullmatch, texts)) or (said.unit.kind.startswith("pu") and said.unit.over == 1):
        return True
    if all(map(ON.fullmatch, texts)):  # a status of any kind, by which nothing is off
        return False
    has_units = any(len(text) > 1 and phrase(text).unit.kind and not phrase(text).words for text in texts)
    if not has_units and not any(is_quantity(cell) or yes_or_no(cell) is not None for cell in cells):
        return False
    if any(re.fullmatch(schema.speaks, word) for word in words):
        return True
    usual = [name.replace("_", "") for name in schema.form.fields if len(name) > 3]
    usual += [word for word in schema.speaks.split("|") if word.isalpha() and len(word) > 5]
    is_misspelled = any(get_close_matches(word, usual, cutoff=0.82) for word in words if len(word) > 3)
    is_modelled = MODELLED_UNITS.search(f"{said.unit.kind} {unit_of_cells(cells[:1]).kind}")
    return bool(is_misspelled or is_modelled or (said.unit.is_money and "cost" in schema.columns))


def is_for_people(header: str, numbering: bool = True) -> bool:
    """Whether a header is plainly of no concern to us. With `numbering`, so is one such as "ID"."""
    words = phrase(header).outside or phrase(header).words
    if not words:
        return not phrase(header).unit
    if REMARK.fullmatch(words[-1]) or re.fullmatch(r"notes?|comments?|remarks?", words[0]):
        return True
    if numbering and words[-1] in ("id", "no", "index", "row", "number"):
        return True
    is_priced = any(map(COST.fullmatch, words)) and not re.search(
        "risk|environ|priority|benefit|start|shut", "".join(words)
    )
    return any(map(UNMODELLED.fullmatch, words)) and not is_priced


def telling_cells(column: Column, buses: BusFinder, ends: Sequence[Column], tie: str) -> Concern | None:
    """Whether its cells name other buses than their rows', or tie rows together as the column `tie` would."""
    if is_for_people(column.header, numbering=False) or CLASSES.search(column.words):
        return None
    places = buses_of_rows(buses, ends) or [set() for _ in column.cells]
    if not is_for_people(column.header) and _names_other_buses(column, buses, places):
        return Concern(f"names buses, such as {as_text(column.filled[0])[:40]!r}")
    if not tie or not (key := _tying_key(column, places, is_pair=tie != "project" and len(places) == 2)):
        return None
    said = f"has {key[:40]!r} on several rows, which may be"
    if tie != "project":
        return Concern(f"{said} lost together", (tie,))
    if re.search("need|problem|constraint|issue|violation", column.words):
        return Concern(f"{said} rivals, of which one is built", ("exclusive",))
    return Concern(f"{said} built together, or be rivals of which one is built", ("project", "exclusive"))


def _names_other_buses(column: Column, buses: BusFinder, places: list[set[int]]) -> bool:
    if are_numbers(column.filled) and (len(column.filled) < 2 or min(map(len, map(as_text, column.filled))) < 3):
        return False  # small numbers match buses by chance
    is_other = False
    for text, own in [pair for pair in zip(column.texts, places, strict=True) if not is_blank(pair[0])]:
        found = [buses.matches(part) for part in ([text] if buses.matches(text) else re.split("[-–]", text))]
        if not all(found) or (text.isdecimal() and float(text) in buses.case.buses.base_kv):
            return False
        is_other |= any(own.isdisjoint(each) for each in found)
    return is_other


def _tying_key(column: Column, places: list[set[int]], is_pair: bool) -> str:
    """A text that rows share, where they also adjoin or the header speaks of groups."""
    groups, is_numeric = groups_in(column.cells), are_numbers(column.filled)
    is_class = are_flags(column.filled) or all(CLASS_WORDS.fullmatch(in_english(text)) for text in groups)
    if (is_numeric and not KEY.search(column.words)) or (is_class and not is_numeric):
        return ""
    adjoin = all(are_joined([places[at] for at in rows]) for rows in groups.values())
    return next(iter(groups), "") if GROUPS.search(column.words) or (adjoin and (column.filled[1:] or is_pair)) else ""


def buses_of_rows(buses: BusFinder, ends: Sequence[Column]) -> list[set[int]]:
    rows = zip(*(column.cells for column in ends), strict=True)
    return [{at for cell in row for part in as_text(cell).split("-") for at in buses.matches(part)} for row in rows]


def groups_in(cells: Sequence[Cell]) -> dict[str, list[int]]:
    """The positions of each text that comes more than once."""
    groups = defaultdict(list)
    for at, cell in enumerate(cells):
        if not is_blank(cell):
            groups[as_text(cell)].append(at)
    return {text: rows for text, rows in groups.items() if len(rows) > 1}


def are_joined(places: list[set[int]]) -> bool:
    """Whether these sets of buses hang together."""
    reached, rest = set(places[0]), places[1:]
    while near := [each for each in rest if each & reached]:
        reached, rest = reached.union(*near), [each for each in rest if not each & reached]
    return not rest
