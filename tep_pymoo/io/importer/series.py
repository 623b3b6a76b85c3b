"""One planner's table of scenarios, with a row or a column for each place, as a series for each place and quantity."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.errors import InputError
from tep_pymoo.io.importer.cells import are_numbers, as_text, is_quantity, unit_of_cells
from tep_pymoo.io.importer.columns import Column
from tep_pymoo.io.importer.headings import ENDINGS, find_headings, heading, region, side_and_unit
from tep_pymoo.io.importer.labels import Labels
from tep_pymoo.io.importer.notes import unit_in_notes
from tep_pymoo.io.importer.phrases import Unit
from tep_pymoo.io.importer.scenario_terms import LABELS, PLACES, SCHEMA, VALUES, are_dates
from tep_pymoo.io.importer.schema import Term
from tep_pymoo.io.importer.screening import Concern, is_for_people
from tep_pymoo.io.importer.settings import ANY_NUMBER, TableSettings
from tep_pymoo.io.importer.sheet import Sheet
from tep_pymoo.io.tables.places import A_BUS, A_GENERATOR, A_ZONE, AN_AREA, EVERYWHERE, Place, PlaceFinder
from tep_pymoo.io.tables.scenario_values import Series
from tep_pymoo.io.tables.scenarios import Label, ScenarioTable
from tep_pymoo.io.tables.table import Row, option, some

ALL_PLACES = re.compile(r"all( buses| areas| zones)?|\*|system|every|any", re.IGNORECASE)
NOT_A_SCENARIO = re.compile(r"area|zone|status|service|voltage|pf|factor|cos|type")
TIME_OF_DAY = re.compile(r"(?i)(he|hb|h|hr|hour|sp|hh|period)?[ _]?(\d{1,3})|(?:he ?)?(\d\d?:\d\d)(?::00)?")
LARGEST_LIKELY_FACTOR = {"load": 5, "gen": 1.5}
LIKELY_SHARES = {"load": (0.3, 5), "gen": (0, 1.5)}  # of the case's own MW
LIKE_PERCENTAGES = (20, 200)


class SeriesImporter:
    """Until `table.series` are settled, their columns are the importer's, such as a bare load or gen_mwh."""

    def __init__(self, source: Any, places: PlaceFinder, settings: TableSettings, role: str) -> None:
        schema = replace(SCHEMA, is_element=lambda header: heading(header, places) is not None)
        self.sheet, self.places = Sheet(source, schema, settings, role, ScenarioTable), places
        sheet = self.sheet
        self.step_h: float | None = None
        self.table: ScenarioTable = sheet.table
        self._find_labels()
        self._check_names()
        self._stack_times_of_day()
        if any(place in sheet for place in PLACES) and not any(name in sheet for name in (*LABELS, *VALUES)):
            self._read_by_scenario()
        else:
            self._read_by_row()
        self._settle_bare_numbers("load")
        self._settle_bare_numbers("gen")
        for series in self.table.series:
            series.column = series.column.replace("gen_mw", "available_mw")
        sheet.finished([])
        self.table.rows = []

    def _find_labels(self) -> None:
        """Dates are known by their cells, and pandas leaves the header of its index empty."""
        sheet = self.sheet
        for column in sheet.unknown:
            is_index = (
                column.at == 0 and not sheet.header.texts[0] and not any(name in sheet for name in (*LABELS, *PLACES))
            )
            if is_index or (are_dates(column.filled) and "date" not in sheet and "scenario" not in sheet):
                sheet.take(column, "period" if are_numbers(column.filled) else "date")

    def _check_names(self) -> None:
        """A column "Name" that goes with the bus or the generator is that one's name, and no scenario's."""
        sheet = self.sheet
        column, places = (
            sheet.named.get("scenario"),
            next((sheet.named[name].cells for name in PLACES if name in sheet), ()),
        )
        if column and places and not column.is_mapped and column.words in ("name", "label") and "" not in places:
            pairs = set(zip(column.cells, places, strict=True))
            if len(pairs) == len(set(places)) == len(set(column.cells)):
                if all(heading(as_text(name), self.places) for name, _ in pairs) or not any(
                    name in sheet for name in VALUES
                ):
                    sheet.pass_over("scenario")
                elif len(pairs) > 1:
                    sheet.ask(column, "may name the scenarios or the buses", "scenario")

    def _stack_times_of_day(self) -> None:
        """Turns a row for each day, with a column for each hour, into a row for each hour."""
        sheet = self.sheet
        found = {
            column: match
            for column in sheet.unknown
            if (match := TIME_OF_DAY.fullmatch(sheet.settings.meaning(column.header) or column.header))
        }
        if (
            len(found) < 2
            or any(name in sheet for name in ("time", "hour", "period", *VALUES))
            or not any(name in sheet for name in LABELS)
        ):
            return
        first, times = next(iter(found.values())), [match[2] or match[3] for match in found.values()]
        if not (first[1] or first[3] or any(place in sheet for place in PLACES)):  # bare numbers may be buses
            is_a_day = (
                len(times) in (24, 25, 48, 96)
                and all(time.isdecimal() for time in times)
                and int(times[-1]) - int(times[0]) == len(times) - 1
            )
            if not (is_a_day and "date" in sheet and ":" not in as_text(sheet.named["date"].cells[0])):
                return
            if all(map(self.places.buses.matches, times)):
                ways = " or ".join(f'`columns="{ANY_NUMBER}={kind} {ANY_NUMBER}"`' for kind in ("hour", "bus"))
                raise InputError(
                    f"{self.table.source}: its numbered columns may be hours or buses; say which with {ways}"
                )
        rows, cells = (
            len(sheet.lines),
            [cell for row in zip(*(column.cells for column in found), strict=True) for cell in row],
        )
        sheet.spare = [column for column in sheet.spare if column not in found]
        sheet.select([at for at in range(rows) for _ in found])
        name = "hour" if len(found) <= 25 else "period"
        sheet.take(Column(name, -1, times * rows), name)
        values = Column(f"{next(iter(found)).header} to {[*found][-1].header}", -2, cells)
        sheet.named["value"] = self._as_quantity(values, "gen" if "generator" in sheet else "load", Unit())
        sheet.keep([cell != "" or at % len(found) < 23 for at, cell in enumerate(cells)])  # few days have a 25th hour

    def _read_by_row(self) -> None:
        sheet, named = self.sheet, self.sheet.named
        headings = {} if any(place in sheet for place in PLACES) else find_headings(sheet, self.places)
        for column in sheet.unknown if headings else ():
            if re.fullmatch("total|sum|average|mean|max|min", column.words):
                column.term = Term("", "")
        suspects = [
            each for each in sheet.unknown if (headings or each.header.isdecimal()) and are_numbers(each.filled)
        ]
        concern = Concern("is not known, and may matter")
        sheet.screen(lambda column: concern if column in suspects and not is_for_people(column.header) else None)
        given = [name for name in (*VALUES, "value", "load_mvar") if name in named]
        if not (headings or given or "rating_scale" in sheet):
            raise InputError(
                f"{self.table.source}: no column gives load or generation. The columns are {SCHEMA.columns}"
            )
        sheet.keep_rows(list(headings))
        labels = Labels(sheet)
        self.table.labels, self._of_rows, self.step_h = labels.scenarios, np.array(labels.of_rows), labels.step_h
        self._lines = np.array(sheet.lines)
        for column, (places, side, unit) in headings.items():
            column = self._as_quantity(column, side or ("gen" if places[0].kind == A_GENERATOR else "load"), unit)
            quantity, values = self._numbers(column)
            for line in self._lines[np.isnan(values)].tolist()[:100]:
                if labels.is_series and line not in self.table.problems:
                    self.table.refuse(f"{column.header[:40]} is empty", line)
                self.table.assume("Where a place's own column is empty, the scenario treats it like the rest.")
            self._add(quantity, places[0], column.header, np.arange(len(values)), values)
            self.table.meanings[column.header] = (
                f"{quantity.replace('gen_mw', 'available_mw')} of {self.places.describe(places[0])}"
            )
        columns = {name: self._numbers(named[name]) for name in given}
        for name in [
            name for name in columns if headings and "total" in named[name].words and self._is_sum(columns[name][1])
        ]:
            del columns[name]
            sheet.pass_over(name)
        for name, (quantity, values) in columns.items():
            if (
                quantity in ("load_scale", "scale")
                and named[name].unit.over == 100
                and 0 < np.nanmax(values, initial=0) <= 0.03
                and name != "load_growth"
            ):
                sheet.ask(named[name], "holds numbers like factors, not percentages", "load_scale (pu)")
        for (bus, unit_place), rows in self._groups().items():
            for name, (quantity, values) in columns.items():
                is_units = unit_place and not quantity.startswith(("load", "added"))
                quantity = f"{'gen' if is_units else 'load'}_{quantity}" if quantity in ("mw", "scale") else quantity
                if unit_place and not is_units and not bus.kind and not np.isnan(values[rows]).all():
                    self.table.refuse(
                        f"{name} is given for a generator; give it on a row of its own", self._lines[rows[0]]
                    )
                self._add(quantity, unit_place if unit_place and is_units else bus, named[name].header, rows, values)
        self._fill_empty_scales(
            {quantity for quantity, _ in columns.values()} if any(place in sheet for place in PLACES) else set()
        )

    def _fill_empty_scales(self, quantities: set[str]) -> None:
        """A row for a bus or an area replaces both scales there, so an empty one is 1 where a wider one is not."""
        given: dict[tuple[bool, Place], set[int]] = defaultdict(set)
        for series in self.table.series if quantities & {"load_scale", "gen_scale"} else ():
            if series.column != "load_mvar" and (series.is_load or series.column.startswith("gen")):
                given[series.is_load, series.place].update(series.scenarios.tolist())
        wider = {key: scenarios for key, scenarios in given.items() if key[1].kind < A_BUS}
        for (place, unit), rows in self._groups().items() if wider else ():
            for is_load, quantity in ((True, "load_scale"), (False, "gen_scale")):
                if quantity in quantities and not unit:
                    covered = set().union(
                        *(each for (side, other), each in wider.items() if side == is_load and other.kind < place.kind)
                    )
                    empty = rows[np.isin(self._of_rows[rows], list(covered - given[is_load, place]))]
                    self._add(quantity, place, quantity, empty, np.ones(len(self._lines)))

    def _read_by_scenario(self) -> None:
        """A row for each place, and a column for each scenario."""
        sheet, labels = self.sheet, dict[str, Label]()
        columns = [
            column
            for column in sheet.unknown
            if is_quantity(column.filled[0])
            and not (is_for_people(column.header) or NOT_A_SCENARIO.search(column.header.lower()))
            and side_and_unit(column.header)[1].kind in ENDINGS
            and sheet.header.texts[column.at : column.at + 1] not in ([], [""])
        ]
        sheet.spare = [column for column in sheet.spare if column not in columns]
        if not columns:
            self.table.refuse(f"there is no column of a scenario. The columns are {SCHEMA.columns}")
        for name in sheet.named.keys() & {"hours", "weight", "rating_scale", "load_mvar"}:
            sheet.ask(sheet.named[name], "cannot stand beside a column for each scenario")
        sheet.screen()
        sheet.keep_rows([])
        self._lines, groups = np.array(sheet.lines), self._groups()
        for column in columns:
            side, unit, words = side_and_unit(sheet.settings.meaning(column.header) or column.header)
            sheet.settings.note("columns", column.header)
            key = " ".join(words) or column.header.casefold()
            label = labels.setdefault(key, Label((key, None, ("", ())), re.sub(r" ?[(\[].*", "", column.header) or key))
            label.year = int(key) if re.fullmatch(r"(19|2[01])\d\d", key) else None
            self.table.labels, self._of_rows = list(labels.values()), np.full(len(sheet.lines), list(labels).index(key))
            quantity, values = self._numbers(
                self._as_quantity(column, side or ("gen" if "generator" in sheet else "load"), unit)
            )
            self.table.meanings[column.header] = f"the scenario {label.name}"
            for (bus, unit_place), rows in groups.items():
                self._add(quantity, unit_place or bus, column.header, rows, values)

    def _as_quantity(self, column: Column, side: str, unit: Unit) -> Column:
        subject = "values|figures|" + ("load|demand" if side == "load" else "gen|output|availab")
        unit = unit if unit.kind else unit_of_cells(column.filled) or unit_in_notes(self.sheet.notes, subject)[0]
        unit = unit if unit.kind in ENDINGS else Unit()
        kinds = ("", "pu") if unit.kind in ("", "pu") else (unit.kind,)
        column.name, column.unit = side + ENDINGS[unit.kind], unit
        column.term = Term("", dict.fromkeys(kinds, column.name), strict=True)
        return column

    def _numbers(self, column: Column) -> tuple[str, Floats]:
        """With growth as a factor, energy as power, and MW with plus signs as added load."""
        name, values = column.name, self.sheet.reader.numbers(column)
        signs = {cell[0] == "+" for cell in column.filled if isinstance(cell, str) and cell[0] != "-" and cell != "0"}
        if True in signs and name in ("load_mw", "load", "mw") and not column.is_mapped:
            if False in signs or any(isinstance(cell, float) and cell > 0 for cell in column.filled):
                self.sheet.ask(
                    column, "has plus signs on only some loads; write each as the whole load there", "added_mw"
                )
            self.table.doubt(
                "Loads with a sign add to the case's. If they are the whole load, say "
                + option("columns", f"{column.header}=load_mw")
            )
            return "added_mw", values
        if True in signs and name.endswith("scale") and not column.is_mapped:
            self.sheet.ask(column, "has plus signs, and so may be a change and not a factor", "load growth (%)")
        if name.endswith("mwh"):
            hours = np.array([label.hours or self.step_h or np.nan for label in self.table.labels])
            if np.isnan(hours).any():
                self.table.refuse(
                    f"{column.header[:40]!r} is energy, and no times or hours tell its MW; add a column hours"
                )
                self.table.finish()
            return name.removesuffix("h"), values / hours[self._of_rows]
        return ("load_scale", values + 1) if name == "load_growth" else (name, values)

    def _add(self, quantity: str, place: Place, header: str, rows: Integers, values: Floats) -> None:
        if quantity == "gen_mvar" or (place.kind == A_GENERATOR and not quantity.startswith("gen")):
            self.table.refuse(f"{header[:40]!r} is neither a load nor a generator's MW")
        elif len(rows := rows[~np.isnan(values[rows])]):
            more = self.places.own_mw(place, is_load=True) if quantity == "added_mw" else 0.0
            quantity = quantity.replace("added", "load")
            self.table.series.append(
                Series(quantity, place, header, self._of_rows[rows], values[rows] + more, self._lines[rows])
            )

    def _is_sum(self, values: Floats) -> bool:
        total = np.zeros(len(self.table.labels))
        for series in self.table.series:
            total[series.scenarios] += series.values * (series.column in ("load", "load_mw"))
        return bool(np.allclose(total[self._of_rows], values, rtol=0.01))

    def _groups(self) -> dict[tuple[Place, Place | None], Integers]:
        """The rows of each bus, area or zone, and generator."""
        sheet, rows, groups = self.sheet, defaultdict(list), defaultdict[Any, list[int]](list)
        names = [name for name in (*PLACES, "kv") if name in sheet]
        columns = [
            [value and value[0] for value in sheet.reader.values(sheet.named[name])]
            if name == "kv"
            else sheet.reader.values(sheet.named[name])
            for name in names
        ]
        for at, key in enumerate(zip(*columns, strict=True) if names else [()] * len(sheet.lines)):
            rows[key].append(at)
        for key, listed in rows.items():
            row = Row(
                self.table,
                sheet.lines[listed[0]],
                0,
                {name: cell for name, cell in zip(names, key, strict=True) if cell is not None},
            )
            try:
                groups[self._place(row)] += listed if "" not in key else []
            except InputError as error:
                row.refuse(str(error))
        return {place: np.sort(listed) for place, listed in groups.items() if place and listed}

    def _place(self, row: Row) -> Any:
        place, finder = Place(EVERYWHERE), self.places
        given = [
            name
            for name in PLACES
            if (text := row.text(name, "")) and (not ALL_PLACES.fullmatch(text) or finder.buses.matches(text))
        ]
        if "bus" in given:
            by_name = "name" in self.sheet.named["bus"].words
            if (bus := finder.buses.in_row(row, "bus", row.number("kv", 0), by_name=by_name)) is None:
                return None
            place = Place(A_BUS, bus)
        elif given and "generator" not in given:
            kind, text = {"area": AN_AREA, "zone": A_ZONE}[given[-1]], row.text(given[-1])
            known = some(sorted(finder.numbers[kind])) or "none"
            if not (found := region(kind, text, finder)):
                raise InputError(f"the case has no {given[-1]} {text[:40]!r}; it has {known}")
            place = found[0]
        if "generator" not in given:
            return place, None
        name = row.text("generator")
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
        known = np.isfinite(own) & (own > 0)
        share = most[known].sum() / own[known].sum() if known.any() else 1.0
        may_be_factor, (least, highest) = most.max() <= LARGEST_LIKELY_FACTOR[side], LIKELY_SHARES[side]
        headers = list(dict.fromkeys(each.header for each in bare))
        if may_be_factor == ((0.3 if may_be_factor else least) <= share <= highest) and most.any():
            named = ANY_NUMBER if headers[0].isdecimal() else headers[0][:40]
            meaning = f"{side.replace('gen', 'available')}_mw" if side in self.sheet else f"{named} (MW)"
            way = 'a title such as "Values in MW"' if "value" in self.sheet else f'`columns`, as in "{named}={meaning}"'
            self.table.refuse(
                f"the numbers under {some(headers)} may be MW, factors or percentages; "
                f"add (MW), (pu) or (%) to each header, or say it with {way}"
            )
        said = (
            f"The numbers under {some(headers)} have no unit, and are taken as {'factors' if may_be_factor else 'MW'}"
        )
        is_like_percent = all(
            LIKE_PERCENTAGES[0] <= each.values.min() <= each.values.max() <= LIKE_PERCENTAGES[1] for each in bare
        )
        if not may_be_factor and (
            is_like_percent or (side == "gen" and (known & (most > 0) & (most <= 1) & (own > 10)).any())
        ):
            self.table.doubt(f"{said}. If some are not, add (%) or (pu) to their headers")
        else:
            self.table.assume(f"{said}.")
        for each in bare:
            each.column = f"{side}_scale" if may_be_factor else f"{side}_mw"
