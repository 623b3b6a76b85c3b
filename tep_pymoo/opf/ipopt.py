"""Solving the reference model with the Ipopt that ships inside casadi, so that pip alone installs everything."""

import os
from collections.abc import Callable
from functools import cache
from typing import Any, Literal

import casadi
import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Floats
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.grid import PerUnitCase
from tep_pymoo.opf.ipopt_watch import Watch
from tep_pymoo.opf.layout import Grid, Objective, Snapshots, pick_snapshot
from tep_pymoo.opf.model import Model
from tep_pymoo.opf.model_data import ModelData
from tep_pymoo.opf.ranking import has_price
from tep_pymoo.opf.regulation import with_ranges
from tep_pymoo.opf.solutions import Solutions, examine, new_check_workspace

# "flat" is 1 p.u. with nothing generated, "loaded" is high voltages with the load met, and "warm" is a solution.
Start = Literal["flat", "loaded", "warm"]

OPTIONS = {
    "ipopt.print_level": 0,
    "ipopt.sb": "yes",
    "ipopt.option_file_name": "",  # or it would read any ipopt.opt in the working folder
    "ipopt.max_iter": tuning.IPOPT_ITERATIONS,
    "ipopt.bound_relax_factor": 0.0,  # the check allows nothing past a voltage limit
    "ipopt.mu_strategy": "adaptive",
    "ipopt.mumps_permuting_scaling": 0,  # twice as fast on a thousand buses, and no slower on fewer
    "ipopt.min_refinement_steps": 0,  # a step is still refined where its residual asks for that
    "print_time": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
    "show_eval_warnings": False,
}
_PUSHES = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac")
OPTIONS_FOR_START: dict[Start, dict[str, Any]] = {
    "flat": {},
    "loaded": {"ipopt.mu_strategy": "monotone"},
    "warm": {
        "ipopt.warm_start_init_point": "yes",
        "ipopt.tol": 1e-5,
        "ipopt.constr_viol_tol": 1e-6,
        "ipopt.warm_start_mult_bound_push": 1e-10,
        **{f"ipopt.warm_start_{push}": 1e-9 for push in _PUSHES},
    },
}


@cache
def load_on_one_thread(plugin: str) -> None:
    """casadi's own OpenBLAS reads its thread count as it loads. More than one only spins, and can change a result."""
    name = "OPENBLAS_NUM_THREADS"
    before, os.environ[name] = os.environ.get(name), "1"
    try:
        casadi.has_nlpsol(plugin)  # loads it, and unlike load_nlpsol does not mind if that is done
    finally:
        if before is None:
            del os.environ[name]
        else:
            os.environ[name] = before


class IpoptSolver:
    def __init__(self, network: PerUnitCase, poll: Callable[[], None]) -> None:
        load_on_one_thread("ipopt")
        self._network, self.grid, self._poll, self._watch = network, network.grid, poll, Watch()
        self._check = new_check_workspace(self.grid)
        self._always = (network.existing > 0) | (np.count_nonzero(network.existing == 0) <= tuning.MOST_IDLE_GROUPS)
        self._rated = np.isfinite(network.ratings).any(axis=0)
        self._model: Model
        self._built_for: bytes | None = None
        self._solvers: dict[Start, Any] = {}

    @property
    def iterations(self) -> int:
        """Of the last solve."""
        return self._watch.iterations

    def prepare(self, circuits: Floats, ratings: Floats, start: Start = "flat") -> None:
        """Build the model, unless the last one serves. Which one is used depends on the snapshot alone."""
        groups = self._always | (circuits > 0)
        rated = groups[:, None] & (self._rated | np.isfinite(ratings))
        key = groups.tobytes() + rated.tobytes()
        if key == self._built_for and start in self._solvers:
            return
        with self._watch.over(self._poll, 0):
            if key != self._built_for:
                self._model, self._built_for, self._solvers = Model(self.grid, groups, rated), key, {}
            options = OPTIONS | OPTIONS_FOR_START[start] | self._model.derivatives | {"iteration_callback": self._watch}
            self._solvers[start] = casadi.nlpsol("opf", "ipopt", self._model.problem, options)

    def solve(
        self,
        snapshots: Snapshots,
        objective: Objective,
        solutions: Solutions,
        index: int,
        start: Start = "flat",
        iterations: int | None = None,
    ) -> None:
        """Fill one row of `solutions`. A warm start is from what it holds, in the objective's own units."""
        self._poll()
        self._examine(snapshots, objective, solutions, index)
        grid, snapshot = pick_snapshot(self.grid, snapshots, index)
        self.prepare(snapshot.circuits, snapshot.ratings, start)
        data, model, unknowns = (
            ModelData(grid, snapshot, self._check.islands, objective),
            self._model,
            solutions.unknowns[index],
        )
        numbers = {"p": model.parameters.gather(data.parameters())}
        numbers["lbx"], numbers["ubx"] = map(model.variables.gather, data.variable_bounds())
        numbers["lbg"], numbers["ubg"] = map(model.rows.gather, data.row_bounds())
        if start == "warm":
            dispatch = data.checked_dispatch(self._check.found, unknowns[:, at.ANGLE])
        else:
            self._start_cold(grid, start, solutions, index)
            dispatch = data.middle_dispatch() if start == "loaded" else {}
        point = {
            "angle": unknowns[:, at.ANGLE],
            "magnitude": unknowns[:, at.MAGNITUDE],
            "dc_flow": solutions.dc_flow[index],
            "setting": solutions.settings[index],
        }
        numbers["x0"] = model.variables.gather(point | dispatch).clip(numbers["lbx"], numbers["ubx"])
        with self._watch.over(self._poll, iterations or tuning.IPOPT_ITERATIONS):
            if start == "warm":
                numbers |= self._warm_multipliers(data, objective, numbers, solutions, index)
            result = self._solvers[start](**numbers)
            values, multipliers = result["x"].full().ravel(), result["lam_g"].full().ravel() * objective.precision
            solutions.converged[index] = self._solvers[start].stats()["success"]
        if np.isfinite(values).all() and np.isfinite(multipliers).all():
            unknowns[:, at.ANGLE] = model.variables.table(values, "angle")
            unknowns[:, at.MAGNITUDE] = model.variables.table(values, "magnitude").clip(grid.vm_min, grid.vm_max)
            solutions.dc_flow[index] = model.variables.table(values, "dc_flow")
            solutions.settings[index] = model.variables.table(values, "setting")
            unknowns[:, at.P_MULTIPLIER] = model.rows.table(multipliers, "active")
            unknowns[:, at.Q_MULTIPLIER] = model.rows.table(multipliers, "reactive")
            solutions.rating_multiplier[index] = model.rows.table(multipliers, "flow_limit").sum(axis=1)
        self._examine(snapshots, objective, solutions, index)

    def _examine(self, snapshots: Snapshots, objective: Objective, solutions: Solutions, index: int) -> None:
        """With the controls that may move at the solution's settings."""
        held, lowest, highest = snapshots.control_tables[snapshots.table[index, at.CONTROL_TABLE]].T
        if (highest > lowest).any():
            settings = np.where(highest > lowest, np.nan_to_num(solutions.settings[index]), held)[None]
            snapshots = with_ranges(self._network, snapshots.take(np.array([index])), settings, settings)
            solutions, index = Solutions._make(column[index : index + 1] for column in solutions), 0
        examine(self.grid, snapshots, objective, self._check, solutions, index)

    def _start_cold(self, grid: Grid, start: Start, solutions: Solutions, index: int) -> None:
        magnitude = 1.0 if start == "flat" else np.minimum(0.25 * grid.vm_min + 0.75 * grid.vm_max, 1.05)
        solutions.unknowns[index] = 0.0
        solutions.unknowns[index, :, at.ANGLE] = self._check.islands.no_load_angle
        solutions.unknowns[index, :, at.MAGNITUDE] = np.clip(magnitude, grid.vm_min, grid.vm_max)
        solutions.dc_flow[index] = np.clip(0.0, grid.dc_lines[:, at.DC_MIN], grid.dc_lines[:, at.DC_MAX])

    def _warm_multipliers(
        self, data: ModelData, objective: Objective, numbers: dict[str, Floats], solutions: Solutions, index: int
    ) -> dict[str, Any]:
        """Those of the bounds are whatever makes the point stationary."""
        model, point = self._model, (numbers["x0"], numbers["p"])
        rows = np.zeros(model.rows.size)
        # A feasible point that costs nothing is optimal as it stands, whatever multipliers its solver stopped at.
        if not solutions.feasible[index] or has_price(objective):
            given = solutions.unknowns[index], solutions.rating_multiplier[index]
            rows = model.rows.gather(data.row_multipliers(self._check.found, *given))
        gradient, jacobian = model.derivatives["grad_f"](*point)[1], model.derivatives["jac_g"](*point)[1]
        return {"lam_g0": rows, "lam_x0": -gradient - casadi.mtimes(jacobian.T, rows)}
