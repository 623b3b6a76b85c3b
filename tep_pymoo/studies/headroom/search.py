"""The largest probe that one bus can take: maximised in each state that fails, and proved by a sweep of them all."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.network.changes import MOST_IN_LOADS
from tep_pymoo.studies.headroom.probe import Failure, Probe
from tep_pymoo.studies.headroom.security import Corrective, Part, Preventive, Result, Solving

ACCURACY_MW, ACCURACY_SHARE = 1.0, 0.005  # whichever is more
ACCURACY_IN_MEAN_LOADS = 0.05  # in place of 1 MW, on a network so small that this is less
# In accuracies from the estimate: where a trial is meant to fail, and to pass with some room for the power flows.
ABOVE, BELOW = 0.3, 0.02


class Bracket(NamedTuple):
    """A size that is feasible in every state, and a failure within the accuracy above it, unless there is no limit."""

    mw: float
    failure: Failure | None


def largest_size(security: Corrective | Preventive, parts: Sequence[Part]) -> Solving[Bracket]:
    """The plan must be feasible without the probe. The states likeliest to fail should come first."""
    probe = security.probe
    largest = _rounded(probe, MOST_IN_LOADS * probe.network.base_mva * len(probe.network.case.buses))
    first = np.clip(probe.first_size_mw(security.bus, parts[0][0]), probe.network.base_mva, largest)
    bracket, passed, turn = Bracket(_rounded(probe, float(first)), None), 0, 0
    while bracket.mw and passed < len(parts):
        if failures := (yield from security.test(parts[turn % len(parts)], bracket.mw)):
            tightest = min(failures, key=lambda failure: np.nan_to_num(failure.estimate_mw, nan=np.inf))
            bracket, passed = (yield from _maximise(security, tightest)), 0
        elif bracket.failure is None and bracket.mw < largest:
            bracket = Bracket(min(2 * bracket.mw, largest), None)
        else:
            passed, turn = passed + 1, turn + 1
    return bracket


def _maximise(security: Corrective | Preventive, failure: Failure) -> Solving[Bracket]:
    """In one state, by Newton's method from above."""
    probe, feasible_mw = security.probe, 0.0
    for step in count():
        failing_mw, estimate = failure.trial.mw, failure.estimate_mw
        if failing_mw - feasible_mw <= _accuracy(probe, feasible_mw):
            break
        accuracy = _accuracy(probe, max(feasible_mw, estimate))
        is_near = failing_mw - estimate < (0.9 - BELOW) * accuracy
        mw = estimate - BELOW * accuracy if is_near else estimate + ABOVE * accuracy
        if estimate > feasible_mw - accuracy and mw < feasible_mw + ABOVE * accuracy:
            mw = feasible_mw + 0.8 * accuracy
        if step >= tuning.PROBE_NEWTON_STEPS or not feasible_mw < _rounded(probe, mw) < failing_mw:
            mw = (feasible_mw + failing_mw) / 2
        mw = _rounded(probe, mw)
        if failures := (yield from security.test_again(failure.trial.state, mw)):
            failure = failures[0]
        else:
            feasible_mw = mw
    return Bracket(feasible_mw, failure)


def _accuracy(probe: Probe, mw: float) -> float:
    return max(min(ACCURACY_MW, ACCURACY_IN_MEAN_LOADS * probe.network.base_mva), ACCURACY_SHARE * mw)


def _rounded(probe: Probe, mw: float) -> float:
    """Down, so that the figure that is printed is the very one that was proved."""
    digits = 1 - math.floor(math.log10(_accuracy(probe, 0.0)))
    return round(float(np.floor(mw * 10**digits)) / 10**digits, digits)


def side_by_side(probe: Probe, searches: Iterable[Solving[Result]], width: int) -> Iterator[Result]:
    """Run `width` searches at a time, with their OPFs in one batch, and yield each one's result as it ends."""
    waiting = iter(searches)
    answers: dict[Solving[Result], object] = dict.fromkeys(islice(waiting, width))
    while answers:
        asked = {}
        for search, answer in answers.items():
            try:
                asked[search] = search.send(answer)  # type: ignore[arg-type]
            except StopIteration as end:
                yield end.value
        answers, first = dict.fromkeys(islice(waiting, width - len(asked))), 0
        if asked:
            solutions = probe.solve([trial for trials in asked.values() for trial in trials])
            for search, trials in asked.items():
                answers[search], first = solutions.take(first + np.arange(len(trials))), first + len(trials)
