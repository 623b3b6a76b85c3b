"""Snapshots in, checked solutions out: the choice of objective and of solver, and the fall-back."""

import threading
from collections.abc import Callable
from copy import copy
from enum import Enum
from functools import cache, cached_property, partial
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.directions import Solve, directed, from_end_flow, in_best_directions, runs_backward
from tep_pymoo.opf.grid import PerUnitCase
from tep_pymoo.opf.kernel.solver import KernelSolver
from tep_pymoo.opf.layout import Objective, Snapshots
from tep_pymoo.opf.objectives import LESSER_SHARES, Prices, cost_objectives, least_use_of_free_slack, least_violation
from tep_pymoo.opf.ranking import keep_better, value
from tep_pymoo.opf.regulation import with_settings
from tep_pymoo.opf.rounding import at_best_settings
from tep_pymoo.opf.solutions import CheckWorkspace, Solutions, new_check_workspace, new_solutions

if TYPE_CHECKING:
    from tep_pymoo.opf.ipopt import IpoptSolver, Start

SAME_OBJECTIVE, SAME_FOR_IPOPT, SAME_GENERATION_COST = 1e-5, 1e-2, 1e-3  # relative


class Opinion(Enum):
    """What Ipopt makes of a verdict."""

    AGREES = "agrees"
    DISAGREES = "disagrees"
    FAILED = "failed"  # it did not converge
    STOPPED = "stopped"
    NOT_ASKED = "not_asked"  # there is no verdict that its model could test


class Engine:
    """Each solution depends on its snapshot alone. Multipliers and gains come out in MW of violation, or in money.

    `poll` is called often during a solve, and may raise to abandon it. `falls_back` hands Ipopt what the kernel
    cannot finish. `screened` says that power flows take the easy states first.
    """

    def __init__(
        self,
        network: PerUnitCase,
        solver: str,
        threads: int,
        screened: bool = False,
        poll: Callable[[], None] = lambda: None,
    ) -> None:
        self.network, self.solver, self.threads, self._screened = network, solver, threads, screened
        self.poll, self.lock = poll, threading.RLock()
        self.falls_back, self.is_rough = True, False
        self._shared_ipopt = cache(partial(_new_ipopt, network, lambda: self.poll()))  # copies share one model
        self._has_reversible_lines = bool(network.grid.dc_lines[:, at.DC_REVERSIBLE].any())
        self._has_regulators = bool(len(network.regulators))

    def without_fallback(self) -> "Engine":
        """It shares this one's workspaces, and so its lock."""
        other = copy(self)
        other.kernel, other.falls_back = self.kernel, False
        return other

    def with_accuracy(self, rough: bool) -> "Engine":
        """A rough one gives an infeasible state's violation to about 1%, and its gains, but no point to show."""
        if rough == self.is_rough or self.solver != "kernel":
            return self
        other = copy(self)
        other.kernel, other.is_rough = self.kernel, rough
        return other

    @cached_property
    def kernel(self) -> KernelSolver:
        return KernelSolver(self.network.grid, self.threads, self.network.existing, self._screened)

    @cached_property
    def check_workspace(self) -> CheckWorkspace:
        """For reading one point at a time."""
        return new_check_workspace(self.network.grid)

    @cached_property
    def ipopt(self) -> "IpoptSolver":
        return self._shared_ipopt()

    def solve(self, snapshots: Snapshots, prices: Prices) -> Solutions:
        """The cheapest feasible point of each snapshot, or else the least violation.

        `converged` is false where there is no verdict: no point is feasible, and no solver converged.
        """
        violation_objective, objectives = least_violation(prices), self.cost_objectives(prices)
        if not objectives:
            return self._minimise(snapshots, violation_objective)
        solutions = self._minimise(snapshots, objectives[0])
        if solutions.feasible.all():
            return solutions
        # Either there is no feasible point, or the prices outweighed the violation.
        doubtful = np.flatnonzero(~solutions.feasible)
        plain = self._minimise(snapshots.take(doubtful), violation_objective)
        solutions.put(doubtful, plain, np.ones(len(doubtful), dtype=bool))
        solvable = doubtful[plain.feasible]
        for objective in objectives[1:]:
            priced = self._minimise(snapshots.take(solvable), objective)
            solutions.put(solvable, priced, priced.feasible)
            solvable = solvable[~priced.feasible]
        return solutions

    def cost_objectives(self, prices: Prices) -> tuple[Objective, ...]:
        return cost_objectives(prices, self.network.supply.typical_price, self.network.base_mva)

    def feasible_objectives(self, prices: Prices) -> tuple[Objective, ...]:
        return self.cost_objectives(prices) or (least_violation(prices),)

    def spare_free_slack(self, snapshots: Snapshots, solutions: Solutions, prices: Prices) -> None:
        """Move each solution to a point as good that uses the least of what is free. Multipliers and settings stay."""
        snapshots = with_settings(self.network, snapshots, solutions.settings)
        multipliers = solutions.unknowns[:, :, at.P_MULTIPLIER :].copy()
        for feasible, objective in ((False, least_violation(prices)), (True, self.feasible_objectives(prices)[0])):
            uses_free_slack = solutions.totals @ (objective.weights == 0) > 0
            rows = np.flatnonzero((solutions.feasible == feasible) & uses_free_slack)
            for share in LESSER_SHARES:
                sparing = self._minimise(snapshots.take(rows), least_use_of_free_slack(objective, share))
                as_good = self._as_good(sparing, solutions.take(rows), objective, SAME_OBJECTIVE)
                sparing.converged[:] = solutions.converged[rows]
                solutions.put(rows, sparing, as_good)
                rows = rows[~as_good]
        solutions.unknowns[:, :, at.P_MULTIPLIER :] = multipliers

    def second_opinion(self, snapshot: Snapshots, solution: Solutions, prices: Prices) -> Opinion:
        """Ipopt's view of one row. If it finds a feasible point where `solution` has none, it puts that there."""
        if solution.feasible[0]:
            return self._confirm_feasible(snapshot, solution, prices)
        theirs = self._over_choices(self._by_ipopt_until_converged, snapshot, least_violation(prices))
        if not theirs.feasible[0]:
            solution.converged[0] |= theirs.converged[0]
            return Opinion.AGREES if theirs.converged[0] else Opinion.FAILED
        for objective in self.cost_objectives(prices):
            priced = self._over_choices(self._by_ipopt_until_converged, snapshot, objective)
            if priced.feasible[0]:
                theirs = priced
                break
        theirs.solves[:] = 0
        solution.put(np.array([0]), theirs, theirs.feasible)
        return Opinion.DISAGREES

    def warm_up(self) -> None:
        """Compile the kernel or build the model now, so that no clock counts it."""
        if self.solver == "ipopt":
            self.ipopt.prepare(self.network.existing, self.network.ratings[0])
        nothing = self.network.snapshots(np.zeros((0, len(self.network.investments))), [])
        self.kernel.solve(nothing, least_violation(Prices()), new_solutions(self.network.grid, 0))

    def violation_mw(self, solutions: Solutions, prices: Prices) -> Floats:
        """0 where feasible, and otherwise at least the tolerance."""
        weighted = solutions.totals @ least_violation(prices).weights * self.network.base_mva
        return np.where(solutions.feasible, 0.0, np.maximum(weighted, self.network.tolerance_mw))

    def _confirm_feasible(self, snapshot: Snapshots, ours: Solutions, prices: Prices) -> Opinion:
        """The problem is not convex, so the point in question is the first place to look."""
        snapshot = with_settings(self.network, snapshot, ours.settings)
        if self._has_reversible_lines:
            backward = runs_backward(snapshot, ours.dc_flow)
            ours = ours._replace(dc_flow=from_end_flow(snapshot, backward, ours.dc_flow))
            snapshot = directed(snapshot, backward)
        opinion = Opinion.FAILED
        starts: tuple[Start, ...] = ("warm", "flat", "loaded")
        for start, objective in product(starts, self.feasible_objectives(prices)):
            theirs = self._by_ipopt(snapshot, objective, ours if start == "warm" else start)
            if start == "warm" and not theirs.converged[0]:
                continue  # it may only have handed our point back
            margin = SAME_GENERATION_COST if prices.generation else SAME_FOR_IPOPT
            if self._as_good(theirs, ours, objective, margin)[0]:
                overpriced = prices.generation and not self._as_good(ours, theirs, objective, margin)[0]
                return Opinion.DISAGREES if overpriced else Opinion.AGREES
            opinion = Opinion.DISAGREES if theirs.converged[0] else opinion
        return opinion

    def _as_good(self, new: Solutions, old: Solutions, objective: Objective, relative_margin: float) -> Flags:
        before, margin = value(old, objective), objective.precision * self.network.tolerance_mw / self.network.base_mva
        ceiling = before + relative_margin * np.abs(before) + margin
        return (new.feasible == old.feasible) & (value(new, objective) <= ceiling)

    def _minimise(self, snapshots: Snapshots, objective: Objective) -> Solutions:
        solve = self._kernel_first if self.solver == "kernel" else self._ipopt_first
        return self._over_choices(solve, snapshots, objective)

    def _over_choices(self, solve: Solve, snapshots: Snapshots, objective: Objective) -> Solutions:
        """Make the choices that are not continuous."""
        if self._has_reversible_lines:
            solve = partial(in_best_directions, solve)
        if self._has_regulators:
            solve = partial(at_best_settings, self.network, solve)
        solutions = solve(snapshots, objective)
        np.logical_or(solutions.converged, solutions.feasible, out=solutions.converged)
        return solutions

    def _kernel_first(self, snapshots: Snapshots, objective: Objective) -> Solutions:
        solutions = self._by_kernel(snapshots, objective)
        if self.falls_back and not all(solutions.converged.tolist()):
            failed = np.flatnonzero(~solutions.converged)
            iterations = int(
                np.clip(tuning.FALLBACK_BUS_ITERATIONS / len(self.network.case.buses), *tuning.FALLBACK_ITERATIONS)
            )
            theirs = self._by_ipopt(snapshots.take(failed), objective, "flat", iterations)
            theirs.solves[:], theirs.fallbacks[:] = 0, 1
            keep_better(solutions, failed, theirs, objective)
        return solutions

    def _ipopt_first(self, snapshots: Snapshots, objective: Objective) -> Solutions:
        """A local method's "infeasible" proves nothing, so the kernel and other starts are asked too."""
        solutions = self._by_ipopt(snapshots, objective)

        def try_again(rows: Integers, other: Solutions) -> Flags:
            other.solves[:] = 0
            return keep_better(solutions, rows, other, objective, SAME_FOR_IPOPT)

        if len(rows := np.flatnonzero(~solutions.feasible)):
            rows = rows[try_again(rows, self._by_kernel(snapshots.take(rows), objective))]
            rows = rows[~solutions.feasible[rows]]
            try_again(rows, self._by_ipopt(snapshots.take(rows), objective, solutions.take(rows)))
            rows = np.flatnonzero(~solutions.feasible)
            try_again(rows, self._by_ipopt(snapshots.take(rows), objective, "loaded"))
        return solutions

    def _by_ipopt_until_converged(self, snapshots: Snapshots, objective: Objective) -> Solutions:
        solutions = self._by_ipopt(snapshots, objective)
        rows = np.flatnonzero(~solutions.converged & ~solutions.feasible)
        keep_better(solutions, rows, self._by_ipopt(snapshots.take(rows), objective, "loaded"), objective)
        return solutions

    def _by_ipopt(
        self,
        snapshots: Snapshots,
        objective: Objective,
        start: "Start | Solutions" = "flat",
        iterations: int | None = None,
    ) -> Solutions:
        solutions = new_solutions(self.network.grid, len(snapshots.circuits))
        if isinstance(start, Solutions):
            solutions.unknowns[:], solutions.dc_flow[:], solutions.settings[:] = (
                start.unknowns,
                start.dc_flow,
                start.settings,
            )
            solutions.unknowns[:, :, at.P_MULTIPLIER :] /= objective.unit
            solutions.rating_multiplier[:] = start.rating_multiplier / objective.unit
            start, iterations = "warm", tuning.WARM_IPOPT_ITERATIONS
        for index in range(len(snapshots.circuits)):
            self.ipopt.solve(snapshots, objective, solutions, index, start, iterations)
        return self._in_user_units(solutions, objective)

    def _by_kernel(self, snapshots: Snapshots, objective: Objective) -> Solutions:
        solutions = new_solutions(self.network.grid, len(snapshots.circuits))
        self.kernel.solve(snapshots, objective, solutions, self.poll, self.is_rough)
        return self._in_user_units(solutions, objective)

    def _in_user_units(self, solutions: Solutions, objective: Objective) -> Solutions:
        solutions.solves.fill(1)
        np.multiply(solutions.gains, objective.unit * self.network.base_mva, out=solutions.gains)
        if objective.unit != 1:
            solutions.unknowns[:, :, at.P_MULTIPLIER :] *= objective.unit
            solutions.rating_multiplier[:] *= objective.unit
        return solutions


def _new_ipopt(network: PerUnitCase, poll: Callable[[], None]) -> "IpoptSolver":
    from tep_pymoo.opf.ipopt import IpoptSolver

    return IpoptSolver(network, poll)
