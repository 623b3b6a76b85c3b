"""The wheel, really built, and run outside the checkout with nothing compiled."""

import os
import subprocess
import sys

from tests.packages import command, uv
from tests.support import ROOT

COMMANDS = [
    "solve garver-a1",
    "solve garver-a1 --n-1 --preventive --target 1000",
    "solve garver-a1 --years 2030:0.6,2035:1 --shed-cost 9 --target 1000",
    "check ieee24-b1 --n-1 --accept-islanding --controls taps --tap-range 0.9:1.1 --outages 6-10",
]
SCRIPT = f"""
import sys, tep_pymoo.cli.main as cli
statuses = [cli.main(line.split()) for line in {COMMANDS}]
print(cli.__file__, statuses, "numba" in sys.modules)
"""


def test_no_study_compiles(tmp_path, capsys, monkeypatch):
    status, compiled, _ = command(capsys, "compile")
    assert status == 0
    monkeypatch.setenv("TEP_PYMOO_SHIP", os.pathsep.join(compiled["files"]))
    uv("build", "--wheel", "--out-dir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    assert not wheel.name.endswith("any.whl")
    uv("pip", "install", "--python", sys.executable, "--no-deps", "--target", tmp_path / "site", wheel)
    empty = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "TEP_PYMOO_CACHE": str(tmp_path / "nothing")}
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, cwd=tmp_path, env=empty)
    assert "Compiling" not in done.stderr
    assert "feasible, at a cost of 110" in done.stdout, done.stderr
    assert done.stdout.splitlines()[-1] == f"{tmp_path / 'site/tep_pymoo/cli/main.py'} [0, 0, 0, 1] False"


def test_compile_says_when_it_can_keep_nothing(tmp_path, capsys, monkeypatch):
    command(capsys, "compile")
    monkeypatch.setenv("TEP_PYMOO_CACHE", str(tmp_path))
    status, _, logged = command(capsys, "compile")
    assert status == 2 and str(tmp_path) in logged
