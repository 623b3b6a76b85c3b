"""The states that a probe must be feasible in, and the order in which each bus tests them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Integers
from tep_pymoo.network.states import State
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.engine import Engine
from tep_pymoo.opf.grid import PerUnitCase
from tep_pymoo.states.axes import Selection
from tep_pymoo.studies.headroom.limits import Limit, limit_of
from tep_pymoo.studies.headroom.probe import NEW_PLANT, Direction, Probe
from tep_pymoo.studies.headroom.search import largest_size, side_by_side
from tep_pymoo.studies.headroom.security import Corrective, Part, Preventive, Solving
from tep_pymoo.studies.spread import Poll
from tep_pymoo.study import Study

if TYPE_CHECKING:
    from tep_pymoo.opf.powerflow.screen import Screen


class Stop(NamedTuple):
    """The largest size that is feasible at a bus, and what fails just above it. Where nothing does, those are None."""

    bus: int
    mw: float
    failing_mw: float | None = None
    limit: Limit | None = None


@dataclass(eq=False)
class Sweep:
    """Plain data, which can go to a worker. `test_without_probe` fills it in. States go by their numbers.

    Attributes:
        outages: those that are tested from each state's operating point, the peak's first. All are feasible.
        tight: outages that were hard to survive even without a probe.
        failing: the limit in each state that fails without a probe, worst first.
    """

    study: Study
    x: Integers
    direction: Direction
    threads: int
    outages: dict[int, Integers] = field(default_factory=dict)
    tight: list[int] = field(default_factory=list)
    failing: list[Limit] = field(default_factory=list)

    def warm_up(self) -> None:
        """Compile now, so that no clock counts it."""
        probe, screen = self._solvers(None, lambda: None)
        probe.engine.warm_up()
        if screen:
            screen.warm_up()
        if self._is_preventive:
            from tep_pymoo.opf.preventive import warm_up

            warm_up(probe.engine)

    def test_without_probe(self, poll: Poll, to_the_end: bool) -> None:
        """Unless `to_the_end`, it may stop once some state is known to fail."""
        probe, screen = self._solvers(None, poll)
        next(side_by_side(probe, [self._sort_out(probe, screen, to_the_end)], 1))

    def stops(self, buses: Sequence[int], threads: int | None, poll: Poll) -> Iterator[Stop]:
        probe, screen = self._solvers(threads, poll)
        probe.engine.falls_back = False  # far too large a probe may have no solution, and Ipopt is slow to say so
        searches = (self._stop(probe, screen, bus) for bus in buses)
        return side_by_side(probe, searches, tuning.PROBES_FOR_A_THREAD * probe.engine.threads)

    @property
    def _is_preventive(self) -> bool:
        return self.study.security == "preventive"

    def _solvers(self, threads: int | None, poll: Poll) -> tuple[Probe, "Screen | None"]:
        study, is_screened = self.study, len(self.study.states) > tuning.PROBE_SCREENED_ABOVE
        network = study.network
        if study.economic:  # cost curves would share a bus's output among its own units, as if the probe gave nothing
            kept: dict[str, Any] = {"accept_islanding": network.accept_islanding, "controls": network.controls}
            network = PerUnitCase(study.case, study.reactive == "unlimited", **kept)
        engine = Engine(network, study.options.solver, threads or self.threads, is_screened, poll)
        probe = Probe(engine, self.x, self.direction)
        if not is_screened:
            return probe, None
        from tep_pymoo.opf.powerflow.screen import Screen

        return probe, Screen(probe.engine)

    def _sort_out(self, probe: Probe, screen: "Screen | None", to_the_end: bool) -> Solving[None]:
        states, sign = self.study.states, -1 if self.direction == "load" else 1
        numbers = self.study.possible(self.x, states.numbers())
        intact = sorted(range(len(states.intact)), key=lambda number: sign * _net_load(probe, states[number]))
        is_pair, corrective = states.is_pair(numbers), Corrective(probe, 0, screen)
        failed = yield from self._failing(corrective, _grouped(intact, numbers[~is_pair], states.intact_of))
        numbers = numbers[~states.is_after(numbers, failed) & ~np.isin(states.intact_of(numbers), failed)]
        intact = np.array(intact)[~np.isin(intact, failed)].tolist()
        if is_pair.any() and intact and (to_the_end or not failed):
            pairs = numbers[states.is_pair(numbers)]
            failed += yield from self._failing(corrective, _grouped(intact, pairs, states.intact_of))
        numbers = np.setdiff1d(numbers, failed)
        self.outages = _grouped(intact, numbers, states.parents if self._is_preventive else states.intact_of)
        self.tight = [] if self._is_preventive or not screen else np.intersect1d(self.tight, numbers).tolist()
        for parent in self.outages if self._is_preventive else ():
            yield from self._secure(probe, parent, to_the_end)

    def _failing(self, corrective: Corrective, outages: dict[int, Integers]) -> Solving[list[int]]:
        states, violations = self.study.states, dict[Limit, float]()
        for part in self._parts(outages):
            if left := (yield from corrective.uncleared(part, 0.0)):
                self.tight += map(states.index, left)
                for failure in (yield from corrective.solve(left, 0.0)):
                    violations[limit_of(corrective.probe, failure)] = failure.violation_mw
        self.failing += sorted(violations, key=lambda limit: -violations[limit])
        return [states.index(limit.state) for limit in violations]

    def _secure(self, probe: Probe, parent: int, to_the_end: bool) -> Solving[None]:
        """Leave out the worst outage, again and again, until one dispatch serves the rest."""
        states, critical = self.study.states, list[State]()
        while to_the_end or not self.failing:
            preventive = Preventive(probe, 0, critical)
            failures = yield from preventive.test((states[parent], Selection(states, self.outages[parent])), 0.0)
            critical = preventive.critical[states[parent]]
            if not failures:
                self.tight += map(states.index, critical)
                return
            worst = failures[0].trial.state
            self.failing.append(limit_of(probe, failures[0], preventive=True)._replace(state=worst))
            if worst not in critical:  # the parent itself, where only a power flow had found a point
                self.outages[parent] = self.outages[parent][:0]
                return
            critical.remove(worst)
            self.outages[parent] = self.outages[parent][self.outages[parent] != states.index(worst)]

    def _stop(self, probe: Probe, screen: "Screen | None", bus: int) -> Solving[Stop]:
        states, hops = self.study.states, self.study.hops_from(np.array([bus]))
        distance = np.full(len(states), np.inf)
        distance[self._places[0]], distance[self.tight] = hops[self._places[1:]].sum(axis=0), -1
        outages = {parent: own[np.argsort(distance[own], kind="stable")] for parent, own in self.outages.items()}
        if self._is_preventive:
            families: list[Part] = [(states[parent], Selection(states, own)) for parent, own in outages.items()]
            tight = [*Selection(states, self.tight)]
            if self.direction == "generation" and self.study.options.g_1 and self.study.case.buses.is_monitored[bus]:
                tight += [replace(state, outage=NEW_PLANT, ratings=states.ratings) for state in states.intact]
            preventive = Preventive(probe, bus, tight)
            mw, failure = yield from largest_size(preventive, [(families[0][0], []), *families])
        else:
            mw, failure = yield from largest_size(Corrective(probe, bus, screen), list(self._parts(outages)))
        if failure is None:
            return Stop(bus, mw)
        return Stop(bus, mw, failure.trial.mw, limit_of(probe, failure, self._is_preventive))

    def _parts(self, outages: dict[int, Integers]) -> Iterator[Part]:
        """Small ones first, since each failure shrinks the probe for all the states after it."""
        states, (peak, *others) = self.study.states, outages
        yield states[peak], [states[peak]]
        most = max(tuning.FIRST_PROBE_PART, tuning.BUSES_IN_A_PROBE_PART // len(self.study.case.buses))
        for intact, numbers in ((peak, np.array(others)), *outages.items()):
            first, size = 0, tuning.FIRST_PROBE_PART
            while first < len(numbers):
                yield states[intact], Selection(states, numbers[first : first + size])
                first, size = first + size, min(size * tuning.PROBE_PART_GROWTH, most)

    @cached_property
    def _places(self) -> Integers:
        """Rows of the numbers of the single outages, and of the two buses at which each one's first element stands."""
        states, case, places = self.study.states, self.study.case, []
        numbers = np.concatenate([*self.outages.values()])
        for number in numbers[~states.is_pair(numbers)].tolist():
            for lost in outage.elements[:1] if (outage := states[number].outage) else ():
                table = getattr(case, lost.table)
                columns = [name for name in ("from_bus", "to_bus", "bus") if hasattr(table, name)]
                buses = [getattr(table, name)[lost.position] for name in columns] or [lost.position]
                places.append((number, buses[0], buses[-1]))
        return np.array(places, dtype=np.int64).reshape(-1, 3).T


def _grouped(intact: list[int], numbers: Integers, start_of: Callable[[Integers], Integers]) -> dict[int, Integers]:
    """The outages among the numbers, by the state that each starts from. The intact states come first, in order."""
    starts = start_of(numbers)
    order = np.argsort(starts, kind="stable")
    order = order[(starts != numbers)[order]]
    keys, firsts = np.unique(starts[order], return_index=True)
    return dict.fromkeys(intact, numbers[:0]) | dict(
        zip(keys.tolist(), np.split(numbers[order], firsts)[1:], strict=True)
    )


def _net_load(probe: Probe, state: State) -> float:
    """Less what the generators could give, or must give where the probe is a plant."""
    data = probe.snapshots([state], 0, 0.0).bus_tables[0]
    return float((data[:, at.LOAD_P] - data[:, at.P_MAX if probe.direction == "load" else at.P_MIN]).sum())
