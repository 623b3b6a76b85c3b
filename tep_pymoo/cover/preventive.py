"""Covering under preventive security. A preventive plan is also a corrective one, which is far cheaper to test."""

from collections.abc import Sequence

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Integers
from tep_pymoo.cover.covering import Covering, Result
from tep_pymoo.cover.walk import Walk
from tep_pymoo.evaluation.verdict import StateResult, Verdict
from tep_pymoo.moves import FRUITLESS_ADDITIONS, per_cost, repair
from tep_pymoo.network.states import State
from tep_pymoo.problem import TEPProblem


def covering_for(problem: TEPProblem) -> Covering:
    corrective = problem.corrective()
    return Covering(problem) if corrective is problem else PreventiveCovering(problem, Covering(corrective))


class PreventiveCovering(Covering):
    """A sweep takes little longer than a dispatch, so each plan that passes is swept at once."""

    def __init__(self, problem: TEPProblem, corrective: Covering) -> None:
        super().__init__(problem, corrective.cuts)
        self._corrective = corrective

    def first_plan(self) -> Verdict:
        if (start := self._corrective.first_plan()).feasible:
            walk = Walk(self._corrective, np.random.default_rng(0), start)  # an ISA gives one plan, whatever the seed
            walk.run(tuning.CORRECTIVE_WORK_FOR_A_ROW * len(np.flatnonzero(start.x)))
            start = walk.best
        return self._made_preventive(start.x)

    def test(self, plans: Sequence[Integers], at_risk: Sequence[list[State]]) -> list[Result]:
        found = self._corrective.first_failures(plans, at_risk)
        for at, x in enumerate(plans):
            if at not in found and (results := self._in_one_dispatch(x)):
                found[at] = results[0]
            elif at not in found:
                self.cuts.learn(verdict := self._judge(x))
                found[at] = verdict
        return [found[at] for at in range(len(plans))]

    def _made_preventive(self, x: Integers) -> Verdict:
        """Add the unit that promises most for its price, and keep it if it helps. Covers take far more tests."""
        problem, results = self.problem, self._in_one_dispatch(x)
        is_barred, fruitless = np.zeros(problem.n_var, dtype=bool), 0
        while results:
            total, known = _sum_of(results), len(self._failed)
            merit = per_cost(problem, total.gains.astype(float)) * (problem.can_add(x, total.state) & ~is_barred)
            if merit.max() <= 0 or fruitless == FRUITLESS_ADDITIONS:
                return repair(problem, x)
            larger = problem.neighbours(x, [merit.argmax()], 1)[0]
            found = self._in_one_dispatch(larger)
            if not found or len(self._failed) > known or _sum_of(found).violation_mw < 0.95 * total.violation_mw:
                x, results, fruitless = larger, found, 0
            else:
                is_barred[merit.argmax()], fruitless = True, fruitless + 1
        return self._judge(x)

    def _in_one_dispatch(self, x: Integers) -> list[StateResult]:
        """The failures of the best dispatch against the states that have ever failed. With none, the plan is swept."""
        results = self._failing(x, self._failed)
        if not results and (swept := self.problem.failures(x)):
            # The sweep's dispatch was not chosen against all its failures, so they give no cut as they are.
            new = [result.state for result in swept if result.state not in self._failed][: tuning.BINDING_AT_ONCE]
            self._failed |= dict.fromkeys([*(state.intact for state in new), *new])
            results = self._failing(x, self._failed) or swept[:1]
        if results:
            self.cuts.learn_failure(x, _sum_of(results))
        return results


def _sum_of(results: list[StateResult]) -> StateResult:
    """One outage's violation can shift to another, so only their sum gives a cut."""
    worst = max(results, key=lambda result: result.violation_mw)
    violation, gains = sum(one.violation_mw for one in results), np.sum([one.gains for one in results], axis=0)
    return StateResult(worst.state, violation, gains)
