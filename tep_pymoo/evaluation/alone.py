"""The best plan for each future alone, from which its regret is counted."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from tep_pymoo import registry, tuning
from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.assessment import assess
from tep_pymoo.evaluation.run import SearchRun
from tep_pymoo.evaluation.stopping import Deadline, Stopped
from tep_pymoo.evaluation.store import Store
from tep_pymoo.evaluation.unfixable import unfixable_outages
from tep_pymoo.objectives.base import Outcome
from tep_pymoo.study import BestAlone, Study

ALGORITHM = "cover"  # whichever one plans for all the futures, so that regrets can be compared


class _Shared:
    """The journal of one future's search. It finds outcomes in the store of all the futures, and puts them there."""

    def __init__(self, store: Store, study: Study, place: int) -> None:
        self._store, self._study, self._alone = store, study, study.alone[place]
        self._label = f"future {place}:".encode()
        self.variables = np.flatnonzero(study.investments.stands_in(study.futures[place].stages[-1]))

    def recall(self, x: Integers, state: int, context: bytes) -> Outcome | None:
        if state < 0 or context:  # a sweep, or a shared dispatch, goes by this future's own numbers
            return self._store.journal.recall(x, state, self._label + context) if self._store.journal else None
        outcome = self._store.recall(self._widened(x), self._study.states.index(self._alone.states[state]))
        if outcome is None or outcome.gains is None:
            return outcome
        return outcome._replace(gains=outcome.gains[self.variables])

    def record(self, x: Integers, state: int, context: bytes, outcome: Outcome) -> None:
        if state >= 0 and not context:
            outcome = outcome if outcome.gains is None else outcome._replace(gains=self._widened(outcome.gains))
            self._store.record(self._widened(x), self._study.states.index(self._alone.states[state]), b"", outcome)
        elif self._store.journal:
            self._store.journal.record(x, state, self._label + context, outcome)

    def _widened(self, values: Any) -> Any:
        wide = np.zeros(len(self._study.investments), dtype=values.dtype)
        wide[self.variables] = values
        return wide


def search_alone(
    study: Study, pose: Callable[[Study], Any], store: Store, seed: int, seconds: float, start: Integers | None
) -> list[BestAlone]:
    """Work that is stopped gives the best so far.

    Args:
        pose: makes the `TEPProblem` of a study.
        seconds: for all the searches together.
        start: a feasible plan for all the futures.
    """
    found, deadline = list[BestAlone](), Deadline(seconds)
    for place, alone in enumerate(study.alone):
        problem, shared = pose(alone), _Shared(store, study, place)
        evaluator = problem.evaluator
        if len(alone.case.buses) > tuning.MOST_BUSES_TO_FALL_BACK:
            evaluator = evaluator.without_fallback()
        problem.run = SearchRun(evaluator, problem.tally, problem.cache_size, unfixable_outages(alone), shared)
        share, is_finished = Deadline(deadline.seconds_left / (len(study.alone) - place)), False
        with suppress(Stopped), problem.clock.polling(share.check):
            _search(problem, seed, None if start is None else start[shared.variables], len(study.alone))
            is_finished = True
        found.append(_best(problem, is_finished))
    return found


def _search(problem: Any, seed: int, start: Integers | None, futures: int) -> None:
    if not problem.n_var:
        problem.judge([problem.xl])
        return
    search = registry.choose(registry.ALGORITHMS, ALGORITHM).instance
    search.sampling = search.sampling if start is None else start[None]
    search.setup(problem, seed=seed)
    while search.has_next():
        search.next()
        # The futures share the patience of one search, since each has fewer decisions than all together.
        patience = search.generations_to_wait()
        search.patience = patience and np.clip(patience // futures, *tuning.PATIENCE_ALONE)


def _best(problem: Any, is_finished: bool) -> BestAlone:
    best, economic, solves = problem.tally.best, problem.study.economic, problem.tally.opf_solves
    if not (best and best.feasible):
        return BestAlone(math.inf, float(problem.cost_floor(problem.xl)), solves, is_finished)
    if len(problem.run.critical.ignored):  # it is feasible only without the contingencies that were given up
        return BestAlone(math.inf, best.cost, solves, is_finished)
    cost = best.cost
    if economic and economic.is_reduced:
        whole_year = assess(problem.evaluator, best.x, best, problem.run.sweep_of(best.x))
        cost = whole_year.cost if whole_year.feasible else cost
        is_finished &= whole_year.stopped_by is None
    return BestAlone(cost, best.cost, solves, is_finished)
