import csv
import json

import numpy as np
import pytest

from tep_pymoo import compare, load_case
from tests.packages import command


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_command_prints_and_writes_the_same_figures(tmp_path, capsys):
    lists = ("--sampling", "percentage", "--samplings", "overload,percentage", "--algorithms", "lpso, ruin-repair")
    status, printed, _ = command(capsys, "compare", "garver-a1", *lists, "--trials", 2, "--out", tmp_path)
    assert status == 0
    assert [(row["sampling"], row["algorithm"], row["trials"], bool(row["paper"])) for row in printed["rows"]] == [
        ("percentage", "lpso", 2, True),
        ("overload", "lpso", 2, True),
        ("percentage", "ruin-repair", 2, False),
        ("overload", "ruin-repair", 2, False),
    ]
    assert json.loads((tmp_path / "comparison.json").read_text()) == printed
    rows = read_csv(tmp_path / "comparison.csv")
    assert [float(row["best_initial"]) for row in rows] == [row["best_initial"] for row in printed["rows"]]
    assert [row["paper_best_initial"] for row in rows] == ["130", "110", "", ""]
    assert [trial["seed"] for trial in read_csv(tmp_path / "trials.csv")] == ["1", "2"] * 4
    assert all((tmp_path / name).read_bytes().startswith(b"\x89PNG") for name in ("convergence.png", "starts.png"))


def test_the_table_has_the_papers_figures_beside_ours():
    lines = [" ".join(line.split()) for line in str(compare("garver-a2", "backward", trials=1)).splitlines()]
    assert {"ISA evaluations 961 (961)", "Iterations * 0 (-)", "Success (%) 100 (100)"} <= set(lines)


def test_the_plots_show_the_trials():
    comparison = compare("garver-a1", "traditional", trials=3, iterations=4)
    curve = comparison.plot_convergence().axes[0].lines[0]
    assert curve.get_ydata()[-1] == np.median([trial.cost for trial in comparison.trials])
    assert curve.get_xdata()[-1] == max(trial.opf_solves for trial in comparison.trials)
    starts = comparison.plot_starts().axes[0].lines[0]
    assert list(starts.get_xdata()) == [trial.initial_cost for trial in comparison.trials]


def test_a_name_stays_text_and_a_case_with_no_plan_is_still_reported(tmp_path):
    name = r"=1+$\nonsense{$"
    case = load_case("garver-a1", growth=4, max_new=1).replace(name=name)
    comparison = compare(case, "percentage", trials=1, iterations=0, out=tmp_path)
    assert read_csv(tmp_path / "comparison.csv")[0]["case"] == f"'{name}"
    assert "no trial found a feasible plan" in str(comparison)


def test_the_status_is_1_where_a_case_has_no_plan(capsys):
    arguments = ("--growth", 4, "--max-new", 1, "--sampling", "percentage", "--trials", 1, "--iterations", 0)
    status, printed, _ = command(capsys, "compare", "garver-a1", *arguments)
    assert (status, printed["rows"][0]["infeasible"], printed["rows"][0]["goal"]) == (1, 1, None)


@pytest.mark.parametrize("blocked", ["out", "out/trials"])
def test_an_unusable_folder_is_refused(tmp_path, capsys, blocked):
    (tmp_path / blocked).parent.mkdir(exist_ok=True)
    (tmp_path / blocked).touch()
    status, _, errors = command(capsys, "compare", "--out", tmp_path / "out")
    assert status == 2
    assert "this is a file" in errors
