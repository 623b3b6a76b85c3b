"""What several test modules share."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED_CASES = ROOT.parent / "shared" / "cases"


def shared_case(name):
    """The path of a test network that the project may not redistribute. Skips the test where it is absent."""
    path = SHARED_CASES / name
    if not path.exists():
        pytest.skip(f"{name} is not in ../shared/cases")
    return path


def run_command(*arguments, **options):
    """The command in a process of its own."""
    command = [sys.executable, "-m", "tep_pymoo", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)
