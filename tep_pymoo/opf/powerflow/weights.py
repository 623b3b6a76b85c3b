"""The weights of a corrective step: each limited quantity moves in proportion to the room that it has.

They are the curvature of a logarithmic barrier, 1 / room², so a step seldom crosses a limit. Whatever has crossed one
is shifted back to a margin inside it, and held there firmly.
"""

from typing import NamedTuple

import numpy as np

from tep_pymoo.opf import layout as at
from tep_pymoo.opf.compiled import fast, inlined
from tep_pymoo.opf.kernel.ordering import Pattern
from tep_pymoo.opf.layout import ANGLE, FROM, MAGNITUDE, TO, Grid, Islands, Snapshot
from tep_pymoo.opf.powerflow.newton import RIGID, carries, dc_carries, dc_slopes, slopes, times
from tep_pymoo.opf.powerflow.workspace import ACTIVE, REACTIVE, Workspace

NARROWEST_RANGE = 1e-9  # a quantity with less room is a constant
LEAST_COMPLIANCE = 1e-14  # keeps the matrix regular where an island has nothing to move
WATCHED_SHARE = 0.6  # of a limit on a flow or an angle; below it, the circuit has no weight
# The first margins: in per unit, in mean bus loads, as a share of the rating, and in radians.
VOLTAGE_MARGIN, SUPPLY_MARGIN, FLOW_MARGIN, ANGLE_MARGIN = 4e-3, 5e-2, 1e-2, 3e-3
FIRMNESS = 0.7  # what has crossed a limit is held as if it had this share of the margin for room
WIDEST_ROOM = 1.0  # more counts as no more, or a few large generators would take every step


class Aim(NamedTuple):
    margin: float  # a share of the first margins
    centring: float  # how much is taken of Newton's step towards the middle of all ranges


@inlined
def supply_range(grid: Grid, snapshot: Snapshot, bus: int, kind: int) -> tuple[float, float]:
    if kind == REACTIVE and grid.may_compensate[bus]:
        return -np.inf, np.inf
    return snapshot.buses[bus, at.P_MIN + 2 * kind], snapshot.buses[bus, at.P_MAX + 2 * kind]


@inlined
def _weigh(value: float, lower: float, upper: float, first_margin: float, aim: Aim) -> tuple[float, float]:
    """How far a quantity should move, and its compliance."""
    if upper - lower < NARROWEST_RANGE:
        return lower - value, 0.0
    margin, below, above = aim.margin * min(first_margin, 0.1 * (upper - lower)), value - lower, upper - value
    if below < 0 or above < 0:
        return margin - below if below < 0 else above - margin, (FIRMNESS * margin) ** 2
    up, down = 1 / min(max(below, margin), WIDEST_ROOM), 1 / min(max(above, margin), WIDEST_ROOM)
    compliance = 1 / (up * up + down * down)
    return aim.centring * (up - down) * compliance, compliance


@fast
def weigh_supply(grid: Grid, snapshot: Snapshot, islands: Islands, aim: Aim, work: Workspace) -> None:
    """Move the supply and the DC flows to where they should be, and fill in their compliances."""
    for bus in range(len(work.angle)):
        for kind in (ACTIVE, REACTIVE):
            lower, upper = supply_range(grid, snapshot, bus, kind)
            shift, compliance = _weigh(work.supply[bus, kind], lower, upper, SUPPLY_MARGIN, aim)
            work.supply[bus, kind] = work.supply[bus, kind] + shift if compliance > 0 else lower
            work.compliance[bus, kind] = compliance + (LEAST_COMPLIANCE if islands.reference[bus] == bus else 0.0)
    for line in range(len(grid.dc_ends)):
        work.dc_compliance[line] = 0.0
        if dc_carries(grid, snapshot, islands, line):
            data, flow = grid.dc_lines[line], work.dc_flow[line]
            shift, compliance = _weigh(flow, data[at.DC_MIN], data[at.DC_MAX], SUPPLY_MARGIN, aim)
            work.dc_flow[line] = flow + shift if compliance > 0 else data[at.DC_MIN]
            work.dc_compliance[line] = compliance
            at_from, at_to = dc_slopes(grid, work, line)
            work.injection[grid.dc_ends[line, FROM], ACTIVE] += at_from * shift
            work.injection[grid.dc_ends[line, TO], ACTIVE] += at_to * shift


@fast
def weigh_network(
    grid: Grid, pattern: Pattern, snapshot: Snapshot, islands: Islands, aim: Aim, balanced: bool, work: Workspace
) -> None:
    """Add W to the blocks, and the shifts to the step. Until the buses are `balanced`, an overload means nothing."""
    for bus in range(len(work.angle)):
        if islands.live[bus]:
            shift, compliance = _weigh(work.magnitude[bus], grid.vm_min[bus], grid.vm_max[bus], VOLTAGE_MARGIN, aim)
            stiffness = 1 / compliance if compliance > 0 else RIGID
            work.blocks[bus, MAGNITUDE, MAGNITUDE] += stiffness
            work.step[bus, MAGNITUDE] += stiffness * shift
    for group in range(len(grid.ends)):
        if snapshot.circuits[group] < 1 or not carries(grid, snapshot, islands, group):
            continue
        for end in (FROM, TO):
            flow, rating = work.flow[group, end], rating_at(grid, snapshot, work, group, end)
            if flow.real**2 + flow.imag**2 > (WATCHED_SHARE * rating) ** 2:
                _weigh_flow(grid, pattern, aim, balanced, work, group, end, rating)
        across = work.angle[grid.ends[group, FROM]] - work.angle[grid.ends[group, TO]]
        lower, upper = grid.angle_min[group], grid.angle_max[group]
        if not WATCHED_SHARE * lower < across < WATCHED_SHARE * upper and (balanced or lower < across < upper):
            shift, compliance = _weigh(across, lower, upper, ANGLE_MARGIN, aim)
            _hold(grid, pattern, work, group, FROM, 1.0, 0.0, 0.0, 1 / max(compliance, LEAST_COMPLIANCE), shift)


@inlined
def rating_at(grid: Grid, snapshot: Snapshot, work: Workspace, group: int, end: int) -> float:
    return snapshot.ratings[group, end] * (work.magnitude[grid.ends[group, end]] if grid.limits_current[group] else 1.0)


@fast
def _weigh_flow(
    grid: Grid, pattern: Pattern, aim: Aim, balanced: bool, work: Workspace, group: int, end: int, rating: float
) -> None:
    """The flow is held along its own direction by the room left, and across it by the curve of the limit's circle."""
    flow, s, margin = work.flow[group, end], slopes(grid, work, group, end), aim.margin * FLOW_MARGIN * rating
    size = np.sqrt(flow.real**2 + flow.imag**2)
    room = max(abs(rating - size), margin, 0.0 if balanced else _relief(grid, work, group))
    shift, stiffness = -aim.centring * room * (size / rating - WATCHED_SHARE) / (1 - WATCHED_SHARE), 1 / room**2
    if size > rating and balanced:
        shift, stiffness, room = rating - margin - size, 1 / (FIRMNESS * margin) ** 2, margin
    turned = times(flow.conjugate(), 1 / size)
    angle, own, other = turned * s.angle, turned * s.own, turned * s.other
    by_current = rating / work.magnitude[grid.ends[group, end]] if grid.limits_current[group] else 0.0
    _hold(grid, pattern, work, group, end, angle.real, own.real - by_current, other.real, stiffness, shift)
    _hold(grid, pattern, work, group, end, angle.imag, own.imag, other.imag, 1 / (room * rating), 0.0)


@inlined
def _relief(grid: Grid, work: Workspace, group: int) -> float:
    """How much less a group should carry, by the mismatch at its ends: as when a circuit was built beside it."""
    relief = 0.0
    for end in (FROM, TO):
        mismatch = work.injection[grid.ends[group, end], ACTIVE] - work.supply[grid.ends[group, end], ACTIVE]
        relief = max(relief, mismatch if work.flow[group, end].real > 0 else -mismatch)
    return relief


@fast
def _hold(
    grid: Grid,
    pattern: Pattern,
    work: Workspace,
    group: int,
    end: int,
    angle: float,
    own: float,
    other: float,
    stiffness: float,
    shift: float,
) -> None:
    """Add stiffness × (change - shift)² for a quantity with these slopes, as seen from one end of a group."""
    blocks, joint = work.blocks, pattern.group_block[group]
    first, second = grid.ends[group, end], grid.ends[group, 1 - end]
    if pattern.column[joint] == first:
        first, second, angle, own, other = second, first, -angle, other, own
    for bus, by_angle, by_magnitude in ((first, angle, own), (second, -angle, other)):
        blocks[bus, ANGLE, ANGLE] += stiffness * by_angle * by_angle
        blocks[bus, ANGLE, MAGNITUDE] += stiffness * by_angle * by_magnitude
        blocks[bus, MAGNITUDE, MAGNITUDE] += stiffness * by_magnitude * by_magnitude
        work.step[bus, ANGLE] += stiffness * shift * by_angle
        work.step[bus, MAGNITUDE] += stiffness * shift * by_magnitude
    blocks[joint, ANGLE, ANGLE] -= stiffness * angle * angle
    blocks[joint, ANGLE, MAGNITUDE] += stiffness * angle * other
    blocks[joint, MAGNITUDE, ANGLE] -= stiffness * own * angle
    blocks[joint, MAGNITUDE, MAGNITUDE] += stiffness * own * other
