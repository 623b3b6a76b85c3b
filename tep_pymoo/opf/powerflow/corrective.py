"""From a point nearby to a point within all limits, by least steps."""

import numpy as np

from tep_pymoo.opf import layout as at
from tep_pymoo.opf.compiled import fast
from tep_pymoo.opf.kernel.factorisation import SINGULAR, factorise, substitute
from tep_pymoo.opf.kernel.ordering import Pattern
from tep_pymoo.opf.layout import FROM, P_MULTIPLIER, TO, Grid, Islands, Snapshot
from tep_pymoo.opf.powerflow.newton import (
    assemble_jacobian,
    carries,
    clear_step,
    dc_carries,
    dc_slopes,
    evaluate,
    move_voltages,
    step_length,
)
from tep_pymoo.opf.powerflow.weights import (
    NARROWEST_RANGE,
    Aim,
    rating_at,
    supply_range,
    weigh_network,
    weigh_supply,
)
from tep_pymoo.opf.powerflow.workspace import ACTIVE, REACTIVE, Workspace

MOST_ROUNDS = 16  # factorisations for one snapshot
MARGIN_SHRINK = 0.7  # from round to round, since a state that takes many has little room
SLOWEST_FALL = 0.3  # of the mismatch in one step, for which an old factorisation is still good enough


@fast
def correct(
    grid: Grid,
    pattern: Pattern,
    snapshot: Snapshot,
    islands: Islands,
    centring: float,
    accuracy: float,
    work: Workspace,
) -> bool:
    """Move the evaluated point in `work` until it seems feasible. Only the plain check can say that it is.

    `accuracy` is the share of the check's tolerance that the mismatch may take.
    A factorisation serves for further steps while no limit is crossed and the mismatch falls quickly.
    """
    tolerance = accuracy * at.TOLERANCE_PER_BUS * len(work.angle)
    rounds, last_mismatch = 0, np.inf
    while True:
        mismatch, largest = _mismatch(grid, snapshot, islands, work)
        within = _within_limits(grid, snapshot, islands, work)
        balanced = mismatch < tolerance and largest < accuracy * at.TOLERANCE_AT_ONE_PLACE
        if within and balanced and centring == 0:
            return True
        if not mismatch < np.inf:
            return False
        clear_step(work)
        if rounds == 0 or not within or not mismatch < SLOWEST_FALL * last_mismatch:
            if rounds == MOST_ROUNDS:
                return False
            aim = Aim(MARGIN_SHRINK**rounds, centring)
            weigh_supply(grid, snapshot, islands, aim, work)
            assemble_jacobian(grid, pattern, snapshot, islands, work)
            weigh_network(grid, pattern, snapshot, islands, aim, rounds > 0, work)
            if factorise(pattern, work.blocks) == SINGULAR:
                return False
            rounds, mismatch, centring = rounds + 1, np.inf, 0.0
        _take_step(grid, pattern, snapshot, islands, work)
        last_mismatch = mismatch


@fast
def _take_step(grid: Grid, pattern: Pattern, snapshot: Snapshot, islands: Islands, work: Workspace) -> None:
    step = work.step
    for bus in range(len(step)):
        if islands.live[bus]:
            for kind in (ACTIVE, REACTIVE):
                step[bus, P_MULTIPLIER + kind] = work.supply[bus, kind] - work.injection[bus, kind]
    substitute(pattern, work.blocks, step)
    length = step_length(grid, snapshot, work)
    move_voltages(length, work)
    for bus in range(len(step)):
        for kind in (ACTIVE, REACTIVE):
            work.supply[bus, kind] += length * work.compliance[bus, kind] * step[bus, P_MULTIPLIER + kind]
        if grid.vm_max[bus] - grid.vm_min[bus] < NARROWEST_RANGE:
            work.magnitude[bus] = grid.vm_min[bus]
    for line in range(len(grid.dc_ends)):
        sending, receiving = step[grid.dc_ends[line, FROM], P_MULTIPLIER], step[grid.dc_ends[line, TO], P_MULTIPLIER]
        at_from, at_to = dc_slopes(grid, work, line)
        force = at_from * sending + at_to * receiving
        work.dc_flow[line] -= length * work.dc_compliance[line] * force
    evaluate(grid, snapshot, islands, work)


@fast
def _mismatch(grid: Grid, snapshot: Snapshot, islands: Islands, work: Workspace) -> tuple[float, float]:
    """What the buses need beyond their sources' ranges: in all, and at the worst place."""
    total = largest = 0.0
    for bus in range(len(work.angle)):
        if islands.live[bus]:
            for kind in (ACTIVE, REACTIVE):
                lower, upper = supply_range(grid, snapshot, bus, kind)
                injection = work.injection[bus, kind]
                beyond = abs(injection - min(max(injection, lower), upper))
                total, largest = total + beyond, max(largest, beyond)
    return total, largest


@fast
def _within_limits(grid: Grid, snapshot: Snapshot, islands: Islands, work: Workspace) -> bool:
    within = True
    for bus in range(len(work.angle)):
        if islands.live[bus]:
            within &= grid.vm_min[bus] <= work.magnitude[bus] <= grid.vm_max[bus]
            for kind in (ACTIVE, REACTIVE):
                lower, upper = supply_range(grid, snapshot, bus, kind)
                within &= lower - at.TOLERANCE_PER_BUS <= work.supply[bus, kind] <= upper + at.TOLERANCE_PER_BUS
    for line in range(len(grid.dc_ends)):
        if dc_carries(grid, snapshot, islands, line):
            within &= grid.dc_lines[line, at.DC_MIN] <= work.dc_flow[line] <= grid.dc_lines[line, at.DC_MAX]
    for group in range(len(grid.ends) if within else 0):
        if snapshot.circuits[group] >= 1 and carries(grid, snapshot, islands, group):
            for end in (FROM, TO):
                flow = work.flow[group, end]
                within &= flow.real**2 + flow.imag**2 <= rating_at(grid, snapshot, work, group, end) ** 2
            across = work.angle[grid.ends[group, FROM]] - work.angle[grid.ends[group, TO]]
            within &= grid.angle_min[group] <= across <= grid.angle_max[group]
    return within
