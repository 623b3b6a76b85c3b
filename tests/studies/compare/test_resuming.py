import json
import shutil
import signal
from dataclasses import asdict, replace
from pathlib import Path

import pytest

from tep_pymoo import LeastEffortSampling, PercentageSampling, TEPWarning, compare
from tep_pymoo.studies.compare.comparison import Comparison
from tep_pymoo.studies.compare.store import TrialStore
from tests.packages import importable, write_package

FORMAT_1 = Path(__file__).with_name("trials-format-1")  # as the first release saved SMALL; never regenerate them
SMALL = {"cases": "garver-a1", "samplings": "percentage", "trials": 2, "iterations": 2}
ISA = """
    from tep_pymoo import DeterministicSampling

    class Mine(DeterministicSampling):
        def plan(self, problem): return problem.{}
"""


@pytest.fixture(autouse=True)
def no_reports(monkeypatch):
    """Drawing the plots would take most of these tests' time."""
    monkeypatch.setattr(Comparison, "save", lambda self, folder: [])


def without_times(comparison):
    return [replace(trial, seconds=None, isa_seconds=None) for trial in comparison.trials]


def test_an_interrupted_comparison_goes_on_and_drops_the_trial_that_was_cut(tmp_path, monkeypatch):
    draw, calls = PercentageSampling._do, []

    def interrupting(*args, **kwargs):
        calls.append(None)
        if len(calls) == 3:
            signal.raise_signal(signal.SIGINT)
        return draw(*args, **kwargs)

    monkeypatch.setattr(PercentageSampling, "_do", interrupting)
    settings = SMALL | {"trials": 5}
    with pytest.raises(KeyboardInterrupt):
        compare(**settings, out=tmp_path)
    resumed = compare(**settings, out=tmp_path)
    assert (resumed.resumed, len(calls)) == (2, 3 + 3)
    assert without_times(resumed) == without_times(compare(**settings))
    assert compare(**settings, out=tmp_path).trials == resumed.trials


@pytest.mark.parametrize(
    ("change", "reused"),
    [
        ({"trials": 3}, 2),
        ({"seed": 2}, 1),
        ({"samplings": ["overload", "percentage"]}, 2),
        ({"threads": 1}, 2),
        ({"iterations": 3}, 0),
        ({"target": 200}, 0),
        ({"time_limit": 500}, 0),
        ({"growth": 1.01}, 0),
        ({"reactive": "none", "target": 110}, 0),
        ({"algorithms": "ga"}, 0),
        ({"samplings": PercentageSampling(0.5)}, 0),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else None,
)
def test_only_trials_of_the_same_settings_are_reused(tmp_path, change, reused):
    compare(**SMALL, out=tmp_path)
    assert compare(**SMALL | change, out=tmp_path).resumed == reused


def test_instances_are_told_apart_by_their_parameters(tmp_path):
    def resumed(pruning):
        return compare(**SMALL | {"samplings": LeastEffortSampling(pruning=pruning)}, out=tmp_path).resumed

    assert [resumed("ascending"), resumed("descending"), resumed("ascending")] == [0, 0, 2]


def test_an_edited_plugin_is_run_again(tmp_path):
    def run(plan):
        write_package(tmp_path, "mine", ISA.format(plan), ["mine = Mine"])
        with importable(tmp_path):
            return compare(**SMALL | {"samplings": "mine"}, out=tmp_path / "out")

    assert run("xu").resumed == 0
    assert run("xu").resumed == 2
    edited = run("xl.copy()")
    assert (edited.resumed, edited.rows[0].best_initial) == (0, 0)


def test_a_failed_trial_is_tried_again(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(PercentageSampling, "_do", lambda *args, **kwargs: 1 / 0)
        assert compare(**SMALL, out=tmp_path).rows[0].failed == 2
    assert compare(**SMALL, out=tmp_path).rows[0].failed == 0


@pytest.mark.parametrize(
    "damage", [lambda text: text[:40], lambda text: "[]", lambda text: text.replace('"cost": ', '"cost": 1')]
)
def test_a_damaged_trial_is_run_again(tmp_path, damage):
    whole = compare(**SMALL, out=tmp_path)
    file = min((tmp_path / "trials").iterdir())
    file.write_text(damage(file.read_text()))
    with pytest.warns(TEPWarning, match="damaged"):
        rerun = compare(**SMALL, out=tmp_path)
    assert rerun.resumed == 1
    assert without_times(rerun) == without_times(whole)


def test_trials_of_format_1_open_whole(tmp_path, monkeypatch):
    """A file's name holds a digest of the source code, so the names are given here."""
    files = sorted(shutil.copytree(FORMAT_1, tmp_path / "trials").iterdir())
    monkeypatch.setattr(TrialStore, "_path", lambda self, combination, seed: files[seed - 1])
    comparison = compare(**SMALL, out=tmp_path)
    assert comparison.resumed == 2
    for trial, file in zip(comparison.trials, files, strict=True):
        assert json.loads(json.dumps(asdict(trial))).items() >= json.loads(file.read_text())["trial"].items()


def test_trials_of_other_source_code_are_kept_and_not_mixed_in(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "trials")
    assert compare(**SMALL, out=tmp_path).resumed == 0
    assert all((folder / file.name).read_bytes() == file.read_bytes() for file in FORMAT_1.iterdir())
