"""The Newton step towards distance × dual = barrier at every bound, from the factorised matrix."""

from tep_pymoo.opf import layout as at
from tep_pymoo.opf.compiled import fast, inlined
from tep_pymoo.opf.kernel.controls import expand_controls, reduce_controls
from tep_pymoo.opf.kernel.factorisation import substitute
from tep_pymoo.opf.kernel.ordering import Pattern
from tep_pymoo.opf.kernel.workspace import BRANCHES, CONTROLS, NO_ROW, ROWS, VARIABLES, Workspace
from tep_pymoo.opf.layout import ANGLE, FROM, MAGNITUDE, P_MULTIPLIER, Q_MULTIPLIER, TO, Grid

CLIPPED_REACH = 0.9  # of the way to its bound, for a variable that a step overshoots


@fast
def find_direction(grid: Grid, pattern: Pattern, barrier: float, work: Workspace) -> None:
    _find_right_side(grid, barrier, work)
    _reduce(grid, work)
    if work.sizes[CONTROLS]:
        reduce_controls(grid, work)
    substitute(pattern, work.blocks, work.buses.step)
    if work.sizes[CONTROLS]:
        expand_controls(grid, work)
    _expand(grid, work)
    _find_dual_steps(barrier, work)


@inlined
def _find_right_side(grid: Grid, barrier: float, work: Workspace) -> None:
    u, rows = work.variables, work.rows
    for index in range(work.sizes[VARIABLES]):
        u.gradient[index] = u.cost[index] + barrier * (u.upper_inverse[index] - u.lower_inverse[index])
    for row in range(work.sizes[ROWS]):
        rows.right_side[row] = -rows.residual[row]
    for index in range(len(grid.vm_min), work.sizes[VARIABLES]):
        row = u.row[index]
        u.gradient[index] += u.coefficient[index] * rows.multiplier[row]
        rows.right_side[row] += u.coefficient[index] * u.gradient[index] * u.sigma_inverse[index]
    for line in range(len(grid.dc_ends)):
        index = work.dc_variable[line]
        if index != NO_ROW:
            sending, receiving = 2 * grid.dc_ends[line, FROM], 2 * grid.dc_ends[line, TO]
            arriving = grid.dc_lines[line, at.DC_ARRIVING]
            u.gradient[index] += rows.multiplier[sending] - arriving * rows.multiplier[receiving]
            rows.right_side[sending] += u.gradient[index] * u.sigma_inverse[index]
            rows.right_side[receiving] -= arriving * u.gradient[index] * u.sigma_inverse[index]


@inlined
def _reduce(grid: Grid, work: Workspace) -> None:
    """Put the right-hand side into buses.step, with the limits' rows eliminated."""
    rows, step, buses = work.rows, work.buses.step, len(grid.vm_min)
    for bus in range(buses):
        step[bus, ANGLE] = -work.buses.gradient[bus, ANGLE]
        step[bus, MAGNITUDE] = -work.buses.gradient[bus, MAGNITUDE] - work.variables.gradient[bus]
        step[bus, P_MULTIPLIER], step[bus, Q_MULTIPLIER] = rows.right_side[2 * bus], rows.right_side[2 * bus + 1]
    for row in range(2 * buses, work.sizes[ROWS]):
        group = work.branches.group[rows.branch[row]]
        near, far, scaled = grid.ends[group, FROM], grid.ends[group, TO], rows.right_side[row] / rows.diagonal[row]
        step[near, ANGLE] += scaled * rows.gradient[row, 0]
        step[far, ANGLE] -= scaled * rows.gradient[row, 0]
        step[near, MAGNITUDE] += scaled * rows.gradient[row, 1]
        step[far, MAGNITUDE] += scaled * rows.gradient[row, 2]


@inlined
def _expand(grid: Grid, work: Workspace) -> None:
    """Recover the steps of everything that was eliminated."""
    u, rows, step, buses = work.variables, work.rows, work.buses.step, len(grid.vm_min)
    for bus in range(buses):
        u.step[bus] = step[bus, MAGNITUDE]
        rows.step[2 * bus], rows.step[2 * bus + 1] = step[bus, P_MULTIPLIER], step[bus, Q_MULTIPLIER]
    for row in range(2 * buses, work.sizes[ROWS]):
        group = work.branches.group[rows.branch[row]]
        near, far, slope = grid.ends[group, FROM], grid.ends[group, TO], rows.gradient[row]
        change = slope[0] * (step[near, ANGLE] - step[far, ANGLE]) + slope[1] * u.step[near] + slope[2] * u.step[far]
        rows.step[row] = (change - rows.right_side[row]) / rows.diagonal[row]
    for index in range(buses, work.sizes[VARIABLES]):
        u.step[index] = -(u.gradient[index] + u.coefficient[index] * rows.step[u.row[index]]) * u.sigma_inverse[index]
    for line in range(len(grid.dc_ends)):
        index = work.dc_variable[line]
        if index != NO_ROW:
            sending, receiving = rows.step[2 * grid.dc_ends[line, FROM]], rows.step[2 * grid.dc_ends[line, TO]]
            u.step[index] -= (sending - grid.dc_lines[line, at.DC_ARRIVING] * receiving) * u.sigma_inverse[index]


@inlined
def _find_dual_steps(barrier: float, work: Workspace) -> None:
    u = work.variables
    for index in range(work.sizes[VARIABLES]):
        dual = u.lower_dual[index]
        u.lower_dual_step[index] = (barrier - dual * u.step[index]) * u.lower_inverse[index] - dual
    for index in range(work.sizes[VARIABLES]):
        dual = u.upper_dual[index]
        u.upper_dual_step[index] = (barrier + dual * u.step[index]) * u.upper_inverse[index] - dual


@fast
def longest_steps(grid: Grid, reach: float, max_angle_step: float, work: Workspace) -> tuple[float, float]:
    """The primal and dual step lengths, at most 1, with which nothing goes more than `reach` of the way to a bound."""
    u, step = work.variables, work.buses.step
    primal = dual = reach
    for index in range(work.sizes[VARIABLES]):
        primal = max(primal, max(-u.step[index] * u.lower_inverse[index], u.step[index] * u.upper_inverse[index]))
        lower, upper = u.lower_dual_step[index] / u.lower_dual[index], u.upper_dual_step[index] / u.upper_dual[index]
        dual = max(dual, max(-lower, -upper))
    angle_step = max_angle_step
    for branch in range(work.sizes[BRANCHES]):
        ends = grid.ends[work.branches.group[branch]]
        angle_step = max(angle_step, abs(step[ends[FROM], ANGLE] - step[ends[TO], ANGLE]))
    return min(reach / primal, max_angle_step / angle_step), reach / dual


@fast
def clip_steps(primal: float, dual: float, work: Workspace) -> None:
    """Keep the few variables that would cut a step short inside their bounds. The next step removes the residual."""
    u, primal_reach, dual_reach = work.variables, CLIPPED_REACH / primal, CLIPPED_REACH / dual
    for index in range(work.sizes[VARIABLES]):
        below, above = u.lower[index] - u.value[index], u.upper[index] - u.value[index]
        u.step[index] = min(max(u.step[index], primal_reach * below), primal_reach * above)
    for index in range(work.sizes[VARIABLES]):
        u.lower_dual_step[index] = max(u.lower_dual_step[index], -dual_reach * u.lower_dual[index])
        u.upper_dual_step[index] = max(u.upper_dual_step[index], -dual_reach * u.upper_dual[index])
