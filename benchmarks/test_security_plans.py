"""The cheapest N-1 plans at real size: whole commands, alone and beside the release's.

Each search stops by itself, but for the preventive ones. A time that is missed is reported, and a cost that is missed
fails. The release gets the target's time as its limit, and needs a package index: `-k "not release"` leaves it out.
"""

import json

import numpy as np
import pytest

from benchmarks.test_first_run import PREVENTIVE, RELEASE, Install
from benchmarks.test_runs import process
from tep_pymoo import TEPProblem, minimize
from tep_pymoo.io.matpower.writer import matpower_text
from tests.pglib import pglib_path, stressed_pglib

pytestmark = pytest.mark.benchmark(group="security plans")
SECURE = ("--n-1", "--accept-islanding", "--json")
# The network, its stress or else None, options, the best cost known before this search, and the target's seconds.
STUDIES = {
    "240": ("case240_pserc", 1.0, "", 425.8, 10),
    "500": ("case500_goc", 1.3, "", 521.2, 20),
    "1354": ("case1354_pegase", None, "--growth 1.1 --reinforce 2", 1060.6, 45),
    "2869": ("case2869_pegase", None, "--growth 1.1 --reinforce 2", 749.1, 120),
    "9241": ("case9241_pegase", None, "--reinforce 2", 2115.5, 900),
    "73-preventive": ("case73_ieee_rts", 1.7, "--preventive --time-limit 25", 677.1, 25),
    "500-preventive": ("case500_goc", 1.3, "--preventive --time-limit 170", None, 180),
}
# No setting was tuned on these. Each cost is the least from `cover` and `guided`, with other seeds, in 10 s each.
OTHER_GRIDS = [
    ("case179_goc", 1.2, 304.8),
    ("case179_goc__api", 1.0, 500.9),
    ("case197_snem", 1.3, 9.9),
    ("case200_activ", 1.8, 19.6),
    ("case200_activ__api", 1.1, 19.6),
    ("case300_ieee", 1.1, 1005.3),
    ("case588_sdet", 1.2, 147.8),
    ("case588_sdet__api", 1.0, 72.8),
    ("case793_goc", 1.2, 454.2),
    ("case793_goc__api", 1.0, 519.2),
]


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    install = Install(tmp_path_factory.mktemp("release")).clone(RELEASE)
    install.dev(*PREVENTIVE)  # installs and compiles
    install.run(install.python, "-m", "tep_pymoo", "check", pglib_path("case118_ieee"), *SECURE, statuses=(0, 1))
    return install


def arguments_of(name, folder):
    source, stress, options, *_ = STUDIES[name]
    path = pglib_path(source)
    if stress:
        case, path = stressed_pglib(source, stress), folder / "stressed.m"
        path.write_text(matpower_text(case.replace(source=None), np.zeros(len(case.candidates), dtype=int)))
    return "-m", "tep_pymoo", "solve", path, *options.split(), *SECURE


@pytest.mark.parametrize("name", STUDIES)
def test_now(benchmark, report, tmp_path, name):
    *_, known_cost, target_seconds = STUDIES[name]
    output, seconds, peak = benchmark.pedantic(process, arguments_of(name, tmp_path), rounds=1)
    new = json.loads(output)
    report(cost=new["cost"], seconds=seconds, of_the_target=seconds / target_seconds, peak_mb=peak)
    report(first_plan_seconds=new["convergence"][0]["seconds"], seconds_to_best=new["seconds_to_best"])
    report(verified=new["verified"], stopped_by=new["stopped_by"])
    assert new["feasible"] and (known_cost is None or new["cost"] <= known_cost)


@pytest.mark.parametrize("name", STUDIES)
def test_the_release(benchmark, report, release, tmp_path, name):
    command = (release.python, *arguments_of(name, tmp_path), "--time-limit", str(STUDIES[name][-1]))
    seconds = benchmark.pedantic(release.run, command, {"statuses": (0, 1)}, rounds=1)
    old = json.loads(release.done.stdout)
    report(cost=old["cost"] if old["feasible"] else "no plan", seconds=seconds)


@pytest.mark.parametrize(("source", "stress", "known_cost"), OTHER_GRIDS)
def test_other_grids_within_25_seconds(benchmark, report, source, stress, known_cost):
    problem = TEPProblem(stressed_pglib(source, stress), n_1=True, accept_islanding=True)
    result = benchmark.pedantic(minimize, (problem,), {"seed": 3, "time_limit": 25}, rounds=1)
    report(cost=result.F[0], gap_percent=100 * (result.F[0] / known_cost - 1))
    report(seconds_to_best=result.search.seconds_to_best, seconds=result.search.seconds)
    assert result.F[0] <= 1.02 * known_cost
