"""Checks of very many states as whole commands, and the solvers' times where a state fails."""

import json
import subprocess
import sys
import time

import numpy as np
import pytest

from benchmarks.test_screening import screened, timed
from tep_pymoo.opf.engine import Engine
from tep_pymoo.opf.objectives import Prices
from tests.outages import Planned, pglib
from tests.pglib import pglib_path, stressed_pglib
from tests.support import shared_case


def check(benchmark, report, *arguments):
    command = [sys.executable, "-m", "tep_pymoo", "check", *map(str, arguments), "--json"]
    began = time.perf_counter()
    ended = benchmark.pedantic(subprocess.run, (command,), {"capture_output": True, "check": False}, rounds=1)
    assert ended.returncode in (0, 1), ended.stderr
    record = json.loads(ended.stdout)
    report(seconds=time.perf_counter() - began, feasible=record["feasible"], states=record["states"])
    assert not record["undecided_states"]


def test_a_year_of_hours_with_every_outage(benchmark, report):
    folder = shared_case("as-found/rts-gmlc")
    profiles = [word for path in sorted(folder.glob("DAY_AHEAD_*.csv")) for word in ("--profiles", path)]
    check(benchmark, report, folder / "RTS_GMLC.m", *profiles, "--zero-minimum", "--n-1", "--accept-islanding")


@pytest.mark.parametrize("security", [[], ["--preventive"]], ids=["corrective", "preventive"])
@pytest.mark.parametrize("name", ["case118_ieee", "case500_goc"])
def test_every_pair_of_outages(benchmark, report, name, security):
    check(benchmark, report, pglib_path(name), "--n-1-1", "--accept-islanding", *security)


@pytest.mark.parametrize(
    ("name", "growth"), [("case500_goc", 1.3), ("case1354_pegase", 1.1), ("case2383wp_k", 1), ("case2869_pegase", 1.1)]
)
def test_a_failing_opf_against_a_least_cost_one(benchmark, report, name, growth):
    plan = Planned(pglib(name, growth), accept_islanding=True)
    while not plan.solved.feasible[0]:
        plan.add_best(plan.solved.gains[0], 3)
    batches = screened(plan, plan.single_outages())
    left = plan.snapshots([states[row] for states, _, found in batches for row in np.flatnonzero(~found.feasible)][:20])
    engine = Engine(plan.network, "kernel", 1, screened=True).without_fallback()
    accurate, accurate_s = timed(engine.solve, left, Prices())
    rough, rough_s = benchmark.pedantic(timed, (engine.with_accuracy(rough=True).solve, left, Prices()), rounds=1)
    economic = Planned(plan.case, plan.added, Prices(generation=True))
    least_cost_s = timed(economic.engine.solve, economic.intact, economic.prices)[1]
    count, failing = len(left.circuits), ~accurate.feasible
    error = np.abs(plan.violation(rough)[failing] / plan.violation(accurate)[failing] - 1)
    report(states=count, failing=int(failing.sum()), median_error_percent=100 * float(np.median(error)))
    report(ms=1e3 * rough_s / count, accurate_ms=1e3 * accurate_s / count, least_cost_ms=1e3 * least_cost_s)
    assert np.array_equal(rough.feasible, accurate.feasible) and rough_s < accurate_s


@pytest.mark.parametrize(("name", "growth", "at_once"), [("case73_ieee_rts", 1.7, 1), ("case118_ieee", 1.2, 2)])
def test_preventive_dispatches_of_a_greedy_plan(benchmark, report, name, growth, at_once):
    plan = Planned(stressed_pglib(name, growth), accept_islanding=True)
    plan.engine = plan.engine.with_accuracy(rough=True)
    (_, outcomes), seconds = benchmark.pedantic(timed, (plan.build_until_secure, False, at_once), rounds=1)
    report(seconds=seconds, circuits=int(plan.added.sum()), cost=float(plan.added @ plan.case.candidates.cost))
    assert outcomes.feasible.all()
