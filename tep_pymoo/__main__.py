"""Starts the command `tep-pymoo`, which `python -m tep_pymoo` does too."""

import gc
import signal
import sys
from types import FrameType


def main() -> int:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    try:
        from tep_pymoo.cli.main import main

        return main()
    except KeyboardInterrupt:
        print("tep-pymoo: error: interrupted", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        gc.freeze()  # spares Python a search for garbage as it exits


def _interrupt(_: int, frame: FrameType | None) -> None:
    """An import may swallow a `KeyboardInterrupt`, or turn it into an `ImportError`. So it is raised when that ends."""
    outermost = None
    while frame:
        outermost = frame if frame.f_code.co_name == "_find_and_load" else outermost
        frame = frame.f_back
    if outermost is None or sys.getprofile():  # a second Ctrl-C does not wait
        raise KeyboardInterrupt

    def watch(frame: FrameType, event: str, _: object) -> None:
        if frame is outermost and event == "return":
            raise KeyboardInterrupt

    sys.setprofile(watch)


if __name__ == "__main__":
    sys.exit(main())
