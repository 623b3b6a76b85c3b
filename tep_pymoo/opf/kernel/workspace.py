"""The memory of one solve. A thread allocates it once and uses it for every snapshot.

The kernel sees the OPF in one uniform shape:

    minimise  cost·u + quadratic·u²   subject to   g(θ, V) + A u = 0   and   lower ≤ u ≤ upper.

Rows 2b and 2b + 1 are bus b's balances of P and Q, and each flow or angle limit in force has a row after those.
The first bounded variables are the magnitudes V. Each of the others (generation, shedding, a limit's slack)
enters one row with a coefficient of ±1, except that a DC flow enters two. The generators' cost segments come last,
and only they have a quadratic term.
"""

from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.opf.kernel.ordering import Pattern
from tep_pymoo.opf.layout import Grid

# Entries of Workspace.sizes.
VARIABLES, ROWS, BRANCHES, FIRST_SEGMENT, FIRST_CONTROL, CONTROLS = range(6)
# Columns of Controls.index, and of Controls.numbers, where LIMIT_SLOPE is followed by that of the to end.
CONTROL, OWN_BRANCH = range(2)
APPLIED, PIVOT, SLOPE, RIGHT_SIDE, LIMIT_SLOPE = range(5)
# Columns of Branches.limit_row: after FROM and TO for the flows come the angle's two limits.
ANGLE_ABOVE, ANGLE_BELOW = 2, 3
NO_ROW = -1


class Variables(NamedTuple):
    value: Floats
    lower: Floats
    upper: Floats
    cost: Floats  # the objective's slope at the present value
    is_violation: Floats  # 1 for slack that a feasible point may not use
    kind: Integers  # of such slack
    row: Integers
    coefficient: Floats
    lower_dual: Floats
    upper_dual: Floats
    previous: Floats  # the value before the line search
    step: Floats
    lower_dual_step: Floats
    upper_dual_step: Floats
    lower_inverse: Floats  # 1 / (value - lower)
    upper_inverse: Floats
    sigma_inverse: Floats  # Σ is the barrier's curvature: dual / distance, summed over both bounds
    gradient: Floats  # of the barrier Lagrangian


class Segments(NamedTuple):
    """The cost curves of the variables from FIRST_SEGMENT on."""

    linear: Floats
    quadratic: Floats


class Rows(NamedTuple):
    constant: Floats
    network: Floats  # g(θ, V)
    residual: Floats
    lower: Floats  # within these, g needs no slack that costs anything, or in a dispatch none that is forbidden
    upper: Floats
    tolerance: Floats  # of the check, above `upper`
    multiplier: Floats
    step: Floats  # of the multiplier
    diagonal: Floats  # D = A Σ⁻¹ Aᵀ
    right_side: Floats
    branch: Integers  # of a limit's row
    gradient: Floats  # of a limit's row, in the angle across its branch and the two magnitudes
    slack: Integers  # of a limit's row: its slack variable, which the variable for its excess follows


class Branches(NamedTuple):
    """The groups that have a circuit in service on a live island."""

    group: Integers
    limit_row: Integers
    mutual: Floats  # [branch, end, P or Q]: the part of the flow that depends on the angle
    curvature: Floats  # of multiplier·g in the angle across the branch, with the limits' ∇h ∇hᵀ / D


class Buses(NamedTuple):
    angle: Floats
    previous_angle: Floats
    cosine: Floats
    sine: Floats
    pinned: Floats  # [bus, ANGLE or MAGNITUDE]: curvature that holds a reference angle or a fixed voltage still
    gradient: Floats  # [bus, ANGLE or MAGNITUDE], of multiplier·g
    step: Floats  # of the four unknowns


class Controls(NamedTuple):
    """The taps and shunts that may move, in the order of their variables."""

    owners: Integers  # the control in the grid, and its branch or NO_ROW
    numbers: Floats  # the setting that the grid holds, the KKT row's pivot and right side, and first derivatives
    column: Floats  # [control, end, unknown], in the KKT matrix


class Workspace(NamedTuple):
    sizes: Integers
    variables: Variables
    segments: Segments
    rows: Rows
    branches: Branches
    buses: Buses
    controls: Controls
    dc_variable: Integers  # of each DC line, or NO_ROW where its flow is fixed or it is out
    blocks: Floats


def new_workspace(grid: Grid, pattern: Pattern) -> Workspace:
    buses, groups, dc_lines = len(grid.vm_min), len(grid.ends), len(grid.dc_ends)
    limits = 2 * groups + int(np.isfinite(grid.angle_min).sum() + np.isfinite(grid.angle_max).sum())
    # A bus has its magnitude, and for P and for Q its generation and a slack each way.
    segments, controls = int(grid.first_segment[-1]), len(grid.control_place)
    variables, rows = 7 * buses + dc_lines + 2 * limits + segments + controls, 2 * buses + limits

    def floats(*shape: int) -> Floats:
        return np.zeros(shape)

    def integers(*shape: int) -> Integers:
        return np.zeros(shape, dtype=np.int64)

    return Workspace(
        sizes=integers(6),
        variables=Variables._make(floats(variables) for _ in Variables._fields)._replace(
            row=integers(variables), kind=integers(variables)
        ),
        segments=Segments(floats(segments), floats(segments)),
        rows=Rows._make(floats(rows) for _ in Rows._fields)._replace(
            branch=integers(rows), gradient=floats(rows, 3), slack=integers(rows)
        ),
        branches=Branches(integers(groups), integers(groups, 4), floats(groups, 2, 2), floats(groups)),
        buses=Buses._make(floats(buses) for _ in Buses._fields)._replace(
            pinned=floats(buses, 2), gradient=floats(buses, 2), step=floats(buses, 4)
        ),
        controls=Controls(integers(controls, 2), floats(controls, LIMIT_SLOPE + 2), floats(controls, 2, 4)),
        dc_variable=integers(dc_lines),
        blocks=new_blocks(pattern),
    )


def new_blocks(pattern: Pattern) -> Floats:
    return np.zeros((len(pattern.column) + 1, 4, 4))
