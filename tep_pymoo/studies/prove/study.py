"""A search for a good plan, and then one of the two ways to bound the optimum."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numpy.typing import ArrayLike

from tep_pymoo import tuning
from tep_pymoo.errors import InputError
from tep_pymoo.evaluation.search_record import Search
from tep_pymoo.evaluation.stopping import Deadline, Stopped, StopReason
from tep_pymoo.evaluation.verdict import SAME_COST, Verdict
from tep_pymoo.investments.parts import on_offer
from tep_pymoo.problem import TEPProblem
from tep_pymoo.studies.arguments import as_problem, check_numbers, takes_study_file
from tep_pymoo.studies.minimize import minimize
from tep_pymoo.studies.prove.enumeration import enumerate_plans, few_enough
from tep_pymoo.studies.prove.evidence import Evidence
from tep_pymoo.studies.prove.proof import Method, Proof

METHODS = ("auto", "enumeration", "relaxation")
DEFAULT_SECONDS = 60.0
SAME_PRICED_COST = 1e-6  # relative; what an OPF sheds or compensates is not more accurate


@takes_study_file("prove")
def prove(
    problem: Any,
    *,
    plan: str | ArrayLike | None = None,
    method: str = "auto",
    time_limit: float | None = DEFAULT_SECONDS,
    seed: int | None = None,
    progress: Callable[[Evidence], None] | None = None,
    **options: Any,
) -> Proof:
    """Say how much cheaper than the best plan known any feasible plan could be.

    The time limit, Ctrl-C and SIGTERM all return what is proved so far.

    Args:
        problem: a `TEPProblem`, a case, or a study file, which also supplies the settings below.
        plan: to start from in place of a search: text such as "6-10:1,7-8:2", or the circuits added on each row.
        method: "auto" takes "enumeration" where the plans to try are few, and otherwise "relaxation".
        time_limit: in seconds, the search included, or None.
        seed: of the search.
        progress: is handed, once the search is over, an object whose `cost` and `bound` stay up to date.
        options: of `TEPProblem`, where that is yet to be built.
    """
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"`method` must be one of {', '.join(METHODS)}, not {method!r}")
    check_numbers(seed, None, time_limit)
    problem = as_problem("prove", problem, options)
    if problem.n_obj != 1:
        raise InputError("prove needs a TEPProblem with one objective")
    if problem.study.minimises_regret:
        raise InputError("prove bounds a cost, so leave out `criterion=regret`")
    if (obstacle := _why_no_relaxation(problem)) and method == "relaxation":
        raise InputError(f"the relaxation gives no bound {obstacle}. Use `method=enumeration`")
    plan = problem.parse(plan) if isinstance(plan, str) else plan
    problem.start_run()

    started, seconds = time.monotonic(), math.inf if time_limit is None else time_limit
    evidence = Evidence(
        SAME_COST if problem.study.objective.is_investment_alone else SAME_PRICED_COST,
        float(problem.cost_floor(problem.xl)),
    )
    watch, search, given = Deadline(seconds), None, None
    with watch.catching_signals():
        if plan is None:
            search = _search(problem, evidence, seed, seconds * tuning.SHARE_BEFORE_A_PROOF)
        else:
            with suppress(Stopped), problem.clock.polling(watch.check):
                evidence.note(given := problem.judge([plan], quick=True)[0])
        if method == "auto":
            method = "enumeration" if obstacle or few_enough(problem, evidence) else "relaxation"
        if progress:
            progress(evidence)
        interrupted = search is not None and search.stopped_by == StopReason.INTERRUPT
        stopped_by = (
            StopReason.INTERRUPT if interrupted else _bound(problem, evidence, method, watch, started + seconds)
        )

    return Proof(
        problem=problem,
        method=Method(method),
        best=evidence.best,
        lower_bound=min(evidence.bound, evidence.cost),
        optima=_optima(evidence, every=method == "enumeration" and stopped_by == StopReason.FINISHED),
        given=given,
        plans_tried=evidence.plans_tried,
        stopped_by=stopped_by,
        seed=search.seed if search else None,
        seconds=time.monotonic() - started,
    )


def _why_no_relaxation(problem: TEPProblem) -> str | None:
    study = problem.study
    if study.economic or study.network.controls:
        return "with `economic`" if study.economic else "with `controls`"
    if others := [kind.plural for kind in on_offer(study.case) if kind.name != "ac"]:
        return f"with {' or '.join(others)}"
    return None if study.investments.circuits_only else "with stages, upgrades, projects or exclusive rows"


def _search(problem: TEPProblem, evidence: Evidence, seed: int | None, seconds: float) -> Search:
    result = minimize(problem, seed=seed, time_limit=seconds)
    if result.verdict:
        evidence.note(result.verdict)
    return result.search


def _bound(problem: TEPProblem, evidence: Evidence, method: str, watch: Deadline, deadline: float) -> StopReason:
    """Say what stopped the method."""
    try:
        with problem.clock.polling(watch.check):
            if method == "enumeration":
                enumerate_plans(problem, evidence)
            else:
                from tep_pymoo.studies.prove.relaxation.rounds import bound_by_relaxation

                bound_by_relaxation(problem, evidence, watch.check, deadline)
    except Stopped as stop:
        return stop.reason
    return StopReason.FINISHED


def _optima(evidence: Evidence, every: bool) -> tuple[Verdict, ...]:
    if evidence.best is None or evidence.bound < evidence.cost:
        return ()
    return tuple(evidence.ties if every and evidence.ties else [evidence.best])
