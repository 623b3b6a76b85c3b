"""The default search, as a pymoo algorithm: when to sweep, when to prune, and when to stop."""

from typing import Any

import numpy as np
from pymoo.core.population import Population

from tep_pymoo import tuning
from tep_pymoo.algorithms.ruin_repair import RuinRepair
from tep_pymoo.cover import exchange
from tep_pymoo.cover.preventive import PreventiveCovering, covering_for
from tep_pymoo.cover.walk import Walk
from tep_pymoo.evaluation.verdict import is_better
from tep_pymoo.moves import prune
from tep_pymoo.problem import TEPProblem
from tep_pymoo.sampling.cover import CoverSampling
from tep_pymoo.sampling.sensitivity import SensitivitySampling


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
        wanted = min(built * min(tuning.PATIENCE_FOR_A_ROW, problem.n_var / 4), tuning.MOST_PATIENCE)
        opfs = tuning.WORK_IN_A_GENERATION * self._opfs_in_a_test()
        return int(max(min(wanted, tuning.PATIENCE_IN_BUSES / (len(problem.case.buses) * opfs)), tuning.LEAST_PATIENCE))

    def _opfs_in_a_test(self) -> float:
        """Roughly, from the study alone, so that no cache or clock changes the path."""
        states, buses = len(self.problem.states), len(self.problem.case.buses)
        if isinstance(self.covering, PreventiveCovering):
            return tuning.OPFS_IN_A_PREVENTIVE_TEST
        if states > 1 and states * buses > tuning.SCREENED_ABOVE:
            return tuning.OPFS_IN_A_SCREENED_TEST
        return 1 + tuning.SHARE_THAT_PASS * (states - 1)

    def _setup(self, problem: TEPProblem, **kwargs: Any) -> None:
        super()._setup(problem, **kwargs)
        self.covering = covering_for(problem)
        self._walk: Walk | None = None
        self._next_sweep = 0.0  # in the walk's work

    def _infill(self) -> Population:
        problem, asked = self.problem, self.problem.tally.evaluations
        if not self.opt[0].feas:
            return super()._infill()
        if self._walk is None:
            self._swept = start = problem.judge([self.opt[0].X], quick=True)[0]
            if not start.coupled:  # or it would have to be pruned anew after each failed sweep
                start = prune(problem, start.x, provisional=True, guide=self.covering.cuts)
            self._walk, self._to_ruin = Walk(self.covering, self.random_state, start), start
        walk = self._walk
        if self.n_gen > self.improved_at + 1 and not walk.best.coupled:
            self._ruin_and_repair(walk)
        end = walk.work + tuning.WORK_IN_A_GENERATION
        while walk.work < end:
            walk.run(min(tuning.WORK_BETWEEN_SWEEPS, end - walk.work))
            while is_better(walk.best, self._swept) and (walk.best.complete or walk.work >= self._next_sweep):
                self._sweep(walk)
        patience = self.generations_to_wait() if self.patience is None else self.patience
        if self.n_gen - self.improved_at == patience:  # whatever the cuts say
            walk.go_on_from(prune(problem, walk.best.x, provisional=not walk.best.coupled))
            while is_better(walk.best, self._swept):
                self._sweep(walk)
        self.evaluator.n_eval += problem.tally.evaluations - asked
        return Population.new(X=[self._swept.x])

    def _ruin_and_repair(self, walk: Walk) -> None:
        """Cuts mislead most about plans far from those that they came from, and these steps use none."""
        affordable = tuning.BUSES_FOR_RUINS / (len(self.problem.case.buses) * self._opfs_in_a_test())
        for _ in range(min(int(affordable), tuning.MOST_RUINS)):
            rebuilt = self._rebuild(self._to_ruin)
            if rebuilt.feasible and rebuilt.cost <= max(self._to_ruin.cost, walk.best.cost + self._leeway(walk.best.x)):
                self._to_ruin = rebuilt
            if is_better(rebuilt, walk.best):
                walk.go_on_from(rebuilt)

    def _sweep(self, walk: Walk) -> None:
        """Test the walk's best plan in every state. Where it fails, go on from the cheapest way to fix it."""
        states, verdict = self.problem.states, walk.best
        if verdict.provisional:
            self._next_sweep = walk.work + len(states) / (tuning.POWER_FLOWS_FOR_A_TEST if states[-1].outage else 1)
            verdict = self.covering.sweep(verdict, verdict.x)
        if verdict.complete and is_better(verdict, self._swept):
            self._swept = verdict
        if is_better(walk.best, self._swept):
            walk.go_on_from(verdict if verdict is not walk.best and is_better(verdict, self._swept) else self._swept)


class GuidedSearch(CoverSearch):
    """`CoverSearch`, from the sensitivity ISA."""

    def __init__(
        self, pop_size: int = 1, sampling: Any = SensitivitySampling, *, patience: int | None = None, **kwargs: Any
    ) -> None:
        super().__init__(pop_size, sampling, patience=patience, **kwargs)
