"""Exports in MATPOWER itself, under Octave. One process runs them all."""

import json
import shutil
import subprocess

import numpy as np
import pytest

from tep_pymoo.io.load import load_case
from tep_pymoo.io.matpower.writer import matpower_text
from tep_pymoo.network.costs import CostCurve
from tep_pymoo.problem import TEPProblem
from tests.converters import random_study
from tests.io.exports import remedied
from tests.io.samples import THREE_BUSES, load_text, packaged

pytestmark = pytest.mark.skipif(shutil.which("octave-cli") is None, reason="Octave is not installed")

ISLAND = """\
mpc.bus(4:5, :) = [40 1 5 1 0 0 1 1 0 110 1 1.1 0.9; 50 1 9 2 0 0 1 1 0 110 1 1.1 0.9];
mpc.branch(3, :) = [40 50 0.01 0.1 0 0 0 0 0 0 1 0 0];
"""
VARIANTS = {
    "dc_forwards": "mpc.dcline = [30 20 1 0 0 0 0 1 1 10 20 -9 9 -9 9 1 0.03];",
    "dc_backwards": "mpc.dcline = [20 30 1 0 0 0 0 1 1 -20 -10 -9 9 -9 9 1 0.03];",
    "dc_fed_island": ISLAND + "mpc.dcline = [30 50 1 0 0 0 0 1 1 0 20 -9 9 -9 9 1 0.03];",
    "dc_at_a_dead_bus": "mpc.bus(4, :) = [40 4 0 0 0 0 1 1 0 110 1 1.1 0.9];"
    "mpc.dcline = [30 40 1 0 0 0 0 1 1 0 20 0 0 0 0 0 0; 30 20 1 0 0 0 0 1 1 0 20 -9 9 -9 9 0 0];",
    "island_without_a_slack": ISLAND + "mpc.gen(2, :) = [50 0 0 20 -20 1 100 1 30 0];",
    "two_slacks": "mpc.bus(3, 2) = 3; mpc.gen(2, :) = [20 0 0 20 -20 1 100 1 30 0];",
    "slack_without_a_generator": "mpc.bus(:, 2) = [1; 3; 1];",
    "dispatchable_load": "mpc.gen(2, :) = [20 -1 -0.5 0 -4 1 100 1 0 -8];",
    "slack_that_only_takes": "mpc.gen(1, 9:10) = [0 -100]; mpc.bus(2, 3) = -40;",
    "reserves": "mpc.bus(3, 4) = 45; mpc.gencost = [1 0 0 2 0 0 200 900]; mpc.reserves.zones = 1;"
    "mpc.reserves.req = 5; mpc.reserves.cost = 2; mpc.reserves.qty = 50; mpc = toggle_reserves(mpc, 'on');",
}
OPTIONS = {"dispatchable_load": {"dispatch": "fixed"}, "reserves": {"reactive": "unlimited"}}
SCRIPT = """
warning('off', 'all');
options = mpoption('verbose', 0, 'out.all', 0);
for name = {%s}
    flow = runpf([name{1} '.m'], options);
    limited = runpf([name{1} '.m'], mpoption(options, 'pf.enforce_q_lims', 1));
    mpc = loadcase([name{1} '.m']);
    if isfield(mpc, 'reserves'), mpc = toggle_reserves(mpc, 'on'); end
    optimum = runopf(mpc, options);
    found.(name{1}) = struct('solved', [flow.success limited.success optimum.success], 'cost', optimum.f, ...
        'bus', flow.bus(:, [1 8 9]), 'limited', limited.bus(:, 8), 'mw', flow.gen(:, 2), 'flows', flow.branch(:, 14));
end
disp(jsonencode(found));
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    problems = {
        name: TEPProblem(load_text(folder, THREE_BUSES + text), **OPTIONS.get(name, {}))
        for name, text in VARIANTS.items()
    }
    plans = {name: (problem.case, [], problem.opf([])) for name, problem in problems.items()}
    garver = load_case("garver-a1")
    curves = np.array([CostCurve(points=((0, 70), (900, 9070)))] * len(garver.generators))
    problem = TEPProblem(garver.replace(generators=garver.generators.replace(cost_curve=curves)))
    x = np.full(problem.n_var, 2)
    plans |= {"garver": (problem.case, x, problem.opf(x)), "remedied": remedied()}
    problem = TEPProblem(random_study(4)[0])
    for name, x in (("links_and_statcoms", [0, 0, 1, 2, 2, 1]), ("link_beside_circuits", [1, 1, 1, 0, 1, 1])):
        plans[name] = problem.case, x, problem.opf(x)
    for name, plan in plans.items():
        (folder / f"{name}.m").write_text(matpower_text(*plan))
    libraries = [packaged("matpower", f"{part}lib") for part in ("", "mips/", "mp-opt-model/", "mptest/")]
    command = ["octave-cli", "--norc", "--no-history", *(f"--path={path}" for path in libraries), "--eval"]
    script = SCRIPT % ", ".join(f"'{name}'" for name in plans)
    done = subprocess.run([*command, script], cwd=folder, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout.splitlines()[-1])
    return {name: (case, point, found[name]) for name, (case, _, point) in plans.items()}


def test_runpf_finds_each_point_with_or_without_reactive_limits_and_runopf_succeeds(results):
    """One test, since each worker that got a part of it would start Octave again."""
    for name, (case, point, found) in results.items():
        assert point.feasible, name
        assert all(found["solved"]), name
        live = np.flatnonzero(point.energised)
        bus = np.array(found["bus"])
        rows = [bus[:, 0].tolist().index(number) for number in case.buses.number[live]]
        assert bus[rows, 1] == pytest.approx(point.vm_pu[live], abs=1e-5), name
        assert bus[rows, 2] == pytest.approx(point.va_deg[live], abs=1e-3), name
        assert np.array(found["limited"])[rows] == pytest.approx(point.vm_pu[live], abs=1e-5), name
        assert np.ravel(found["mw"])[: len(case.generators)] == pytest.approx(point.generator_mw, abs=1e-3), name
        lossless = case.branches.g_pu == 0  # iron losses stand at the buses
        flows = np.ravel(found["flows"])[: len(case.branches)]
        assert flows[lossless] == pytest.approx(point.branches.from_mva.real[lossless], abs=1e-3), name
    assert results["dispatchable_load"][1].generator_mvar[1] == pytest.approx(-0.5)
    assert results["garver"][2]["cost"] == pytest.approx(3 * 70 + 10 * 760, rel=0.02)  # and the losses
