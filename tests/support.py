"""What several test modules share."""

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
