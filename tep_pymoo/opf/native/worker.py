"""A process that compiles. It answers each request with the shares that are done, and then object code or an error."""

import gc
import os
import pickle
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from tep_pymoo.opf.native.entry import EntryPoint
from tep_pymoo.opf.native.signature import Group

SHARE_OF_NUMBA = 0.7  # of the time; LLVM takes the rest


def serve() -> None:
    gc.disable()  # numba keeps nearly all that it makes
    requests: SimpleQueue[bytes] = SimpleQueue()
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb", buffering=0)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def answer(message: Any) -> None:
        with suppress(OSError):
            answers.write(pickle.dumps(message))

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # nobody waits any more

    threading.Thread(target=listen, daemon=True).start()
    while request := requests.get():
        try:
            entry, signature, processor, name = pickle.loads(request)
            answer(_compile(entry, signature, processor, name, answer))
        except Exception as error:
            answer(f"{type(error).__name__}: {error}")


def _compile(entry: EntryPoint, signature: Group, processor: str, name: str, answer: Any) -> bytes:
    if entry.file_name(signature, processor) != name:
        raise RuntimeError("its source has changed since it was imported")
    sources = entry.reached()
    answer(0.0)
    from tep_pymoo.opf.native import compiler

    def count() -> None:
        answer(SHARE_OF_NUMBA * max(1, sum(source.is_typed for source in sources)) / len(sources))

    return compiler.emit(compiler.translate(entry, signature, count), processor)


if __name__ == "__main__":
    serve()
