"""Judge a plan, a saved result, or the network as it stands."""

import argparse
from typing import TYPE_CHECKING

from tep_pymoo.cli.options import CASE_HELP, PROBLEM_OPTIONS, add_problem_options, build_problem, problem_options
from tep_pymoo.cli.output import INFEASIBLE, Output, progress, warn
from tep_pymoo.errors import InputError

if TYPE_CHECKING:
    from tep_pymoo.arrays import Integers
    from tep_pymoo.problem import TEPProblem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", help=f"{CASE_HELP}; or a result.json, with its own case and options")
    parser.add_argument("--plan", help="circuits to add, such as 6-10:1,7-8:2 or row12:1; or a result.json")
    parser.add_argument("--out", metavar="DIR", help="write result.json, plan.csv, report.html and the new network")
    add_problem_options(parser)


def run(arguments: argparse.Namespace) -> Output:
    from tep_pymoo.report.files import prepare_results
    from tep_pymoo.report.text import plan_text

    problem, x = _problem_and_plan(arguments)
    if arguments.out is not None:
        prepare_results(problem, arguments.out, also_read=arguments.plan or arguments.case)
    with progress(lambda: "Checking the plan"):
        plan = problem.plan(x.clip(min=problem.case.candidates.min_new))
        plan.verified, plan.purposes  # noqa: B018
        if arguments.out is not None:
            warn(f"wrote {', '.join(map(str, plan.save(arguments.out)))}", "note")
    return Output(
        plan.to_dict, lambda: plan_text(plan, verified=True, explained=True), 0 if plan.feasible else INFEASIBLE
    )


def _problem_and_plan(arguments: argparse.Namespace) -> tuple["TEPProblem", "Integers"]:
    from tep_pymoo.io.saved_result import read_saved_result
    from tep_pymoo.network.plan_text import parse_plan

    options, text = problem_options(arguments), arguments.plan or ""
    whole, as_plan = read_saved_result(arguments.case), read_saved_result(text)
    if as_plan is None and text.lower().endswith(".json"):
        raise InputError(f"{text}: this is not a result of tep-pymoo")
    saved = whole or as_plan
    options |= {} if whole else {"case": arguments.case}
    if saved:
        options = saved.problem_options(options)
        if unknown := set(options) - {"case", *PROBLEM_OPTIONS}:
            raise InputError(f"{saved.path}: this result has the unknown option {min(unknown)!r}")
    problem = build_problem(options.pop("case"), options)
    chosen = as_plan or (None if text else whole)
    return problem, chosen.plan_for(problem.case) if chosen else parse_plan(text, problem.case)
