"""Write a workbook to fill in with candidates, banks, scenarios, outages and costs."""

import argparse
import os
from pathlib import Path

from tep_pymoo.cli.options import add_case, add_output, add_problem_options, build_problem, problem_options
from tep_pymoo.cli.output import Output
from tep_pymoo.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser).add_argument("--out", metavar="FILE.xlsx", required=True, help="the workbook, which must be new")
    add_output(parser)
    add_problem_options(parser)


def run(arguments: argparse.Namespace) -> Output:
    from tep_pymoo.io.atomic import write_atomically
    from tep_pymoo.io.tables.forms import FORMS
    from tep_pymoo.io.template import template

    path, roles = Path(arguments.out).expanduser(), [form.role for form in FORMS]
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path}: `out` must name a file that ends in .xlsx")
    if os.path.lexists(path):
        raise InputError(f"{path}: this exists, and may be filled in already. Name another file, or move it")
    write_atomically(path, template(build_problem(arguments.case, problem_options(arguments)).case))
    text = (
        f"Wrote {path}. Each header has a note, and the last sheet lists the case's buses, circuits and generators.\n"
        f"Fill in the sheets that you need, and give the workbook for each: {', '.join(f'--{role}' for role in roles)}."
    )
    return Output(lambda: {"file": str(path), "tables": roles}, lambda: text)
