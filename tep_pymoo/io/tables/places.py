"""The part of the network that a scenario's value is about."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.io.tables.generator_names import GeneratorFinder
from tep_pymoo.network.case import Case

EVERYWHERE, AN_AREA, A_ZONE, A_BUS, A_GENERATOR = range(5)
COLUMNS = ("", "area", "zone", "bus", "generator")


class Place(NamedTuple):
    """Later kinds override earlier ones, and so they sort. `at` is an area's or a zone's number, or else a position."""

    kind: int
    at: int = 0


class PlaceFinder:
    def __init__(self, case: Case) -> None:
        self.case, self.generators = case, GeneratorFinder(case, with_idle=True)
        self.buses, self.units = self.generators.buses, self.generators.units
        self._regions = {AN_AREA: case.buses.area, A_ZONE: case.buses.zone}
        self.numbers = {kind: set(of[~case.buses.is_inner].tolist()) - {0} for kind, of in self._regions.items()}

    def buses_in(self, place: Place) -> Integers:
        if place.kind == A_BUS:
            return np.array([place.at])
        return np.flatnonzero(self._regions[place.kind] == place.at) if place.kind else np.arange(len(self.case.buses))

    def units_in(self, place: Place) -> Integers:
        """Only a generator that is named is switched on."""
        if place.kind == A_GENERATOR:
            return np.array([place.at])
        return np.flatnonzero(np.isin(self.case.generators.bus, self.buses_in(place)))

    def own_mw(self, place: Place, is_load: bool) -> float:
        """The load or the generators' maximum there, as the case's file has it."""
        if is_load and place.kind != A_GENERATOR:
            return float(self.case.buses.load_mw[self.buses_in(place)].sum()) / self.growth
        return float(self.units.p_max_mw[self.units_in(place)].sum()) / self.growth

    def key(self, place: Place) -> str:
        """What names it in its column."""
        if place.kind == A_GENERATOR:
            return self.generators.key(place.at)
        return str(self.case.buses.number[place.at] if place.kind == A_BUS else place.at)

    def describe(self, place: Place) -> str:
        if place.kind == A_GENERATOR:
            return str(self.units.name[place.at]) or self.key(place)
        return f"{COLUMNS[place.kind]} {self.key(place)}" if place.kind else "every bus"

    @cached_property
    def growth(self) -> float:
        return float(np.median(self.case.buses.load_scale))
