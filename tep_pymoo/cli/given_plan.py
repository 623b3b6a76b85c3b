"""A plan that the user gives: as text, or as a saved result, which brings its options along."""

import argparse
import inspect
import os
from typing import TYPE_CHECKING, Any

from tep_pymoo.cli.options import CASE_HELP, PROBLEM_OPTIONS, OnlyOnce, build_problem, problem_options
from tep_pymoo.cli.output import warn
from tep_pymoo.errors import InputError

if TYPE_CHECKING:
    from tep_pymoo.arrays import Integers
    from tep_pymoo.io.saved_result import SavedResult
    from tep_pymoo.problem import TEPProblem


def add_case_and_plan(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument("case", metavar="CASE", help=f"{CASE_HELP}; or a result.json, with its own case and options")
    forms = "such as 6-10:1,7-8:2 or row12:1; or a result.json, with its options"
    parser.add_argument("--plan", action=OnlyOnce, help=f"{purpose}, {forms}")


def problem_and_plan(arguments: argparse.Namespace) -> tuple["TEPProblem", "Integers | None"]:
    """The plan includes the committed circuits."""
    from tep_pymoo.io.saved_result import read_saved_result
    from tep_pymoo.network.plan_text import parse_plan

    given, text = problem_options(arguments), arguments.plan or ""
    whole, as_plan = read_saved_result(arguments.case), read_saved_result(text)
    if as_plan is None and os.path.splitext(text)[1][1:].isalpha():  # noqa: PTH122
        raise InputError(f"{text}: --plan takes a result.json of tep-pymoo, or text such as 6-10:1,7-8:2")
    given |= {} if whole else {"case": arguments.case}
    saved = whole or as_plan
    options = _with_saved_options(given, saved) if saved else given
    problem = build_problem(options.pop("case"), options)
    if saved is None and arguments.plan is None:
        return problem, None
    chosen = as_plan or (None if text else whole)
    x = chosen.plan_for(problem.case) if chosen else parse_plan(text, problem.case)
    return problem, x.clip(min=problem.case.candidates.min_new)


def _with_saved_options(given: dict[str, Any], saved: "SavedResult") -> dict[str, Any]:
    options = saved.problem_options(given)
    if unknown := set(options) - {"case", *PROBLEM_OPTIONS}:
        raise InputError(f"{saved.path}: this result has the unknown option {min(unknown)!r}")
    if flags := _as_flags({name: value for name, value in options.items() if name not in {"case", *given}}):
        warn(f"these options come from {saved.path}: {flags}", "note")
    return options


def _as_flags(options: dict[str, Any]) -> str:
    """Those that differ from the defaults."""
    from tep_pymoo.problem import TEPProblem

    defaults = inspect.signature(TEPProblem).parameters
    return " ".join(
        f"--{name.replace('_', '-')}" + ("" if value is True else f" {value}")
        for name, value in options.items()
        if value != defaults[name].default
    )
