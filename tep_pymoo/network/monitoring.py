"""The monitored part of a network: where limits are kept and outages are made. The rest only carries power."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from tep_pymoo.arrays import Flags
from tep_pymoo.errors import InputError
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Branches
from tep_pymoo.network.states import Stage, State

OUTSIDE_VM_PU = 0.5, 1.5  # these only keep the solvers on the upper branch of the power flow
SAME_KV = 1e-3  # relative


def monitor(case: Case, areas: Sequence[Any] = (), kv: float | None = None) -> Case:
    """Monitor only these areas, at or above this voltage. A bus is inside unless the case shows it to be outside."""
    if not areas and kv is None:
        return case
    buses, where = case.buses, []
    inside, unknown = ~buses.is_inner, np.zeros(len(buses), dtype=bool)
    if areas:
        chosen = _areas(areas, sorted(set(buses.area[inside].tolist()) - {0}))
        unknown |= buses.area == 0
        inside = inside & np.isin(buses.area, [0, *chosen])
        where.append(f"in area{'s' * (len(chosen) > 1)} {', '.join(map(str, chosen))}")
    if kv is not None:
        highest = float(buses.base_kv[inside].max())
        if not highest:
            raise InputError("`monitor_kv` needs the buses' base voltages, and the case gives none")
        if highest < kv * (1 - SAME_KV):
            raise InputError(f"`monitor_kv` {kv:g} leaves no bus to monitor: the highest voltage is {highest:g} kV")
        unknown |= buses.base_kv == 0
        inside = inside & ((buses.base_kv == 0) | (buses.base_kv >= kv * (1 - SAME_KV)))
        where.append(f"at {kv:g} kV and above")
    sentence = (
        f"Limits are kept, and outages made, only {' '.join(where)}: "
        f"{inside.sum():,} of {np.count_nonzero(~buses.is_inner):,} buses, and each circuit that ends at one."
    )
    if count := np.count_nonzero(inside & unknown):
        sentence += f" That includes {count:,} whose area or voltage is not given."
    ends = np.array([case.branches.from_bus, case.branches.to_bus])
    legs = ends[:, inside[ends].any(axis=0)].ravel()
    inside[legs[buses.is_inner[legs]]] = True  # a three-winding transformer is inside as a whole
    return case.replace(buses=buses.replace(is_monitored=inside), assumptions=(*case.assumptions, sentence))


def is_monitored(case: Case, table: str) -> Flags:
    """For each element of a table. A circuit is inside if either end is."""
    inside, elements = case.buses.is_monitored, getattr(case, table)
    if table == "buses":
        return inside
    return inside[elements.bus] if hasattr(elements, "bus") else inside[elements.from_bus] | inside[elements.to_bus]


def may_fail(case: Case, table: str, stage: Stage | None = None) -> Flags:
    """The elements of a table that a criterion such as N-1 takes out in a stage: those monitored and in service."""
    return is_monitored(case, table) & State(stage=stage).applied_to(case).in_service(table)


def is_regulated(case: Case) -> Flags:
    """The buses whose voltage is fixed, or held by a generator."""
    units, regulated = case.generators, case.buses.vm_min_pu == case.buses.vm_max_pu
    regulated[units.bus[units.forms_grid & (units.q_min_mvar < units.q_max_mvar)]] = True
    return regulated


def with_limits_in_force(case: Case) -> Case:
    """The case as the solvers see it: with no ratings or angle limits outside, and with wide voltage limits there."""
    buses = case.buses
    if buses.is_monitored.all():
        return case

    def lifted(circuits: Branches, inside: Flags) -> Branches:
        none = {"rate_mva": np.inf, "emergency_rate_mva": 0.0, "angle_min_deg": -np.inf, "angle_max_deg": np.inf}
        return circuits.replace(**{name: np.where(inside, getattr(circuits, name), none[name]) for name in none})

    # A generator outside may run out of reactive power and sag. It gets no set-point above its bus's limit, or the
    # plan could lean on a voltage that the neighbour would never hold.
    keeps_lowest, keeps_highest = buses.is_monitored, buses.is_monitored | is_regulated(case)
    return case.replace(
        buses=buses.replace(
            vm_min_pu=np.where(keeps_lowest, buses.vm_min_pu, np.minimum(buses.vm_min_pu, OUTSIDE_VM_PU[0])),
            vm_max_pu=np.where(keeps_highest, buses.vm_max_pu, np.maximum(buses.vm_max_pu, OUTSIDE_VM_PU[1])),
            emergency_vm_min_pu=np.where(keeps_lowest, buses.emergency_vm_min_pu, np.nan),
            emergency_vm_max_pu=np.where(keeps_highest, buses.emergency_vm_max_pu, np.nan),
        ),
        branches=lifted(case.branches, is_monitored(case, "branches")),
        candidates=lifted(case.candidates, is_monitored(case, "candidates")),
    )


def _areas(items: Sequence[Any], known: list[int]) -> list[int]:
    given = ",".join(map(str, items))
    texts = re.split(r"[,;\s]+", given.strip(",; "))
    if not all(re.fullmatch(r"-?\d{1,18}", text) for text in texts):
        raise InputError(f"`monitor_areas` takes the areas' numbers with commas, such as 1,3, not {given[:60]!r}")
    chosen = sorted(set(map(int, texts)))
    if missing := [area for area in chosen if area not in known]:
        has = f"The case has {', '.join(map(str, known[:30]))}" if known else "The case gives no areas"
        raise InputError(f"`monitor_areas`: no bus is in area {missing[0]}. {has}")
    return chosen
