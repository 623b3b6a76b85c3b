"""Running independent tasks: one after another, on this machine's cores through joblib, or on a Dask cluster."""

import copy
import logging
import numbers
import os
import signal
import sys
import tempfile
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from tep_pymoo.errors import InputError, TEPError, TEPWarning
from tep_pymoo.evaluation.stopping import Stopped, StopReason, handling
from tep_pymoo.opf.kernel.solver import available_cores
from tep_pymoo.problem import TEPProblem

ALL_CORES = -1
SECONDS_BETWEEN_LOOKS = 0.2  # on a cluster, each look at the request to stop is a message to the scheduler
SECONDS_TO_CONNECT, SECONDS_FOR_A_WORKER = 10, 60
WORKER_DIED = "the worker process died, as it does when it crashes or runs out of memory"


@dataclass(frozen=True)
class Seat:
    """What a task is told of the place where it runs."""

    shared: bool
    asked_to_stop: Callable[[], bool]

    def own_copy(self, problem: TEPProblem) -> TEPProblem:
        """With an empty cache, and on one thread where other tasks want the cores too."""
        fresh = copy.deepcopy(problem)
        fresh.threads = 1 if self.shared else problem.threads
        return fresh


class Lookout:
    """Calling it raises `Stopped` once the task has been asked to stop."""

    def __init__(self, seat: Seat) -> None:
        self._seat, self._next_look = seat, 0.0

    def __call__(self, *_: Any) -> None:
        if time.monotonic() >= self._next_look:
            if self._seat.asked_to_stop():
                raise Stopped(StopReason.INTERRUPT)
            self._next_look = time.monotonic() + SECONDS_BETWEEN_LOOKS


Task = Callable[[Seat], Any]
# Each task's position, as it ends, with its result or else the `TEPError` that says why there is none.
Ended = Generator[tuple[int, Any], None, None]


class Workers:
    """Runs the tasks in this process. `slots` is how many run at a time."""

    slots = 1

    def __init__(self) -> None:
        self._stopping = threading.Event()

    def run(self, tasks: Sequence[Task]) -> Ended:
        """Closing the generator abandons the tasks that are left."""
        for position, task in enumerate(tasks):
            yield position, _attempt(task, Seat(False, self._stopping.is_set))

    def results(self, tasks: Sequence[Task], check: Callable[[], None]) -> Ended:
        """As `run`, but a task's error is raised, and the tasks are asked to stop once `check` raises `Stopped`."""
        done = threading.Event()

        def watch() -> None:
            try:
                while not done.wait(SECONDS_BETWEEN_LOOKS):
                    check()
            except Stopped:
                self.ask_to_stop()

        threading.Thread(target=watch, daemon=True).start()
        try:
            with closing(self.run(tasks)) as ended:
                for position, result in ended:
                    if isinstance(result, TEPError):
                        raise result
                    yield position, result
        finally:
            done.set()

    def ask_to_stop(self) -> None:
        """Tasks that look at `Seat.asked_to_stop` can then hand in what they have. Safe in a signal handler."""
        self._stopping.set()


@contextmanager
def open_workers(jobs: int = 1, dask: str | None = None) -> Iterator[Workers]:
    if not isinstance(jobs, numbers.Integral) or (jobs < 1 and jobs != ALL_CORES):
        raise InputError(f"`jobs` must be a whole number of at least 1, or {ALL_CORES} for all cores, not {jobs!r}")
    if dask is not None and jobs != 1:
        raise InputError("`jobs` and `dask` exclude each other: a cluster runs as many tasks as it has workers")
    jobs = available_cores() if jobs == ALL_CORES else int(jobs)
    with handling([signal.SIGTERM], signal.default_int_handler):  # dying at once would leave the workers running
        if dask is not None:
            with _connected(dask) as client:
                yield _Cluster(client, dask)
        elif jobs > 1:
            with tempfile.TemporaryDirectory(prefix="tep-pymoo-") as folder:
                yield _Processes(jobs, Path(folder, "stop"))
        else:
            yield Workers()


def require_count(value: Any, least: int, option: str) -> None:
    if not isinstance(value, numbers.Integral) or value < least:
        raise InputError(f"{option} must be a whole number of at least {least}, not {value!r}")


def for_travel(problem: TEPProblem) -> TEPProblem:
    """Without the user's original file, which only an export needs, and which could make workers load pandapower."""
    light = copy.copy(problem)
    light.study = problem.study.without_source()
    light.case = light.study.case
    return light


def _attempt(task: Task, seat: Seat) -> Any:
    try:
        return task(seat)
    except TEPError as error:
        return error
    except (Exception, SystemExit) as error:
        return TEPError(f"{type(error).__name__}: {error}")


class _Processes(Workers):
    def __init__(self, jobs: int, stop_file: Path) -> None:
        self.slots, self._stop_file = jobs, stop_file

    def run(self, tasks: Sequence[Task]) -> Ended:
        waiting = dict(enumerate(tasks))
        while waiting:
            with suppress(BrokenExecutor):
                yield from self._run(list(waiting), waiting)
            # A process that dies takes the whole pool with it. Running the suspects singly shows which was at fault.
            for position in list(waiting)[: self.slots]:
                try:
                    yield from self._run([position], waiting)
                except BrokenExecutor:
                    del waiting[position]
                    yield position, TEPError(WORKER_DIED)

    def ask_to_stop(self) -> None:
        self._stop_file.touch()

    def _run(self, positions: list[int], waiting: dict[int, Task]) -> Ended:
        from joblib import Parallel, delayed

        seat = Seat(True, self._stop_file.exists)
        calls = [delayed(_in_process)(os.getpid(), position, waiting[position], seat) for position in positions]
        # The processes inherit this, so that Ctrl-C reaches them only inside a search, which ends in good order.
        with handling([signal.SIGINT], signal.SIG_IGN):
            ended = Parallel(self.slots, batch_size=1, max_nbytes=None, return_as="generator_unordered")(calls)
        try:
            for position, result in ended:
                del waiting[position]
                yield position, result
        finally:
            with warnings.catch_warnings(action="ignore"):  # joblib warns of the tasks that are abandoned
                ended.close()


def _in_process(parent: int, position: int, task: Task, seat: Seat) -> tuple[int, Any]:
    if os.getpid() != parent:
        sys.stdout = sys.stderr  # whatever a plugin prints must not end up among the results
        warnings.simplefilter("ignore", TEPWarning)  # each task would repeat it, and the results say as much
    return position, _attempt(task, seat)


class _Cluster(Workers):
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address, self._name = client, address, f"tep-pymoo-{uuid.uuid4().hex}"
        self.slots = max(sum(client.nthreads().values()), 1)

    def run(self, tasks: Sequence[Task]) -> Ended:
        from distributed import as_completed

        seat = Seat(True, partial(_is_set, self._name))
        positions = {
            self._client.submit(partial(_attempt, task, seat), key=f"{self._name}-{at}", priority=-at): at
            for at, task in enumerate(tasks)
        }
        for future in as_completed(positions, loop=self._client.loop):
            try:
                result = future.result()
            except CancelledError:
                raise TEPError(f"`dask` {self._address}: the connection to the scheduler was lost") from None
            except Exception as error:
                result = TEPError(f"the cluster could not run it: {type(error).__name__}: {error}")
            yield positions[future], result

    def ask_to_stop(self) -> None:
        from distributed import Event

        # A signal may have arrived while this thread held one of the client's locks.
        threading.Thread(target=Event(self._name, self._client).set, daemon=True).start()


def _is_set(event: str) -> bool:
    from distributed import Event

    return Event(event).is_set()


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise InputError(
            '`dask` needs Dask, which is an extra. Install it with: pip install "dask[distributed]"'
        ) from None
    try:
        get_address_host_port(address)  # a client that is given a malformed address cannot even be closed
    except (ValueError, TypeError, NotImplementedError):
        raise InputError(f"`dask` needs a scheduler's address, such as tcp://HOST:8786, not {address!r}") from None
    try:
        client = Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"`dask` {address}: no Dask scheduler can be reached there: {error}") from None
    with ExitStack() as stack:
        stack.callback(_close_quietly, client)
        try:
            client.wait_for_workers(1, timeout=SECONDS_FOR_A_WORKER)
        except TimeoutError:
            raise InputError(f"`dask` {address}: the scheduler has no workers. Start one with `dask worker`") from None
        ours = version("tep-pymoo")
        for worker, theirs in client.run(version, "tep-pymoo", on_error="return").items():
            if theirs != ours:
                found = f"version {theirs}" if isinstance(theirs, str) else "none"
                raise InputError(f"`dask` {address}: worker {worker} needs tep-pymoo {ours}, and has {found}")
        yield client


def _close_quietly(client: Any) -> None:
    """A client that has lost its scheduler logs a traceback as it gives up."""
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        client.close()
    finally:
        logger.disabled = was_disabled
