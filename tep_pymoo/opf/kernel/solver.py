"""Running the kernel on all cores."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from tep_pymoo.opf.answers import Answers, Desk, new_desk
from tep_pymoo.opf.kernel.batch import solve_jobs
from tep_pymoo.opf.kernel.ordering import analyse
from tep_pymoo.opf.kernel.workspace import Workspace, new_workspace
from tep_pymoo.opf.layout import Grid, Jobs, Objective

BUSES_FOR_A_THREAD = 40  # summed over its jobs; less work than this is done before another thread has woken


class KernelSolver:
    def __init__(self, grid: Grid, threads: int) -> None:
        self.grid, self.threads, self.pattern = grid, threads, analyse(grid)
        self._memory: list[tuple[Workspace, Desk]] = []

    def solve(self, jobs: Jobs, objective: Objective, answers: Answers) -> None:
        """Fill `answers`. No job depends on another, so the threads cannot change a result."""
        count = len(jobs.circuits)
        threads = max(1, min(self.threads, count, count * len(self.grid.vm_min) // BUSES_FOR_A_THREAD))
        while len(self._memory) < threads:
            self._memory.append((new_workspace(self.grid, self.pattern), new_desk(self.grid)))
        shared = (self.grid, self.pattern, jobs, objective, np.zeros(1, dtype=np.int64), answers)
        pool = _pool(os.getpid(), self.threads)
        others = [pool.submit(solve_jobs, *shared, *memory) for memory in self._memory[1:threads]]
        try:
            solve_jobs(*shared, *self._memory[0])
        finally:
            for other in others:
                other.result()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """One for each process, since a fork leaves the threads behind."""
    return ThreadPoolExecutor(threads, thread_name_prefix="tep-opf")
