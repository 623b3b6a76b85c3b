"""Clearing outages without an OPF. Any point within the limits proves that an outage is survived."""

import numpy as np

from tep_pymoo.arrays import Floats
from tep_pymoo.network.states import State
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.engine import Engine
from tep_pymoo.opf.layout import Grid, Snapshots
from tep_pymoo.opf.objectives import Prices, least_violation
from tep_pymoo.opf.powerflow.batch import Start, clear_snapshots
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

    def starting_point(self, intact: Snapshots, solved: Solutions, prices: Prices) -> Start:
        """The first row's point, moved towards the middle of its limits so that outages have room."""
        start = Start(
            _voltages(solved.unknowns[:1]), self._unknown[0], solved.dc_flow[:1].copy(), solved.settings[:1].copy()
        )
        intact, centring = self._held(intact.take(np.array([0])), start.settings), CENTRING
        for _ in range(CENTRING_STEPS):
            moved = self._run(intact, start, prices, centring)
            if moved.feasible[0]:
                supply = self._runner.memory()[0].need[None].copy()
                start = Start(_voltages(moved.unknowns), supply, moved.dc_flow, start.settings)
            else:
                centring /= 3
        return start

    def clear(self, snapshots: Snapshots, start: Start, prices: Prices) -> Solutions:
        """Look for an operating point of each outage of the plan that `start` was made for."""
        return self._run(self._held(snapshots, start.settings), start, prices)

    def clear_from(
        self, snapshots: Snapshots, points: Floats, prices: Prices, settings: Floats | None = None
    ) -> Solutions:
        """As `clear`, each from its own voltages: `points[row, bus, ANGLE or MAGNITUDE]`.

        `settings` are the rows of `Solutions.settings` that go with them. The default is the snapshots' own.
        """
        if points.shape[:2] != (len(snapshots.circuits), len(self._grid.vm_min)):
            raise ValueError("each snapshot needs a voltage for each bus")
        snapshots = snapshots if settings is None else self._held(snapshots, settings)
        return self._run(snapshots, Start(_voltages(points), *self._unknown), prices)

    def warm_up(self) -> None:
        """Compile now, so that no clock counts it."""
        network = self._runner.engine.network
        intact = network.snapshots(np.zeros((1, len(network.investments))), [State()])
        self.clear_from(intact, np.ones((1, len(self._grid.vm_min), 2)), Prices())

    def _held(self, snapshots: Snapshots, settings: Floats) -> Snapshots:
        return with_settings(self._runner.engine.network, snapshots, settings)

    def _run(self, snapshots: Snapshots, start: Start, prices: Prices, centring: float = 0.0) -> Solutions:
        patterns = self._runner.engine.kernel.patterns
        if patterns.shared:
            return self._run_alike(snapshots, start, prices, centring)
        solutions = _blank_solutions(self._grid, len(snapshots.circuits))
        for pattern, rows in patterns.batches(snapshots.circuits):
            self._runner.use(pattern)
            own = start._replace(voltages=start.voltages[rows]) if len(start.voltages) > 1 else start
            solutions.put(rows, self._run_alike(snapshots.take(rows), own, prices, centring), np.full(len(rows), True))
        return solutions

    def _run_alike(self, snapshots: Snapshots, start: Start, prices: Prices, centring: float) -> Solutions:
        """Snapshots that the runner's pattern covers."""
        grid, count = self._uncompensated if prices.compensation_per_mvar else self._grid, len(snapshots.circuits)
        solutions = _blank_solutions(grid, count)
        shared = grid, self._runner.pattern, snapshots, least_violation(Prices()), start, centring, solutions
        self._runner.run(clear_snapshots, count, *shared)
        return solutions


def _blank_solutions(grid: Grid, count: int) -> Solutions:
    """With zeros in whatever a power flow leaves alone."""
    solutions = new_solutions(grid, count)
    unset = ("totals", "compensation", "gains")
    return solutions._replace(**{name: np.zeros(getattr(solutions, name).shape) for name in unset})


def _voltages(unknowns: Floats) -> Floats:
    return np.array(unknowns[:, :, : at.MAGNITUDE + 1], dtype=float, order="C")
