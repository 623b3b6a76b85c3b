"""Processes that compile. They leave this one its Ctrl-C, its memory and its numba, and can use every core."""

import atexit
import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from filelock import FileLock, Timeout

from tep_pymoo.opf.native import store
from tep_pymoo.opf.native.loader import Unusable
from tep_pymoo.opf.native.signature import Signature

IDLE_SECONDS = 10  # for which a worker is kept, as the next entry point shares many functions with the last

_LOG = logging.getLogger("tep_pymoo.compiling")
_workers: dict["_Worker", threading.Timer | None] = {}  # an idle one has the timer that will end it
_choosing = threading.RLock()


@contextmanager
def claim(name: str, entry: Any) -> Iterator[None]:
    """So that processes which start together compile once. The system frees the lock of one that dies."""
    with ExitStack() as stack:
        if folder := store.writable_folder():
            lock = FileLock(folder / f"{name}.lock")
            with suppress(OSError, NotImplementedError):  # a file system with no locks
                try:
                    stack.enter_context(lock.acquire(timeout=1))
                except Timeout:
                    _report(entry, 0.0, "Waiting for %s, which another process is compiling.")
                    stack.enter_context(lock.acquire())
                    _report(entry, 1.0)
        yield


def build(entry: Any, signature: Signature, processor: str, name: str) -> bytes:
    worker = _take()
    try:
        code = worker.ask((entry, signature, processor, name), partial(_report, entry))
    except BaseException:
        _end(worker)
        raise
    finally:
        _report(entry, 1.0)
    with _choosing:
        timer = _workers[worker] = threading.Timer(IDLE_SECONDS, _end_if_idle, [worker])
        timer.daemon = True
        timer.start()
    return code


def _report(entry: Any, share_done: float, text: str = "Compiling %s, on the first run only.") -> None:
    solver, level = entry.__name__.strip("_"), logging.DEBUG if share_done else logging.WARNING
    _LOG.log(level, text, solver, extra={"solver": solver, "share_done": share_done})


class _Worker:
    def __init__(self) -> None:
        command = [sys.executable or "python3", "-P", "-m", f"{__package__}.worker"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
        # What is stored must not depend on how this user has set numba up.
        environment = {name: value for name, value in environment.items() if not name.startswith("NUMBA_")}
        try:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment,
                process_group=0 if os.name == "posix" else None,
            )
        except OSError as error:
            raise Unusable(error) from error

    def ask(self, request: tuple[Any, ...], progress: Callable[[float], None]) -> bytes:
        assert self.process.stdin and self.process.stdout
        try:
            pickle.dump(pickle.dumps(request), self.process.stdin)
            self.process.stdin.flush()
            while isinstance(answer := pickle.load(self.process.stdout), float):
                progress(answer)
        except (OSError, EOFError, AttributeError, pickle.PickleError) as error:
            raise Unusable(f"the compiler's process failed: {error}") from error
        if isinstance(answer, str):
            raise Unusable(answer)
        return bytes(answer)


def _take() -> _Worker:
    with _choosing:
        worker = next((worker for worker, timer in _workers.items() if timer), None) or _Worker()
        if timer := _workers.get(worker):
            timer.cancel()
        _workers[worker] = None
    return worker


def _end(worker: _Worker) -> None:
    with _choosing:
        _workers.pop(worker, None)
    with suppress(OSError), worker.process:
        worker.process.kill()


def _end_if_idle(worker: _Worker) -> None:
    with _choosing:
        if _workers.get(worker):
            _end(worker)


@atexit.register
def _end_all() -> None:
    _choosing.acquire()  # for good, so that no thread starts another
    for worker in _workers:
        worker.process.kill()
        worker.process.wait()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_workers.clear)
