"""pymoo's GA, DE and PSO, set up for integers and for an ISA."""

from typing import Any

from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.termination.default import DefaultSingleObjectiveTermination

from tep_pymoo.problem import TEPProblem
from tep_pymoo.sampling.percentage import PercentageSampling

POP_SIZE = 60
PATIENCE = 60  # generations
SPREAD = 3.0  # of SBX and PM; at pymoo's default, a change rarely survives rounding


def integer_operators() -> dict[str, Any]:
    return {
        "crossover": SBX(prob=1.0, eta=SPREAD, vtype=float, repair=RoundingRepair()),
        "mutation": PM(prob=1.0, eta=SPREAD, vtype=float, repair=RoundingRepair()),
    }


class _ForPlans:
    """pymoo's `minimize` sets `sampling=` as an attribute, which its own algorithms never read."""

    initialization: Any

    def __init__(self, pop_size: int = POP_SIZE, sampling: Any = None, **kwargs: Any) -> None:
        settings = {"pop_size": pop_size, "sampling": PercentageSampling(), "repair": RoundingRepair()} | kwargs
        super().__init__(**settings)
        self.sampling = PercentageSampling() if sampling is None else sampling
        self.termination = kwargs.get("termination") or DefaultSingleObjectiveTermination(period=PATIENCE)

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        self.initialization.sampling = self.sampling() if isinstance(self.sampling, type) else self.sampling
        if isinstance(problem, TEPProblem):
            problem.start_run()
        super()._setup(problem, **kwargs)  # type: ignore[misc]


class IntegerGA(_ForPlans, GA):
    """pymoo's genetic algorithm, with rounding operators."""

    def __init__(self, pop_size: int = POP_SIZE, sampling: Any = None, **kwargs: Any) -> None:
        super().__init__(pop_size, sampling, **(integer_operators() | kwargs))


class IntegerDE(_ForPlans, DE):
    """pymoo's differential evolution, with rounding."""

    def __init__(self, pop_size: int = POP_SIZE, sampling: Any = None, **kwargs: Any) -> None:
        super().__init__(pop_size, sampling, **({"variant": "DE/rand/1/bin", "CR": 0.7, "F": 0.6} | kwargs))


class IntegerPSO(_ForPlans, PSO):
    """pymoo's global-best particle swarm, with rounding."""

    def __init__(self, pop_size: int = POP_SIZE, sampling: Any = None, **kwargs: Any) -> None:
        settings = {"adaptive": False, "w": 0.729, "c1": 1.494, "c2": 1.494, "max_velocity_rate": 1.0}
        super().__init__(pop_size, sampling, **(settings | kwargs))
