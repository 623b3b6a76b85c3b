"""The search for a front, by pymoo's NSGA-II."""

import os
import time
import warnings
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.mutation import Mutation
from pymoo.core.sampling import Sampling
from pymoo.core.termination import Termination
from pymoo.operators.crossover.ux import UniformCrossover

from tep_pymoo import tuning
from tep_pymoo.arrays import Integers
from tep_pymoo.errors import TEPWarning
from tep_pymoo.evaluation.stopping import DEFAULT_GRACE, WIND_DOWN, Deadline, StopReason
from tep_pymoo.moves import per_cost
from tep_pymoo.plan import Plan
from tep_pymoo.sampling.least_effort import LeastEffortSampling
from tep_pymoo.sampling.overload import OverloadSampling
from tep_pymoo.sampling.percentage import PercentageSampling
from tep_pymoo.sampling.sensitivity import SensitivitySampling
from tep_pymoo.studies.arguments import check_numbers
from tep_pymoo.studies.front.output import Front
from tep_pymoo.studies.front.problem import TradeOffProblem
from tep_pymoo.studies.minimize import minimize


def find_front(
    problem: TradeOffProblem,
    *,
    seed: int | None = None,
    time_limit: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    grace: float = DEFAULT_GRACE,
) -> Front:
    """Run NSGA-II from the ISAs' plans until the front stands still.

    Its plans are then tested in every state, within `grace` seconds after the time limit.
    """
    check_numbers(seed, None, time_limit, grace)
    algorithm = NSGA2(
        tuning.FRONT_POPULATION, sampling=_FromISAs(), crossover=UniformCrossover(prob=0.5), mutation=_OneCircuit()
    )
    problem.start_run()  # a first run compiles here, before the clock starts
    began = time.monotonic()
    search = minimize(
        problem, algorithm, _FrontStands(), seed=seed, time_limit=time_limit, checkpoint=checkpoint, grace=0
    ).search
    deadline = Deadline(None, wind_down=WIND_DOWN)
    if search.stopped_by is StopReason.INTERRUPT:
        deadline.interrupt()
    elif time_limit is not None:
        deadline.allow(max(time_limit, search.seconds) + grace - (time.monotonic() - began))
    trusted = checkpoint is None and not search.beyond_mending and problem.study.reactive == "none"
    return Front(problem, _tested(problem, deadline, trusted), search)


def _tested(problem: TradeOffProblem, deadline: Deadline, trusted: bool) -> list[Plan]:
    """Once time is up, `trusted` lets the search's own verdicts stand. They lack the least compensation."""
    with deadline.catching_signals(), problem.clock.polling(deadline.check):
        plans = [Plan(problem, one.x, one if trusted else None) for one in problem.front]
    if untested := sum(bool(plan.stopped_by and plan.undecided and not plan.failures) for plan in plans):
        message = (
            f"there was no time to test {untested:,} of the front's {len(plans):,} plans in every state, so they are "
            "left out. After a time limit, `grace` allows more"
        )
        warnings.warn(message, TEPWarning, stacklevel=3)
    return [plan for plan in plans if plan.feasible]


class _FromISAs(Sampling):
    """The deterministic ISAs' plans, the best that they met on the way there, and the percentage ISA's."""

    def _do(self, problem: TradeOffProblem, n_samples: int, *args: Any, **kwargs: Any) -> Integers:
        plans = [isa().plan(problem) for isa in (SensitivitySampling, OverloadSampling, LeastEffortSampling)]
        plans += [verdict.x for verdict in problem.front]
        return np.vstack([*plans, PercentageSampling()._do(problem, n_samples, **kwargs)])[:n_samples]


class _OneCircuit(Mutation):
    """Removes a circuit, adds one, or both. An addition mostly follows the multipliers of a plan of the front."""

    def _do(
        self, problem: TradeOffProblem, plans: Any, *, random_state: np.random.Generator, **kwargs: Any
    ) -> Integers:
        plans = plans.astype(np.int64)
        for x in plans:
            removals, additions = ((1, 0), (0, 1), (1, 1), (2, 1), (1, 2))[random_state.integers(5)]
            for _ in range(removals):
                if len(rows := np.flatnonzero(x > problem.xl)):
                    x[random_state.choice(rows)] -= 1
            for _ in range(additions):
                chances = (x < problem.xu).astype(float)
                if problem.front and random_state.random() < tuning.CHANCE_TO_FOLLOW_GAINS:
                    guide = problem.front[random_state.integers(len(problem.front))]
                    chances *= per_cost(problem, guide.gains.clip(min=0).astype(float)) + np.finfo(float).tiny
                if chances.any():
                    x[random_state.choice(len(x), p=chances / chances.sum())] += 1
        return plans


class _FrontStands(Termination):
    def __init__(self) -> None:
        super().__init__()
        self._seen: Any = None
        self._changed_at = 0

    def _update(self, algorithm: NSGA2) -> float:
        problem = algorithm.problem
        seen = [verdict.key for verdict in problem.front] or problem.tally.opf_solves_to_best
        if seen != self._seen:
            self._seen, self._changed_at = seen, algorithm.n_gen
        return (algorithm.n_gen - self._changed_at) / tuning.FRONT_PATIENCE
