"""From one feasible plan to a cheaper one, by rebuilding a region at a time."""

from collections.abc import Generator

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.cover.covering import Covering, Failure
from tep_pymoo.cover.exchange import Draft
from tep_pymoo.evaluation.verdict import Verdict, is_better
from tep_pymoo.network.states import State

LARGEST_REGION = 12
CHANCE_TO_BAR, CHANCE_TO_CLEAR, CHANCE_TO_INSERT = 0.3, 0.2, 0.1
CHANCE_OF_LEEWAY, TEMPERATURE, WARMING, HIGHEST_TEMPERATURE = 0.5, 0.15, 0.01, 1.0
TESTS_OF_A_REGION = 12
STEPS_FOR_A_TEST = 60
DOUBT = 0.1
BUSES_FOR_A_SEARCH = 15
REGIONS_TOGETHER = 2
POWER_FLOWS_FOR_AN_OPF = 25

Question = tuple[Integers, list[State]]  # a plan, and the states likeliest to fail
Rebuild = Generator[Question, Failure, None]


class Walk:
    """In a screened study, its plans are feasible in the critical states alone.

    Attributes:
        tests: of plans, so far.
    """

    def __init__(self, covering: Covering, random: np.random.Generator, start: Verdict) -> None:
        self._covering, self._cuts, self._random = covering, covering.cuts, random
        self._turns: list[int] = []  # the built decisions that have yet to be the centre of a region
        self.tests = self.regions = 0
        self.go_on_from(start)

    def go_on_from(self, plan: Verdict) -> None:
        self.best = self._current = plan
        self._best_at = self.regions
        self._cuts.learn(plan)

    def run(self, work: int) -> None:
        """Start regions until those and their tests number about `work`, and see each to its end."""
        end = self.tests + self.regions + work
        running: dict[Rebuild, Question] = {}
        while True:
            while len(running) < REGIONS_TOGETHER and self.tests + self.regions < end:
                self.regions += 1
                if question := next(rebuild := self._rebuild(), None):
                    running[rebuild] = question
            if not running:
                return
            self.tests += len(running)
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
        draft, most_cost = self._disturbed(units), start.cost - 1e-7 * abs(start.cost)
        if random.random() < CHANCE_OF_LEEWAY:
            count = max(int(units.sum()), 1)
            temperature = min(TEMPERATURE + WARMING * (self.regions - self._best_at) / count, HIGHEST_TEMPERATURE)
            most_cost = max(most_cost, self.best.cost + random.exponential(temperature * start.investment / count))
        budget = units @ cuts.decisions.price + most_cost - float(problem.cost_floor(start.x))
        for _ in range(TESTS_OF_A_REGION):
            if cuts.search(draft, STEPS_FOR_A_TEST, budget, most_cost) > random.exponential(DOUBT):
                if random.random() < BUSES_FOR_A_SEARCH / len(problem.case.buses):
                    cuts.drop_an_obstacle(draft, random)
                return
            cuts.note_tested(draft.x)  # or the region beside this one might propose it too
            at_risk = cuts.states_at_risk(units, draft.x) if len(problem.states) > 1 else []
            result = yield cuts.decisions.plan_of(draft.x), at_risk
            if isinstance(result, Verdict) and result.feasible and result.cost <= most_cost:
                self._current = result if self._current is start or is_better(result, self._current) else self._current
                if is_better(result, self.best):
                    self.best, self._best_at = result, self.regions
                return
            if is_better(self._current, start):
                return

    def _disturbed(self, units: Integers) -> Draft:
        """A draft that may change around one built unit, and that starts with a change."""
        cuts, random, built = self._cuts, self._random, np.flatnonzero(units)
        self._turns = [one for one in self._turns if units[one]] or random.permutation(built).tolist()
        draft = cuts.draft(units, units)
        if self._turns:
            centre = self._turns.pop()
            size = int(np.exp(random.uniform(np.log(2), np.log(LARGEST_REGION + 1))))
            kinship = (cuts.kinship(units, centre) + 0.03) * random.lognormal(sigma=0.7, size=len(built))
            draft.lower[built[np.argsort(-kinship, kind="stable")[: size - 1]]] = draft.lower[centre] = 0
        if not len(built) or random.random() < CHANCE_TO_INSERT:
            if len(is_open := np.flatnonzero(units < draft.upper)):
                one = random.choice(is_open)
                draft.x[one] = draft.lower[one] = units[one] + 1
            return draft
        draft.x[centre] -= 1
        if random.random() < CHANCE_TO_BAR:
            draft.upper[centre] = draft.x[centre]
        if random.random() < CHANCE_TO_CLEAR:
            draft.x[:] = draft.lower
        return draft
