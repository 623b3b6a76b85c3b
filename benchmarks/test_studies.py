"""A utility's study: outages on thousands of buses, a year of hours, stages, and remedies that are not circuits."""

import json
import operator
import time

import numpy as np
import pandas as pd
import pytest

from benchmarks.networks import case_of
from benchmarks.test_runs import process
from tep_pymoo import TEPProblem, load_case, minimize
from tep_pymoo.network.adjust import copies_of
from tests import converters
from tests.evaluation.test_economics import MONEY, PJM, SEASONS
from tests.evaluation.test_remedies import BANKS
from tests.remedies import keeps_the_rules, mixed_case, optimum_by_ipopt
from tests.support import shared_case

pytestmark = pytest.mark.benchmark(group="studies")


def with_upgrades(case, cost):
    """Each line can be replaced by one of twice its rating."""
    lines = np.flatnonzero(case.branches.tap == 1)
    rows = copies_of(case.branches, lines)
    rows = rows.replace(cost=cost, rate_mva=2 * rows.rate_mva, replaces=lines, row=lines + len(case.candidates) + 1)
    return case.replace(candidates=case.candidates.extended(rows))


def banks_at_loads(case):
    return pd.DataFrame({"bus": case.buses.number[case.buses.load_mw > 0], "mvar": 50, "cost": 2, "max_new": 6})


def command(benchmark, report, *arguments):
    output, seconds, peak = benchmark.pedantic(process, ("-m", "tep_pymoo", "solve", *arguments, "--json"), rounds=1)
    record = json.loads(output)
    report(seconds=seconds, peak_mb=peak, circuits=sum(addition["circuits"] for addition in record["additions"]))
    report(**{name: record[name] for name in ("cost", "feasible", "verified", "beyond_mending", "stopped_by")})
    report(first_plan=record["convergence"][0])
    return record


def a1_offering(*rows):
    return converters.offering(load_case("garver-a1"), *rows)


STATCOMS = [converters.statcom(bus, 9, 40) for bus in (1, 3, 4)]
KNOWN = {
    "economic": (lambda: TEPProblem(PJM, reinforce=2, **MONEY), 1311.719),
    "seasons": (lambda: TEPProblem(PJM, reinforce=2, scenarios=SEASONS, **MONEY), 678.630),
    "steep stages": (lambda: TEPProblem("garver-a1", years="2030:0.6,2035:1.0,2040:1.4"), 112.557),
    "gentle stages": (lambda: TEPProblem("garver-a1", years="2030:0.75,2035:0.9,2040:1.1"), 87.507),
    "upgrades": (lambda: TEPProblem(with_upgrades(load_case("garver-a1"), 8)), 98),
    "banks": (lambda: TEPProblem("garver-a1", reactive="none", shunts=BANKS), 119),
    "a DC link": (lambda: TEPProblem(a1_offering(converters.link(5, 1, 55, 300, 2))), 75),
    "STATCOMs": (lambda: TEPProblem(a1_offering(*STATCOMS), reactive="none"), 128),
    "taps": (lambda: TEPProblem(shared_case("low_voltage.m"), controls="taps", tap_range="0.9:1.1"), 0),
    "outages on A1": (lambda: TEPProblem("garver-a1", n_1=True), 160),
    "outages on B1": (lambda: TEPProblem("ieee24-b1", n_1=True), 278),
}


@pytest.mark.parametrize("name", KNOWN)
def test_a_known_cost_on_10_seeds(benchmark, report, name):
    make, cost = KNOWN[name]
    costs = benchmark.pedantic(lambda: [minimize(make(), seed=seed).F[0] for seed in range(1, 11)], rounds=1)
    report(best=min(costs), worst=max(costs))
    assert costs == pytest.approx([cost] * 10, rel=2e-5)


def test_100_random_mixes_against_enumeration(benchmark, report):
    cases = [mixed_case(seed) for seed in range(100)]
    results = benchmark.pedantic(lambda: [minimize(case, seed=1) for case in cases], rounds=1)
    optima = [optimum_by_ipopt(case) for case in cases]
    matched = sum((one.F[0] if one.success else None) == best for one, best in zip(results, optima, strict=True))
    report(matched=matched, with_a_plan=sum(best is not None for best in optima))
    assert matched >= 95
    assert all(keeps_the_rules(result.X) and result.plan.verified for result in results if result.success)


def test_50_random_studies_of_links_and_statcoms_against_enumeration(benchmark, report):
    studies = [converters.random_study(seed) for seed in range(50)]
    results = benchmark.pedantic(lambda: [minimize(case, seed=1, **options) for case, options in studies], rounds=1)
    optima = [converters.optimum_by_ipopt(*study) for study in studies]
    found = [result.F[0] if result.success else None for result in results]
    report(matched=sum(map(operator.eq, found, optima)), with_a_plan=sum(best is not None for best in optima))
    report(with_links=sum(one.X[2:4].any() for one in results), with_statcoms=sum(one.X[4:].any() for one in results))
    assert found == optima
    assert all(result.plan.verified for result in results if result.success)


def test_banks_on_b1(benchmark, report):
    problem = TEPProblem("ieee24-b1", reactive="none", shunts=banks_at_loads(load_case("ieee24-b1")))
    plan = benchmark.pedantic(lambda: minimize(problem, seed=1).plan, rounds=1)
    report(cost=plan.cost, plan=plan.to_dict()["plan"], verified=plan.verified)
    assert plan.verified and plan.shunts
    assert plan.cost < 86  # the optimum without banks


def test_stages_and_remedies_on_1354_buses(benchmark, report):
    case = case_of("pglib1354")
    studies = {
        "plain": (case, {}),
        "staged": (case, {"years": "2030:0.9,2035:0.95,2040:1.0"}),
        "remedies": (with_upgrades(case, 8), {"shunts": banks_at_loads(case)}),
    }

    def solve(case, options):
        began = time.perf_counter()
        plan = minimize(case, reactive="unlimited", seed=1, **options).plan
        assert plan.verified
        return plan.cost, time.perf_counter() - began

    found = benchmark.pedantic(lambda: {name: solve(*study) for name, study in studies.items()}, rounds=1)
    for name, (cost, seconds) in found.items():
        report(study=name, cost=cost, seconds=seconds, times_plain=seconds / found["plain"][1])
    assert found["remedies"][0] < found["plain"][0]


def test_one_state_among_many(benchmark, report):
    def seconds_for_a_state(count):
        table = pd.DataFrame({"scenario": range(count), "load_scale": np.linspace(0.9, 1, count)})
        problem = TEPProblem("ieee24-b1", scenarios=table, threads=1)
        problem.start_run()
        began = time.process_time()
        problem.judge([problem.parse("6-10:1,7-8:2")])
        return (time.process_time() - began) / count

    def least_for(counts):
        return {count: min(seconds_for_a_state(count) for _ in range(3)) for count in counts}

    seconds = benchmark.pedantic(least_for, ((200, 1000, 8760),), rounds=1)
    report(**{f"ms_among_{count}": 1e3 * one for count, one in seconds.items()})
    report(times_as_long=seconds[8760] / seconds[200])


def test_a_real_year(benchmark, report):
    folder = shared_case("as-found/rts-gmlc")
    profiles = [word for path in sorted(folder.glob("DAY_AHEAD_*.csv")) for word in ("--profiles", path)]
    options = ("--reinforce", "2", "--economic", "--cost-unit", "1e6", "--zero-minimum")
    assert command(benchmark, report, folder / "RTS_GMLC.m", *options, *profiles)["feasible"]
