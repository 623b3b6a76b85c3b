"""Running the power flows on all threads."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.opf.engine import Engine
from tep_pymoo.opf.kernel.ordering import Pattern
from tep_pymoo.opf.kernel.solver import _pool
from tep_pymoo.opf.powerflow.workspace import Workspace, new_workspace
from tep_pymoo.opf.solutions import CheckWorkspace, new_check_workspace

BUSES_BETWEEN_POLLS = 15_000  # summed over snapshots


class Runner:
    """Keeps each thread's memory."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.grid, patterns = engine, engine.network.grid, engine.kernel.patterns
        self.pattern = patterns.shared or patterns.covering(engine.network.existing[None])
        self._memory: list[tuple[Workspace, CheckWorkspace]] = []

    def use(self, pattern: Pattern) -> None:
        """The memory follows it."""
        if pattern is not self.pattern:
            self.pattern, self._memory = pattern, []

    def memory(self, thread: int = 0) -> tuple[Workspace, CheckWorkspace]:
        while len(self._memory) <= thread:
            self._memory.append((new_workspace(self.grid, self.pattern), new_check_workspace(self.grid)))
        return self._memory[thread]

    def run(self, job: Callable[..., None], count: int, *arguments: Any, effort: int = 1) -> None:
        """Call `job(*arguments, tickets, quota, work, check)` until `count` tickets are taken, polling in between."""
        engine, size = self.engine, len(self.grid.vm_min) * effort
        threads = min(engine.threads, count, count * size // tuning.BUSES_FOR_A_POWER_FLOW_THREAD)
        tickets, quota = np.zeros(1, dtype=np.int64), max(1, BUSES_BETWEEN_POLLS // size)

        def take_turns(memory: tuple[Workspace, CheckWorkspace], poll: Callable[[], None]) -> None:
            while tickets[0] < count:
                poll()
                job(*arguments, tickets, quota, *memory)

        pool = _pool(os.getpid(), engine.threads)
        others = [pool.submit(take_turns, self.memory(thread), lambda: None) for thread in range(1, threads)]
        try:
            take_turns(self.memory(), engine.poll)
        finally:
            tickets[0] = count
            for other in others:
                other.result()
