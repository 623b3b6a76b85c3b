"""Find how many more MW each bus can take, and what stops it."""

import argparse

from tep_pymoo.cli.answer import add_time_and_workers, ask, output_of
from tep_pymoo.cli.given_plan import add_case_and_plan
from tep_pymoo.cli.options import OnlyOnce, add_output, add_problem_options
from tep_pymoo.cli.output import Output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case_and_plan(parser, "what is built first")
    add_output(parser, "headroom.json, headroom.csv, headroom.xlsx and the map in headroom.html")
    group = parser.add_argument_group("the question")
    group.add_argument("--buses", metavar="LIST", action=OnlyOnce, help="such as 2,4 (default: every monitored bus)")
    group.add_argument("--direction", choices=("load", "generation"), default="load", help="default: load")
    group.add_argument("--skip-failing", action="store_true", help="leave out the states that fail with nothing added")
    add_time_and_workers(parser, "buses")
    add_problem_options(parser)


def run(arguments: argparse.Namespace) -> Output:
    from tep_pymoo.studies.headroom import Headroom, headroom

    settings = {name: getattr(arguments, name) for name in ("buses", "direction", "skip_failing")}
    found = ask(arguments, headroom, Headroom, **settings)
    return output_of(found, found.feasible and found.complete)
