"""The function `appraise`."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from tep_pymoo.errors import NO_CANDIDATES, InputError
from tep_pymoo.evaluation.stopping import Clock, Deadline
from tep_pymoo.evaluation.verdict import KEY_TYPE, key_of
from tep_pymoo.evaluation.worth import Performance, performance
from tep_pymoo.problem import evaluator_for
from tep_pymoo.studies.appraisal.result import Appraisal
from tep_pymoo.studies.appraisal.steps import offers
from tep_pymoo.studies.arguments import as_plan, as_problem, check_numbers, takes_study_file
from tep_pymoo.studies.spread import Poll, Progress, answers
from tep_pymoo.studies.workers import Workers, open_workers
from tep_pymoo.study import Study


@takes_study_file("appraise")
def appraise(
    problem: Any,
    *,
    plan: Any = None,
    rows: str | Sequence[int | str] | None = None,
    time_limit: float | None = None,
    jobs: int = 1,
    dask: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Appraisal:
    """Find what each row or project is worth: with one unit taken out of the plan, and with one more put in.

    Each changed plan is solved in every state, as by `check`. The time limit, Ctrl-C and SIGTERM all return the rows
    that are done, which are the plan's own and then the most promising.

    Args:
        problem: a `TEPProblem`, a case, or a study file, which also supplies the settings below.
        plan: a `Plan`, its text, its `x`, or the path of a result.json. The default builds only what is committed.
        rows: their numbers, corridors, names or projects, or "plan" for those that it builds. The default is all.
        time_limit: in seconds.
        jobs, dask: the processes, or the address of a Dask scheduler, to spread the changed plans over.
        progress: is called with the plans done, and their number in all.
        options: of `TEPProblem`, where that is yet to be built.
    """
    check_numbers(None, None, time_limit)
    problem = as_problem("appraise", problem, options)
    if not problem.n_var:
        raise InputError(f"{problem.case.name}: {NO_CANDIDATES}")
    study, x = problem.study, as_plan(problem, plan)
    chosen = offers(study, x, rows)
    with open_workers(jobs, dask) as workers:
        problem.evaluator.warm_up()
        deadline, work = Deadline(time_limit), partial(_perform, study.without_source(), problem.threads)
        with deadline.catching_signals():
            if done := answers(work, [key_of(x)], Workers(), deadline, None):
                promise = done[0].gains / np.maximum(problem.step_cost, 1e-9)
                likeliest = sorted(chosen, key=lambda offer: -promise[offer.part.variable])
                steps = [*(offer.taken_out for offer in chosen), *(offer.put_in for offer in likeliest)]
                plans = list(dict.fromkeys(step.key for step in steps if step))
                done += answers(work, plans, workers, deadline, progress)
    return Appraisal(study, x, chosen, {key_of(one.x): one for one in done})


def _perform(
    study: Study, own_threads: int, plans: Sequence[bytes], threads: int | None, poll: Poll
) -> Iterator[Performance]:
    evaluator = evaluator_for(study, threads or own_threads, Clock())
    with evaluator.clock.polling(poll):
        for key in plans:
            poll()
            yield performance(evaluator, np.frombuffer(key, KEY_TYPE).astype(np.int64))
