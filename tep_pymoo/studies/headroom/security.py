"""Testing one size of the probe in some states, with redispatch after each outage or without.

The tests are generators. Each yields the trials that it wants OPFs for and is sent their solutions, so that the OPFs
of several buses are solved together, on all cores.
"""

from collections import defaultdict
from collections.abc import Generator, Sequence
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.network.states import State
from tep_pymoo.opf.outside import spare_set_points
from tep_pymoo.opf.solutions import Solutions
from tep_pymoo.studies.headroom.probe import NO_SHEDDING, Failure, Probe, Trial

if TYPE_CHECKING:
    from tep_pymoo.opf.powerflow.screen import Screen, Start

Result = TypeVar("Result")
Solving = Generator[list[Trial], Solutions, Result]
Part = tuple[State, Sequence[State]]  # a state, and states that are tested from its operating point


class Corrective:
    """A power flow that keeps all limits proves a state feasible, and an OPF decides the others."""

    def __init__(self, probe: Probe, bus: int, screen: "Screen | None") -> None:
        self.probe, self.bus, self._screen = probe, bus, screen
        self._start: tuple[Trial, Start] | None = None

    def test(self, part: Part, mw: float) -> Solving[list[Failure]]:
        """Some of the states that fail, or none if all are feasible."""
        left = yield from self.uncleared(part, mw)
        for first in range(0, len(left), tuning.PROBE_OPFS_AT_A_TIME):
            if failures := (yield from self.solve(left[first : first + tuning.PROBE_OPFS_AT_A_TIME], mw)):
                return failures
        return []

    def test_again(self, state: State, mw: float) -> Solving[list[Failure]]:
        """In a state that failed at another size."""
        return self.solve([state], mw)

    def solve(self, states: Sequence[State], mw: float) -> Solving[list[Failure]]:
        trials = [Trial(self.bus, mw, state) for state in states]
        return self.probe.failures(trials, (yield trials))

    def uncleared(self, part: Part, mw: float) -> Solving[Sequence[State]]:
        intact, states = part[0], list(part[1])
        if self._screen is None or len(states) == 1:
            return states
        trial = Trial(self.bus, mw, intact)
        if self._start is None or self._start[0] != trial:
            solved = yield [trial]
            if not solved.feasible[0]:
                return [intact, *states] if intact not in states else states
            before = self.probe.snapshots([intact], self.bus, mw)
            self._start = trial, self._screen.starting_point(before, solved, NO_SHEDDING)
        flows = self._screen.clear(self.probe.snapshots(states, self.bus, mw), self._start[1], NO_SHEDDING)
        return [states[row] for row in np.flatnonzero(~flows.feasible).tolist()]


class Preventive:
    """A dispatch is chosen against the outages that have failed so far, and an ordinary power flow tests all."""

    def __init__(self, probe: Probe, bus: int, critical: Sequence[State]) -> None:
        self.probe, self.bus = probe, bus
        self.critical: dict[State, list[State]] = defaultdict(list)  # by the state before them
        for state in critical:
            self.critical[state.parent or state].append(state)
        self._failed_from = State()
        self._latest: tuple[tuple[State, float, int], Solutions, list[Failure]] | None = None

    def test(self, part: Part, mw: float) -> Solving[list[Failure]]:
        """`part` must include all the outages from its state, since one dispatch has to serve them all."""
        from tep_pymoo.opf.preventive import ordinary_outcomes

        (parent, outages), probe = part, self.probe
        before = probe.snapshots([parent], self.bus, mw)
        while True:
            dispatch, failures = yield from self._dispatch(parent, mw)
            if failures:
                return failures
            critical = set(self.critical[parent])
            others = [state for state in outages if state not in critical]
            for first in range(0, len(others), tuning.PROBE_OUTAGES_AT_A_TIME):
                states = others[first : first + tuning.PROBE_OUTAGES_AT_A_TIME]
                after = probe.snapshots(states, self.bus, mw)
                flows = ordinary_outcomes(probe.engine, before, dispatch, after, NO_SHEDDING)
                if not flows.feasible.all():
                    violation = probe.engine.violation_mw(flows, NO_SHEDDING)
                    count = min(np.sum(~flows.feasible), tuning.JOINING_AT_ONCE)
                    worst = np.argsort(-violation, kind="stable")[:count]
                    self.critical[parent] += [states[row] for row in worst]
                    break
            else:
                return []

    def test_again(self, state: State, mw: float) -> Solving[list[Failure]]:
        return (yield from self._dispatch(self._failed_from, mw))[1]

    def _dispatch(self, parent: State, mw: float) -> Solving[tuple[Solutions, list[Failure]]]:
        from tep_pymoo.opf.preventive import secure_dispatch

        probe, critical = self.probe, self.critical[parent]
        if self._latest and self._latest[0] == (parent, mw, len(critical)):
            return self._latest[1:]
        dispatch = yield (trials := [Trial(self.bus, mw, parent)])
        failures = probe.failures(trials, dispatch)
        if critical and not failures:
            before, after = (probe.snapshots(states, self.bus, mw) for states in ([parent], critical))
            before = spare_set_points(probe.engine, before, dispatch, NO_SHEDDING)
            dispatch, flows = secure_dispatch(probe.engine, before, dispatch, after, NO_SHEDDING)
            if not flows.feasible.all():
                failures = [probe.failure(self.bus, mw, critical, flows)]
        if failures:
            self._failed_from = parent
        else:
            self._latest = (parent, mw, len(critical)), dispatch, failures
        return dispatch, failures
