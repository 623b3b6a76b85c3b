"""The manual's links lead somewhere, its examples work, and it names only what exists."""

import re
import shlex

import pytest

import tep_pymoo
from tep_pymoo import TEPProblem
from tep_pymoo.cli.main import _parsers, main
from tep_pymoo.options import DESCRIPTIONS
from tests.support import ROOT

PATHS = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "cases/README.md", *ROOT.glob("plugins/*/*.md")]
PAGES = {path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8") for path in PATHS}
TUTORIALS = ("docs/planning.md", "docs/questions.md", "docs/writing-an-isa.md")  # see test_tutorials.py


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.DOTALL)


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    broken = []
    for page, text in PAGES.items():
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
            target = (ROOT / page).parent / path if path else ROOT / page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page}: {path}#{anchor}")
    assert not broken


def test_the_site_lists_every_page():
    listed = set(re.findall(r"[\w-]+\.md", (ROOT / "mkdocs.yml").read_text()))
    assert {path.name for path in ROOT.glob("docs/*.md")} <= listed


def test_the_reference_has_every_public_name():
    assert set(re.findall(r"^::: tep_pymoo\.(\w+)$", PAGES["docs/api.md"], re.MULTILINE)) == {
        *tep_pymoo.__all__,
        "plots",
    }


def test_every_option_is_explained():
    named = set(re.findall(r"`(?:--|TEPProblem\()([\w-]+)", "".join(PAGES.values())))
    assert set(DESCRIPTIONS) <= {name.replace("-", "_") for name in named}


def test_every_command_is_understood():
    """Most need the reader's own files, or minutes, so they are parsed and not run."""
    parser, _ = _parsers()
    scripts = "".join(block for page in PAGES for block in blocks(page, "sh"))
    commands = re.findall(r"^tep-pymoo (.*)", scripts, re.MULTILINE)
    assert commands
    for command in commands:
        parser.parse_args(shlex.split(command, comments=True))


PRINTED = {
    "README.md": "feasible, at a cost of 48",
    "docs/compare.md": "Success is reaching the known optimum, 110",
    "docs/pandapower.md": "True True",
    "docs/parallel.md": "[170.0, 170.0]",
    "docs/prove.md": "110.0 110.0 True 4",
    "docs/pyomo.md": "130.0 True",
    "docs/python.md": "True True 160.0",
    "docs/states.md": "160.0 0.0",
}


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python") and page not in TUTORIALS])
def test_the_python_runs(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("".join(blocks(page, "python")), {})
    assert PRINTED[page] in capsys.readouterr().out


@pytest.mark.parametrize("page", ["docs/compare.md", "docs/prove.md", "docs/states.md"])
def test_the_opening_command_prints_what_the_page_shows(page, capsys):
    assert main(shlex.split(blocks(page, "sh")[0])[1:]) == 0
    printed = capsys.readouterr().out
    assert [line for line in blocks(page, "text")[0].splitlines() if line not in printed] == []


def test_the_study_file_is_read(tmp_path):
    (study := tmp_path / "garver.toml").write_text(*blocks("docs/studies.md", "toml"))
    assert [stage.year for stage in TEPProblem(study).study.stages] == [2030, 2035]


@pytest.mark.parametrize(("number", "option"), [*enumerate(["candidates", "candidates", "scenarios", "scenarios"])])
def test_the_tables_are_read(number, option, tmp_path):
    (table := tmp_path / "table.csv").write_text(blocks("docs/tables.md", "csv")[number])
    assert table.name in TEPProblem("garver-a1", **{option: table}).inputs[-1].path
