"""What a plan does to a net's own equipment, and the buses, shunts, DC lines and reactive sources that it adds."""

import numpy as np
import pandapower

from tep_pymoo.arrays import Flags
from tep_pymoo.io.expansion import Expansion
from tep_pymoo.io.new_equipment import NEW
from tep_pymoo.io.pandapower.builder import add_buses, add_dc_lines, add_generators
from tep_pymoo.io.pandapower.checks import NEEDED
from tep_pymoo.io.pandapower.controls import bus_positions
from tep_pymoo.io.pandapower.copies import separate
from tep_pymoo.io.pandapower.tables import BUS_COLUMNS, Net, fill, flags
from tep_pymoo.io.pandapower.taps import write_taps
from tep_pymoo.network.case import Case


def add_planned_buses(net: Net, case: Case, unreached: Flags) -> None:
    buses = case.buses
    planned = ~buses.is_inner & ~np.isin(buses.number, net.bus.index[flags(net.bus, "in_service")])
    if not planned.any():
        return
    known = planned & np.isin(buses.number, net.bus.index)
    _disconnect(net, buses.number[known & ~unreached].tolist())
    add_buses(net, buses.take(planned & ~known))
    net.bus.loc[buses.number[planned], "in_service"] = ~unreached[planned]


def _disconnect(net: Net, buses: list[int]) -> None:
    """The plan was made without what stands at a bus that was out of service, so that must not come on with it."""
    for kind in NEEDED if buses else ():
        table = net[kind]
        ends = table[[column for column in BUS_COLUMNS if column in table]].isin(buses)
        if kind == "switch":
            table.loc[(table.et == "b") & (ends.bus | table.element.isin(buses)), "closed"] = False
        elif kind == "line":  # it still draws its charging current at the other end
            for end in ends:
                for row in table.index[ends[end]]:
                    pandapower.create_switch(net, table.at[row, end], row, "l", closed=False)
        else:
            table.loc[ends.any(axis=1), "in_service"] = False


def write_settings(net: Net, expansion: Expansion) -> None:
    """Taps, shunts' steps, and replaced circuits. Those of one row's parallel circuits may differ."""
    branches, taps, shunts = expansion.case.branches, expansion.case.tap_changers, expansion.case.switched_shunts
    replaced, moved = expansion.replaced, expansion.tap_position != taps.position
    rows = branches.row.copy()
    for at in {*np.flatnonzero(replaced).tolist(), *taps.branch[moved].tolist()}:
        rows[at] = separate(net, branches.kind[at], rows[at])
    write_taps(net, expansion.case, taps.take(moved), rows[taps.branch[moved]], expansion.tap_position[moved])
    for at in np.flatnonzero(replaced).tolist():
        kind, row = branches.kind[at], rows[at]
        if kind == "trafo3w":
            terminals = net.trafo3w.loc[row, ["hv_bus", "mv_bus", "lv_bus"]].to_numpy(dtype=np.int64)
            own = np.isin(bus_positions(expansion.case, terminals), [branches.from_bus[at], branches.to_bus[at]])
            pandapower.create_switch(net, terminals[own][0], row, "t3", closed=False, name="Replaced winding")
        else:
            net[kind].at[row, "closed" if kind == "switch" else "in_service"] = False
    moved = expansion.shunt_position != shunts.position
    fill(net.shunt, shunts.row[moved], "step", expansion.shunt_position[moved])


def add_shunts(net: Net, expansion: Expansion) -> None:
    """With a step for each unit."""
    for new in expansion.shunts:
        bus = expansion.case.buses.number[new.bus]
        row = pandapower.create_shunts(
            net, [bus], -new.mvar, vn_kv=net.bus.vn_kv[bus], max_step=new.units, name=new.name
        )
        fill(net.shunt, row, "step", new.units_on)


def add_converters(net: Net, case: Case) -> Case:
    """The new DC lines and reactive sources, and the case with their rows in the net."""
    lines, units = case.dc_lines, case.generators
    line_rows, unit_rows = lines.row.copy(), units.row.copy()
    line_rows[lines.row == NEW] = add_dc_lines(net, case.buses, lines.take(lines.row == NEW))
    if len(sources := units.take(units.row == NEW)):
        unit_rows[units.row == NEW] = add_generators(net, case.buses, sources, "gen")
    return case.replace(dc_lines=lines.replace(row=line_rows), generators=units.replace(row=unit_rows))
