"""The plain check: what a set of voltages really needs, by complex arithmetic that shares nothing with a solver.

It takes only the voltages and the DC flows from a solver, and works out the dispatch and every slack itself.
"""

from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Complexes, Floats
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.compiled import exact
from tep_pymoo.opf.dispatch import offered
from tep_pymoo.opf.layout import FROM, TO, Grid, Islands, Objective, Snapshot


class Findings(NamedTuple):
    voltage: Complexes
    supply: Complexes  # what each bus's generators and DC terminals' reactive ranges give
    flow: Complexes  # [group, end], into one circuit
    loading: Floats  # of each group, 1 at its rating
    slack: Floats  # [kind, bus], signed; a group's slack is counted at its from bus
    totals: Floats  # of each kind, by magnitude
    segment_output: Floats  # of each row of the supply table


def new_findings(grid: Grid) -> Findings:
    buses, groups = len(grid.vm_min), len(grid.ends)
    return Findings(
        voltage=np.empty(buses, dtype=complex),
        supply=np.empty(buses, dtype=complex),
        flow=np.empty((groups, 2), dtype=complex),
        loading=np.empty(groups),
        slack=np.empty((at.SLACK_KINDS, buses)),
        totals=np.empty(at.SLACK_KINDS),
        segment_output=np.empty(grid.first_segment[-1]),
    )


@exact
def check_point(
    grid: Grid,
    snapshot: Snapshot,
    islands: Islands,
    objective: Objective,
    unknowns: Floats,
    dc_flow: Floats,
    found: Findings,
) -> bool:
    """Fill `found`, and say whether the point is feasible. Every test is written so that a NaN fails it."""
    buses = len(grid.vm_min)
    in_bounds = True
    for bus in range(buses):
        for kind in range(at.SLACK_KINDS):
            found.slack[kind, bus] = 0.0
        magnitude, angle = unknowns[bus, at.MAGNITUDE], unknowns[bus, at.ANGLE]
        if islands.live[bus]:
            in_bounds &= grid.vm_min[bus] <= magnitude <= grid.vm_max[bus] and abs(angle) < np.inf
            found.voltage[bus] = complex(magnitude * np.cos(angle), magnitude * np.sin(angle))
        else:
            found.voltage[bus] = magnitude = 0.0
        load = complex(snapshot.buses[bus, at.LOAD_P], snapshot.buses[bus, at.LOAD_Q])
        found.supply[bus] = load + grid.shunt[bus].conjugate() * magnitude * magnitude
    in_bounds &= _add_circuits(grid, snapshot, islands, unknowns, found)
    in_bounds &= _add_dc_lines(grid, snapshot, islands, dc_flow, found)
    for bus in range(buses):
        if islands.live[bus]:
            _share_out(grid, snapshot, objective, bus, found)
        elif islands.cut_off[bus]:
            found.supply[bus] = 0.0
        else:
            _black_out(grid, snapshot, bus, found)
    return _within_tolerance(snapshot, islands, objective, found) and in_bounds


@exact
def _add_circuits(grid: Grid, snapshot: Snapshot, islands: Islands, unknowns: Floats, found: Findings) -> bool:
    in_bounds = True
    for group in range(len(grid.ends)):
        near, far = grid.ends[group, FROM], grid.ends[group, TO]
        found.flow[group, FROM] = found.flow[group, TO] = found.loading[group] = 0.0
        if snapshot.circuits[group] <= 0 or not islands.live[near]:
            continue
        y, v_near, v_far = grid.admittance[group], found.voltage[near], found.voltage[far]
        found.flow[group, FROM] = v_near * (y[at.FF] * v_near + y[at.FT] * v_far).conjugate()
        found.flow[group, TO] = v_far * (y[at.TF] * v_near + y[at.TT] * v_far).conjugate()
        found.supply[near] += snapshot.circuits[group] * found.flow[group, FROM]
        found.supply[far] += snapshot.circuits[group] * found.flow[group, TO]
        if snapshot.circuits[group] < 1:
            continue
        for end in (FROM, TO):
            rating = snapshot.ratings[group, end]
            if grid.limits_current[group]:
                rating *= unknowns[grid.ends[group, end], at.MAGNITUDE]
            flow = np.sqrt(found.flow[group, end].real ** 2 + found.flow[group, end].imag ** 2)
            found.loading[group] = max(found.loading[group], flow / rating)
            found.slack[at.OVERLOAD, near] += _beyond(flow, 0.0, rating)
            in_bounds &= flow <= rating + local_tolerance(rating)
        across = unknowns[near, at.ANGLE] - unknowns[far, at.ANGLE]
        found.slack[at.ANGLE_EXCESS, near] += abs(_beyond(across, grid.angle_min[group], grid.angle_max[group]))
    return in_bounds


@exact
def _add_dc_lines(grid: Grid, snapshot: Snapshot, islands: Islands, dc_flow: Floats, found: Findings) -> bool:
    in_bounds = True
    for line in range(len(grid.dc_ends)):
        if snapshot.dc_in_service[line] and islands.live[grid.dc_ends[line, FROM]]:
            data = grid.dc_lines[line]
            in_bounds &= data[at.DC_MIN] <= dc_flow[line] <= data[at.DC_MAX]
            sending, entering = FROM, dc_flow[line]
            if data[at.DC_REVERSIBLE] > 0 and entering < 0:
                sending, entering = TO, -entering
            found.supply[grid.dc_ends[line, sending]] += entering
            found.supply[grid.dc_ends[line, 1 - sending]] -= data[at.DC_ARRIVING] * entering - data[at.DC_LOSS]
    return in_bounds


@exact
def _share_out(grid: Grid, snapshot: Snapshot, objective: Objective, bus: int, found: Findings) -> None:
    """Generators give what they can of the bus's injection, and the rest is slack."""
    data, injection = snapshot.buses[bus], found.supply[bus]
    active = _beyond(injection.real, data[at.P_MIN], data[at.P_MAX])
    if objective.generation_weight > 0 and objective.allowed[at.SHED]:  # load is shed before costlier units run
        segments = snapshot.supply[grid.first_segment[bus] : grid.first_segment[bus + 1]]
        above_voll = injection.real - offered(segments, objective.weights[at.SHED] / objective.generation_weight, True)
        if above_voll > 0:
            active = max(active, min(above_voll, sheddable(data)))
    reactive = _beyond(injection.imag, data[at.Q_MIN], data[at.Q_MAX])
    found.supply[bus] = injection - complex(active, reactive)
    if active > 0:
        found.slack[at.SHED, bus] = min(active, sheddable(data))
    elif active < 0 and spillable(data) > 0:
        found.slack[at.SPILL, bus] = -active
    found.slack[at.IMBALANCE, bus] = active - found.slack[at.SHED, bus] + found.slack[at.SPILL, bus]
    found.slack[at.COMPENSATION if grid.may_compensate[bus] else at.REACTIVE_GAP, bus] = reactive


@exact
def _black_out(grid: Grid, snapshot: Snapshot, bus: int, found: Findings) -> None:
    data = snapshot.buses[bus]
    found.supply[bus] = 0.0
    found.slack[at.SHED, bus] = sheddable(data)
    found.slack[at.SPILL, bus] = spillable(data)
    # Reactive load goes with the active load. By itself, it still needs a circuit or compensation.
    if data[at.LOAD_P] == 0:
        found.slack[at.COMPENSATION if grid.may_compensate[bus] else at.REACTIVE_GAP, bus] = data[at.LOAD_Q]


@exact
def _within_tolerance(snapshot: Snapshot, islands: Islands, objective: Objective, found: Findings) -> bool:
    buses = len(islands.live)
    within, forbidden = True, 0.0
    for kind in range(at.SLACK_KINDS):
        total = 0.0
        for bus in range(buses):
            amount = abs(found.slack[kind, bus])
            total += amount
            if amount != 0 and not objective.allowed[kind]:
                size = sheddable(snapshot.buses[bus]) if kind == at.SHED else np.inf
                # No solver's rounding touches a dead bus, so the smallest load there counts.
                within &= amount <= local_tolerance(size) and islands.live[bus]
        found.totals[kind] = total
        within &= total < np.inf
        if not objective.allowed[kind]:
            forbidden += total
    return within and forbidden <= at.TOLERANCE_PER_BUS * buses


@exact
def local_tolerance(size: float) -> float:
    """How much of a load may go unserved, or a rating be passed by, for a solver's rounding."""
    return min(max(at.TOLERANCE_OF_OWN_SIZE * size, at.FINEST_TOLERANCE), at.TOLERANCE_AT_ONE_PLACE)


@exact
def _beyond(value: float, lower: float, upper: float) -> float:
    """How far a value lies above or (negative) below a range. A NaN stays a NaN."""
    if lower <= value <= upper:
        return 0.0
    return value - upper if value > upper else value - lower


@exact
def sheddable(data: Floats) -> float:
    """A bus's load, and what its generators must consume."""
    return max(data[at.LOAD_P], 0.0) + max(-data[at.P_MAX], 0.0)


@exact
def spillable(data: Floats) -> float:
    """What a bus must put into the network: its minimum generation, and negative load."""
    return max(data[at.P_MIN], 0.0) + max(-data[at.LOAD_P], 0.0)
