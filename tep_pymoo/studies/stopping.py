"""Stopping a search from outside: at a time limit, at a target, or on a signal."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pymoo.core.termination import Termination

from tep_pymoo.evaluation.tally import SAME_COST


class SearchStopped(BaseException):
    """Raised inside an evaluation, so that it ends any ISA or algorithm. Like Ctrl-C, it is no `Exception`."""


class Watch:
    """A resumed run first reads its checkpoint. Its clock starts, and it can be stopped, once it solves again."""

    def __init__(self, time_limit: float | None, resuming: bool) -> None:
        self._time_limit, self._signalled = time_limit, False
        self._started = None if resuming else time.monotonic()

    def check(self) -> None:
        if self._started is None:
            return
        if self._signalled:
            raise SearchStopped("interrupt")
        if self._time_limit is not None and time.monotonic() - self._started >= self._time_limit:
            raise SearchStopped("time limit")

    def check_before_solving(self) -> None:
        self._started = self._started or time.monotonic()
        self.check()

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """The first Ctrl-C or SIGTERM asks the search to stop, and a second one insists."""

        def note(*_: Any) -> None:
            if self._signalled:
                raise KeyboardInterrupt
            self._signalled = True

        numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
        before = {number: signal.signal(number, note) for number in numbers if signal.getsignal(number) is not None}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)


class TargetReached(Termination):
    def __init__(self, cost: float) -> None:
        super().__init__()
        self.cost = cost

    def _update(self, algorithm: Any) -> float:
        best = algorithm.problem.tally.best
        return float(best is not None and best.feasible and best.cost <= self.cost + SAME_COST * abs(self.cost))
