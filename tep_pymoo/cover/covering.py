"""A plan for all the failing states at once: cover their cuts, test the cover, and go round again."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Integers
from tep_pymoo.cover.cuts import Cuts
from tep_pymoo.evaluation.verdict import StateResult, Verdict
from tep_pymoo.moves import prune, repair
from tep_pymoo.network.states import State
from tep_pymoo.problem import TEPProblem

Result = Verdict | StateResult


class Failures(NamedTuple):
    """Some of a plan's."""

    x: Integers
    results: Sequence[Result]

    def distance(self, share: float = 1.0) -> tuple[bool, float]:
        """From being feasible. Where an intact state fails, its outages were not tested."""
        return not all(result.state.outage for result in self.results), share * sum(
            result.violation_mw for result in self.results
        )


class Covering:
    """The cuts of one run, and the tests that add to them."""

    def __init__(self, problem: TEPProblem, cuts: Cuts | None = None) -> None:
        self.problem, self.cuts = problem, cuts or Cuts(problem)
        self._failed: dict[State, None] = {}  # under any plan

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # or the cuts would fill every entry of pymoo's history

    def first_plan(self) -> Verdict:
        """Feasible in every state, unless none was found."""
        nothing = self.problem.xl.astype(np.int64)
        verdict = self._cover(self._failures(nothing, []), nothing)
        while verdict.provisional and (swept := self.sweep(verdict, nothing)) is not verdict:
            verdict = swept
        return verdict

    def sweep(self, verdict: Verdict, kept: Integers) -> Verdict:
        """A provisional plan's verdict in every state. Where it fails, a provisional plan that fixes that."""
        x = verdict.x
        if results := self._failing(x, self._failed) or self.problem.failures(x, tuning.FAILURES_IN_A_SWEEP):
            self.cuts.reopen_provisional_plans()
            return self._cover(self._learn(x, results), kept)
        return verdict if (swept := self._judge(x)).provisional else swept

    def test(self, plans: Sequence[Integers], at_risk: Sequence[list[State]]) -> list[Result]:
        """Each plan's first failure, or else its verdict in the critical states."""
        found = self.first_failures(plans, at_risk, self._failed)
        if left := [at for at in range(len(plans)) if at not in found]:
            verdicts = self.problem.judge([plans[at] for at in left], quick=True, provisional=True)
            for at, verdict in zip(left, verdicts, strict=True):
                self.cuts.learn(verdict)
                found[at] = verdict
        return [found[at] for at in range(len(plans))]

    def first_failures(
        self, plans: Sequence[Integers], at_risk: Sequence[list[State]], others: Iterable[State] = ()
    ) -> dict[int, Result]:
        """By the plans' places. The likeliest states are tested one by one, and then the rest, and then `others`."""
        found: dict[int, Result] = {}
        for place in range(tuning.LIKELIEST_FAILURES):
            if asked := [at for at, states in enumerate(at_risk) if at not in found and len(states) > place]:
                results = self.problem.test([plans[at] for at in asked], [at_risk[at][place] for at in asked])
                found |= {at: result for at, result in zip(asked, results, strict=True) if not result.feasible}
        for at, states in enumerate(at_risk):
            for group in states[tuning.LIKELIEST_FAILURES :], others:
                if at not in found and (results := self._failing(plans[at], group)):
                    found[at] = results[0]
        for at, result in found.items():
            self.cuts.learn_failure(plans[at], result)
        return found

    def _failures(self, x: Integers, suspects: list[State]) -> Failures:
        """The first that are found. Intact states come first: where one fails, so do all its outages, and slowly."""
        passed: set[State] = set()
        for group in [state.intact for state in self._failed], suspects, self._failed:
            if results := self._failing(x, (state for state in group if state not in passed)):
                return self._learn(x, results)
            passed.update(group)
        if (verdict := self._judge(x)).feasible:
            return self._learn(x, [])
        others = self.problem.failures(x, tuning.FAILURES_IN_A_SWEEP) if verdict.state.outage else []
        return self._learn(x, others or [verdict])

    def _cover(self, failures: Failures, least: Integers) -> Verdict:
        """A plan that builds `least`, and in which no failure is found. Each round may take back all the rest.

        Cuts promise too much, so that can take long. After some rounds, the plan that came nearest is kept as well.
        """
        cuts, decisions, start, known = self.cuts, self.cuts.decisions, failures.x, None
        while failures.results:
            if known != len(self._failed):  # with more states, violations no longer compare
                known, nearest, to_beat, fruitless = len(self._failed), failures, None, 0
                rounds_left, kept = max(tuning.FIRST_ROUNDS, tuning.FIRST_CUTS // len(failures.results)), least
            nearest = min(nearest, failures, key=Failures.distance)
            if not rounds_left:
                fruitless = fruitless + 1 if to_beat and nearest.distance() > to_beat else 0
                kept, to_beat, rounds_left = nearest.x, nearest.distance(0.9), tuning.LATER_ROUNDS * (1 + fruitless)
            units, lower = decisions.units_of(failures.x), decisions.units_of(kept)
            if fruitless >= tuning.FRUITLESS_STAGES or (cover := cuts.cheapest_cover(units, lower)) is None:
                return self._repaired(nearest.x, start)
            suspects = [*(result.state for result in failures.results), *cuts.states_at_risk(units, cover)]
            failures, rounds_left = self._failures(decisions.plan_of(cover), suspects), rounds_left - 1
        return self._judge(failures.x)

    def _repaired(self, *starts: Integers) -> Verdict:
        """Where the cuts lead nowhere. What they built may even do harm, so there is more than one start."""
        for x in starts:
            if (verdict := repair(self.problem, x, provisional=True)).feasible:
                self.cuts.learn(verdict := prune(self.problem, verdict.x, provisional=True))
                break
        return verdict

    def _learn(self, x: Integers, results: Sequence[Result]) -> Failures:
        for result in results:
            self.cuts.learn_failure(x, result)
            self._failed[result.state] = None
        return Failures(x, results)

    def _failing(self, x: Integers, states: Iterable[State]) -> list[StateResult]:
        distinct = list(dict.fromkeys(states))
        return [result for result in self.problem.test(x, distinct) if not result.feasible] if distinct else []

    def _judge(self, x: Integers) -> Verdict:
        return self.problem.judge([x], quick=True, provisional=True)[0]
