"""A study file on the command line, as CASE or with --study."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from tep_pymoo.cli.options import problem_options
from tep_pymoo.errors import InputError

NAMES_ON_COMPARE = ("algorithm", "sampling", "suite")


@contextmanager
def study_file_applied(
    arguments: argparse.Namespace, command: argparse.ArgumentParser, parse_again: Callable[[], argparse.Namespace]
) -> Iterator[None]:
    """Put the file in the place of the case, and its settings in the place of the defaults."""
    if "study" not in arguments:
        yield
        return
    from tep_pymoo.io.saved_result import read_saved_result
    from tep_pymoo.io.study_file import SETTINGS, is_study_file, read_study_file

    is_compare = "cases" in arguments
    path, cases = arguments.study, arguments.cases if is_compare else [arguments.case] * (arguments.case is not None)
    if path is None and len(cases) == 1 and is_study_file(cases[0]):
        path, cases = cases[0], []
    if path is None:
        if not (cases or is_compare):
            command.error("the following arguments are required: CASE")
        yield
        return
    for case in cases:
        if is_study_file(case):
            raise InputError(f"{case} and {path} are both study files. Give one of them")
        if read_saved_result(case):
            raise InputError(f"{case} brings its own options. To judge its plan under {path}, give it as --plan")

    file = read_study_file(path)
    names = SETTINGS.get(arguments.command, {})
    command.set_defaults(**dict.fromkeys(names))  # so that parsing again shows which were typed
    given = {name: value for name, value in vars(parse_again()).items() if name in names and value is not None}
    posed = [replace(file, other_case=case) for case in dict.fromkeys(cases)] or [file]
    if not is_compare:
        arguments.case = posed[0]
    elif arguments.suite is None and (cases or file.has_case):
        arguments.cases = posed
    else:  # compare chooses the cases
        with file.under(problem_options(arguments)) as options:
            vars(arguments).update(options)
    with file.under(given, arguments.command) as settings:
        for name, value in settings.items():
            is_list = is_compare and name in NAMES_ON_COMPARE and isinstance(value, str)
            setattr(arguments, name, [one.strip() for one in value.split(",")] if is_list else value)
        yield
