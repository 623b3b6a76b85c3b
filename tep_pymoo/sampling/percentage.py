"""The percentage algorithm (section III-B of the paper)."""

import math
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling

from tep_pymoo.arrays import Integers
from tep_pymoo.errors import InputError

DEFAULT_SHARE = 0.1


class PercentageSampling(Sampling):
    """Adds one or more circuits on a random `share` of the rows, rounded up."""

    def __init__(self, share: float = DEFAULT_SHARE) -> None:
        super().__init__()
        if not 0 < share <= 1:
            raise InputError(f"the share of rows must be above 0 and at most 1, not {share!r}")
        self.share = share

    def _do(
        self, problem: Problem, n_samples: int, *args: Any, random_state: np.random.Generator, **kwargs: Any
    ) -> Integers:
        lower, upper = problem.xl.astype(np.int64), problem.xu.astype(np.int64)
        open_rows = np.flatnonzero(upper > lower)
        count = min(math.ceil(round(self.share * problem.n_var, 9)), len(open_rows))
        rows = random_state.permuted(np.tile(open_rows, (n_samples, 1)), axis=1)[:, :count]
        plans = np.tile(lower, (n_samples, 1))
        np.put_along_axis(plans, rows, random_state.integers(lower[rows] + 1, upper[rows], endpoint=True), axis=1)
        return plans
