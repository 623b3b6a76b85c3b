"""The arrays that both solvers and the check work on. Everything is in per unit and radians.

The power base is the mean load of a bus, so that one set of solver settings suits a feeder and a continent alike.
Identical circuits in parallel form one *group*; a plan and an outage only change how many circuits each group has.
"""

from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Complexes, Flags, Floats, Integers

# Columns of a bus table. Generators are summed by bus, and DC terminals count among the reactive limits.
LOAD_P, LOAD_Q, P_MIN, P_MAX, Q_MIN, Q_MAX, SOURCE = range(7)
# Further columns, which tell what is left of a bus's output when it loses a unit. A unit's idle output is the one in
# its range that is nearest to 0. The last three are for static generators alone, which hold no voltage.
P_IDLE, Q_IDLE, STATIC_Q_MIN, STATIC_Q_IDLE, STATIC_Q_MAX = range(7, 12)
BUS_COLUMNS = 12
# Columns of Grid.admittance, and the two ends of a group.
FF, FT, TF, TT = range(4)
FROM, TO = range(2)
# Columns of Grid.dc_lines. The last is 1 for a lossy line that may run backwards, with its loss at the other end.
DC_MIN, DC_MAX, DC_LOSS, DC_ARRIVING, DC_REVERSIBLE = range(5)
# Columns of a supply table: a segment's limits, and its cost for an hour at an output p, c0 + c1 p + c2 p².
SEGMENT_MIN, SEGMENT_MAX, CONSTANT_COST, LINEAR_COST, QUADRATIC_COST = range(5)
# Columns of Grid.control_place, and of Grid.control_step after FROM and TO for the ratio at each end.
CONTROLLED_GROUP, CONTROLLED_BUS = range(2)
SHIFT_STEP, CONDUCTANCE_STEP, SUSCEPTANCE_STEP = range(2, 5)
# Columns of a control table: the setting that the shunts and admittances hold, and the range that a solver may use.
SETTING, LOWEST_SETTING, HIGHEST_SETTING = range(3)
# Columns of Snapshots.table: which of the shared tables a snapshot takes.
BUS_TABLE, SUPPLY_TABLE, RATING_TABLE, VOLTAGE_TABLE, SHUNT_TABLE, ADMITTANCE_TABLE, DC_TABLE, CONTROL_TABLE = range(8)
TABLE_KINDS = 8
NO_BUS = -1
DEAD, LIVE, CUT_OFF = range(3)
# The four unknowns of a bus.
ANGLE, MAGNITUDE, P_MULTIPLIER, Q_MULTIPLIER = range(4)
# What a point can lack or lean on. These index the weights of the objective and the totals of the check.
SHED, SPILL, REACTIVE_GAP, IMBALANCE, OVERLOAD, ANGLE_EXCESS, COMPENSATION = range(7)
SLACK_KINDS = 7

TOLERANCE_PER_BUS = 1e-6  # so all slack together may be a millionth of the load
TOLERANCE_AT_ONE_PLACE = 1e-4
TOLERANCE_OF_OWN_SIZE = 1e-3  # the share of a small load that may be shed, and of a small rating that may be passed
FINEST_TOLERANCE = 1e-8  # below this, rounding would decide
UNLIMITED_PER_BUS = 100.0  # times the number of buses, this stands in for an infinite limit


class Grid(NamedTuple):
    """The network's parameters. Each snapshot brings its own voltage limits, shunts, admittances and DC lines' data."""

    vm_min: Floats
    vm_max: Floats
    shunt: Complexes  # admittance to ground at each bus
    is_slack: Flags
    may_compensate: Flags
    ends: Integers  # [group, FROM or TO]
    admittance: Complexes  # [group, FF..TT], of one circuit
    shift: Floats
    limits_current: Flags
    angle_min: Floats
    angle_max: Floats
    stiffest_first: Integers  # the groups by falling series admittance
    dc_ends: Integers
    dc_lines: Floats
    first_segment: Integers  # of each bus in a supply table, with one more entry for the end
    control_place: Integers  # a tap's group or a shunt's bus, and NO_BUS for the other
    control_step: Floats


class Snapshot(NamedTuple):
    """One OPF."""

    circuits: Floats  # in service in each group; a share of a circuit is a stand-in, and has no limits
    buses: Floats  # a bus table
    ratings: Floats  # [group, FROM or TO]
    dc_in_service: Flags
    supply: Floats  # a supply table, which is empty unless the study is economic
    severed: Integers  # [link, FROM or TO]: the buses that the outage parted, where what it cuts off may be lost
    controls: Floats  # a control table, which is empty while all are as in the file and switched banks are off


class Snapshots(NamedTuple):
    """Many OPFs. The first five fields have a row for each. The tables are shared, as most snapshots have the same."""

    circuits: Floats
    dc_in_service: Flags
    severed: Integers  # padded with NO_BUS
    switched_units: Floats  # built on each row of the case's switched banks, and not part of the shunts
    table: Integers  # [snapshot, BUS_TABLE..CONTROL_TABLE]
    bus_tables: Floats
    supply_tables: Floats
    ratings: Floats
    voltage_limits: Floats  # [table, minimum or maximum, bus]
    shunts: Complexes
    admittances: Complexes
    dc_tables: Floats
    control_tables: Floats

    def take(self, rows: Integers) -> "Snapshots":
        return Snapshots._make((*(column[rows] for column in self[:5]), *self[5:]))

    def with_own(self, kind: int, tables: Floats | Complexes) -> "Snapshots":
        """With one table of this kind for each snapshot."""
        index = self.table.copy()
        index[:, kind] = np.arange(len(index))
        return self._replace(table=index, **{self._fields[5 + kind]: tables})  # type: ignore[arg-type]


def pick_snapshot(grid: Grid, snapshots: Snapshots, row: int) -> tuple[Grid, Snapshot]:
    """One of the snapshots, and the grid as it sees it. Compiled code calls this too."""
    index = snapshots.table[row]
    limits = snapshots.voltage_limits[index[VOLTAGE_TABLE]]
    own = Grid(
        limits[0],
        limits[1],
        snapshots.shunts[index[SHUNT_TABLE]],
        grid.is_slack,
        grid.may_compensate,
        grid.ends,
        snapshots.admittances[index[ADMITTANCE_TABLE]],
        grid.shift,
        grid.limits_current,
        grid.angle_min,
        grid.angle_max,
        grid.stiffest_first,
        grid.dc_ends,
        snapshots.dc_tables[index[DC_TABLE]],
        grid.first_segment,
        grid.control_place,
        grid.control_step,
    )
    buses, ratings = snapshots.bus_tables[index[BUS_TABLE]], snapshots.ratings[index[RATING_TABLE]]
    supply, controls = snapshots.supply_tables[index[SUPPLY_TABLE]], snapshots.control_tables[index[CONTROL_TABLE]]
    return own, Snapshot(
        snapshots.circuits[row], buses, ratings, snapshots.dc_in_service[row], supply, snapshots.severed[row], controls
    )


class Objective(NamedTuple):
    weights: Floats  # of each kind of slack; 0 makes it free
    allowed: Flags  # the kinds that a feasible point may use
    precision: float  # the weight of the least aim, which sets how far a solver must go
    unit: float  # what a weight of 1 stands for: a MW of violation, or money
    generation_weight: float = 0.0  # of an hour's cost of generation


class Islands(NamedTuple):
    """How one snapshot's network falls apart."""

    live: Flags
    reference: Integers  # the bus that holds each bus's island at angle 0
    no_load_angle: Floats  # what phase shifts alone make of each bus's angle
    cut_off: Flags  # by the outage, and given up: such a bus is not live, and its load and generation are no slack
    size: Integers  # of each bus. The main island is the part with the largest sum
    scratch: Integers  # [use, bus]
