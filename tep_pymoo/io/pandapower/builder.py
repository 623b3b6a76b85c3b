"""A pandapower net built from a case that came from elsewhere, such as a MATPOWER file."""

import json

import numpy as np
import pandapower

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.io.pandapower.circuits import add_circuits
from tep_pymoo.io.pandapower.costs import write_costs
from tep_pymoo.io.pandapower.tables import LEAST_DC_FLOW_MW, LIMIT_COLUMNS, NO_LIMIT, Net, fill, flags
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Branches, Buses, DCLines, Generators

UNKNOWN_KV = 100.0


def build(case: Case, branches: Branches, island: Integers) -> tuple[Net, Case]:
    """The net with these branches, and the case with its generators and DC lines labelled by their rows in that net."""
    net = pandapower.create_empty_network(case.name, sn_mva=case.base_mva)
    add_buses(net, case.buses)
    _add_demand(net, case.buses)
    add_circuits(net, branches, case.buses.number)
    generators = _add_units(net, case, island)
    write_costs(net, generators)
    lines = case.dc_lines.replace(row=add_dc_lines(net, case.buses, case.dc_lines))
    return net, case.replace(generators=generators, dc_lines=lines)


def _finite(limits: Floats) -> Floats:
    return np.clip(limits, -NO_LIMIT, NO_LIMIT)


def add_buses(net: Net, buses: Buses) -> None:
    if not len(buses):
        return
    base_kv = np.where(buses.base_kv > 0, buses.base_kv, UNKNOWN_KV)
    pandapower.create_buses(
        net,
        len(buses),
        base_kv,
        index=buses.number,
        name=list(buses.name),
        zone=[area or None for area in buses.area.tolist()],
        min_vm_pu=buses.vm_min_pu,
        max_vm_pu=np.minimum(buses.vm_max_pu, 2.0),
    )
    net.bus.loc[buses.number, "geo"] = [
        json.dumps({"coordinates": [x, y], "type": "Point"}) if np.isfinite(x + y) else None
        for x, y in zip(buses.map_x, buses.map_y, strict=True)
    ]


def _add_demand(net: Net, buses: Buses) -> None:
    base_kv = net.bus.vn_kv.to_numpy()
    if (loaded := (buses.load_mw != 0) | (buses.load_mvar != 0)).any():
        pandapower.create_loads(net, buses.number[loaded], buses.load_mw[loaded], buses.load_mvar[loaded])
    if (shunted := (buses.shunt_mw != 0) | (buses.shunt_mvar != 0)).any():
        pandapower.create_shunts(
            net, buses.number[shunted], -buses.shunt_mvar[shunted], buses.shunt_mw[shunted], vn_kv=base_kv[shunted]
        )


def _add_units(net: Net, case: Case, island: Integers) -> Generators:
    """In each island with a source, the one at the slack bus, or else the largest, becomes an external grid."""
    generators = case.generators
    ranked = np.lexsort((-generators.p_max_mw, ~case.buses.is_slack[generators.bus]))
    ranked = ranked[(generators.forms_grid & ((generators.p_max_mw > 0) | case.buses.is_slack[generators.bus]))[ranked]]
    kind = np.where(generators.forms_grid & (generators.mvar_per_mw == 0), "gen", "sgen").astype(object)
    kind[ranked[np.unique(island[generators.bus[ranked]], return_index=True)[1]]] = "ext_grid"
    row = np.zeros(len(generators), dtype=np.int64)
    for name in dict.fromkeys(kind):
        row[kind == name] = add_generators(net, case.buses, generators.take(kind == name), name)
    return generators.replace(kind=kind, row=row)


def add_generators(net: Net, buses: Buses, units: Generators, table: str) -> list[int]:
    numbers, vm_pu = buses.number[units.bus], _set_points(buses)[units.bus]
    if table == "ext_grid":
        rows = [pandapower.create_ext_grid(net, bus, voltage) for bus, voltage in zip(numbers, vm_pu, strict=True)]
    elif table == "gen":
        rows = list(pandapower.create_gens(net, numbers, units.set_point_mw, vm_pu))
    else:
        rows = list(pandapower.create_sgens(net, numbers, units.set_point_mw, units.set_point_mvar))
    net[table].loc[rows, "name"] = units.name
    net[table]["controllable"] = flags(net[table], "controllable", table == "gen") | net[table].index.isin(rows)
    limits = units.p_min_mw, units.p_max_mw, units.q_min_mvar, units.q_max_mvar
    for column, values in zip(LIMIT_COLUMNS, limits, strict=True):
        fill(net[table], np.array(rows), column, _finite(values))
    return rows


def _set_points(buses: Buses) -> Floats:
    return np.clip(1.0, buses.vm_min_pu, buses.vm_max_pu)


def add_dc_lines(net: Net, buses: Buses, lines: DCLines) -> list[int]:
    vm_pu = _set_points(buses)
    backwards = (lines.p_min_mw < 0) & (lines.p_max_mw <= 0)
    return [
        pandapower.create_dcline(
            net,
            buses.number[lines.from_bus[at]],
            buses.number[lines.to_bus[at]],
            p_mw=lines.p_max_mw[at] if backwards[at] else max(lines.p_min_mw[at], LEAST_DC_FLOW_MW),
            loss_percent=100 * lines.loss_share[at],
            loss_mw=lines.loss_mw[at],
            name=lines.name[at] or None,
            vm_from_pu=vm_pu[lines.from_bus[at]],
            vm_to_pu=vm_pu[lines.to_bus[at]],
            max_p_mw=_finite(np.where(backwards, -lines.p_min_mw, lines.p_max_mw))[at],
            min_q_from_mvar=_finite(lines.from_q_min_mvar)[at],
            max_q_from_mvar=_finite(lines.from_q_max_mvar)[at],
            min_q_to_mvar=_finite(lines.to_q_min_mvar)[at],
            max_q_to_mvar=_finite(lines.to_q_max_mvar)[at],
        )
        for at in range(len(lines))
    ]
