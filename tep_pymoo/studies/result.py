"""What `minimize` returns."""

import os
from functools import cached_property
from pathlib import Path

from pymoo.core.result import Result

from tep_pymoo.evaluation.search_record import Search
from tep_pymoo.evaluation.sweep import Sweep
from tep_pymoo.evaluation.verdict import Verdict
from tep_pymoo.plan import Plan


class TEPResult(Result):
    """pymoo's `Result`, with `search` and `plan`. `success` and `feas` are false where no feasible plan was found.

    Attributes:
        verdict: on `X`, or None where the search was stopped before it had judged any plan.
    """

    search: Search
    verdict: Verdict | None = None
    _sweep: Sweep | None = None  # what the search knew of `X`

    @cached_property
    def plan(self) -> Plan:
        if self.problem.n_obj > 1:
            return self.problem.plan(self.X)
        return Plan(self.problem, self.X.astype(int), self.verdict, self._sweep)

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write result.json, plan.csv, report.html and the expanded network."""
        return self.plan.save(folder, self.search)
