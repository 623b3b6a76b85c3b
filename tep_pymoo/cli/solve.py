"""Find the cheapest plan."""

import argparse
from typing import TYPE_CHECKING, Any

from tep_pymoo.cli.options import CASE_HELP, add_problem_options, build_problem, problem_options
from tep_pymoo.cli.output import INFEASIBLE, Output, progress, warn
from tep_pymoo.cli.workers import add_worker_options
from tep_pymoo.errors import InputError
from tep_pymoo.report.layout import number

if TYPE_CHECKING:
    from tep_pymoo.problem import TEPProblem
    from tep_pymoo.studies.result import Search, TEPResult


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
    search.add_argument("--restarts", type=int, default=1, metavar="N", help="search N times, and keep the best")
    add_worker_options(search, "restarts")
    add_problem_options(parser)


def run(arguments: argparse.Namespace) -> Output:
    from tep_pymoo.report.files import prepare_results
    from tep_pymoo.report.record import plan_record, search_record
    from tep_pymoo.report.text import plan_text

    problem = build_problem(arguments.case, problem_options(arguments))
    if arguments.out is not None:
        prepare_results(problem, arguments.out, also_read=arguments.checkpoint)
    result = _search(problem, arguments)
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


def _search(problem: "TEPProblem", arguments: argparse.Namespace) -> "TEPResult":
    from tep_pymoo.studies.minimize import minimize

    names = ("algorithm", "sampling", "seed", "time_limit", "target")
    settings: dict[str, Any] = {name: getattr(arguments, name) for name in names}
    if arguments.restarts == 1:
        if arguments.jobs != 1 or arguments.dask is not None:
            raise InputError("--jobs and --dask run restarts side by side: add --restarts N. One search uses --threads")
        with progress(lambda: search_status(problem)):
            return minimize(problem, checkpoint=arguments.checkpoint, **settings)
    if arguments.checkpoint is not None:
        raise InputError("--checkpoint holds one search, so it cannot be used with --restarts")
    from tep_pymoo.studies.restarts import minimize_with_restarts

    ended: list[Search] = []
    settings |= {"jobs": arguments.jobs, "dask": arguments.dask, "on_restart": ended.append}
    with progress(lambda: _restarts_status(ended, arguments.restarts)):
        return minimize_with_restarts(problem, arguments.restarts, **settings)


def _restarts_status(ended: list["Search"], restarts: int) -> str:
    costs = [search.cost for search in ended if search.cost is not None]
    found = f", best cost {number(min(costs))}" if costs else ""
    return f"Searching: {len(ended)} of {restarts} restarts done{found} (Ctrl-C keeps the best)"


def search_status(problem: "TEPProblem") -> str:
    tally = problem.tally
    if tally.best is None:
        return "Starting"
    found = f"best cost {number(tally.best.cost)}" if tally.best.feasible else "no feasible plan yet"
    return f"Searching: {found}, {tally.opf_solves:,} OPF solves, {tally.seconds:.0f} s (Ctrl-C keeps the best)"
