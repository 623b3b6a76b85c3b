"""The tutorials, followed block by block as their pages stand."""

import csv
import json
import re
import runpy
import shlex
import sys
from contextlib import ExitStack
from pathlib import Path

import openpyxl
import pytest

from tep_pymoo.cli.main import main
from tests.packages import importable, uv
from tests.support import ROOT

# Parts of commands, and what takes their place so that the tests end sooner.
SHORTCUTS = {
    "solve study.toml": "solve study.toml --target 78",
    "--time-limit 20 --out staged": "--target 1e6",
    "solve ieee24-b1": "solve ieee24-b1 --target 48",
    "--trials 3": "--trials 1",
    "--trials 5": "--trials 1 --time-limit 0.2",
}


def fill_in(path, title, text):
    book = openpyxl.load_workbook(path)
    for row in csv.DictReader(text.splitlines()):
        book[title].append([row.get(cell.value) or None for cell in book[title][1]])
    book.save(path)


@pytest.fixture
def follow(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    stack, site = ExitStack(), tmp_path / "site"

    def run(line):
        for long, short in SHORTCUTS.items():
            line = line.replace(long, short)
        program, *arguments = shlex.split(line)
        if program == "pip":
            uv("pip", "install", "--python", sys.executable, "--no-deps", "--target", site, arguments[-1])
            stack.enter_context(importable(site))
        elif program == "pytest":
            runpy.run_path("test_price_gap.py")["test_it_keeps_the_contract"]()
        else:
            assert main(arguments) == 0 or arguments[0] == "check", line

    def follow(name):
        page = (ROOT / "docs" / name).read_text(encoding="utf-8")
        for prose, language, block in re.findall(r"(.*?)```(\w+)\n(.*?)```", page, re.DOTALL):
            if saved := re.search(r"Save\sthis\sas\s`(.*?)`", prose):
                Path(saved[1]).write_text(block)
            elif sheet := re.search(r"In\sits\ssheet\s`(.*?)`", prose):
                fill_in("plan.xlsx", sheet[1], block)
            elif language == "text":
                printed = capsys.readouterr().out
                assert [line for line in block.splitlines() if line not in printed] == [], printed
            elif language == "python":
                exec(block, {})
            else:
                for line in block.splitlines():
                    run(line)

    with stack:
        yield follow


def test_a_planner_gets_from_a_file_to_a_report(follow, capsys):
    follow("planning.md")
    assert {"report.html", "plan.csv", "network.json"} <= {path.name for path in Path("results").iterdir()}
    assert "for generation" in capsys.readouterr().out


def test_a_planner_finds_room_for_a_data_centre_and_appraises_its_plan(follow):
    follow("questions.md")
    room = {bus["bus"]: bus["mw"] for bus in json.loads(Path("room/headroom.json").read_text())["buses"]}
    assert (len(room), sum(mw > 300 for mw in room.values()), room[211]) == (14, 10, pytest.approx(168, abs=1))
    assert "300 MW of new load at bus 211 (BARDEEN)" in Path("firm/report.html").read_text(encoding="utf-8")
    assert Path("firm/appraisal.html").is_file()


def test_a_researcher_gets_from_an_idea_to_a_comparison(follow):
    follow("writing-an-isa.md")
    rows = Path("comparison/comparison.csv").read_text().splitlines()
    assert len(rows) == 1 + 7
    assert rows[-1].startswith("garver-a1,price-gap,lpso,1,0,")
    assert "hard-24,price-gap,lpso,1,0," in Path("ranking/comparison.csv").read_text()
    assert Path("ranking/gap-opf-solves.png").is_file()
