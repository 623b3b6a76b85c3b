import numpy as np
import pytest
from pymoo.optimize import minimize as pymoo_minimize
from tep_pymoo_tlbo import TLBO

from tep_pymoo import BackwardSampling, InputError, TEPProblem, minimize


def test_it_finds_the_optimum_from_a_random_start():
    result = minimize("garver-a1", TLBO, sampling="traditional", seed=1, target=110)
    assert result.search.stopped_by == "target"
    assert result.search.generations > 1


def test_it_starts_from_the_chosen_isa_under_pymoos_minimize_too():
    result = pymoo_minimize(TEPProblem("garver-a2"), TLBO(), ("n_gen", 1), sampling=BackwardSampling(), seed=1)
    assert result.pop[0].F[0] == 170


def test_no_learner_gets_worse_and_one_seed_gives_one_run():
    def costs():
        seen = []
        minimize("garver-a1", TLBO(10), ("n_gen", 12), seed=3, callback=lambda run: seen.append(run.pop.get("F")))
        return np.array(seen)

    first = costs()
    assert (np.diff(first, axis=0) <= 0).all()
    assert (first[-1] < first[0]).any()
    assert np.array_equal(first, costs())


def test_a_class_of_one_is_refused():
    with pytest.raises(InputError, match="at least 2"):
        TLBO(pop_size=1)
