"""The searches against known optima.

A `target` only ends a run early, and the default termination stays in force. So reaching it shows that the same run
without one finds that cost too, in a fraction of the time. `benchmarks/test_seeds.py` has more seeds and networks.
"""

import numpy as np
import pytest

from tep_pymoo import LPSO, OverloadSampling, TEPProblem, minimize, prune
from tests.pglib import grown_pglib
from tests.plans import OPTIMA


def test_the_headline():
    result = minimize(TEPProblem, LPSO, sampling=OverloadSampling)
    assert (result.F[0], result.feas, result.search.stopped_by) == (110, True, "termination")


@pytest.mark.parametrize(("case", "optimum"), OPTIMA.items())
def test_lpso_from_overload_finds_the_optimum_on_9_of_10_seeds(case, optimum):
    costs = [minimize(case, LPSO, sampling=OverloadSampling, seed=seed, target=optimum).F[0] for seed in range(10)]
    assert costs.count(optimum) >= 9


@pytest.mark.parametrize(("case", "optimum"), OPTIMA.items())
@pytest.mark.parametrize("isa", ["cover", "sensitivity"])
def test_the_isa_alone_finds_the_optimum_within_60_solves(case, optimum, isa):
    result = minimize(case, termination=("n_gen", 1), sampling=isa, seed=1)
    assert result.F[0] == optimum
    assert result.search.opf_solves_to_best <= 60


@pytest.mark.parametrize(("case", "optimum"), OPTIMA.items())
@pytest.mark.parametrize("algorithm", ["cover", "ruin-repair"])
def test_the_search_finds_the_optimum_from_a_plan_that_pruning_cannot_save(case, optimum, algorithm):
    problem = TEPProblem(case)
    starts = (prune(problem, problem.xu, np.random.default_rng(seed).permutation(problem.n_var)) for seed in range(20))
    start = next(start for start in starts if start.cost > 1.2 * optimum)
    for seed in range(3):
        assert minimize(problem, algorithm, sampling=start.x[None], seed=seed, target=optimum).F[0] == optimum


@pytest.mark.parametrize(("case", "optimum"), [("garver-a1", 160), ("ieee24-b1", 86)])
@pytest.mark.parametrize("algorithm", ["cover", "lpso", "ruin-repair"])
def test_without_free_reactive_power(case, optimum, algorithm):
    assert minimize(case, algorithm, reactive="none", seed=1, target=optimum).F[0] == optimum


@pytest.mark.parametrize(("name", "best_known", "seeds"), [("pglib300", 87.0, 3), ("pglib1354", 82.3, 1)])
def test_larger_networks(name, best_known, seeds):
    problem = TEPProblem(grown_pglib(name), reactive="unlimited")
    for seed in range(1, seeds + 1):
        assert minimize(problem, seed=seed, target=best_known).F[0] <= best_known
