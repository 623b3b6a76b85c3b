"""The searches against known optima.

A `target` only ends a run early, and the default termination stays in force. So reaching it shows that the same run
without one finds that cost too, in a fraction of the time.
"""

import numpy as np
import pytest

from tep_pymoo import LPSO, OverloadSampling, TEPProblem, minimize
from tests.plans import OPTIMA
from tests.support import shared_case


def test_the_headline():
    result = minimize(TEPProblem, LPSO, sampling=OverloadSampling)
    assert (result.F[0], result.feas, result.search.stopped_by) == (110, True, "termination")


@pytest.mark.parametrize(("case", "optimum"), OPTIMA.items())
def test_lpso_from_overload_finds_the_optimum_on_29_of_30_seeds(case, optimum):
    costs = [minimize(case, LPSO, sampling=OverloadSampling, seed=seed, target=optimum).F[0] for seed in range(30)]
    assert costs.count(optimum) >= 29


@pytest.mark.parametrize(("case", "optimum"), OPTIMA.items())
def test_the_default_finds_the_optimum_on_every_seed_within_60_solves(case, optimum):
    results = [minimize(case, seed=seed, target=optimum) for seed in range(30)]
    assert {result.F[0] for result in results} == {optimum}
    assert np.median([result.search.opf_solves_to_best for result in results]) <= 60


@pytest.mark.parametrize(("case", "optimum"), [("garver-a1", 160), ("ieee24-b1", 86)])
@pytest.mark.parametrize("algorithm", ["lpso", "ruin-repair"])
def test_without_free_reactive_power(case, optimum, algorithm):
    assert minimize(case, algorithm, reactive="none", seed=1).F[0] == optimum


@pytest.mark.parametrize(
    ("name", "reactive", "best_known"),
    [
        ("brazil46.m", "none", 71.451),
        ("brazil46.m", "unlimited", 63.163),
        ("ieee118.m", "unlimited", 180.6),
        ("ieee267.m", "unlimited", 40.4),
        ("pglib300.m", "unlimited", 87.0),
    ],
)
def test_larger_networks_on_9_of_10_seeds(name, reactive, best_known):
    problem = TEPProblem(shared_case(name), reactive=reactive)
    assert sum(minimize(problem, seed=seed, target=best_known).F[0] <= best_known for seed in range(10)) >= 9


def test_1354_buses():
    assert minimize(shared_case("pglib1354.m"), reactive="unlimited", seed=1, target=82.3).F[0] <= 82.3


@pytest.mark.parametrize(("name", "cost"), [("case3_tnep.m", 2), ("case5_tnep.m", 1)])
@pytest.mark.parametrize("algorithm", ["lpso", "ruin-repair"])
def test_the_costs_that_powermodels_expects(name, cost, algorithm):
    result = minimize(shared_case(f"as-found/{name}"), algorithm, seed=1)
    assert (result.F[0], result.plan.verified) == (cost, True)
