import errno
import os

import pytest

from tep_pymoo.errors import InputError
from tep_pymoo.io.atomic import write_atomically


def test_text_is_utf8_with_its_own_line_endings(tmp_path):
    write_atomically(tmp_path / "a", "ü\r\n\n")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"\xc3\xbc\r\n\n"]


def test_a_replaced_file_keeps_its_permissions(tmp_path):
    (path := tmp_path / "a").write_text("old")
    path.chmod(0o640)
    mode = path.stat().st_mode
    write_atomically(path, b"new")
    assert (path.read_text(), path.stat().st_mode) == ("new", mode)


@pytest.mark.parametrize(
    ("failure", "raised"), [(OSError(errno.ENOSPC, "No space"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)]
)
def test_a_failure_leaves_the_old_file_and_no_other(tmp_path, monkeypatch, failure, raised):
    def fail(_):
        raise failure

    (path := tmp_path / "a").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_atomically(path, "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent.*cannot be written"):
        write_atomically(tmp_path / "absent" / "a", "new")
