"""The limits outside the monitored part: kept where that costs nothing, and counted where they are passed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tep_pymoo.network.case import Case
from tep_pymoo.network.monitoring import is_monitored
from tep_pymoo.network.states import Outage, State
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.engine import Engine
from tep_pymoo.opf.layout import Snapshots
from tep_pymoo.opf.objectives import Prices
from tep_pymoo.opf.point import OperatingPoint
from tep_pymoo.opf.solutions import Solutions

PAST_PERCENT, PAST_PU = 100.01, 1e-5


class Violation(NamedTuple):
    what: str  # "overload", "voltage too low" or "voltage too high"
    element: Outage
    amount: float
    unit: str


def spare_outside_limits(
    engine: Engine, states: Sequence[State], snapshots: Snapshots, solutions: Solutions, prices: Prices
) -> Snapshots:
    """Move each solution to a point within all limits, if it has one. Return snapshots that hold it there.

    An OPF that is blind to a limit may pass it for no reason. One that minimises a cost has its reason, and is left.
    """
    if engine.network.case.buses.is_monitored.all() or engine.cost_objectives(prices):
        return snapshots
    strict = engine.network.with_all_limits(snapshots, states)
    within = engine.solve(strict, prices)
    solutions.put(np.arange(len(states)), within, moved := within.feasible & solutions.feasible)
    for kind, loose, tight in (
        (at.RATING_TABLE, snapshots.ratings, strict.ratings),
        (at.VOLTAGE_TABLE, snapshots.voltage_limits, strict.voltage_limits),
    ):
        snapshots = snapshots.with_own(kind, np.where(moved[:, None, None], tight, loose[snapshots.table[:, kind]]))
    return snapshots


def outside_violations(case: Case, point: OperatingPoint) -> list[Violation]:
    """Overloads and then voltages, the worst of each first. `case` is the study's."""
    if case.buses.is_monitored.all():
        return []
    case, is_emergency, found = point.state.applied_to(case), point.state.ratings == "emergency", []
    for name, table, flows in (
        ("branches", case.branches, point.branches),
        ("candidates", case.candidates, point.candidates),
    ):
        rating = np.where(is_emergency & (table.emergency_rate_mva > 0), table.emergency_rate_mva, table.rate_mva)
        mva = np.abs([flows.from_mva, flows.to_mva / table.to_rate_factor])
        per_volt = np.where(table.limits_current, point.vm_pu[np.array([table.from_bus, table.to_bus])], 1.0)
        percent = 100 * np.divide(mva, per_volt, out=np.zeros_like(mva), where=per_volt > 0).max(axis=0) / rating
        rows = np.flatnonzero((percent > PAST_PERCENT) & ~is_monitored(case, name)).tolist()
        found += [Violation("overload", Outage(name, row), float(percent[row]), "%") for row in rows]  # type: ignore[arg-type]
    found.sort(key=lambda one: -one.amount)
    buses = case.buses
    for what, sign, normal, emergency in (
        ("voltage too low", -1, buses.vm_min_pu, buses.emergency_vm_min_pu),
        ("voltage too high", 1, buses.vm_max_pu, buses.emergency_vm_max_pu),
    ):
        excess = sign * (point.vm_pu - np.where(is_emergency & ~np.isnan(emergency), emergency, normal))
        past = np.flatnonzero((excess > PAST_PU) & point.energised & ~buses.is_monitored & ~buses.is_inner)
        worst_first = past[np.argsort(-excess[past], kind="stable")].tolist()
        found += [Violation(what, Outage("buses", bus), float(point.vm_pu[bus]), "p.u.") for bus in worst_first]
    return found
