import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA

from tep_pymoo import InputError, TEPProblem, minimize
from tep_pymoo.opf.engine import Engine
from tests.packages import command

# The command, saving each outcome at once. It ends with no clean-up, as under SIGKILL.
DIES_MIDWAY = """
import itertools, os, sys
from tep_pymoo.cli.main import main
from tep_pymoo.io import checkpoint

record, calls = checkpoint.Checkpoint.record, itertools.count()
checkpoint.SECONDS_BETWEEN_SAVES = -1
checkpoint.Checkpoint.record = lambda *given: record(*given) if next(calls) < 100 else os._exit(9)
main(sys.argv[1:])
"""
SCENARIOS = "scenario,bus,load_scale,gen_scale\nbase,,,\ndry,3,,0.1\ncalm,6,,0.45\n"


def stored_outcomes(path):
    with closing(sqlite3.connect(path)) as database:
        return database.execute("SELECT COUNT(*) FROM outcomes").fetchone()[0]


@pytest.fixture
def solved_jobs(monkeypatch):
    counts, solve = [], Engine.solve
    monkeypatch.setattr(
        Engine, "solve", lambda self, asked, prices: counts.append(len(asked.circuits)) or solve(self, asked, prices)
    )
    return counts


def test_a_killed_run_ends_like_one_left_alone(tmp_path, capsys):
    path = tmp_path / "run.checkpoint"
    arguments = ["solve", "garver-a2", "--n-1", "--seed", "4"]
    killed = subprocess.run([sys.executable, "-c", DIES_MIDWAY, *arguments, "--checkpoint", path], check=False)
    assert (killed.returncode, stored_outcomes(path)) == (9, 100)
    resumed, alone = (command(capsys, *arguments, *more)[1] for more in (["--checkpoint", path], []))
    assert stored_outcomes(path) > 100
    for field in ("additions", "alternatives", "evaluations", "opf_solves", "opf_solves_to_best"):
        assert resumed[field] == alone[field]


@pytest.mark.parametrize("algorithm", ["guided", "lpso", "ga"])
@pytest.mark.parametrize("options", [{}, {"compensation_cost": 1, "shed_cost": 2}], ids=str)
def test_a_resumed_run_solves_nothing_twice(tmp_path, solved_jobs, algorithm, options):
    def run(generations, **more):
        solved_jobs.clear()
        result = minimize("ieee24-b2", algorithm, ("n_gen", generations), sampling="percentage", **options, **more)
        return result, sum(solved_jobs)

    first, before = run(4, checkpoint=tmp_path / "run")
    resumed, after = run(8, checkpoint=tmp_path / "run")
    alone, whole = run(8, seed=first.search.seed)
    assert np.array_equal(resumed.pop.get("X"), alone.pop.get("X"))
    assert before + after == whole + 1  # the resumed run solves its final plan afresh


def test_a_checkpoint_of_format_1_still_opens(tmp_path, solved_jobs):
    with closing(sqlite3.connect(tmp_path / "run")) as database:
        database.executescript(Path(__file__).with_name("checkpoint-format-1.sql").read_text())
    assert minimize(TEPProblem, termination=("n_gen", 1), checkpoint=tmp_path / "run").F[0] == 110
    assert sum(solved_jobs) == 1


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("n-1", {"n_1": True}),
        ("scenarios", {"scenarios": "scenarios.csv"}),
        ("prices", {"shed_cost": 2, "compensation_cost": 1}),
    ],
)
def test_each_outcome_of_format_1_serves_the_plan_and_state_that_it_was_for(
    tmp_path, monkeypatch, solved_jobs, name, options
):
    def run(**more):
        return minimize("garver-a1", GA(3), ("n_gen", 1), sampling="percentage", seed=1, **options, **more)

    monkeypatch.chdir(tmp_path)
    Path("scenarios.csv").write_text(SCENARIOS)
    with closing(sqlite3.connect("run")) as database:
        database.executescript(Path(__file__).with_name(f"checkpoint-format-1-{name}.sql").read_text())
    stored, resumed = stored_outcomes("run"), run(checkpoint="run")
    assert stored_outcomes("run") == stored
    assert sum(solved_jobs) <= len(resumed.problem.states)  # the final plan is solved afresh
    alone = run()
    assert resumed.pop.get("F") == pytest.approx(alone.pop.get("F"), rel=1e-4)
    assert np.array_equal(resumed.X, alone.X)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"case": "garver-a2"}, "another case"),
        ({"growth": 1.1}, "another case"),
        ({"n_1": True}, "other outages"),
        ({"reactive": "none"}, "reactive unlimited, not none"),
        ({"shed_cost": 1}, "shed_cost"),
        ({"seed": 2}, "seed 1, not 2"),
        ({"algorithm": "lpso"}, r"algorithm \S+, not lpso"),
    ],
)
def test_a_checkpoint_of_another_run_is_refused_and_kept(tmp_path, options, message):
    path = tmp_path / "run"
    minimize(seed=1, target=110, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        minimize(**({"seed": 1} | options), checkpoint=path)
    assert path.read_bytes() == before


def test_other_files_are_refused_and_kept(tmp_path):
    path = tmp_path / "run"
    minimize(seed=1, checkpoint=path)
    whole = path.read_bytes()
    newer = whole[:60] + (2).to_bytes(4) + whole[64:]
    for content, message in (
        (b"my notes", "not a checkpoint"),
        (whole[: len(whole) // 2], "damaged"),
        (newer, "upgrade"),
    ):
        path.write_bytes(content)
        with pytest.raises(InputError, match=message):
            minimize(seed=1, checkpoint=path)
        assert path.read_bytes() == content
    for unusable in (tmp_path, tmp_path / "missing" / "run"):
        with pytest.raises(InputError, match="cannot be"):
            minimize(seed=1, checkpoint=unusable)
