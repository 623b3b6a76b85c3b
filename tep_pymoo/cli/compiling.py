"""While a command compiles a solver: showing how far it has come, and giving the other cores work."""

import logging
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress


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
        else:
            self.draw()

    def clear(self) -> None:
        if self.shares and sys.stderr.isatty():
            self.shares = {}
            self.draw()

    def draw(self) -> None:
        if self.draws:
            width = shutil.get_terminal_size().columns - 1
            print(f"\r{status():{width}.{width}}\r", end="", file=sys.stderr, flush=True)


_DISPLAY = _Display()


def status() -> str:
    parts = ", ".join(f"{solver} {share:.0%}" for solver, share in _DISPLAY.shares.items())
    return parts and f"Compiling, on the first run only: {parts}"


class _SpareCores(logging.Handler):
    """At the first sign of compiling, another process starts on the other solvers. It ends with the command."""

    def __init__(self, at_the_end: ExitStack) -> None:
        super().__init__()
        self._at_the_end, self._started = at_the_end, False

    def emit(self, record: logging.LogRecord) -> None:
        if self._started or not 0 < vars(record)["share_done"] < 1:
            return
        from subprocess import DEVNULL, Popen

        self._started, command = True, [sys.executable, "-P", "-m", "tep_pymoo.studies.precompile"]
        with suppress(OSError):
            process = self._at_the_end.enter_context(Popen(command, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL))
            self._at_the_end.callback(process.kill)


@contextmanager
def showing_compilation(use_spare_cores: bool) -> Iterator[None]:
    log = logging.getLogger("tep_pymoo.compiling")
    with ExitStack() as at_the_end:
        at_the_end.callback(log.setLevel, log.level)
        at_the_end.callback(_DISPLAY.clear)
        log.setLevel(logging.DEBUG)
        for handler in [_DISPLAY, _SpareCores(at_the_end)] if use_spare_cores else [_DISPLAY]:
            log.addHandler(handler)
            at_the_end.callback(log.removeHandler, handler)
        yield


@contextmanager
def shown_elsewhere() -> Iterator[None]:
    """While another display has the terminal's last line, and puts `status` there."""
    drew, _DISPLAY.draws = _DISPLAY.draws, False
    try:
        yield
    finally:
        _DISPLAY.draws = drew
