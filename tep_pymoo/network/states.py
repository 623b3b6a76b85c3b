"""Operating states: a stage, a scenario of load and generation, and the elements that are out of service."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from tep_pymoo.arrays import Complexes, Floats
from tep_pymoo.network.adjust import grow
from tep_pymoo.network.case import Case
from tep_pymoo.network.changes import PLANT, Changes
from tep_pymoo.network.stages import Stage


@dataclass(frozen=True, eq=False)
class Scenario:
    """Factors for each bus: on its active and reactive load, and on its generators' active limits.

    Attributes:
        hours: of a year, that the scenario stands for. None where its table does not say.
        year: of the only stage that it belongs to, or None for every stage.
        added_load_mva: MW + j MVAr at each bus, on top of the scaled load. No factor can load an empty bus.
        available_mw: for each generator, the most that it can give, and it may be curtailed to 0. One whose output
            the case fixes gives just that much. NaN leaves a generator to `gen_scale`.
        rating_scale: multiplies every circuit's normal and emergency ratings.
    """

    name: str
    load_scale: Floats
    gen_scale: Floats
    hours: float | None = None
    year: int | None = None
    added_load_mva: Complexes | None = None
    available_mw: Floats | None = None
    rating_scale: float = 1.0

    def load(self, case: Case) -> tuple[Floats, Floats]:
        """MW and MVAr at each bus."""
        active, reactive = case.buses.scaled_load(self.load_scale)
        if self.added_load_mva is None:
            return active, reactive
        return active + self.added_load_mva.real, reactive + self.added_load_mva.imag

    def active_limits(self, case: Case) -> tuple[Floats, Floats]:
        """The least and the most MW of each generator."""
        units = case.generators
        scale = self.gen_scale[units.bus]
        least, most = (np.where(scale == 0, 0.0, mw) * scale for mw in (units.p_min_mw, units.p_max_mw))  # ∞ × 0 is 0
        if self.available_mw is None:
            return least, most
        follows = ~np.isnan(self.available_mw)
        # Limits of 0 alone do not show that a unit is fixed: it may be waiting for its profile.
        is_fixed = (units.p_min_mw == units.p_max_mw) & ((units.p_max_mw != 0) | ~units.is_controllable)
        floor = np.where(is_fixed, self.available_mw, np.minimum(least, 0.0))
        return np.where(follows, floor, least), np.where(follows, self.available_mw, most)

    def applied_to(self, case: Case) -> Case:
        buses, units = case.buses, case.generators
        (active, reactive), (least, most) = self.load(case), self.active_limits(case)
        set_point = units.set_point_mw * self.gen_scale[units.bus]
        if self.available_mw is not None:
            set_point = np.where(least == self.available_mw, least, np.fmin(set_point, self.available_mw))
        return case.replace(
            branches=case.branches.with_ratings_scaled(self.rating_scale),
            candidates=case.candidates.with_ratings_scaled(self.rating_scale),
            buses=buses.replace(load_mw=active, load_mvar=reactive, load_scale=buses.load_scale * self.load_scale),
            generators=units.replace(p_min_mw=least, p_max_mw=most, set_point_mw=set_point),
        )

    def grown(self, factor: float) -> "Scenario":
        """What it gives in MW, multiplied to suit a case that has grown."""
        added, available = self.added_load_mva, self.available_mw
        return replace(
            self,
            added_load_mva=None if added is None else added * factor,
            available_mw=None if available is None else available * factor,
        )


@dataclass(frozen=True)
class Outage:
    """The loss of one element: row `position` of that table of the case. A busbar takes all that is joined to it."""

    table: Literal["branches", "candidates", "dc_lines", "generators", "buses", "loads"]
    position: int
    name: str = field(default="", compare=False)  # that the user's list gives it

    @property
    def elements(self) -> tuple["Outage", ...]:
        return (self,)

    def describe(self, case: Case) -> str:
        return f"{self.name} ({self._element(case)})" if self.name else self._element(case)

    def _element(self, case: Case) -> str:
        table = getattr(case, self.table)
        if self.table == "buses":
            return f"busbar {table.number[self.position]}"
        if self.table == "loads":
            return f"load {table.name[self.position]} at bus {case.buses.number[table.bus[self.position]]}"
        row = table.row[self.position]
        if self.table == "generators":
            return f"{table.kind[self.position]} {row} at bus {case.buses.number[table.bus[self.position]]}"
        corridor = case.corridor(table, self.position)
        if self.table == "candidates":
            return f"a new {'DC link' if table.device[self.position] == 'dc' else 'circuit'} {corridor} (row {row})"
        if self.table == "dc_lines":
            return f"DC line {corridor} (row {row})"
        rated_by = f", rated by {table.rated_by[self.position]}" if table.rated_by[self.position] else ""
        return f"circuit {corridor} ({table.kind[self.position]} {row}{rated_by})"


@dataclass(frozen=True)
class MultipleOutage:
    """Several elements lost together. A candidate row loses one circuit for each time that it is listed."""

    elements: tuple[Outage, ...]
    name: str = ""

    def describe(self, case: Case) -> str:
        parts = " and ".join(element.describe(case) for element in self.elements)
        return f"{self.name} ({parts})" if self.name else parts


@dataclass(frozen=True)
class OutagePair(MultipleOutage):
    """One outage and then another, with redispatch between them."""

    split: int = 1  # how many of the elements are lost first

    @property
    def first(self) -> "Contingency":
        return self.elements[0] if self.split == 1 else MultipleOutage(self.elements[: self.split])

    @property
    def second(self) -> "Contingency":
        return (
            self.elements[-1] if self.split == len(self.elements) - 1 else MultipleOutage(self.elements[self.split :])
        )

    def describe(self, case: Case) -> str:
        return f"{self.first.describe(case)}, and then {self.second.describe(case)}"


Contingency = Outage | MultipleOutage


@dataclass(frozen=True)
class State:
    """What one OPF is solved for. The default is the case as given, intact, at its normal ratings.

    In an economic study, an intact state has the `hours` of a year that it stands for.
    """

    scenario: Scenario | None = None
    outage: Contingency | None = None
    ratings: Literal["normal", "emergency", "none"] = "normal"
    stage: Stage | None = None
    hours: float = field(default=0.0, repr=False, compare=False)

    @property
    def weight(self) -> float:
        """Its hours, times the probability of its stage."""
        return self.hours * (self.stage.probability if self.stage else 1.0)

    @property
    def intact(self) -> "State":
        """The state before any outage."""
        return State(self.scenario, stage=self.stage) if self.outage else self

    @property
    def parent(self) -> "State | None":
        """The state before the last outage, or None if there is none."""
        if isinstance(self.outage, OutagePair):
            return replace(self, outage=self.outage.first)
        return self.intact if self.outage else None

    def applied_to(self, case: Case) -> Case:
        """The case with this state's load, generation and ratings. Whatever is out or retired keeps its row."""
        case = self.scenario.applied_to(case) if self.scenario else case
        case = grow(case, self.stage.growth).replace(assumptions=case.assumptions) if self.stage else case
        changes = changes_in(case, self.stage)
        return _changed(case, changes) if changes or PLANT in case.generators.kind else case

    def describe(self, case: Case) -> str:
        text = f"the loss of {self.outage.describe(case)}" if self.outage else "the intact network"
        text += f" in scenario {self.scenario.name}" if self.scenario else ""
        return f"{text} in {self.stage.name}" if self.stage else text


def changes_in(case: Case, stage: Stage | None) -> Changes:
    return case.changes + stage.changes if stage else case.changes


def _changed(case: Case, changes: Changes) -> Case:
    """What is left of the changes says what is out of service, which includes the plants of other stages."""
    buses, units = case.buses, case.generators
    load = np.column_stack([buses.load_mw, buses.load_mvar])
    limits = np.array([units.p_min_mw, units.p_max_mw, units.q_min_mvar, units.q_max_mvar])
    changes.change_load(load)
    changes.change_limits(limits, units)
    is_plant = units.kind == PLANT
    unbuilt = [("generators", row) for row in np.flatnonzero(is_plant & (limits[1] == 0)).tolist()]
    set_point_mw = np.where(is_plant, limits[1], units.set_point_mw)
    set_point_mw[changes.retired_in("generators")] = 0.0
    columns = dict(zip(("p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar"), limits, strict=True))
    return case.replace(
        buses=buses.replace(load_mw=load[:, 0], load_mvar=load[:, 1]),
        generators=units.replace(set_point_mw=set_point_mw, **columns),
        changes=Changes(retired=(*changes.retired, *unbuilt)),
    )
