import random
import struct
import zlib

import numpy as np
import pytest
import scipy.io

from tep_pymoo.errors import InputError
from tep_pymoo.io.load import load_case
from tep_pymoo.io.matpower import mat_file
from tests.io.samples import THREE_BUSES, assert_same_tables, load_text, packaged

NAMES = "mpc.bus_name = {'Süd'; '東京'; ''};"


@pytest.fixture
def case(tmp_path):
    return load_text(tmp_path, THREE_BUSES + NAMES)


@pytest.fixture
def mpc(case):
    return case.source.fields | {"baseMVA": 100, "bus_name": np.array([["Süd"], ["東京"], [""]], dtype=object)}


def saved(folder, variables, **options):
    scipy.io.savemat(folder / "case.mat", variables, **options)
    return folder / "case.mat"


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("name", ["mpc", "grid", None])
def test_a_mat_file_gives_the_same_case_as_its_text(tmp_path, case, mpc, name, compressed):
    assert_same_tables(load_case(saved(tmp_path, {name: mpc} if name else mpc, do_compression=compressed)), case)


def test_a_file_written_by_matlab_reads_as_in_scipy():
    path = packaged("matpower", "lib/t/soln9_opf.mat")
    expected = {name: value for name, value in scipy.io.loadmat(path).items() if not name.startswith("__")}
    found = dict(mat_file._Reader("<", "f").variables(memoryview(path.read_bytes())[128:]))
    assert found.keys() == expected.keys() >= {"bus_soln"}
    for name, value in expected.items():
        np.testing.assert_array_equal(found[name], value)


def test_other_kinds_of_field_are_named_and_left_out(tmp_path, mpc):
    case = load_case(saved(tmp_path, {"mpc": mpc | {"cube": np.ones((2, 2, 2)), "order": {"y": np.array([1j])}}}))
    assert "cube, order.y" in case.warnings[-1]


def test_what_is_no_case_is_refused(tmp_path, mpc):
    deep = {"leaf": 1}
    for _ in range(40):
        deep = {"inner": deep}
    for variables, cause in [
        ({"x": 1}, "not a MATPOWER case"),
        ({"a": mpc, "b": mpc}, "several cases"),
        ({"mpc": mpc | {"bus": mpc["bus"] + 1j}}, "mpc.bus must be a full matrix"),
        ({"mpc": deep}, "32 levels"),
    ]:
        with pytest.raises(InputError, match=cause):
            load_case(saved(tmp_path, variables))


def test_version_7_3_gets_advice():
    with pytest.raises(InputError, match=r"version 7\.3.*'-v7'"):
        mat_file.read_mat(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "f")


def test_unpacking_stops_at_the_limit(monkeypatch):
    monkeypatch.setattr(mat_file, "MOST_BYTES", 2**20)
    packed = zlib.compress(bytes(2**21))
    with pytest.raises(InputError, match="1 MB once unpacked"):
        mat_file.read_mat(bytes(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed, "f")


@pytest.mark.parametrize("compressed", [False, True])
def test_damage_gives_our_error_and_never_passes_a_checksum(tmp_path, case, mpc, compressed):
    path = saved(tmp_path, {"mpc": mpc}, do_compression=compressed)
    data, generator, refused = path.read_bytes(), random.Random(2), 0
    for _ in range(400):
        at = generator.randrange(128, len(data))
        path.write_bytes(data[:at] + generator.choice([b"", generator.randbytes(1) + data[at + 1 :]]))
        try:
            found = load_case(path)
        except InputError:
            refused += 1
        else:
            assert not compressed or found.fingerprint() == case.fingerprint()
    assert refused > 200
