"""No solver is believed: the check decides, and Ipopt steps in where the kernel fails."""

import numpy as np
import pytest

from tep_pymoo import TEPProblem
from tep_pymoo.network.states import State
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.kernel.solver import KernelSolver
from tep_pymoo.opf.objectives import Prices, least_violation
from tep_pymoo.opf.solutions import examine, new_check_workspace
from tests.plans import OPTIMAL_PLANS, plan_of, searchlike_plans, violations


@pytest.mark.parametrize("unknown", [at.ANGLE, at.MAGNITUDE])
@pytest.mark.parametrize("change", [np.nan, np.inf, 0.2])
def test_the_check_refuses_a_spoilt_point(a1, unknown, change):
    network, engine = a1.study.network, a1.evaluator.engine
    snapshots = network.snapshots(plan_of(a1, OPTIMAL_PLANS["garver-a1"])[None], [State()])
    solutions = engine.solve(snapshots, Prices())
    assert solutions.feasible[0]
    solutions.unknowns[0, 3, unknown] += change
    examine(network.grid, snapshots, least_violation(Prices()), new_check_workspace(network.grid), solutions, 0)
    assert not solutions.feasible[0]


def test_ipopt_steps_in_and_is_counted(a1, monkeypatch):
    def fail(self, snapshots, objective, solutions, poll, rough):
        for column in (solutions.unknowns, solutions.totals, solutions.gains):
            column[:] = np.nan

    monkeypatch.setattr(KernelSolver, "solve", fail)
    found = violations(a1, [a1.xl, plan_of(a1, OPTIMAL_PLANS["garver-a1"])])
    assert found == pytest.approx([325.87, 0], abs=0.01)
    assert (a1.tally.opf_solves, a1.tally.fallbacks) == (2, 2)


def test_neither_threads_nor_order_change_a_single_bit():
    problem = TEPProblem("ieee24-b2", threads=1)
    plans = searchlike_plans(problem, plan_of(problem, OPTIMAL_PLANS["ieee24-b2"]), 200)
    assert np.array_equal(violations(problem, plans), violations(TEPProblem("ieee24-b2", threads=5), plans[::-1])[::-1])
