import copy
import pickle

import numpy as np
import pytest

from tep_pymoo import InputError, TEPProblem
from tep_pymoo.network.plan_text import format_plan
from tep_pymoo.opf.engine import Opinion
from tests.networks import network
from tests.plans import OPTIMAL_PLANS, plan_of


def plans_within(costs, limits, budget):
    if not len(costs):
        yield ()
        return
    for count in range(min(int(limits[0]), int(budget // costs[0])) + 1):
        for rest in plans_within(costs[1:], limits[1:], budget - count * costs[0]):
            yield (count, *rest)


def test_a1_has_exactly_the_papers_four_plans_up_to_cost_110(a1):
    plans = list(plans_within(a1.case.candidates.cost, a1.xu, 110))
    assert len(plans) == 569
    feasible = {format_plan(verdict.x, a1.case) for verdict in a1.judge(plans) if verdict.feasible}
    assert feasible == {"2-6:1,3-5:1,4-6:2", "2-6:2,3-5:1,4-6:1", "3-5:1,4-6:3", "2-6:3,3-5:1"}


def test_f_is_the_cost_and_g_the_violation(a1):
    f, g = a1.evaluate(np.array([plan_of(a1, OPTIMAL_PLANS["garver-a1"]), plan_of(a1, "2-3:1")]))
    assert (f[0, 0], g[0, 0]) == (110, 0)
    assert g[1, 0] == pytest.approx(237.22, abs=0.01)
    assert f[1, 0] == pytest.approx(20 + a1.penalty * g[1, 0])


@pytest.mark.parametrize("cost", [1e-3, 20, 7e6])
def test_the_smallest_violation_outweighs_any_investment(cost):
    line = {"from_bus": [0], "to_bus": [1], "x_pu": 1e-4, "rate_mva": 50}
    problem = TEPProblem(network([0, 50.001], line, line | {"cost": cost, "max_new": 5}))
    nothing, everything = problem.judge([[0], [5]])
    assert everything.feasible
    assert nothing.penalised_cost > everything.penalised_cost


def test_decimal_costs_add_up_without_float_noise():
    rows = {"from_bus": [0, 0], "to_bus": [1, 1], "x_pu": 0.1, "cost": [0.1, 0.2]}
    problem = TEPProblem(network([0, 5], candidates=rows))
    assert problem.judge([[1, 1]])[0].cost == problem.plan([1, 1]).cost == 0.3


def test_the_cache_saves_solves_and_is_bounded():
    problem, plans = TEPProblem(cache_size=3), np.eye(15, dtype=int)
    problem.judge(plans[[0, 1, 2, 0]])
    problem.judge(plans[:3])
    assert (problem.tally.evaluations, problem.tally.opf_solves) == (7, 3)
    problem.judge(plans[3:4])
    problem.judge(plans[:1])
    assert problem.tally.opf_solves == 5


@pytest.mark.parametrize("solver", ["kernel", "ipopt"])
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda problem: pickle.loads(pickle.dumps(problem))])
def test_a_used_problem_can_be_copied(solver, duplicate):
    problem = TEPProblem(solver=solver, n_1=True)
    before = problem.judge([problem.xl])[0]
    assert duplicate(problem).judge([problem.xl])[0].violation_mw == before.violation_mw


def test_the_least_compensation_of_b1s_optimum():
    problem = TEPProblem("ieee24-b1")
    plan = problem.plan(plan_of(problem, OPTIMAL_PLANS["ieee24-b1"]))
    assert plan.compensation_mvar == pytest.approx(1189, abs=0.5)
    assert (plan.feasible, plan.verified, plan.cost, plan.shed_mw) == (True, True, 48, 0)
    assert [(a.from_bus, a.to_bus, a.circuits, a.cost) for a in plan.additions] == [(6, 10, 1, 16), (7, 8, 2, 32)]
    assert "1,189 MVAr" in str(plan)


def test_ipopt_does_not_confirm_a_false_verdict(a1):
    plan = a1.plan(a1.xl)
    snapshots = a1.study.network.snapshots(plan.x[None], plan.states)
    solutions = a1.evaluator.engine.solve(snapshots, a1.prices)
    assert a1.evaluator.engine.second_opinion(snapshots, solutions, a1.prices) is Opinion.AGREES
    solutions.feasible[:] = True
    assert a1.evaluator.engine.second_opinion(snapshots, solutions, a1.prices) is Opinion.DISAGREES


@pytest.mark.parametrize(
    ("x", "message"),
    [([0] * 14, "shape"), ([9] + [0] * 14, r"has 9 on row 1 \(1-2\)"), ([np.nan] * 15, "nan"), ("all", "numbers")],
)
def test_a_bad_plan_is_refused(a1, x, message):
    with pytest.raises(InputError, match=message):
        a1.opf(x)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver": "cplex"}, "`solver`"),
        ({"reactive": "some"}, "`reactive`"),
        ({"shed_cost": -1}, "`shed_cost`"),
        ({"compensation_cost": np.nan}, "`compensation_cost`"),
        ({"compensation_cost": 1, "reactive": "none"}, "forbids"),
        ({"emergency_ratings": True}, "`n_1`"),
        ({"threads": 0}, "`threads`"),
    ],
)
def test_a_bad_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        TEPProblem(**options)
