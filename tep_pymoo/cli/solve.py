"""Find the cheapest plan."""

import argparse
import time
from typing import TYPE_CHECKING, Any

from tep_pymoo import tuning
from tep_pymoo.cli.finish import add_time_limit, finish, prepare_to_write, step
from tep_pymoo.cli.options import (
    add_case,
    add_output,
    add_problem_options,
    add_worker_options,
    build_problem,
    problem_options,
)
from tep_pymoo.cli.output import Output, progress, warn
from tep_pymoo.errors import InputError
from tep_pymoo.evaluation.stopping import WIND_DOWN, Deadline, StopReason
from tep_pymoo.report.layout import number

if TYPE_CHECKING:
    from tep_pymoo.evaluation.search_record import Search
    from tep_pymoo.problem import TEPProblem
    from tep_pymoo.studies.result import TEPResult


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    add_output(parser, "result.json, plan.csv, report.html and the new network")
    search = parser.add_argument_group("the search")
    search.add_argument("--algorithm", metavar="NAME", help="see list (default: cover)")
    search.add_argument("--sampling", metavar="NAME", help="the ISA (default: the algorithm's own)")
    search.add_argument("--seed", type=int, default=1, help="one seed gives one result (default: 1)")
    add_time_limit(search, "then give the best plan so far; the ISA's time counts")
    search.add_argument("--target", type=float, metavar="COST", help="stop at a plan that costs no more")
    search.add_argument("--checkpoint", metavar="FILE", help="save the run here; the same command goes on from it")
    search.add_argument("--restarts", type=int, default=1, metavar="N", help="search N times, and keep the best")
    add_worker_options(search, "restarts or parts of a sweep")
    add_problem_options(parser)


def run(arguments: argparse.Namespace) -> Output:
    from tep_pymoo.studies.arguments import check_numbers

    check_numbers(arguments.seed, arguments.target, arguments.time_limit, arguments.grace)
    problem = build_problem(arguments.case, problem_options(arguments))
    if arguments.out is not None:
        prepare_to_write(problem, arguments.out, also_read=arguments.checkpoint)
    problem.start_run()  # a first run compiles here, where Ctrl-C simply ends the command
    deadline, began = Deadline(None, wind_down=WIND_DOWN), time.monotonic()
    with deadline.catching_signals():
        with problem.clock.polling(deadline.check):
            result = _search(problem, arguments)
        if result.search.stopped_by is StopReason.INTERRUPT:
            warn("interrupted; the best plan so far is being checked", "note")
            deadline.interrupt()
        elif arguments.time_limit is not None:
            # A resumed search may have spent longer than its limit in reading its checkpoint.
            deadline.allow(
                max(arguments.time_limit, result.search.seconds) + arguments.grace - (time.monotonic() - began)
            )
        with step("Testing the plan in every state", problem, deadline):
            plan = result.plan
        return finish(problem, plan, result.search, deadline)


def _search(problem: "TEPProblem", arguments: argparse.Namespace) -> "TEPResult":
    from tep_pymoo.studies.minimize import minimize

    names = ("algorithm", "sampling", "seed", "time_limit", "target", "checkpoint", "jobs", "dask")
    settings: dict[str, Any] = {name: getattr(arguments, name) for name in names}
    settings["grace"] = arguments.grace * tuning.SHARE_OF_GRACE_FOR_A_SWEEP
    if arguments.time_limit and problem.study.futures[1:] and not problem.study.minimises_regret:
        settings["time_limit"] *= tuning.SHARE_BEFORE_REGRETS
    if arguments.restarts == 1:
        if (arguments.jobs != 1 or arguments.dask is not None) and not problem.study.is_screened:
            raise InputError(
                "--jobs and --dask share out restarts, or a large study's sweeps: add --restarts N. "
                "This search uses --threads"
            )
        with progress(lambda: search_status(problem)):
            return minimize(problem, **settings)
    from tep_pymoo.studies.restarts import minimize_with_restarts

    ended: list[Search] = []
    with progress(lambda: _restarts_status(ended, arguments.restarts)):
        return minimize_with_restarts(problem, arguments.restarts, on_restart=ended.append, **settings)


def _restarts_status(ended: list["Search"], restarts: int) -> str:
    costs = [search.cost for search in ended if search.cost is not None]
    found = f", best cost {number(min(costs))}" if costs else ""
    return f"Searching: {len(ended)} of {restarts} restarts done{found} (Ctrl-C keeps the best)"


def search_status(problem: "TEPProblem") -> str:
    tally = problem.tally
    if tally.best is None and tally.unswept is None:
        return "Planning for each future alone" if problem.study.minimises_regret else "Starting"
    aim = "worst regret" if problem.study.minimises_regret else "best cost"
    found = f"{aim} {number(tally.best.cost)}" if tally.best and tally.best.feasible else "no feasible plan yet"
    if counts := problem.clock.progress:
        found += f"; sweep {tally.sweeps}: {counts[0]:,} states done, {counts[1] - counts[0]:,} left"
    return f"Searching: {found}, {tally.opf_solves:,} OPF solves, {tally.seconds:.0f} s (Ctrl-C keeps the best)"
