"""The ordinary contingency analysis, from Python."""

from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.engine import Engine
from tep_pymoo.opf.layout import Objective, Snapshots, pick_snapshot
from tep_pymoo.opf.objectives import Prices, least_violation
from tep_pymoo.opf.powerflow.running import Runner
from tep_pymoo.opf.preventive.batch import Task, flow_snapshots
from tep_pymoo.opf.preventive.limits import KINDS
from tep_pymoo.opf.preventive.set_points import SetPoints
from tep_pymoo.opf.solutions import Solutions, examine, new_solutions

NO_CONTROLS, NO_WEIGHTS = np.zeros((0, 2), dtype=np.int64), np.zeros((0, 2))
ROWS_FOR_A_STATE = 100  # of limits, at first. With too few, the power flows are run again
EFFORT = 2  # of one snapshot, beside the screen's


class Limits(NamedTuple):
    """Limits that are passed or near, one a row."""

    key: Integers
    excess: Floats
    reach: Floats
    slopes: Floats

    def take(self, rows: Integers | Flags) -> "Limits":
        return Limits._make(column[rows] for column in self)

    def joined(self, other: "Limits") -> "Limits":
        return Limits._make(map(np.concatenate, zip(self, other, strict=True)))


class Flows(NamedTuple):
    solutions: Solutions
    limits: Limits
    collapse: float
    curvature: Floats


class Analysis:
    """Power flows of one plan. Multipliers and gains come out in the units of the limits' prices."""

    def __init__(self, engine: Engine, intact: Snapshots, prices: Prices) -> None:
        self.engine, self.intact, self.grid = engine, intact.take(np.array([0])), engine.network.grid
        self.own_grid, self.snapshot = pick_snapshot(self.grid, self.intact, 0)
        self.violation, self.objective = least_violation(prices), engine.feasible_objectives(prices)[0]
        self.stride = max(len(self.grid.vm_min), len(self.grid.ends))
        self.limits_in_a_state = KINDS * self.stride
        self._runner, self._rows = Runner(engine), 0
        # That of the intact state, since a collapse puts a share of the lost circuits back.
        self._runner.use(engine.kernel.patterns.shared or engine.kernel.patterns.covering(self.intact.circuits))

    def set_points_of(self, point: Solutions) -> SetPoints:
        row = point.take(np.array([0]))
        examine(self.grid, self.intact, self.objective, self._runner.memory()[1], row, 0)
        return self.last_set_points(row)

    def last_set_points(self, point: Solutions) -> SetPoints:
        """As `set_points_of`, for the intact point that was checked last."""
        check = self._runner.memory()[1]
        found, islands = check.found, check.islands
        remedies = np.column_stack(
            [found.slack[at.SHED] * self.objective.allowed[at.SHED], found.slack[at.COMPENSATION]]
        )
        return SetPoints(
            voltages=point.unknowns[0, :, : at.MAGNITUDE + 1].copy(),
            generated=found.supply.view(float).reshape(-1, 2).copy(),
            remedies=remedies,
            dc_flow=point.dc_flow[0].copy(),
            segment_output=found.segment_output.copy(),
            buses=self.snapshot.buses,
            circuits=self.snapshot.circuits,
            dc_lines=self.own_grid.dc_lines,
            live=islands.live.copy(),
            reference=islands.reference.copy(),
        )

    def flows(
        self,
        snapshots: Snapshots,
        points: SetPoints,
        *,
        is_intact: bool = False,
        controls: Integers | None = None,
        floor: Floats | None = None,
        priced: tuple[Integers, Floats] | None = None,
        group_weights: Floats = NO_WEIGHTS,
    ) -> Flows:
        """With `controls`, the limits are linearised. `priced` gives limits' keys and multipliers."""
        count, linearised = len(snapshots.circuits), controls is not None
        controls = NO_CONTROLS if controls is None else controls
        objective: Objective = self.objective if is_intact else self.violation
        while True:
            rows, solutions = (
                max(self._rows, ROWS_FOR_A_STATE * count + len(controls) * 2) * linearised,
                new_solutions(self.grid, count),
            )
            task = Task(
                is_intact,
                controls,
                np.full(self.limits_in_a_state, -np.inf) if floor is None else floor,
                priced is not None,
                *(priced or (np.zeros(0, dtype=np.int64), np.zeros(0))),
                group_weights=group_weights,
                found=np.zeros(1, dtype=np.int64),
                keys=np.empty(rows, dtype=np.int64),
                excess=np.empty((rows, 2)),
                slopes=np.empty((rows, len(controls))),
                collapse=np.zeros(count),
                curvature=np.zeros((len(controls) * (len(group_weights) > 0), len(controls))),
            )
            shared = self.grid, self._runner.pattern, snapshots, objective, points, task, solutions
            self._runner.run(flow_snapshots, count, *shared, effort=EFFORT * (1 + 2 * linearised))
            found = int(task.found[0])
            if found <= rows:
                order = np.argsort(task.keys[:found])  # so that the threads leave no trace
                amount, reach = task.excess[order].T
                limits = Limits(task.keys[order], amount, reach, task.slopes[order])
                return Flows(solutions, limits, float(task.collapse.sum()), task.curvature)
            self._rows = 2 * found
