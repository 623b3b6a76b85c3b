"""Headers that name a place, such as "Bus 2 load (MW)", and so head a column of its own."""

import re
import unicodedata
from typing import NamedTuple

from tep_pymoo.io.importer.columns import Column
from tep_pymoo.io.importer.phrases import Unit, phrase
from tep_pymoo.io.importer.scenario_terms import LOAD, SCALE, SUPPLY
from tep_pymoo.io.importer.sheet import Sheet
from tep_pymoo.io.tables.places import A_BUS, A_GENERATOR, A_ZONE, AN_AREA, Place, PlaceFinder

REGION = re.compile(r"(area|region|zone)[ _#:.-]*(?:no\.? ?)?(\d{1,9})", re.IGNORECASE)
ABOUT = rf"{LOAD}|{SUPPLY}|{SCALE}|last|carga|demanda|[pq]d?|[mkg]wh?|[mk]var|p\.?u\.?|%|at|in|of|profile|cf"
BEFORE = re.compile(rf"(?:{ABOUT})(?:[ _:.-]+|(?=\d))|[(\[][^()\[\]]*[)\]] ?", re.IGNORECASE)
AFTER = re.compile(rf"[ _:.,-]+(?:{ABOUT})$| ?[(\[][^()\[\]]*[)\]]$", re.IGNORECASE)
ENDINGS = {"": "", "pu": "_scale", "mw": "_mw", "mwh": "_mwh", "mvar": "_mvar"}


class Heading(NamedTuple):
    """It may mean several places, and a bare number may mean none."""

    places: list[Place]
    side: str  # "load", "gen" or ""
    unit: Unit


def heading(header: str, finder: PlaceFinder) -> Heading | None:
    """Takes words off both ends, until what is left names a place."""
    rest, said = unicodedata.normalize("NFKC", header[:120]), ""
    while not (places := _places(rest, finder)) and not rest.isdecimal():
        if match := AFTER.search(rest):
            rest = rest[: match.start()]
        elif match := BEFORE.match(rest):
            rest = rest[match.end() :]
        else:
            return None
        said += f" {match[0]}"
    side, unit, others = side_and_unit(said)
    # "Gen 3" may be a row or a bus, and pandapower counts its loads apart from its buses.
    if others or (rest.isdecimal() and side and (side == "gen" or hasattr(finder.case.source, "entries"))):
        return None
    return Heading(
        [each for each in places if each.kind != A_GENERATOR or side != "load" or not places[1:]], side, unit
    )


def region(kind: int, text: str, finder: PlaceFinder) -> list[Place]:
    number = match[2] if (match := REGION.fullmatch(text)) else text
    return [Place(kind, int(number))] if number.isdecimal() and int(number) in finder.numbers[kind] else []


def _places(text: str, finder: PlaceFinder) -> list[Place]:
    if match := REGION.fullmatch(text):
        return region(A_ZONE if match[1].lower() == "zone" else AN_AREA, text, finder)
    if match := re.fullmatch(r"load ?#(\d{1,18})", text):
        buses = _load_buses(finder)
        is_alone = list(buses.values()).count(buses.get(int(match[1]), -1)) == 1
        return [Place(A_BUS, buses[int(match[1])])] if is_alone else []
    places = [Place(A_BUS, at) for at in finder.buses.matches(text)]
    units = [Place(A_GENERATOR, at) for at in finder.generators.matches(text)]
    return places + region(AN_AREA, text, finder) or units if text.isdecimal() else places + units


def _load_buses(finder: PlaceFinder) -> dict[int, int]:
    """The position of the bus of each of a pandapower net's loads."""
    loads, positions = getattr(finder.case.source, "entries", {}).get("load"), finder.case.bus_positions
    return {} if loads is None else {at: positions.get(bus, -1) for at, bus in loads.bus[loads.in_service].items()}


def side_and_unit(text: str) -> tuple[str, Unit, list[str]]:
    """Whether some words speak of load or of generation, their unit, and the words that say something else."""
    said = phrase(text)
    words, unit = ((text.lower(),), Unit()) if len(text) == 1 else (said.words, said.unit)
    side = "gen" if any(re.fullmatch(f"{SUPPLY}|cf", word) for word in words) else ""
    side = "load" if any(re.fullmatch(f"{LOAD}|pd|qd", word) for word in words) else side
    for pattern, kind in ((f"{SCALE}|cf", "pu"), ("qd?", "mvar"), ("pd", "mw")):
        if not unit.kind and any(re.fullmatch(pattern, word) for word in words):
            unit = Unit(kind)
    return side, unit, [word for word in words if not re.fullmatch(ABOUT, word)]


def find_headings(sheet: Sheet, finder: PlaceFinder) -> dict[Column, Heading]:
    """The unknown columns that are each about one place. A header's unit holds unless its meaning gives another."""
    found = {column: each for column in sheet.unknown if (each := heading(sheet.meaning(column), finder))}
    bare = {int(text): each.places for column, each in found.items() if (text := sheet.meaning(column)).isdecimal()}
    loads, areas = _load_buses(finder), finder.numbers[AN_AREA]
    if bare and bare.keys() <= loads.keys() and any([Place(A_BUS, loads[at])] != each[:1] for at, each in bare.items()):
        sheet.ask_about_numbers("fit the net's load indices, and may be those or buses", "load#", "bus ")
    # Bare numbers are all buses or all areas.
    are_buses, are_areas = all(number in finder.case.bus_positions for number in bare), bare.keys() <= areas
    if are_buses and bare.keys() == areas and len(areas) > 1:
        sheet.ask_about_numbers("may be areas or buses", "area ", "bus ")
    for column, (places, side, unit) in found.items():
        is_number = {place.kind for place in places} == {A_BUS, AN_AREA}
        kind = (AN_AREA if are_areas and not are_buses else A_BUS) if is_number else A_GENERATOR * (side == "gen")
        places = [place for place in places if place.kind == kind] if places[1:] and kind else places
        unit = unit or (phrase(column.header).unit if sheet.meaning(column) != column.header else unit)
        names = [finder.key(place) if place.kind == A_GENERATOR else finder.describe(place) for place in places[:5]]
        found[column] = Heading(places, side, unit)
        sheet.take(column)
        if len(names) != 1:
            sheet.ask(column, f"may mean {' or '.join(names)}" if names else "is no bus or area in service", *names)
        elif unit.kind not in ENDINGS:
            sheet.ask(column, "is not in MW, MWh, MVAr, p.u. or %", f"{names[0]} (MW)")
    return found
