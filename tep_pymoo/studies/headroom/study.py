"""The function `headroom`."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from tep_pymoo.errors import InputError
from tep_pymoo.evaluation.stopping import Deadline, Stopped
from tep_pymoo.io.tables.bus_names import BusFinder
from tep_pymoo.network.case import Case
from tep_pymoo.options import as_items
from tep_pymoo.studies.arguments import as_plan, as_problem, check_numbers, takes_study_file
from tep_pymoo.studies.headroom.probe import Direction
from tep_pymoo.studies.headroom.result import Headroom
from tep_pymoo.studies.headroom.sweep import Stop, Sweep
from tep_pymoo.studies.spread import Progress, answers
from tep_pymoo.studies.workers import open_workers


@takes_study_file("headroom")
def headroom(
    problem: Any,
    *,
    plan: Any = None,
    buses: str | Sequence[int | str] | None = None,
    direction: Direction = "load",
    skip_failing: bool = False,
    time_limit: float | None = None,
    jobs: int = 1,
    dask: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Headroom:
    """Find how many more MW each bus, alone, can take in every state with no load shedding.

    Each figure is feasible, and within 1 MW or 0.5% of one that is not. The time limit, Ctrl-C and SIGTERM all return
    the buses that are done.

    Args:
        problem: a `TEPProblem`, a case, or a study file, which also supplies the settings below.
        plan: what is built first: a `Plan`, its text, its `x`, or the path of a result.json.
        buses: their numbers or names. The default is every monitored bus.
        direction: "load" as with `add_load`, or "generation" as with `add_generation`.
        skip_failing: leave out the states that fail with nothing added. Otherwise they leave no room at any bus.
        time_limit: in seconds.
        jobs, dask: the processes, or the address of a Dask scheduler, to spread the buses over.
        progress: is called with the buses done, and their number in all.
        options: of `TEPProblem`, where that is yet to be built.
    """
    if not isinstance(direction, str) or direction not in ("load", "generation"):
        raise InputError(f"`direction` must be load or generation, not {direction!r}")
    check_numbers(None, None, time_limit)
    problem = as_problem("headroom", problem, options)
    study, x, wanted = problem.study, as_plan(problem, plan), _positions(problem.case, buses)
    sweep, stops, is_tested = Sweep(study.without_source(), x, direction, problem.threads), [], False
    with open_workers(jobs, dask) as workers:
        sweep.warm_up()
        deadline = Deadline(time_limit)
        with deadline.catching_signals():
            with suppress(Stopped):
                sweep.test_without_probe(deadline.check, to_the_end=skip_failing)
                is_tested = True
            feasible = is_tested and bool(sweep.outages) and (bool(skip_failing) or not sweep.failing)
            if feasible:
                stops = answers(sweep.stops, wanted, workers, deadline, progress)
            elif is_tested:
                stops = [Stop(bus, 0.0, 0.0, sweep.failing[0]) for bus in wanted]
    found = {stop.bus: stop for stop in stops}
    done, left = [found[bus] for bus in wanted if bus in found], [bus for bus in wanted if bus not in found]
    return Headroom(study, x, direction, feasible, done, left, sweep.failing)


def _positions(case: Case, given: Any) -> list[int]:
    if given is None:
        return np.flatnonzero(case.buses.is_monitored & ~case.buses.is_inner).tolist()
    finder, found, problems = BusFinder(case), [], []
    for text in filter(None, (part.strip() for item in as_items(given) for part in re.split("[,;]", str(item)))):
        try:
            found.append(finder.named(text))
        except InputError as error:
            problems.append(str(error))
    if problems or not found:
        raise InputError.listing("`buses`", problems or ["it names no bus"])
    return list(dict.fromkeys(found))
