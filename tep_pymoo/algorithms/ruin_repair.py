"""Ruin and repair: take part of a plan down, and let the OPF's multipliers rebuild it another way."""

from typing import Any

import numpy as np
from pymoo.core.population import Population

from tep_pymoo.algorithms.base import PlanSearch
from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.verdict import Verdict
from tep_pymoo.moves import prune, repair
from tep_pymoo.network.states import State
from tep_pymoo.sampling.sensitivity import SensitivitySampling

MOST_ROWS_RUINED = 6
CHANCE_TO_BAR = 0.8  # with no row barred, a repair mostly puts back what was taken
CHANCE_TO_CLEAR_A_ROW = 0.7
MOST_NOISE = 1.5
# In units of the mean price of the plan's circuits:
OVERSPEND = 3.0  # what a repair may spend beyond the plan and its most expensive circuit, since pruning follows
TEMPERATURE = 0.7  # a plan this much more expensive than the best is accepted about one time in three
# Generations without a better plan: this many for each row built, or one for each candidate if those are fewer.
PATIENCE_FOR_A_ROW, LEAST_PATIENCE, MOST_PATIENCE, PATIENCE_WHILE_INFEASIBLE = 80, 100, 1000, 50


class RuinRepair(PlanSearch):
    """One plan, improved by one ruin and repair in each generation. `pop` holds it.

    Args:
        pop_size: how many plans to take from the ISA. The search starts from the best.
        patience: with no termination given, stop when the best plan has stood for this many generations. The default
            grows with the plan.
    """

    opt: Population

    def __init__(
        self, pop_size: int = 1, sampling: Any = SensitivitySampling, *, patience: int | None = None, **kwargs: Any
    ) -> None:
        super().__init__(pop_size, sampling, patience, **kwargs)

    def generations_to_wait(self) -> float:
        best = self.opt[0]
        if best.F[0] <= self.problem.cost_floor(self.problem.xl):
            return 0  # nothing is cheaper than building nothing
        if not best.feas:
            return PATIENCE_WHILE_INFEASIBLE
        built = int(np.count_nonzero(self.problem.xl < best.X))
        return min(max(LEAST_PATIENCE, built * min(PATIENCE_FOR_A_ROW, self.problem.n_var)), MOST_PATIENCE)

    def _initialize_advance(self, infills: Population, **kwargs: Any) -> None:
        self.pop = infills[[infills.get("F")[:, 0].argmin()]]
        self._needed_in: dict[int, State] = {}

    def _infill(self) -> Population:
        problem, asked = self.problem, self.problem.tally.evaluations
        current = problem.judge([self.pop[0].X])[0]
        is_first = self.n_gen == 2  # the ISA's plan may be infeasible, or have circuits to spare
        rebuilt = prune(problem, repair(problem, current.x).x) if is_first else self._rebuild(current)
        self.evaluator.n_eval += problem.tally.evaluations - asked
        # A failed repair is not worth testing in every state.
        return Population.new(X=[(rebuilt if rebuilt.feasible or not current.feasible else current).x])

    def _advance(self, infills: Population, **kwargs: Any) -> None:
        new, old, best = infills[0], self.pop[0], self.opt[0]
        if new.F[0] <= max(old.F[0], best.F[0] + (self._leeway(best.X) if best.feas else 0.0)):
            self.pop = infills

    def _leeway(self, best: Integers) -> float:
        return self.random_state.exponential(TEMPERATURE * _mean_price(best, self.problem.investment(best)))

    def _rebuild(self, current: Verdict) -> Verdict:
        problem, random = self.problem, self.random_state
        x, ruined = self._ruin(current.x)
        barred = ruined[:1] if random.random() < CHANCE_TO_BAR else []
        highest_price = problem.step_cost[current.x > 0].max(initial=0)
        outlay = current.expected_cost - current.operating_cost  # generation may even earn money
        budget = outlay + highest_price + OVERSPEND * _mean_price(current.x, outlay)
        if not current.feasible or (current.operating_cost and not highest_price):
            budget = np.inf
        noise = random.uniform(0, MOST_NOISE)
        repaired = repair(problem, x, random_state=random, noise=noise, barred=barred, budget=budget)
        return prune(problem, repaired.x, needed_in=self._needed_in)

    def _ruin(self, x: Integers) -> tuple[Integers, list[int]]:
        random, lower = self.random_state, self.problem.xl
        rows = random.permutation(np.flatnonzero(x > lower))[: random.integers(1, MOST_ROWS_RUINED, endpoint=True)]
        for row in rows:
            x[row] = lower[row] if random.random() < CHANCE_TO_CLEAR_A_ROW else x[row] - 1
        return x, rows.tolist()


def _mean_price(x: Integers, cost: float) -> float:
    return cost / max(int(x.sum()), 1)
