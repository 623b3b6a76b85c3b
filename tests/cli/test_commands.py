import csv
import json
import os
import pty
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tep_pymoo.cli.main import main
from tests.support import ROOT, run_command


@pytest.fixture
def command(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return status, json.loads(out, parse_constant=pytest.fail) if "--json" in arguments and out else out, err

    return run


@pytest.fixture
def own_case(tmp_path):
    return Path(shutil.copy(ROOT / "cases" / "garver-a1.m", tmp_path / "grid.m"))


def test_solve_as_json(command):
    status, record, _ = command("solve", "ieee24-b1", "--json", "--seed", "7")
    assert status == 0
    expected = {"feasible": True, "verified": True, "cost": 48, "investment": 48, "shed_mw": 0, "seed": 7}
    assert {name: record[name] for name in expected} == expected
    assert record["additions"] == [
        {"row": 13, "from_bus": 6, "to_bus": 10, "circuits": 1, "cost": 16},
        {"row": 14, "from_bus": 7, "to_bus": 8, "circuits": 2, "cost": 32},
    ]
    assert record["compensation_mvar"] == pytest.approx(1189, abs=0.5)
    assert 0 < record["opf_solves_to_best"] <= record["opf_solves"] <= record["evaluations"]


def test_a_users_own_file_gets_no_free_reactive_power(command, own_case):
    status, text, _ = command("solve", own_case)
    assert status == 0
    assert "feasible, at a cost of 160\nIpopt confirms" in text


def test_with_no_plan_solve_says_what_is_violated_and_where(command):
    status, text, _ = command("solve", "garver-a1", "--max-new", "0")
    assert status == 1
    assert "no feasible plan was found" in text
    assert "325.87 MW shed" in text
    assert "load shed  bus" in text


def test_a_network_with_no_plan_ends_cleanly(command):
    """At this growth, bus 2 takes 480 MW, and the eight circuits that could reach it carry 50 MVA each."""
    options = ("--growth", "2", "--max-new", "1", "--max-loading", "50")
    status, record, _ = command("solve", "garver-a1", *options, "--seed", "1", "--json")
    assert (status, record["feasible"], bool(record["violations"])) == (1, False, True)
    assert record["cost"] == record["investment"]


def test_check(command):
    status, record, _ = command("check", "ieee24-b1", "--json")
    assert (status, record["feasible"], record["verified"]) == (1, False, True)
    assert record["shed_mw"] == pytest.approx(208.99, abs=0.01)
    assert sum(one["amount"] for one in record["violations"]) == pytest.approx(208.99, abs=0.05)
    assert any(limit["what"] == "rating" and "7-8" in limit["where"] for limit in record["binding_limits"])
    assert command("check", "ieee24-b1", "--plan", "6-10:1,7-8:2")[0] == 0


def test_check_under_outages_names_the_worst_and_each_circuits_own(command):
    status, text, _ = command("check", "garver-a1", "--plan", "2-6:2,3-5:2,4-6:2", "--n-1")
    assert status == 0
    assert "Corrective security" in text
    assert "The worst is the loss of" in text
    assert text.count("MW shed") == 3


def test_info_and_list(command):
    record = command("info", "ieee24-b1", "--growth", "2", "--json")[1]
    assert [record[name] for name in ("buses", "branches", "candidates", "load_mw")] == [24, 38, 41, 17100]
    assert "8,550 MW" in command("info", "ieee24-b1")[1]
    listed = {kind: {one["name"] for one in entries} for kind, entries in command("list", "--json")[1].items()}
    assert listed["samplings"] >= {"traditional", "percentage", "least-effort", "backward", "forward", "overload"}
    assert listed["algorithms"] >= {"lpso", "ruin-repair", "ga", "de", "pso"}
    assert listed["cases"] >= {"garver-a1", "ieee24-b2", "hard-24"}


def test_front(command, tmp_path):
    status, record, _ = command("front", "garver-a1", "--against", "compensation", "--json", "--out", tmp_path)
    assert (status, [point["investment"] for point in record["points"]]) == (0, [110, 130, 140, 160])
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")
    assert len((tmp_path / "front.csv").read_text().splitlines()) == 5


def test_saved_results_can_be_checked_even_after_a_move(command, own_case, tmp_path_factory):
    folder = own_case.parent
    assert command("solve", own_case, "--compensation-cost", "1", "--out", folder / "out")[0] == 0
    assert {"result.json", "plan.csv", "network.m", "report.html"} < {path.name for path in (folder / "out").iterdir()}
    assert sum(float(row["cost"]) for row in csv.DictReader((folder / "out/plan.csv").read_text().splitlines())) == 140
    assert command("solve", folder / "out/network.m", "--json")[1]["cost"] == 0

    moved = Path(shutil.move(folder, tmp_path_factory.mktemp("elsewhere") / "study"))
    result = moved / "out/result.json"
    assert command("check", result, "--json")[1]["cost"] == pytest.approx(148.83, abs=0.005)
    assert command("check", result, "--growth", "1.5")[0] == 1
    (moved / "grid.m").write_text((moved / "grid.m").read_text() + "% revised\n")
    assert "has changed since" in command("check", result)[2]
    assert command("check", moved / "grid.m", "--plan", result)[0] == 0
    assert "does not offer" in command("check", "ieee24-b1", "--plan", result)[2]


def test_a_folder_stands_for_its_result_unless_a_case_has_that_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["check", "garver-a1", "--plan", "3-5:1,4-6:3", "--out", "saved"]) == 0
    assert main(["check", "saved"]) == main(["check", "garver-a1", "--plan", "saved"]) == 0
    Path("saved").rename("garver-a1")
    assert main(["check", "garver-a1"]) == 1


def test_a_saved_plan_follows_its_circuits_into_another_table(command, tmp_path):
    strong, weak, other = "2,6,30,0.03,0.3,120,5", "2,6,15,0.06,0.6,40,5", "3,5,20,0.02,0.2,120,5"

    def check(*arguments, rows):
        (tmp_path / "c.csv").write_text("\n".join(["from_bus,to_bus,cost,r,x,rate_mva,max_new", *rows]))
        return command("check", *arguments, "--candidates", tmp_path / "c.csv", "--json")

    assert check("garver-a1", "--plan", "row1:3,3-5:1", "--out", tmp_path, rows=[strong, weak, other])[0] == 0
    saved = tmp_path / "result.json"
    status, record, err = check(saved, rows=[weak, other, strong])
    assert (status, record["cost"], record["plan"]) == (0, 110, "row3:3,3-5:1")
    assert f"come from {saved}: --reactive unlimited\n" in err
    repriced = strong.replace(",30,", ",31,")
    status, record, err = check(saved, rows=[other, repriced])
    assert (status, record["cost"], "cost differs" in err) == (0, 113, True)
    assert "may now be row2 or row3" in check(saved, rows=[other, weak, repriced])[2]


def test_prove_takes_a_saved_result_and_a_network_left_from_before_is_named(command, tmp_path):
    (tmp_path / "network.json").touch()
    err = command("check", "garver-a1", "--plan", "2-6:4,3-5:1", "--out", tmp_path)[2]
    assert "network.json is not part of these results" in err
    record = command("prove", tmp_path / "result.json", "--json")[1]
    assert (record["cost"], record["given"]["cost"]) == (110, 140)


def test_a_result_of_format_1_still_opens(command):
    status, record, _ = command("check", Path(__file__).with_name("result-format-1.json"), "--json")
    assert (status, record["cost"], record["security"]) == (0, 160, "corrective")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "upgrade"),
        ({"additions": [{"row": 1}]}, "from_bus"),
        ({"options": {"case": "garver-a1", "colour": 1}}, "colour"),
        ({"options": {"case": {"in_memory": "pandapowerNet"}}}, "from memory"),
    ],
)
def test_an_unusable_result_is_refused(command, tmp_path, change, message):
    saved = json.loads(Path(__file__).with_name("result-format-1.json").read_text())
    (tmp_path / "result.json").write_text(json.dumps(saved | change))
    status, _, err = command("check", tmp_path / "result.json")
    assert (status, message in err) == (2, True)


def test_an_unusable_folder_is_refused_before_the_search(command, own_case, monkeypatch):
    monkeypatch.setattr("tep_pymoo.problem.TEPProblem.start_run", lambda self: pytest.fail("the search began"))
    network = own_case.rename(own_case.with_name("network.m"))
    for folder, message in ((network.parent, "overwrite this input"), (network, "a file"), (network / "x", "written")):
        status, _, err = command("solve", network, "--out", folder)
        assert (status, message in err) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "garver-a3"], "garver-a1"),
        (["solve", "missing.m"], "missing.m"),
        (["solve", "garver-a1", "--sampling", "overlaod"], "Did you mean overload"),
        (["solve", "garver-a1", "--growth", "nan"], "--growth"),
        (["check", "garver-a1", "--plan", "1-9:1"], "1-9"),
        (["check", "garver-a1", "--plan", "2-6:6", "--json"], "at most 5"),
        (["check", "garver-a1", "--plan", "out/plan.csv"], "takes a result.json"),
    ],
)
def test_bad_input_gets_status_2_and_the_cause(command, arguments, message):
    status, out, err = command(*arguments)
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize("flag", ["--outages", "--skip-outages", "--scenarios", "--candidates", "--commit", "--plan"])
def test_a_second_list_never_replaces_the_first(command, capsys, flag):
    with pytest.raises(SystemExit, match="2"):
        command("check", "garver-a1", flag, "3-5", flag, "1-2")
    assert f"{flag}: it is given twice" in capsys.readouterr().err


def test_the_assumptions_show_each_scenarios_load_and_the_outages(command, tmp_path):
    (tmp_path / "s.csv").write_text("scenario,load_scale\npeak,120%")
    text = command("info", "garver-a1", "--scenarios", tmp_path / "s.csv", "--outages", "gen:3")[1]
    assert "peak (912 MW of load)" in text
    assert "at bus 3, with generation redispatched" in text


def test_the_help_starts_with_the_common_options_and_shows_each_once(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["solve", "--help"])
    flags = re.findall(r"^  (--[\w-]+)", capsys.readouterr().out, re.MULTILINE)
    assert flags[:4] == ["--candidates", "--reinforce", "--growth", "--n-1"]
    assert len(flags) == len(set(flags)) > 40


def test_help_imports_nothing_heavy():
    done = run_command("solve", "--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "numba", "pymoo", "pyomo", "casadi", "pandapower", "scipy", "matplotlib"}


def test_a_terminal_shows_progress_and_sigterm_keeps_the_best_plan():
    ours, theirs = pty.openpty()
    arguments = [sys.executable, "-m", "tep_pymoo", "solve", "ieee24-b2", "--n-1", "--algorithm", "lpso", "--json"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=theirs, env=environment) as process:
        os.close(theirs)
        shown = b""
        while b"best cost" not in shown:
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGTERM)
        record = json.loads(process.stdout.read())
    os.close(ours)
    assert (process.returncode, record["stopped_by"], record["feasible"]) == (0, "interrupt", True)
