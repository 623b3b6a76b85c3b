"""The entry point of the ordinary contingency analysis: solve and check many snapshots, and linearise their limits."""

from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.compiled import entry_point, exact, fast
from tep_pymoo.opf.kernel.factorisation import substitute
from tep_pymoo.opf.kernel.intrinsics import fetch_and_increment
from tep_pymoo.opf.kernel.ordering import Pattern
from tep_pymoo.opf.layout import Grid, Islands, Objective, Snapshot, Snapshots
from tep_pymoo.opf.objectives import VIOLATION_WEIGHTS
from tep_pymoo.opf.powerflow.newton import clear_step, read_voltages
from tep_pymoo.opf.powerflow.workspace import Workspace
from tep_pymoo.opf.preventive import limits
from tep_pymoo.opf.preventive.limits import ANGLE_HIGH, BALANCE_HIGH, BALANCE_LOW, KINDS, P_HIGH, P_LOW, V_LOW
from tep_pymoo.opf.preventive.ordinary import factorise_jacobian, release_pq_buses, solve_ordinary
from tep_pymoo.opf.preventive.set_points import SetPoints, choose_slack_buses, own_snapshot
from tep_pymoo.opf.solutions import CheckWorkspace, Solutions, conclude, open_snapshot

# The check has no slack for a voltage. One per unit beyond a limit counts as this much reactive gap.
GAP_FOR_A_VOLTAGE = 20.0
IMBALANCE_FOR_A_COLLAPSE = 10.0  # times the share of the outage for which there is no solution
_GAP, _IMBALANCE = VIOLATION_WEIGHTS[at.REACTIVE_GAP], VIOLATION_WEIGHTS[at.IMBALANCE]
# Of each kind of limit. An overload counts at both ends.
WEIGHTS = np.append(
    np.repeat([_GAP * GAP_FOR_A_VOLTAGE, _IMBALANCE, _GAP, _IMBALANCE, VIOLATION_WEIGHTS[at.ANGLE_EXCESS]], 2),
    2 * VIOLATION_WEIGHTS[at.OVERLOAD],
)


class Task(NamedTuple):
    """A limit's key is its snapshot's row times the number of limits, plus its own number."""

    is_intact: bool  # so a PV bus that meets a limit on Q gets a new set-point
    controls: Integers  # [control, kind or place]
    floor: Floats  # by the limit's number: the excess above which it is linearised, if it is near at all
    # The multipliers and gains are those of these limits at these prices, or else of the violation as it stands.
    priced: bool
    priced_keys: Integers
    prices: Floats
    group_weights: Floats  # [group, ANGLE or MAGNITUDE], or empty
    # Results. `found` may outgrow the rows that there are for watched limits, which come in any order.
    found: Integers
    keys: Integers
    excess: Floats  # [row, amount or reach]
    slopes: Floats  # [row, control]
    collapse: Floats  # of each snapshot: the weighted violation that no limit shows
    curvature: Floats  # of the weighted changes across the groups, by the controls


@entry_point
def flow_snapshots(
    shared_grid: Grid,
    pattern: Pattern,
    snapshots: Snapshots,
    objective: Objective,
    points: SetPoints,
    task: Task,
    solutions: Solutions,
    tickets: Integers,
    quota: int,
    work: Workspace,
    check: CheckWorkspace,
) -> None:
    islands = check.islands
    for _ in range(quota):
        index = fetch_and_increment(tickets)
        if index >= len(snapshots.circuits):
            return
        grid, given = open_snapshot(shared_grid, snapshots, index, check)
        solutions.stand_in[index] = choose_slack_buses(given, points, islands)
        snapshot = own_snapshot(grid, given, islands, work)
        share, respects_q = solve_ordinary(grid, pattern, snapshot, islands, points, work)
        if task.is_intact:
            release_pq_buses(work)
        task.collapse[index] = (1 - share) * IMBALANCE_FOR_A_COLLAPSE * _IMBALANCE
        clear_step(work)
        off_voltage, off_slack, has_gradient = _sum_excess(grid, snapshot, islands, points, task, index, work)
        wanted = share > 0 and (has_gradient or len(task.keys) > 0)
        regular = wanted and factorise_jacobian(grid, pattern, snapshot, islands, work)
        if regular and has_gradient:
            substitute(pattern, work.blocks, work.step)
            for bus in range(len(work.step)):
                for unknown in (at.P_MULTIPLIER, at.Q_MULTIPLIER):
                    solutions.unknowns[index, bus, unknown] = -work.step[bus, unknown]
        if regular and len(task.keys):
            _linearise(grid, pattern, snapshot, islands, points, task, index, work)

        read_voltages(islands, work, solutions.unknowns[index])
        for line in range(len(grid.dc_ends)):
            solutions.dc_flow[index, line] = work.dc_flow[line]
        conclude(grid, snapshot, objective, check, solutions, index)
        _add_to_the_check(share, respects_q, off_voltage, off_slack, solutions, index)


@exact
def _add_to_the_check(
    share: float, respects_q: bool, off_voltage: float, off_slack: float, solutions: Solutions, index: int
) -> None:
    """The check would let a bus shed or compensate anew where that is allowed, which no power flow does."""
    solutions.converged[index] = share == 1 and respects_q
    solutions.feasible[index] &= solutions.converged[index] and off_slack <= at.TOLERANCE_AT_ONE_PLACE
    totals = solutions.totals[index]
    totals[at.REACTIVE_GAP] += GAP_FOR_A_VOLTAGE * off_voltage
    imbalance = max(totals[at.IMBALANCE], off_slack) if share > 0 else 0.0
    totals[at.IMBALANCE] = imbalance + (1 - share) * IMBALANCE_FOR_A_COLLAPSE


@fast
def _sum_excess(
    grid: Grid, snapshot: Snapshot, islands: Islands, points: SetPoints, task: Task, index: int, work: Workspace
) -> tuple[float, float, bool]:
    """How far the voltages and the slack buses are off, and whether a gradient was put into the step."""
    off_voltage = off_slack = 0.0
    has_gradient, stride = False, limits.stride(grid)
    for kind in range(KINDS):
        for place in range(len(grid.ends) if kind >= ANGLE_HIGH else len(work.angle)):
            amount = limits.excess(grid, snapshot, islands, points, work, kind, place).amount
            if amount > 0:
                off_voltage += amount if kind <= V_LOW else 0.0
                if kind in (P_HIGH, P_LOW) or (V_LOW < kind < ANGLE_HIGH and grid.may_compensate[place]):
                    off_slack += 0.0 if task.is_intact else amount
                if not task.priced:
                    limits.add_gradient(grid, snapshot, work, kind, place, WEIGHTS[kind])
                    has_gradient = True
    for entry in range(len(task.priced_keys)):
        row, number = divmod(task.priced_keys[entry], KINDS * stride)
        kind, place = divmod(number, stride)
        if row == index and limits.excess(grid, snapshot, islands, points, work, kind, place).amount > -np.inf:
            limits.add_gradient(grid, snapshot, work, kind, place, task.prices[entry])
            has_gradient = True
    return off_voltage, off_slack, has_gradient


@fast
def _linearise(
    grid: Grid,
    pattern: Pattern,
    snapshot: Snapshot,
    islands: Islands,
    points: SetPoints,
    task: Task,
    index: int,
    work: Workspace,
) -> None:
    stride = limits.stride(grid)
    for kind in range(KINDS):
        is_balance = kind in (BALANCE_HIGH, BALANCE_LOW)
        for place in range(len(grid.ends) if kind >= ANGLE_HIGH else len(work.angle)):
            amount, reach = limits.excess(grid, snapshot, islands, points, work, kind, place)
            if not amount > max(-reach, task.floor[kind * stride + place]) or (is_balance and not task.is_intact):
                continue
            # After an outage, a generator near its limit on Q will give way, and so breaks no rule.
            if V_LOW < kind < ANGLE_HIGH and not task.is_intact and islands.reference[place] != place and amount <= 0:
                continue
            row = fetch_and_increment(task.found)
            if row < len(task.keys):
                task.keys[row] = (index * KINDS + kind) * stride + place
                task.excess[row, 0], task.excess[row, 1] = amount, reach
                clear_step(work)
                limits.add_gradient(grid, snapshot, work, kind, place, 1.0)
                substitute(pattern, work.blocks, work.step)
                limits.read_slopes(grid, snapshot, islands, task.controls, is_balance, work, task.slopes[row])
    for control in range(len(task.curvature)):
        clear_step(work)
        limits.push_control(grid, work, task.controls[control, 0], task.controls[control, 1])
        substitute(pattern, work.blocks, work.step)
        limits.weigh_step(grid, task.group_weights, work)
        substitute(pattern, work.blocks, work.step)
        limits.read_slopes(grid, snapshot, islands, task.controls, False, work, task.curvature[control])
