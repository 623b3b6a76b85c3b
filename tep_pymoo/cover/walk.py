"""From one feasible plan to a cheaper one, by rebuilding a region at a time."""

from collections.abc import Generator

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Integers
from tep_pymoo.cover.covering import Covering, Result
from tep_pymoo.cover.exchange import Draft
from tep_pymoo.evaluation.verdict import Verdict, is_better
from tep_pymoo.network.states import State

LEAST_SAVING = 1e-7  # relative; less is rounding
LEAST_KINSHIP = 0.03  # so that any two units can come into one region

Question = tuple[Integers, list[State]]  # a plan, and the states likeliest to fail
Rebuild = Generator[Question, Result, None]


class Walk:
    """In a screened study, its plans are feasible in the critical states alone.

    Attributes:
        work: the plans tested so far, and a share of one for each region. No cache or clock changes it.
    """

    def __init__(self, covering: Covering, random: np.random.Generator, start: Verdict) -> None:
        self._covering, self._cuts, self._random = covering, covering.cuts, random
        self._turns: list[int] = []  # the built decisions that have yet to be the centre of a region
        share = tuning.BUSES_FOR_A_PROPOSAL / len(covering.problem.case.buses)
        self._share_of_a_test = min(max(share, tuning.LEAST_SHARE_OF_A_TEST), 1.0)
        self.work = 0.0
        self.go_on_from(start)

    def go_on_from(self, plan: Verdict) -> None:
        self.best = self._current = plan
        self._best_at = self.work
        self._cuts.learn(plan)

    def run(self, work: float) -> None:
        """Start regions until about so much more work is done, and see each to its end."""
        end, running = self.work + work, dict[Rebuild, Question]()
        while True:
            while len(running) < tuning.REGIONS_TOGETHER and self.work < end:
                self.work += self._share_of_a_test
                if question := next(rebuild := self._rebuild(), None):
                    running[rebuild] = question
            if not running:
                return
            self.work += len(running)
            results = self._covering.test(*zip(*running.values(), strict=True))
            for rebuild, result in zip(list(running), results, strict=True):
                try:
                    running[rebuild] = rebuild.send(result)
                except StopIteration:
                    del running[rebuild]

    def _rebuild(self) -> Rebuild:
        """Test what the cuts propose for one region, until a plan is taken up or they propose no more."""
        cuts, random, start, problem = self._cuts, self._random, self._current, self._covering.problem
        units = cuts.decisions.units_of(start.x)
        count = max(int(units.sum()), 1)
        in_vain = (self.work - self._best_at) / count
        effort = min(in_vain / tuning.WORK_TO_FULL_EFFORT, 1.0) if start.coupled else 1.0
        draft, most_cost = self._disturbed(units, effort), start.cost - LEAST_SAVING * abs(start.cost)
        if random.random() < tuning.CHANCE_OF_LEEWAY * effort:
            temperature = min(tuning.TEMPERATURE + tuning.WARMING * in_vain, tuning.HIGHEST_TEMPERATURE)
            most_cost = max(most_cost, self.best.cost + random.exponential(temperature * start.investment / count))
        budget = units @ cuts.decisions.price + most_cost - float(problem.cost_floor(start.x))
        is_cautious = random.random() < tuning.CHANCE_OF_CAUTION
        towards = (units, random.uniform(0, tuning.MOST_CAUTION)) if is_cautious else None

        for _ in range(max(int(effort * tuning.TESTS_OF_A_REGION), 1)):
            deficit = cuts.search(draft, tuning.STEPS_FOR_A_TEST, budget, most_cost, towards)
            if deficit > random.exponential(tuning.DOUBT):
                # As seldom as makes the tests that follow take about as long as the proposals.
                if not is_cautious and random.random() < self._share_of_a_test:
                    cuts.drop_an_obstacle(draft, random)
                return
            cuts.note_tested(draft.x)  # or the region beside this one might propose it too
            at_risk = cuts.states_at_risk(units, draft.x) if len(problem.states) > 1 else []
            result = yield cuts.decisions.plan_of(draft.x), at_risk
            if isinstance(result, Verdict) and result.feasible and result.cost <= most_cost:
                self._take_up(result, start)
                return
            if is_better(self._current, start):
                return

    def _take_up(self, plan: Verdict, start: Verdict) -> None:
        if self._current is start or is_better(plan, self._current):
            self._current = plan
        if is_better(plan, self.best):
            self.best, self._best_at = plan, self.work

    def _disturbed(self, units: Integers, effort: float) -> Draft:
        """A draft that may take back one built decision and its kin, and that starts with a change."""
        cuts, random, built = self._cuts, self._random, np.flatnonzero(units)
        self._turns = [one for one in self._turns if units[one]] or random.permutation(built).tolist()
        draft = cuts.draft(units, units)
        if self._turns:
            centre = self._turns.pop()
            others = int(2 * (1 + effort * (tuning.LARGEST_REGION - 1) / 2) ** random.random()) - 1
            kinship = (cuts.kinship(units, centre) + LEAST_KINSHIP) * random.lognormal(sigma=0.7, size=len(built))
            draft.lower[built[np.argsort(-kinship, kind="stable")[:others]]] = draft.lower[centre] = 0
        if not len(built) or random.random() < tuning.CHANCE_TO_INSERT * effort:
            if len(is_open := np.flatnonzero(units < draft.upper)):
                one = random.choice(is_open)
                draft.x[one] = draft.lower[one] = units[one] + 1
            return draft
        draft.x[centre] -= 1
        if random.random() < tuning.CHANCE_TO_BAR * effort:
            draft.upper[centre] = draft.x[centre]
        if random.random() < tuning.CHANCE_TO_CLEAR * effort:
            draft.x[:] = draft.lower
        return draft
