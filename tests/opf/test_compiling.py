"""Making, keeping and loading machine code."""

import os
import pickle
import subprocess
import sys
from collections import namedtuple
from types import SimpleNamespace

import numpy as np
import pytest

from tep_pymoo.opf import layout
from tep_pymoo.opf.compiled import entry_point
from tep_pymoo.opf.native import loader, store
from tests.opf.toy import Line, total
from tests.support import ROOT

FLOWS = np.arange(1.0, 9.0)
Swapped = namedtuple("Swapped", "scale flows")
RUN = """
import sys, numpy as np
from tests.opf.toy import Line, total
print(total(Line(np.ones(2), 3.0), 2)[0], "numba" in sys.modules)
"""


@pytest.mark.parametrize(
    ("line", "count", "expected"),
    [
        (pickle.loads(pickle.dumps(Line(FLOWS, np.float64(2)))), np.int64(4), (24.0, True)),
        (Line(FLOWS.astype(np.int64), 2.0), 3, (15.0, False)),
        (Line(FLOWS[::2], 2.0), 3, (21.0, True)),
        (Line(FLOWS, 2), 3, (15.0, False)),
        (Swapped(2.0, FLOWS), 3, (15.0, False)),
    ],
)
def test_code_for_one_type_is_never_run_on_another(line, count, expected, caplog):
    assert total(Line(FLOWS, 2.0), 3) == (15.0, False)
    assert total(line, count) == expected
    assert "plain numba" not in caplog.text


@pytest.mark.parametrize("flows", [FLOWS.astype(FLOWS.dtype.newbyteorder()), list(FLOWS), np.ma.array(FLOWS), None])
def test_what_compiled_code_cannot_read_is_refused(flows):
    total(Line(FLOWS, 2.0), 3)
    with pytest.raises(TypeError, match="plain arrays"):
        total(Line(flows, 2.0), 3)


def test_a_constant_of_another_module_is_part_of_the_code(monkeypatch):
    before = total.fingerprint()
    monkeypatch.setattr(layout, "LOAD_Q", 5)
    assert total.fingerprint() == before
    monkeypatch.setattr(layout, "TO", 5)
    assert total.fingerprint() != before


def test_processes_that_start_together_compile_once_and_never_import_numba(tmp_path):
    options = {"cwd": ROOT, "env": os.environ | {"TEP_PYMOO_CACHE": str(tmp_path)}, "text": True}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    started = [subprocess.Popen([sys.executable, "-c", RUN], **options, **pipes) for _ in range(2)]
    printed, logged = zip(*(process.communicate() for process in started), strict=True)
    assert printed == ("8.0 False\n",) * 2
    assert "".join(logged).count("Compiling total") == 1


def test_a_damaged_file_is_not_loaded(tmp_path, monkeypatch):
    monkeypatch.setenv("TEP_PYMOO_CACHE", str(tmp_path))
    store.write("one", b"machine code")
    path, code = store.find("one")
    assert code == b"machine code"
    (tmp_path / "another").write_bytes(path.read_bytes())
    path.write_bytes(path.read_bytes()[:-1])
    assert store.find("one") is None and store.find("another") is None


def test_code_goes_to_the_first_folder_that_takes_it(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(store, "folders", lambda: [tmp_path / "file" / "unusable", tmp_path / "home"])
    store.write("one", b"machine code")
    assert store.find("one")[0].parent == tmp_path / "home"


def test_numba_takes_over_where_the_code_cannot_be_linked(monkeypatch, caplog):
    monkeypatch.setattr(store, "find", lambda name: (name, b"no object file"))
    assert entry_point(total.function)(Line(FLOWS, 2.0), 3) == (15.0, False)
    assert "plain numba" in caplog.text


@pytest.mark.parametrize(("missing", "level"), [("avx512f", "x86-64-v3"), ("avx2", "x86-64"), ("fma", "x86-64")])
def test_the_processor_gets_only_instructions_that_it_has(missing, level, monkeypatch):
    features = dict.fromkeys(loader._X86_64_V3.split(), True) | {missing: False}
    host = SimpleNamespace(get_process_triple=lambda: "x86_64-unknown-linux", get_host_cpu_features=lambda: features)
    monkeypatch.setattr(loader, "llvm", host)
    monkeypatch.delenv("TEP_PYMOO_NO_AVX", raising=False)
    assert loader.processor.__wrapped__() == level
