"""Solving plans in states. An evaluator has no history: a caller's `Store` holds all that earlier plans left behind."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.outcomes import Batch, Margins
from tep_pymoo.evaluation.search_log import SearchLog
from tep_pymoo.evaluation.stopping import Clock
from tep_pymoo.evaluation.store import Point, Store
from tep_pymoo.evaluation.sweep import Sweep
from tep_pymoo.evaluation.unfixable import is_unbalanced
from tep_pymoo.objectives.base import Outcome
from tep_pymoo.opf.engine import Engine
from tep_pymoo.opf.solutions import Solutions
from tep_pymoo.study import Study


class Part(NamedTuple):
    """States to sweep under one plan: intact ones, or outages from one state. It can go to another process."""

    x: Integers
    numbers: list[int]
    starts: dict[int, Point]
    falls_back: bool
    is_rough: bool


class Swept(NamedTuple):
    outcomes: list[Outcome]
    margins: list[Margins] | None  # None for outcomes from a checkpoint
    points: dict[int, Point]  # worth starting from another time
    dispatches: dict[int, Solutions]


class Tested(NamedTuple):
    """A plan's outcome in a state, and its whole solution if that was solved just now."""

    outcome: Outcome
    solution: tuple[Batch, int] | None = None


# Runs parts elsewhere, and gives their results in order.
Spread = Callable[[Iterator[Part]], Generator[Swept, None, None]]


class Evaluator(ABC):
    """States go by their numbers. Hold `lock` while using it, as the solvers have one set of workspaces."""

    shares_dispatch = False  # between the outages from one state

    def __init__(self, study: Study, engine: Engine, clock: Clock) -> None:
        self.study, self.engine, self.clock, self.lock = study, engine, clock, engine.lock
        self.spread: Spread | None = None

    def with_workers(self, spread: Spread) -> Self:
        other = copy(self)
        other.spread = spread
        return other

    def without_fallback(self) -> Self:
        other = copy(self)
        other.engine = self.engine.without_fallback()
        return other

    def with_accuracy(self, rough: bool) -> Self:
        other = copy(self)
        other.engine = self.engine.with_accuracy(rough)
        return other

    def warm_up(self) -> None:
        """Compile what the study needs now, so that no clock counts it."""
        self.engine.warm_up()
        if self.study.security:
            is_unbalanced(self.study, self.study.investments.lower, self.study.states[0])

    def sweep(
        self,
        sweep: Sweep,
        numbers: Integers,
        store: Store | None = None,
        log: SearchLog | None = None,
        enough: int | None = None,
    ) -> bool:
        """Test the plan in those of these states that `sweep` lacks. Say whether it ended before `enough` had failed.

        With no `store`, the result depends on the plan and the states alone. A pair of outages is left out where the
        plan fails in one of them by itself.
        """
        states, store = self.study.states, store or Store(caches=False)
        numbers = self.study.possible(sweep.x, numbers)
        is_pair, most = states.is_pair(numbers), len(sweep.failed) + (enough or len(states) + 1)
        if not self._sweep_parts(sweep, numbers[~is_pair], store, log, most):
            return False
        pairs = numbers[is_pair]
        return self._sweep_parts(sweep, pairs[~states.is_after(pairs, sweep.failed)], store, log, most)

    @abstractmethod
    def test(self, plans: Integers, numbers: list[int], store: Store, together: Sequence[int] = ()) -> Iterator[Tested]:
        """Each plan in the state of the same place. A shared dispatch must serve the states `together` too."""

    @abstractmethod
    def sweep_part(self, part: Part) -> Swept:
        """The result depends on the part alone."""

    @abstractmethod
    def in_detail(self, sweep: Sweep, numbers: list[int], exact: bool = True) -> list[Batch]:
        """Whole solutions of the sweep's plan, to show or to confirm."""

    @abstractmethod
    def _split(self, numbers: Integers, sweep: Sweep) -> list[Integers]:
        """The parts that are still to be swept."""

    def _sweep_parts(self, sweep: Sweep, numbers: Integers, store: Store, log: SearchLog | None, most: int) -> bool:
        waiting = self._split(numbers, sweep) if len(numbers) else []
        total, done, failures = sum(map(len, waiting)), 0, len(sweep.failed)
        with self.clock.counting(total), closing(self._results(sweep.x, waiting, store)) as results:
            for part, swept in results:
                self._note(sweep, part, swept, store)
                for outcome in swept.outcomes:
                    if log and outcome.solves:
                        log.count(outcome)
                done += len(part)
                failures += sum(outcome.violation_mw > 0 for outcome in swept.outcomes)
                self.clock.progress = done, total
                if failures >= most:
                    break
                if done < total:
                    self.clock.check()
        return done == total

    def _results(
        self, x: Integers, waiting: list[Integers], store: Store
    ) -> Generator[tuple[list[int], Swept], None, None]:
        while waiting and (recalled := store.recall_swept(x, waiting[0].tolist())):
            yield waiting.pop(0).tolist(), Swept(recalled, None, {}, {})
        parts = (
            Part(
                x,
                part,
                {number: store.points[number] for number in part if number in store.points},
                self.engine.falls_back,
                self.engine.is_rough,
            )
            for part in (numbers.tolist() for numbers in waiting)
        )
        results = self.spread(parts) if self.spread and waiting[1:] else (self.sweep_part(part) for part in parts)
        with closing(results):
            for numbers, swept in zip(waiting, results, strict=True):
                store.record_swept(x, numbers.tolist(), swept.outcomes)
                yield numbers.tolist(), swept

    def _note(self, sweep: Sweep, numbers: list[int], swept: Swept, store: Store) -> None:
        store.keep_points(swept.points)
        sweep.add(numbers, swept.outcomes, swept.margins)
        sweep.has_rough_failures |= self.engine.is_rough
        sweep.dispatches |= swept.dispatches
        for number, outcome in zip(numbers, swept.outcomes, strict=True):
            if outcome.violation_mw and not self.shares_dispatch:
                built = self.study.built_in(sweep.x, self.study.states[number])
                store.cache(built, number, b"", outcome)
                if (earlier := store.cached(built, number)) and not earlier.violation_mw:
                    sweep.add([number], [earlier])  # a checked point stands, though no solver finds it again
                    sweep.margins.is_known[number] = False


def runs_of(numbers: Integers, labels: Integers) -> list[Integers]:
    """The numbers, cut wherever the label changes."""
    return np.split(numbers, np.flatnonzero(np.diff(labels)) + 1)
