"""A plan for all the failing states at once: cover their cuts, test the cover, and go round again."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.cover.cuts import Cuts
from tep_pymoo.evaluation.verdict import StateResult, Verdict
from tep_pymoo.moves import prune, repair
from tep_pymoo.network.states import State
from tep_pymoo.problem import TEPProblem

ROUNDS_OF_TAKING_BACK, CUTS_FOR_TAKING_BACK = 14, 60
FRUITLESS_ROUNDS = 4
FAILURES_IN_A_SWEEP = 64
STATES_AT_RISK = 3

Failure = Verdict | StateResult


class Covering:
    """The cuts of one run, and the tests that add to them."""

    def __init__(self, problem: TEPProblem) -> None:
        self.problem, self.cuts = problem, Cuts(problem)
        # A preventive plan must also be a corrective one, which is far cheaper to test.
        self._corrective = problem.corrective()
        self._failed: dict[State, None] = {}

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # or the cuts would fill every entry of pymoo's history

    def first_plan(self) -> Verdict:
        """Feasible in every state and pruned, unless none was found."""
        x = self.problem.xl.astype(np.int64)
        for problem in dict.fromkeys([self._corrective, self.problem]):
            verdict = self._cover(problem, x, [], takes_all_back=True)
            while verdict.provisional and (swept := self._sweep(problem, verdict, takes_all_back=True)) is not verdict:
                verdict = swept
            x = verdict.x
        return verdict

    def sweep(self, verdict: Verdict) -> Verdict:
        """A provisional plan's verdict in every state. Where it fails, a provisional plan that fixes that."""
        return self._sweep(self.problem, verdict, takes_all_back=False)

    def test(self, plans: Sequence[Integers], at_risk: Sequence[list[State]]) -> list[Failure]:
        """Each plan's first failure, or else its verdict in the critical states. Each one is learnt from."""
        corrective, found = self._corrective, dict[int, Failure]()
        for place in range(STATES_AT_RISK):
            if asked := [at for at, states in enumerate(at_risk) if at not in found and len(states) > place]:
                results = corrective.test([plans[at] for at in asked], [at_risk[at][place] for at in asked])
                found |= {at: result for at, result in zip(asked, results, strict=True) if not result.feasible}
        for at, states in enumerate(at_risk):
            if at not in found and (failures := _failing(corrective, plans[at], states[STATES_AT_RISK:])):
                found[at] = failures[0]
        for problem in dict.fromkeys([corrective, self.problem]):
            if asked := [at for at in range(len(plans)) if at not in found or found[at].feasible]:
                verdicts = problem.judge([plans[at] for at in asked], quick=True, provisional=True)
                found |= dict(zip(asked, verdicts, strict=True))
        for at, result in found.items():
            if isinstance(result, Verdict):
                self.cuts.learn(result)
            else:
                self.cuts.learn_failure(plans[at], result)
        return [found[at] for at in range(len(plans))]

    def _sweep(self, problem: TEPProblem, verdict: Verdict, takes_all_back: bool) -> Verdict:
        failures = _failing(self._corrective, verdict.x, list(self._failed))
        if not (failures := failures or problem.failures(verdict.x, FAILURES_IN_A_SWEEP)):
            swept = _judge(problem, verdict.x)
            return verdict if swept.provisional else swept
        return self._cover(problem, verdict.x, failures, takes_all_back)

    def _cover(self, problem: TEPProblem, x: Integers, failures: Sequence[Failure], takes_all_back: bool) -> Verdict:
        """From `x`, a pruned plan that is feasible in the critical states and those of `failures`."""
        cuts, decisions, is_corrective = self.cuts, self.cuts.decisions, problem is self._corrective
        kept = decisions.units_of(x) * (not (takes_all_back and is_corrective))
        start, rounds, learnt, fruitless, least = x, 0, 0, 0, np.inf
        failures = failures or self._failures(problem, x, [])
        while failures:
            violation, units = sum(failure.violation_mw for failure in failures), decisions.units_of(x)
            for failure in failures:
                cuts.learn_failure(x, failure)
            rounds, learnt = rounds + 1, learnt + len(failures)
            if rounds > ROUNDS_OF_TAKING_BACK and (learnt > CUTS_FOR_TAKING_BACK or not is_corrective):
                kept = units * (decisions.of_variables(np.sum([one.gains for one in failures], axis=0)) >= 0)
                fruitless, least = 0 if violation < 0.9 * least else fruitless + 1, min(least, violation)
            cover = cuts.cheapest_cover(units, kept) if fruitless < FRUITLESS_ROUNDS else None
            if cover is None:
                return self._repaired(problem, x, start)
            failed = [failure.state for failure in failures]
            self._failed |= dict.fromkeys(failed if is_corrective else ())
            x = decisions.plan_of(cover)
            failures = self._failures(problem, x, [*failed, *cuts.states_at_risk(units, cover)])
        return prune(problem, x, provisional=True, guide=cuts)

    def _repaired(self, problem: TEPProblem, *starts: Integers) -> Verdict:
        """Where the cuts lead nowhere. What they built may even do harm, so there is more than one start."""
        for x in starts:
            if (verdict := repair(problem, x, provisional=True)).feasible:
                self.cuts.learn(verdict := prune(problem, verdict.x, provisional=True))
                break
        return verdict

    def _failures(self, problem: TEPProblem, x: Integers, suspects: list[State]) -> Sequence[Failure]:
        """The first that are found. Intact states come first: where one fails, so do all its outages, and slowly."""
        passed: set[State] = set()
        groups = [state.intact for state in self._failed], suspects, self._failed
        for group in groups if problem is self._corrective else ():
            states = [state for state in dict.fromkeys(group) if state not in passed]
            if failures := _failing(problem, x, states):
                return failures
            passed.update(states)
        if (verdict := _judge(problem, x)).feasible:
            return []
        if verdict.state.outage and not verdict.coupled:
            return problem.failures(x, FAILURES_IN_A_SWEEP) or [verdict]
        return [verdict]


def _failing(problem: TEPProblem, x: Integers, states: list[State]) -> list[StateResult]:
    return [result for result in problem.test(x, states) if not result.feasible] if states else []


def _judge(problem: TEPProblem, x: Integers) -> Verdict:
    return problem.judge([x], quick=True, provisional=True)[0]
