"""The arrays that both solvers and the check work on. Everything is in per unit and radians.

The power base is the mean load of a bus, so that one set of solver settings suits a feeder and a continent alike.
Identical circuits in parallel form one *group*; a plan and an outage only change how many circuits each group has.
"""

from typing import NamedTuple

from tep_pymoo.arrays import Complexes, Flags, Floats, Integers

# Columns of a bus table. Generators are summed by bus, and DC terminals count among the reactive limits.
LOAD_P, LOAD_Q, P_MIN, P_MAX, Q_MIN, Q_MAX, SOURCE = range(7)
# Columns of Grid.admittance, and the two ends of a group.
FF, FT, TF, TT = range(4)
FROM, TO = range(2)
# Columns of Grid.dc_lines.
DC_MIN, DC_MAX, DC_LOSS, DC_ARRIVING = range(4)
# The four unknowns of a bus.
ANGLE, MAGNITUDE, P_MULTIPLIER, Q_MULTIPLIER = range(4)
# What a point can lack or lean on. These index the weights of the objective and the totals of the check.
SHED, SPILL, REACTIVE_GAP, IMBALANCE, OVERLOAD, ANGLE_EXCESS, COMPENSATION = range(7)
SLACK_KINDS = 7

TOLERANCE_PER_BUS = 1e-6  # so all slack together may be a millionth of the load
TOLERANCE_AT_ONE_PLACE = 1e-4
UNLIMITED_PER_BUS = 100.0  # times the number of buses, this stands in for an infinite limit


class Grid(NamedTuple):
    """What no plan or state changes."""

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


class Job(NamedTuple):
    """One OPF."""

    circuits: Floats  # in service in each group; a share of a circuit is a stand-in, and has no limits
    buses: Floats  # a bus table
    ratings: Floats  # [group, FROM or TO]
    dc_in_service: Flags


class Jobs(NamedTuple):
    """Many OPFs. Bus tables and ratings are shared through an index, as most jobs have the same."""

    circuits: Floats
    dc_in_service: Flags
    bus_table_index: Integers
    rating_index: Integers
    bus_tables: Floats
    ratings: Floats

    def take(self, rows: Integers) -> "Jobs":
        return self._replace(
            circuits=self.circuits[rows],
            dc_in_service=self.dc_in_service[rows],
            bus_table_index=self.bus_table_index[rows],
            rating_index=self.rating_index[rows],
        )

    def one(self, row: int) -> Job:
        buses, ratings = self.bus_tables[self.bus_table_index[row]], self.ratings[self.rating_index[row]]
        return Job(self.circuits[row], buses, ratings, self.dc_in_service[row])


class Objective(NamedTuple):
    weights: Floats  # of each kind of slack; 0 makes it free
    allowed: Flags  # the kinds that a feasible point may use
    precision: float  # the weight of the least aim, which sets how far a solver must go
    unit: float  # what a weight of 1 stands for: a MW of violation, or money


class Islands(NamedTuple):
    """How one job's network falls apart."""

    live: Flags
    reference: Integers  # the bus that holds each bus's island at angle 0
    no_load_angle: Floats  # what phase shifts alone make of each bus's angle
    scratch: Integers
