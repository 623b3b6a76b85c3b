"""Covering under preventive security. A preventive plan is also a corrective one, which is far cheaper to test."""

from collections.abc import Sequence

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Integers
from tep_pymoo.cover.covering import FOR_WANT_OF_REDISPATCH, WHEN_INTACT, Covering, Failures, Result
from tep_pymoo.cover.walk import Walk
from tep_pymoo.evaluation.verdict import StateResult, Verdict
from tep_pymoo.moves import repair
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
        return self._cover(self._in_one_dispatch(start.x), start.x)

    def test(self, plans: Sequence[Integers], at_risk: Sequence[list[State]]) -> list[Result]:
        found = self._corrective.first_failures(plans, at_risk)
        for at, x in enumerate(plans):
            if at not in found and (results := self._in_one_dispatch(x).results):
                found[at] = results[0]
            elif at not in found:
                self.cuts.learn(verdict := self._judge(x))
                found[at] = verdict
        return [found[at] for at in range(len(plans))]

    def failures(self, x: Integers, suspects: list[State]) -> Failures:
        found = self._corrective.first_failures([x], [[state.intact for state in suspects[:1]]])
        return Failures(x, list(found.values()), WHEN_INTACT) if found else self._in_one_dispatch(x)

    def _in_one_dispatch(self, x: Integers) -> Failures:
        results = self._failing(x, self._failed)
        if not results and (swept := self.problem.failures(x)):
            # The sweep's dispatch was not chosen against all its failures, so they give no cut as they are.
            new = [result.state for result in swept if result.state not in self._failed][: tuning.BINDING_AT_ONCE]
            self._failed |= dict.fromkeys([*(state.intact for state in new), *new])
            results = self._failing(x, self._failed) or swept[:1]
        if results:  # one outage's violation can shift to another, so it is their sum that gives a cut
            worst = max(results, key=lambda result: result.violation_mw)
            violation, gains = sum(one.violation_mw for one in results), np.sum([one.gains for one in results], axis=0)
            self.cuts.learn_failure(x, StateResult(worst.state, violation, gains))
        return Failures(x, results, FOR_WANT_OF_REDISPATCH)

    def _afresh(self, failures: Failures, least: Integers, kept: Integers) -> tuple[int, Integers]:
        return tuning.PREVENTIVE_ROUNDS, kept

    def _repaired(self, *starts: Integers) -> Verdict:
        for x in starts:
            if (verdict := repair(self.problem, x)).feasible:
                break
        return verdict
