"""The KKT matrix, reduced to four unknowns a bus, so that it has the network's own graph.

    | H + Σ   Jᵀ |      H  the Hessian of multiplier·g, plus ∇h ∇hᵀ / D for each limit h
    | J       -D |      D  = A Σ⁻¹ Aᵀ, the diagonal that eliminating the bounded variables leaves

Derivatives of a circuit are taken in three local variables: the angle across it, and the magnitude at each end.
"""

from typing import NamedTuple

from tep_pymoo.arrays import Floats
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.compiled import fast, inlined
from tep_pymoo.opf.kernel.ordering import Pattern
from tep_pymoo.opf.kernel.settings import Settings
from tep_pymoo.opf.kernel.workspace import (
    ANGLE_ABOVE,
    ANGLE_BELOW,
    BRANCHES,
    FIRST_SEGMENT,
    NO_ROW,
    ROWS,
    VARIABLES,
    Workspace,
)
from tep_pymoo.opf.layout import ANGLE, FROM, MAGNITUDE, P_MULTIPLIER, Q_MULTIPLIER, TO, Grid, Islands, Snapshot

# The least entry of D in a limit's row. Without it, a binding limit swamps its buses' blocks.
LIMIT_REGULARISATION_FOR_ADMITTANCE = 1e-13  # times its square, which takes over on a circuit of almost no impedance
FINE_TOLERANCE = 1e-5  # below it, a limit's regularisation falls in step, or its multiplier could hardly move
# Regularisation goes mainly across circuits. These shares of it hold each bus by itself.
ANGLE_SHARE, MAGNITUDE_SHARE = 2e-4, 2e-2


class Gradient(NamedTuple):
    """First derivatives, seen from one end of a circuit."""

    angle: float
    own: float
    other: float


class Hessian(NamedTuple):
    """Second derivatives in the same variables."""

    angle_angle: float
    angle_own: float
    angle_other: float
    own_own: float
    own_other: float
    other_other: float


@fast
def eliminate_bounds(grid: Grid, settings: Settings, work: Workspace) -> None:
    """Work out Σ⁻¹ for each bounded variable, and sum it by row into D."""
    u, rows = work.variables, work.rows
    for index in range(work.sizes[VARIABLES]):
        lower = u.lower_inverse[index] = 1 / (u.value[index] - u.lower[index])
        upper = u.upper_inverse[index] = 1 / (u.upper[index] - u.value[index])
        u.sigma_inverse[index] = 1 / (u.lower_dual[index] * lower + u.upper_dual[index] * upper)
    first = work.sizes[FIRST_SEGMENT]
    for place in range(work.sizes[VARIABLES] - first):
        u.sigma_inverse[first + place] = 1 / (1 / u.sigma_inverse[first + place] + 2 * work.segments.quadratic[place])
    for row in range(2 * len(grid.vm_min)):
        rows.diagonal[row] = settings.balance_regularisation
    for row in range(2 * len(grid.vm_min), work.sizes[ROWS]):
        y = grid.admittance[work.branches.group[rows.branch[row]], at.FT]
        least = settings.limit_regularisation * min(1.0, rows.tolerance[row] / FINE_TOLERANCE)
        rows.diagonal[row] = max(least, LIMIT_REGULARISATION_FOR_ADMITTANCE * (y.real**2 + y.imag**2))
    for index in range(len(grid.vm_min), work.sizes[VARIABLES]):
        rows.diagonal[u.row[index]] += u.coefficient[index] ** 2 * u.sigma_inverse[index]


@fast
def assemble(
    grid: Grid, pattern: Pattern, snapshot: Snapshot, islands: Islands, regularisation: float, work: Workspace
) -> None:
    """Fill the blocks' upper triangle and buses.gradient. `regularisation` is added to H, times the admittances."""
    blocks, rows, buses = work.blocks, work.rows, work.buses
    for block in range(len(blocks)):
        for row in range(4):
            for column in range(4):
                blocks[block, row, column] = 0.0
    for bus in range(len(grid.vm_min)):
        own, magnitude = blocks[bus], work.variables.value[bus]
        shunt = grid.shunt[bus] if islands.live[bus] else 0j
        shunt_curvature = 2 * (rows.multiplier[2 * bus] * shunt.real - rows.multiplier[2 * bus + 1] * shunt.imag)
        buses.gradient[bus, ANGLE], buses.gradient[bus, MAGNITUDE] = 0.0, shunt_curvature * magnitude
        own[ANGLE, ANGLE] = buses.pinned[bus, ANGLE] + regularisation * ANGLE_SHARE
        own[MAGNITUDE, MAGNITUDE] = buses.pinned[bus, MAGNITUDE] + regularisation * MAGNITUDE_SHARE
        own[MAGNITUDE, MAGNITUDE] += 1 / work.variables.sigma_inverse[bus] + shunt_curvature
        own[MAGNITUDE, P_MULTIPLIER] = 2 * shunt.real * magnitude
        own[MAGNITUDE, Q_MULTIPLIER] = -2 * shunt.imag * magnitude
        own[P_MULTIPLIER, P_MULTIPLIER] = -rows.diagonal[2 * bus]
        own[Q_MULTIPLIER, Q_MULTIPLIER] = -rows.diagonal[2 * bus + 1]
    for branch in range(work.sizes[BRANCHES]):
        _add_branch(grid, pattern, snapshot, regularisation, work, branch)
    for line in range(len(grid.dc_ends)):
        index = work.dc_variable[line]
        if index != NO_ROW:
            sigma_inverse, arriving = work.variables.sigma_inverse[index], grid.dc_lines[line, at.DC_ARRIVING]
            blocks[grid.dc_ends[line, FROM], P_MULTIPLIER, P_MULTIPLIER] -= sigma_inverse
            blocks[grid.dc_ends[line, TO], P_MULTIPLIER, P_MULTIPLIER] -= sigma_inverse * arriving**2
            blocks[pattern.dc_block[line], P_MULTIPLIER, P_MULTIPLIER] += sigma_inverse * arriving


@fast
def convexify_branches(grid: Grid, pattern: Pattern, work: Workspace) -> None:
    """Cancel the negative curvature across each branch that has some, as where power is worth less than nothing.

    Regularising the whole network for the sake of a few such branches would shorten the step everywhere.
    """
    for branch in range(work.sizes[BRANCHES]):
        group, curvature = work.branches.group[branch], work.branches.curvature[branch]
        for end in (FROM, TO):
            row = work.branches.limit_row[branch, end]
            if row != NO_ROW:
                curvature -= work.rows.gradient[row, 0] ** 2 / work.rows.diagonal[row]
        if curvature < 0:
            for unknown in (ANGLE, MAGNITUDE):
                work.blocks[grid.ends[group, FROM], unknown, unknown] -= curvature
                work.blocks[grid.ends[group, TO], unknown, unknown] -= curvature
                work.blocks[pattern.group_block[group], unknown, unknown] += curvature


@inlined
def _add_branch(
    grid: Grid, pattern: Pattern, snapshot: Snapshot, regularisation: float, work: Workspace, branch: int
) -> None:
    group = work.branches.group[branch]
    near, far = grid.ends[group, FROM], grid.ends[group, TO]
    off_diagonal = pattern.group_block[group]
    near_first = pattern.column[off_diagonal] == far
    y = grid.admittance[group]
    f = _add_end(grid, snapshot, work, branch, group, FROM, near, far, y[at.FF], off_diagonal, near_first)
    t = _add_end(grid, snapshot, work, branch, group, TO, far, near, y[at.TT], off_diagonal, not near_first)

    # The to end sees the angle with the opposite sign, and the magnitudes the other way round.
    across = regularisation * snapshot.circuits[group] * (abs(y[at.FT].real) + abs(y[at.FT].imag))
    angle_angle = f.angle_angle + t.angle_angle + across
    work.branches.curvature[branch] = angle_angle
    angle_near, angle_far = f.angle_own - t.angle_other, f.angle_other - t.angle_own
    near_far = f.own_other + t.own_other - across
    for which, sign in ((ANGLE_ABOVE, 1.0), (ANGLE_BELOW, -1.0)):
        row = work.branches.limit_row[branch, which]
        if row != NO_ROW:
            work.rows.gradient[row, 0], work.rows.gradient[row, 1], work.rows.gradient[row, 2] = sign, 0.0, 0.0
            angle_angle += 1 / work.rows.diagonal[row]
            work.buses.gradient[near, ANGLE] += sign * work.rows.multiplier[row]
            work.buses.gradient[far, ANGLE] -= sign * work.rows.multiplier[row]

    blocks = work.blocks
    blocks[near, ANGLE, ANGLE] += angle_angle
    blocks[near, ANGLE, MAGNITUDE] += angle_near
    blocks[near, MAGNITUDE, MAGNITUDE] += f.own_own + t.other_other + across
    blocks[far, ANGLE, ANGLE] += angle_angle
    blocks[far, ANGLE, MAGNITUDE] -= angle_far
    blocks[far, MAGNITUDE, MAGNITUDE] += f.other_other + t.own_own + across
    blocks[off_diagonal, ANGLE, ANGLE] -= angle_angle
    blocks[off_diagonal, MAGNITUDE, MAGNITUDE] += near_far
    _add_off_diagonal(blocks[off_diagonal], near_first, ANGLE, MAGNITUDE, angle_far)
    _add_off_diagonal(blocks[off_diagonal], near_first, MAGNITUDE, ANGLE, -angle_near)


@inlined
def _add_end(
    grid: Grid,
    snapshot: Snapshot,
    work: Workspace,
    branch: int,
    group: int,
    end: int,
    bus: int,
    other: int,
    own: complex,
    off_diagonal: int,
    bus_first: bool,
) -> Hessian:
    """Add one end's share of J and of the gradient, and return its share of H."""
    rows, circuits = work.rows, snapshot.circuits[group]
    v, per_v, per_other = work.variables.value[bus], 1 / work.variables.value[bus], 1 / work.variables.value[other]
    a, b = work.branches.mutual[branch, end, 0], work.branches.mutual[branch, end, 1]
    dp = Gradient(-b, 2 * own.real * v + a * per_v, a * per_other)
    dq = Gradient(a, b * per_v - 2 * own.imag * v, b * per_other)
    for unknown, slope in ((P_MULTIPLIER, dp), (Q_MULTIPLIER, dq)):
        work.blocks[bus, ANGLE, unknown] += circuits * slope.angle
        work.blocks[bus, MAGNITUDE, unknown] += circuits * slope.own
        _add_off_diagonal(work.blocks[off_diagonal], bus_first, unknown, ANGLE, -circuits * slope.angle)
        _add_off_diagonal(work.blocks[off_diagonal], bus_first, unknown, MAGNITUDE, circuits * slope.other)

    # The Lagrangian holds this end's P and Q with these factors.
    on_p, on_q = circuits * rows.multiplier[2 * bus], circuits * rows.multiplier[2 * bus + 1]
    h, on_square = Hessian(0.0, 0.0, 0.0, 0.0, 0.0, 0.0), 0.0
    row = work.branches.limit_row[branch, end]
    if row != NO_ROW:
        per_rating = 1 / rows.constant[row]
        p, q = (own.real * v * v + a) * per_rating, (b - own.imag * v * v) * per_rating
        current_rating = rows.constant[row] if grid.limits_current[group] else 0.0
        dh = Gradient(
            p * dp.angle + q * dq.angle, p * dp.own + q * dq.own - current_rating * v, p * dp.other + q * dq.other
        )
        rows.gradient[row, 0] = dh.angle if end == FROM else -dh.angle
        rows.gradient[row, 1 + end], rows.gradient[row, 2 - end] = dh.own, dh.other
        multiplier = rows.multiplier[row]
        on_p, on_q, on_square = on_p + multiplier * p, on_q + multiplier * q, -multiplier * current_rating
        h = _plus_outer(h, dh, 1 / rows.diagonal[row])
        h = _plus_outer(_plus_outer(h, dp, max(multiplier, 0.0) * per_rating), dq, max(multiplier, 0.0) * per_rating)

    even, odd = on_p * a + on_q * b, on_q * a - on_p * b
    own_own = 2 * (on_p * own.real - on_q * own.imag) + on_square
    work.buses.gradient[bus, ANGLE] += odd
    work.buses.gradient[other, ANGLE] -= odd
    work.buses.gradient[bus, MAGNITUDE] += own_own * v + even * per_v
    work.buses.gradient[other, MAGNITUDE] += even * per_other
    return Hessian(
        h.angle_angle - even,
        h.angle_own + odd * per_v,
        h.angle_other + odd * per_other,
        h.own_own + own_own,
        h.own_other + even * per_v * per_other,
        h.other_other,
    )


@inlined
def _plus_outer(h: Hessian, s: Gradient, weight: float) -> Hessian:
    angle, own = weight * s.angle, weight * s.own
    return Hessian(
        h.angle_angle + angle * s.angle,
        h.angle_own + angle * s.own,
        h.angle_other + angle * s.other,
        h.own_own + own * s.own,
        h.own_other + own * s.other,
        h.other_other + weight * s.other * s.other,
    )


@inlined
def _add_off_diagonal(block: Floats, in_order: bool, mine: int, theirs: int, value: float) -> None:
    """Add to the block between two buses, whose rows belong to the one that is eliminated first."""
    block[mine if in_order else theirs, theirs if in_order else mine] += value
