"""Compare two saved results: what they build, their costs, options and inputs."""

import argparse

from tep_pymoo.cli.answer import output_of
from tep_pymoo.cli.options import add_output
from tep_pymoo.cli.output import Output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("first", metavar="FIRST", help="a result.json of solve or check, or its folder")
    parser.add_argument("second", metavar="SECOND", help="another")
    add_output(parser, "diff.json, diff.csv, diff.xlsx and diff.html")


def run(arguments: argparse.Namespace) -> Output:
    from tep_pymoo.studies.diff import diff

    return output_of(diff(arguments.first, arguments.second))
