"""Reading a user's file: its bytes and checksum, and its text in whatever encoding it was saved."""

import codecs
import hashlib
import os
import stat
from pathlib import Path

from tep_pymoo.errors import InputError
from tep_pymoo.network.case import InputFile

MOST_BYTES = 256 * 2**20
SAMPLE_BYTES = 2**16
MOSTLY_UTF8 = 5  # with this many characters beyond ASCII for each invalid one, a file is UTF-8 with stray bytes
# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "cp950"]


def read_input(path: str | os.PathLike[str], role: str, most_bytes: int = MOST_BYTES) -> tuple[bytes, InputFile]:
    """The content of a file, and the record of it that a result carries."""
    try:
        file = Path(path).expanduser()
        status = file.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a folder, and the {role} must come from a file")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: this is not a regular file")
        if status.st_size > most_bytes:
            raise InputError(f"{path}: the file is larger than the limit of {most_bytes // 2**20} MB")
        data = file.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: the {role} file does not exist") from None
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    return data, InputFile(role, str(file.resolve()), hashlib.sha256(data).hexdigest())


def decode(data: bytes, source: str) -> str:
    """The text of a file, with every line ending as a line feed. `source` names the file in errors."""
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{source}: byte {error.start} is not valid {error.encoding}, so it is damaged") from None
        text = data.decode("utf-8", "replace")
        if len(text) - len(text.encode("ascii", "ignore")) < MOSTLY_UTF8 * text.count("\ufffd"):
            text = _from_code_page(data)
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").removesuffix("\x1a")
    if (position := text.find("\0")) >= 0:
        line = text.count("\n", 0, position) + 1
        raise InputError(f"{source}: line {line} holds a zero byte, so this is not a text file, or it is damaged")
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every other byte of its digits and Latin letters.
    sample = data[:SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 > 8 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _from_code_page(data: bytes) -> str:
    """Code pages agree on digits and punctuation, so a wrong guess can misspell a name but not change a number."""
    from charset_normalizer import from_bytes

    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())[:SAMPLE_BYTES]
    # Western text has an accent here and there. Other scripts have runs of them, and only those can be told apart.
    marks = bytes(byte >> 7 for byte in sample)
    guess = from_bytes(sample, cp_isolation=CODE_PAGES).best() if b"\1\1\1" in marks else None
    try:
        return data.decode(guess.encoding if guess else "cp1252")
    except UnicodeDecodeError:
        return data.decode("latin-1")
