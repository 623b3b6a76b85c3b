"""Laying out one snapshot's variables and rows."""

import numpy as np

from tep_pymoo.opf import layout as at
from tep_pymoo.opf.check import local_tolerance, sheddable, spillable
from tep_pymoo.opf.compiled import fast, inlined
from tep_pymoo.opf.kernel.workspace import (
    ANGLE_ABOVE,
    ANGLE_BELOW,
    APPLIED,
    BRANCHES,
    CONTROL,
    CONTROLS,
    FIRST_CONTROL,
    FIRST_SEGMENT,
    NO_ROW,
    OWN_BRANCH,
    ROWS,
    VARIABLES,
    Workspace,
)
from tep_pymoo.opf.layout import FROM, TO, Grid, Islands, Objective, Snapshot

NARROWEST_RANGE = 1e-9  # a variable with a narrower range is a constant
PIN = 1e30


@fast
def lay_out(grid: Grid, snapshot: Snapshot, islands: Islands, objective: Objective, work: Workspace) -> None:
    buses = len(grid.vm_min)
    work.sizes[VARIABLES], work.sizes[ROWS], work.sizes[BRANCHES] = 0, 2 * buses, 0
    for bus in range(buses):
        _add_voltage(grid, islands, bus, work)
    for bus in range(buses):
        _add_injections(grid, snapshot, islands, objective, bus, work)
    for line in range(len(grid.dc_ends)):
        work.dc_variable[line] = NO_ROW
        if snapshot.dc_in_service[line] and islands.live[grid.dc_ends[line, FROM]]:
            _add_dc_line(grid, line, work)
    for group in range(len(grid.ends)):
        if snapshot.circuits[group] > 0 and islands.live[grid.ends[group, FROM]]:
            _add_branch(grid, snapshot, objective, group, work)
    _add_controls(grid, snapshot, islands, work)
    work.sizes[FIRST_SEGMENT] = work.sizes[VARIABLES]
    for bus in range(buses if objective.generation_weight > 0 else 0):
        if islands.live[bus]:
            _add_segments(grid, snapshot, objective.generation_weight, bus, work)


@inlined
def _add_variable(work: Workspace, row: int, coefficient: float, lower: float, upper: float, cost: float) -> None:
    u, index = work.variables, work.sizes[VARIABLES]
    u.row[index], u.coefficient[index], u.cost[index] = row, coefficient, cost
    u.lower[index], u.upper[index], u.is_violation[index] = lower, upper, 0.0
    work.sizes[VARIABLES] += 1


@inlined
def _add_slack(work: Workspace, row: int, coefficient: float, most: float, objective: Objective, kind: int) -> None:
    weight, allowed = objective.weights[kind], objective.allowed[kind]
    _add_variable(work, row, coefficient, 0.0, most, weight)
    index = work.sizes[VARIABLES] - 1
    work.variables.is_violation[index], work.variables.kind[index] = not allowed, kind
    if weight == 0 or (allowed and objective.generation_weight > 0):
        if coefficient < 0:
            work.rows.upper[row] += most
        else:
            work.rows.lower[row] -= most


@inlined
def _unlimited(grid: Grid) -> float:
    return at.UNLIMITED_PER_BUS * len(grid.vm_min)


@inlined
def _add_voltage(grid: Grid, islands: Islands, bus: int, work: Workspace) -> None:
    lower, upper = grid.vm_min[bus], grid.vm_max[bus]
    fixed = upper - lower < NARROWEST_RANGE or not islands.live[bus]
    if fixed:
        lower, upper = lower - 1, lower + 1  # it starts in the middle, and stays there
    _add_variable(work, 0, 0.0, lower, upper, 0.0)
    work.buses.pinned[bus, at.MAGNITUDE] = PIN if fixed else 0.0
    work.buses.pinned[bus, at.ANGLE] = PIN if islands.reference[bus] == bus or not islands.live[bus] else 0.0


@inlined
def _add_injections(
    grid: Grid, snapshot: Snapshot, islands: Islands, objective: Objective, bus: int, work: Workspace
) -> None:
    data, unlimited = snapshot.buses[bus], _unlimited(grid)
    p_row, q_row = 2 * bus, 2 * bus + 1
    if not islands.live[bus]:
        _add_supply(work, p_row, 0.0, -1.0, 1.0, True)  # with nothing connected, this settles at 0
        _add_supply(work, q_row, 0.0, -1.0, 1.0, True)
        return

    _add_supply(work, p_row, data[at.LOAD_P], data[at.P_MIN], data[at.P_MAX], objective.generation_weight == 0)
    if sheddable(data) > NARROWEST_RANGE:
        _add_slack(work, p_row, -1.0, sheddable(data), objective, at.SHED)
    else:
        _add_slack(work, p_row, -1.0, unlimited, objective, at.IMBALANCE)
    _add_slack(work, p_row, 1.0, unlimited, objective, at.SPILL if spillable(data) > 0 else at.IMBALANCE)
    if sheddable(data) > 0 and not objective.allowed[at.SHED]:
        work.rows.tolerance[p_row] = local_tolerance(sheddable(data))

    kind = at.COMPENSATION if grid.may_compensate[bus] else at.REACTIVE_GAP
    if objective.weights[kind] == 0:
        _add_supply(work, q_row, data[at.LOAD_Q], -unlimited, unlimited, True)
    else:
        _add_supply(work, q_row, data[at.LOAD_Q], data[at.Q_MIN], data[at.Q_MAX], True)
        _add_slack(work, q_row, -1.0, unlimited, objective, kind)
        _add_slack(work, q_row, 1.0, unlimited, objective, kind)


@inlined
def _add_supply(work: Workspace, row: int, load: float, lower: float, upper: float, is_free: bool) -> None:
    """A supply that is not free gets its variables later, one for each segment."""
    if is_free and upper - lower < NARROWEST_RANGE:
        load, lower, upper = load - lower, 0.0, 0.0
    elif is_free:
        _add_variable(work, row, -1.0, lower, upper, 0.0)
    work.rows.constant[row], work.rows.lower[row], work.rows.upper[row] = load, lower, upper
    work.rows.tolerance[row] = at.TOLERANCE_AT_ONE_PLACE


@fast
def _add_segments(grid: Grid, snapshot: Snapshot, weight: float, bus: int, work: Workspace) -> None:
    row = 2 * bus
    for segment in range(grid.first_segment[bus], grid.first_segment[bus + 1]):
        data, place = snapshot.supply[segment], work.sizes[VARIABLES] - work.sizes[FIRST_SEGMENT]
        lower, upper = data[at.SEGMENT_MIN], data[at.SEGMENT_MAX]
        if upper - lower < NARROWEST_RANGE:
            work.rows.constant[row] -= lower
            work.rows.lower[row] -= lower
            work.rows.upper[row] -= lower
        else:
            _add_variable(work, row, -1.0, lower, upper, 0.0)
            work.segments.linear[place] = weight * data[at.LINEAR_COST]
            work.segments.quadratic[place] = weight * data[at.QUADRATIC_COST]


@fast
def _add_dc_line(grid: Grid, line: int, work: Workspace) -> None:
    data = grid.dc_lines[line]
    sending, receiving = 2 * grid.dc_ends[line, FROM], 2 * grid.dc_ends[line, TO]
    work.rows.constant[receiving] += data[at.DC_LOSS]
    if data[at.DC_MAX] - data[at.DC_MIN] < NARROWEST_RANGE:
        work.rows.constant[sending] += data[at.DC_MIN]
        work.rows.constant[receiving] -= data[at.DC_ARRIVING] * data[at.DC_MIN]
    else:
        work.dc_variable[line] = work.sizes[VARIABLES]
        _add_variable(work, sending, 0.0, data[at.DC_MIN], data[at.DC_MAX], 0.0)  # its two rows are dealt with apart


@fast
def _rating_implies_angle_limits(grid: Grid, snapshot: Snapshot, group: int) -> bool:
    """At an angle δ from that of no flow, the current is at least |y| V sin δ. Such limits need no rows."""
    y, near, far = grid.admittance[group], grid.ends[group, FROM], grid.ends[group, TO]
    idle = -y[at.FT] * y[at.FF].conjugate()
    no_flow = np.arctan2(idle.imag, idle.real)
    nearest = min(grid.angle_max[group] - no_flow, no_flow - grid.angle_min[group], np.pi / 2)
    least = abs(y[at.FT]) * grid.vm_min[far] * np.sin(max(nearest, 0.0))
    return bool(least * (1.0 if grid.limits_current[group] else grid.vm_min[near]) > snapshot.ratings[group, FROM])


@inlined
def _add_branch(grid: Grid, snapshot: Snapshot, objective: Objective, group: int, work: Workspace) -> None:
    branch = work.sizes[BRANCHES]
    work.sizes[BRANCHES] += 1
    work.branches.group[branch] = group
    limits = (snapshot.ratings[group, FROM], snapshot.ratings[group, TO], grid.angle_max[group], -grid.angle_min[group])
    has_angle_limit = min(grid.angle_max[group], -grid.angle_min[group]) < np.inf
    implied = has_angle_limit and len(snapshot.controls) == 0 and _rating_implies_angle_limits(grid, snapshot, group)
    for which in (FROM, TO, ANGLE_ABOVE, ANGLE_BELOW):
        work.branches.limit_row[branch, which] = NO_ROW
        if snapshot.circuits[group] < 1 or limits[which] >= _unlimited(grid) or (implied and which > TO):
            continue
        row = work.branches.limit_row[branch, which] = work.sizes[ROWS]
        work.sizes[ROWS] += 1
        rows = work.rows
        rows.branch[row], rows.slack[row], rows.constant[row] = branch, work.sizes[VARIABLES], limits[which]
        rows.lower[row], rows.upper[row] = -np.inf, 0.0
        rows.tolerance[row] = local_tolerance(limits[which]) if which <= TO else at.TOLERANCE_AT_ONE_PLACE
        _add_variable(work, row, 1.0, 0.0, 100 * _unlimited(grid), 0.0)
        _add_slack(work, row, -1.0, 100 * _unlimited(grid), objective, at.OVERLOAD if which <= TO else at.ANGLE_EXCESS)


@fast
def _add_controls(grid: Grid, snapshot: Snapshot, islands: Islands, work: Workspace) -> None:
    work.sizes[FIRST_CONTROL], work.sizes[CONTROLS] = work.sizes[VARIABLES], 0
    for control in range(len(snapshot.controls)):
        data, group = snapshot.controls[control], grid.control_place[control, at.CONTROLLED_GROUP]
        if group == at.NO_BUS:
            branch, acts = NO_ROW, islands.live[grid.control_place[control, at.CONTROLLED_BUS]]
        else:
            branch = int(np.searchsorted(work.branches.group[: work.sizes[BRANCHES]], group))
            acts = branch < work.sizes[BRANCHES] and work.branches.group[branch] == group
        if acts and data[at.HIGHEST_SETTING] > data[at.LOWEST_SETTING]:
            slot = work.sizes[CONTROLS]
            work.sizes[CONTROLS] += 1
            work.controls.owners[slot, CONTROL], work.controls.owners[slot, OWN_BRANCH] = control, branch
            work.controls.numbers[slot, APPLIED] = data[at.SETTING]
            _add_variable(work, 0, 0.0, data[at.LOWEST_SETTING], data[at.HIGHEST_SETTING], 0.0)  # see `controls`
