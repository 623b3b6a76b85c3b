"""Writing a file so that a reader, or a crash, sees either the old content or all of the new."""

import contextlib
import os
import secrets
import shutil
from pathlib import Path

from tep_pymoo.errors import InputError


def write_atomically(path: Path, content: str | bytes) -> None:
    """Text is written as UTF-8, with its line endings as given. A file that is replaced keeps its permissions."""
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    temporary = path.parent / f".{path.name[:50]}.{secrets.token_hex(6)}.tmp"
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(path, temporary)
        temporary.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
