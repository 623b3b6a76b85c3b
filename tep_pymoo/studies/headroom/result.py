"""The headroom of each bus, in the user's terms."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from tep_pymoo.network.changes import POWER_FACTOR
from tep_pymoo.network.outage_text import outage_text
from tep_pymoo.network.plan_text import format_plan
from tep_pymoo.report.layout import Table, counted, number
from tep_pymoo.report.names import bus_name, element_name, state_name
from tep_pymoo.studies.answer import PlanAnswer, Summary
from tep_pymoo.studies.headroom.limits import Limit
from tep_pymoo.studies.headroom.probe import NEW_PLANT
from tep_pymoo.studies.headroom.sweep import Stop

if TYPE_CHECKING:
    from tep_pymoo.report.pictures import Map

LIMITS = {
    "rating": "the rating of {}",
    "angle": "the angle limit of {}",
    "low voltage": "the lowest voltage at {}",
    "high voltage": "the highest voltage at {}",
    "generation": "the limits of all the generators",
    "slack": "the limits of the slack generator",
    "reactive power": "reactive power at {}",
    "islanding": "no connection to a source at {}",
    "collapse": "a lack of reactive power, or voltage collapse",
}
MOST_SHARED_LIMITS = 10


class BusHeadroom(NamedTuple):
    """`mw` is feasible in all states, and `fails_at_mw` is not, in `state`. With no limit, the last four are None."""

    bus: int
    name: str
    mw: float
    fails_at_mw: float | None
    state: str | None
    limit: str | None
    limit_kind: str | None


@dataclass(frozen=True, eq=False, repr=False)
class Headroom(PlanAnswer):
    """What `headroom` found.

    Attributes:
        buses: for each that is done: `bus`, `name`, `mw`, `fails_at_mw`, `state`, `limit` and `limit_kind`.
        feasible: false where the network fails with nothing added, so that every bus has 0 MW.
        complete: false where the time ran out, or the work was interrupted.
    """

    _NOUN, _SUBJECT = "headroom", "Headroom for new connections"

    direction: str
    feasible: bool
    _stops: list[Stop]
    _undecided: list[int]
    _failing: list[Limit]

    @property
    def complete(self) -> bool:
        return not self._undecided

    @cached_property
    def buses(self) -> list[BusHeadroom]:
        table = self._study.case.buses
        return [
            BusHeadroom(int(table.number[bus]), table.name[bus], mw, failing_mw, *self._in_words(limit))
            for bus, mw, failing_mw, limit in self._stops
        ]

    def to_dict(self) -> dict[str, Any]:
        failing = [
            dict(zip(BusHeadroom._fields[4:], self._in_words(limit), strict=True))
            | {"outage": limit.state.outage and outage_text(limit.state.outage, self._study.case)}
            for limit in self._failing
        ]
        return {
            "direction": self.direction,
            "feasible": self.feasible,
            "complete": self.complete,
            "buses": [row._asdict() for row in self.buses],
            "undecided_buses": self._study.case.buses.number[self._undecided].tolist(),
            "failing_already": failing,
            **self._basis(),
        }

    def _in_words(self, limit: Limit | None) -> tuple[str | None, str | None, str | None]:
        if limit is None:
            return None, None, None
        case, element = self._study.case, limit.element
        name = element and (
            bus_name(case, element.position) if element.table == "buses" else element_name(case, element)
        )
        state = state_name(case, limit.state).replace(f"{NEW_PLANT.name}: ", NEW_PLANT.name)
        return state, LIMITS[limit.kind].format(name), limit.kind

    def _summary(self) -> Summary:
        case, failing, notes = self._study.case, counted(len(self._failing), "state fails", "states fail"), []
        if plan := format_plan(self._x, case):
            notes.append(f"With the plan {plan} built.")
        if not self._stops:
            return Summary(case.name, "undecided, as the work was stopped before any bus was done", "doubted", notes)
        if not self.feasible:
            notes.append("Give a --plan that fixes that, or leave such states out with --skip-failing.")
            return Summary(case.name, f"no room at any bus, as {failing} with nothing added", "failed", notes)
        best = max(self._stops, key=lambda stop: stop.mw)
        headline = f"room for {number(best.mw)} MW{'' if best.limit else ' or more'} of new {self.direction} at "
        headline += bus_name(case, best.bus) + f", the most of {len(self._stops):,} buses" * (len(self._stops) > 1)
        notes += ["Each figure is for that bus alone, so they cannot be added up."] * (len(self._stops) > 1)
        if self._failing:
            notes.append(f"{failing} with nothing added, and the figures leave that out.")
        if self._undecided:
            notes.append(f"{counted(len(self._undecided), 'bus is', 'buses are')} undecided, as the work was stopped.")
        return Summary(case.name, headline, "doubted" if self._failing or self._undecided else "passed", notes)

    def _tables(self) -> dict[str, Table]:
        rows = sorted(self.buses, key=lambda row: -row.mw) if self.feasible else []
        shared = Counter((row.limit, row.state) for row in rows if row.limit).most_common(MOST_SHARED_LIMITS)
        return {
            "Headroom": Table.of(
                {"Bus": str(row.bus), "Name": row.name if row.name != str(row.bus) else "", "Room (MW)": row.mw}
                | {"Stopped by": row.limit or "nothing in the model", "State": row.state}
                for row in rows
            ),
            "Limits that stop several buses": Table.of(
                {"Buses": count, "Stopped by": limit, "State": state} for (limit, state), count in shared if count > 1
            ),
            "Failing with nothing added": Table.of(
                {"State": state, "Limit": limit} for state, limit, _ in map(self._in_words, self._failing)
            ),
        }

    def _flat_table(self) -> Table:
        return Table(BusHeadroom._fields, [*self.buses], len(self.buses))

    def _assumptions(self) -> list[str]:
        probe = f"New load has a power factor of {POWER_FACTOR}, and is the same in every state."
        if self.direction == "generation":
            probe = f"A new plant gives all its MW in every state, at a power factor of {POWER_FACTOR} or more."
        options = self._study.options
        is_priced = options.shed_cost is not None or options.voll is not None
        unshed = ["For headroom, no load may be shed, whatever price the study puts on it."] * is_priced
        return [probe, *unshed, *super()._assumptions()]

    def _picture(self) -> "tuple[Map, bool] | None":
        from tep_pymoo.studies.headroom.drawing import headroom_map

        has_figures = self.feasible and self._stops
        return headroom_map(self._study.case, self._x, self._stops, self.direction) if has_figures else None
