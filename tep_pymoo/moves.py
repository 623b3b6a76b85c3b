"""The steps that ISAs and searches are made of."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.evaluation.verdict import Verdict, is_better
from tep_pymoo.network.states import State
from tep_pymoo.problem import TEPProblem

TRIED_TOGETHER = 2  # a constant, so that the result does not depend on the cores
FRUITLESS_ADDITIONS = 10  # more than one, since a route through a new bus needs several circuits before it helps
FRUITLESS_AT_A_PRICE = 4  # the worst state sets the price, and that may be the loss of the new circuit
BUNDLE_SIZES = (6, 24, 96)
PROMISING_SAVING = 0.5  # of a circuit's cost; the multipliers seldom promise less than a circuit saves


class Guide:
    """What a search may lend to `repair` and `prune`."""

    def learn(self, verdict: Verdict) -> None:
        """Called with each verdict."""

    def needed(self, x: Integers) -> Flags:
        """The variables that are not worth trying the plan without."""
        return np.zeros(len(x), dtype=bool)


NO_GUIDE = Guide()


class Progress:
    """Tells a method that adds circuits when to stop, and remembers its best plan."""

    def __init__(self, start: Verdict, patience: int = FRUITLESS_ADDITIONS) -> None:
        self.best, self._latest, self._fruitless, self._patience = start, start, 0, patience

    def note(self, verdict: Verdict) -> None:
        best, self._latest = self.best, verdict
        moved_on = not verdict.shows_all_violation and not best.feasible and verdict.state != best.state
        if moved_on or is_better(verdict, best):
            self.best, self._fruitless = verdict, 0
        else:
            self._fruitless += 1

    @property
    def goes_on(self) -> bool:
        """Until the plan is feasible; and where shedding or compensation has a price, while the cost could fall."""
        if self.best.feasible:
            floor = min(self.best.operating_cost, 0.0) * 2  # generation can earn money, where loads bid
            left_to_gain = _to_gain(self._latest) > 0 and self._latest.investment + floor < self.best.expected_cost
            return left_to_gain and self._fruitless < FRUITLESS_AT_A_PRICE
        return self._fruitless < self._patience


def per_cost(problem: TEPProblem, benefit: Floats) -> Floats:
    """Benefit/cost ratios for the first variables or for all, where a free circuit counts as very cheap."""
    cost = problem.step_cost
    return benefit / np.maximum(cost[: len(benefit)], 1e-9 * (cost.max() or 1.0))


def repair(
    problem: TEPProblem,
    x: ArrayLike,
    *,
    random_state: np.random.Generator | None = None,
    noise: float = 0.0,
    barred: Collection[int] = (),
    budget: float = np.inf,
    provisional: bool = False,
    guide: Guide = NO_GUIDE,
) -> Verdict:
    """Add circuits, ranked by the OPF's multipliers, until the plan is feasible. It may fail, so look at the verdict.

    Args:
        noise: the spread of the log-normal factors on the ranks, drawn from `random_state`.
        barred: variables to leave as they are.
        budget: the most that the investment may come to.
        provisional: in a large study, stop once the plan is feasible in the critical states.
    """
    allowed = np.ones(problem.n_var, dtype=bool)
    allowed[list(barred)] = False
    stuck_at: set[bytes] = set()
    while True:
        best = _add_while_it_helps(problem, np.asarray(x), random_state, noise, allowed, budget, guide)
        if best.feasible:
            if provisional or not best.provisional or (best := problem.judge([best.x], quick=True)[0]).feasible:
                return best
            x = best.x
        elif budget < np.inf or not allowed.all():
            return best
        else:
            further = None if best.key in stuck_at else _with_a_bundle(problem, best)  # rivals can lead back here
            stuck_at.add(best.key)
            if further is None and not problem.give_up(best.state):
                return best
            x = best.x if further is None else further


def _add_while_it_helps(
    problem: TEPProblem,
    x: ArrayLike,
    random: np.random.Generator | None,
    noise: float,
    allowed: Flags,
    budget: float,
    guide: Guide,
) -> Verdict:
    current = _judge(problem, [np.asarray(x)], (), guide)[0]
    progress = Progress(current)
    while progress.goes_on:
        plan = current.x
        is_open = problem.can_add(plan, None if current.feasible else current.state) & allowed
        is_open &= current.investment + problem.step_cost <= budget
        if current.feasible and current.operating_cost:
            is_open &= current.gains > PROMISING_SAVING * problem.step_cost
        # No circuit can gain more than there is to gain.
        ranks = per_cost(problem, np.minimum(current.gains, _to_gain(current)).astype(float))
        if random is not None and noise:
            ranks *= random.lognormal(sigma=noise, size=len(ranks))
        rows = np.flatnonzero(is_open)
        rows = rows[np.argsort(-ranks[rows], kind="stable")[:TRIED_TOGETHER]]
        if not current.feasible and current.state.outage:
            twins = np.setdiff1d(np.flatnonzero(is_open & problem.twins(current.state)), rows)
            rows = np.append(rows, twins[np.argsort(problem.step_cost[twins], kind="stable")[:1]])
        if not len(rows):
            break
        hints = [current.state] * len(rows)
        trials = _judge(problem, problem.neighbours(plan, rows, 1), hints, guide)
        current = max(trials, key=partial(_merit, current))
        progress.note(current)
        allowed = allowed & (current.x >= plan)  # or two rivals could displace each other for ever
    return progress.best


def _with_a_bundle(problem: TEPProblem, failed: Verdict) -> Integers | None:
    """Where one unit at a time gets nowhere: the plan with a few more at once that make its failing state feasible."""

    def with_more(bundle: Integers) -> Integers:
        x = np.minimum(failed.x + np.bincount(bundle, minlength=problem.n_var), problem.xu.astype(np.int64))
        return problem.within_rules(x[None])[0]

    def fixes(bundle: Integers) -> bool:
        return len(bundle) > 0 and problem.test(with_more(bundle), [failed.state])[0].feasible

    bundle = next(filter(fixes, _bundles(problem, failed)), None)
    if bundle is None:
        return None
    size = len(bundle)
    while size > 1:  # drop halves, quarters and so on, the least promising first
        size = (size + 1) // 2
        for end in range(len(bundle), 0, -size):
            if fixes(rest := np.delete(bundle, slice(max(end - size, 0), end))):
                bundle = rest
    return with_more(bundle)


def _bundles(problem: TEPProblem, failed: Verdict) -> Iterator[Integers]:
    """Variables to raise together: those beside the loss, the most promising, and those with most effect."""
    is_open = np.flatnonzero(problem.can_add(failed.x, failed.state))
    by_gain = is_open[np.argsort(-failed.gains[is_open], kind="stable")]
    by_effect = is_open[np.argsort(-np.abs(failed.gains[is_open]), kind="stable")]
    yield is_open[problem.twins(failed.state)[is_open]]
    for size in BUNDLE_SIZES:
        yield by_gain[:size][failed.gains[by_gain[:size]] > 0]
        yield by_effect[:size]
    yield np.repeat(by_effect[: BUNDLE_SIZES[1]], 2)


def prune(
    problem: TEPProblem,
    x: ArrayLike,
    order: Iterable[int] | None = None,
    *,
    needed_in: dict[int, State] | None = None,
    provisional: bool = False,
    guide: Guide = NO_GUIDE,
) -> Verdict:
    """Remove each circuit that a feasible plan is better without: row by row in `order`, or the most expensive first.

    In a staged plan, what cannot go is put off for as long as that pays.

    Args:
        needed_in: learns which state fails without each row. Passed again, it saves looking for that state.
        provisional: in a large study, test only the critical states.
    """
    needed_in = {} if needed_in is None else needed_in
    rows = np.argsort(-problem.step_cost, kind="stable") if order is None else np.fromiter(order, int)
    while True:
        pruned = _remove_while_it_helps(problem, np.asarray(x), rows, needed_in, guide)
        if provisional or not pruned.provisional:
            return pruned
        # A failure joins the critical states, and the pruning starts again.
        if (swept := problem.judge([pruned.x], quick=True)[0]).feasible:
            return swept


def _remove_while_it_helps(
    problem: TEPProblem, x: ArrayLike, order: Integers, needed_in: dict[int, State], guide: Guide
) -> Verdict:
    current = _judge(problem, [np.asarray(x)], (), guide)[0]
    waiting = order[(current.x > problem.xl)[order]].tolist() if current.feasible else []
    needed = guide.needed(current.x)
    while waiting := [row for row in waiting if not needed[row]]:
        rows = waiting[:TRIED_TOGETHER]
        hints = [needed_in.get(row) for row in rows]
        trials = _judge(problem, problem.neighbours(current.x, rows, -1), hints, guide)
        for row, trial in zip(rows, trials, strict=True):
            if not _is_a_saving(trial, current):
                needed_in[row] = trial.state
                if (later := _put_off(problem, current, row, trial, guide)) is None:
                    waiting.remove(row)
                    continue
                trial = later
                waiting += [other for other in np.flatnonzero(trial.x > current.x).tolist() if other not in waiting]
            current, needed = trial, guide.needed(trial.x)
            waiting = [
                other for other, stands in zip(waiting, (current.x > problem.xl)[waiting], strict=True) if stands
            ]
            break  # the other trials started from a plan that no longer stands
    return current


def _put_off(problem: TEPProblem, current: Verdict, row: int, without: Verdict, guide: Guide) -> Verdict | None:
    """The plan with one unit built a stage later, if that is no more expensive."""
    if (later := problem.postponed(current.x, row)) is None:
        return None
    trial = _judge(problem, [later], [without.state], guide)[0]
    return trial if _is_a_saving(trial, current) else None


def _judge(problem: TEPProblem, plans: ArrayLike, hints: Sequence[State | None], guide: Guide) -> list[Verdict]:
    verdicts = problem.judge(plans, quick=True, first=hints, provisional=True)
    for verdict in verdicts:
        guide.learn(verdict)
    return verdicts


def _is_a_saving(trial: Verdict, current: Verdict) -> bool:
    return trial.feasible and trial.cost <= current.cost and trial.key != current.key


def _to_gain(verdict: Verdict) -> float:
    return verdict.violation_mw or abs(verdict.expected_cost - verdict.investment)


def _merit(current: Verdict, trial: Verdict) -> tuple[bool, float]:
    """What a trial gains for its price. One that is feasible comes first."""
    if trial.feasible:
        return True, -trial.cost
    # Where a test ends at its first failure, one in another state means that the earlier one is fixed.
    is_fixed = not (trial.shows_all_violation and current.shows_all_violation) and trial.state != current.state
    removed = current.violation_mw - (0.0 if is_fixed else trial.violation_mw)
    return False, removed / max(trial.investment - current.investment, np.finfo(float).eps)
