"""Outages, scenarios and prices. The costs on Garver A1 are known by enumeration."""

import numpy as np
import pandas as pd
import pytest

from tep_pymoo import TEPProblem, TEPWarning, load_case, minimize
from tests.networks import network
from tests.plans import OPTIMAL_PLANS, plan_of, searchlike_plans

LOW_3, LOW_6, UNCHANGED = ("low 3", 3, 0.1), ("low 6", 6, 0.45), ("as given", None, None)
LINE = {"from_bus": [0], "to_bus": [1], "x_pu": 0.001, "rate_mva": 50}


def scenarios(*rows):
    return pd.DataFrame(rows, columns=["scenario", "bus", "gen_scale"])


@pytest.mark.parametrize(
    ("options", "cost", "shed_mw", "bought_mvar"),
    [
        ({"n_1": True}, 160, 0, None),
        ({"scenarios": scenarios(LOW_3)}, 181, 0, None),
        ({"scenarios": scenarios(LOW_6)}, 110, 0, None),
        ({"scenarios": scenarios(LOW_3, LOW_6, UNCHANGED)}, 190, 0, None),
        ({"shed_cost": 1}, 90.26, 10.26, None),
        ({"compensation_cost": 0.5}, 132.04, 0, 44.08),
        ({"compensation_cost": 1}, 148.83, 0, 8.83),
    ],
)
@pytest.mark.parametrize("algorithm", [None, "lpso"])
def test_the_richer_models_of_a1(options, cost, shed_mw, bought_mvar, algorithm):
    result = minimize(TEPProblem, algorithm, seed=1, target=cost + 0.005 if algorithm else None, **options)
    plan = result.plan
    assert (plan.feasible, plan.verified) == (True, True)
    assert result.F[0] == pytest.approx(plan.cost, rel=1e-12)
    assert (plan.cost, plan.shed_mw) == pytest.approx((cost, shed_mw), abs=0.005)
    assert bought_mvar is None or plan.compensation_mvar == pytest.approx(bought_mvar, abs=0.005)


def test_all_options_combine_and_the_searches_agree():
    options = {"n_1": True, "shed_cost": 1, "compensation_cost": 0.5, "scenarios": scenarios(LOW_3, UNCHANGED)}
    result = minimize(TEPProblem, seed=1, **options)
    assert result.F[0] <= minimize(TEPProblem, "lpso", ("n_gen", 20), seed=1, **options).F[0]
    assert TEPProblem(solver="ipopt", **options).judge([result.X])[0].cost == pytest.approx(result.F[0], rel=1e-3)


def test_b1_survives_any_outage_for_278():
    result = minimize("ieee24-b1", n_1=True, seed=1, target=278)
    assert result.F[0] <= 278
    assert result.plan.verified


def test_an_outage_is_the_same_as_a_network_without_that_circuit():
    problem = TEPProblem("ieee24-b1", n_1=True)
    x = plan_of(problem, OPTIMAL_PLANS["ieee24-b1"])
    plan, case = problem.plan(x), problem.case
    expected = set()
    for lost in range(len(case.branches)):
        without = case.replace(branches=case.branches.take(np.arange(len(case.branches)) != lost))
        if not TEPProblem(without, solver="ipopt").opf(x).feasible:
            expected.add(case.corridor(case.branches, lost))
    assert len(expected) > 5
    assert {case.corridor(case.branches, state.outage.position) for state in plan.failures} == expected


def test_a_quick_test_gives_the_same_feasibility_with_fewer_solves():
    quick, thorough = TEPProblem(n_1=True), TEPProblem(n_1=True)
    plans = searchlike_plans(quick, plan_of(quick, "2-6:2,3-5:2,4-6:2"), 100)
    feasible = [verdict.feasible for verdict in thorough.judge(plans)]
    assert [quick.judge([x], quick=True)[0].feasible for x in plans] == feasible
    assert 0 < sum(feasible) < 100
    assert quick.tally.opf_solves < 0.6 * thorough.tally.opf_solves
    assert quick.evaluate(plans)[1].tolist() == thorough.evaluate(plans)[1].tolist()


def test_opf_shows_a_state_that_fails():
    problem = TEPProblem(n_1=True)
    x = plan_of(problem, OPTIMAL_PLANS["garver-a1"])
    assert problem.opf(x, problem.states[0]).feasible
    assert not problem.opf(x).feasible


def test_a_new_circuit_can_be_lost_too():
    problem = TEPProblem(network([0, 40], candidates=LINE | {"cost": 1, "max_new": 3}), n_1=True)
    assert [verdict.feasible for verdict in problem.judge([[1], [2]])] == [False, True]


@pytest.mark.parametrize(("rate_b", "opted_in", "feasible"), [(90, True, True), (90, False, False), (0, True, False)])
def test_emergency_ratings(rate_b, opted_in, feasible):
    double = LINE | {"from_bus": [0, 0], "to_bus": [1, 1], "emergency_rate_mva": rate_b}
    assert TEPProblem(network([0, 80], double), n_1=True, emergency_ratings=opted_in).plan([]).feasible == feasible


def test_the_loss_of_a_generator():
    generators = {"bus": [0, 1], "p_max_mw": [100, 40], "row": [1, 2]}
    plan = TEPProblem(network([0, 80], LINE, generators=generators), outages="gen:2").plan([])
    assert plan.point.feasible
    assert plan.worst_point.state.describe(plan.case) == "the loss of gen 2 at bus 2"
    assert plan.shed_mw == pytest.approx(30, abs=0.01)


def test_an_outage_that_nothing_fixes_is_named_with_the_way_out():
    case = network([0, 30, 10], LINE | {"from_bus": [0, 1], "to_bus": [1, 2]}, LINE | {"cost": 7})
    with pytest.warns(TEPWarning, match=r'circuit 2-3 .* `skip_outages="(.*)"') as caught:
        result = minimize(case, n_1=True, seed=1)
    assert (result.feas, result.X.tolist(), result.G[0]) == (False, [1], pytest.approx(10, abs=1e-3))
    assert minimize(case, n_1=True, skip_outages=str(caught[0].message).split('"')[1], seed=1).F[0] == 7
    assert minimize(case, n_1=True, shed_cost=1, seed=1).F[0] == pytest.approx(17, abs=1e-3)


def test_compensation_is_bought_once_and_shedding_is_priced_in_the_worst_state(tmp_path):
    generators = {"bus": [0], "p_max_mw": 100.0, "q_min_mvar": 0.0, "q_max_mvar": 0.0}
    buses = {"load_mvar": [0, 20], "shunt_mvar": [0, 25], "vm_min_pu": [0.9, 1], "vm_max_pu": [1.1, 1]}
    case = network([0, 80], LINE | {"x_pu": 1e-5, "rate_mva": np.inf}, generators=generators, **buses)
    table = pd.DataFrame({"scenario": ["peak", "high", "night"], "load_scale": [2, 1.5, 0.25]})
    plan = TEPProblem(case, scenarios=table, shed_cost=3, compensation_cost=2).plan([])
    assert (plan.capacitive_mvar[1], plan.inductive_mvar[1], plan.shed_mw) == pytest.approx((15, 20, 60), abs=0.01)
    assert plan.cost == pytest.approx(3 * 60 + 2 * 35, abs=0.05)
    assert plan.worst_point.state.scenario.name == "peak"
    plan.save(tmp_path)
    exported = load_case(tmp_path / "network.m")
    assert exported.buses.load_mw[1] == pytest.approx(100, abs=0.01)
    assert (exported.generators.q_min_mvar[-1], exported.generators.q_max_mvar[-1]) == pytest.approx(
        (-20, 15), rel=0.02
    )


def test_each_new_circuit_names_the_outage_that_it_is_there_for():
    branches = LINE | {"from_bus": [0, 0, 0], "to_bus": [1, 2, 2]}
    plan = TEPProblem(network([0, 30, 10], branches, LINE | {"cost": 7}), n_1=True).plan([1])
    (purpose,) = plan.purposes
    assert purpose.state.describe(plan.case) == "the loss of circuit 1-2 (branch 1)"
    assert purpose.shed_mw == pytest.approx(30, abs=0.01)
