"""Small networks for the tests of readers and writers."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from tep_pymoo.io.load import load_case

# Line numbers matter to the tests: the buses are on lines 5 to 7, and the first added statement is on line 16.
THREE_BUSES = """\
function mpc = three
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  30 3  0  0 0 0 1 1 0 110 1 1.1 0.9;
  10 1 50 10 0 0 1 1 0 110 1 1.1 0.9;
  20 1 25  5 0 0 1 1 0 110 1 1.1 0.9;
];
mpc.gen = [
  30 75 0 60 -60 1 100 1 200 0;
];
mpc.branch = [
  30 10 0.01 0.1 0.02 80 90 0 0 0 1 -360 360;
  10 20 0.02 0.2 0.04 40  0 0 0 0 1 -360 360;
];
"""
CANDIDATE_NAMES = "%column_names% f_bus t_bus br_r br_x rate_a construction_cost max_new\n"


def load_text(folder, text, **options):
    path = folder / "case.m"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_case(path, **options)


def packaged(package, name):
    """A data file of a package, which is not imported for it."""
    if (spec := find_spec(package)) is None:
        pytest.skip(f"{package} is not installed")
    return Path(spec.origin).parent / name


def assert_same_tables(case, other, tables=("buses", "generators", "branches", "candidates", "dc_lines")):
    assert case.base_mva == other.base_mva
    for table in tables:
        for name, values in getattr(case, table).columns().items():
            np.testing.assert_array_equal(values, getattr(getattr(other, table), name), err_msg=f"{table}.{name}")
