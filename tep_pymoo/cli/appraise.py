"""Find what each row or project is worth, taken out of a plan and put in."""

import argparse

from tep_pymoo.cli.answer import add_time_and_workers, ask, output_of
from tep_pymoo.cli.given_plan import add_case_and_plan
from tep_pymoo.cli.options import OnlyOnce, add_output, add_problem_options
from tep_pymoo.cli.output import Output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case_and_plan(parser, "the plan to appraise")
    add_output(parser, "appraisal.json, appraisal.csv, appraisal.xlsx and appraisal.html")
    group = parser.add_argument_group("the question")
    text = 'numbers, corridors, names or projects, or "plan" for those that it builds (default: all)'
    group.add_argument("--rows", metavar="LIST", action=OnlyOnce, help=text)
    add_time_and_workers(parser, "rows")
    add_problem_options(parser)


def run(arguments: argparse.Namespace) -> Output:
    from tep_pymoo.studies.appraisal import Appraisal, appraise

    found = ask(arguments, appraise, Appraisal, rows=arguments.rows)
    return output_of(found, found.complete)
