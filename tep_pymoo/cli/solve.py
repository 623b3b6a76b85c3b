"""Find the cheapest plan."""

import argparse
from typing import TYPE_CHECKING, Any

from tep_pymoo.cli.options import CASE_HELP, add_problem_options, build_problem, problem_options
from tep_pymoo.cli.output import INFEASIBLE, Output, progress, warn
from tep_pymoo.report.layout import number

if TYPE_CHECKING:
    from tep_pymoo.problem import TEPProblem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", help=CASE_HELP)
    parser.add_argument("--out", metavar="DIR", help="write result.json, plan.csv, report.html and the new network")
    search = parser.add_argument_group("the search")
    search.add_argument("--algorithm", metavar="NAME", help="see list (default: ruin-repair)")
    search.add_argument("--sampling", metavar="NAME", help="the ISA (default: the algorithm's own)")
    search.add_argument("--seed", type=int, default=1, help="one seed gives one result (default: 1)")
    search.add_argument("--time-limit", type=float, metavar="SECONDS", help="for the search, the ISA included")
    search.add_argument("--target", type=float, metavar="COST", help="stop at a plan that costs no more")
    search.add_argument("--checkpoint", metavar="FILE", help="save the run here; the same command goes on from it")
    add_problem_options(parser)


def run(arguments: argparse.Namespace) -> Output:
    from tep_pymoo.report.files import prepare_results
    from tep_pymoo.report.record import plan_record, search_record
    from tep_pymoo.report.text import plan_text
    from tep_pymoo.studies.minimize import minimize

    problem = build_problem(arguments.case, problem_options(arguments))
    if arguments.out is not None:
        prepare_results(problem, arguments.out, also_read=arguments.checkpoint)
    names = ("algorithm", "sampling", "seed", "time_limit", "target", "checkpoint")
    settings: dict[str, Any] = {name: getattr(arguments, name) for name in names}
    with progress(lambda: search_status(problem)):
        result = minimize(problem, **settings)
    if result.search.stopped_by == "interrupt":
        warn("interrupted; the best plan so far is being checked", "note")
    with progress(lambda: "Checking the plan with Ipopt"):
        plan = result.plan
        plan.verified  # noqa: B018
    if arguments.out is not None:
        with progress(lambda: "Writing the results"):
            warn(f"wrote {', '.join(map(str, result.save(arguments.out)))}", "note")
    return Output(
        lambda: plan_record(plan, explained=False) | search_record(result.search, plan.case),
        lambda: plan_text(plan, verified=True, search=result.search),
        0 if plan.feasible else INFEASIBLE,
    )


def search_status(problem: "TEPProblem") -> str:
    tally = problem.tally
    if tally.best is None:
        return "Starting"
    found = f"best cost {number(tally.best.cost)}" if tally.best.feasible else "no feasible plan yet"
    return f"Searching: {found}, {tally.opf_solves:,} OPF solves, {tally.seconds:.0f} s (Ctrl-C keeps the best)"
