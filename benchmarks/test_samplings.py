"""Every installed ISA, plugins included, on the paper's scenarios: alone, and followed by the paper's LPSO."""

import numpy as np
import pytest

from tep_pymoo import PluginError, registry
from tep_pymoo.studies.compare import paper
from tep_pymoo.studies.compare.design import Combination, Entrant, settings_for
from tep_pymoo.studies.compare.trial import run_trial
from tep_pymoo.studies.supervised import SupervisedSampling
from tep_pymoo.studies.workers import Seat

SEED, ROUNDS = 1, 3
ONE_THREAD = Seat(shared=True, asked_to_stop=lambda: False)


@pytest.fixture(params=paper.SCENARIOS)
def setting(request):
    return settings_for(request.param, {}, target=None, iterations=None, time_limit=None)[0]


@pytest.fixture(
    params=registry.installed(registry.SAMPLINGS),
    ids=lambda plugin: plugin.name if plugin.package == "tep-pymoo" else f"{plugin.package}:{plugin.name}",
)
def combination(request, setting):
    plugin = request.param
    try:
        plugin.build()
    except PluginError as error:
        pytest.skip(str(error))
    sampling = Entrant(plugin.name, f"{plugin.package}:{plugin.name}")
    return Combination(setting, sampling, Entrant(paper.ALGORITHM, paper.ALGORITHM))


def test_alone(benchmark, combination):
    def fresh():
        problem = ONE_THREAD.own_copy(combination.setting.problem)
        problem.start_run()
        return (problem, SupervisedSampling(combination.build(registry.SAMPLINGS), combination.sampling.name)), {}

    def sample(problem, sampling):
        sampling.do(problem, paper.POPULATION, random_state=np.random.default_rng(SEED))
        return problem, sampling.start

    benchmark.group = f"{combination.setting.name}: the ISA alone"
    problem, start = benchmark.pedantic(sample, setup=fresh, rounds=ROUNDS, warmup_rounds=1)
    best = min(problem.judge(start.plans), key=lambda verdict: verdict.penalised_cost)
    benchmark.extra_info.update(
        cost=best.cost, feasible=best.feasible, evaluations=start.evaluations, opf_solves=start.opf_solves
    )


def test_with_lpso(benchmark, combination):
    benchmark.group = f"{combination.setting.name}: the ISA and LPSO, to the optimum"
    trial = benchmark.pedantic(run_trial, (combination, SEED, ONE_THREAD), rounds=ROUNDS, warmup_rounds=1)
    names = ("cost", "feasible", "evaluations", "opf_solves", "iterations")
    benchmark.extra_info.update({name: getattr(trial, name) for name in names})
    assert trial.feasible
