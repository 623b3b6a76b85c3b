"""The circuits of a net, with ratings that mean what pandapower's `loading_percent` means."""

from typing import Any

import numpy as np

from tep_pymoo.arrays import Floats
from tep_pymoo.io.pandapower.conversion import INSIDE, OPEN, Converted
from tep_pymoo.io.pandapower.switches import limit_by_switches
from tep_pymoo.io.pandapower.tables import OUTAGE_LIMITS, Frame, Net, listed, names, numbers
from tep_pymoo.network.elements import Branches, Buses

HIGHEST_VM_PU = 2.0


def read_branches(net: Net, converted: Converted, warnings: list[str]) -> Branches:
    """One row a circuit. A row may be open at one end, or have both at one bus."""
    count = len(converted.kind)
    parallel, name, rating = np.ones(count, dtype=np.int64), np.empty(count, dtype=object), np.empty((count, 2))
    percent, after_outage = np.empty((2, count, 1))
    for kind in dict.fromkeys(converted.kind):
        these = converted.kind == kind
        table = net[kind].loc[converted.row[these]]
        name[these] = names(table)
        if kind in ("line", "trafo"):
            parallel[these] = numbers(table, "parallel")
        for end in (0, 1):
            base_kv = converted.base_kv[converted.ends[these, end]]
            rating[these, end] = _ratings_at_ends(kind, table, converted.end_columns[these, end].tolist(), base_kv)
        percent[these, 0] = numbers(table, "max_loading_percent", 100)
        after_outage[these, 0] = numbers(table, OUTAGE_LIMITS[0], numbers(table, OUTAGE_LIMITS[1]))
    rating, emergency = rating * (percent / 100), rating * (after_outage / 100)
    # One of n parallel circuits has n times their impedance, and an nth of their shunt admittance.
    factors: dict[str, Any] = {"r": parallel, "x": parallel, "g": 1 / parallel, "b": 1 / parallel}
    branches = Branches(
        from_bus=converted.ends[:, 0],
        to_bus=converted.ends[:, 1],
        **{column: values * factors.get(column.split("_")[0], 1) for column, values in converted.branch.items()},
        name=name,
        kind=converted.kind,
        row=converted.row,
    )
    rated_by = limit_by_switches(rating, parallel, net, converted, warnings)
    _rate_star_points(rating, branches, converted, net.sn_mva)
    rated = np.isfinite(rating).all(axis=1) & (rating > 0).all(axis=1)
    rating[~rated] = 1.0
    has_emergency = rated & (after_outage[:, 0] > 0)
    limit_by_switches(emergency, parallel, net, converted, [])
    _rate_star_points(emergency, branches, converted, net.sn_mva)
    for kind in ("line", "trafo", "trafo3w"):
        if (unrated := ~rated & (converted.kind == kind) & (converted.ends != OPEN).all(axis=1)).any():
            warnings.append(f"{listed(kind, converted.row[unrated])}: the rating is 0 or missing, so there is no limit")
    if (impedances := rated & (converted.kind == "impedance")).any():
        warnings.append(f"{listed('impedance', converted.row[impedances])}: sn_mva is taken as the rating")
    branches = branches.replace(
        rate_mva=np.where(rated, rating[:, 0], np.inf),
        emergency_rate_mva=np.where(has_emergency, (emergency / rating).min(axis=1) * rating[:, 0], 0.0),
        to_rate_factor=rating[:, 1] / rating[:, 0],
        limits_current=True,
        rated_by=rated_by,
    )
    return branches.take(np.repeat(np.arange(count), parallel))


def with_idle_as_shunts(
    buses: Buses, branches: Branches, base_mva: float, warnings: list[str]
) -> tuple[Buses, Branches]:
    """A branch that is open at one end, or bypassed, carries nothing through. What it draws is exactly a shunt."""
    from_open, to_open = branches.from_bus == OPEN, branches.to_bus == OPEN
    bypassed = branches.from_bus == branches.to_bus
    for these, state in ((from_open | to_open, "open at one end"), (bypassed, "both ends are at one bus")):
        for kind in dict.fromkeys(branches.kind[these]):
            rows = branches.row[these & (branches.kind == kind)]
            warnings.append(f"{listed(kind, rows)}: {state}, so only the no-load current is modelled, as a shunt")
    y = branches.admittances()
    shunt = np.zeros(len(buses), dtype=complex)
    for these, bus, admittance in (
        (to_open, branches.from_bus, y.ff - y.ft * y.tf / y.tt),
        (from_open, branches.to_bus, y.tt - y.ft * y.tf / y.ff),
        (bypassed, branches.from_bus, y.ff + y.ft + y.tf + y.tt),
    ):
        np.add.at(shunt, bus[these], admittance[these] * base_mva)
    buses = buses.replace(shunt_mw=buses.shunt_mw + shunt.real, shunt_mvar=buses.shunt_mvar + shunt.imag)
    return buses, branches.take(~(from_open | to_open | bypassed))


def _full_rating_mva(kind: str, table: Frame, column: str, base_kv: Floats) -> Floats:
    """What one circuit carries at 100% loading and 1 p.u., at the end that `column` names. NaN if nothing says."""
    side = column.removesuffix("_bus")
    match kind:
        case "line":
            return np.sqrt(3) * base_kv * numbers(table, "max_i_ka") * numbers(table, "df")
        case "switch":
            return np.sqrt(3) * base_kv * numbers(table, "in_ka")
        case "trafo":
            return numbers(table, "sn_mva") * numbers(table, "df") * base_kv / numbers(table, f"vn_{side}_kv")
        case "trafo3w":
            return numbers(table, f"sn_{side}_mva") * base_kv / numbers(table, f"vn_{side}_kv")
        case "impedance":
            return numbers(table, "sn_mva")
    return np.full(len(table), np.nan)


def _ratings_at_ends(kind: str, table: Frame, columns: list[str], base_kv: Floats) -> Floats:
    rating = np.empty(len(table))
    for column in set(columns):
        these = np.array(columns) == column
        rating[these] = _full_rating_mva(kind, table[these], column, base_kv[these])
    return rating


def _rate_star_points(rating: Floats, branches: Branches, converted: Converted, base_mva: float) -> None:
    """pandapower measures a winding at its terminal only. The inner end gets a rating that cannot bind first."""
    magnetising = np.hypot(branches.g_pu, branches.b_pu) * base_mva * HIGHEST_VM_PU
    starts, finishes = ((converted.kind == "trafo3w") & (converted.end_columns[:, end] == INSIDE) for end in (0, 1))
    rating[starts, 0] = ((rating[:, 1] + magnetising) / branches.tap)[starts]
    rating[finishes, 1] = (rating[:, 0] * branches.tap + magnetising)[finishes]
