"""How often a search reaches the best cost known, with its default settings and no target."""

import numpy as np
import pytest

from benchmarks.networks import ready_problem
from tep_pymoo import minimize
from tests.plans import OPTIMA

pytestmark = pytest.mark.benchmark(group="seeds")
LARGER = [
    ("brazil46", "none", 71.451),
    ("brazil46", "unlimited", 63.163),
    ("ieee118", "unlimited", 180.6),
    ("ieee267", "unlimited", 40.4),
    ("pglib300", "unlimited", 87.0),
    ("pglib1354", "unlimited", 82.3),
]


def successes(benchmark, report, name, cost, seeds, algorithm=None, **options):
    def run_all():
        return [minimize(ready_problem(name, **options), algorithm, seed=seed) for seed in range(1, seeds + 1)]

    results = benchmark.pedantic(run_all, rounds=1)
    costs = np.array([result.F[0] for result in results])
    reached = int((costs <= cost * (1 + 1e-5)).sum())
    report(reached=f"{reached} of {seeds}", best=costs.min(), worst=costs.max())
    medians = ("opf_solves_to_best", "opf_solves", "seconds")
    report(**{field: np.median([getattr(result.search, field) for result in results]) for field in medians})
    report(fallbacks=sum(result.search.fallbacks for result in results))
    return reached


@pytest.mark.parametrize(("algorithm", "least"), [(None, 30), ("lpso", 29)])
@pytest.mark.parametrize(("name", "optimum"), OPTIMA.items())
def test_the_papers_scenarios(benchmark, report, name, optimum, algorithm, least):
    assert successes(benchmark, report, name, optimum, 30, algorithm) >= least


@pytest.mark.parametrize(("name", "reactive", "cost"), LARGER)
def test_larger_networks(benchmark, report, name, reactive, cost):
    assert successes(benchmark, report, name, cost, 10, reactive=reactive) == 10
