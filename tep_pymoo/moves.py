"""The steps that ISAs and searches are made of. They use nothing that a plugin cannot."""

from collections.abc import Collection, Iterable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.evaluation.verdict import Verdict
from tep_pymoo.network.states import State
from tep_pymoo.problem import TEPProblem

TRIED_TOGETHER = 2  # a constant, so that the result does not depend on the cores
FRUITLESS_ADDITIONS = 10  # more than one, since a route through a new bus needs several circuits before it helps
FRUITLESS_AT_A_PRICE = 4  # the worst state sets the price, and that may be the loss of the new circuit
REAL_PROGRESS = 1e-4  # relative; the solvers' violations are not more accurate


class Progress:
    """Tells a method that adds circuits when to stop, and remembers its best plan."""

    def __init__(self, start: Verdict, patience: int = FRUITLESS_ADDITIONS) -> None:
        self.best, self._latest, self._fruitless, self._patience = start, start, 0, patience

    def note(self, verdict: Verdict) -> None:
        best, self._latest = self.best, verdict
        moved_on = not verdict.complete and not best.feasible and verdict.state != best.state
        if moved_on or is_better(verdict, best):
            self.best, self._fruitless = verdict, 0
        else:
            self._fruitless += 1

    @property
    def goes_on(self) -> bool:
        """Until the plan is feasible; and where shedding or compensation has a price, while the cost could fall."""
        if self.best.feasible:
            left_to_gain = _to_gain(self._latest) > 0 and self._latest.investment < self.best.cost
            return left_to_gain and self._fruitless < FRUITLESS_AT_A_PRICE
        return self._fruitless < self._patience


def is_better(new: Verdict, old: Verdict) -> bool:
    """By more than the solvers' noise."""
    if new.feasible or old.feasible:
        return new.feasible and (not old.feasible or new.cost < old.cost * (1 - 1e-9))
    return new.violation_mw < old.violation_mw * (1 - REAL_PROGRESS)


def one_step_from(x: Integers, rows: ArrayLike, change: int) -> Integers:
    """A copy of the plan for each of `rows`, changed on that row."""
    plans = np.tile(x, (np.size(rows), 1))
    plans[np.arange(len(plans)), np.asarray(rows)] += change
    return plans


def per_cost(problem: TEPProblem, benefit: Floats) -> Floats:
    """Benefit/cost ratios, where a free circuit counts as very cheap."""
    cost = problem.case.candidates.cost
    return benefit / np.maximum(cost, 1e-9 * (cost.max() or 1.0))


def repair(
    problem: TEPProblem,
    x: ArrayLike,
    *,
    random_state: np.random.Generator | None = None,
    noise: float = 0.0,
    barred: Collection[int] = (),
    budget: float = np.inf,
) -> Verdict:
    """Add circuits, ranked by the OPF's multipliers, until the plan is feasible. It may fail, so look at the verdict.

    Args:
        noise: the spread of the log-normal factors on the ranks, drawn from `random_state`.
        barred: rows to leave as they are.
        budget: the most that the investment may come to.
    """
    current = problem.judge([np.asarray(x)], quick=True)[0]
    progress = Progress(current)
    while progress.goes_on:
        plan = current.x
        is_open = (plan < problem.xu) & (current.investment + problem.case.candidates.cost <= budget)
        is_open[list(barred)] = False
        # No circuit can gain more than there is to gain.
        ranks = per_cost(problem, np.minimum(current.gains, _to_gain(current)).astype(float))
        if random_state is not None and noise:
            ranks *= random_state.lognormal(sigma=noise, size=len(ranks))
        rows = np.flatnonzero(is_open)
        rows = rows[np.argsort(-ranks[rows], kind="stable")[:TRIED_TOGETHER]]
        if not len(rows):
            break
        trials = problem.judge(one_step_from(plan, rows, 1), quick=True, first=[current.state] * len(rows))
        current = max(trials, key=partial(_merit, current))
        progress.note(current)
    return progress.best


def prune(
    problem: TEPProblem, x: ArrayLike, order: Iterable[int] | None = None, *, needed_in: dict[int, State] | None = None
) -> Verdict:
    """Remove each circuit that a feasible plan is better without: row by row in `order`, or the dearest first.

    `needed_in` learns which state fails without each row. Passed again, it saves looking for that state.
    """
    needed_in = {} if needed_in is None else needed_in
    current = problem.judge([np.asarray(x)], quick=True)[0]
    order = np.argsort(-problem.case.candidates.cost, kind="stable") if order is None else np.fromiter(order, int)
    waiting = order[(current.x > problem.xl)[order]].tolist() if current.feasible else []
    while waiting:
        rows = waiting[:TRIED_TOGETHER]
        trials = problem.judge(
            one_step_from(current.x, rows, -1), quick=True, first=[needed_in.get(row) for row in rows]
        )
        for row, trial in zip(rows, trials, strict=True):
            if trial.feasible and trial.cost <= current.cost:
                current = trial
                if current.x[row] == problem.xl[row]:
                    waiting.remove(row)
                break  # the other trials started from a plan that no longer stands
            waiting.remove(row)
            needed_in[row] = trial.state
    return current


def _to_gain(verdict: Verdict) -> float:
    return verdict.violation_mw or verdict.cost - verdict.investment


def _merit(current: Verdict, trial: Verdict) -> tuple[bool, float]:
    """What a trial gains for its price. One that is feasible comes first."""
    if trial.feasible:
        return True, -trial.cost
    mended = not (trial.complete and current.complete) and trial.state != current.state
    gained = current.violation_mw - (0.0 if mended else trial.violation_mw)
    return False, gained / max(trial.investment - current.investment, np.finfo(float).eps)
