"""What `prove` returns."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from tep_pymoo.evaluation.verdict import Verdict
from tep_pymoo.plan import Plan
from tep_pymoo.problem import TEPProblem


@dataclass(frozen=True, eq=False)
class Proof:
    """The best plan known, and how much cheaper any plan could be.

    Attributes:
        method: "enumeration" or "relaxation".
        best: None where no feasible plan is known.
        lower_bound: infinite where the method finds that no plan is feasible.
        optima: all of them after a whole enumeration, and otherwise the best plan if it is proved optimal.
        given: the verdict on the plan that the caller gave.
        plans_tried: by the method, the first search aside.
        stopped_by: "finished", "time limit", "interrupt", or "solver" where HiGHS gave up.
        seed: of the first search, if there was one.
    """

    problem: TEPProblem = field(repr=False)
    method: str
    best: Verdict | None
    lower_bound: float
    optima: tuple[Verdict, ...] = field(repr=False)
    given: Verdict | None
    plans_tried: int
    stopped_by: str
    seed: int | None
    seconds: float

    @property
    def cost(self) -> float | None:
        return self.best.cost if self.best else None

    @property
    def optimal(self) -> bool:
        return self.best is not None and self.lower_bound >= self.best.cost

    @property
    def no_plan_exists(self) -> bool:
        return math.isinf(self.lower_bound)

    @property
    def gap_percent(self) -> float | None:
        """The most that another plan could save, as a share of the best one's cost."""
        return self.gap_of(self.best)

    @cached_property
    def plan(self) -> Plan | None:
        return self.problem.plan(self.best.x) if self.best else None

    def gap_of(self, verdict: Verdict | None) -> float | None:
        if verdict is None or not verdict.feasible:
            return None
        return 100 * (verdict.cost - self.lower_bound) / verdict.cost if verdict.cost else 0.0

    def to_dict(self) -> dict[str, Any]:
        """The fields of `prove --json`."""
        from tep_pymoo.report.proof import proof_record

        return proof_record(self)

    def __str__(self) -> str:
        from tep_pymoo.report.proof import proof_text

        return proof_text(self)
