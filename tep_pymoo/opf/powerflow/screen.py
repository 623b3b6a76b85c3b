"""Clearing outages without an OPF. Any point within the limits proves that an outage is survived."""

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.network.states import State
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.engine import Engine
from tep_pymoo.opf.layout import Grid, Snapshots
from tep_pymoo.opf.objectives import Prices, least_violation
from tep_pymoo.opf.powerflow.batch import Start, Task, clear_snapshots
from tep_pymoo.opf.powerflow.running import Runner
from tep_pymoo.opf.regulation import with_settings
from tep_pymoo.opf.solutions import Solutions, new_solutions

__all__ = ["Screen", "Start"]

CENTRING_STEPS, CENTRING = 10, 0.7


class Screen:
    """A cleared point sheds nothing and uses no compensation that has a price. It has no multipliers and no gains.

    Each result depends only on its snapshot and its start. A row that is not `feasible` proves nothing.
    """

    def __init__(self, engine: Engine) -> None:
        self._runner = Runner(engine)
        grid = self._grid = engine.network.grid
        self._uncompensated = grid._replace(may_compensate=np.zeros_like(grid.may_compensate))
        self._unknown = np.zeros((0, len(grid.vm_min), 2)), np.zeros((0, len(grid.dc_ends))), np.zeros((0, 0))

    def starting_point(self, before: Snapshots, solved: Solutions, prices: Prices) -> Start:
        """Each row's point, moved towards the middle of its limits so that outages have room."""
        voltages, count = _voltages(solved.unknowns), len(solved.feasible)
        start = Start(voltages, self._unknown[0], solved.dc_flow.copy(), solved.settings.copy())
        task = Task(np.arange(count), np.full(count, CENTRING), np.zeros_like(voltages))
        before, supply = self._held(before, start.settings), np.full_like(voltages, np.nan)
        for _ in range(CENTRING_STEPS):
            moved = self._run(before, start, task, prices)
            kept = moved.feasible
            voltages[kept], start.dc_flow[kept] = _voltages(moved.unknowns[kept]), moved.dc_flow[kept]
            supply[kept] = task.supply[kept]
            task.centring[~kept] /= 3
        return start._replace(supply=supply)

    def clear(self, snapshots: Snapshots, start: Start, prices: Prices, rows: Integers | None = None) -> Solutions:
        """Look for an operating point of each outage, from that row of `start`, or else from the first."""
        rows = np.zeros(len(snapshots.circuits), dtype=np.int64) if rows is None else rows
        task = Task(rows, np.zeros(len(start.voltages)), self._unknown[0])
        return self._run(self._held(snapshots, start.settings[rows]), start, task, prices)

    def clear_from(
        self, snapshots: Snapshots, points: Floats, prices: Prices, settings: Floats | None = None
    ) -> Solutions:
        """As `clear`, each from its own voltages: `points[row, bus, ANGLE or MAGNITUDE]`.

        `settings` are the rows of `Solutions.settings` that go with them. The default is the snapshots' own.
        """
        if points.shape[:2] != (len(snapshots.circuits), len(self._grid.vm_min)):
            raise ValueError("each snapshot needs a voltage for each bus")
        snapshots = snapshots if settings is None else self._held(snapshots, settings)
        task = Task(np.arange(len(points)), np.zeros(len(points)), self._unknown[0])
        return self._run(snapshots, Start(_voltages(points), *self._unknown), task, prices)

    def warm_up(self) -> None:
        """Compile now, so that no clock counts it."""
        network = self._runner.engine.network
        intact = network.snapshots(np.zeros((1, len(network.investments))), [State()])
        self.clear_from(intact, np.ones((1, len(self._grid.vm_min), 2)), Prices())

    def _held(self, snapshots: Snapshots, settings: Floats) -> Snapshots:
        return with_settings(self._runner.engine.network, snapshots, settings)

    def _run(self, snapshots: Snapshots, start: Start, task: Task, prices: Prices) -> Solutions:
        patterns = self._runner.engine.kernel.patterns
        if patterns.shared:
            return self._run_alike(snapshots, start, task, prices)
        solutions = _blank_solutions(self._grid, len(snapshots.circuits))
        for pattern, rows in patterns.batches(snapshots.circuits):
            self._runner.use(pattern)
            found = self._run_alike(snapshots.take(rows), start, task._replace(row=task.row[rows]), prices)
            solutions.put(rows, found, np.full(len(rows), True))
        return solutions

    def _run_alike(self, snapshots: Snapshots, start: Start, task: Task, prices: Prices) -> Solutions:
        """Snapshots that the runner's pattern covers."""
        grid, count = self._uncompensated if prices.compensation_per_mvar else self._grid, len(snapshots.circuits)
        solutions = _blank_solutions(grid, count)
        shared = grid, self._runner.pattern, snapshots, least_violation(Prices()), start, task, solutions
        self._runner.run(clear_snapshots, count, *shared)
        return solutions


def _blank_solutions(grid: Grid, count: int) -> Solutions:
    """With zeros in whatever a power flow leaves alone."""
    solutions = new_solutions(grid, count)
    unset = ("totals", "compensation", "gains")
    return solutions._replace(**{name: np.zeros(getattr(solutions, name).shape) for name in unset})


def _voltages(unknowns: Floats) -> Floats:
    return np.array(unknowns[:, :, : at.MAGNITUDE + 1], dtype=float, order="C")
