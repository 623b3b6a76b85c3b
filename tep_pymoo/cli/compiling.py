"""Showing how far the solvers' compilation has come."""

import logging
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager


class _Display(logging.Handler):
    """One line on a terminal, and elsewhere a line as each solver begins."""

    def __init__(self) -> None:
        super().__init__()
        self.shares: dict[str, float] = {}
        self.draws = True

    def emit(self, record: logging.LogRecord) -> None:
        solver, share = vars(record)["solver"], vars(record)["share_done"]
        self.shares = {name: done for name, done in (self.shares | {solver: share}).items() if done < 1}
        if not sys.stderr.isatty():
            if record.levelno > logging.DEBUG:
                print(record.getMessage(), file=sys.stderr)
        elif self.draws:
            width = shutil.get_terminal_size().columns - 1
            print(f"\r{status():{width}.{width}}\r", end="", file=sys.stderr, flush=True)


_DISPLAY = _Display()


def status() -> str:
    parts = ", ".join(f"{solver} {share:.0%}" for solver, share in _DISPLAY.shares.items())
    return parts and f"Compiling, on the first run only: {parts}"


@contextmanager
def showing_compilation() -> Iterator[None]:
    log = logging.getLogger("tep_pymoo.compiling")
    level = log.level
    log.setLevel(logging.DEBUG)
    log.addHandler(_DISPLAY)
    try:
        yield
    finally:
        log.removeHandler(_DISPLAY)
        log.setLevel(level)


@contextmanager
def shown_elsewhere() -> Iterator[None]:
    """While another display has the terminal's last line, and puts `status` there."""
    drew, _DISPLAY.draws = _DISPLAY.draws, False
    try:
        yield
    finally:
        _DISPLAY.draws = drew
