"""The loss of a generator, and of two circuits in turn; and the public view of a plan's failures."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from tep_pymoo import InputError, TEPProblem, TradeOffProblem, find_front, minimize, tuning
from tep_pymoo.network.costs import CostCurve
from tests.networks import network

LINE = {"from_bus": [0], "to_bus": [1], "x_pu": 0.001, "rate_mva": 50}


def parallel(count):
    return LINE | {"from_bus": [0] * count, "to_bus": [1] * count}


def two_plants(circuits=2):
    """150 MW between two plants, each with its own circuits of 60 MVA."""
    lines = {"r_pu": 0.01, "x_pu": 0.1, "rate_mva": 60}
    branches = lines | {"from_bus": [0, 1] * circuits, "to_bus": [2] * 2 * circuits}
    candidates = lines | {"from_bus": [0, 1], "to_bus": [2, 2], "cost": [10, 12], "max_new": 3}
    units = {"bus": [0, 1], "p_max_mw": 200.0, "q_min_mvar": -200.0, "q_max_mvar": 200.0, "row": [1, 2]}
    return network([0, 0, 150], branches, candidates, units, is_slack=np.arange(3) == 0)


@pytest.mark.parametrize("screened_above", [0, 10**6])
@pytest.mark.parametrize(("existing", "needed"), [(1, 3), (2, 2), (3, 1), (4, 0)])
def test_two_identical_circuits_can_be_lost_in_turn(existing, needed, screened_above, monkeypatch):
    monkeypatch.setattr(tuning, "SCREENED_ABOVE", screened_above)
    case = network([0, 80], parallel(existing), LINE | {"cost": 1, "max_new": 4})
    assert minimize(case, n_1_1=True, seed=1).plan.cost == needed


def test_two_new_circuits_can_be_lost_in_turn():
    case = network([0, 40], None, LINE | {"cost": 1, "max_new": 4})
    assert [TEPProblem(case, n_1_1=True).plan([count]).feasible for count in (2, 3)] == [False, True]


@pytest.mark.parametrize("preventive", [False, True])
def test_two_circuits_that_replace_one_can_be_lost_in_turn(preventive):
    upgrade = LINE | {"rate_mva": 100, "cost": 1, "max_new": 3, "replaces": 0}
    problem = TEPProblem(network([0, 80], parallel(2), upgrade), n_1_1=True, preventive=preventive)
    (failure,) = problem.failures([2])  # which leaves the other old circuit alone
    assert [lost.table for lost in failure.lost] == ["branches", "candidates"]
    assert failure.state not in problem.plan([1]).states


def test_listing_a_retired_circuit_does_not_hide_the_pairs_of_its_twins():
    problem = TEPProblem(network([0, 40], parallel(3)), n_1_1=True, retire="branch#1", outages="branch#1")
    assert [one.violation_mw for one in problem.failures([])] == [pytest.approx(40, abs=0.01)]


def test_the_failing_pairs_are_those_that_ipopt_finds_one_by_one(monkeypatch):
    ends = {"from_bus": [0, 0, 0, 1, 2, 1, 0], "to_bus": [1, 2, 3, 2, 3, 3, 1]}
    case = network([0, 60, 50, 40], ends | {"r_pu": 0.01, "x_pu": np.linspace(0.05, 0.11, 7), "rate_mva": 80})
    expected = {
        pair
        for pair in combinations(range(7), 2)
        if not TEPProblem(case.replace(branches=case.branches.take(np.delete(np.arange(7), pair))), solver="ipopt")
        .judge([[]])[0]
        .feasible
    }
    monkeypatch.setattr(tuning, "SCREENED_ABOVE", 0)
    problem = TEPProblem(case, n_1_1=True)
    found = problem.failures([])
    assert {tuple(lost.position for lost in one.lost) for one in found} == expected != set()
    assert [one.violation_mw for one in found] == sorted((one.violation_mw for one in found), reverse=True)
    assert all(one.state.parent in problem.states and one.state.parent.parent == problem.states[0] for one in found)
    skipped = TEPProblem(case, n_1_1=True, skip_outages=",".join(f"branch#{a + 1}+branch#{b + 1}" for a, b in expected))
    assert (skipped.plan([]).feasible, len(skipped.states)) == (True, len(problem.states) - len(expected))


def test_pairs_are_left_out_where_one_outage_fails_by_itself(monkeypatch):
    monkeypatch.setattr(tuning, "SCREENED_ABOVE", 0)
    lines = LINE | {"from_bus": [0, 0, 0, 1], "to_bus": [1, 1, 1, 2], "x_pu": [0.01, 0.02, 0.03, 0.01]}
    plan = TEPProblem(network([0, 10, 10], lines), n_1_1=True).plan([])
    assert (plan.status, len(plan.failures), plan.pairs_left_out, len(plan.states)) == ("infeasible", 1, 3, 8)


def test_dispatch_is_set_anew_between_two_outages_and_not_after_the_second():
    """With 4 + 2 circuits, one outage leaves 3 + 2 or 4 + 1, where 120 + 60 or 180 + 0 MW survive the next.

    With 3 + 2, the first may leave 3 + 1, where only 120 + 0 do.
    """
    options = {"n_1_1": True, "accept_islanding": True}
    assert minimize(two_plants(), **options, seed=1).plan.cost == 10
    assert minimize(two_plants(), **options, preventive=True, seed=1).plan.cost == 20


def test_the_loss_of_any_generator():
    assert minimize(two_plants(), g_1=True, seed=1).plan.cost == 22
    both = TEPProblem(two_plants(), g_1=True, n_1=True)
    assert [state.outage.table for state in both.states[1:]] == ["branches", "branches", "generators", "generators"]


def test_a_unit_that_only_its_profile_switches_on_can_be_lost():
    units = {"bus": [0, 1], "p_max_mw": [200, 0], "q_min_mvar": [-50, 0], "q_max_mvar": [50, 0], "row": [1, 2]}
    windy = pd.DataFrame({"scenario": ["windy"], "generator": ["gen#2"], "available_mw": [40]})
    problem = TEPProblem(network([0, 80], LINE, None, units), g_1=True, skip_outages="gen#1", scenarios=windy)
    (failure,) = problem.failures([])
    assert (failure.lost[0].position, failure.violation_mw) == (1, pytest.approx(30, abs=0.01))


def test_the_states_serve_as_a_tuple():
    states = TEPProblem(two_plants(), n_1=True).states
    assert (None,) + states == (None, *states)  # noqa: RUF005
    assert {tuple(states): "found"}[states] == "found"


def test_plans_are_tested_in_chosen_states():
    problem = TEPProblem(network([0, 80], parallel(2), LINE | {"cost": 1, "max_new": 2}), n_1=True)
    (failure,) = problem.failures([0])
    assert (failure.violation_mw, failure.lost[0].table) == (pytest.approx(30, abs=0.01), "branches")
    assert failure.gains[0] > 0 and problem.twins(failure.state).tolist() == [True]
    assert [one.feasible for one in problem.test([[0], [1]], failure.state)] == [False, True]
    assert [one.feasible for one in problem.test([0], problem.states)] == [True, False]
    assert problem.failures([1]) == [] and problem.tally.best.cost == 1
    with pytest.raises(InputError, match="for each plan"):
        problem.test([[0], [1]], [failure.state])


def test_a_million_states_are_made_only_when_asked_for():
    count = 1500
    ring = {"from_bus": np.arange(count), "to_bus": (np.arange(count) + 1) % count, "x_pu": 0.01}
    states = TEPProblem(network(np.ones(count), ring), n_1_1=True).states
    assert len(states) == 1 + count + count * (count - 1) // 2
    assert [lost.position for lost in states[-1].outage.elements] == [count - 2, count - 1]
    assert states.index(states[765_432]) == 765_432


@pytest.mark.parametrize("preventive", [False, True])
def test_the_value_of_lost_load_pays_for_no_blackout_after_an_outage(preventive):
    lines = LINE | {"from_bus": [0, 0, 1], "to_bus": [1, 1, 2]}
    units = {"bus": [0], "p_max_mw": 100.0, "cost_curve": [CostCurve(polynomial=(0, 30))]}
    case = network([0, 15, 25], lines, LINE | {"from_bus": [1], "to_bus": [2], "cost": 4}, units)
    problem = TEPProblem(case, n_1=True, preventive=preventive, economic=True, cost_unit=1e6, voll=2000)
    assert list(problem.plan([0]).failures.values()) == [pytest.approx(25, abs=0.01)]
    assert minimize(problem, seed=1).X.tolist() == [1]


def test_a_front_takes_no_point_from_the_critical_states_alone(monkeypatch):
    monkeypatch.setattr(tuning, "SCREENED_ABOVE", 0)
    case = network([0, 80], parallel(2), LINE | {"cost": 7})
    plans = find_front(TradeOffProblem(case, n_1=True), seed=1).plans
    assert [(plan.investment, round(plan.shed_mw)) for plan in plans] == [(0, 30), (7, 0)]
