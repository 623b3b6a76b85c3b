"""Running the kernel on all cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Floats
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.kernel.batch import STOP, solve_snapshots
from tep_pymoo.opf.kernel.ordering import Pattern, Patterns
from tep_pymoo.opf.kernel.settings import AFTER_SCREENING, FOR_DISPATCH, FOR_VIOLATION, ROUGH, Settings
from tep_pymoo.opf.kernel.workspace import Workspace, new_blocks, new_workspace
from tep_pymoo.opf.layout import Grid, Objective, Snapshots
from tep_pymoo.opf.solutions import CheckWorkspace, Solutions, new_check_workspace

UPDATES_IN_BRIEF_WORK = 10_000  # of blocks, in one factorisation of every snapshot: some 20 ms in all
SECONDS_BETWEEN_POLLS = 0.05


class KernelSolver:
    """`existing` holds each group's circuits before any plan. Without it, every corridor counts as existing."""

    def __init__(self, grid: Grid, threads: int, existing: Floats | None = None, screened: bool = False) -> None:
        self.grid, self.threads = grid, threads
        self._for_violation = (
            AFTER_SCREENING if screened and len(grid.vm_min) >= tuning.LARGE_GRID_BUSES else FOR_VIOLATION
        )
        self.patterns = Patterns(grid, np.ones(len(grid.ends)) if existing is None else existing)
        self._memory: list[tuple[Workspace, CheckWorkspace]] = []

    def solve(
        self,
        snapshots: Snapshots,
        objective: Objective,
        solutions: Solutions,
        poll: Callable[[], None] = lambda: None,
        rough: bool = False,
    ) -> None:
        """Fill `solutions`. No snapshot depends on another, so the threads cannot change a result.

        `poll` is called often, on the caller's thread. Whatever it raises ends the work, and passes to the caller.
        With `rough`, an infeasible row has only its `totals`, multipliers and gains: its voltages are no power flow.
        """
        attempts = FOR_DISPATCH if objective.generation_weight > 0 else ROUGH if rough else self._for_violation
        poll()
        if self.patterns.shared:
            self._solve(self.patterns.shared, snapshots, objective, attempts, solutions, poll)
            return
        if not len(snapshots.circuits):  # which compiles the kernel
            self._solve(self.patterns.covering(snapshots.circuits), snapshots, objective, attempts, solutions, poll)
        for pattern, rows in self.patterns.batches(snapshots.circuits):
            poll()
            part = solutions.take(rows)
            self._memory = [(work._replace(blocks=new_blocks(pattern)), check) for work, check in self._memory]
            self._solve(pattern, snapshots.take(rows), objective, attempts, part, poll)
            for column, solved in zip(solutions.columns(), part.columns(), strict=True):
                column[rows] = solved

    def _solve(
        self,
        pattern: Pattern,
        snapshots: Snapshots,
        objective: Objective,
        attempts: tuple[Settings, ...],
        solutions: Solutions,
        poll: Callable[[], None],
    ) -> None:
        count, snapshots = len(snapshots.circuits), _with_tables_to_change(snapshots)
        threads = max(1, min(self.threads, count, count * len(self.grid.vm_min) // tuning.BUSES_FOR_AN_OPF_THREAD))
        while len(self._memory) < threads:
            self._memory.append((new_workspace(self.grid, pattern), new_check_workspace(self.grid)))
        signals = np.zeros(2, dtype=np.int64)
        shared = (self.grid, pattern, snapshots, objective, attempts, signals, solutions)
        # Compiled code hears no signal, so the caller joins in only where the work is brief.
        joins_in = count * len(pattern.targets) < UPDATES_IN_BRIEF_WORK
        if joins_in and threads == 1:
            solve_snapshots(*shared, *self._memory[0])
            return
        pool, running = _pool(os.getpid(), self.threads), []
        try:
            for memory in self._memory[joins_in:threads]:
                running.append(pool.submit(solve_snapshots, *shared, *memory))
            if joins_in:
                solve_snapshots(*shared, *self._memory[0])
            else:
                while wait(running, SECONDS_BETWEEN_POLLS).not_done:
                    poll()
            for future in running:
                future.result()
        except BaseException:
            signals[STOP], self._memory = 1, []  # a thread may be at its workspace for one more iteration
            raise


def _with_tables_to_change(snapshots: Snapshots) -> Snapshots:
    """Where controls may move, the kernel writes to the shunts and admittances, so each snapshot gets copies."""
    ranges = snapshots.control_tables
    if ranges.size and (ranges[..., at.HIGHEST_SETTING] > ranges[..., at.LOWEST_SETTING]).any():
        for kind, tables in ((at.SHUNT_TABLE, snapshots.shunts), (at.ADMITTANCE_TABLE, snapshots.admittances)):
            snapshots = snapshots.with_own(kind, tables[snapshots.table[:, kind]])
    return snapshots


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """One for each process, since a fork leaves the threads behind."""
    return ThreadPoolExecutor(threads, thread_name_prefix="tep-opf")
