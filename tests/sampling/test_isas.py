import numpy as np
import pytest

from tep_pymoo import (
    BackwardSampling,
    DeterministicSampling,
    ForwardSampling,
    LeastEffortSampling,
    OverloadSampling,
    PercentageSampling,
    SensitivitySampling,
    TEPProblem,
    TraditionalSampling,
)
from tests.networks import network
from tests.plans import OPTIMA

# Matute et al., Tables III and IV, for A1, A2, B1 and B2
PAPERS_STARTS = {
    LeastEffortSampling: (110, 181, 78, 134),
    BackwardSampling: (110, 170, 48, 98),
    ForwardSampling: (110, 432, 102, 116),
    OverloadSampling: (110, 170, 82, 132),
}
DETERMINISTIC = [*PAPERS_STARTS, SensitivitySampling]


def start(isa, problem):
    return problem.judge(isa(problem, 1, seed=0).get("X"))[0]


@pytest.mark.parametrize("isa", PAPERS_STARTS)
def test_each_start_is_feasible_and_costs_no_more_than_the_papers(isa):
    for case, cost in zip(OPTIMA, PAPERS_STARTS[isa], strict=True):
        verdict = start(isa(), TEPProblem(case))
        assert verdict.feasible
        assert OPTIMA[case] <= verdict.cost <= cost


@pytest.mark.parametrize(
    ("isa", "counts"),
    [
        (BackwardSampling, {"garver-a1": 991, "garver-a2": 961, "ieee24-b1": 6766, "ieee24-b2": 6725}),
        (ForwardSampling, {"garver-a1": 61, "ieee24-b1": 83, "ieee24-b2": 124}),
    ],
)
def test_the_papers_counts_of_evaluations(isa, counts):
    for case, evaluations in counts.items():
        sampling = isa()
        sampling(TEPProblem(case), 1)
        assert sampling.evaluations == evaluations


def test_pruning_in_the_printed_order_does_worse_on_b1():
    printed, ours = (
        start(LeastEffortSampling(pruning=o), TEPProblem("ieee24-b1")) for o in ("descending", "ascending")
    )
    assert printed.feasible
    assert printed.cost > ours.cost


@pytest.mark.parametrize("isa", DETERMINISTIC)
@pytest.mark.parametrize(
    "options", [{"n_1": True}, {"shed_cost": 1}, {"compensation_cost": 1}, {"commit": "1-2:1"}], ids=str
)
def test_each_isa_gives_a_sensible_plan_for_a_richer_problem(isa, options):
    verdict = start(isa(), TEPProblem(**options))
    assert verdict.feasible
    assert verdict.cost < 300  # building nothing sheds 325.87 MW


@pytest.mark.parametrize("isa", DETERMINISTIC)
def test_each_isa_ends_where_no_plan_is_feasible(isa):
    line = {"from_bus": [0], "to_bus": [1], "x_pu": 0.01, "rate_mva": 10}
    problem = TEPProblem(network([0, 100], line, line | {"cost": 1, "max_new": 2}))
    assert start(isa(), problem).violation_mw == pytest.approx(70, abs=0.01)


@pytest.mark.parametrize("isa", DETERMINISTIC)
def test_each_isa_finds_a_route_through_a_new_bus(isa):
    rows = {"from_bus": [0, 1], "to_bus": [1, 2], "x_pu": 0.01, "rate_mva": 100, "cost": 1}
    assert start(isa(), TEPProblem(network([0, 0, 50], candidates=rows))).feasible


def test_traditional_covers_each_rows_range(a1):
    plans = TraditionalSampling()(a1, 500, seed=0).get("X")
    assert np.array_equal(plans.min(axis=0), a1.xl)
    assert np.array_equal(plans.max(axis=0), a1.xu)


@pytest.mark.parametrize(("share", "rows"), [(0.1, 2), (0.2, 3), (1, 15)])
def test_percentage_changes_its_share_of_rows_rounded_up(a1, share, rows):
    plans = PercentageSampling(share)(a1, 100, seed=0).get("X")
    assert set(np.count_nonzero(plans, axis=1)) == {rows}
    assert (plans <= a1.xu).all()


def test_a_deterministic_isa_needs_only_a_plan(a1):
    class Everything(DeterministicSampling):
        def __init__(self):
            pass

        def plan(self, problem):
            return problem.xu

    first, again, other = (Everything()(a1, 10, seed=seed).get("X") for seed in (1, 1, 2))
    assert first.dtype.kind == "i"
    assert np.array_equal(first[0], a1.xu)
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
