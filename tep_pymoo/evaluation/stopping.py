"""Stopping long work from outside: at a time limit, or on a signal."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from enum import StrEnum
from typing import Any

DEFAULT_GRACE = 10.0  # seconds after a time limit, for judging the plan
WIND_DOWN = 1.5  # seconds after a signal, for each of the same steps


class StopReason(StrEnum):
    TERMINATION = "termination"
    TARGET = "target"
    TIME_LIMIT = "time limit"
    INTERRUPT = "interrupt"
    FINISHED = "finished"
    SOLVER = "solver"


class Stopped(BaseException):
    """Raised inside an evaluation, so that it ends any ISA or algorithm. Like Ctrl-C, it is no `Exception`."""

    def __init__(self, reason: StopReason) -> None:
        super().__init__(reason)
        self.reason = reason


class Clock:
    """What long work answers to: it calls `check` often, and says how far it has got.

    Attributes:
        progress: the steps done and in all, while there is work to count.
    """

    def __init__(self) -> None:
        self.progress: tuple[int, int] | None = None
        self._limits: list[Callable[[], None]] = []

    def check(self) -> None:
        for limit in self._limits:
            limit()

    @contextmanager
    def polling(self, limit: Callable[[], None]) -> Iterator[None]:
        """Meanwhile, `limit` may raise `Stopped`, as may those of any outer call."""
        self._limits.append(limit)
        try:
            yield
        finally:
            self._limits.remove(limit)

    @contextmanager
    def counting(self, steps: int) -> Iterator[None]:
        outer, self.progress = self.progress, (0, steps)
        try:
            yield
        finally:
            self.progress = outer


class Deadline:
    """`check` raises `Stopped` once the time is up, or `wind_down` seconds after a signal.

    A resumed run first reads its checkpoint, so its clock is `held` until it solves again.
    """

    def __init__(self, seconds: float | None, *, held: bool = False, wind_down: float = 0.0) -> None:
        self._seconds, self._wind_down = math.inf if seconds is None else seconds, wind_down
        self._started = None if held else time.monotonic()
        self._signalled_at: float | None = None

    @property
    def interrupted(self) -> bool:
        return self._signalled_at is not None

    @property
    def seconds_left(self) -> float:
        now = time.monotonic()
        after_signal = math.inf if self._signalled_at is None else self._signalled_at + self._wind_down - now
        return min(after_signal, self._seconds - now + (self._started or now))

    def allow(self, seconds: float) -> None:
        """From now."""
        self._seconds, self._started = seconds, time.monotonic()

    def interrupt(self) -> None:
        self._signalled_at = self._signalled_at or time.monotonic()

    def check(self) -> None:
        if self._started is not None and self.seconds_left <= 0:
            raise Stopped(StopReason.INTERRUPT if self.interrupted else StopReason.TIME_LIMIT)

    def start(self) -> None:
        self._started = self._started or time.monotonic()

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """The first Ctrl-C or SIGTERM asks the work to stop, and a second one insists."""

        def note(*_: Any) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupt()

        with handling([signal.SIGINT, signal.SIGTERM], note):
            yield


@contextmanager
def handling(signals: Sequence[signal.Signals], handler: Any) -> Iterator[None]:
    """Only the main thread can handle signals, so elsewhere this does nothing."""
    with ExitStack() as restore:
        for number in signals if threading.current_thread() is threading.main_thread() else ():
            if signal.getsignal(number) is not None:
                restore.callback(signal.signal, number, signal.signal(number, handler))
        yield
