"""The screen's entry point: look for an operating point of many snapshots, and check each."""

from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.check import check_point, sheddable, spillable
from tep_pymoo.opf.compiled import entry_point, exact, fast
from tep_pymoo.opf.kernel.intrinsics import fetch_and_increment
from tep_pymoo.opf.kernel.ordering import Pattern
from tep_pymoo.opf.layout import Grid, Islands, Objective, Snapshot, Snapshots
from tep_pymoo.opf.powerflow.corrective import correct
from tep_pymoo.opf.powerflow.newton import evaluate, read_voltages, set_voltages
from tep_pymoo.opf.powerflow.weights import supply_range
from tep_pymoo.opf.powerflow.workspace import ACTIVE, REACTIVE, Workspace
from tep_pymoo.opf.solutions import CheckWorkspace, Solutions, open_snapshot

ACCURACIES = (0.5, 1e-4)


class Start(NamedTuple):
    """Points to start from, one a row. `supply` and `dc_flow` are guessed if they have no rows, as is a NaN supply."""

    voltages: Floats  # [row, bus, ANGLE or MAGNITUDE]
    supply: Floats  # [row, bus, ACTIVE or REACTIVE]
    dc_flow: Floats
    settings: Floats  # of the taps and switched shunts


class Task(NamedTuple):
    row: Integers  # of the start, for each snapshot
    centring: Floats  # for each row of the start: how far its first step goes towards the middle of the limits
    supply: Floats  # a result, if it has rows: that of each row's point


@entry_point
def clear_snapshots(
    shared_grid: Grid,
    pattern: Pattern,
    snapshots: Snapshots,
    objective: Objective,
    start: Start,
    task: Task,
    solutions: Solutions,
    tickets: Integers,
    quota: int,
    work: Workspace,
    check: CheckWorkspace,
) -> None:
    for _ in range(quota):
        index = fetch_and_increment(tickets)
        if index >= len(snapshots.circuits):
            return
        grid, snapshot = open_snapshot(shared_grid, snapshots, index, check)
        if _leaves_load_dark(snapshot, check.islands):
            continue
        row = task.row[index]
        _begin(grid, snapshot, check.islands, start, row, work)
        # The check is stricter at a very small load, so a point that it turns down gets a second, finer try.
        for accuracy in ACCURACIES:
            if not correct(grid, pattern, snapshot, check.islands, task.centring[row], accuracy, work):
                break
            _record(grid, snapshot, objective, work, check, solutions, index)
            if solutions.feasible[index]:
                break
        for bus in range(len(work.injection) if len(task.supply) else 0):
            for kind in (ACTIVE, REACTIVE):
                task.supply[row, bus, kind] = work.injection[bus, kind]


@fast
def _leaves_load_dark(snapshot: Snapshot, islands: Islands) -> bool:
    for bus in range(len(islands.live)):
        dark = not (islands.live[bus] or islands.cut_off[bus])
        if dark and sheddable(snapshot.buses[bus]) + spillable(snapshot.buses[bus]) > 0:
            return True
    return False


@fast
def _begin(grid: Grid, snapshot: Snapshot, islands: Islands, start: Start, row: int, work: Workspace) -> None:
    set_voltages(start.voltages[row], work)
    for line in range(len(grid.dc_ends)):
        middle = min(max(0.0, grid.dc_lines[line, at.DC_MIN]), grid.dc_lines[line, at.DC_MAX])
        work.dc_flow[line] = start.dc_flow[row, line] if len(start.dc_flow) else middle
    evaluate(grid, snapshot, islands, work)
    for bus in range(len(work.angle)):
        for kind in (ACTIVE, REACTIVE):
            lower, upper = supply_range(grid, snapshot, bus, kind)
            is_known = len(start.supply) > 0 and not np.isnan(start.supply[row, bus, kind])
            supply = start.supply[row, bus, kind] if is_known else work.injection[bus, kind]
            # Far outside the range, it tells of a changed network, and not of a generator that belongs at its limit.
            inside = min(max(supply, lower), upper)
            inward = min(abs(supply - inside), (upper - lower) / 2)
            work.supply[bus, kind] = inside + (inward if supply < lower else -inward)


@exact
def _record(
    grid: Grid,
    snapshot: Snapshot,
    objective: Objective,
    work: Workspace,
    check: CheckWorkspace,
    solutions: Solutions,
    index: int,
) -> None:
    """Put the point in `work` into a row of `solutions`, with the plain check's verdict."""
    unknowns, dc_flow, found = solutions.unknowns[index], solutions.dc_flow[index], check.found
    read_voltages(check.islands, work, unknowns)
    for line in range(len(dc_flow)):
        dc_flow[line] = work.dc_flow[line]
    solutions.converged[index] = True
    solutions.feasible[index] = check_point(grid, snapshot, check.islands, objective, unknowns, dc_flow, found)
    for kind in range(at.SLACK_KINDS):
        solutions.totals[index, kind] = found.totals[kind]
    for bus in range(len(unknowns)):
        solutions.bus_status[index, bus] = at.CUT_OFF if check.islands.cut_off[bus] else int(check.islands.live[bus])
    for bus in range(len(unknowns) if found.totals[at.COMPENSATION] else 0):
        solutions.compensation[index, bus] = found.slack[at.COMPENSATION, bus]
    for control in range(len(snapshot.controls)):
        solutions.settings[index, control] = snapshot.controls[control, at.SETTING]
    for group in range(len(found.loading)):
        solutions.group_loading[index, group] = found.loading[group]
