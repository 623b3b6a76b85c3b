"""From a planner's table of candidates to ours."""

import math
import re
from difflib import get_close_matches
from functools import cached_property
from typing import Any

from tep_pymoo.io.importer.candidate_terms import SCHEMA
from tep_pymoo.io.importer.cells import as_number, as_text
from tep_pymoo.io.importer.columns import Column
from tep_pymoo.io.importer.costs import settle_costs, take_cost_parts
from tep_pymoo.io.importer.impedances import FORMS, OWN_DATA, Quantities
from tep_pymoo.io.importer.offers import doubt_other_words, remarks, screen_offers, settle_offers
from tep_pymoo.io.importer.phrases import KM_IN_A_MILE
from tep_pymoo.io.importer.settings import TableSettings
from tep_pymoo.io.importer.sheet import Sheet
from tep_pymoo.io.importer.works import KNOWN_WORDS, read_work, share_cost
from tep_pymoo.io.tables.bus_names import BusFinder, is_same_level
from tep_pymoo.io.tables.candidates import Site, site_of
from tep_pymoo.io.tables.circuits import CircuitReader
from tep_pymoo.io.tables.outage_names import OutageFinder
from tep_pymoo.io.tables.planned_buses import ENDS, with_buses_for
from tep_pymoo.io.tables.table import Row, Table
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Candidates

CORRIDOR = re.compile(r" to | ?(?:<?-+>|[→↔–—]) ?| - ")
LIBRARY_TYPE = re.compile(r"\d+-AL1/|NAYY |N2XS|NA2XS")  # saves importing pandapower for any other text
HIGHEST_KV = {"LV": 1.1, "MV": 60}  # by pandapower's voltage_rating
MOST_TAP = 2
SIZES = {
    "cost_per_km": lambda row: row.number("length_km"),
    "cost_per_mva": lambda row: row.number("rate_mw" if "rate_mw" in row else "rate_mva"),
}


def import_candidates(source: Any, case: Case, settings: TableSettings) -> Table:
    sheet = Sheet(source, SCHEMA, settings)
    if "from_bus" in sheet and "to_bus" in sheet:
        sheet.pass_over("corridor")
    _ask_about_units(sheet)
    take_cost_parts(sheet)
    screen_offers(sheet, BusFinder(case), (*ENDS, "corridor"))
    rows, named = sheet.rows(), sheet.named
    for quantity, forms in FORMS.items():
        if form := next((form for form in forms if form in named and named[form].filled), None):
            sheet.table.headers[quantity] = named[form].header
    for row in rows:
        _split_ends(row)
    importer = _RowImporter(sheet, with_buses_for(rows, case)[0], len(case.buses))
    for at, (row, said) in enumerate(zip(rows, list(remarks(sheet)), strict=True)):
        importer.name_buses(row, at)
        read_work(row, said, sheet, importer.finder)
        if (site := site_of(row, importer.finder)) and row.cells["kind"] == Candidates.DEFAULT_DEVICE:
            importer.convert(row, site)
    settle_offers(rows)
    settle_costs(sheet, rows, SIZES, "")
    for row in rows:
        share_cost(row)
    doubt_other_words(sheet, KNOWN_WORDS, "new AC circuits")
    is_replacing = any("replaces" in row for row in rows)
    for name in ("type", "conductor", *(() if is_replacing else ("circuit", "old_rating"))):
        if name in sheet and named[name].header not in sheet.table.meanings:
            sheet.pass_over(name)
    return sheet.finished(rows)


def _ask_about_units(sheet: Sheet) -> None:
    """Refuses the headers that have more than one usual meaning."""
    for name, column in list(sheet.named.items()):
        if column.unit.over == 100 and name in ("tap", "rate_pu", "emergency_rate_pu") and not column.is_mapped:
            sheet.ask(column, "is a percentage of something that we do not know, so give the value itself")
        elif column.header.lower() == "a" and name == "max_i_ka" and not column.is_mapped:
            sheet.ask(column, "may be amperes, a tap or a rating", "max_i_ka")
        elif not (column.unit.kind or column.is_mapped) and (question := _question(column, sheet)):
            sheet.ask(column, *question)
    for column in sheet.unknown:
        is_numbering = list(map(as_number, column.cells)) == list(range(1, len(column.cells) + 1))
        if re.fullmatch("n|(no|number)?(circuits|ckts)", column.words) and not is_numbering:
            sheet.ask(
                column, "may count circuits that the cost is for, or that may be built", "circuits_built", "max_new"
            )
    if (length := sheet.first("length_km")) and not (length.unit.kind or length.is_mapped or length.words == "mileage"):
        _settle_length(sheet, length)


def _question(column: Column, sheet: Sheet) -> tuple[str, ...]:
    """For a column with no unit: why it is unclear, and what it may mean."""
    name, named, sizes = column.name, sheet.named, [abs(size) for size in map(as_number, column.filled) if size]
    is_pypsa = "from_bus" in sheet and named["from_bus"].words == "bus0"
    if name == "x" and is_pypsa and not any("kv" in each or "ohm" in each for each in named):
        return "is in ohms in PyPSA's tables, and in per unit in ours", "x (ohm)", "x (pu)"
    if name == "cost" and is_pypsa and column.words == "capitalcost":
        return "is for each MVA in PyPSA's tables", "cost per MVA", "cost"
    if name == "cost" and column.words.startswith("unit") and "length_km" in sheet:
        return "may be for each km", "cost per km", "cost"
    if column.words in ("ratinga", "limita") and "emergency_rate_mva" not in sheet:
        return "may be rating A in MVA, or in amperes", "rate_mva", "rating (A)"
    if name == "max_new" and "total" in column.words and any("n0" in each.words for each in sheet.spare):
        return "may count the existing circuits too; if so, subtract them", "max_new"
    if name == "tap" and column.words != "tap" and max(sizes, default=0) > MOST_TAP:
        return "is no ratio in per unit", "tap"
    is_round = all(abs(math.remainder(math.degrees(size), 5)) < 0.05 for size in sizes if size < math.inf)
    if name.endswith("_deg") and 0 < max(sizes, default=0) <= math.tau and (is_round or name != "shift_deg"):
        return "may be in radians or in degrees", name.replace("_deg", " (rad)"), name
    # Beside a quantity in ohms or per cent, one with no unit is not surely in per unit.
    for other in named.values() if name in "rxb" and not any(each.startswith(f"{name}_") for each in named) else ():
        has_unit = re.match("[rx]_ohm", other.name) or (other.name in "rx" and other.unit.over > 1)
        if has_unit and any(as_number(a) and b != "" for a, b in zip(column.cells, other.cells, strict=True)):
            like = "%" if other.name in "rx" else "ohm" if name != "b" else "S" if max(sizes) < 0.01 else "uS"
            return f"has no unit, unlike {other.header[:40]!r}", f"{name} ({like})", f"{name} (pu)"
    return ()


def _settle_length(sheet: Sheet, length: Column) -> None:
    """A length with no unit is in the one that the other columns are given for."""
    rates = [each.header for name, each in sheet.named.items() if name.endswith("_per_km")]
    per_mile = {bool(re.search(r"(?i)mi\b|mile", header)) for header in rates}
    if len(per_mile) > 1 or any(re.search(r"(?i)(?:/|per) ?(?:\d+ ?)?(?:m|k?ft)\b", header) for header in rates):
        sheet.ask(length, "has no unit", "length (km)", "length (mi)")
    length.unit = length.unit._replace(times=KM_IN_A_MILE if True in per_mile else 1)
    sheet.table.assume(f"The column {length.header[:40]!r} is taken to be in {'miles' if True in per_mile else 'km'}.")


def _split_ends(row: Row) -> None:
    """Turns a corridor such as "6-10" or "North - South" into a cell for each end, each with one voltage."""
    row.cells |= {column: row.cells[column][0] for column in ENDS.values() if type(row.cells.get(column)) is tuple}
    if text := row.text("corridor", ""):
        ends = CORRIDOR.split(text) if CORRIDOR.search(text) else re.split("[-/]", text)
        if len(ends) != 2:
            row.refuse(f"the corridor is {text[:40]!r}; write FROM-TO")
        row.cells |= {"from_bus": ends[0].strip(), "to_bus": ends[-1].strip()}


class _RowImporter:
    """`case` has the planned buses, after the first `known` ones."""

    def __init__(self, sheet: Sheet, case: Case, known: int) -> None:
        self.sheet, self.case, self.known = sheet, case, known
        self.finder, self.circuits = OutageFinder(case), CircuitReader(case)
        self._bus_names = [column for column in sheet.spare if column.name in ENDS]
        self.is_by_length = any(sheet.named[name].filled for name in OWN_DATA & sheet.named.keys() if "_km" in name)

    def name_buses(self, row: Row, at: int) -> None:
        """By number, but for a planned bus. A voltage tells apart the buses of one substation."""
        for end, column in [(end, column) for end, column in ENDS.items() if row.text(end, "") and row.is_sound]:
            hint = f"; a planned bus needs its {column}"
            bus = self.sheet.bus(row, end, self.finder.buses, row.number(column, 0), hint)
            for names in [each for each in self._bus_names if each.name == end and bus is not None]:
                if bus in (named := self.finder.buses.matches(as_text(names.cells[at]), by_name=True)):
                    self.sheet.take(names)
                elif named:
                    row.doubt(f"{names.header[:40]!r} names another bus than its number, which is followed")
            if bus is not None and bus < self.known:
                row.cells[end] = str(self.case.buses.number[bus])
            elif bus is not None and self.case.buses.base_kv[bus]:
                if column in row and not self.sheet.named[column].is_confirmed:
                    row.doubt(
                        f"The case lacks {row.text(end)[:40]!r} at that voltage, so it is a new bus; else respell it"
                    )
                row.cells.setdefault(column, float(self.case.buses.base_kv[bus]))

    def convert(self, row: Row, site: Site) -> None:
        kv, standard = self._voltages(row, site), self._standard(row)
        if kv[0] > HIGHEST_KV.get(str(standard.get("voltage_rating")), math.inf):
            row.doubt("The std_type is made for a lower voltage; pick one for its buses'")
        original = self.circuits.originals.get((min(site[:2]), max(site[:2])))
        is_copy = original is not None and not (standard or OWN_DATA & row.cells.keys() or "replaces" in row)
        if is_copy and self.is_by_length and row.number("length_km", 0) and not self.circuits.length_km(original or 0):
            row.refuse("length_km is given without an impedance; add that, or empty it to copy the corridor's")
        if row.is_sound:
            Quantities(row, self.sheet, self.case, kv, standard).convert()

    def _voltages(self, row: Row, site: Site) -> list[float]:
        """Of the two ends. The table's own stand in where the case has none."""
        levels = row.cells.get("kv", [])
        kv = [
            float(self.case.buses.base_kv[bus]) or row.number(column, levels[0] if len(levels) == 1 else 0.0)
            for bus, column in zip(site[:2], ENDS.values(), strict=True)
        ]
        if levels and all(kv) and not any(is_same_level(level, own) for level in levels for own in kv):
            (row.doubt if "x" in row and "max_i_ka" not in row else row.refuse)(
                f"it is for {levels[0]:g} kV, and its buses have {kv[0]:g}; give it buses of its own with from_kv "
                f"and to_kv, or pass over {self.sheet.named['kv'].header[:40]!r} with `ignore_columns`"
            )
        return kv

    def _standard(self, row: Row) -> dict[str, Any]:
        for column in ("conductor", "type") if OWN_DATA.isdisjoint(row.cells) and "std_type" not in row else ():
            name = row.text(column, "")
            if (hasattr(self.case.source, "line_types") or LIBRARY_TYPE.match(name)) and name in self._line_types:
                self.sheet.take(self.sheet.named[column])
                row.cells["std_type"] = name
        if (name := row.text("std_type", "")) and name not in self._line_types:
            nearest = get_close_matches(name[:100], self._line_types, n=3)
            hint = f"; did you mean {' or '.join(map(repr, nearest))}?" if nearest else ""
            row.refuse(f"std_type {name[:60]!r} is not a known type of line{hint}")
        return self._line_types.get(name, {}) if name else {}

    @cached_property
    def _line_types(self) -> dict[str, dict[str, Any]]:
        if (own := getattr(self.case.source, "line_types", None)) is not None:
            return dict(own)
        from pandapower.std_types import basic_line_std_types

        return dict(basic_line_std_types())
