"""An ISA that plans for all the failing states at once."""

from typing import Any

from tep_pymoo.arrays import Integers
from tep_pymoo.cover.covering import Covering
from tep_pymoo.cover.preventive import covering_for
from tep_pymoo.problem import TEPProblem
from tep_pymoo.sampling.base import DeterministicSampling


class CoverSampling(DeterministicSampling):
    """Makes each failing state a row of a covering problem, and tests the cheapest cover, until one is feasible."""

    covering: Covering | None = None

    def plan(self, problem: TEPProblem) -> Integers:
        return (self.covering or covering_for(problem)).first_plan().x

    def _do(self, problem: TEPProblem, n_samples: int, *args: Any, **kwargs: Any) -> Integers:
        self.covering = getattr(kwargs.get("algorithm"), "covering", None)  # which then goes on with the same cuts
        try:
            return super()._do(problem, n_samples, *args, **kwargs)
        finally:
            self.covering = None
