"""Ruin and repair: take part of a plan down, and let the OPF's multipliers rebuild it another way."""

from typing import Any

import numpy as np
from pymoo.core.population import Population

from tep_pymoo.algorithms.base import PlanSearch
from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.verdict import Verdict
from tep_pymoo.moves import prune, repair
from tep_pymoo.sampling.sensitivity import SensitivitySampling

MOST_ROWS_RUINED = 4
CHANCE_TO_BAR = 0.8  # with no row barred, a repair mostly puts back what was taken
CHANCE_TO_CLEAR_A_ROW = 0.5
MOST_NOISE = 1.0
OVERSPEND = 0.25
TEMPERATURE = 0.3  # a plan dearer by this share of one circuit's price is accepted about one time in three
PATIENCE_FOR_A_ROW, LEAST_PATIENCE = 40, 200


class RuinRepair(PlanSearch):
    """One plan, improved by one ruin and repair in each generation. `pop` holds it.

    Args:
        pop_size: how many plans to take from the ISA. The search starts from the best.
        patience: with no termination given, stop when the best plan has stood for this many generations. The default
            grows with the plan.
    """

    def __init__(
        self, pop_size: int = 1, sampling: Any = SensitivitySampling, *, patience: int | None = None, **kwargs: Any
    ) -> None:
        super().__init__(pop_size, sampling, patience, **kwargs)

    def generations_to_wait(self) -> float:
        best = self.opt[0]
        if best.F[0] <= self.problem.investment(self.problem.xl):
            return 0  # nothing is cheaper than building nothing
        if not best.feas:
            return LEAST_PATIENCE / 4
        return max(LEAST_PATIENCE, PATIENCE_FOR_A_ROW * np.count_nonzero(self.problem.xl < best.X))

    def _initialize_advance(self, infills: Population, **kwargs: Any) -> None:
        self.pop = infills[[infills.get("F")[:, 0].argmin()]]

    def _infill(self) -> Population:
        problem, asked = self.problem, self.problem.tally.evaluations
        current = problem.judge([self.pop[0].X])[0]
        if self.n_gen == 2:  # the ISA's plan may be infeasible, or have circuits to spare
            rebuilt = prune(problem, repair(problem, current.x).x)
        else:
            rebuilt = self._rebuild(current)
        self.evaluator.n_eval += problem.tally.evaluations - asked
        # A failed repair is not worth testing in every state.
        return Population.new(X=[(rebuilt if rebuilt.feasible or not current.feasible else current).x])

    def _advance(self, infills: Population, **kwargs: Any) -> None:
        new, old, best = infills[0], self.pop[0], self.opt[0]
        circuits = max(best.X.sum(), 1)
        leeway = self.random_state.exponential(TEMPERATURE * best.F[0] / circuits) if best.feas else 0.0
        if new.F[0] <= max(old.F[0], best.F[0] + leeway):
            self.pop = infills

    def _rebuild(self, current: Verdict) -> Verdict:
        problem, random = self.problem, self.random_state
        x, ruined = self._ruin(current.x)
        barred = ruined[:1] if random.random() < CHANCE_TO_BAR else []
        budget = (
            current.cost * (1 + OVERSPEND) + problem.case.candidates.cost[x > 0].max(initial=0)
            if current.feasible
            else np.inf
        )
        noise = random.uniform(0, MOST_NOISE)
        repaired = repair(problem, x, random_state=random, noise=noise, barred=barred, budget=budget)
        return prune(problem, repaired.x)

    def _ruin(self, x: Integers) -> tuple[Integers, list[int]]:
        random, lower = self.random_state, self.problem.xl
        rows = random.permutation(np.flatnonzero(x > lower))[: random.integers(1, MOST_ROWS_RUINED, endpoint=True)]
        for row in rows:
            x[row] = lower[row] if random.random() < CHANCE_TO_CLEAR_A_ROW else x[row] - 1
        return x, rows.tolist()
