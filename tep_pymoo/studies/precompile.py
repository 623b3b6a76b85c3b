"""Compiling every solver ahead of its first use. Code is made for the types in a call, so each is given a small job."""

import threading
from collections.abc import Callable
from concurrent.futures import Future

from tep_pymoo.cover import exchange
from tep_pymoo.opf.engine import Engine
from tep_pymoo.opf.native.entry import EntryPoint
from tep_pymoo.opf.powerflow.screen import Screen
from tep_pymoo.opf.preventive import warm_up
from tep_pymoo.problem import TEPProblem
from tep_pymoo.studies.minimize import minimize


def compile_everything() -> list[EntryPoint]:
    network = TEPProblem().study.network
    # These need nothing from each other, so each waits for a compiler of its own.
    jobs = [Engine.warm_up, warm_up, lambda engine: Screen(engine).warm_up(), lambda _: exchange.warm_up()]
    for running in [_start(job, Engine(network, "kernel", 1)) for job in jobs]:
        running.result()
    problem = TEPProblem(threads=1)
    problem.opf(minimize(problem, termination=("n_gen", 3), seed=1).X)
    return [entry for entry in EntryPoint.imported if entry.__module__.startswith("tep_pymoo.")]


def _start(job: Callable[[Engine], None], engine: Engine) -> Future[None]:
    """In a thread that Ctrl-C need not wait for."""
    future: Future[None] = Future()

    def run() -> None:
        try:
            job(engine)
            future.set_result(None)
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future
