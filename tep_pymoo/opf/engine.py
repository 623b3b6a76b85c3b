"""Jobs in, checked answers out: the choice of objective and of solver, and the fall-back."""

from collections.abc import Callable
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from tep_pymoo.arrays import Flags, Floats
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.answers import Answers, new_answers
from tep_pymoo.opf.grid import PerUnitCase
from tep_pymoo.opf.kernel.solver import KernelSolver
from tep_pymoo.opf.layout import Jobs, Objective
from tep_pymoo.opf.objectives import LESSER_SHARES, Prices, least_cost, least_use_of_free_slack, least_violation

if TYPE_CHECKING:
    from tep_pymoo.opf.ipopt import IpoptSolver

SOLVERS = ("kernel", "ipopt")
SAME_OBJECTIVE, SAME_FOR_IPOPT = 1e-5, 1e-2  # relative

_Solve = Callable[[Jobs, Objective], Answers]


class Engine:
    """Each answer depends on its job alone. Multipliers and gains come out in MW of violation, or in money."""

    def __init__(self, network: PerUnitCase, prices: Prices, solver: str, threads: int) -> None:
        self.network, self.prices, self.solver, self.threads = network, prices, solver, threads
        self.violation_objective = least_violation(prices)
        self._cost_objectives = [least_cost(prices, share) for share in LESSER_SHARES if prices.highest > 0]
        self._feasible_objectives = self._cost_objectives or [self.violation_objective]
        self._minimise: _Solve = self._by_kernel if solver == "kernel" else self._by_ipopt

    @cached_property
    def kernel(self) -> KernelSolver:
        return KernelSolver(self.network.grid, self.threads)

    @cached_property
    def ipopt(self) -> "IpoptSolver":
        from tep_pymoo.opf.ipopt import IpoptSolver

        return IpoptSolver(self.network.grid, self.network.ratings)

    def solve(self, jobs: Jobs) -> Answers:
        """The cheapest feasible point of each job, or else the least violation."""
        if not self._cost_objectives:
            return self._minimise(jobs, self.violation_objective)
        answers = self._minimise(jobs, self._cost_objectives[0])
        # Either there is no feasible point, or the prices outweighed the violation.
        doubtful = np.flatnonzero(~answers.feasible)
        plain = self._minimise(jobs.take(doubtful), self.violation_objective)
        answers.put(doubtful, plain, np.ones(len(doubtful), dtype=bool))
        mended = doubtful[plain.feasible]
        priced = self._minimise(jobs.take(mended), self._cost_objectives[1])
        answers.put(mended, priced, priced.feasible)
        return answers

    def spare_free_slack(self, jobs: Jobs, answers: Answers) -> None:
        """Move each answer to a point as good that uses the least of what is free. The multipliers stay."""
        multipliers = answers.unknowns[:, :, at.P_MULTIPLIER :].copy()
        for feasible, objective in ((False, self.violation_objective), (True, self._feasible_objectives[0])):
            uses_free_slack = answers.totals @ (objective.weights == 0) > 0
            rows = np.flatnonzero((answers.feasible == feasible) & uses_free_slack)
            for share in LESSER_SHARES:
                sparing = self._minimise(jobs.take(rows), least_use_of_free_slack(objective, share))
                as_good = self._as_good(sparing, answers.take(rows), objective, SAME_OBJECTIVE)
                answers.put(rows, sparing, as_good)
                rows = rows[~as_good]
        answers.unknowns[:, :, at.P_MULTIPLIER :] = multipliers

    def ipopt_agrees(self, jobs: Jobs, answers: Answers) -> bool:
        """Whether Ipopt gives every job the same verdict, and a feasible one no higher a cost."""
        return all(
            self._ipopt_agrees(jobs.take(row), answers.take(row)) for row in np.arange(len(jobs.circuits))[:, None]
        )

    def warm_up(self) -> None:
        """Compile the kernel or build the model now, so that no clock counts it."""
        if self.solver == "ipopt":
            self.ipopt  # noqa: B018
        else:
            self.kernel.solve(
                self.network.jobs(np.zeros((0, 0)), []), self.violation_objective, new_answers(self.network.grid, 0)
            )

    def violation_mw(self, answers: Answers) -> Floats:
        """0 where feasible, and otherwise at least the tolerance."""
        weighted = answers.totals @ self.violation_objective.weights * self.network.base_mva
        return np.where(answers.feasible, 0.0, np.maximum(weighted, self.network.tolerance_mw))

    def _ipopt_agrees(self, job: Jobs, ours: Answers) -> bool:
        if not ours.feasible[0]:
            return not self._by_ipopt(job, self.violation_objective).feasible[0]
        # The problem is not convex, so the point in question is the first place to look.
        for warm, objective in product((True, False), self._feasible_objectives):
            theirs = ours.take(np.array([0]))
            self.ipopt.solve(job, objective, theirs, 0, warm)
            if self._as_good(theirs, ours, objective, SAME_FOR_IPOPT)[0]:
                return True
        return False

    def _as_good(self, new: Answers, old: Answers, objective: Objective, relative_margin: float) -> Flags:
        weights = objective.weights * (objective.allowed | ~old.feasible[:, None])  # a feasible point's traces aside
        margin = objective.precision * self.network.tolerance_mw / self.network.base_mva
        ceiling = (old.totals * weights).sum(axis=1) * (1 + relative_margin) + margin
        return (new.feasible == old.feasible) & ((new.totals * weights).sum(axis=1) <= ceiling)

    def _by_ipopt(self, jobs: Jobs, objective: Objective) -> Answers:
        answers = new_answers(self.network.grid, len(jobs.circuits))
        for index in range(len(jobs.circuits)):
            self.ipopt.solve(jobs, objective, answers, index)
        return self._in_user_units(answers, objective)

    def _by_kernel(self, jobs: Jobs, objective: Objective) -> Answers:
        answers = new_answers(self.network.grid, len(jobs.circuits))
        self.kernel.solve(jobs, objective, answers)
        self._in_user_units(answers, objective)
        if not answers.converged.all():
            failed = np.flatnonzero(~answers.converged)
            theirs = self._by_ipopt(jobs.take(failed), objective)
            theirs.solves[:], theirs.fallbacks[:] = 0, 1
            ours_is_lower = answers.totals[failed] @ objective.weights < theirs.totals @ objective.weights
            keep_ours = np.where(answers.feasible[failed] == theirs.feasible, ours_is_lower, answers.feasible[failed])
            answers.put(failed, theirs, ~keep_ours)
        return answers

    def _in_user_units(self, answers: Answers, objective: Objective) -> Answers:
        answers.solves[:] = 1
        answers.gains[:] *= objective.unit * self.network.base_mva
        if objective.unit != 1:
            answers.unknowns[:, :, at.P_MULTIPLIER :] *= objective.unit
        return answers
