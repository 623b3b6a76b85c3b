"""Judge a plan, a saved result, or the network as it stands."""

import argparse

from tep_pymoo.cli.finish import add_time_limit, finish, prepare_to_write, step
from tep_pymoo.cli.given_plan import add_case_and_plan, problem_and_plan
from tep_pymoo.cli.options import add_output, add_problem_options, add_worker_options
from tep_pymoo.cli.output import Output
from tep_pymoo.evaluation.stopping import WIND_DOWN, Deadline


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case_and_plan(parser, "what to add")
    add_output(parser, "result.json, plan.csv, report.html and the new network")
    group = parser.add_argument_group("time and workers")
    add_time_limit(group, "for testing the states")
    add_worker_options(group, "parts of a sweep")
    add_problem_options(parser)


def run(arguments: argparse.Namespace) -> Output:
    from tep_pymoo.studies.arguments import check_numbers
    from tep_pymoo.studies.sweeps import spreading_sweeps

    check_numbers(None, None, arguments.time_limit, arguments.grace)
    problem, x = problem_and_plan(arguments)
    if arguments.out is not None:
        saved = arguments.case if isinstance(arguments.case, str) else None
        prepare_to_write(problem, arguments.out, also_read=arguments.plan or saved)
    problem.evaluator.warm_up()
    deadline = Deadline(arguments.time_limit, wind_down=WIND_DOWN)
    with deadline.catching_signals():
        with spreading_sweeps(problem, arguments.jobs, arguments.dask), step("Testing the states", problem, deadline):
            plan = problem.plan(problem.xl if x is None else x)
        if not deadline.interrupted:
            deadline.allow(max(deadline.seconds_left, 0) + arguments.grace)
        return finish(problem, plan, None, deadline)
