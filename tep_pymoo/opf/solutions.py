"""What is kept of each solved snapshot, whichever solver found its voltages."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.check import Findings, check_point, new_findings
from tep_pymoo.opf.compiled import entry_point, exact
from tep_pymoo.opf.dispatch import dispatch_segments
from tep_pymoo.opf.gains import estimate_gains, price_dead_buses
from tep_pymoo.opf.islands import find_islands, new_islands
from tep_pymoo.opf.layout import Grid, Islands, Objective, Snapshot, Snapshots, pick_snapshot


class Solutions(NamedTuple):
    """One row for each snapshot. A solver fills the first four, and `conclude` the next eight."""

    unknowns: Floats
    dc_flow: Floats
    rating_multiplier: Floats  # of each group: by how much the objective falls for one more unit of rating
    converged: Flags
    feasible: Flags
    totals: Floats  # of each kind of slack
    compensation: Floats  # at each bus
    gains: Floats  # of each group
    group_loading: Floats  # 1 at the rating
    bus_status: NDArray[np.int8]  # DEAD, LIVE or CUT_OFF
    generation_cost: Floats  # for an hour, where the snapshots carry cost curves
    settings: Floats  # of the network's `regulators`, in steps above the file's own; for a bank, the units that are on
    stand_in: Integers  # after an ordinary power flow, the bus that took over from the slack bus, or NO_BUS
    solves: Integers
    fallbacks: Integers

    @property
    def loading(self) -> Floats:
        """The highest in each snapshot."""
        return self.group_loading.max(axis=1, initial=0.0)

    def columns(self) -> tuple[NDArray[Any], ...]:
        return self

    def take(self, rows: Integers | Flags) -> "Solutions":
        return Solutions._make(column[rows] for column in self.columns())

    def put(self, rows: Integers, other: "Solutions", better: Flags) -> None:
        """Replace those of `rows` where `other` is better. The work of both is counted either way."""
        solves, fallbacks = self.solves[rows] + other.solves, self.fallbacks[rows] + other.fallbacks
        for mine, theirs in zip(self.columns(), other.columns(), strict=True):
            mine[rows[better]] = theirs[better]
        self.solves[rows], self.fallbacks[rows] = solves, fallbacks


class CheckWorkspace(NamedTuple):
    """The memory for examining one snapshot at a time."""

    islands: Islands
    found: Findings
    means: Floats


def new_solutions(grid: Grid, count: int) -> Solutions:
    buses = len(grid.vm_min)
    return Solutions(
        unknowns=np.zeros((count, buses, 4)),
        dc_flow=np.zeros((count, len(grid.dc_ends))),
        rating_multiplier=np.zeros((count, len(grid.ends))),
        converged=np.zeros(count, dtype=bool),
        feasible=np.zeros(count, dtype=bool),
        totals=np.empty((count, at.SLACK_KINDS)),
        compensation=np.empty((count, buses)),
        gains=np.empty((count, len(grid.ends))),
        group_loading=np.zeros((count, len(grid.ends))),
        bus_status=np.zeros((count, buses), dtype=np.int8),
        generation_cost=np.zeros(count),
        settings=np.zeros((count, len(grid.control_place))),
        stand_in=np.full(count, at.NO_BUS),
        solves=np.zeros(count, dtype=np.int64),
        fallbacks=np.zeros(count, dtype=np.int64),
    )


def new_check_workspace(grid: Grid) -> CheckWorkspace:
    buses = len(grid.vm_min)
    return CheckWorkspace(new_islands(buses), new_findings(grid), np.zeros((buses, 2)))


_pick_snapshot = exact(pick_snapshot)


@exact
def open_snapshot(grid: Grid, snapshots: Snapshots, index: int, check: CheckWorkspace) -> tuple[Grid, Snapshot]:
    """One of the snapshots and its own grid. Its islands are left in `check`."""
    own, snapshot = _pick_snapshot(grid, snapshots, index)
    find_islands(own, snapshot, check.islands)
    return own, snapshot


@exact
def conclude(
    grid: Grid, snapshot: Snapshot, objective: Objective, check: CheckWorkspace, solutions: Solutions, index: int
) -> None:
    """Check the voltages of one solution, and fill in what follows from them."""
    unknowns, found = solutions.unknowns[index], check.found
    solutions.feasible[index] = check_point(
        grid, snapshot, check.islands, objective, unknowns, solutions.dc_flow[index], found
    )
    for kind in range(at.SLACK_KINDS):
        solutions.totals[index, kind] = found.totals[kind]
    for bus in range(len(unknowns)):
        solutions.compensation[index, bus] = found.slack[at.COMPENSATION, bus]
        solutions.bus_status[index, bus] = at.CUT_OFF if check.islands.cut_off[bus] else int(check.islands.live[bus])
    for group in range(len(found.loading)):
        solutions.group_loading[index, group] = found.loading[group]
    solutions.generation_cost[index] = dispatch_segments(
        grid, snapshot, check.islands.live, found.supply, found.segment_output
    )
    for control in range(len(grid.control_place)):
        solutions.settings[index, control] = snapshot.controls[control, at.SETTING] if len(snapshot.controls) else 0.0
    price_dead_buses(grid, check.islands, objective, found, check.means, unknowns)
    estimate_gains(grid, snapshot, check.islands, unknowns, found, solutions.gains[index])


@entry_point
def examine(
    grid: Grid, snapshots: Snapshots, objective: Objective, check: CheckWorkspace, solutions: Solutions, index: int
) -> None:
    """As `conclude`, from Python. The snapshot's islands and the check's findings stay in `check`."""
    own, snapshot = open_snapshot(grid, snapshots, index, check)
    conclude(own, snapshot, objective, check, solutions, index)
