"""The buses of a net, with their load, voltage limits, names and coordinates."""

import json
from typing import Any

import numpy as np
import pandas as pd
from pandapower.pypower import idx_bus as at

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.errors import InputError
from tep_pymoo.io.pandapower.conversion import Converted
from tep_pymoo.io.pandapower.tables import Frame, Net, flags, in_service, listed, names, numbers, or_else
from tep_pymoo.network.elements import Buses

DEFAULT_VM_PU = (0.9, 1.1)
INNER_VM_PU = (0.5, 1.5)
INNER_NAMES = {"trafo3w": "star point", "xward": "internal source"}


def read_buses(net: Net, converted: Converted, source: str, warnings: list[str]) -> Buses:
    own = net.bus.loc[converted.number[: len(converted.number) - len(converted.inner)]]
    lowest, highest = _voltage_limits(net, converted, warnings)
    _hold_voltages(net, converted, lowest, highest, source, warnings)
    after_outage = _tightest(converted, net, ["bus"], "_nminus1")
    after_outage[:, lowest == highest] = np.nan  # a set-point holds then too
    generators = in_service(net, "gen")
    is_slack = np.zeros(len(converted.number), dtype=bool)
    is_slack[converted.positions(in_service(net, "ext_grid").bus)] = True
    is_slack[converted.positions(generators.bus[flags(generators, "slack")])] = True
    places = _coordinates(net, converted)
    inner_names = [f"{INNER_NAMES[kind]} of {kind} {row}" for kind, row in converted.inner.values()]
    return Buses(
        number=converted.number,
        name=np.array(names(own) + inner_names, dtype=object),
        is_slack=is_slack,
        is_inner=np.arange(len(converted.number)) >= len(own),
        load_mw=converted.bus[:, at.PD],
        load_mvar=converted.bus[:, at.QD],
        shunt_mw=converted.bus[:, at.GS],
        shunt_mvar=converted.bus[:, at.BS],
        vm_min_pu=lowest,
        vm_max_pu=highest,
        base_kv=converted.base_kv,
        map_x=places[:, 0],
        map_y=places[:, 1],
        area=np.pad(_whole_numbers(own, "area" if "area" in own else "zone"), (0, len(converted.inner))),
        zone=np.pad(_whole_numbers(own, "zone"), (0, len(converted.inner))),
        emergency_vm_min_pu=after_outage[0],
        emergency_vm_max_pu=after_outage[1],
    )


def _whole_numbers(buses: Frame, column: str) -> Integers:
    """0 for anything else."""
    if column not in buses:
        return np.zeros(len(buses), dtype=np.int64)
    values = pd.to_numeric(buses[column].astype(str), errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    return np.where((np.abs(values) < 2**53) & (values == np.round(values)), values, 0).astype(np.int64)


def given_voltage_limits(table: Frame, when: str = "") -> tuple[Floats, Floats]:
    """NaN where there is none. pandapower fills these columns with 0 and 2 to say so."""
    lowest, highest = numbers(table, f"min_vm{when}_pu"), numbers(table, f"max_vm{when}_pu")
    return np.where(lowest <= 0, np.nan, lowest), np.where(highest >= 2, np.nan, highest)


def _tightest(converted: Converted, net: Net, kinds: list[str], when: str = "") -> Floats:
    """[minimum or maximum, bus], of what the fused buses and their generators ask for."""
    limits = np.full((2, len(converted.number)), np.nan)
    for kind in kinds:
        table = in_service(net, kind)
        low, high = given_voltage_limits(table, when)
        buses = converted.positions(table.index if kind == "bus" else table.bus)
        np.fmax.at(limits[0], buses, low)
        np.fmin.at(limits[1], buses, high)
    return limits


def _voltage_limits(net: Net, converted: Converted, warnings: list[str]) -> tuple[Floats, Floats]:
    lowest, highest = _tightest(converted, net, ["bus", "gen"])
    lowest[list(converted.inner)], highest[list(converted.inner)] = INNER_VM_PU
    if (missing := np.isnan(lowest) | np.isnan(highest)).any():
        warnings.append(
            f"{listed('bus', converted.number[missing])}: min_vm_pu or max_vm_pu is missing, so {DEFAULT_VM_PU[0]} and "
            f"{DEFAULT_VM_PU[1]} p.u. stand in; `vmin` and `vmax` set others"
        )
    return or_else(lowest, DEFAULT_VM_PU[0]), or_else(highest, DEFAULT_VM_PU[1])


def _hold_voltages(
    net: Net, converted: Converted, lowest: Floats, highest: Floats, source: str, warnings: list[str]
) -> None:
    """A source that is not controllable holds its set-point, whatever its bus's limits."""
    holders: list[tuple[str, int, float]] = []
    for kind, controllable_by_default in (("ext_grid", False), ("gen", True)):
        table = in_service(net, kind)
        table = table[~flags(table, "controllable", controllable_by_default)]
        labels = [f"{kind} {row}" for row in table.index]
        holders += zip(labels, converted.positions(table.bus), table.vm_pu, strict=True)
    for position, (kind, row) in converted.inner.items():
        if kind == "xward":
            holders.append((f"xward {row}", position, net.xward.vm_pu[row]))
    first: dict[int, str] = {}
    for label, bus, vm_pu in holders:
        if bus in first and not np.isclose(vm_pu, lowest[bus]):
            raise InputError(f"{source}: {first[bus]} and {label} hold bus {converted.number[bus]} at different vm_pu")
        if bus not in first and not lowest[bus] <= vm_pu <= highest[bus]:
            warnings.append(f"{label} holds bus {converted.number[bus]} at {vm_pu:g} p.u., outside the bus's limits")
        first.setdefault(bus, label)
        lowest[bus] = highest[bus] = vm_pu


def _coordinates(net: Net, converted: Converted) -> Floats:
    """Fused buses lie at the first of them that has a place, and an inner bus at its element's bus."""
    places = np.full((len(converted.number), 2), np.nan)
    if "geo" not in net.bus:
        return places
    geo = net.bus.geo.to_dict()
    for bus, position in sorted(converted.position.items()):
        if np.isnan(places[position, 0]):
            places[position] = _point(geo[bus])
    for position, (kind, row) in converted.inner.items():
        places[position] = _point(geo[net[kind].at[row, "bus" if kind == "xward" else "hv_bus"]])
    return places


def _point(geo: Any) -> tuple[float, float]:
    """The place of a GeoJSON point. Anything else only costs the bus its place on the map."""
    try:
        x, y = map(float, (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"][:2])
    except (TypeError, ValueError, KeyError, IndexError, OverflowError):
        return np.nan, np.nan
    return (x, y) if np.isfinite([x, y]).all() else (np.nan, np.nan)
