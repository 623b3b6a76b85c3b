"""One search, from names, classes or instances."""

import copy
import math
import os
import secrets
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.termination import TerminateIfAny, Termination
from pymoo.util.misc import termination_from_tuple

from tep_pymoo import registry, tuning
from tep_pymoo.arrays import Integers
from tep_pymoo.errors import InputError, PluginError, TEPError, TEPWarning
from tep_pymoo.evaluation.run import SearchRun
from tep_pymoo.evaluation.search_record import Search
from tep_pymoo.evaluation.stopping import DEFAULT_GRACE, WIND_DOWN, Deadline, Stopped, StopReason
from tep_pymoo.evaluation.sweep import Sweep
from tep_pymoo.evaluation.unfixable import unfixable_outages
from tep_pymoo.evaluation.verdict import SAME_COST, Verdict
from tep_pymoo.network.states import State
from tep_pymoo.problem import TEPProblem
from tep_pymoo.report.outages import name_outages
from tep_pymoo.studies.arguments import PROBLEM_OPTIONS, as_problem, check_numbers, takes_study_file
from tep_pymoo.studies.identity import identity
from tep_pymoo.studies.result import TEPResult
from tep_pymoo.studies.supervised import SupervisedSampling
from tep_pymoo.studies.sweeps import spreading_sweeps

DEFAULT_ALGORITHM = "cover"
FORMER_DEFAULTS = ("ruin-repair", "guided")


@takes_study_file("solve")
def minimize(
    problem: Any = TEPProblem,
    algorithm: Any = None,
    termination: Any = None,
    *,
    sampling: Any = None,
    case: Any = None,
    seed: int | None = None,
    target: float | None = None,
    time_limit: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    grace: float = DEFAULT_GRACE,
    jobs: int = 1,
    dask: str | None = None,
    **options: Any,
) -> TEPResult:
    """Search for the cheapest feasible plan, and return the best plan met, or else the least infeasible.

    Ctrl-C and SIGTERM end the search in the same way as the time limit.

    Args:
        problem: a `TEPProblem`, the class itself, a case, or a study file, which also supplies the settings below.
        algorithm, sampling: a registered name, a class or an instance. The default algorithm is cover, and the
            default ISA is the algorithm's own.
        termination: one of pymoo's. The default is the algorithm's own.
        case: for the problem, where that is given as a class.
        seed: drawn at random if not given, and kept in `result.search.seed`.
        target: stop at a feasible plan that costs no more.
        time_limit: in seconds, the ISA's time included.
        checkpoint: a file to save the run in, and to go on from.
        grace: the seconds after the time limit in which the best plan may still be tested in every state.
        jobs, dask: processes on this machine, or a Dask scheduler's address, for the sweeps of a large study.
        options: pymoo's (`verbose`, `callback`, `save_history`, ...), and the problem's if it is yet to be built.
    """
    check_numbers(seed, target, time_limit, grace)
    chosen = registry.choose(registry.ALGORITHMS, _default_algorithm(checkpoint) if algorithm is None else algorithm)
    search = copy.deepcopy(chosen.instance) if options.pop("copy_algorithm", True) else chosen.instance
    termination = _as_termination(termination)
    termination = copy.deepcopy(termination) if options.pop("copy_termination", True) else termination
    isa, isa_name = _install_sampling(search, sampling, chosen.label)
    problem = _build_problem(problem, case, options)
    if unknown := [name for name in options if not hasattr(search, name) and name != "progress"]:
        raise InputError(f"minimize: {unknown[0]!r} is no option of the problem, of pymoo or of the {chosen.label}")
    options |= {"return_least_infeasible": True, "verbose": options.get("verbose", search.verbose)}
    options |= {} if termination is None else {"termination": termination}

    problem.start_run()
    seed = search.seed if seed is None else seed
    settings = {"sampling": isa_name, "algorithm": chosen.name, "seed": seed}
    with spreading_sweeps(problem, jobs, dask):
        with _supervised(problem, time_limit, checkpoint, settings) as (run_seed, deadline, resumed):
            began, run = time.perf_counter(), problem.run
            problem.last_search = run_seed, run.store if problem.study.futures else None
            problem.prepare_regrets((time_limit or math.inf) * tuning.SHARE_ALONE)
            stopped_by = _run(search, problem, chosen, target, options | {"seed": run_seed})
        run.store.journal = None
        unfixable = [problem.states[number] for number in run.critical.ignored]
        if sampling is not None and isa and isa.start is None and stopped_by is StopReason.TERMINATION:
            raise PluginError(f"{chosen.label} never used its sampling, so it cannot start from an ISA")
        tally, seconds = problem.tally, time.perf_counter() - began
        x, verdict = _best_plan(problem, trusted=not resumed and not unfixable)
        # A checkpoint's outcomes prove nothing, as anyone may have written the file.
        sweep = Sweep(problem.states, x) if resumed else run.sweep_of(x)
        last_call = Deadline(WIND_DOWN if deadline.interrupted else deadline.seconds_left + grace)
        with last_call.catching_signals(), problem.clock.polling(last_call.check), suppress(Stopped):
            if verdict is None:
                problem.evaluator.sweep(sweep, problem.states.numbers())
                verdict = sweep.verdict(problem.study, complete=True)
    result = _collect(search, problem, x, verdict, seconds)
    result._sweep = sweep
    result.search = Search(
        sampling=isa_name,
        algorithm=chosen.name,
        seed=run_seed,
        evaluations=tally.evaluations,
        opf_solves=tally.opf_solves,
        opf_solves_to_best=tally.opf_solves_to_best,
        fallbacks=tally.fallbacks,
        generations=max((search.n_gen or 1) - 1, 0),
        seconds=result.exec_time,
        stopped_by=StopReason.INTERRUPT if last_call.interrupted else stopped_by,
        start=isa.start if isa else None,
        improvements=tuple(tally.improvements),
        alternatives=tuple(other for other in tally.leaders if not unfixable and not np.array_equal(other.x, x)),
        beyond_mending=tuple(unfixable),
    )
    return result


def _default_algorithm(checkpoint: str | os.PathLike[str] | None) -> str:
    """A run that was begun under a former default goes on under it, with the same command."""
    if checkpoint is None:
        return DEFAULT_ALGORITHM
    from tep_pymoo.io.checkpoint import stored_algorithm

    stored = stored_algorithm(checkpoint)
    return stored if stored in FORMER_DEFAULTS else DEFAULT_ALGORITHM


def _as_termination(given: Any) -> Termination | None:
    try:
        return termination_from_tuple(given)
    except Exception as error:  # pymoo raises a bare Exception for an unknown name
        wanted = 'one of pymoo\'s, such as ("n_gen", 100). An ISA is given as sampling='
        raise InputError(f"minimize: {given!r} is no termination. That is {wanted}") from error


def _build_problem(problem: Any, case: Any, options: dict[str, Any]) -> TEPProblem:
    """Takes the problem's options out of `options`."""
    own = {name: options.pop(name) for name in PROBLEM_OPTIONS & set(options)}
    own |= {} if case is None else {"case": case}
    if isinstance(problem, type) and issubclass(problem, TEPProblem):
        return problem(**own)
    if case is not None and not isinstance(problem, TEPProblem):
        raise InputError("minimize: the case is given twice, as the problem and as case=")
    return as_problem("minimize", problem, own)


def _install_sampling(search: Algorithm, wanted: Any, label: str) -> tuple[SupervisedSampling | None, str]:
    """pymoo's algorithms read `initialization.sampling`, and others read `sampling`."""
    places: list[Any] = [search, getattr(search, "initialization", None)]
    holders = [holder for holder in places if hasattr(holder, "sampling")]
    if not holders:
        if wanted is not None:
            raise PluginError(f"{label} has no `sampling` or `initialization`, so it cannot start from an ISA")
        return None, "none"
    wanted = holders[0].sampling if wanted is None else wanted
    supervised, name = None, "given plans"
    if wanted is None:
        return None, "none"
    if not isinstance(wanted, np.ndarray):
        isa = registry.choose(registry.SAMPLINGS, wanted.sampling if isinstance(wanted, SupervisedSampling) else wanted)
        wanted = supervised = SupervisedSampling(isa.instance, isa.label)
        name = isa.name
    for holder in holders:
        holder.sampling = wanted
    return supervised, name


def _warn_of_unfixable_outages(problem: TEPProblem) -> list[State]:
    if unfixable := unfixable_outages(problem.study):
        listing, option = name_outages(unfixable, problem.case)
        message = f"No candidate can fix {listing}. The search goes on without; to accept that, add {option}"
        warnings.warn(message, TEPWarning, stacklevel=5)
    return unfixable


@contextmanager
def _supervised(
    problem: TEPProblem, time_limit: float | None, path: Any, settings: dict[str, Any]
) -> Iterator[tuple[int, Deadline, bool]]:
    """Attach the clock, the signals and the checkpoint to the problem. Yield the seed, the clock, and if it resumes."""
    evaluator, earlier, checkpoint = problem.evaluator, problem.run, None
    seed = secrets.randbelow(2**31) if settings["seed"] is None else int(settings["seed"])
    with ExitStack() as stack:
        if path is not None:
            from tep_pymoo.io.checkpoint import Checkpoint

            checkpoint = stack.enter_context(closing(Checkpoint(path, identity(problem) | settings, seed)))
            seed = checkpoint.seed
        resumed = bool(checkpoint and checkpoint.resumed)
        deadline = Deadline(time_limit, held=resumed)
        stack.enter_context(deadline.catching_signals())

        def check() -> None:
            if checkpoint and checkpoint.has_caught_up:
                deadline.start()
            deadline.check()

        stack.enter_context(problem.clock.polling(check))
        if len(problem.case.buses) > tuning.MOST_BUSES_TO_FALL_BACK:
            evaluator = evaluator.without_fallback()
        unfixable = _warn_of_unfixable_outages(problem)
        problem.run = SearchRun(evaluator, problem.tally, problem.cache_size, unfixable, checkpoint)
        if checkpoint is None:
            problem.run.after(earlier)
        try:
            yield seed, deadline, resumed
        finally:
            problem.run = earlier.next(problem.tally)


class _TargetReached(Termination):
    def __init__(self, cost: float) -> None:
        super().__init__()
        self.cost = cost

    def _update(self, algorithm: Any) -> float:
        best = algorithm.problem.tally.best
        return float(best is not None and best.feasible and best.cost <= self.cost + SAME_COST * abs(self.cost))


def _run(
    search: Algorithm, problem: TEPProblem, chosen: registry.Choice, target: float | None, options: dict[str, Any]
) -> StopReason:
    reached = _TargetReached(-np.inf if target is None else target)
    try:
        search.setup(problem, **options)
        if target is not None:
            search.termination = TerminateIfAny(search.termination, reached)
        while search.has_next():
            search.next()
    except Stopped as stop:
        return stop.reason
    except Exception as error:
        if isinstance(error, TEPError) or not chosen.is_plugin:
            raise
        raise PluginError(f"{chosen.label} failed: {type(error).__name__}: {error}") from error
    return StopReason.TARGET if reached.has_terminated() else StopReason.TERMINATION


def _best_plan(problem: TEPProblem, trusted: bool) -> tuple[Integers, Verdict | None]:
    """The best plan that the problem met, which an ISA or a stopped algorithm may not have passed on.

    Its verdict is over all the states, or None where the search has not shown that.
    """
    tally = problem.tally
    best = tally.best if tally.best and tally.best.feasible else tally.unswept or tally.best
    return best.x if best else problem.study.investments.lower, best if best and best.complete and trusted else None


def _collect(search: Algorithm, problem: TEPProblem, x: Integers, verdict: Verdict | None, seconds: float) -> TEPResult:
    result = TEPResult()
    result.exec_time, result.end_time, result.verdict = seconds, time.time(), verdict
    result.start_time = result.end_time - result.exec_time
    result.problem, result.algorithm, result.history = problem, search, search.history
    result.pop, result.archive, result.data = search.pop, search.archive, search.data
    objectives, violation = (
        (problem.objectives_of(verdict), verdict.violation_mw) if verdict else ([np.inf] * problem.n_obj, np.inf)
    )
    result.opt = Population.new(X=[x], F=[np.array(objectives)], G=[np.array([violation])])
    result.X, result.F, result.G, result.H, result.CV = (part[0] for part in result.opt.get("X", "F", "G", "H", "CV"))
    if problem.n_obj > 1 and search.opt is not None:
        result.opt = search.opt
        result.X, result.F, result.G, result.H, result.CV = result.opt.get("X", "F", "G", "H", "CV")
    result.success = bool(verdict and verdict.feasible)
    result.message = "a feasible plan" if result.success else "no feasible plan was found; this is the least infeasible"
    if verdict is None:
        result.message = "undecided: the search was stopped before any plan was shown to be feasible"
    return result
