"""What the project's own algorithms share."""

from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.initialization import Initialization
from pymoo.core.population import Population
from pymoo.core.termination import Termination
from pymoo.util.display.single import SingleObjectiveOutput

from tep_pymoo.errors import InputError
from tep_pymoo.problem import TEPProblem

COST_NOISE, VIOLATION_NOISE = 1e-9, 1e-4  # relative; a smaller fall does not renew a search's patience


class PlanSearch(Algorithm):
    """Starts from `sampling`, keeps the best plan that it has met in `opt`, and stops once that stalls."""

    opt: Population | None

    def __init__(self, pop_size: int, sampling: Any, patience: int | None, **kwargs: Any) -> None:
        super().__init__(**({"output": SingleObjectiveOutput(), "termination": _Stalled()} | kwargs))
        self.pop_size, self.sampling, self.patience = pop_size, sampling, patience
        self.improved_at = 1

    def generations_to_wait(self) -> float:
        """How long the best plan may stand before the search stops, where no termination is given."""
        raise NotImplementedError

    def _setup(self, problem: TEPProblem, **kwargs: Any) -> None:
        if not isinstance(problem, TEPProblem) or problem.n_obj != 1:
            raise InputError(f"{type(self).__name__} needs a TEPProblem with one objective")
        if self.pop_size < 1:
            raise InputError(f"pop_size must be at least 1, not {self.pop_size}")
        problem.start_run()

    def _initialize_infill(self) -> Population:
        sampling = self.sampling() if isinstance(self.sampling, type) else self.sampling
        population = Initialization(sampling).do(
            self.problem, self.pop_size, algorithm=self, random_state=self.random_state
        )
        return population.set("X", np.rint(population.get("X")).astype(np.int64))

    def _set_optimum(self) -> None:
        newcomers = self.off if self.off is not None else self.pop
        best = min(newcomers, key=lambda individual: individual.F[0])
        if self.opt is None or best.F[0] < self.opt[0].F[0]:
            noise = COST_NOISE if best.feas else VIOLATION_NOISE
            if self.opt is None or best.F[0] < self.opt[0].F[0] - abs(self.opt[0].F[0]) * noise:
                self.improved_at = self.n_gen
            self.opt = Population.create(best)


class _Stalled(Termination):
    def _update(self, algorithm: PlanSearch) -> float:
        patience = algorithm.generations_to_wait() if algorithm.patience is None else algorithm.patience
        return (algorithm.n_gen - algorithm.improved_at) / patience if patience > 0 else 1.0
