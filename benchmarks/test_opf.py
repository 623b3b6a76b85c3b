"""The kernel against Ipopt and pandapower, on the same plans in the same run."""

import hashlib
import time
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandapower
import pytest

from benchmarks.networks import Recording, case_of, ready_problem
from tep_pymoo import SensitivitySampling, TEPProblem, load_case, minimize
from tep_pymoo.io.pandapower.writer import expanded_net
from tep_pymoo.opf.kernel.solver import KernelSolver
from tests.plans import searchlike_plans, violations
from tests.support import shared_case

pytestmark = pytest.mark.benchmark(group="OPF")


def plans_for(name, count):
    problem = ready_problem(name)
    return searchlike_plans(problem, SensitivitySampling().plan(problem), count)


def one_by_one(problem, plans):
    """Each plan in a call of its own, with nothing cached, so that all the overhead counts."""
    return np.array([violations(problem, [x])[0] for x in plans])


def timed(function, *arguments):
    began = time.perf_counter()
    return function(*arguments), time.perf_counter() - began


def race(benchmark, report, name, plans, rounds):
    kernel, ipopt = (ready_problem(name, solver=solver, threads=1, cache_size=0) for solver in ("kernel", "ipopt"))
    shares, by_ipopt = iter(np.array_split(plans, rounds)), []

    def ipopt_takes_a_share():  # between the kernel's rounds, so that both meet the same load on the machine
        by_ipopt.append(timed(one_by_one, ipopt, next(shares)))

    ours = benchmark.pedantic(lambda: one_by_one(kernel, plans), setup=ipopt_takes_a_share, rounds=rounds)
    theirs, ipopt_seconds = np.concatenate([found for found, _ in by_ipopt]), sum(seconds for _, seconds in by_ipopt)
    agreement, fallbacks = np.mean((ours > 0) == (theirs > 0)), kernel.tally.fallbacks / kernel.tally.opf_solves
    report(
        plans=len(plans),
        infeasible_percent=100 * np.mean(theirs > 0),
        same_verdict_percent=100 * agreement,
        fallback_percent=100 * fallbacks,
        kernel_ms=1e3 * benchmark.stats["mean"] / len(plans),
        ipopt_ms=1e3 * ipopt_seconds / len(plans),
        times_faster=ipopt_seconds / benchmark.stats["mean"],
    )
    assert agreement >= 0.99
    assert fallbacks <= 0.01


@pytest.mark.parametrize("name", ["garver-a1", "ieee24-b1", "ieee24-b2", "brazil46", "ieee118", "ieee267", "pglib300"])
def test_against_ipopt(benchmark, report, name):
    race(benchmark, report, name, plans_for(name, 100), rounds=20)


def test_the_public_call_against_ipopt(benchmark, report):
    """`problem.opf(x)` is what a plugin calls. It returns a whole operating point."""
    kernel, ipopt = (
        ready_problem("ieee24-b1", solver=solver, threads=1, cache_size=0) for solver in ("kernel", "ipopt")
    )
    drawn = np.random.default_rng(0).binomial(kernel.xu.astype(int), 0.08, (200, kernel.n_var))
    plans, seconds = np.unique(drawn, axis=0), []
    assert len(plans) == 200
    shares = iter(np.array_split(plans, 20))

    def solve(problem, plans):
        return [problem.opf(x).feasible for x in plans]

    solve(kernel, plans[:1])
    benchmark.pedantic(
        lambda: solve(kernel, plans), setup=lambda: seconds.append(timed(solve, ipopt, next(shares))[1]), rounds=20
    )
    mean = benchmark.stats["mean"]
    report(kernel_ms=5 * mean, ipopt_ms=5 * sum(seconds), times_faster=sum(seconds) / mean)


def test_20000_unbuilt_candidates_against_none(benchmark, report):
    case, random = case_of("pglib2869"), np.random.default_rng(0)
    near, apart = (random.integers(low, len(case.buses), size=20_000) for low in (0, 1))
    rows = case.candidates.take(random.integers(len(case.candidates), size=20_000))
    rows = rows.replace(from_bus=near, to_bus=(near + apart) % len(case.buses), row=np.arange(20_000) + 1)

    def first_opf(candidates):
        problem = TEPProblem(case.replace(candidates=candidates), reactive="unlimited", threads=1)
        return problem.opf(problem.xl).violation_mw

    few = case.candidates.take(np.arange(1))
    first_opf(few)
    expected, seconds = timed(first_opf, few)
    assert benchmark.pedantic(first_opf, (rows,), rounds=1) == pytest.approx(expected, rel=1e-3)
    tracemalloc.start()
    first_opf(rows)
    report(times_slower=benchmark.stats["mean"] / seconds, peak_mb=tracemalloc.get_traced_memory()[1] / 1e6)
    tracemalloc.stop()


def test_against_ipopt_on_the_plans_of_a_search_of_1354_buses(benchmark, report):
    problem = Recording(case_of("pglib1354"), reactive="unlimited")
    search, met = minimize(problem, termination=("n_gen", 60), seed=1).search, problem.met
    report(search_opf_solves=search.opf_solves, search_fallbacks=search.fallbacks)
    race(benchmark, report, "pglib1354", np.random.default_rng(0).permutation(list(met.values()))[:20], rounds=5)


@pytest.mark.parametrize("name", ["ieee24-b1", "ieee118", "pglib300"])
def test_against_runopp(benchmark, report, name):
    """runopp has no slack, so it gets feasible plans only, each with the compensation that it needs."""
    kernel = ready_problem(name, threads=1, cache_size=0)
    plans = plans_for(name, 20)
    plans = plans[violations(kernel, plans) == 0][:4]
    assert len(plans)
    with warnings.catch_warnings(action="ignore"):
        nets = [expanded_net(kernel.case, x, kernel.opf(x)) for x in plans]
        runs = [timed(runopp, net) for net in nets[:1] + nets][1:]  # the first call compiles
    benchmark.pedantic(one_by_one, (kernel, plans), rounds=5)
    seconds = sum(seconds for _, seconds in runs)
    converged = f"{sum(success for success, _ in runs)} of {len(runs)}"
    report(
        runopp_converged=converged, runopp_ms=1e3 * seconds / len(plans), times_faster=seconds / benchmark.stats["mean"]
    )


def runopp(net):
    try:
        pandapower.runopp(net, init="pf")
    except pandapower.OPFNotConverged:
        return False
    return True


@pytest.mark.parametrize("name", ["ieee24-b1", "ieee118", "pglib300"])
def test_two_threads_against_one(benchmark, report, name):
    population = plans_for(name, 60)
    one, two = (ready_problem(name, threads=threads, cache_size=0) for threads in (1, 2))
    times, hashing = [], []

    def in_turn():
        times.append([timed(problem.evaluate, population)[1] for problem in (one, two)])
        # Hashing is perfectly parallel, so it shows how much of a second core the machine gives just now.
        hashing.append([timed(list, spread(hashlib.sha256, [bytes(4_000_000)] * 4))[1] for spread in (map, pool_map)])

    def pool_map(*arguments):
        yield from pool.map(*arguments)

    with ThreadPoolExecutor(2) as pool:
        benchmark.pedantic(in_turn, rounds=100)
    report(times_faster=np.divide(*np.median(times, axis=0)), hashing=np.divide(*np.median(hashing, axis=0)))


@pytest.mark.parametrize("name", ["pglib118", "pglib300", "pglib1354", "pglib2869"])
def test_growth_with_the_network(benchmark, report, name):
    problem = ready_problem(name, threads=1, cache_size=0)
    plans = searchlike_plans(problem, (np.arange(problem.n_var) % (problem.n_var // 4) == 0).astype(int), 10)
    benchmark.pedantic(one_by_one, (problem, plans), rounds=2)
    tracemalloc.start()
    problem.evaluator.engine.kernel = KernelSolver(problem.study.network.grid, 1, problem.study.network.existing)
    problem.judge(plans[:1])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    milliseconds, buses = 1e3 * benchmark.stats["mean"] / len(plans), len(problem.case.buses)
    report(
        ms=milliseconds, us_per_bus=1e3 * milliseconds / buses, peak_mb=peak / 1e6, fallbacks=problem.tally.fallbacks
    )


@pytest.mark.parametrize("name", ["pglib300", "pglib1354"])
def test_a_rebuilt_network_is_the_one_with_the_known_cost(name):
    ours, theirs = case_of(name), load_case(shared_case(f"{name}.m"))
    assert np.sort(ours.candidates.cost) == pytest.approx(np.sort(theirs.candidates.cost))
    sheds = [TEPProblem(case, reactive="unlimited").opf(case.candidates.min_new).shed_mw for case in (ours, theirs)]
    assert sheds[0] == pytest.approx(sheds[1], rel=1e-3)
