import random

import numpy as np
import pytest
from pymoo.core.sampling import Sampling

from tep_pymoo import DeterministicSampling, PluginError, check_sampling, registry


def sampling_of(draw):
    class Drawn(Sampling):
        def _do(self, problem, n_samples, random_state, **kwargs):
            return draw(problem, (n_samples, problem.n_var), random_state)

    return Drawn


def doing(deed):
    class Deed(DeterministicSampling):
        def plan(self, problem):
            deed(problem)
            return problem.case.candidates.min_new

    return Deed


@pytest.mark.parametrize("name", [plugin.name for plugin in registry.installed(registry.SAMPLINGS)])
def test_the_installed_isas_keep_the_contract(name):
    check_sampling(name)


def test_reading_the_outage_states_changes_nothing():
    check_sampling(doing(lambda problem: problem.failures(problem.xl)), n_1=True)


def test_the_case_and_the_options_reach_the_problem():
    seen = []
    check_sampling(doing(lambda problem: seen.append((problem.n_var, len(problem.states) > 1))), "ieee24-b1", n_1=True)
    assert set(seen) == {(41, True)}


@pytest.mark.parametrize(
    ("sampling", "complaint"),
    [
        (sampling_of(lambda p, shape, r: np.zeros((3, shape[1]))), "shape"),
        (sampling_of(lambda p, shape, r: np.zeros((max(shape[0], 2), shape[1]))), r"not \(1, 15\)"),
        (sampling_of(lambda p, shape, r: r.random(shape)), "not an integer"),
        (sampling_of(lambda p, shape, r: np.full(shape, np.nan)), "not an integer"),
        (sampling_of(lambda p, shape, r: np.full(shape, -1)), "outside the bounds"),
        (sampling_of(lambda p, shape, r: np.random.default_rng().integers(2, size=shape)), "two different"),
        (sampling_of(lambda p, shape, r: np.random.randint(2, size=shape)), "global generator of `numpy.random`"),
        (doing(lambda problem: np.random.seed(0)), "global generator of `numpy.random`"),
        (doing(lambda problem: random.random()), "global generator of `random`"),
        (doing(lambda problem: problem.xu.fill(4)), "changed problem.xu"),
        (doing(lambda problem: setattr(problem, "penalty", 1.0)), "changed problem.penalty"),
        (doing(lambda problem: setattr(problem, "memo", lambda: 0)), "changed problem.memo"),
        (doing(lambda problem: setattr(problem, "case", problem.case.replace(base_mva=1.0))), "changed problem.case"),
        (doing(lambda problem: problem.start_run()), "changed problem.tally"),
        (doing(lambda problem: problem.case.candidates.cost.fill(0)), "read-only"),
        (dict, "wrong type"),
    ],
)
def test_each_breach_is_named(sampling, complaint):
    with pytest.raises(PluginError, match=complaint):
        check_sampling(sampling)


def test_the_callers_global_generator_is_left_alone():
    np.random.seed(5)
    expected = np.random.random()
    np.random.seed(5)
    check_sampling("percentage")
    assert np.random.random() == expected
