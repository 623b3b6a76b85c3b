"""The cost reached against time: the default search, LPSO from overload, pymoo's GA, and Bonmin.

Each has one thread. No clock counts reading the case, building a model or loading the kernel.
"""

import contextlib
import json
import re
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.bonmin import STARTED
from benchmarks.networks import WITH_KNOWN_COSTS, ready_problem
from tep_pymoo import minimize
from tests.support import ROOT

SEARCH_SECONDS, BONMIN_SECONDS, BONMIN_GRACE_SECONDS = 20, 90, 30
SEEDS = range(1, 6)
INCUMBENT = re.compile(r"Integer solution of ([\d.e+]+) found .*\(([\d.]+) seconds\)")


def curve(name, algorithm, seed=1, **options):
    """Seconds and cost at each improvement."""
    result = minimize(ready_problem(name, threads=1), algorithm, seed=seed, time_limit=SEARCH_SECONDS, **options)
    return [(step.seconds, step.cost) for step in result.search.improvements]


def bonmin(name):
    """Its curve, and its last line, or None if it had to be stopped."""
    command = [sys.executable, "-u", "-m", "benchmarks.bonmin", name, str(BONMIN_SECONDS)]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, bufsize=0) as process:
        assert any(STARTED.encode() in line for line in process.stdout)
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=BONMIN_SECONDS + BONMIN_GRACE_SECONDS)
        process.kill()
        log = process.communicate()[0].decode()
    summary = re.search(r'^\{"seconds".*', log, re.MULTILINE)
    return [(float(seconds), float(cost)) for cost, seconds in INCUMBENT.findall(log)], summary and json.loads(
        summary[0]
    )


def best(points):
    return f"{points[-1][1]:.6g} at {points[-1][0]:.3g} s" if points else "no plan"


@pytest.mark.benchmark(group="peers")
@pytest.mark.parametrize("name", WITH_KNOWN_COSTS)
def test_cost_against_time(benchmark, report, name):
    curves = {"default": benchmark.pedantic(curve, (name, None), rounds=1)}
    curves |= {"lpso": curve(name, "lpso", sampling="overload"), "ga": curve(name, "ga")}
    curves["bonmin"], summary = bonmin(name)
    benchmark.extra_info["curves"] = curves
    report(**{method: best(points) for method, points in curves.items()})
    if not curves["bonmin"]:
        return
    found_at, cost = curves["bonmin"][-1]
    runs = [curve(name, None, seed, target=cost * (1 + 1e-6)) for seed in SEEDS]
    ours = np.median([next((at for at, reached in run if reached <= cost * (1 + 1e-6)), np.inf) for run in runs])
    report(default_reaches_it_at=ours, times_sooner_than_it_finds=found_at / ours)
    if summary and summary["finished"]:
        feasible = ready_problem(name).opf(summary["x"]).feasible
        report(bonmin_ends_at=summary["seconds"], its_plan_is_feasible=feasible)
        report(times_sooner_than_it_ends=summary["seconds"] / ours)
