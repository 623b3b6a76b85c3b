"""Installing, compiling and starting, beside the release. It clones what is committed, and needs a package index."""

import json
import os
import shutil
import subprocess
import sys
import time
from statistics import median

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.benchmark(group="first run")
RELEASE = "6418b8e"
SOLVE = ("solve", "garver-a1")
PREVENTIVE = (*SOLVE, "--n-1", "--preventive")


class Install:
    """A folder with an empty home of its own, and so with nothing that pip, uv or numba has kept."""

    def __init__(self, folder):
        self.folder, self.python = folder, folder / "clone/.venv/bin/python"
        (folder / "home").mkdir(parents=True)
        ours = ("PYTHON", "NUMBA_", "TEP_PYMOO_", "XDG_CACHE", "UV_CACHE")
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
        self.environment["HOME"] = str(folder / "home")

    def run(self, *command, statuses=(0,)):
        """Its seconds. What it printed stays in `done`."""
        began = time.perf_counter()
        self.done = subprocess.run(command, cwd=self.folder, env=self.environment, capture_output=True, text=True)
        assert self.done.returncode in statuses, self.done.stderr
        return time.perf_counter() - began

    def command(self, *arguments):
        return self.run(self.python.with_name("tep-pymoo"), *arguments)

    def dev(self, *arguments):
        return self.run(sys._base_executable, "clone/dev.py", *arguments)

    def clone(self, commit):
        self.run("git", "clone", "-q", ROOT, "clone")
        self.run("git", "-C", "clone", "checkout", "-q", commit)
        return self

    def add(self, package, by, *options):
        self.python = self.folder / "environment/bin/python"
        by.run(by.python, "-m", "uv", "venv", "--python", sys._base_executable, self.python.parents[1])
        by.run(by.python, "-m", "uv", "pip", "install", "--python", self.python, *options, package)
        return self

    def solver_seconds(self):
        self.run(self.python, ROOT / "benchmarks/solver_times.py")
        return json.loads(self.done.stdout)


def test_the_first_run_against_the_release(benchmark, report, tmp_path):
    old, new = Install(tmp_path / "release").clone(RELEASE), Install(tmp_path / "now").clone("HEAD")
    # The release has no command that compiles everything. These two studies do it.
    old_install, old_solve, old_preventive = old.dev("--version"), old.dev(*SOLVE), old.command(*PREVENTIVE)
    old_compile = old_solve + old_preventive - old.command(*SOLVE) - old.command(*PREVENTIVE)
    first = benchmark.pedantic(new.dev, SOLVE, rounds=1)
    assert "at a cost of 110" in new.done.stdout
    report(first_command_seconds=first, of_the_release=first / (old_install + old_solve))

    shutil.rmtree(cache := new.folder / "clone/tep_pymoo/opf/native/__pycache__")
    compiling = new.command("compile")
    report(compile_seconds=compiling, of_the_release=compiling / old_compile)

    old_warm, warm = map(median, zip(*[(old.command(*SOLVE), new.command(*SOLVE)) for _ in range(7)], strict=True))
    report(warm_solve_seconds=warm, of_the_release=warm / old_warm)

    new.dev("wheel")
    wheel = Install(tmp_path / "wheel").add(new.done.stdout.strip(), new, "--compile-bytecode")  # as pip does
    for name, study in (("solve", SOLVE), ("preventive", PREVENTIVE)):
        once = wheel.command(*study)
        assert "Compiling" not in wheel.done.stderr
        report(**{f"wheel_first_{name}_seconds": once, "of_the_second": once / wheel.command(*study)})

    turns = [[install.solver_seconds() for install in (wheel, new)] for _ in range(5)]
    for solver in turns[0][0]:
        shipped, here = (min(turn[install][solver] for turn in turns) for install in range(2))
        report(solver=solver, wheel_over_compiled_here=shipped / here)

    from_git = Install(tmp_path / "git").add(f"git+{(new.folder / 'clone').as_uri()}", new)
    from_git.environment["TEP_PYMOO_CACHE"] = str(cache)  # the same source, which need not be compiled a fourth time
    from_git.command(*SOLVE)
    assert "at a cost of 110" in from_git.done.stdout
