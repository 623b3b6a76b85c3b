"""The limits outside the monitored part: kept where that costs nothing, and counted where they are passed."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from tep_pymoo.network.case import Case
from tep_pymoo.network.monitoring import is_monitored, is_regulated
from tep_pymoo.network.states import Outage, State
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.engine import SAME_OBJECTIVE, Engine
from tep_pymoo.opf.layout import Snapshots
from tep_pymoo.opf.objectives import Prices
from tep_pymoo.opf.point import OperatingPoint
from tep_pymoo.opf.ranking import value
from tep_pymoo.opf.solutions import Solutions

PAST_PERCENT, PAST_PU = 100.01, 1e-5
SAGS_PU = (0.0, 0.02, 0.05, 0.1, 0.2)  # below its bus's limit, that are allowed a generator outside, in turn


class Violation(NamedTuple):
    what: str  # "overload", "voltage too low" or "voltage too high"
    element: Outage
    amount: float
    unit: str


def spare_outside_limits(
    engine: Engine, states: Sequence[State], snapshots: Snapshots, solutions: Solutions, prices: Prices
) -> Snapshots:
    """Move each solution to a point as good that is within all limits, or failing that, whose generators sag least.

    An OPF that is blind to a limit passes it for no reason. The snapshots that are returned hold each point in place.
    """
    if engine.network.case.buses.is_monitored.all():
        return snapshots
    tighter = chain([engine.network.with_all_limits(snapshots, states)], _with_less_sag(engine, snapshots))
    return _move(engine, snapshots, tighter, solutions, prices)


def spare_set_points(engine: Engine, snapshots: Snapshots, solutions: Solutions, prices: Prices) -> Snapshots:
    """The same for the generators' voltages alone, which leaves a preventive dispatch all its other freedom."""
    if engine.network.case.buses.is_monitored.all():
        return snapshots
    return _move(engine, snapshots, _with_less_sag(engine, snapshots), solutions, prices)


def _with_less_sag(engine: Engine, snapshots: Snapshots) -> Iterator[Snapshots]:
    case, limits = engine.network.case, snapshots.voltage_limits
    lowest = np.where(is_regulated(case) & ~case.buses.is_monitored, case.buses.vm_min_pu, 0.0)
    for sag in SAGS_PU:
        yield snapshots._replace(voltage_limits=np.stack([limits[:, 0].clip(min=lowest - sag), limits[:, 1]], axis=1))


def _move(
    engine: Engine, snapshots: Snapshots, tighter: Iterable[Snapshots], solutions: Solutions, prices: Prices
) -> Snapshots:
    objective, rows = engine.feasible_objectives(prices)[0], np.flatnonzero(solutions.feasible)
    ratings = snapshots.ratings[snapshots.table[:, at.RATING_TABLE]]
    voltages = snapshots.voltage_limits[snapshots.table[:, at.VOLTAGE_TABLE]]
    for strict in tighter:
        if not len(rows):
            break
        within, before = engine.solve(strict.take(rows), prices), value(solutions.take(rows), objective)
        is_moved = within.feasible & (value(within, objective) <= before + SAME_OBJECTIVE * (1 + np.abs(before)))
        solutions.put(rows, within, is_moved)
        moved, rows = rows[is_moved], rows[~is_moved]
        ratings[moved] = strict.ratings[strict.table[moved, at.RATING_TABLE]]
        voltages[moved] = strict.voltage_limits[strict.table[moved, at.VOLTAGE_TABLE]]
    return snapshots.with_own(at.RATING_TABLE, ratings).with_own(at.VOLTAGE_TABLE, voltages)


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
