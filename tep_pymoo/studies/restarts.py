"""Independent restarts of one search, and the best of them."""

import math
import os
import signal
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.population import Population

from tep_pymoo import registry, tuning
from tep_pymoo.errors import TEPError
from tep_pymoo.evaluation.search_log import Improvement, SearchLog
from tep_pymoo.evaluation.search_record import Search
from tep_pymoo.evaluation.stopping import DEFAULT_GRACE, StopReason, handling
from tep_pymoo.evaluation.verdict import SAME_COST, Verdict
from tep_pymoo.problem import TEPProblem
from tep_pymoo.studies.arguments import as_problem, check_numbers, takes_study_file
from tep_pymoo.studies.minimize import minimize
from tep_pymoo.studies.result import TEPResult
from tep_pymoo.studies.workers import Lookout, Seat, Workers, for_travel, open_workers, require_count


class _Run(NamedTuple):
    search: Search
    opt: Population
    verdict: Verdict | None
    leaders: list[Verdict]
    began: float

    @property
    def rank(self) -> tuple[bool, float]:
        """By what the search saw, since the violation of an outage that nothing fixes would drown the cost."""
        cost = self.search.cost
        return cost is None, float(self.opt[0].F[0]) if cost is None else cost


@dataclass(frozen=True)
class _Restart:
    problem: TEPProblem
    settings: dict[str, Any]
    time_limit: float | None
    queued_at: float | None  # None for those that start at once

    def __call__(self, seat: Seat) -> _Run | None:
        began, left = time.time(), self.time_limit
        if self.queued_at is not None:
            left = None if left is None else left - max(began - self.queued_at, 0)
            if (left is not None and left <= 0) or seat.asked_to_stop():
                return None
        problem = seat.own_copy(self.problem)
        with problem.clock.polling(Lookout(seat)):
            result = minimize(problem, **self.settings, time_limit=left)
        return _Run(
            result.search, result.opt, result.verdict, problem.tally.leaders, time.time() - result.search.seconds
        )


def derive_seeds(seed: int, count: int) -> list[int]:
    """The first is the seed itself, so restarts never do worse than one run. More restarts only add seeds."""
    return [seed, *(int(child.generate_state(1)[0]) for child in np.random.SeedSequence(seed).spawn(count - 1))]


@takes_study_file("solve")
def minimize_with_restarts(
    problem: Any,
    restarts: int = 1,
    *,
    algorithm: Any = None,
    sampling: Any = None,
    termination: Any = None,
    seed: int = 1,
    target: float | None = None,
    time_limit: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    grace: float = DEFAULT_GRACE,
    jobs: int = 1,
    dask: str | None = None,
    on_restart: Callable[[Search], None] = lambda search: None,
) -> TEPResult:
    """Run `minimize` several times. `time_limit` is for all of them together, and Ctrl-C keeps the best so far.

    Restarts that come after the first to reach `target` are dropped, even if they ran beside it, so that the result
    does not depend on the workers. The second restart's checkpoint is `checkpoint` with ".2" added, and so on.
    """
    require_count(restarts, 1, "`restarts`")
    check_numbers(seed, target, time_limit)
    problem = as_problem("minimize_with_restarts", problem, {})
    for kind, wanted in ((registry.ALGORITHMS, algorithm), (registry.SAMPLINGS, sampling)):
        if wanted is not None:
            registry.choose(kind, wanted)  # a misspelt name need not wait for the workers
    settings = {
        "algorithm": algorithm,
        "sampling": sampling,
        "termination": termination,
        "target": target,
        "grace": grace,
    }
    with open_workers(jobs, dask) as workers:
        problem.start_run()  # compiles once, for all the processes
        began, problem.last_search = time.time(), (seed, None)
        if problem.study.minimises_regret:  # so that the restarts count their regrets from the same costs
            problem.prepare_regrets((time_limit or math.inf) * tuning.SHARE_ALONE)
            time_limit, began = time_limit and max(time_limit - (time.time() - began), 1e-3), time.time()
        light = for_travel(problem)
        tasks = [
            _Restart(
                light,
                settings | {"seed": own, "checkpoint": _own_file(checkpoint, position)},
                time_limit,
                None if position < workers.slots else began,
            )
            for position, own in enumerate(derive_seeds(seed, restarts))
        ]
        runs, interrupted = _gather(workers, tasks, on_restart)
    reasons = {run.search.stopped_by for run in runs}
    if interrupted or StopReason.TARGET in reasons:
        stopped_by = StopReason.INTERRUPT if interrupted else StopReason.TARGET
    else:
        stopped_by = (
            StopReason.TIME_LIMIT
            if StopReason.TIME_LIMIT in reasons or len(runs) < restarts
            else StopReason.TERMINATION
        )
    return _best_of(runs, problem, began, seed, stopped_by)


def _own_file(checkpoint: str | os.PathLike[str] | None, position: int) -> str | None:
    """The first restart is the plain search, and shares its checkpoint."""
    return None if checkpoint is None else os.path.abspath(checkpoint) + (f".{position + 1}" if position else "")  # noqa: PTH100


def _gather(workers: Workers, tasks: list[_Restart], on_restart: Callable[[Search], None]) -> tuple[list[_Run], bool]:
    """The runs that count, in the order of their seeds, and whether they were interrupted."""
    ended: dict[int, _Run | None] = {}
    needed, interrupted = len(tasks), False

    def interrupt(*signalled: Any) -> None:
        nonlocal interrupted
        if interrupted and signalled:
            raise KeyboardInterrupt
        interrupted = True
        workers.ask_to_stop()

    try:
        with handling([signal.SIGINT, signal.SIGTERM], interrupt), closing(workers.run(tasks)) as results:
            for position, run in results:
                if isinstance(run, TEPError):
                    raise run
                ended[position] = run
                if run is not None:
                    on_restart(run.search)
                    if run.search.stopped_by == StopReason.INTERRUPT:
                        interrupt()
                    elif run.search.stopped_by == StopReason.TARGET:
                        needed = min(needed, position + 1)
                if needed < len(tasks) and all(earlier in ended for earlier in range(needed)):
                    workers.ask_to_stop()
                    break
    except KeyboardInterrupt:  # the second Ctrl-C does not wait for the restarts that are running
        if not any(ended.values()):
            raise
        interrupted = True
    return [run for position in range(needed) if (run := ended.get(position))], interrupted


def _best_of(runs: list[_Run], problem: TEPProblem, began: float, seed: int, stopped_by: StopReason) -> TEPResult:
    winner = min(range(len(runs)), key=lambda position: runs[position].rank)
    best, searches = runs[winner], [run.search for run in runs]
    result = TEPResult()
    result.problem, result.opt, result.verdict = problem, best.opt, best.verdict
    result.X, result.F, result.G, result.H, result.CV = (part[0] for part in best.opt.get("X", "F", "G", "H", "CV"))
    result.success = bool(result.G[0] <= 0)
    result.start_time, result.end_time = began, time.time()
    result.exec_time = result.end_time - began
    met = SearchLog(problem.tally.kinds)
    for verdict in (verdict for run in (best, *runs) for verdict in run.leaders if not run.search.beyond_mending):
        met.note(verdict)
    counts = ("evaluations", "opf_solves", "fallbacks", "generations")
    totals: dict[str, Any] = {name: sum(getattr(search, name) for search in searches) for name in counts}
    result.search = replace(
        best.search,
        **totals,
        seed=seed,
        opf_solves_to_best=sum(search.opf_solves for search in searches[:winner]) + best.search.opf_solves_to_best,
        seconds=result.exec_time,
        stopped_by=stopped_by,
        improvements=_improvements(runs, began),
        alternatives=tuple(other for other in met.leaders if not np.array_equal(other.x, result.X)),
        restarts=tuple(searches),
    )
    return result


def _improvements(runs: list[_Run], began: float) -> tuple[Improvement, ...]:
    steps: list[Improvement] = []
    solves = evaluations = 0
    for run in runs:
        for step in run.search.improvements:
            if not steps or step.cost < steps[-1].cost * (1 - SAME_COST):
                seconds = max(run.began - began + step.seconds, steps[-1].seconds if steps else 0.0)
                steps.append(Improvement(solves + step.opf_solves, evaluations + step.evaluations, seconds, step.cost))
        solves, evaluations = solves + run.search.opf_solves, evaluations + run.search.evaluations
    return tuple(steps)
