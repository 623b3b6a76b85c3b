from itertools import product

import numpy as np
import pytest

from tep_pymoo import TEPProblem, prove
from tep_pymoo.network.plan_text import format_plan
from tep_pymoo.studies.prove.enumeration import PlanSpace
from tests.studies.prove.networks import feeder


def optima(proof):
    return sorted(format_plan(optimum.x, proof.problem.case) for optimum in proof.optima)


@pytest.mark.parametrize(
    ("case", "cost", "plans", "count"),
    [("garver-a1", 110, 569, 4), ("garver-a2", 170, 6479, 1), ("ieee24-b1", 48, 164, 1)],
)
def test_confirms_the_papers_optima(case, cost, plans, count):
    proof = prove(case, seed=1, time_limit=None)
    assert (proof.method, proof.cost, proof.lower_bound) == ("enumeration", cost, cost)
    assert (proof.plans_tried, len(proof.optima)) == (plans, count)


def test_finds_the_second_optimum_of_b2():
    proof = prove("ieee24-b2", plan="6-10:1,7-8:2,10-12:1", time_limit=None)
    assert (proof.lower_bound, proof.plans_tried) == (98, 7904)
    assert optima(proof) == ["6-10:1,7-8:2,10-12:1", "6-10:1,7-8:2,9-12:1"]


def test_lists_and_counts_each_plan_once_cheapest_first():
    cost, least, most = np.array([0.3, 0.1, 0.0, 0.2, 0.7]), [0, 1, 0, 0, 2], [2, 4, 1, 0, 3]
    space = PlanSpace(TEPProblem(feeder(50, cost=cost, min_new=least, max_new=most, x_pu=[0.1, 0.2, 0.3, 0.4, 0.5])))
    every = list(product(*(range(low, high + 1) for low, high in zip(least, most, strict=True))))
    investments, plans = zip(*space.cheapest_first(), strict=True)
    assert sorted(map(tuple, plans)) == every
    assert investments == pytest.approx(sorted(cost @ plan for plan in every))
    assert investments == pytest.approx([cost @ plan for plan in plans])
    within = sum(cost @ plan < 2.05 for plan in every)
    assert space.count(2.05, most=within) == within
    assert space.count(2.05, most=within - 1) is None


def test_identical_rows_make_one_optimum():
    proof = prove(feeder(150, cost=[7, 7, 7], rate_mva=100), plan=[0, 1, 1])
    assert (proof.cost, proof.plans_tried, optima(proof)) == (14, 3, ["1-2:2"])


def test_a_row_that_may_fail_differs_from_its_twin():
    proof = prove(feeder(50, cost=[7, 7], rate_mva=100), outages="row1", plan=[1, 1])
    assert [optimum.x.tolist() for optimum in proof.optima] == [[0, 1]]


def test_fractional_costs_tie():
    case = feeder(150, cost=[0.1, 0.2, 0.3], rate_mva=[80, 80, 160], x_pu=[0.02, 0.02, 0.01])
    assert optima(prove(case, plan=[0, 0, 1])) == ["row1:1,row2:1", "row3:1"]


def test_free_and_committed_circuits():
    case = feeder(150, cost=[0, 5, 9], min_new=[0, 0, 1], rate_mva=100, x_pu=[0.01, 0.011, 0.012])
    proof = prove(case, seed=1)
    assert (proof.cost, optima(proof)) == (9, ["row1:1,row3:1"])


def test_with_a_price_the_optimum_may_invest_less_or_more_than_the_plan_given():
    case = feeder(110, cost=[30], rate_mva=100, max_new=3)
    cheap, expensive = prove(case, shed_cost=1, plan=[2]), prove(case, shed_cost=5, plan=[1])
    assert (cheap.cost, optima(cheap)) == (pytest.approx(30 + 10, abs=0.01), ["1-2:1"])
    assert (expensive.cost, optima(expensive)) == (60, ["1-2:2"])
    assert expensive.gap_of(expensive.given) == pytest.approx(100 * (80 - 60) / 80, abs=0.05)


def test_tries_every_plan_where_none_is_feasible():
    proof = prove(feeder(500, cost=[1], rate_mva=100, max_new=3), seed=1)
    assert (proof.method, proof.no_plan_exists, proof.cost, proof.plans_tried) == ("enumeration", True, None, 4)
