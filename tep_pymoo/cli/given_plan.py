"""A plan that the user gives: as text, or as a saved result, which brings its options along."""

import argparse
import os
from typing import TYPE_CHECKING, Any

from tep_pymoo.cli.options import (
    CASE_HELP,
    PROBLEM_OPTIONS,
    OnlyOnce,
    add_case,
    build_problem,
    flag_of,
    problem_options,
)
from tep_pymoo.cli.output import warn
from tep_pymoo.errors import InputError
from tep_pymoo.options import DEFAULTS

if TYPE_CHECKING:
    from tep_pymoo.arrays import Integers
    from tep_pymoo.io.saved_result import SavedResult
    from tep_pymoo.problem import TEPProblem


def add_case_and_plan(parser: argparse.ArgumentParser, purpose: str) -> None:
    group = add_case(parser, f"{CASE_HELP}. Or a result.json or its folder, with its own case and options")
    forms = "such as 6-10:1,7-8:2, row12:1, bank3:2 or 2-6:1@2030; or a result.json, with its options"
    group.add_argument("--plan", action=OnlyOnce, help=f"{purpose}, {forms}")


def problem_and_plan(arguments: argparse.Namespace) -> tuple["TEPProblem", "Integers | None"]:
    """The plan includes the committed circuits."""
    from tep_pymoo.io.saved_result import read_saved_result, result_in
    from tep_pymoo.io.study_file import is_study_file

    arguments.case, arguments.plan = result_in(arguments.case), result_in(arguments.plan)
    given, text = problem_options(arguments), arguments.plan or ""
    has_file = is_study_file(arguments.case)  # which states the whole problem, so that no saved option joins it
    whole, as_plan = None if has_file else read_saved_result(arguments.case), read_saved_result(text)
    if as_plan is None and os.path.splitext(text)[1][1:].isalpha():  # noqa: PTH122
        raise InputError(f"{text}: --plan takes a result.json of tep-pymoo, or text such as 6-10:1,7-8:2")
    given |= {} if whole else {"case": arguments.case}
    saved = whole or as_plan
    options = _with_saved_options(given, saved) if saved and not has_file else given
    problem = build_problem(options.pop("case"), options)
    if saved is None and arguments.plan is None:
        return problem, None
    chosen = as_plan or (None if text else whole)
    if chosen:
        return problem, problem.study.investments.with_commitments(chosen.plan_for(problem.case))
    return problem, problem.parse(text)


def _with_saved_options(given: dict[str, Any], saved: "SavedResult") -> dict[str, Any]:
    options = saved.problem_options(given)
    if unknown := set(options) - {"case", *PROBLEM_OPTIONS}:
        raise InputError(f"{saved.path}: this result has the unknown option {min(unknown)!r}")
    if flags := _as_flags({name: value for name, value in options.items() if name not in {"case", *given}}):
        warn(f"these options come from {saved.path}: {flags}", "note")
    return options


def _as_flags(options: dict[str, Any]) -> str:
    """Those that differ from the defaults."""
    return " ".join(
        flag_of(name) + ("" if item is True else f" {item}")
        for name, value in options.items()
        if value != DEFAULTS[name]
        for item in (value if isinstance(value, list) else [value])
    )
