"""Seeing what was read: `info`, the tables as read, and the template."""

import json

import openpyxl
import pytest

from tep_pymoo.cli.main import main


@pytest.fixture
def run(capsys):
    def run(*arguments, status=0):
        assert main([str(argument) for argument in arguments]) == status
        return capsys.readouterr().out

    return run


def test_info_tells_each_row_and_writes_tables_that_give_the_same_study(run, saved, tmp_path):
    text = "Name,From,To,Work,MVA,Cost (M$),Owner / Harbour link,3,5,Reconductor,200,24,us / =East,2,3,New,100,20,us"
    given = {"--candidates": saved(text), "--scenarios": saved("Case,Load (%) / low,40", "s.csv")}
    given |= {"--outages": saved("Name,From,To / storm,1,2", "o.csv")}
    options = [item for pair in given.items() for item in pair]
    printed = run("info", "garver-a1", *options, "--out", tmp_path / "read")
    assert printed.startswith('Not used: table.csv: column "Owner" (us)')
    assert "row 1, Harbour link: replaces 3-5, 120 to 200 MVA, for 24 M$" in printed
    assert "low: load of every bus × 0.4" in printed
    assert "row 1, storm: the loss of circuit 1-2" in printed
    assert "'=East" in (tmp_path / "read" / "candidates.csv").read_text()

    check = ("check", "garver-a1", "--plan", "row1:1", "--json")
    first = json.loads(run(*check, *options, "--out", tmp_path / "out"))
    again = [item for flag in given for item in (flag, tmp_path / "out" / "as-read" / f"{flag[2:]}.csv")]
    second = json.loads(run(*check, *again, "--strict"))
    assert [each["column"] for each in first["unused_columns"]] == ["Owner"]
    assert (second["unused_columns"], second["additions"], second["cost"]) == ([], first["additions"], 24)
    for name in ("plan.csv", "result.json", "report.html"):
        assert "Harbour link" in (tmp_path / "out" / name).read_text(encoding="utf-8")
    assert "storm" in (tmp_path / "out" / "contingencies.csv").read_text()
    run(*check, *options, "--strict", status=2)


def test_a_template_is_filled_in_from_its_own_lists(run, tmp_path):
    path = tmp_path / "plan.xlsx"
    run("template", "garver-a1", "--out", path)
    book = openpyxl.load_workbook(path)
    lists = {column[0]: column[1:] for column in book["Your case"].iter_cols(values_only=True)}
    filled = {
        "Candidates": {"replaces": lists["circuit"][0], "cost": 5, "rate_mva": 300},
        "Shunts": {"bus": lists["bus"][1], "kind": "reactor", "mvar": 20, "cost": 1},
        "Scenarios": {"scenario": "peak", "load_scale": 1.1},
        "Outages": {"outage": lists["circuit"][1]},
        "Generators": {"generator": lists["generator"][0], "cost_per_mwh": 30},
    }
    for title, cells in filled.items():
        assert all(cell.comment.text for cell in book[title][1])
        assert any("Your case" in each.formula1 for each in book[title].data_validations.dataValidation)
        book[title].append([cells.get(cell.value) for cell in book[title][1]])
    book.save(path)
    options = [item for title in filled for item in (f"--{title.lower()}", path)]
    record = json.loads(run("info", "garver-a1", *options, "--strict", "--json"))
    assert not record["doubts"]
    assert [table["rows"][0]["text"].partition(": ")[2].partition(" (")[0] for table in record["tables"]] == [
        "replaces 1-2, 120 to 300 MVA, for 5",
        "a fixed reactor of 20 MVAr at bus 2, for 1",
        "gen#1 at bus 1, 30 a MWh",
        "load of every bus × 1.1",
        "the loss of circuit 1-4",
    ]
    run("template", "garver-a1", "--out", path, status=2)
