"""Whole searches and whole commands."""

import json
import os
import subprocess
import sys
import time

import numpy as np
import pytest

from benchmarks.networks import Recording, case_of, ready_problem
from tep_pymoo import LPSO, minimize
from tep_pymoo.io.matpower.writer import matpower_text
from tests.plans import OPTIMAL_PLANS, plan_of, searchlike_plans

pytestmark = pytest.mark.benchmark(group="whole runs")
# A child inherits its parent's peak memory, so a small process stands between this one and the one measured.
MEASURE = """
import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
print(usage.ru_maxrss, file=sys.stderr)
sys.exit(os.waitstatus_to_exitcode(status))
"""


def ipopt_seconds_for_one(problem, pairs):
    began = time.perf_counter()
    for x, state in pairs:
        problem.opf(x, state)
    return (time.perf_counter() - began) / len(pairs)


def process(*arguments):
    """Its output, seconds and peak MB. Any exit status but 0 raises."""
    began = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", MEASURE, sys.executable, *arguments], capture_output=True, check=True)
    return (
        done.stdout,
        time.perf_counter() - began,
        int(done.stderr.split()[-1]) / (1e6 if sys.platform == "darwin" else 1e3),
    )


def test_lpso_on_b1_in_ipopt_solves(benchmark, report):
    ipopt = ready_problem("ieee24-b1", solver="ipopt")
    plans = searchlike_plans(ipopt, plan_of(ipopt, OPTIMAL_PLANS["ieee24-b1"]), 100)
    one_solve = ipopt_seconds_for_one(ipopt, [(x, ipopt.states[0]) for x in plans])
    result = benchmark.pedantic(lambda: minimize("ieee24-b1", LPSO(60), ("n_gen", 200), seed=1, threads=1), rounds=3)
    report(cost=result.F[0], opf_solves=result.search.opf_solves, ipopt_solves=benchmark.stats["mean"] / one_solve)
    assert result.success


def test_outages_on_b1_against_ipopt_on_every_outage(benchmark, report):
    problem = Recording("ieee24-b1", n_1=True, threads=1)
    ipopt = ready_problem("ieee24-b1", n_1=True, solver="ipopt")
    problem.start_run()
    result = benchmark.pedantic(minimize, (problem,), {"seed": 1}, rounds=1)
    met, random = list(problem.met.values()), np.random.default_rng(0)
    states = result.plan.states
    sample = [(met[random.integers(len(met))], states[random.integers(len(states))]) for _ in range(100)]
    estimate = ipopt_seconds_for_one(ipopt, sample) * len(states) * len(met)
    report(cost=result.F[0], verified=result.plan.verified, distinct_plans=len(met), seconds=result.search.seconds)
    report(times_faster=estimate / result.search.seconds)
    assert result.F[0] <= 278 and result.plan.verified


def test_outages_on_300_buses(benchmark, report):
    problem = ready_problem("pglib300", n_1=True)
    result = benchmark.pedantic(minimize, (problem,), {"seed": 1, "time_limit": 120}, rounds=1)
    first, last = result.search.improvements[0], result.search.improvements[-1]
    report(first_cost=first.cost, first_seconds=first.seconds, cost=last.cost, seconds_to_best=last.seconds)
    report(states=len(result.plan.states), feasible=result.plan.feasible, fallbacks=result.search.fallbacks)
    assert result.plan.feasible


@pytest.mark.skipif(not hasattr(os, "wait4"), reason="memory is measured with wait4")
def test_the_memory_of_a_small_solve(benchmark, report):
    output, seconds, peak = benchmark.pedantic(process, ("-m", "tep_pymoo", "solve", "garver-a1"), warmup_rounds=1)
    report(seconds=seconds, peak_mb=peak)
    assert b"feasible, at a cost of 110" in output


@pytest.mark.skipif(not hasattr(os, "wait4"), reason="memory is measured with wait4")
def test_the_command_on_1354_buses(benchmark, report, tmp_path):
    case, path = case_of("pglib1354"), tmp_path / "pglib1354.m"
    path.write_text(matpower_text(case, case.candidates.min_new))
    arguments = ("-m", "tep_pymoo", "solve", path, "--reactive", "unlimited", "--json")
    output, seconds, peak = benchmark.pedantic(process, arguments, rounds=1)
    record = json.loads(output)
    report(cost=record["cost"], verified=record["verified"], seconds=seconds, peak_mb=peak)
    report(
        seconds_to_best=record["convergence"][-1]["seconds"],
        opf_solves=record["opf_solves"],
        fallbacks=record["fallbacks"],
    )
    assert record["verified"]
