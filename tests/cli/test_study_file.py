import json
import shutil
from pathlib import Path

import pytest

from tep_pymoo import InputError, TEPProblem, minimize, minimize_with_restarts, prove
from tep_pymoo.cli.main import _parsers, main
from tep_pymoo.io.study_file import SETTINGS
from tep_pymoo.options import DESCRIPTIONS
from tests.support import ROOT

STUDY = """# Garver's network, año 2030
case = "data/grid.m"
reactive = "unlimited"
max_loading = 100
seed = 7
out = "results"

[check]
plan = ["3-5:1", "4-6:3"]

[prove]
seed = 3
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    """The file lies in another folder than the working one."""
    monkeypatch.chdir(tmp_path)
    Path("work/data").mkdir(parents=True)
    shutil.copy(ROOT / "cases/garver-a1.m", "work/data/grid.m")
    Path("work/study.toml").write_text(STUDY, encoding="utf-8")
    return Path("work/study.toml")


@pytest.fixture
def command(capsys):
    def run(*arguments):
        status = main([*map(str, arguments), "--json"])
        out, err = capsys.readouterr()
        return err if status == 2 else json.loads(out)

    return run


def test_one_file_serves_solve_check_and_prove_and_the_result_records_it(study, command):
    assert command("solve", study)["cost"] == 110
    written = Path("work/results/result.json").read_text()
    result = json.loads(written)
    assert (result["seed"], result["options"]["reactive"]) == (7, "unlimited")
    assert result["study_file"]["name"] == "study.toml"
    assert result["study_file"]["settings"]["check"] == {"plan": ["3-5:1", "4-6:3"]}
    assert [file["from_result"] for file in result["inputs"]] == ["../study.toml", "../data/grid.m"]

    assert command("check", study)["plan"] == "3-5:1,4-6:3"
    assert Path("work/results/result.json").read_text() == written
    assert command("prove", study)["seed"] == 3
    study.unlink()
    assert command("check", "work/results/result.json")["cost"] == 110


def test_the_command_line_prevails(study, command):
    assert command("check", study, "--plan", "2-6:1")["plan"] == "2-6:1"
    assert command("prove", study, "--seed", "1", "--max-new", "1")["seed"] == 1
    assert command("info", study, "--reactive", "none")["reactive"] == "none"
    assert command("info", "ieee24-b1", "--study", study)["buses"] == 24
    study.write_text('case = "garver-a1"\nn-1 = true\naccept-islanding = true')
    assert command("info", study)["states"] > 1
    assert command("info", "--study", study, "--no-n-1")["states"] == 1


def test_a_saved_plan_is_judged_under_the_file_alone(study, command):
    command("check", "garver-a1", "--plan", "3-5:1,4-6:3", "--growth", "2", "--out", "old")
    assert command("check", study, "--plan", "old/result.json")["feasible"]
    assert "give it as --plan" in command("check", "old/result.json", "--study", study)


def test_front_and_compare_have_their_own_tables(study, command):
    study.write_text(
        'case = "garver-a1"\nmax-new = 1\nshed-cost = 1\n[front]\nagainst = "compensation"\ntime-limit = 0.3\n'
        '[compare]\nsampling = ["overload", "forward"]\ntrials = 1\niterations = 1'
    )
    front = command("front", study)
    assert (front["against"], front["study_file"]["name"]) == ("compensation", "study.toml")
    assert [row["sampling"] for row in command("compare", study)["rows"]] == ["overload", "forward"]
    assert [row["sampling"] for row in command("compare", study, "--sampling", "forward")["rows"]] == ["forward"]


def test_python_takes_the_file_too(study):
    assert TEPProblem(study, reactive="none").reactive == "none"
    assert minimize(study).search.seed == 7
    assert minimize(TEPProblem, case=str(study), seed=2, max_new=1).search.seed == 2
    assert prove(study, max_new=1).seed == 3
    study.write_text('case = "garver-a1"\nrestarts = 2')
    assert len(minimize_with_restarts(study).search.restarts) == 2
    with pytest.raises(InputError, match="minimize_with_restarts"):
        minimize(study)


def test_lists_and_tables_mean_what_the_text_does(study):
    Path("work/data/out.txt").write_text("1-2\n")
    study.write_text(
        "case = 'data\\grid.m'\noutages = ['1-2', '1-4']\nskip-outages = 'data/out.txt'\ncontrols = ['taps']\n"
        "tap-range = [0.9, 1.1]\n[years]\n2030 = 1\n2035 = 1.3"
    )
    options = {"outages": "1-4", "controls": "taps", "tap_range": "0.9:1.1", "years": "2030:1,2035:1.3"}
    problem = TEPProblem(study)
    assert problem.states == TEPProblem("work/data/grid.m", **options).states
    assert problem.options.items() >= (options | {"outages": "1-2,1-4"}).items()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows(study, encoding):
    study.write_text(STUDY, encoding=encoding, newline="\r\n")
    assert TEPProblem(study).reactive == "unlimited"


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("grwoth = 1.2", "line 2, grwoth: there is no such option. Did you mean growth?"),
        ("n1 = true", "Did you mean n-1?"),
        ("[slove]\nseed = 1", "line 2, slove: there is no such table. Did you mean solve?"),
        ("[solve]\nn-1 = true", "line 3, n-1: this describes the problem for every command, so move it above"),
        ("trials = 1\n[solve]\ntrials = 1", "line 4, trials: solve has no such option"),
        ("[years]\n2030 = 1\nseed = 1", "not seed. Other options go above any [table]"),
        ("max-new = 1\nmax_new = 2", "line 3, max_new: this is given twice"),
        ("seed = 1\nseed = 2", "line 3: seed = 2: this is given twice"),
        ('n-1 = "no"', 'line 2, n-1: this must be true or false, without quotes, not "no"'),
        ("growth = true\nseed = 1.5", "2 problems"),
        ("n-1 = True", "in lower case"),
        ("growth = 1,2", "decimal point"),
        ("dispatch = fixed", "Text goes in quotes"),
        ('candidates = "C:\\data\\lines.csv"', "write / for \\"),
        ('candidates = "data\\new.csv"', "write / for \\"),
        ('candidates = "lines.csv"', f"line 2, candidates: {Path('work/lines.csv')}: the candidates file does not"),
        ("\n\ngrowth = -1", "line 4, growth: --growth must be"),
        ("economic = true", "line 2, economic: --economic needs --cost-unit"),
        ("[solve]\nseed = -1", "line 3, seed: --seed must be"),
        ('algorithm = "lspo"', "line 2, algorithm: "),
    ],
)
def test_an_error_names_the_file_the_line_and_the_cause(study, command, lines, message):
    study.write_text(f'case = "garver-a1"\n{lines}')
    error = command("solve", study)
    assert error.startswith(f"tep-pymoo: error: {study}: ")
    assert message in error


def test_a_fault_of_the_command_line_is_not_laid_on_the_file(study, command):
    assert "study.toml" not in command("solve", study, "--seed", "-1")
    assert "study.toml" not in command("solve", study, "--max-loading", "-1")


def test_every_option_is_a_key_and_stands_under_a_topic_in_the_help():
    for name, parser in _parsers()[1].items():
        options = {action.dest for action in parser._actions} - {"help", "json", "study", "case", "cases"}
        assert name == "diff" or options - set(DESCRIPTIONS) == set(SETTINGS.get(name, ()))
        assert [action.dest for action in parser._optionals._group_actions] == ["help"]
