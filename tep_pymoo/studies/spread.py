"""A list of independent questions, answered here or on workers until the time is up."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from tep_pymoo import tuning
from tep_pymoo.evaluation.stopping import Deadline, Stopped
from tep_pymoo.studies.workers import Lookout, Seat, Workers

Poll = Callable[[], None]
# Given some items, a number of threads (None for the problem's own) and a poll, it yields each answer as it comes.
Work = Callable[[Sequence[Any], int | None, Poll], Iterator[Any]]
Progress = Callable[[int, int], None]


def answers(
    work: Work, items: Sequence[Any], workers: Workers, deadline: Deadline, progress: Progress | None
) -> list[Any]:
    """Those that are ready by the deadline, in any order. Each must depend on its item alone."""
    ready: list[Any] = []
    with suppress(Stopped):
        for answer in (
            work(items, None, deadline.check) if type(workers) is Workers else _afar(work, items, workers, deadline)
        ):
            ready.append(answer)
            if progress:
                progress(len(ready), len(items))
    return ready


def _afar(work: Work, items: Sequence[Any], workers: Workers, deadline: Deadline) -> Iterator[Any]:
    size = math.ceil(len(items) / (tuning.TASKS_FOR_A_WORKER * workers.slots)) or 1
    tasks = [partial(_task, work, items[first : first + size]) for first in range(0, len(items), size)]
    for _, ready in workers.results(tasks, deadline.check):
        yield from ready


def _task(work: Work, items: Sequence[Any], seat: Seat) -> list[Any]:
    ready, look = [], Lookout(seat)
    with suppress(Stopped):
        look()
        for answer in work(items, 1, look):
            ready.append(answer)
    return ready
