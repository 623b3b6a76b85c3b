"""No verdict without its evidence: solvers that fail, are stopped, or disagree."""

import json
import os
import signal

import numpy as np
import pytest

from tep_pymoo import TEPProblem, minimize
from tep_pymoo.cli.main import main
from tep_pymoo.evaluation.stopping import Deadline, Stopped, StopReason
from tep_pymoo.opf.ipopt import IpoptSolver
from tep_pymoo.opf.kernel.solver import KernelSolver
from tests.networks import network
from tests.plans import OPTIMAL_PLANS

OPTIMUM = OPTIMAL_PLANS["garver-a1"]


def giving_up(converged):
    def solve(self, snapshots, objective, solutions, *more):
        solutions.unknowns[:], solutions.converged[:] = 1.0, converged
        solutions.totals[:] = solutions.gains[:] = solutions.compensation[:] = solutions.group_loading[:] = 1.0

    return solve


def test_solvers_that_fail_give_no_verdict(a1, monkeypatch):
    for solver in (KernelSolver, IpoptSolver):
        monkeypatch.setattr(solver, "solve", giving_up(converged=False))
    plan = a1.plan(OPTIMUM)
    assert (plan.status, plan.feasible, plan.verified, plan.failures) == ("undecided", False, False, {})
    assert "INFEASIBLE" not in str(plan)


def test_reading_verified_never_changes_the_verdict(a1, monkeypatch):
    monkeypatch.setattr(KernelSolver, "solve", giving_up(converged=True))

    def no_time_for_ipopt(*_):
        raise Stopped(StopReason.TIME_LIMIT)

    with monkeypatch.context() as patch:
        patch.setattr(IpoptSolver, "solve", no_time_for_ipopt)
        plan = a1.plan(OPTIMUM)
    assert (plan.status, plan.verified, plan.status) == ("infeasible", False, "infeasible")


def test_a_point_that_only_ipopt_finds_proves_the_plan(a1, monkeypatch):
    monkeypatch.setattr(KernelSolver, "solve", giving_up(converged=True))
    plan = a1.plan(OPTIMUM)
    assert (plan.feasible, plan.point.feasible, plan.verified) == (True, True, True)


@pytest.mark.parametrize("command", ["solve", "check"])
def test_with_no_time_the_output_says_undecided(command, capsys, tmp_path):
    arguments = [command, "ieee24-b1", "--n-1", "--time-limit", "1e-9", "--grace", "0"]
    assert main([*arguments, "--out", str(tmp_path)]) == 1
    assert "undecided" in capsys.readouterr().out
    record = json.loads((tmp_path / "result.json").read_text())
    assert (record["feasible"], record["verified"], record["status"]) == (False, False, "undecided")
    assert (record["violations"], record["failures"]) == ([], [])


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_during_ipopts_opinion_keeps_the_plan(stop, monkeypatch, capsys):
    solve, calls = IpoptSolver.solve, []

    def signalled(*arguments):
        calls.append(os.kill(os.getpid(), stop))
        solve(*arguments)

    monkeypatch.setattr("tep_pymoo.cli.solve.WIND_DOWN", 0.0)
    monkeypatch.setattr(IpoptSolver, "solve", signalled)
    assert main(["solve", "garver-a1", "--n-1", "--target", "160"]) == 0
    text = capsys.readouterr().out
    assert len(calls) == 1
    assert "feasible, at a cost of 160" in text
    assert "confirm 0 of 9, and the rest are unconfirmed" in text


def test_a_plan_that_the_search_proved_stands_without_a_second_look():
    result = minimize("garver-a1", n_1=True, seed=1, target=160)
    with result.problem.clock.polling(Deadline(0).check):
        assert (result.plan.feasible, result.plan.cost, result.plan.verified) == (True, 160, False)


def test_the_cause_comes_before_its_symptoms():
    units = {"bus": [0], "p_max_mw": 100.0, "q_min_mvar": 0.0, "q_max_mvar": 0.0, "row": [1]}
    line = {"from_bus": [0], "to_bus": [1], "x_pu": 0.1}
    text = str(TEPProblem(network([0, 50], line, generators=units, load_mvar=[0, 10])).plan([]))
    assert text.index("both Q limits are  gen 1 at bus 1") < text.index("reactive power missing")

    count = 30  # a phase shifter overloads the line beside it, and each of many loads is shed
    branches = {"from_bus": [0, 0, *[1] * count], "to_bus": [1, 1, *range(2, count + 2)], "x_pu": 0.1}
    branches |= {"shift_deg": [20, *[0] * (count + 1)], "rate_mva": [30, 30, *[np.inf] * count]}
    plan = TEPProblem(network([0, 0, *[5] * count], branches)).plan([])
    assert plan.to_dict()["violations"][0]["what"] == "overload"
