"""The memory of one power flow. A thread allocates it once and uses it for every snapshot."""

from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Complexes, Flags, Floats, Integers
from tep_pymoo.opf.kernel.ordering import Pattern
from tep_pymoo.opf.layout import Grid

ACTIVE, REACTIVE = range(2)


class Ordinary(NamedTuple):
    """What only the ordinary power flow needs."""

    q_range: Floats  # [bus, least or most]: while its Q is in this range, a bus is a PV bus
    kept: Floats  # [bus, ACTIVE or REACTIVE]: the share of a change in the intact supply that outlasts the outage
    dc_kept: Floats  # the same, of each DC line's flow
    switched_in: Integers  # the round in which each bus met a limit on Q, or 0
    last_solved: Floats  # [bus, ANGLE or MAGNITUDE]
    circuits: Floats
    dc_in_service: Flags


class Workspace(NamedTuple):
    angle: Floats
    magnitude: Floats
    phasor: Complexes  # exp(j angle)
    supply: Floats  # [bus, ACTIVE or REACTIVE]: what the bus's sources are set to give
    injection: Floats  # the same, as the voltages and DC flows call for it
    dc_flow: Floats
    flow: Complexes  # [group, end], into one circuit
    compliance: Floats  # [bus, ACTIVE or REACTIVE]: how readily the supply moves; 0 holds it
    dc_compliance: Floats
    blocks: Floats
    step: Floats  # [bus, ANGLE..Q_MULTIPLIER]: a right-hand side, and then the solution
    ordinary: Ordinary


def new_workspace(grid: Grid, pattern: Pattern) -> Workspace:
    buses, dc_lines = len(grid.vm_min), len(grid.dc_ends)
    return Workspace(
        angle=np.zeros(buses),
        magnitude=np.zeros(buses),
        phasor=np.zeros(buses, dtype=complex),
        supply=np.zeros((buses, 2)),
        injection=np.zeros((buses, 2)),
        dc_flow=np.zeros(dc_lines),
        flow=np.zeros((len(grid.ends), 2), dtype=complex),
        compliance=np.zeros((buses, 2)),
        dc_compliance=np.zeros(dc_lines),
        blocks=np.zeros((len(pattern.column) + 1, 4, 4)),
        step=np.zeros((buses, 4)),
        ordinary=Ordinary(
            q_range=np.zeros((buses, 2)),
            kept=np.zeros((buses, 2)),
            dc_kept=np.zeros(dc_lines),
            switched_in=np.zeros(buses, dtype=np.int64),
            last_solved=np.zeros((buses, 2)),
            circuits=np.zeros(len(grid.ends)),
            dc_in_service=np.zeros(dc_lines, dtype=bool),
        ),
    )
