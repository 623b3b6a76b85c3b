"""Our algorithms as pymoo's own tools see them."""

import pickle

import numpy as np
import pytest
from pymoo.optimize import minimize

from tep_pymoo import LPSO, CoverSearch, OverloadSampling, RuinRepair, TEPProblem, TraditionalSampling

pytestmark = pytest.mark.parametrize("algorithm", [LPSO, RuinRepair, CoverSearch])


def test_pymoos_minimize_stops_by_itself(algorithm):
    problem = TEPProblem("garver-a2")
    result = minimize(problem, algorithm(), sampling=OverloadSampling(), seed=1)
    assert (result.F[0], result.G[0]) == (170, 0)
    assert "2-6:3,3-5:1,4-6:2" in str(problem.plan(result.X))


def test_terminations_callbacks_verbose_and_history(algorithm, a1, capsys):
    seen = []
    options = {"callback": lambda a: seen.append(a.opt[0].F[0]), "verbose": True, "save_history": True}
    result = minimize(a1, algorithm(sampling=TraditionalSampling()), ("n_gen", 8), seed=1, **options)
    assert [entry.opt[0].F[0] for entry in result.history] == seen == sorted(seen, reverse=True)
    assert len(seen) == 8
    assert seen[-1] < seen[0]
    assert "f_min" in capsys.readouterr().out
    counts = []
    minimize(a1, algorithm(), ("n_eval", 300), seed=1, callback=lambda a: counts.append(a.evaluator.n_eval))
    assert counts[-2] < 300 <= counts[-1]


def test_ask_and_tell_and_pickling_follow_the_same_path(algorithm):
    settings = {"termination": ("n_gen", 12), "seed": 3, "sampling": TraditionalSampling()}
    expected = minimize(TEPProblem("ieee24-b2"), algorithm(), **settings)
    search = algorithm().setup(TEPProblem("ieee24-b2"), **settings)
    while search.has_next():
        population = search.ask()
        search.evaluator.eval(search.problem, population)
        search.tell(infills=population)
        search = pickle.loads(pickle.dumps(search))
    assert np.array_equal(search.pop.get("X"), expected.pop.get("X"))
    assert np.array_equal(pickle.loads(pickle.dumps(expected)).X, search.result().X)


@pytest.mark.parametrize("options", [{"case": "ieee24-b2"}, {"case": "garver-a2", "n_1": True}], ids=str)
def test_one_seed_gives_one_result_whatever_the_threads_or_earlier_runs(algorithm, options):
    def run(problem, seed):
        result = minimize(problem, algorithm(), ("n_gen", 6), seed=seed)
        return result.pop.get("X").tolist(), problem.tally.evaluations

    used = TEPProblem(threads=4, **options)
    other = run(used, 2)
    assert run(used, 1) == run(TEPProblem(threads=1, **options), 1) != other
