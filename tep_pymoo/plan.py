"""A plan in the user's terms: what to build, what it costs, and how the grid then runs."""

import math
import os
from pathlib import Path
from typing import Any, Protocol

from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.assessment import assess
from tep_pymoo.evaluation.baseline import find_baseline
from tep_pymoo.evaluation.confirmation import confirm, with_failures_confirmed
from tep_pymoo.evaluation.evaluator import Evaluator
from tep_pymoo.evaluation.purposes import explain
from tep_pymoo.evaluation.search_record import Search
from tep_pymoo.evaluation.solved_plan import FutureCost, Purpose, SolvedPlan
from tep_pymoo.evaluation.sweep import Sweep
from tep_pymoo.evaluation.verdict import Verdict
from tep_pymoo.network.plan_text import format_plan
from tep_pymoo.study import BestAlone


class Evaluated(Protocol):
    """A problem, whose evaluator may run on workers for a while."""

    @property
    def evaluator(self) -> Evaluator: ...

    def best_alone(self, start: Integers | None, seconds: float) -> list[BestAlone]: ...


class Plan:
    """One plan, solved in every state of its study. `problem.plan(x)` and `result.plan` give one.

    Attributes:
        x: the circuits added on each candidate row, and then the units of each bank.
        feasible: whether every state has a checked operating point.
        status: "feasible", "infeasible", or "undecided" where some state has no verdict.
        additions, shunts: the circuits and the banks that it builds.
        investment: their present cost.
        cost: the investment, plus the price of shedding, compensation and generation where they have one.
        operating_cost, hourly_cost: of an economic plan, its generation's present value and mean cost for an hour.
        shed_mw: in the state that sheds most.
        capacitive_mvar, inductive_mvar: the least compensation needed at each bus, in the state that needs most there.
        compensation_mvar: their sum.
        states: those that can happen under this plan.
        failures: the violation in MW of each state that fails, worst first.
        point: the intact network of the last stage, in its worst scenario.
        worst_point: the state with the most violation; failing that the most expensive, the one that needs the most
            compensation, or the most heavily loaded.
    """

    def __init__(
        self, problem: Evaluated, x: Integers, searched: Verdict | None = None, sweep: Sweep | None = None
    ) -> None:
        self._problem, evaluator = problem, problem.evaluator
        with evaluator.lock:
            self._solved = with_failures_confirmed(evaluator, assess(evaluator, x, searched, sweep))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._solved, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *dir(self._solved)]

    @property
    def verified(self) -> bool:
        """Whether Ipopt agrees: in every state or the binding ones if the plan is feasible, and else in the worst."""
        return self.solved(confirmed=True).verified

    @property
    def purposes(self) -> list[Purpose]:
        """What each row's circuits, and each bank, are there for."""
        return self.solved(explained=True).purposes or []

    @property
    def futures(self) -> list[FutureCost]:
        """Each future's cost and regret. The first call searches for the best plan of each future alone."""
        return self.with_regrets().futures

    @property
    def worst_regret(self) -> float | None:
        return self.with_regrets().worst_regret

    def with_regrets(self, seconds: float = math.inf) -> SolvedPlan:
        solved, study = self._solved, self._solved.study
        if study.futures and solved.feasible and solved.best_alone is None:
            # Under the criterion of regret, every plan must be measured against the same costs.
            solved.best_alone = self._problem.best_alone(None if study.minimises_regret else solved.x, seconds)
        return solved

    def solved(self, *, confirmed: bool = False, explained: bool = False, with_baseline: bool = False) -> SolvedPlan:
        """The plan as plain data, with these parts worked out."""
        evaluator, solved = self._problem.evaluator, self._solved
        with evaluator.lock:
            if confirmed and solved.confirmation is None:
                solved.confirmation = confirm(evaluator, solved)
            if explained and solved.purposes is None:
                solved.purposes = explain(evaluator, solved)
            if with_baseline and solved.baseline is None:
                solved.baseline = find_baseline(evaluator, solved)
        return solved

    def to_dict(self) -> dict[str, Any]:
        """The fields of `check --json`."""
        from tep_pymoo.report.record import plan_record

        self.with_regrets()
        return plan_record(self.solved(confirmed=True, explained=True))

    def save(self, folder: str | os.PathLike[str], search: Search | None = None) -> list[Path]:
        """Write result.json, plan.csv, report.html and the expanded network."""
        from tep_pymoo.report.files import save_results

        self.with_regrets()
        return save_results(self.solved(confirmed=True, explained=True, with_baseline=True), folder, search)

    def __str__(self) -> str:
        from tep_pymoo.report.text import plan_text

        return plan_text(self._solved)

    def __repr__(self) -> str:
        return f"<Plan {format_plan(self.x, self.case) or 'with no new circuits'}: {self.status}, cost {self.cost:g}>"
