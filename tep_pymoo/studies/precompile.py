"""Compiling every solver ahead of its first use. Code is made for the types in a call, so each is given a small job."""

import os
import threading
from collections.abc import Callable, Sequence

from tep_pymoo.cover import exchange
from tep_pymoo.network.states import State
from tep_pymoo.opf import preventive
from tep_pymoo.opf.engine import Engine
from tep_pymoo.opf.kernel.solver import available_cores
from tep_pymoo.opf.native import store
from tep_pymoo.opf.native.entry import EntryPoint
from tep_pymoo.opf.objectives import Prices, least_violation
from tep_pymoo.opf.powerflow.screen import Screen
from tep_pymoo.opf.readout import read_point
from tep_pymoo.opf.solutions import examine, new_solutions
from tep_pymoo.problem import TEPProblem
from tep_pymoo.studies.minimize import minimize

Job = Callable[[Engine], None]


def _check_a_point(engine: Engine) -> None:
    grid, x = engine.network.grid, engine.network.investments.lower
    snapshots, solutions = engine.network.snapshots(x[None], [State()]), new_solutions(grid, 1)
    examine(grid, snapshots, least_violation(Prices()), engine.check_workspace, solutions, 0)
    read_point(engine, x, State(), solutions, 0, Prices(), snapshots)


# In the order in which a study needs them. None needs the OPF, which takes longest.
BESIDE_THE_OPF: list[Job] = [
    lambda _: exchange.warm_up(),
    _check_a_point,
    lambda engine: Screen(engine).warm_up(),
    preventive.warm_up,
]


def compile_everything() -> list[EntryPoint]:
    _run([Engine.warm_up, *BESIDE_THE_OPF], compilers())
    minimize(TEPProblem(threads=1), termination=("n_gen", 3), seed=1)
    return [entry for entry in EntryPoint.imported if entry.__module__.startswith("tep_pymoo.")]


def compilers() -> int:
    chosen = os.environ.get("TEP_PYMOO_COMPILERS", "")
    return max(1, int(chosen)) if chosen.isdecimal() else available_cores()


def _run(jobs: Sequence[Job], at_once: int) -> None:
    """Each thread only waits for a compiler's process, and Ctrl-C does not wait for the threads."""
    network, waiting, errors = TEPProblem().study.network, iter(jobs), []

    def take_jobs() -> None:
        try:
            for job in waiting:
                job(Engine(network, "kernel", 1))
        except Exception as error:
            errors.append(error)

    threads = [threading.Thread(target=take_jobs, daemon=True) for _ in jobs[:at_once]]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    if errors:
        raise errors[0]


if __name__ == "__main__" and store.writable_folder():  # beside a command that is compiling on one core
    _run(BESIDE_THE_OPF, compilers() - 1)
