"""The traditional algorithm (section III-A of the paper)."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling

from tep_pymoo.arrays import Integers


class TraditionalSampling(Sampling):
    """Draws the circuits of every row uniformly."""

    def _do(
        self, problem: Problem, n_samples: int, *args: Any, random_state: np.random.Generator, **kwargs: Any
    ) -> Integers:
        lower, upper = problem.xl.astype(np.int64), problem.xu.astype(np.int64)
        return random_state.integers(lower, upper, size=(n_samples, problem.n_var), endpoint=True)
