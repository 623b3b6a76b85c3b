"""Checkpoints: an SQLite file of every OPF outcome of a run.

One seed gives one search, so a run resumes by starting again and reading its outcomes instead of solving them. That
works for any algorithm, and stores no object that would have to be unpickled.
"""

import hashlib
import json
import os
import sqlite3
import struct
import time
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.errors import InputError
from tep_pymoo.io.atomic import write_atomically
from tep_pymoo.objectives.base import Outcome

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"TEPc")
SECONDS_BETWEEN_SAVES = 1.0
_SCHEMA = f"""
    PRAGMA application_id = {APPLICATION_ID};
    PRAGMA user_version = {FORMAT_VERSION};
    CREATE TABLE run (settings TEXT NOT NULL);
    CREATE TABLE outcomes (plan BLOB, state INTEGER, outcome BLOB NOT NULL, PRIMARY KEY (plan, state));
"""
# Violation, MW shed, solves, fall-backs, and the lengths of the compensation (float64) and gains (float32) that follow
_HEADER = struct.Struct("<ddiiii")
_COST = struct.Struct("<d")  # of an hour; it comes last, in an economic study alone


class Checkpoint:
    """Opens the file, or creates it. `settings` must be those that it was made with; a seed of None takes its seed."""

    def __init__(self, path: str | os.PathLike[str], settings: dict[str, Any], fresh_seed: int) -> None:
        self.path = Path(path)
        self.resumed = os.path.exists(path) and os.path.getsize(path) > 0  # noqa: PTH110, PTH202
        self.has_caught_up = not self.resumed  # once the run needs an outcome that the file lacks
        if not self.resumed:
            self._create(settings | {"seed": fresh_seed})
        self._unsaved: list[tuple[bytes, int, bytes]] = []
        self._saved_at = time.monotonic()
        with self._explained():
            self._database = sqlite3.connect(self.path, timeout=30)
        try:
            self.seed = self._accept(settings)
        except InputError:
            self._database.close()
            raise

    def recall(self, x: Integers, state: int, context: bytes) -> Outcome | None:
        if not self.resumed:
            return None
        with self._explained():
            query = "SELECT outcome FROM outcomes WHERE plan = ? AND state = ?"
            row = self._database.execute(query, (_digest(x, context), state)).fetchone()
            self.has_caught_up |= row is None
            return _unpack(row[0]) if row else None

    def record(self, x: Integers, state: int, context: bytes, outcome: Outcome) -> None:
        self._unsaved.append((_digest(x, context), state, _pack(outcome)))
        if time.monotonic() - self._saved_at > SECONDS_BETWEEN_SAVES:
            self._save()

    def close(self) -> None:
        with closing(self._database):
            self._save()

    def _save(self) -> None:
        with self._explained(), self._database:  # one transaction
            self._database.executemany("INSERT OR IGNORE INTO outcomes VALUES (?, ?, ?)", self._unsaved)
        self._unsaved, self._saved_at = [], time.monotonic()

    def _create(self, settings: dict[str, Any]) -> None:
        with closing(sqlite3.connect(":memory:")) as database:
            database.executescript(_SCHEMA)
            database.execute("INSERT INTO run VALUES (?)", (json.dumps(settings),))
            database.commit()
            write_atomically(self.path, database.serialize())

    def _accept(self, settings: dict[str, Any]) -> int:
        with self._explained():
            self._database.execute("PRAGMA trusted_schema = OFF")
            kind, version, health = (
                self._database.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("application_id", "user_version", "quick_check")
            )
            objects = self._database.execute("SELECT DISTINCT type FROM sqlite_schema").fetchall()
            if kind == APPLICATION_ID and version > FORMAT_VERSION:
                raise InputError(f"{self.path}: this checkpoint has format {version}; upgrade tep-pymoo to open it")
            if kind != APPLICATION_ID or health != "ok" or set(objects) - {("table",), ("index",)}:
                raise ValueError("its contents are not as expected")
            stored = dict(json.loads(self._database.execute("SELECT settings FROM run").fetchone()[0]))
            seed = int(stored["seed"])
        differences = [
            "another case, or other candidates or options" if name == "case"
            else "other outages or scenarios" if name == "states"
            else f"{name} {stored.get(name)}, not {value}"
            for name, value in settings.items()
            if stored.get(name) != value and (name, value) != ("seed", None)
        ]  # fmt: skip
        if (stored.get("against") is None) != (settings.get("against") is None):
            differences = ["solve" if stored.get("against") is None else "front"]
        if differences:
            raise InputError(
                f"{self.path}: this checkpoint was made with {'; '.join(differences)}. "
                "Repeat the command that made it, or name another file"
            )
        return seed

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise InputError(f"{self.path}: the checkpoint cannot be used: {error}") from None
        except (sqlite3.Error, zlib.error, struct.error, ValueError, TypeError, KeyError) as error:
            raise InputError(f"{self.path}: this is not a checkpoint, or it is damaged: {error}") from None


def stored_algorithm(path: str | os.PathLike[str]) -> str | None:
    """None where that cannot be read. Opening the checkpoint then says why."""
    try:
        with closing(sqlite3.connect(f"{Path(path).absolute().as_uri()}?mode=rw", uri=True, timeout=30)) as database:
            database.execute("PRAGMA trusted_schema = OFF")
            if database.execute("SELECT type FROM sqlite_schema WHERE name = 'run'").fetchone() != ("table",):
                return None
            return json.loads(database.execute("SELECT settings FROM run").fetchone()[0])["algorithm"]
    except (sqlite3.Error, OSError, ValueError, TypeError, KeyError):
        return None


def _digest(x: Integers, context: bytes) -> bytes:
    return hashlib.sha256(x.astype("<i2").tobytes() + context).digest()[:16]


def _pack(outcome: Outcome) -> bytes:
    compensation = np.asarray([] if outcome.compensation_mvar is None else outcome.compensation_mvar, dtype="<f8")
    gains = np.asarray([] if outcome.gains is None else outcome.gains, dtype="<f4")
    numbers = (outcome.violation_mw, outcome.shed_mw, outcome.solves, outcome.fallbacks, len(compensation), len(gains))
    cost = _COST.pack(outcome.hourly_cost) if outcome.hourly_cost else b""
    return zlib.compress(
        _HEADER.pack(*numbers) + compensation.tobytes() + gains.tobytes() + cost, 1
    )  # for its checksum too


def _unpack(packed: bytes) -> Outcome:
    data = zlib.decompress(packed)
    violation, shed, solves, fallbacks, buses, rows = _HEADER.unpack_from(data)
    compensation = np.frombuffer(data, "<f8", buses, _HEADER.size) if buses else None
    gains = np.frombuffer(data, "<f4", rows, _HEADER.size + 8 * buses) if rows else None
    cost = data[_HEADER.size + 8 * buses + 4 * rows :]
    return Outcome(violation, shed, compensation, gains, solves, fallbacks, *(_COST.unpack(cost) if cost else ()))
