"""From the series of every table to each scenario's factors, added load and available generation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tep_pymoo.arrays import Complexes, Floats, Integers
from tep_pymoo.io.tables.places import A_BUS, A_GENERATOR, Place, PlaceFinder
from tep_pymoo.io.tables.sense import missing_value_codes
from tep_pymoo.io.tables.table import Table
from tep_pymoo.network.adjust import LARGEST_FACTOR

SCALE_LIKE_A_PERCENTAGE = 10
FAR_FROM_THE_CASE = 10
ROUNDING = 1.001
MOST_REFUSED = 100


@dataclass
class Series:
    """One of our columns for one place, under the user's `header`. Each value has its scenario and its line."""

    column: str
    place: Place
    header: str
    scenarios: Integers
    values: Floats
    lines: Integers

    @property
    def is_load(self) -> bool:
        return self.column.startswith("load")

    @property
    def is_scale(self) -> bool:
        return self.column.endswith("_scale")


class Values:
    """Each array has a row for each scenario. A place's own series comes after its area's, and replaces it."""

    def __init__(self, names: list[str], places: PlaceFinder, series: Sequence[tuple[Series, Table]]) -> None:
        self.names, self.places, self.buses = names, places, places.case.buses
        self.load_scale, self.gen_scale = np.ones((2, len(names), len(self.buses)))
        self.added: Complexes | None = None
        self.available: Floats | None = None
        self._given: dict[tuple[object, ...], tuple[Floats, Floats, Series, Table]] = {}
        for each, table in sorted(series, key=lambda pair: (pair[0].column == "load_mvar", pair[0].place.kind)):
            if self._is_in_range(each, table) & self._is_new(each, table):
                self._apply(each, table)
        for each, table in series:
            if each.is_scale and not table.problems:
                self._check_scales(each, table)

    def _is_in_range(self, series: Series, table: Table) -> bool:
        values, header = series.values, series.header[:40]
        low = -1e9 if series.is_load and not series.is_scale else 0
        high = LARGEST_FACTOR if series.is_scale else 1e9
        own = 1.0 if series.is_scale else self.places.own_mw(series.place, series.is_load)
        causes = dict.fromkeys(
            np.flatnonzero((values < low) | (values > high)), f"must be from {low:,.0f} to {high:,.0f}"
        )
        code = "looks like a code for a missing value; put the true value there, or add 0.01 if this is it"
        causes |= dict.fromkeys(missing_value_codes(values, own), code)
        for at in list(causes)[:MOST_REFUSED]:
            table.refuse(f"{header} is {values[at]:g}, and {causes[at]}", series.lines[at])
        if series.column == "load_mw" and own > 0 and not causes:
            share = np.median(values) / own
            if share > FAR_FROM_THE_CASE or (0 < share < 1 / FAR_FROM_THE_CASE and series.place.kind != A_BUS):
                table.doubt(
                    f"{header!r} is read as {np.median(values):,.5g} MW at {self.places.describe(series.place)}, where "
                    f"the case has {own:,.5g}. If it is in another unit, put that in its header, as in (kW) or (%)"
                )
        if series.is_load and series.place.kind != A_BUS and series.column != "load_mvar" and np.median(values) > 0:
            for line in series.lines[values <= 0][:MOST_REFUSED].tolist() if len(values) > 2 else ():
                table.doubt(f"{header!r} has no load at times, as if a value were missing; if so, fill it in", line)
        return not causes

    def _is_new(self, series: Series, table: Table) -> bool:
        """Whether no other row or column gives that quantity for the same place and scenario."""
        key, blank = (series.column == "load_mvar", series.is_load, series.place), np.full(len(self.names), np.nan)
        given, lines, first, source = self._given.setdefault(key, (blank, blank.copy(), series, table))
        firsts = np.unique(series.scenarios, return_index=True)[1]
        fresh = firsts[np.isnan(given[series.scenarios[firsts]])]
        given[series.scenarios[fresh]], lines[series.scenarios[fresh]] = series.values[fresh], series.lines[fresh]
        # Two rows of MW may be meant to add up, even where they are equal.
        clashes = (given[series.scenarios] != series.values) | (not series.is_scale or first.column != series.column)
        clashes[fresh] = False
        for at in np.flatnonzero(clashes)[:MOST_REFUSED].tolist():
            scenario, place = series.scenarios[at], self.places.describe(series.place)
            where = "another column" if lines[scenario] == series.lines[at] else f"row {lines[scenario]:.0f}"
            what = f"{'other scales' if series.is_scale else 'a value'} for {place} in {self.names[scenario][:40]!r}"
            table.refuse(f"{where if source is table else source.source} already gives {what}", series.lines[at])
        return not clashes.any()

    def _apply(self, series: Series, table: Table) -> None:
        values, growth = series.values[:, None], self.places.growth
        if not series.is_scale and growth != 1:
            table.assume(f"The scenarios' MW are for the file's own load, so growth multiplies them by {growth:g}.")
            values = values * growth
        if series.column == "available_mw" or series.place.kind == A_GENERATOR:
            self._set_available(series, table, values)
        elif series.column == "gen_scale":
            self.gen_scale[np.ix_(series.scenarios, self.places.buses_in(series.place))] = values
            if self.available is not None:
                self.available[np.ix_(series.scenarios, self.places.units_in(series.place))] = np.nan
        elif series.column == "load_scale":
            self._scale_load(series, values)
        else:
            self._set_load(series, table, values)

    def _scale_load(self, series: Series, factors: Floats) -> None:
        cells = np.ix_(series.scenarios, self.places.buses_in(series.place))
        self.load_scale[cells] = factors
        if self.added is not None:
            self.added[cells] = 0

    def _set_load(self, series: Series, table: Table, values: Floats) -> None:
        buses = self.places.buses_in(series.place)
        cells, is_active = np.ix_(series.scenarios, buses), series.column == "load_mw"
        fixed = (self.buses.fixed_load_mw if is_active else self.buses.fixed_load_mvar)[buses]  # no factor scales it
        own, values = (self.buses.load_mw if is_active else self.buses.load_mvar)[buses] - fixed, values - fixed.sum()
        if series.place.kind != A_BUS:
            if not own.sum():
                where = self.places.describe(series.place)
                table.refuse(f"the case has no such load at {where} to share {series.header[:40]!r} by")
                return
            table.assume("The load of an area, a zone or the whole system is shared among its buses as in the case.")
        shares = own / own.sum() if own.sum() else np.ones(1)
        if is_active and own.sum() and (values / own.sum() >= 0).all():
            table.assume("A load that is given in MW keeps its power factor, unless its MVAr are given too.")
            self._scale_load(series, values / own.sum())
            return
        if self.added is None:
            self.added = np.zeros(self.load_scale.shape, dtype=complex)
        if is_active:  # no factor loads an empty bus, or turns a load round
            table.assume("Where the case has no load of that sign, one given in MW leaves the bus's MVAr as they are.")
            is_factor = values * own.sum() > 0
            self.load_scale[cells] = np.where(is_factor, values / (own.sum() or 1), 1.0)
            self.added[cells] = np.where(is_factor, 0, values * shares - own)
        else:
            self.added[cells] = self.added[cells].real + 1j * (values * shares - own * self.load_scale[cells])

    def _set_available(self, series: Series, table: Table, values: Floats) -> None:
        units, where = self.places.units_in(series.place), self.places.describe(series.place)
        least, most = self.places.units.p_min_mw[units], np.maximum(self.places.units.p_max_mw[units], 0)
        if not len(units):
            table.refuse(f"there is no generator in service at {where}", series.lines[0])
            return
        if (series.is_scale or len(units) > 1) and not 0 < most.sum() < np.inf:
            table.refuse(f"{where} has no maximum to take a share of", series.lines[0])
            return
        if self.available is None:
            self.available = np.full((len(self.names), len(self.places.units)), np.nan)
        table.assume("A generator may give anything up to its profile, or all of it where the case fixes its output.")
        mw = values * (most if series.is_scale else most / most.sum() if len(units) > 1 else 1)
        # Where the case fixes the output, its maximum is only that of one moment.
        ceiling = np.where((least < most) & (not series.is_scale), most, np.inf)
        if (mw > ceiling * ROUNDING).any():
            table.doubt(f"The profile of {where} passes its maximum of {most.sum():g} MW, and is cut to it")
        self.available[np.ix_(series.scenarios, units)] = np.minimum(mw, ceiling)

    def _check_scales(self, series: Series, table: Table) -> None:
        """A large scale may be in another unit, and surely is where no plan could serve the load."""
        units, where = self.places.units, self.places.describe(series.place)
        for at in np.flatnonzero(series.values >= SCALE_LIKE_A_PERCENTAGE)[:MOST_REFUSED].tolist():
            scenario, scale, load = series.scenarios[at], series.values[at], 0.0
            if series.is_load:
                buses = self.places.buses_in(series.place)
                load = self.buses.load_mw[buses] @ self.load_scale[scenario, buses]
            most = np.maximum(units.p_max_mw, 0) * np.maximum(self.gen_scale[scenario, units.bus], 1)
            capacity = (most if self.available is None else np.fmax(most, self.available[scenario])).sum()
            way = f"For MW, head the column {'load' if series.is_load else 'available'}_mw. For a percentage, write"
            if load > capacity:
                cause = f"it gives {where} a load of {load:,.0f} MW, and all generators together give {capacity:,.0f}"
                table.refuse(f"is {scale:g} meant as MW? As a factor {cause}. {way} {scale:g}%", series.lines[at])
            else:
                table.doubt(f"Are large scales meant as MW? They are taken as factors. {way} 120%", series.lines[at])
