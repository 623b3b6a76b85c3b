"""Results go to standard output, and everything else to standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from tep_pymoo.cli import compiling
from tep_pymoo.report.layout import as_flags, printable

INFEASIBLE = 1


class Output(NamedTuple):
    """A command's result, both ways. Only the one that is printed is worked out."""

    record: Callable[[], dict[str, Any]]
    text: Callable[[], str]
    status: int = 0
    save: Callable[[str], list[Path]] | None = None  # for --out; it comes last, so a failure cannot lose the result


def warn(message: str, kind: str = "warning") -> None:
    print(f"tep-pymoo: {kind}: {printable(as_flags(message))}", file=sys.stderr)


@contextmanager
def progress(status: Callable[[], str]) -> Iterator[None]:
    """On a terminal, keep one line up to date while the work goes on."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    spinner = Spinner("line")

    def line() -> Spinner:
        spinner.update(text=Text(compiling.status() or status()))
        return spinner

    live = Live(console=Console(file=sys.stderr), get_renderable=line, transient=True, redirect_stdout=False)
    with compiling.shown_elsewhere(), live:
        yield
