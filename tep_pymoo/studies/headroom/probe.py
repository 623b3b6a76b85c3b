"""A plan with a probe at one bus: new load or a new plant, as `add_load` and `add_generation` would put it there.

The OPF may shed the probe, and minimises what it sheds. So the violation V at a size m says by how much m is too
large, and the bus's multipliers give the slope, with the probe's reactive power following its MW:

    largest m ≈ m - V / (dV/dm),    dV/dm = λP + λQ tan φ for load, and -λP - |λQ| tan φ for a plant
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tep_pymoo.arrays import Integers
from tep_pymoo.network.changes import MVAR_PER_MW
from tep_pymoo.network.states import MultipleOutage, Outage, State
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.engine import Engine
from tep_pymoo.opf.layout import Snapshots
from tep_pymoo.opf.objectives import Prices
from tep_pymoo.opf.solutions import Solutions

Direction = Literal["load", "generation"]
NO_SHEDDING = Prices()
# What one unit of the probe adds to the columns of its bus.
_COLUMNS = {
    "load": {at.LOAD_P: 1.0, at.LOAD_Q: MVAR_PER_MW},
    "generation": {at.P_MIN: 1.0, at.P_MAX: 1.0, at.P_IDLE: 1.0, at.Q_MIN: -MVAR_PER_MW, at.Q_MAX: MVAR_PER_MW},
}
LEAST_SLOPE = 1e-3
NEW_PLANT = MultipleOutage((), "the new plant itself")  # its loss, which `g_1` includes


class Trial(NamedTuple):
    bus: int
    mw: float
    state: State


class Failure(NamedTuple):
    """A trial that is not feasible. `estimate_mw` is the largest size that would be, or NaN where nothing tells."""

    trial: Trial
    violation_mw: float
    estimate_mw: float
    states: Sequence[State]  # the trial's; or all the outages that one dispatch was chosen for, the worst first
    solutions: Solutions  # a row for each


class Probe:
    def __init__(self, engine: Engine, x: Integers, direction: Direction) -> None:
        self.engine, self.network, self.x, self.direction = engine, engine.network, x, direction

    def snapshots(self, states: Sequence[State], bus: ArrayLike, mw: ArrayLike) -> Snapshots:
        """With one probe for all the states, or with one for each."""
        snapshots, buses = self.network.snapshots(self.x[None], states), np.broadcast_to(bus, len(states)).tolist()
        is_lost = [
            state.outage is not None and (state.outage == NEW_PLANT or Outage("buses", own) in state.outage.elements)
            for state, own in zip(states, buses, strict=True)
        ]
        if np.ndim(bus) or any(is_lost):
            snapshots = snapshots.with_own(at.BUS_TABLE, snapshots.bus_tables[snapshots.table[:, at.BUS_TABLE]])
        tables, size = snapshots.bus_tables.copy(), np.zeros(snapshots.bus_tables.shape[:2])
        size[snapshots.table[:, at.BUS_TABLE], buses] = np.where(is_lost, 0.0, mw) / self.network.base_mva
        for column, factor in _COLUMNS[self.direction].items():
            tables[:, :, column] += factor * size
        if self.direction == "generation":
            tables[size > 0, at.SOURCE] = 1
        return snapshots._replace(bus_tables=tables)

    def solve(self, trials: Sequence[Trial]) -> Solutions:
        buses, sizes, states = zip(*trials, strict=True)
        return self.engine.solve(self.snapshots(states, buses, sizes), NO_SHEDDING)

    def failures(self, trials: Sequence[Trial], solutions: Solutions) -> list[Failure]:
        rows = np.flatnonzero(~solutions.feasible).tolist()
        failed = [(trials[row], solutions.take(np.array([row]))) for row in rows]
        return [self.failure(bus, mw, [state], own) for (bus, mw, state), own in failed]

    def failure(self, bus: int, mw: float, states: Sequence[State], solutions: Solutions) -> Failure:
        """Several states are outages from one dispatch, whose violations add up."""
        violations = self.engine.violation_mw(solutions, NO_SHEDDING)
        active, reactive = solutions.unknowns[:, bus, at.P_MULTIPLIER :].sum(axis=0).tolist()
        if self.direction == "load":
            slope = min(active, len(solutions.feasible)) + MVAR_PER_MW * reactive  # at worst, one more MW is shed
        else:
            slope = -active - MVAR_PER_MW * abs(reactive)
        violation, is_telling = float(violations.sum()), solutions.converged.all() and slope > LEAST_SLOPE
        estimate, order = mw - violation / slope if is_telling else np.nan, np.argsort(-violations, kind="stable")
        states = [states[row] for row in order]
        return Failure(Trial(bus, mw, states[0]), violation, estimate, states, solutions.take(order))

    def first_size_mw(self, bus: int, state: State) -> float:
        """A little more than the bus's circuits could carry, or than all the generators could give or give up."""
        grid, snapshots = self.network.grid, self.snapshots([state], bus, 0.0)
        data, ratings = snapshots.bus_tables[0], snapshots.ratings[snapshots.table[0, at.RATING_TABLE]]
        room = (
            data[:, at.P_MAX] - data[:, at.LOAD_P]
            if self.direction == "load"
            else data[:, at.LOAD_P] - data[:, at.P_MIN]
        )
        one_circuit = np.minimum(ratings.max(axis=1), np.abs(grid.admittance[:, at.FT]))
        carried = (snapshots.circuits[0] * one_circuit)[(grid.ends == bus).any(axis=1)].sum()
        carried += np.abs(grid.dc_lines[(grid.dc_ends == bus).any(axis=1), : at.DC_MAX + 1]).max(axis=1).sum()
        return 1.05 * float(min(carried + room[bus], room.sum())) * self.network.base_mva
