"""Teaching-learning-based optimisation (TLBO), the method of Rao, Savsani and Vakharia, for plans of whole circuits."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.termination.default import DefaultSingleObjectiveTermination
from pymoo.util.display.single import SingleObjectiveOutput

from tep_pymoo import InputError, PercentageSampling, TEPProblem

__all__ = ["TLBO"]

PATIENCE = 60  # generations


class TLBO(Algorithm):
    """Teaching-learning-based optimisation: a class learns from its best member, and then in pairs.

    Each phase is one of pymoo's generations, so that a generation evaluates `pop_size` plans, as it does in LPSO.
    """

    pop: Population

    def __init__(self, pop_size: int = 60, sampling: Any = PercentageSampling, **kwargs: Any) -> None:
        defaults = {
            "output": SingleObjectiveOutput(),
            "termination": DefaultSingleObjectiveTermination(period=PATIENCE),
        }
        super().__init__(**(defaults | kwargs))
        if pop_size < 2:
            raise InputError(f"TLBO learns in pairs, so pop_size must be at least 2, not {pop_size}")
        self.pop_size = pop_size
        self.sampling = sampling  # `minimize` puts the chosen ISA here

    def _setup(self, problem: TEPProblem, **kwargs: Any) -> None:
        problem.start_run()

    def _initialize_infill(self) -> Population:
        sampling = self.sampling() if isinstance(self.sampling, type) else self.sampling
        return sampling(self.problem, self.pop_size, random_state=self.random_state)

    def _infill(self) -> Population:
        x, f = self.pop.get("X"), self.pop.get("F")[:, 0]  # F holds the penalty, so it ranks infeasible plans too
        direction = self._from_teacher(x, f) if self.n_gen % 2 == 0 else self._from_classmates(x, f)
        moved = np.rint(x + self.random_state.random(x.shape) * direction)
        return Population.new(X=self._without_repeats(moved.clip(self.problem.xl, self.problem.xu).astype(np.int64), x))

    def _advance(self, infills: Population, **kwargs: Any) -> None:
        improved = infills.get("F")[:, 0] < self.pop.get("F")[:, 0]
        self.pop = self.pop.copy()  # a callback may hold the old one
        self.pop[improved] = infills[improved]

    def _from_teacher(self, x: NDArray[Any], f: NDArray[Any]) -> NDArray[Any]:
        """X_teacher - T_F × the mean, with a teaching factor T_F of 1 or 2."""
        factor = self.random_state.integers(1, 2, size=(len(x), 1), endpoint=True)
        return x[f.argmin()] - factor * x.mean(axis=0)

    def _from_classmates(self, x: NDArray[Any], f: NDArray[Any]) -> NDArray[Any]:
        """Towards another learner who does better, and away from one who does not."""
        other = (np.arange(len(x)) + self.random_state.integers(1, len(x), size=len(x))) % len(x)
        return np.where((f[other] < f)[:, None], x[other] - x, x - x[other])

    def _without_repeats(self, plans: NDArray[np.int64], known: NDArray[Any]) -> NDArray[np.int64]:
        """Rounding soon makes the learners alike, and then nobody learns. A repeat gets one row drawn anew."""
        seen = {plan.tobytes() for plan in known.astype(np.int64)}
        for plan in plans:
            if plan.tobytes() in seen:
                row = self.random_state.integers(len(plan))
                plan[row] = self.random_state.integers(self.problem.xl[row], self.problem.xu[row], endpoint=True)
            seen.add(plan.tobytes())
        return plans
