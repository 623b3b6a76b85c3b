"""The command `tep-pymoo`. Each subcommand imports what it needs only when it runs."""

import argparse
import contextlib
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from tep_pymoo.cli import (
    appraise,
    check,
    compare,
    compile,
    diff,
    front,
    headroom,
    info,
    listing,
    prove,
    solve,
    template,
)
from tep_pymoo.cli.compiling import showing_compilation
from tep_pymoo.cli.options import lead_with_common_options
from tep_pymoo.cli.output import Output, warn
from tep_pymoo.cli.study_file import study_file_applied
from tep_pymoo.errors import InputError, TEPError, TEPWarning
from tep_pymoo.evaluation.stopping import Stopped
from tep_pymoo.report.layout import to_json

COMMANDS = {
    "solve": solve,
    "check": check,
    "info": info,
    "template": template,
    "list": listing,
    "compare": compare,
    "prove": prove,
    "front": front,
    "headroom": headroom,
    "appraise": appraise,
    "diff": diff,
    "compile": compile,
}
BAD_INPUT, INTERRUPTED = 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    parser, commands = _parsers()
    options = parser.parse_args(arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a bus's name may not fit the terminal's encoding
    try:
        with (
            _quiet_plugins(),
            showing_compilation(use_spare_cores=options.command != "compile"),
            study_file_applied(options, commands[options.command], lambda: parser.parse_args(arguments)),
        ):
            output: Output = COMMANDS[options.command].run(options)
            text = to_json(output.record()) if options.json else output.text() + "\n"
        unprinted = _print(text)
        if output.save and options.out is not None:
            with _quiet_plugins():
                warn(f"wrote {', '.join(map(str, output.save(options.out)))}", "note")
        if unprinted:
            raise InputError(f"the result cannot be written to standard output: {unprinted.strerror or unprinted}")
    except TEPError as error:
        warn(str(error), "error")
        return BAD_INPUT
    except (KeyboardInterrupt, Stopped):
        warn("interrupted", "error")
        return INTERRUPTED
    return output.status


@contextlib.contextmanager
def _quiet_plugins() -> Iterator[None]:
    """Whatever a plugin prints must not end up among the results."""
    with contextlib.redirect_stdout(sys.stderr), warnings.catch_warnings():
        warnings.simplefilter("default", TEPWarning)
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        yield


def _print(text: str) -> OSError | None:
    try:
        print(text, end="", flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return None if isinstance(error, BrokenPipeError) else error  # `| head` is no fault
    return None


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"tep-pymoo {version('tep-pymoo')}")
        parser.exit()


def _parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    parser = argparse.ArgumentParser(
        prog="tep-pymoo",
        description="AC transmission expansion planning: which circuits to add to a grid, at least cost.",
        epilog="Start with: tep-pymoo solve garver-a1. Exit status: 0 success, 1 infeasible or undecided, 2 bad input.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        # An abbreviation that works today could clash with a later option.
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        module.add_arguments(command)
        lead_with_common_options(command)
    return parser, commands.choices
