import json
import signal

import pytest

from tep_pymoo import InputError, TEPProblem, prove
from tep_pymoo.cli.main import main
from tep_pymoo.evaluation.stopping import Deadline
from tep_pymoo.studies.prove.evidence import Evidence
from tep_pymoo.studies.prove.relaxation.highs import Highs

A1_OPTIMUM = "2-6:1,3-5:1,4-6:2"


def run(capsys, *arguments):
    status = main(["prove", *arguments])
    return status, capsys.readouterr()


def test_the_command_lists_the_optima_and_says_what_they_rest_on(capsys):
    status, output = run(capsys, "garver-a1")
    assert status == 0
    for words in ("the optimum costs 110", "local solver", "The 4 optimal plans", A1_OPTIMUM, "569 plans"):
        assert words in output.out


def test_json_of_an_expensive_plan(capsys):
    status, output = run(capsys, "garver-a1", "--plan", "2-6:2,3-5:2,4-6:2", "--method", "relaxation", "--json")
    record = json.loads(output.out)
    assert (status, record["method"], record["cost"], record["lower_bound"]) == (0, "relaxation", 110, 110)
    assert (record["given"]["cost"], record["given"]["gap_percent"]) == (160, 31.25)
    assert sum(addition["cost"] for addition in record["additions"]) == 110


def test_exit_status_where_no_plan_exists(capsys):
    status, output = run(capsys, "garver-a1", "--max-new", "0", "--json")
    record = json.loads(output.out)
    assert (status, record["cost"], record["lower_bound"], record["no_plan_exists"]) == (1, None, None, True)


def test_exit_status_of_an_infeasible_plan(capsys):
    status, output = run(capsys, "garver-a1", "--plan", "2-6:1", "--method", "enumeration")
    assert status == 1
    assert "INFEASIBLE" in output.out
    assert "the optimum costs 110" in output.out


def test_many_plans_go_to_the_relaxation_and_no_time_proves_nothing(monkeypatch):
    def use_up_the_time(_):
        monkeypatch.setattr(Deadline, "seconds_left", 0.0)

    plan = "2-6:5,4-6:5,3-5:4,2-3:4,1-5:4"  # 10 × 30 + 12 × 20, with very many cheaper plans
    proof = prove("garver-a1", plan=plan, progress=use_up_the_time)
    assert (proof.method, proof.stopped_by, proof.cost, proof.lower_bound) == ("relaxation", "time limit", 540, 0)
    assert (proof.gap_percent, proof.optimal, proof.optima) == (100, False, ())
    assert "a gap of 100%" in str(proof)


def test_a_plan_that_there_was_no_time_to_judge_is_not_called_infeasible(capsys):
    status, output = run(capsys, "garver-a1", "--plan", A1_OPTIMUM, "--time-limit", "1e-9")
    assert (status, "no feasible plan is known" in output.out) == (1, True)
    assert "INFEASIBLE" not in output.out


@pytest.mark.parametrize("method", ["enumeration", "relaxation"])
def test_ctrl_c_keeps_what_is_proved(monkeypatch, method):
    raise_bound, sent = Evidence.raise_bound, []

    def interrupting(evidence, bound):
        raise_bound(evidence, bound)
        if bound > 0 and not sent:
            sent.append(signal.raise_signal(signal.SIGINT))

    monkeypatch.setattr(Evidence, "raise_bound", interrupting)
    proof = prove("garver-a2", plan="2-6:3,3-5:1,4-6:2", method=method)
    assert (proof.stopped_by, proof.cost, proof.optima) == ("interrupt", 170, ())
    assert 0 < proof.lower_bound < 170


def test_ctrl_c_stops_highs_in_the_middle_of_a_solve(monkeypatch):
    new_solver = Highs._new_solver

    def interrupted_once(highs):
        solver, sent = new_solver(highs), []
        solver.cbMipInterrupt.subscribe(lambda _: sent or sent.append(signal.raise_signal(signal.SIGINT)))
        return solver

    monkeypatch.setattr(Highs, "_new_solver", interrupted_once)
    proof = prove("garver-a1", plan=A1_OPTIMUM, method="relaxation")
    assert proof.stopped_by == "interrupt"
    assert 0 < proof.lower_bound < 110


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "dc"}, "`method`"),
        ({"time_limit": 0}, "`time_limit`"),
        ({"time_limit": float("nan")}, "`time_limit`"),
        ({"seed": -1}, "`seed`"),
        ({"plan": "1-99"}, "no bus 99"),
        ({"plan": [1, 2]}, "shape"),
        ({"reactiv": "none"}, "'reactiv' is no option"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(InputError, match=cause):
        prove("garver-a1", **options)


def test_a_built_problem_takes_no_more_options():
    with pytest.raises(InputError, match="already built"):
        prove(TEPProblem(), reactive="none")
