"""A Pyomo model solved by the Bonmin inside casadi. Pyomo's own solvers need executables, which pip does not give."""

import io
import tempfile
from contextlib import nullcontext, redirect_stdout
from pathlib import Path
from typing import Any

import casadi
import numpy as np
from pyomo.repn.plugins.nl_writer import NLWriter

from tep_pymoo.opf.ipopt import load_on_one_thread

QUIET = {"print_level": 0, "sb": "yes", "nlp_log_level": 0, "bb_log_level": 0, "option_file_name": ""}
NO_POINT = 1e50  # Bonmin's objective is at least this where it found none


def solve_with_bonmin(model: Any, **options: Any) -> bool:
    """Solve a Pyomo model, and say whether a feasible point was found. If so, the variables hold the best one.

    The AC problem is not convex, so Bonmin proves neither that its plan is the cheapest nor that there is none.

    Args:
        model: such as that of `TEPProblem.to_pyomo`.
        options: Bonmin's own, such as `time_limit` in seconds. With `bb_log_level`, it prints its progress.
    """
    problem = casadi.NlpBuilder()
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "model.nl")).open("w") as file:
            written = NLWriter().write(
                model, file, linear_presolve=False, scale_model=False, export_defined_variables=False
            )
        problem.import_nl(str(path))
    load_on_one_thread("bonmin")
    discrete = [variable.is_integer() for variable in written.variables]
    program = {"x": casadi.vertcat(*problem.x), "f": problem.f, "g": casadi.vertcat(*problem.g)}
    settings = {"discrete": discrete, "bonmin": QUIET | options, "print_time": False, "expand": True}
    solver = casadi.nlpsol("model", "bonmin", program, settings)
    with nullcontext() if options.get("bb_log_level") else redirect_stdout(io.StringIO()):
        result = solver(x0=problem.x_init, lbx=problem.x_lb, ubx=problem.x_ub, lbg=problem.g_lb, ubg=problem.g_ub)
    if solver.stats()["return_status"] not in ("SUCCESS", "LIMIT_EXCEEDED") or not float(result["f"]) < NO_POINT:
        return False
    values = result["x"].full().ravel()
    for variable, value in zip(written.variables, np.where(discrete, values.round(), values).tolist(), strict=True):
        variable.set_value(value, skip_validation=True)
    return True
