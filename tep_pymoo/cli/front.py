"""Show the trade-off between investment and shedding or compensation."""

import argparse
from functools import partial

from tep_pymoo.cli.finish import add_time_limit
from tep_pymoo.cli.options import add_case, add_output, add_problem_options, problem_options
from tep_pymoo.cli.output import INFEASIBLE, Output, progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    add_output(parser, "front.json, front.csv and the plot front.png")
    group = parser.add_argument_group("the search")
    group.add_argument("--against", choices=("shed", "compensation"), default="shed", help="default: shed")
    group.add_argument("--seed", type=int, default=1, help="one seed gives one result (default: 1)")
    add_time_limit(group, "for the search, the ISAs included")
    group.add_argument("--checkpoint", metavar="FILE", help="save the run here; the same command goes on from it")
    add_problem_options(parser)


def run(arguments: argparse.Namespace) -> Output:
    from tep_pymoo.studies.front import TradeOffProblem, find_front
    from tep_pymoo.studies.front.output import front_record, front_text, prepare_front, save_front

    problem = TradeOffProblem(arguments.case, against=arguments.against, **problem_options(arguments))
    if arguments.out is not None:
        prepare_front(problem, arguments.out)
    with progress(lambda: f"Searching: {len(problem.front)} points, {problem.tally.opf_solves:,} OPF solves"):
        front = find_front(
            problem,
            seed=arguments.seed,
            time_limit=arguments.time_limit,
            checkpoint=arguments.checkpoint,
            grace=arguments.grace,
        )

    status = 0 if front.plans else INFEASIBLE
    return Output(partial(front_record, front), partial(front_text, front), status, partial(save_front, front))
