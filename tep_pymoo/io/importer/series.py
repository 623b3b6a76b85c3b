"""One planner's table of scenarios as a series for each place and quantity."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.errors import InputError
from tep_pymoo.io.importer.cells import are_numbers
from tep_pymoo.io.importer.columns import Column
from tep_pymoo.io.importer.headings import find_headings, heading, region
from tep_pymoo.io.importer.labels import Labels
from tep_pymoo.io.importer.layouts import as_quantity, settle_layout
from tep_pymoo.io.importer.scenario_terms import PLACES, SCHEMA, VALUES
from tep_pymoo.io.importer.screening import is_for_people
from tep_pymoo.io.importer.settings import ANY_NUMBER, TableSettings
from tep_pymoo.io.importer.sheet import Sheet
from tep_pymoo.io.tables.places import A_BUS, A_GENERATOR, COLUMNS, EVERYWHERE, Place, PlaceFinder
from tep_pymoo.io.tables.scenario_values import Series
from tep_pymoo.io.tables.scenarios import ScenarioTable
from tep_pymoo.io.tables.table import Row, option, some

ALL_PLACES = re.compile(r"all( buses| areas| zones)?|\*|system|every|any", re.IGNORECASE)
SUMMARY = re.compile("total|sum|average|mean|max|min")
LARGEST_LIKELY_FACTOR = {"load": 5, "gen": 1.5}
LIKELY_SHARES = {"load": (0.3, 5), "gen": (0, 1.5)}  # of the case's own MW
Groups = dict[tuple[Place, Place | None], Integers]  # the rows of each bus, area or zone, and generator


class SeriesImporter:
    """Until `table.series` are settled, their columns are the importer's, such as a bare load or gen_mw."""

    def __init__(self, source: Any, places: PlaceFinder, settings: TableSettings, role: str) -> None:
        schema = replace(SCHEMA, is_element=lambda header: heading(header, places) is not None)
        self.sheet = sheet = Sheet(source, schema, settings, role, ScenarioTable)
        self.table: ScenarioTable = sheet.table
        self.places = places
        settle_layout(sheet, places)
        headings = {} if sheet.first(*PLACES) else find_headings(sheet, places)
        for column in sheet.unknown if headings else ():
            if are_numbers(column.filled) and not (is_for_people(column.header) or SUMMARY.fullmatch(column.words)):
                sheet.ask(column, "is not known, and may matter")
        sheet.screen(harmless=SUMMARY if headings else None)
        if not (headings or sheet.first(*VALUES, "load_mvar", "rating_scale")):
            raise InputError(f"{self.table.source}: no column gives load or generation. They are {schema.columns}")
        sheet.keep_rows(list(headings))
        self.labels = Labels(sheet)
        self.table.labels, self._lines = self.labels.scenarios, np.array(sheet.lines)
        for column, ((place,), side, unit) in headings.items():
            side = side or ("gen" if place.kind == A_GENERATOR else "load")
            self._read_column(as_quantity(column, sheet, side, unit), place)
        self._read_rows(has_headings=bool(headings))
        for side in LIKELY_SHARES:
            self._settle_bare_numbers(side)
        for series in self.table.series:
            series.column = series.column.replace("gen_mw", "available_mw")
        sheet.finished([])

    def _read_column(self, column: Column, place: Place) -> None:
        quantity, values = self._numbers(column)
        for line in self._lines[np.isnan(values)].tolist()[:100]:
            if self.labels.is_series and line not in self.table.problems:
                self.table.refuse(f"{column.header[:40]} is empty", line)
            self.table.assume("Where a place's own column is empty, the scenario treats it like the rest.")
        self._add(quantity, place, column.header, np.arange(len(values)), values)
        self.table.meanings[column.header] = f"{quantity} of {self.places.describe(place)}"

    def _read_rows(self, has_headings: bool) -> None:
        groups = self._groups()
        for column in [self.sheet.named[name] for name in (*VALUES, "load_mvar") if name in self.sheet]:
            quantity, values = self._numbers(column)
            if has_headings and "total" in column.words and self._is_sum(values):
                self.sheet.pass_over(column.name)
                continue
            for (bus, unit), rows in groups.items():
                is_units = unit and not quantity.startswith(("load", "added"))
                own = f"{'gen' if is_units else 'load'}_{quantity}" if quantity in ("mw", "scale") else quantity
                self._add(own, unit if unit and (is_units or not bus.kind) else bus, column.header, rows, values)
        for side in ("load", "gen") if self.sheet.first(*PLACES) else ():
            if f"{side}_scale" in self.sheet:
                self._fill_empty_scales(side, groups)

    def _fill_empty_scales(self, side: str, groups: Groups) -> None:
        """A row for a bus or an area replaces both scales there, so an empty one is 1 where a wider one is not."""
        given: dict[Place, set[int]] = defaultdict(set)
        for series in self.table.series:
            if series.column.startswith(side) and series.column != "load_mvar":
                given[series.place].update(series.scenarios.tolist())
        wider = [set().union(*(given[each] for each in given if each.kind < kind)) for kind in range(A_GENERATOR)]
        for place, rows in [(place, rows) for (place, unit), rows in groups.items() if not unit]:
            empty = rows[np.isin(self.labels.of_rows[rows], list(wider[place.kind] - given[place]))]
            self._add(f"{side}_scale", place, f"{side}_scale", empty, np.ones(len(self._lines)))

    def _numbers(self, column: Column) -> tuple[str, Floats]:
        """With growth as a factor, energy as power, and MW with plus signs as added load."""
        name, values, ask = column.name, self.sheet.reader.numbers(column), self.sheet.ask
        is_signed = not column.is_mapped and any(str(cell)[0] == "+" for cell in column.filled)
        if is_signed and name in ("load_mw", "load", "mw"):
            if any(str(cell)[0] not in "+-0" for cell in column.filled):
                ask(column, "has plus signs on only some loads; write each as the whole load there", "added_mw")
            way = option("columns", f"{column.header}=load_mw")
            self.table.doubt(f"Loads with a sign add to the case's. If they are the whole load, say {way}")
            return "added_mw", values
        if is_signed and name.endswith("scale"):
            ask(column, "has plus signs, and so may be a change and not a factor", "load growth (%)")
        if name in ("load_scale", "scale") and column.unit.over == 100 and 0 < np.nanmax(values, initial=0) <= 0.03:
            ask(column, "holds numbers like factors, not percentages", "load_scale (pu)")
        if name == "load_scale" and not column.is_confirmed and 0 < np.nanmax(values, initial=0) < 0.25:
            way = option("columns", f"{column.header}=load growth (%)")
            self.table.doubt(f"{column.header[:40]!r} leaves under a quarter of the load. If it is a rise, say {way}")
        if name.endswith("mwh"):
            hours = np.array([label.hours or self.labels.step_h or 0 for label in self.table.labels])
            if not hours.all():
                raise InputError(f"{self.table.source}: {column.header[:40]!r} is energy, so it needs a column hours")
            return name.removesuffix("h"), values / hours[self.labels.of_rows]
        return ("load_scale", values + 1) if name == "load_growth" else (name, values)

    def _add(self, quantity: str, place: Place, header: str, rows: Integers, values: Floats) -> None:
        if not len(rows := rows[~np.isnan(values[rows])]):
            return
        if quantity == "gen_mvar" or (place.kind == A_GENERATOR and not quantity.startswith("gen")):
            self.table.refuse(f"{header[:40]!r} is neither a bus's load nor a generator's MW", self._lines[rows[0]])
            return
        values = values[rows] + (self.places.own_mw(place, is_load=True) if quantity == "added_mw" else 0.0)
        scenarios, column = self.labels.of_rows[rows], quantity.replace("added", "load")
        self.table.series.append(Series(column, place, header, scenarios, values, self._lines[rows]))

    def _is_sum(self, values: Floats) -> bool:
        total = np.zeros(len(self.table.labels))
        for series in self.table.series:
            total[series.scenarios] += series.values * (series.column in ("load", "load_mw"))
        return bool(np.allclose(total[self.labels.of_rows], values, rtol=0.01))

    def _groups(self) -> Groups:
        sheet, rows, groups = self.sheet, defaultdict(list), defaultdict(list)
        names = [name for name in (*PLACES, "kv") if name in sheet]
        columns = [sheet.reader.values(sheet.named[name]) for name in names]
        for at, key in enumerate(zip(*columns, strict=True) if names else [()] * len(sheet.lines)):
            rows[key].append(at)
        for key, listed in rows.items():
            cells = {name: cell for name, cell in zip(names, key, strict=True) if cell}
            row = Row(self.table, sheet.lines[listed[0]], 0, cells)
            try:
                if "" not in key and (place := self._place(row)):
                    groups[place].extend(listed)
            except InputError as error:
                row.refuse(str(error))
        return {place: np.sort(listed) for place, listed in groups.items()}

    def _place(self, row: Row) -> tuple[Place, Place | None] | None:
        place, finder = Place(EVERYWHERE), self.places
        texts = {name: row.text(name) for name in PLACES if name in row}
        given = [name for name, text in texts.items() if not ALL_PLACES.fullmatch(text) or finder.buses.matches(text)]
        if "bus" in given:
            if (bus := self.sheet.bus(row, "bus", finder.buses)) is None:
                return None
            place = Place(A_BUS, bus)
        elif given and "generator" not in given:
            kind, text = COLUMNS.index(given[-1]), texts[given[-1]]
            if not (found := region(kind, text, finder)):
                known = some(sorted(finder.numbers[kind])) or "none"
                raise InputError(f"the case has no {given[-1]} {text[:40]!r}; it has {known}")
            place = found[0]
        if "generator" not in given:
            return place, None
        name = texts["generator"]
        units = finder.generators.at_bus(place.at, name) if place.kind else finder.generators.named(name)
        if len(units) > 1:
            raise InputError(f"{name[:40]} is several generators; name one, or give their bus in a column bus")
        return place, Place(A_GENERATOR, units[0])

    def _settle_bare_numbers(self, side: str) -> None:
        """Only their size can tell whether they are factors or MW. All such columns of one side are taken alike."""
        if not (bare := [each for each in self.table.series if each.column == side]):
            return
        most = np.array([np.abs(each.values).max() for each in bare])
        own = np.array([self.places.own_mw(each.place, side == "load") for each in bare])
        known, headers = np.isfinite(own) & (own > 0), list(dict.fromkeys(each.header for each in bare))
        share = most[known].sum() / own[known].sum() if known.any() else 1.0
        is_factor, (least, highest) = most.max() <= LARGEST_LIKELY_FACTOR[side], LIKELY_SHARES[side]
        numbers = f"numbers under {some(headers)}"
        if is_factor == ((0.3 if is_factor else least) <= share <= highest) and most.any():
            name = ANY_NUMBER if headers[0].isdecimal() else headers[0]
            way = option("columns", f"{name}={side if side in self.sheet else name} (MW)")
            self.table.refuse(f"the {numbers} may be MW, factors or percentages; add (MW), (pu) or (%), or say {way}")
        said = f"The {numbers} have no unit, and are taken as {'factors' if is_factor else 'MW'}"
        is_like_percent = all(20 <= each.values.min() <= each.values.max() <= 200 for each in bare)
        has_factors = side == "gen" and (known & (most > 0) & (most <= 1) & (own > 10)).any()
        if not is_factor and (is_like_percent or has_factors):
            self.table.doubt(f"{said}. If some are not, add (%) or (pu) to their headers")
        else:
            self.table.assume(f"{said}.")
        for each in bare:
            each.column = f"{side}_scale" if is_factor else f"{side}_mw"
