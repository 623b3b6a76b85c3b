import hashlib
import os

import pytest

from tep_pymoo.errors import InputError
from tep_pymoo.io.text import decode, read_input

TEXT = "bus;name\n1;Süd\n2;Côte d'Azur\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings_give_one_text(encoding, ending):
    assert decode(TEXT.replace("\n", ending).encode(encoding), "f") == TEXT


def test_a_cyrillic_code_page_is_recognised():
    text = "1;Подстанция Северная\n2;Линия электропередачи через реку\n"
    assert decode(text.encode("cp1251"), "f") == text


def test_one_stray_byte_does_not_spoil_utf8():
    assert decode("Süd Côte Đà Nẵng".encode() + b"\xff", "f") == "Süd Côte Đà Nẵng\ufffd"


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"one line\nanother\0 line", "f: line 2 holds a zero byte"), (TEXT.encode("utf-16")[:-1], "damaged")],
)
def test_what_is_not_text_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        decode(data, "f")


def test_a_file_comes_with_its_checksum(tmp_path):
    (path := tmp_path / "a.csv").write_bytes(b"abc")
    data, record = read_input(path, "candidates")
    assert (data, record.role, record.sha256) == (b"abc", "candidates", hashlib.sha256(b"abc").hexdigest())


def test_files_that_cannot_be_read_are_refused(tmp_path):
    (tmp_path / "big").write_bytes(bytes(2**20 + 1))
    for name, cause in [("absent", "does not exist"), ("", "folder"), ("big", "limit of 1 MB"), ("a\0", "cannot be")]:
        with pytest.raises(InputError, match=cause):
            read_input(tmp_path / name, "case", most_bytes=2**20)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_rather_than_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe.m")
    with pytest.raises(InputError, match="not a regular file"):
        read_input(tmp_path / "pipe.m", "case")
