"""When the iteration may end. The tests here anticipate the plain check's, with a margin."""

import numpy as np

from tep_pymoo.opf import layout as at
from tep_pymoo.opf.compiled import fast, inlined
from tep_pymoo.opf.kernel.workspace import FIRST_SEGMENT, ROWS, VARIABLES, Workspace
from tep_pymoo.opf.layout import ANGLE, MAGNITUDE

RELATIVE_ACCURACY, ECONOMIC_ACCURACY = 2e-5, 4e-6
SHARE_OF_TOLERANCE = 0.2  # so that a feasible plan passes the check with room to spare
RESIDUAL_SHARE = 0.1  # the check counts a residual as slack, at up to a hundred times the weight of shedding
DUAL_LENIENCY = 100.0  # the gradient only matters times the distance still to go
# On thousands of buses, rounding can keep the gradient up while nothing else moves. This share of the objective is
# then accepted, which is far too little to turn the verdict.
STALLED_AFTER, STALLED_GRADIENT = 3, 0.05
LEAST_COST_PER_BUS = 1e-3  # in typical prices, so that free generation asks for no endless accuracy
PLAIN_VIOLATION = 10.0  # times the tolerance
CLEAR_SHARE = 1e-2  # a violation is real once the gap and the residual are this share of it


@inlined
def cost_and_gap(work: Workspace) -> tuple[float, float]:
    """The objective, and the complementarity gap: the sum of distance × dual over all bounds."""
    u = work.variables
    cost = gap = 0.0
    for index in range(work.sizes[VARIABLES]):
        value = u.value[index]
        cost += u.cost[index] * value
        gap += (value - u.lower[index]) * u.lower_dual[index] + (u.upper[index] - value) * u.upper_dual[index]
    first = work.sizes[FIRST_SEGMENT]
    for place in range(work.sizes[VARIABLES] - first):
        cost -= work.segments.quadratic[place] * u.value[first + place] ** 2  # the slope counted this twice
    return cost, gap


@inlined
def needs_no_slack(work: Workspace) -> bool:
    """Whether the voltages keep every row within its range, as closely as the check will ask."""
    rows = work.rows
    total, too_large = 0.0, 0
    for row in range(work.sizes[ROWS]):
        above, below = rows.network[row] - rows.upper[row], rows.lower[row] - rows.network[row]
        total += max(above, below, 0.0)
        too_large += (above > 0.25 * rows.tolerance[row]) | (below > 0.25 * at.TOLERANCE_AT_ONE_PLACE)
    return too_large == 0 and total < 0.5 * at.TOLERANCE_PER_BUS * len(work.buses.angle)


@fast
def violation(work: Workspace) -> tuple[float, float]:
    """The slack that a feasible point may not use: its sum, and its part of the objective."""
    u = work.variables
    amount = cost = 0.0
    for index in range(work.sizes[FIRST_SEGMENT]):
        amount += u.is_violation[index] * u.value[index]
        cost += u.is_violation[index] * u.value[index] * u.cost[index]
    return amount, cost


@fast
def finer_tolerance(work: Workspace) -> float:
    """Where only a small load or a small rating stands between the point and feasibility, the tolerance it needs."""
    rows, finest = work.rows, np.inf
    if violation(work)[0] < at.TOLERANCE_PER_BUS * len(work.buses.angle):
        for row in range(work.sizes[ROWS]):
            tolerance = rows.tolerance[row]
            if tolerance < at.TOLERANCE_AT_ONE_PLACE and rows.network[row] - rows.upper[row] > 0.5 * tolerance:
                finest = min(finest, SHARE_OF_TOLERANCE * tolerance)
    return finest


@fast
def is_acceptable(share: float, cost: float, error: float, work: Workspace) -> bool:
    """Whether the point is plainly infeasible and nearly stationary. On a flat optimum, the residual never settles."""
    amount = violation(work)[0]
    is_plain = amount > PLAIN_VIOLATION * at.TOLERANCE_PER_BUS * len(work.buses.angle)
    return is_plain and error < share * amount and dual_error(work) < STALLED_GRADIENT * cost


@fast
def is_plainly_infeasible(share: float, gap: float, work: Workspace) -> bool:
    """Whether the violation is known to this share. A residual matters only as far as its row has a multiplier.

    With a gradient below the violation, some angle or voltage would have to move by a whole per unit to remove it.
    """
    if share == 0:
        return False
    (amount, cost), priced_error = violation(work), 0.0
    if gap >= share * cost or amount < PLAIN_VIOLATION * at.TOLERANCE_PER_BUS * len(work.buses.angle):
        return False
    for row in range(work.sizes[ROWS]):
        priced_error += abs(work.rows.multiplier[row] * work.rows.residual[row])
    return priced_error < share * cost and dual_error(work) < cost


@fast
def dual_error(work: Workspace) -> float:
    """The 1-norm of the Lagrangian's gradient in the voltages."""
    u, buses = work.variables, work.buses
    total = 0.0
    for bus in range(len(buses.angle)):
        if buses.pinned[bus, ANGLE] == 0:
            total += abs(buses.gradient[bus, ANGLE])
        if buses.pinned[bus, MAGNITUDE] == 0:
            total += abs(buses.gradient[bus, MAGNITUDE] - u.lower_dual[bus] + u.upper_dual[bus])
    return total
