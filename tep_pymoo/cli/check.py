"""Judge a plan, a saved result, or the network as it stands."""

import argparse

from tep_pymoo.cli.given_plan import add_case_and_plan, problem_and_plan
from tep_pymoo.cli.options import add_problem_options
from tep_pymoo.cli.output import INFEASIBLE, Output, progress, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case_and_plan(parser, "circuits to add")
    parser.add_argument("--out", metavar="DIR", help="write result.json, plan.csv, report.html and the new network")
    add_problem_options(parser)


def run(arguments: argparse.Namespace) -> Output:
    from tep_pymoo.report.files import prepare_results
    from tep_pymoo.report.text import plan_text

    problem, x = problem_and_plan(arguments)
    if arguments.out is not None:
        prepare_results(problem, arguments.out, also_read=arguments.plan or arguments.case)
    with progress(lambda: "Checking the plan"):
        plan = problem.plan(problem.xl if x is None else x)
        plan.verified, plan.purposes  # noqa: B018
        if arguments.out is not None:
            warn(f"wrote {', '.join(map(str, plan.save(arguments.out)))}", "note")
    return Output(
        plan.to_dict, lambda: plan_text(plan, verified=True, explained=True), 0 if plan.feasible else INFEASIBLE
    )
