"""What must be true whatever the answer is, on tiny studies that mix the features."""

import numpy as np
import pandas as pd
import pytest

from tep_pymoo import TEPProblem, minimize, tuning
from tep_pymoo.network.costs import CostCurve
from tep_pymoo.network.elements import Generators
from tests.remedies import mixed_case

SCENARIOS = pd.DataFrame({"scenario": ["peak", "night"], "load_scale": [1.0, 0.5], "hours": [3000, 5760]})
ECONOMIC = {"economic": True, "cost_unit": 1e6}
OUTAGES = [{"n_1": True}, {"n_1": True, "g_1": True, "accept_islanding": True}, {"outages": "1-2+3-4,gen:3"}]
MONEY = [{}, {"shed_cost": 0.6}, {"compensation_cost": 0.3}, ECONOMIC, ECONOMIC | {"voll": 300}]
SEEDS = range(10)


@pytest.fixture(params=SEEDS)
def study(request, monkeypatch):
    """A case and its options. Each kind of money comes once with preventive security, and once without."""
    seed, random = request.param, np.random.default_rng(request.param)
    curves = [CostCurve(polynomial=(0, price, 0.02)) for price in random.uniform([15, 35], [25, 60])]
    limits = {"p_max_mw": [400, random.uniform(230, 260)], "q_min_mvar": -80.0, "q_max_mvar": 150.0}
    case = mixed_case(seed)
    case = case.replace(
        generators=Generators(bus=[0, 2], row=[1, 2], cost_curve=curves, **limits),
        buses=case.buses.replace(is_slack=np.arange(5) == 0),
    )
    options = OUTAGES[seed % 3] | MONEY[seed % 5] | {"preventive": seed % 2 == 1, "threads": 1}
    options |= {"scenarios": SCENARIOS} if random.random() < 0.5 else {}
    options |= {"years": "2030:0.8,2035:1"} if random.random() < 0.5 else {}
    if seed % 4 == 0:
        monkeypatch.setattr(tuning, "SCREENED_ABOVE", 0)
    return case, options


def renumbered(case, order):
    """The buses in another order."""
    place = np.argsort(order)
    moved = {
        name: table.replace(**{end: place[getattr(table, end)] for end in ends})
        for name, ends in (
            ("branches", ("from_bus", "to_bus")),
            ("candidates", ("from_bus", "to_bus")),
            ("generators", ("bus",)),
            ("banks", ("bus",)),
        )
        if (table := getattr(case, name))
    }
    return case.replace(buses=case.buses.take(order), **moved)


def some_plans(problem, count):
    return problem.within_rules(np.random.default_rng(1).integers(0, problem.xu + 1, (count, problem.n_var)))


def test_a_verdict_depends_on_nothing_that_was_judged_before(study):
    used = TEPProblem(study[0], **study[1])
    plans = some_plans(used, 4)
    used.judge(plans[::-1], quick=True)
    for x in plans[:2]:
        fresh, after = TEPProblem(study[0], **study[1]).judge([x])[0], used.judge([x])[0]
        assert (after.cost, after.violation_mw) == pytest.approx((fresh.cost, fresh.violation_mw), rel=1e-6)


def test_check_agrees_with_solve_in_any_order_of_the_buses(study):
    case, options = study
    result = minimize(case, None, ("n_gen", 2), seed=1, **options)
    checked = TEPProblem(case, **options).plan(result.X)
    assert (checked.feasible, result.plan.feasible) == (result.success, result.success)
    assert checked.cost == pytest.approx(result.plan.cost, rel=1e-6)
    assert not result.success or checked.cost == pytest.approx(result.F[0], rel=1e-5)

    other = TEPProblem(renumbered(case, np.array([3, 0, 4, 2, 1])), **options).plan(result.X)
    assert other.feasible == checked.feasible
    assert not checked.feasible or other.cost == pytest.approx(checked.cost, rel=1e-3)
