"""The arguments that the studies share, checked in one way."""

import functools
import inspect
import math
import numbers
import os
from collections.abc import Callable
from typing import Any, cast

from tep_pymoo.arrays import Integers
from tep_pymoo.errors import InputError
from tep_pymoo.io.saved_result import read_saved_result
from tep_pymoo.io.study_file import is_study_file, read_study_file
from tep_pymoo.options import DESCRIPTIONS, Function
from tep_pymoo.problem import TEPProblem

PROBLEM_OPTIONS = frozenset({"case", *DESCRIPTIONS})


def takes_study_file(command: str) -> Callable[[Function], Function]:
    """A study file in the place of the problem also supplies the settings that the call leaves out."""

    def decorate(function: Function) -> Function:
        parameters = inspect.signature(function).parameters

        @functools.wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            if len(arguments) > sum(each.kind is each.POSITIONAL_OR_KEYWORD for each in parameters.values()):
                return function(*arguments, **keywords)
            given = dict(zip(parameters, arguments, strict=False))
            holder = next((name for name in ("problem", "case") if is_study_file((given | keywords).get(name))), None)
            if holder is None:
                return function(*arguments, **keywords)
            given |= keywords
            file = given[holder] = read_study_file(given[holder])
            with file.under(given, command) as chosen:
                if chosen.get("restarts", 1) != 1 and "restarts" not in {*parameters, *given}:
                    raise InputError(f"{file.name}: it asks for restarts, so give it to minimize_with_restarts")
                return function(**{name: value for name, value in chosen.items() if name in {*parameters, *given}})

        return cast(Function, call)

    return decorate


def check_numbers(seed: Any, target: Any, time_limit: Any, grace: Any = 0) -> None:
    if seed is not None and not (isinstance(seed, numbers.Integral) and int(seed) >= 0):
        raise InputError(f"`seed` must be a whole number of at least 0, not {seed!r}")
    if target is not None and not (isinstance(target, numbers.Real) and math.isfinite(target)):
        raise InputError(f"`target` must be a finite number, not {target!r}")
    if time_limit is not None and not (isinstance(time_limit, numbers.Real) and float(time_limit) > 0):
        raise InputError(f"`time_limit` must be a number of seconds above 0, not {time_limit!r}")
    if not (isinstance(grace, numbers.Real) and float(grace) >= 0):
        raise InputError(f"`grace` must be a number of seconds, not {grace!r}")


def as_plan(problem: TEPProblem, given: Any) -> Integers:
    """From a `Plan`, its text, its `x` or the path of a result.json. None builds only what is committed."""
    investments = problem.study.investments
    if isinstance(given, str | os.PathLike):
        saved = read_saved_result(os.fspath(given))
        return investments.with_commitments(saved.plan_for(problem.case)) if saved else problem.parse(os.fspath(given))
    return investments.as_plans(problem.xl if given is None else getattr(given, "x", given), dimensions=1)


def as_problem(study: str, given: Any, options: dict[str, Any]) -> TEPProblem:
    """A problem that is already built, or one built from a case and its options."""
    if isinstance(given, TEPProblem):
        if options:
            raise InputError(f"{study}: give {', '.join(options)} to TEPProblem, since the problem is already built")
        return given
    if unknown := set(options) - (PROBLEM_OPTIONS - {"case"}):
        raise InputError(f"{study}: {min(unknown)!r} is no option of {study} or of the problem")
    return TEPProblem(given, **options)
