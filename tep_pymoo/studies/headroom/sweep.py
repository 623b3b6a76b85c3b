"""The states that a probe must be feasible in, and the order in which each bus tests them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.network.states import State
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.engine import Engine
from tep_pymoo.studies.headroom.limits import Limit, limit_of
from tep_pymoo.studies.headroom.probe import Direction, Failure, Probe
from tep_pymoo.studies.headroom.search import largest_size, side_by_side
from tep_pymoo.studies.headroom.security import Corrective, Part, Preventive, Solving
from tep_pymoo.studies.spread import Poll
from tep_pymoo.study import Study

if TYPE_CHECKING:
    from tep_pymoo.opf.powerflow.screen import Screen

SCREENED_ABOVE = 20  # states
FIRST_PART, PART_GROWTH, BUSES_IN_A_PART = 6, 4, 200_000  # the last is summed over its states
BUSES_FOR_A_THREAD = 4  # that are searched side by side


class Stop(NamedTuple):
    """The largest size that is feasible at a bus, and what fails just above it. Where nothing does, those are None."""

    bus: int
    mw: float
    failing_mw: float | None = None
    limit: Limit | None = None


@dataclass(eq=False)
class Sweep:
    """Plain data, which can go to a worker. `test_without_probe` fills it in.

    Attributes:
        outages: of each intact state that is feasible without a probe, the ones that are too. The peak comes first.
        tight: outages that were hard to survive even so.
        failing: what fails without a probe, and the limit there, worst first.
    """

    study: Study
    x: Integers
    direction: Direction
    threads: int
    outages: dict[State, list[State]] = field(default_factory=dict)
    tight: set[State] = field(default_factory=set)
    failing: list[Limit] = field(default_factory=list)

    def warm_up(self) -> None:
        """Compile now, so that no clock counts it."""
        probe, screen = self._solvers(None, lambda: None)
        probe.engine.warm_up()
        if screen:
            screen.warm_up()
        if self.study.security == "preventive":
            from tep_pymoo.opf.preventive import warm_up

            warm_up(probe.engine)

    def test_without_probe(self, poll: Poll, to_the_end: bool) -> None:
        """Under preventive security, only `to_the_end` goes on past the first outage that no dispatch serves."""
        probe, screen = self._solvers(None, poll)
        next(side_by_side(probe, [self._sort_out(probe, screen, to_the_end)], 1))

    def stops(self, buses: Sequence[int], threads: int | None, poll: Poll) -> Iterator[Stop]:
        probe, screen = self._solvers(threads, poll)
        searches = (self._stop(probe, screen, bus) for bus in buses)
        return side_by_side(probe, searches, BUSES_FOR_A_THREAD * probe.engine.threads)

    def _solvers(self, threads: int | None, poll: Poll) -> tuple[Probe, "Screen | None"]:
        engine = Engine(self.study.network, self.study.options.solver, threads or self.threads, self._is_screened)
        engine.poll, engine.falls_back = poll, False  # a trial without a verdict counts as failing
        if not self._is_screened:
            return Probe(engine, self.x, self.direction), None
        from tep_pymoo.opf.powerflow.screen import Screen

        return Probe(engine, self.x, self.direction), Screen(engine)

    @property
    def _is_screened(self) -> bool:
        return len(self.study.states) > SCREENED_ABOVE

    def _sort_out(self, probe: Probe, screen: "Screen | None", to_the_end: bool) -> Solving[None]:
        study, corrective, outages = self.study, Corrective(probe, 0, screen), defaultdict[State, list[State]](list)
        for state in (study.states[one] for one in study.possible(self.x, range(len(study.states)))):
            outages[state.intact] += [state] * bool(state.outage)
        sign = -1 if self.direction == "load" else 1
        intact = sorted(outages, key=lambda state: sign * _net_load(probe, state))
        failures: list[Failure] = []
        for part in self._parts({state: outages[state] for state in intact}):
            if left := (yield from corrective.uncleared(part, 0.0)):
                failures += yield from corrective.solve(left, 0.0)
                self.tight.update(left if screen else ())
        failures.sort(key=lambda failure: -failure.violation_mw)
        failed = {failure.trial.state: failure for failure in failures}
        self.failing = [limit_of(probe, failure) for failure in failed.values()]
        for state in (state for state in intact if state not in failed):
            self.outages[state] = [outage for outage in outages[state] if outage not in failed]
        if study.security == "preventive":
            self.tight = set()
            for state in self.outages:
                yield from self._secure(probe, state, to_the_end)

    def _secure(self, probe: Probe, intact: State, to_the_end: bool) -> Solving[None]:
        outages = self.outages[intact]
        while to_the_end or not self.failing:
            preventive = Preventive(probe, 0, [state for state in outages if state in self.tight])
            failures = yield from preventive.test((intact, outages), 0.0)
            self.tight.update(preventive.critical[intact])
            if not failures:
                return
            self.failing.append(limit_of(probe, failures[0], True)._replace(state=failures[0].trial.state))
            outages.remove(failures[0].trial.state)

    def _stop(self, probe: Probe, screen: "Screen | None", bus: int) -> Solving[Stop]:
        hops = self.study.hops_from(np.array([bus]))
        outages = {
            intact: sorted(states, key=lambda state: (state not in self.tight, self._distance(state, hops)))
            for intact, states in self.outages.items()
        }
        if self.study.security == "preventive":
            tight = [state for states in self.outages.values() for state in states if state in self.tight]
            first: Part = next(iter(outages)), []
            mw, failure = yield from largest_size(Preventive(probe, bus, tight), [first, *outages.items()])
        else:
            mw, failure = yield from largest_size(Corrective(probe, bus, screen), list(self._parts(outages)))
        if failure is None:
            return Stop(bus, mw)
        return Stop(bus, mw, failure.trial.mw, limit_of(probe, failure, self.study.security == "preventive"))

    def _parts(self, outages: dict[State, list[State]]) -> Iterator[Part]:
        """Small ones first, since each failure shrinks the probe for all the states after it."""
        peak, *others = outages
        yield peak, [peak]
        most = max(FIRST_PART, BUSES_IN_A_PART // len(self.study.case.buses))
        for intact, states in ((peak, others), *outages.items()):
            first, size = 0, FIRST_PART
            while first < len(states):
                yield intact, states[first : first + size]
                first, size = first + size, min(size * PART_GROWTH, most)

    def _distance(self, state: State, hops: np.ndarray) -> float:
        case, total = self.study.case, 0.0
        for lost in state.outage.elements if state.outage else ():
            table = getattr(case, lost.table)
            if lost.table in ("buses", "generators"):
                total += 2 * hops[lost.position if lost.table == "buses" else table.bus[lost.position]]
            else:
                total += hops[table.from_bus[lost.position]] + hops[table.to_bus[lost.position]]
        return total


def _net_load(probe: Probe, state: State) -> float:
    """Less what the generators could give, or must give where the probe is a plant."""
    data = probe.snapshots([state], 0, 0.0).bus_tables[0]
    return float((data[:, at.LOAD_P] - data[:, at.P_MAX if probe.direction == "load" else at.P_MIN]).sum())
