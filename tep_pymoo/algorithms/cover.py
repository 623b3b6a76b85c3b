"""The default search, as a pymoo algorithm: when to sweep, when to prune, and when to stop."""

from typing import Any

import numpy as np
from pymoo.core.population import Population

from tep_pymoo.algorithms.ruin_repair import RuinRepair
from tep_pymoo.cover import exchange
from tep_pymoo.cover.covering import Covering
from tep_pymoo.cover.walk import POWER_FLOWS_FOR_AN_OPF, Walk
from tep_pymoo.evaluation.verdict import is_better
from tep_pymoo.moves import prune
from tep_pymoo.problem import TEPProblem
from tep_pymoo.sampling.cover import CoverSampling
from tep_pymoo.sampling.sensitivity import SensitivitySampling

WORK_IN_A_GENERATION = 60
PATIENCE_FOR_A_ROW, LEAST_PATIENCE, MOST_PATIENCE = 20, 3, 300
PATIENCE_IN_BUSES = 1_000_000
WEIGHT_OF_AN_OUTAGE = 2


class CoverSearch(RuinRepair):
    """Rebuilds a region of the plan at a time, by the cuts of all the OPFs so far, and tests what they propose.

    Until it has a feasible plan, it is `RuinRepair`. After that, `pop` holds the best plan.

    Args:
        pop_size: how many plans to take from the ISA. The search starts from the best.
        patience: with no termination given, stop when the best plan has stood for this many generations. The default
            grows with the plan, and shrinks as its OPFs get larger.
    """

    def __init__(
        self, pop_size: int = 1, sampling: Any = CoverSampling, *, patience: int | None = None, **kwargs: Any
    ) -> None:
        super().__init__(pop_size, sampling, patience=patience, **kwargs)
        exchange.warm_up()

    def generations_to_wait(self) -> float:
        if not (as_ruin_repair := super().generations_to_wait()) or not self.opt[0].feas:
            return as_ruin_repair
        problem = self.problem
        built = max(int(np.count_nonzero(problem.xl < self.opt[0].X)), 1)
        wanted = min(built * min(PATIENCE_FOR_A_ROW, problem.n_var / 2), MOST_PATIENCE)
        affordable = PATIENCE_IN_BUSES / (len(problem.case.buses) * WORK_IN_A_GENERATION)
        if problem.states[-1].outage:
            affordable /= WEIGHT_OF_AN_OUTAGE
        return int(max(min(wanted, affordable), LEAST_PATIENCE, 6 * built / WORK_IN_A_GENERATION))

    def _setup(self, problem: TEPProblem, **kwargs: Any) -> None:
        super()._setup(problem, **kwargs)
        self.covering = Covering(problem)
        self._walk: Walk | None = None
        self._next_sweep = 0.0  # in the walk's tests

    def _infill(self) -> Population:
        problem, asked = self.problem, self.problem.tally.evaluations
        if not self.opt[0].feas:
            return super()._infill()
        if self._walk is None:
            self._swept = problem.judge([self.opt[0].X], quick=True)[0]
            start = prune(problem, self._swept.x, provisional=True, guide=self.covering.cuts)
            self._walk = Walk(self.covering, self.random_state, start)
        walk = self._walk
        walk.run(WORK_IN_A_GENERATION)
        patience = self.generations_to_wait() if self.patience is None else self.patience
        if is_last := self.n_gen - self.improved_at >= patience:
            walk.go_on_from(prune(problem, walk.best.x, provisional=True))  # whatever the cuts say
        while is_better(walk.best, self._swept) and (is_last or self._is_time_to_sweep(walk)):
            self._sweep(walk)
        self.evaluator.n_eval += problem.tally.evaluations - asked
        return Population.new(X=[self._swept.x])

    def _is_time_to_sweep(self, walk: Walk) -> bool:
        return not walk.best.provisional or walk.best.coupled or walk.tests >= self._next_sweep

    def _sweep(self, walk: Walk) -> None:
        """Test the walk's best plan in every state. Where it fails, go on from the cheapest way to fix it."""
        states, verdict = self.problem.states, walk.best
        if verdict.provisional:
            self._next_sweep = walk.tests + len(states) / (POWER_FLOWS_FOR_AN_OPF if states[-1].outage else 1)
            verdict = self.covering.sweep(verdict)
        if verdict.complete and is_better(verdict, self._swept):
            self._swept = verdict
        if verdict.key != walk.best.key or verdict.cost != walk.best.cost or verdict.provisional:
            walk.go_on_from(verdict if is_better(verdict, self._swept) and verdict is not walk.best else self._swept)


class GuidedSearch(CoverSearch):
    """`CoverSearch`, from the sensitivity ISA."""

    def __init__(
        self, pop_size: int = 1, sampling: Any = SensitivitySampling, *, patience: int | None = None, **kwargs: Any
    ) -> None:
        super().__init__(pop_size, sampling, patience=patience, **kwargs)
