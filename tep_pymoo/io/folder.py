"""Making sure, before any work is done, that a folder can take the results."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from tep_pymoo.errors import InputError


def prepare_folder(folder: str | os.PathLike[str], names: Iterable[str], inputs: Iterable[str] = ()) -> list[Path]:
    """Create the folder, and return the path of each name in it. None of them may be one of `inputs`."""
    try:
        path = Path(folder).expanduser()
        if path.exists() and not path.is_dir():
            raise InputError(f"{folder}: the results need a folder, and this is a file")
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
        targets, sources = [path / name for name in names], list(inputs)
        for target in targets:
            if target.is_dir():
                raise InputError(f"{target}: a result must be written here, and this is a folder")
            if any(os.path.realpath(target) == os.path.realpath(source) for source in sources):
                raise InputError(f"{target}: the results would overwrite this input. Name another folder")
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{folder}: results cannot be written here: {getattr(error, 'strerror', '') or error}"
        ) from None
    return targets
