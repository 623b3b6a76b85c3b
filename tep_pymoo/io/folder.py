"""A folder of results, which several commands may share.

Each command has a record, `NOUN.json` with the format "tep-pymoo NOUN". It lists the command's other files with their
hashes, and only those are ever replaced.
"""

import hashlib
import json
import os
import re
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from tep_pymoo.errors import InputError, TEPWarning
from tep_pymoo.io.atomic import as_bytes, replace_together

LARGEST_RECORD = 2**30  # bytes
# The names of the files of those records that need not list them.
USUAL_NAMES = {
    "result.json": r"(plan|contingencies|settings)\.csv|plan\.raw|report\.html|network(_\d+)?\.(m|json)",
    "front.json": r"front\.(csv|png)",
    "comparison.json": r"(comparison|trials)\.csv|(convergence|starts|ranking|gap-[a-z-]+)\.png",
}
AS_PRINTED = ("front.json", "comparison.json")  # these are just what the command prints


def prepare_folder(folder: str | os.PathLike[str], names: Iterable[str], inputs: Iterable[str] = ()) -> list[Path]:
    """Create the folder, make sure before any work is done that it can take these files, and return their paths.

    The first name is the record's.
    """
    names = list(names)
    with _explaining(folder):
        path = Path(folder).expanduser()
        if path.exists() and not path.is_dir():
            raise InputError(f"{folder}: the results need a folder, and this is a file")
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
        if names:
            _to_replace(path, names, list(inputs))
    return [path / name for name in names]


def write_results(
    folder: str | os.PathLike[str],
    record_name: str,
    record: dict[str, Any],
    files: Mapping[str, str | bytes],
    inputs: Sequence[str] = (),
) -> list[Path]:
    """Put a record and its files in place of the earlier ones. A file's name may be in a subfolder, as `a/b.csv`."""
    prepare_folder(folder, [])
    path, contents = Path(folder).expanduser(), {name: as_bytes(content) for name, content in files.items()}
    record = {"format": _format(record_name)} | record
    if record_name not in AS_PRINTED:
        record |= {"files": {name: _digest(data) for name, data in contents.items()}}
    contents = {record_name: as_bytes(json.dumps(record, indent=2, allow_nan=False) + "\n")} | contents
    with _explaining(folder), _locked(path):
        old = _to_replace(path, list(contents), inputs)
        for name in contents:
            (path / name).parent.mkdir(exist_ok=True)
        replace_together(old, {path / name: data for name, data in contents.items()})
        for subfolder in {one.parent for one in old} - {path}:
            with suppress(OSError):  # unless it is empty now
                subfolder.rmdir()
        others = _usually_named(path, record_name)
    for other in others:
        if other.name not in contents and not _is_among(other, inputs):
            warnings.warn(f"{other} is not part of these results, and was left alone", TEPWarning, stacklevel=4)
    return [path / name for name in contents]


def _to_replace(folder: Path, names: Sequence[str], inputs: Sequence[str]) -> list[Path]:
    """The earlier record, and then its files. Whatever else stands in the way is refused."""
    for path in (folder / name for name in names):
        if path.is_dir():
            raise InputError(f"{path}: a result must be written here, and this is a folder")
        if path.parent.is_file():
            raise InputError(f"{path.parent}: the results need a folder, and this is a file")
        if _is_among(path, inputs):
            raise InputError(f"{path}: the results would overwrite this input. Name another folder")
    record = _read_record(folder / names[0])
    old = [folder / names[0], *_files_of(folder, names[0], record)] if record else []
    for path in old:
        if _is_among(path, inputs):
            raise InputError(f"{path}: this input is part of the results that would be replaced. Name another folder")
    for path in (folder / name for name in names):
        if os.path.lexists(path) and path not in old:
            if not path.is_file() or path.stat().st_size:
                raise InputError(
                    f"{path}: the results would overwrite this file, which no earlier result here lists. "
                    "Name another folder, or move it"
                )
            old.append(path)
    return old


def _format(record_name: str) -> str:
    return f"tep-pymoo {Path(record_name).stem}"


def _read_record(path: Path) -> dict[str, Any] | None:
    if not path.is_file() or path.stat().st_size > LARGEST_RECORD:
        return None
    with suppress(ValueError, RecursionError):
        record = json.loads(path.read_bytes())
        if isinstance(record, dict) and record.get("format") == _format(path.name):
            return record
    return None


def _files_of(folder: Path, record_name: str, record: dict[str, Any]) -> Iterator[Path]:
    if not isinstance(hashes := record.get("files"), dict):
        yield from (path for path in _usually_named(folder, record_name) if _was_written_unlisted(path, record))
        return
    for name, digest in hashes.items():
        path = folder / name
        if path.is_file() and path.parent.resolve().is_relative_to(folder.resolve()):
            if (data := path.read_bytes()) and _digest(data) != digest:
                raise InputError(f"{path}: this has been changed since it was written. Name another folder, or move it")
            yield path


def _usually_named(folder: Path, record_name: str) -> list[Path]:
    pattern = USUAL_NAMES.get(record_name, "")
    return [path for path in sorted(folder.iterdir()) if re.fullmatch(pattern, path.name) and path.is_file()]


def _was_written_unlisted(path: Path, record: dict[str, Any]) -> bool:
    """Fronts, comparisons, and the results of version 0.1 list no files."""
    if path.name == "network.m":
        return b", expanded by tep-pymoo." in path.read_bytes()
    if path.name == "network.json":
        case = options.get("case") if isinstance(options := record.get("options"), dict) else None
        return case == {"in_memory": "pandapowerNet"} or str(case).lower().endswith(".json")
    if record["format"] == "tep-pymoo comparison" and path.suffix == ".png":
        return (path.stem in ("convergence", "starts")) != ("ranking" in record)  # a suite has pictures of its own
    return record["format"] != "tep-pymoo result" or path.name in ("plan.csv", "report.html")


def _digest(data: bytes) -> str:
    """Version control may have changed the line endings."""
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()


def _is_among(path: Path, inputs: Iterable[str]) -> bool:
    return any(
        os.path.realpath(path) == os.path.realpath(source)
        or (path.exists() and os.path.exists(source) and path.samefile(source))  # noqa: PTH110, as it never raises
        for source in inputs
    )


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Two commands that write to one folder take turns, where the system can lock it."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


@contextmanager
def _explaining(folder: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", "") or error
        raise InputError(f"{folder}: results cannot be written here: {cause}") from None
