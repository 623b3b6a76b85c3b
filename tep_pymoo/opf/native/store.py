"""The folders that keep object code. A file's name says what it was made from, and a checksum guards its bytes."""

import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path

SHIPPED = Path(__file__).with_name("shipped")  # by a wheel
_CHECKSUM_BYTES = 32


def folders() -> list[Path]:
    """Those that new code may go to, best first."""
    if chosen := os.environ.get("TEP_PYMOO_CACHE"):
        return [Path(chosen)]
    own = [Path(__file__).with_name("__pycache__")]
    if for_numba := os.environ.get("NUMBA_CACHE_DIR"):
        own.insert(0, Path(for_numba, "tep-pymoo"))
    with suppress(RuntimeError):  # a user with no home
        user = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        own.append(Path(user, "tep-pymoo"))
    return own


def writable_folder() -> Path | None:
    for folder in folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def find(name: str) -> tuple[Path, bytes] | None:
    for folder in (SHIPPED, *folders()):
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            if stored[:_CHECKSUM_BYTES] == _checksum(name, code := stored[_CHECKSUM_BYTES:]):
                return folder / name, code
    return None


def write(name: str, code: bytes) -> bytes:
    """Keep the code if there is room, and return it. A file that was cut short fails its checksum."""
    if folder := writable_folder():
        with suppress(OSError):
            (folder / name).write_bytes(_checksum(name, code) + code)
    return code


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()
