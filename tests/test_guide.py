"""The files and commands of docs/writing-an-isa.md, taken from the page itself."""

import re
import runpy
import shlex
import sys

from tep_pymoo.cli.main import main
from tests.packages import importable, uv
from tests.support import ROOT

PAGE = (ROOT / "docs" / "writing-an-isa.md").read_text(encoding="utf-8")


def test_the_guide_leads_from_an_empty_folder_to_a_comparison(tmp_path, monkeypatch, capsys):
    project, site = tmp_path / "project", tmp_path / "site"
    project.mkdir()
    for name, content in re.findall(r"```\w+\n# (\S+)\n(.*?)```", PAGE, re.DOTALL):
        (project / name).write_text(content)
    uv("pip", "install", "--python", sys.executable, "--no-deps", "--target", site, project)
    monkeypatch.chdir(project)

    with importable(site):
        runpy.run_path("test_price_gap.py")["test_it_keeps_the_contract"]()
        commands = re.findall(r"^tep-pymoo ((?:list|solve|compare).*)", PAGE.partition("```sh")[2], re.MULTILINE)
        assert len(commands) == 3
        for line in commands:
            assert main(shlex.split(line)) == 0
            assert "price-gap" in capsys.readouterr().out
        assert runpy.run_path("own_algorithm.py")["result"].plan.feasible

    rows = (project / "comparison" / "comparison.csv").read_text().splitlines()
    assert len(rows) == 1 + 7
    assert rows[-1].startswith("garver-a1,price-gap,lpso,3,0,")
