"""The ordinary power flow: Newton's method, with the limits on Q enforced as MATPOWER and pandapower enforce them."""

import numpy as np

from tep_pymoo.opf.compiled import fast, inlined
from tep_pymoo.opf.kernel.factorisation import SINGULAR, factorise, substitute
from tep_pymoo.opf.kernel.ordering import Pattern
from tep_pymoo.opf.layout import ANGLE, FROM, MAGNITUDE, P_MULTIPLIER, TO, Grid, Islands, Snapshot
from tep_pymoo.opf.powerflow.newton import (
    RIGID,
    assemble_jacobian,
    clear_step,
    evaluate,
    move_voltages,
    set_voltages,
    step_length,
)
from tep_pymoo.opf.powerflow.workspace import ACTIVE, REACTIVE, Workspace
from tep_pymoo.opf.preventive.set_points import SetPoints, apply_set_points

MOST_STEPS, MOST_FACTORISATIONS = 30, 10
SLOWEST_FALL = 0.1  # of the mismatch in one step, for which an old factorisation is still good enough
SOLVED, ROUNDING = 5e-9, 1e-6  # the largest mismatch, and the largest where it has stopped falling
LOWEST_VOLTAGE = 0.3  # below this, Newton is on its way to the wrong solution
SHARES_OF_AN_OUTAGE = (1.0, 0.8, 0.5)


@fast
def solve_ordinary(
    grid: Grid, pattern: Pattern, snapshot: Snapshot, islands: Islands, points: SetPoints, work: Workspace
) -> tuple[float, bool]:
    """The share of the outage for which a solution was found, and whether it respects the limits on Q.

    A voltage collapse has no solution that could tell what would help. So the point that is left in `work` is then the
    last before the generators gave way, or else that with a share of each lost circuit put back.
    """
    lost_share = 1.0
    for share in SHARES_OF_AN_OUTAGE:
        for group in range(len(grid.ends) if share < 1 else 0):
            if islands.reference[grid.ends[group, FROM]] == islands.reference[grid.ends[group, TO]]:
                lost = points.circuits[group] - snapshot.circuits[group]
                snapshot.circuits[group] += lost * (1 - share / lost_share)
        lost_share = share
        apply_set_points(grid, snapshot, islands, points, work)
        set_voltages(points.voltages, work)
        if _newton(grid, pattern, snapshot, islands, work):
            return share, _enforce_q_limits(grid, pattern, snapshot, islands, work)
    set_voltages(points.voltages, work)
    evaluate(grid, snapshot, islands, work)
    return 0.0, False


@fast
def release_pq_buses(work: Workspace) -> None:
    """Make PV buses again of those that met a limit on Q, with the voltage that they now have as their set-point."""
    for bus in range(len(work.angle)):
        if work.ordinary.switched_in[bus]:
            work.compliance[bus, REACTIVE] = RIGID


@inlined
def is_pv_bus(islands: Islands, work: Workspace, bus: int) -> bool:
    return islands.live[bus] and work.compliance[bus, REACTIVE] > 0


@fast
def factorise_jacobian(grid: Grid, pattern: Pattern, snapshot: Snapshot, islands: Islands, work: Workspace) -> bool:
    assemble_jacobian(grid, pattern, snapshot, islands, work)
    for bus in range(len(work.angle)):
        if is_pv_bus(islands, work, bus):
            work.blocks[bus, MAGNITUDE, MAGNITUDE] = RIGID
    return factorise(pattern, work.blocks) != SINGULAR


@fast
def _enforce_q_limits(grid: Grid, pattern: Pattern, snapshot: Snapshot, islands: Islands, work: Workspace) -> bool:
    """A PV bus beyond a limit on Q becomes a PQ bus, round by round, and none goes back. A slack bus never does."""
    own, buses = work.ordinary, len(work.angle)
    for switching_round in range(1, buses + 1):
        any_switched = False
        for bus in range(buses):
            own.last_solved[bus, ANGLE], own.last_solved[bus, MAGNITUDE] = work.angle[bus], work.magnitude[bus]
            injection = work.injection[bus, REACTIVE]
            limit = min(max(injection, own.q_range[bus, 0]), own.q_range[bus, 1])
            if is_pv_bus(islands, work, bus) and islands.reference[bus] != bus and injection != limit:
                work.supply[bus, REACTIVE], work.compliance[bus, REACTIVE] = limit, 0.0
                own.switched_in[bus], any_switched = switching_round, True
        if not any_switched:
            break
        if not _newton(grid, pattern, snapshot, islands, work):
            for bus in range(buses):
                if own.switched_in[bus] == switching_round:
                    work.compliance[bus, REACTIVE] = RIGID
            set_voltages(own.last_solved, work)
            evaluate(grid, snapshot, islands, work)
            return False
    return True


@fast
def _newton(grid: Grid, pattern: Pattern, snapshot: Snapshot, islands: Islands, work: Workspace) -> bool:
    last, factorisations, is_fresh = np.inf, 0, False
    for _ in range(MOST_STEPS):
        evaluate(grid, snapshot, islands, work)
        clear_step(work)
        largest = total = 0.0
        for bus in range(len(work.angle)):
            if islands.live[bus]:
                if work.magnitude[bus] < min(LOWEST_VOLTAGE, grid.vm_min[bus]):
                    return False
                for kind in (ACTIVE, REACTIVE):
                    if work.compliance[bus, kind] == 0:
                        mismatch = work.step[bus, P_MULTIPLIER + kind] = (
                            work.supply[bus, kind] - work.injection[bus, kind]
                        )
                        largest, total = max(largest, abs(mismatch)), total + abs(mismatch)
        if not total < np.inf:
            return False
        is_slow = largest > SLOWEST_FALL * last
        if largest < SOLVED or (is_fresh and is_slow and largest < ROUNDING):
            return True
        is_fresh = is_slow or factorisations == 0
        if is_fresh:
            factorisations += 1
            if factorisations > MOST_FACTORISATIONS or not factorise_jacobian(grid, pattern, snapshot, islands, work):
                return False
        substitute(pattern, work.blocks, work.step)
        move_voltages(step_length(grid, snapshot, work), work)
        last = largest
    return False
