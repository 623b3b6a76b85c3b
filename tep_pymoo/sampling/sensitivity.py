"""An ISA that follows the OPF's multipliers."""

from tep_pymoo.arrays import Integers
from tep_pymoo.moves import prune, repair
from tep_pymoo.problem import TEPProblem
from tep_pymoo.sampling.base import DeterministicSampling


class SensitivitySampling(DeterministicSampling):
    """Adds the circuits that the multipliers rank best for their cost, until feasible, and then prunes."""

    def plan(self, problem: TEPProblem) -> Integers:
        return prune(problem, repair(problem, problem.xl).x).x
