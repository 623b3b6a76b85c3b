"""The limits of a solved power flow, and their slopes by the intact state's controls.

A slope takes one substitution with the transposed Jacobian, which the symmetric matrix of newton.py holds as well.
Each limit has a number: its kind times `stride`, plus its bus or group.
"""

from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.compiled import fast, inlined
from tep_pymoo.opf.layout import ANGLE, FROM, MAGNITUDE, P_MULTIPLIER, Q_MULTIPLIER, TO, Grid, Islands, Snapshot
from tep_pymoo.opf.powerflow.newton import RIGID, carries, dc_carries, dc_slopes, slopes
from tep_pymoo.opf.powerflow.weights import rating_at
from tep_pymoo.opf.powerflow.workspace import ACTIVE, REACTIVE, Workspace
from tep_pymoo.opf.preventive.ordinary import is_pv_bus
from tep_pymoo.opf.preventive.set_points import SetPoints

# Kinds of limit, in pairs of an upper and a lower one. The balance ties the intact slack bus's P to its control.
V_HIGH, V_LOW, P_HIGH, P_LOW, Q_HIGH, Q_LOW, BALANCE_HIGH, BALANCE_LOW, ANGLE_HIGH, ANGLE_LOW, FLOW = range(11)
KINDS = 11
# Kinds of control.
P_CONTROL, Q_CONTROL, V_CONTROL, DC_CONTROL = range(4)
# How near to a limit a quantity must be for the limit to be watched: in per unit, radians, or a share of the rating.
VOLTAGE_REACH, SUPPLY_REACH, ANGLE_REACH, FLOW_REACH = 0.015, 0.6, 0.05, 0.2


class Excess(NamedTuple):
    amount: float  # negative inside the limit
    reach: float


@inlined
def stride(grid: Grid) -> int:
    return max(len(grid.vm_min), len(grid.ends))


@inlined
def excess(
    grid: Grid, snapshot: Snapshot, islands: Islands, points: SetPoints, work: Workspace, kind: int, place: int
) -> Excess:
    """By how much a limit is passed. One that plays no part is -∞ away."""
    high, absent = kind % 2 == 0, Excess(-np.inf, 0.0)
    if kind >= ANGLE_HIGH:
        if snapshot.circuits[place] < 1 or not carries(grid, snapshot, islands, place):
            return absent
        if kind == FLOW:
            end = _worse_end(grid, snapshot, work, place)
            rating = rating_at(grid, snapshot, work, place, end)
            return Excess(_size(work.flow[place, end]) - rating, FLOW_REACH * rating)
        value = work.angle[grid.ends[place, FROM]] - work.angle[grid.ends[place, TO]]
        lower, upper, reach = grid.angle_min[place], grid.angle_max[place], ANGLE_REACH
    elif not islands.live[place]:
        return absent
    elif kind <= V_LOW:
        value, lower, upper, reach = work.magnitude[place], grid.vm_min[place], grid.vm_max[place], VOLTAGE_REACH
        if is_pv_bus(islands, work, place) and lower <= value <= upper:
            return absent
    elif kind in (Q_HIGH, Q_LOW):
        if not is_pv_bus(islands, work, place):
            return absent
        value, reach = work.injection[place, REACTIVE], SUPPLY_REACH
        lower, upper = work.ordinary.q_range[place, 0], work.ordinary.q_range[place, 1]
    elif islands.reference[place] != place:
        return absent
    elif kind <= P_LOW:
        value, reach = work.injection[place, ACTIVE] - points.remedies[place, ACTIVE], SUPPLY_REACH
        lower, upper = snapshot.buses[place, at.P_MIN], snapshot.buses[place, at.P_MAX]
    else:
        value, lower, upper, reach = 0.0, 0.0, 0.0, SUPPLY_REACH
    return Excess(value - upper if high else lower - value, reach)


@inlined
def _size(flow: complex) -> float:
    return np.sqrt(flow.real**2 + flow.imag**2)


@inlined
def _worse_end(grid: Grid, snapshot: Snapshot, work: Workspace, group: int) -> int:
    at_from = _size(work.flow[group, FROM]) - rating_at(grid, snapshot, work, group, FROM)
    return TO if _size(work.flow[group, TO]) - rating_at(grid, snapshot, work, group, TO) > at_from else FROM


@fast
def add_gradient(grid: Grid, snapshot: Snapshot, work: Workspace, kind: int, place: int, factor: float) -> None:
    """Add a multiple of a limit's gradient to the right-hand side."""
    step, signed = work.step, factor if kind % 2 == 0 else -factor
    if kind <= V_LOW:
        step[place, MAGNITUDE] += signed
    elif kind < ANGLE_HIGH:
        step[place, Q_MULTIPLIER if kind in (Q_HIGH, Q_LOW) else P_MULTIPLIER] += signed * RIGID
    elif kind < FLOW:
        step[grid.ends[place, FROM], ANGLE] += signed
        step[grid.ends[place, TO], ANGLE] -= signed
    else:
        end = _worse_end(grid, snapshot, work, place)
        here, there, s = grid.ends[place, end], grid.ends[place, 1 - end], slopes(grid, work, place, end)
        along = work.flow[place, end].conjugate() * (factor / max(_size(work.flow[place, end]), 1e-12))
        step[here, ANGLE] += (along * s.angle).real
        step[there, ANGLE] -= (along * s.angle).real
        by_current = snapshot.ratings[place, end] if grid.limits_current[place] else 0.0
        step[here, MAGNITUDE] += (along * s.own).real - factor * by_current
        step[there, MAGNITUDE] += (along * s.other).real


@fast
def read_slopes(
    grid: Grid, snapshot: Snapshot, islands: Islands, controls: Integers, balance: bool, work: Workspace, into: Floats
) -> None:
    """From the substituted step. A slack bus's P counts only for its `balance`."""
    step = work.step
    for control in range(len(controls)):
        kind, place, slope = controls[control, 0], controls[control, 1], 0.0
        if kind == DC_CONTROL:
            if dc_carries(grid, snapshot, islands, place):
                at_from, at_to = dc_slopes(grid, work, place)
                slope = -at_from * step[grid.dc_ends[place, FROM], P_MULTIPLIER]
                slope -= at_to * step[grid.dc_ends[place, TO], P_MULTIPLIER]
                slope *= work.ordinary.dc_kept[place]
        elif kind == V_CONTROL:
            slope = RIGID * step[place, MAGNITUDE] if is_pv_bus(islands, work, place) else 0.0
        elif islands.live[place] and (balance or work.compliance[place, kind] == 0):
            slope = step[place, P_MULTIPLIER + kind] * work.ordinary.kept[place, kind]
        into[control] = slope


@fast
def push_control(grid: Grid, work: Workspace, kind: int, place: int) -> None:
    """Set the right-hand side for a unit change in one control of the intact state."""
    if kind == DC_CONTROL:
        at_from, at_to = dc_slopes(grid, work, place)
        work.step[grid.dc_ends[place, FROM], P_MULTIPLIER] = -at_from
        work.step[grid.dc_ends[place, TO], P_MULTIPLIER] = -at_to
    elif kind == V_CONTROL:
        work.step[place, MAGNITUDE] = RIGID
    else:
        work.step[place, P_MULTIPLIER + kind] = 1.0


@fast
def weigh_step(grid: Grid, weights: Floats, work: Workspace) -> None:
    """Replace the step by the gradient of ½ Σ weight × (its change across a group)², in angle and in magnitude."""
    step, change = work.step, work.ordinary.last_solved
    for bus in range(len(step)):
        change[bus, ANGLE], change[bus, MAGNITUDE] = step[bus, ANGLE], step[bus, MAGNITUDE]
        for unknown in range(4):
            step[bus, unknown] = 0.0
    for group in range(len(grid.ends)):
        near, far = grid.ends[group, FROM], grid.ends[group, TO]
        for unknown in (ANGLE, MAGNITUDE):
            force = weights[group, unknown] * (change[near, unknown] - change[far, unknown])
            step[near, unknown] += force
            step[far, unknown] -= force
