"""Planning for several futures: the known answers, enumeration, and the time beside that of one future."""

import time

import pytest

from benchmarks.networks import case_of
from tep_pymoo import minimize
from tests.evaluation.test_futures import GARVER
from tests.futures import optima_by_ipopt, random_study, table

pytestmark = pytest.mark.benchmark(group="futures")
CRITERIA_DIFFER = (71, 112, 119, 158)  # by enumeration, as on 21, 27 and 28; on most seeds one plan is best by both


@pytest.mark.parametrize(("criterion", "cost", "regret"), [("expected", 130.417, 13.612), ("regret", 133.140, 6.806)])
def test_the_known_answers_on_10_seeds(benchmark, report, criterion, cost, regret):
    def solve(seed):
        plan = minimize("garver-a1", futures=GARVER, criterion=criterion, seed=seed).plan
        return plan.verified and (plan.cost, plan.worst_regret) == pytest.approx((cost, regret), abs=1e-3)

    matched = benchmark.pedantic(lambda: sum(map(solve, range(1, 11))), rounds=1)
    report(matched=matched)
    assert matched == 10


def test_50_random_studies_against_enumeration(benchmark, report, monkeypatch):
    """The searches stop far sooner than by default, which saves minutes and makes the test no easier."""
    monkeypatch.setattr("tep_pymoo.tuning.PATIENCE_ALONE", (3, 4))

    def solve(case, futures):
        cheapest, safest = (
            minimize(case, None, ("n_gen", 20), futures=futures, criterion=one, seed=1).plan
            for one in ("expected", "regret")
        )
        if not (cheapest.feasible or safest.feasible):
            return None
        assert cheapest.verified and safest.verified
        return [cheapest.cost, safest.worst_regret, *(one.best_alone for one in cheapest.futures)]

    studies = [random_study(seed) for seed in (*range(46), *CRITERIA_DIFFER)]
    found = benchmark.pedantic(lambda: [solve(*study) for study in studies], rounds=1)
    optima = [
        best and pytest.approx([*best[:2], *best[2]], abs=1e-6) for best in (optima_by_ipopt(*one) for one in studies)
    ]
    report(matched=sum(own == best for own, best in zip(found, optima, strict=True)), with_a_plan=sum(map(bool, found)))
    assert found == optima


def test_three_futures_of_three_stages_on_1354_buses(benchmark, report):
    growths = {"low": (0.9, 0.92, 0.94), "central": (0.9, 0.95, 1.0), "high": (0.9, 0.97, 1.02)}
    futures = table(*((name, 1 / 3, 2030 + 5 * at, own[at]) for name, own in growths.items() for at in range(3)))
    case = case_of("pglib1354")

    def seconds(**options):
        """For the search, the regrets and Ipopt's confirmation."""
        began = time.perf_counter()
        plan = minimize(case, reactive="unlimited", seed=1, **options).plan
        assert plan.verified and all(one.regret is not None for one in plan.futures)
        return time.perf_counter() - began

    studies = {"one": {"years": "2030:0.9,2035:0.95,2040:1.0"}, "expected": {"futures": futures}}
    studies["regret"] = {"futures": futures, "criterion": "regret"}
    seconds(growth=0.9)  # loads the solvers
    found = benchmark.pedantic(lambda: {name: seconds(**study) for name, study in studies.items()}, rounds=1)
    report(
        seconds_for_one=found["one"], **{f"times_{name}": found[name] / found["one"] for name in ("expected", "regret")}
    )
    assert max(found.values()) <= 3 * found["one"]
