"""Spreading the sweeps of one study over processes or a Dask cluster."""

import pickle
import threading
import uuid
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice

from tep_pymoo import tuning
from tep_pymoo.evaluation.evaluator import Evaluator, Part, Swept
from tep_pymoo.evaluation.stopping import Clock, Stopped
from tep_pymoo.problem import TEPProblem, evaluator_for
from tep_pymoo.studies.workers import Lookout, Seat, Workers, open_workers

_local = threading.local()  # each worker keeps its study, and the kernel's memory, from one part to the next


@contextmanager
def spreading_sweeps(problem: TEPProblem, jobs: int, dask: str | None) -> Iterator[None]:
    """Each part's result depends on that part alone, so the workers cannot change a study's result."""
    if jobs == 1 and dask is None:
        yield
        return
    evaluator = problem.evaluator
    with open_workers(jobs, dask) as workers:
        task = partial(_sweep_part, uuid.uuid4().hex, pickle.dumps(problem.study.without_source()))
        problem.evaluator = evaluator.with_workers(partial(_spread, workers, task, evaluator))
        try:
            yield
        finally:
            problem.evaluator = evaluator


def _spread(
    workers: Workers, task: Callable[[Part, Seat], Swept | None], evaluator: Evaluator, parts: Iterator[Part]
) -> Generator[Swept, None, None]:
    while together := list(islice(parts, tuning.PARTS_FOR_A_WORKER * workers.slots)):
        results = dict(workers.results([partial(task, part) for part in together], evaluator.clock.check))
        for at, part in enumerate(together):
            yield results[at] or _for(part, evaluator).sweep_part(part)  # workers that were once stopped stay so


def _for(part: Part, evaluator: Evaluator) -> Evaluator:
    return (evaluator if part.falls_back else evaluator.without_fallback()).with_accuracy(part.is_rough)


def _sweep_part(name: str, study: bytes, part: Part, seat: Seat) -> Swept | None:
    """`study` was pickled by the process that sent the task."""
    if getattr(_local, "name", None) != (kind := (name, part.falls_back, part.is_rough)):
        _local.name, _local.evaluator = kind, _for(part, evaluator_for(pickle.loads(study), 1, Clock()))
    look = Lookout(seat)
    try:
        with _local.evaluator.clock.polling(look):
            look()
            return _local.evaluator.sweep_part(part)
    except Stopped:
        return None
