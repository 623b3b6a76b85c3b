"""Other people's packages, as the tests of plugins need them."""

import json
import subprocess
import sys
from contextlib import contextmanager
from textwrap import dedent

import pytest

from tep_pymoo.cli.main import main


def write_package(folder, name, source, samplings=(), algorithms=()):
    """Lay out a one-module package as an installer would. Entry points are given as "name = Class"."""
    module = name.replace("-", "_")
    (folder / f"{module}.py").write_text(dedent(source))
    metadata = folder / f"{module}-1.0.dist-info"
    metadata.mkdir(exist_ok=True)
    (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    lines = []
    for group, points in (("samplings", samplings), ("algorithms", algorithms)):
        lines += [f"[tep_pymoo.{group}]", *(point.replace("= ", f"= {module}:") for point in points)]
    (metadata / "entry_points.txt").write_text("\n".join(lines))


@contextmanager
def importable(folder):
    """Afterwards, its modules are forgotten too."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield folder
    for file in folder.glob("*.py"):
        sys.modules.pop(file.stem, None)


def uv(*arguments):
    done = subprocess.run([sys.executable, "-m", "uv", *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def command(capsys, *arguments):
    """The exit status, the JSON printed if any, and standard error."""
    status = main([*map(str, arguments), "--json"])
    printed = capsys.readouterr()
    return status, json.loads(printed.out) if printed.out else None, printed.err
