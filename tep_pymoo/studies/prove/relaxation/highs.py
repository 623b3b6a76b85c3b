"""HiGHS on a Pyomo model that only ever grows.

Pyomo's own interfaces offer no way to stop a solve and keep its dual bound, so the rows are handed over here.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import highspy
import numpy as np
from pyomo.repn import generate_standard_repn

from tep_pymoo.arrays import Floats
from tep_pymoo.evaluation.stopping import Stopped, StopReason

_Status = highspy.HighsModelStatus
_OPTIONS = {"output_flag": False, "threads": 1, "small_matrix_value": 1e-12, "mip_rel_gap": 1e-6, "mip_abs_gap": 0.0}
# The bound is wanted, and not plans. An older HiGHS ignores those of these options that it lacks.
_OPTIONS |= {f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")}
_OPTIONS |= {"mip_heuristic_effort": 0.0}
ROWS_BETWEEN_CHECKS = 2000


class Solution(NamedTuple):
    bound: float  # proven, and never the value of an incumbent
    points: list[Floats]  # the best last
    solved: bool


class Highs:
    """`check` raises `Stopped` once the work is to stop."""

    def __init__(self, objective: Any, check: Callable[[], None], deadline: float) -> None:
        self._check, self._deadline = check, deadline
        self._variables: list[Any] = []
        self._columns: dict[int, int] = {}
        self._linear = self._new_solver()
        terms = generate_standard_repn(objective, quadratic=False)
        for variable, cost in zip(terms.linear_vars, terms.linear_coefs, strict=True):
            self._linear.changeColCost(self._column(variable), cost)
        self._linear.changeObjectiveOffset(float(terms.constant))

    def add(self, constraints: Iterable[Any]) -> None:
        lower, upper, starts, values = [], [], [], []
        columns: list[int] = []
        for count, constraint in enumerate(constraints):
            if count % ROWS_BETWEEN_CHECKS == 0:
                self._check()
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            terms = generate_standard_repn(body, quadratic=False)
            lower.append(-math.inf if low is None else low - terms.constant)
            upper.append(math.inf if high is None else high - terms.constant)
            starts.append(len(columns))
            columns += map(self._column, terms.linear_vars)
            values += terms.linear_coefs
        rows = np.array(lower, float), np.array(upper, float)
        matrix = np.array(starts, np.int32), np.array(columns, np.int32), np.array(values, float)
        if self._linear.addRows(len(starts), *rows, len(columns), *matrix) == highspy.HighsStatus.kError:
            raise Stopped(StopReason.SOLVER)

    def solve_linear(self) -> Solution:
        """Without integrality, from the last basis."""
        solver = self._linear
        status = self._run(solver)
        if status == _Status.kOptimal:
            return Solution(solver.getInfo().objective_function_value, [np.array(solver.getSolution().col_value)], True)
        # That none exists is a strong claim, so it is left to the integer solve, which starts afresh.
        return Solution(-math.inf, [], False)

    def solve_integer(self, cutoff: float) -> Solution:
        """Points that cost more than `cutoff` are not looked for, so the bound is at most that."""
        solver, points = self._new_solver(), []
        solver.passModel(model := self._linear.getLp())
        whole = self._whole_columns()
        solver.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))
        if math.isfinite(cutoff):  # as a row, since the option `objective_bound` is meant for the simplex alone
            priced = np.flatnonzero(model.col_cost_).astype(np.int32)
            solver.addRow(-math.inf, cutoff - model.offset_, len(priced), priced, np.array(model.col_cost_)[priced])
        solver.cbMipImprovingSolution.subscribe(lambda event: points.append(np.array(event.data_out.mip_solution)))
        status = self._run(solver)
        if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):  # no cost is negative
            return Solution(cutoff, [], True)
        if status not in (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt):
            return Solution(-math.inf, [], False)
        if status == _Status.kOptimal:
            points = [*points[:-1], np.array(solver.getSolution().col_value)]
        return Solution(min(solver.getInfo().mip_dual_bound, cutoff), points, status == _Status.kOptimal)

    @contextmanager
    def integers_fixed(self, point: Floats) -> Iterator[None]:
        """Meanwhile, a linear solve speaks for that point's plan alone, and gives no bound."""
        whole, model = self._whole_columns(), self._linear.getLp()
        lower, upper, values = (
            np.array(model.col_lower_)[whole],
            np.array(model.col_upper_)[whole],
            point[whole].round(),
        )
        self._linear.changeColsBounds(len(whole), whole, values, values)
        try:
            yield
        finally:
            self._linear.changeColsBounds(len(whole), whole, lower, upper)

    def load(self, point: Floats) -> None:
        for variable, value in zip(self._variables, point.tolist(), strict=False):
            variable.set_value(value, skip_validation=True)

    def _whole_columns(self) -> Any:
        return np.flatnonzero([variable.is_integer() for variable in self._variables]).astype(np.int32)

    def _column(self, variable: Any) -> int:
        if id(variable) not in self._columns:
            self._columns[id(variable)] = len(self._variables)
            self._variables.append(variable)
            low, high = variable.bounds
            self._linear.addVar(-math.inf if low is None else low, math.inf if high is None else high)
        return self._columns[id(variable)]

    def _new_solver(self) -> Any:
        def stop_if_asked(event: Any) -> None:
            try:
                self._check()
            except (Stopped, KeyboardInterrupt):  # neither may cross the solver's C++ frames
                event.interrupt()

        solver = highspy.Highs()
        for name, value in _OPTIONS.items():
            solver.setOptionValue(name, value)
        for callback in (solver.cbSimplexInterrupt, solver.cbIpmInterrupt, solver.cbMipInterrupt):
            callback.subscribe(stop_if_asked)
        return solver

    def _run(self, solver: Any) -> Any:
        self._check()
        # The solver's clock runs on from one solve to the next.
        solver.setOptionValue("time_limit", solver.getRunTime() + max(self._deadline - time.monotonic(), 0.0))
        if solver.run() == highspy.HighsStatus.kError and solver.getModelStatus() == _Status.kNotset:
            solver.setOptionValue("threads", 0)  # a process has one pool, which other code may have sized
            solver.run()
        return solver.getModelStatus()
