"""The power flow equations, and a Newton step on them in the shape of the kernel's matrix.

    | W   Jᵀ | | Δx |   | W shift            |    x  the angles and magnitudes, J the Jacobian of the injections
    | J  -D  | | λ  | = | supply - injection |    W  how stiffly x is held, D how readily the supply moves: by D λ

This is the least step, in those weights, that balances every bus. The ordinary power flow is its limiting case: W holds
the reference angle and the generators' voltages, D frees the slack bus's P and the generators' Q, and the rest is 0.
"""

from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Floats
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.compiled import fast, inlined
from tep_pymoo.opf.kernel.ordering import Pattern
from tep_pymoo.opf.layout import ANGLE, FROM, MAGNITUDE, P_MULTIPLIER, Q_MULTIPLIER, TO, Grid, Islands, Snapshot
from tep_pymoo.opf.powerflow.workspace import ACTIVE, REACTIVE, Workspace

RIGID = 1e30
SMALL_TURN = 0.03  # radians; below this, a short series gives the sine and cosine to the last digit
WIDEST_TURN, WIDEST_SWING = 0.6, 0.25  # of one step: radians across a circuit, and per unit at a bus


class Slopes(NamedTuple):
    """Of the power into one end of a circuit: by the angle at this end, its magnitude, and the other end's."""

    angle: complex
    own: complex
    other: complex


@fast
def set_voltages(voltages: Floats, work: Workspace) -> None:
    for bus in range(len(work.angle)):
        angle = work.angle[bus] = voltages[bus, ANGLE]
        work.magnitude[bus], work.phasor[bus] = voltages[bus, MAGNITUDE], complex(np.cos(angle), np.sin(angle))


@inlined
def carries(grid: Grid, snapshot: Snapshot, islands: Islands, group: int) -> bool:
    return snapshot.circuits[group] > 0 and islands.live[grid.ends[group, FROM]]


@inlined
def dc_carries(grid: Grid, snapshot: Snapshot, islands: Islands, line: int) -> bool:
    return snapshot.dc_in_service[line] and islands.live[grid.dc_ends[line, FROM]]


@fast
def evaluate(grid: Grid, snapshot: Snapshot, islands: Islands, work: Workspace) -> None:
    """Fill `flow` and `injection`."""
    injection, magnitude = work.injection, work.magnitude
    for bus in range(len(magnitude)):
        square = magnitude[bus] * magnitude[bus]
        injection[bus, ACTIVE] = snapshot.buses[bus, at.LOAD_P] + grid.shunt[bus].real * square
        injection[bus, REACTIVE] = snapshot.buses[bus, at.LOAD_Q] - grid.shunt[bus].imag * square
    for group in range(len(grid.ends)):
        if not carries(grid, snapshot, islands, group):
            work.flow[group, FROM] = work.flow[group, TO] = 0.0
            continue
        near, far, y, circuits = grid.ends[group, FROM], grid.ends[group, TO], grid.admittance, snapshot.circuits[group]
        across = times(work.phasor[near] * work.phasor[far].conjugate(), magnitude[near] * magnitude[far])
        sent = times(y[group, at.FF].conjugate(), magnitude[near] ** 2) + y[group, at.FT].conjugate() * across
        returned = (times(y[group, at.TT], magnitude[far] ** 2) + y[group, at.TF] * across).conjugate()
        work.flow[group, FROM], work.flow[group, TO] = sent, returned
        injection[near, ACTIVE] += circuits * sent.real
        injection[near, REACTIVE] += circuits * sent.imag
        injection[far, ACTIVE] += circuits * returned.real
        injection[far, REACTIVE] += circuits * returned.imag
    for line in range(len(grid.dc_ends)):
        if dc_carries(grid, snapshot, islands, line):
            data, flow = grid.dc_lines[line], work.dc_flow[line]
            at_from, at_to = dc_slopes(grid, work, line)
            injection[grid.dc_ends[line, FROM], ACTIVE] += at_from * flow
            injection[grid.dc_ends[line, TO], ACTIVE] += at_to * flow
            injection[grid.dc_ends[line, FROM if _runs_backwards(grid, work, line) else TO], ACTIVE] += data[at.DC_LOSS]


@inlined
def dc_slopes(grid: Grid, work: Workspace, line: int) -> tuple[float, float]:
    """Of the injection at each end, by the line's flow."""
    arriving = grid.dc_lines[line, at.DC_ARRIVING]
    return (arriving, -1.0) if _runs_backwards(grid, work, line) else (1.0, -arriving)


@inlined
def _runs_backwards(grid: Grid, work: Workspace, line: int) -> bool:
    return grid.dc_lines[line, at.DC_REVERSIBLE] > 0 and work.dc_flow[line] < 0


@inlined
def times(value: complex, factor: float) -> complex:
    """numba would make the factor complex first."""
    return complex(value.real * factor, value.imag * factor)


@inlined
def slopes(grid: Grid, work: Workspace, group: int, end: int) -> Slopes:
    here, there = work.magnitude[grid.ends[group, end]], work.magnitude[grid.ends[group, 1 - end]]
    own = times(grid.admittance[group, at.FF if end == FROM else at.TT].conjugate(), here * here)
    mutual = work.flow[group, end] - own
    return Slopes(complex(-mutual.imag, mutual.real), times(own + own + mutual, 1 / here), times(mutual, 1 / there))


@fast
def assemble_jacobian(grid: Grid, pattern: Pattern, snapshot: Snapshot, islands: Islands, work: Workspace) -> None:
    """Fill the blocks' upper triangle with J and D, and hold the references and dead buses. The caller adds to W."""
    blocks = work.blocks
    for block in range(len(blocks)):
        for row in range(4):
            for column in range(4):
                blocks[block, row, column] = 0.0
    for bus in range(len(work.angle)):
        if not islands.live[bus]:
            blocks[bus, ANGLE, ANGLE] = blocks[bus, MAGNITUDE, MAGNITUDE] = 1.0
            blocks[bus, P_MULTIPLIER, P_MULTIPLIER] = blocks[bus, Q_MULTIPLIER, Q_MULTIPLIER] = -1.0
            continue
        blocks[bus, ANGLE, ANGLE] = RIGID if islands.reference[bus] == bus else 0.0
        blocks[bus, MAGNITUDE, P_MULTIPLIER] = 2 * grid.shunt[bus].real * work.magnitude[bus]
        blocks[bus, MAGNITUDE, Q_MULTIPLIER] = -2 * grid.shunt[bus].imag * work.magnitude[bus]
        blocks[bus, P_MULTIPLIER, P_MULTIPLIER] = -work.compliance[bus, ACTIVE]
        blocks[bus, Q_MULTIPLIER, Q_MULTIPLIER] = -work.compliance[bus, REACTIVE]
    for group in range(len(grid.ends)):
        if carries(grid, snapshot, islands, group):
            _add_end(grid, pattern, snapshot.circuits[group], work, group, FROM)
            _add_end(grid, pattern, snapshot.circuits[group], work, group, TO)
    for line in range(len(grid.dc_ends)):
        compliance, (at_from, at_to) = work.dc_compliance[line], dc_slopes(grid, work, line)
        blocks[grid.dc_ends[line, FROM], P_MULTIPLIER, P_MULTIPLIER] -= compliance * at_from**2
        blocks[grid.dc_ends[line, TO], P_MULTIPLIER, P_MULTIPLIER] -= compliance * at_to**2
        blocks[pattern.dc_block[line], P_MULTIPLIER, P_MULTIPLIER] -= compliance * at_from * at_to


@inlined
def _add_end(grid: Grid, pattern: Pattern, circuits: float, work: Workspace, group: int, end: int) -> None:
    blocks, bus, joint, s = (
        work.blocks,
        grid.ends[group, end],
        pattern.group_block[group],
        slopes(grid, work, group, end),
    )
    by_angle, by_own, by_other = times(s.angle, circuits), times(s.own, circuits), times(s.other, circuits)
    blocks[bus, ANGLE, P_MULTIPLIER] += by_angle.real
    blocks[bus, ANGLE, Q_MULTIPLIER] += by_angle.imag
    blocks[bus, MAGNITUDE, P_MULTIPLIER] += by_own.real
    blocks[bus, MAGNITUDE, Q_MULTIPLIER] += by_own.imag
    # The rows of the block between two buses belong to the one that is eliminated first.
    if pattern.column[joint] == bus:
        blocks[joint, ANGLE, P_MULTIPLIER] -= by_angle.real
        blocks[joint, ANGLE, Q_MULTIPLIER] -= by_angle.imag
        blocks[joint, MAGNITUDE, P_MULTIPLIER] += by_other.real
        blocks[joint, MAGNITUDE, Q_MULTIPLIER] += by_other.imag
    else:
        blocks[joint, P_MULTIPLIER, ANGLE] -= by_angle.real
        blocks[joint, Q_MULTIPLIER, ANGLE] -= by_angle.imag
        blocks[joint, P_MULTIPLIER, MAGNITUDE] += by_other.real
        blocks[joint, Q_MULTIPLIER, MAGNITUDE] += by_other.imag


@fast
def clear_step(work: Workspace) -> None:
    for bus in range(len(work.step)):
        for unknown in range(4):
            work.step[bus, unknown] = 0.0


@fast
def step_length(grid: Grid, snapshot: Snapshot, work: Workspace) -> float:
    """The share of the step that stays where the linear model can be trusted."""
    step, turn, swing = work.step, WIDEST_TURN, WIDEST_SWING
    largest_angle = 0.0
    for bus in range(len(step)):
        swing, largest_angle = max(swing, abs(step[bus, MAGNITUDE])), max(largest_angle, abs(step[bus, ANGLE]))
    for group in range(len(grid.ends) if 2 * largest_angle > WIDEST_TURN else 0):
        if snapshot.circuits[group] > 0:
            turn = max(turn, abs(step[grid.ends[group, FROM], ANGLE] - step[grid.ends[group, TO], ANGLE]))
    return min(WIDEST_TURN / turn, WIDEST_SWING / swing)


@fast
def move_voltages(length: float, work: Workspace) -> None:
    for bus in range(len(work.angle)):
        turn = length * work.step[bus, ANGLE]
        work.angle[bus] += turn
        work.magnitude[bus] += length * work.step[bus, MAGNITUDE]
        if abs(turn) < SMALL_TURN:
            square = turn * turn
            cosine = 1 - square * (1 / 2 - square * (1 / 24 - square / 720))
            work.phasor[bus] *= complex(cosine, turn * (1 - square * (1 / 6 - square * (1 / 120 - square / 5040))))
        else:
            work.phasor[bus] = complex(np.cos(work.angle[bus]), np.sin(work.angle[bus]))


@fast
def read_voltages(islands: Islands, work: Workspace, unknowns: Floats) -> None:
    """With each island's reference at angle 0."""
    for bus in range(len(unknowns)):
        unknowns[bus, ANGLE] = work.angle[bus] - work.angle[islands.reference[bus]]
        unknowns[bus, MAGNITUDE] = work.magnitude[bus]
