"""The paper's metaheuristic: a particle swarm in which each particle sees only its two neighbours on a ring."""

from typing import Any

import numpy as np
from pymoo.core.population import Population

from tep_pymoo.algorithms.base import PlanSearch
from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.sampling.overload import OverloadSampling
from tep_pymoo.sampling.percentage import PercentageSampling

RESEEDINGS_TO_WAIT = 8
PLAIN_PATIENCE = 100


class LPSO(PlanSearch):
    """Local-topology particle swarm optimisation. `pop` holds each particle's best plan.

    Args:
        sampling: the ISA.
        constriction, c1, c2: χ, and the acceleration towards a particle's own best plan and its neighbourhood's.
        reseed_after: scatter the swarm when its best plan has stood for this many iterations. None is the paper's
            plain LPSO.
        patience: with no termination given, stop when the best plan has stood for this many iterations.
    """

    def __init__(
        self,
        pop_size: int = 60,
        sampling: Any = OverloadSampling,
        *,
        constriction: float = 0.729,
        c1: float = 2.05,
        c2: float = 2.05,
        reseed_after: int | None = 30,
        patience: int | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(pop_size, sampling, patience, **kwargs)
        self.constriction, self.c1, self.c2, self.reseed_after = constriction, c1, c2, reseed_after

    def generations_to_wait(self) -> float:
        return RESEEDINGS_TO_WAIT * self.reseed_after if self.reseed_after else PLAIN_PATIENCE

    def _initialize_advance(self, infills: Population, **kwargs: Any) -> None:
        self.pop = infills.copy()
        self._launch(infills.get("X"))
        self._best_f = infills.get("F")[:, 0]

    def _infill(self) -> Population:
        if self.reseed_after and self.n_gen - self._swarm_improved_at > self.reseed_after:
            self._launch(PercentageSampling()._do(self.problem, len(self.pop), random_state=self.random_state))
        else:
            self._fly()
        self._asked = self._worth_solving()
        skipped = len(self.pop) - len(self._asked)
        self.evaluator.n_eval += skipped
        self.problem.count_skipped(skipped)
        return Population.new(X=self._position[self._asked])

    def _advance(self, infills: Population, **kwargs: Any) -> None:
        f = np.array([individual.F[0] for individual in infills])
        if f.min() < self._best_f.min():
            self._swarm_improved_at = self.n_gen
        better = f < self._best_f[self._asked]
        particles = self._asked[better]
        self._best_f[particles], self._best_x[particles] = f[better], self._position[particles]
        self.pop = self.pop.copy()  # a callback may hold the old one
        self.pop[particles] = infills[better]

    def _launch(self, positions: Integers) -> None:
        """Start afresh from these positions, with no memory of better ones."""
        # At half the range, a row that allows one circuit could never change.
        self._speed_limit: Floats = np.maximum((self.problem.xu - self.problem.xl) / 2, 1.0)
        self._position, self._best_x = positions, positions.copy()
        self._velocity = self.random_state.uniform(-1, 1, positions.shape) * self._speed_limit
        self._best_f = np.full(len(positions), np.inf)
        self._swarm_improved_at = self.n_gen

    def _fly(self) -> None:
        x, particles = self._position, np.arange(len(self._position))
        ring = (particles[:, None] + [0, -1, 1]) % len(particles)
        local_best = self._best_x[ring[particles, self._best_f[ring].argmin(axis=1)]]
        r1, r2 = self.random_state.random((2, *x.shape))
        acceleration = self.c1 * r1 * (self._best_x - x) + self.c2 * r2 * (local_best - x)
        self._velocity = np.clip(
            self.constriction * (self._velocity + acceleration), -self._speed_limit, self._speed_limit
        )
        self._position = np.clip(np.rint(x + self._velocity), self.problem.xl, self.problem.xu).astype(np.int64)

    def _worth_solving(self) -> Integers:
        """The particles that could improve on their best plans. Leaving out the others changes no trajectory."""
        problem = self.problem
        hopeful = problem.cost_floor(self._position) < self._best_f
        if len(problem.states) > 1:
            # Against a feasible best plan, one failed outage is enough to lose.
            rivals = np.flatnonzero(hopeful & (self._best_f < problem.penalty * problem.tolerance_mw))
            hopeful[rivals] = [verdict.feasible for verdict in problem.judge(self._position[rivals], quick=True)]
            problem.count_skipped(-len(rivals))  # each is counted again, as asked about or as skipped
        hopeful[0] |= not hopeful.any()  # whoever calls ask() expects a plan
        return np.flatnonzero(hopeful)
