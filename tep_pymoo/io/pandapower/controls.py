"""The planner's controls and a scenario, written into the net that a case was read from."""

import numpy as np

from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.io.pandapower.buses import given_voltage_limits
from tep_pymoo.io.pandapower.tables import NO_LIMIT, Frame, Net, fill, is_flexible_load, numbers
from tep_pymoo.network.case import Case
from tep_pymoo.network.states import Scenario

# The columns that say how much power an element takes or gives.
DEMAND = {
    "load": ("p_mw", "q_mvar"),
    "motor": ("scaling",),
    "asymmetric_load": ("scaling",),
    "ward": ("ps_mw", "qs_mvar"),
    "xward": ("ps_mw", "qs_mvar"),
}
ACTIVE = ("p_mw", "min_p_mw", "max_p_mw", "p_a_mw", "p_b_mw", "p_c_mw")
REACTIVE = ("q_mvar", "min_q_mvar", "max_q_mvar", "q_a_mvar", "q_b_mvar", "q_c_mvar")
DISPATCHED = ("ext_grid", "gen", "sgen", "storage", "asymmetric_sgen", "load")


def write_controls(net: Net, case: Case, scenario: Scenario | None) -> None:
    _scale_power(net, case, scenario)
    _write_voltage_limits(net, case)
    _write_loading_limits(net, case)


def bus_positions(case: Case, buses: Frame) -> Integers:
    """The position in the case of each of these buses, or -1 where it is out of service."""
    return np.array([case.bus_positions.get(bus, -1) for bus in buses], dtype=np.int64)


def _scale_power(net: Net, case: Case, scenario: Scenario | None) -> None:
    growth = case.buses.load_scale
    load_scale, gen_scale = (scenario.load_scale, scenario.gen_scale) if scenario else (1.0, 1.0)

    def scale(table: Frame, these: Flags | bool, columns: tuple[str, ...], by_bus: Floats) -> None:
        at = bus_positions(case, table.bus)
        factor = np.where(these & (at >= 0), by_bus[at], 1.0)
        for column in columns:
            values = numbers(table, column)
            changed = (factor != 1) & (np.abs(values) < NO_LIMIT)
            fill(table, table.index[changed], column, values[changed] * factor[changed])

    flexible = is_flexible_load(net.load)
    for kind, columns in DEMAND.items():
        scale(net[kind], ~flexible if kind == "load" else True, columns, growth * load_scale)
    for kind in DISPATCHED:
        these = flexible if kind == "load" else True
        scale(net[kind], these, ACTIVE, growth * gen_scale)
        scale(net[kind], these, REACTIVE, growth)


def _write_voltage_limits(net: Net, case: Case) -> None:
    """Only what differs from the net as read. A generator's own limits change too, or they would still bind."""
    for side, (column, name) in enumerate((("min_vm_pu", "vm_min_pu"), ("max_vm_pu", "vm_max_pu"))):
        limits = getattr(case.buses, name)
        differs = limits != getattr(case.source.buses, name)
        has_own = ~np.isnan(given_voltage_limits(net.gen)[side])
        for table, buses, these in ((net.bus, net.bus.index, True), (net.gen, net.gen.bus, has_own)):
            at = bus_positions(case, buses)
            changed = these & (at >= 0) & differs[at]
            fill(table, table.index[changed], column, limits[at[changed]])


def _write_loading_limits(net: Net, case: Case) -> None:
    branches, as_read = case.branches, case.source.branches
    changed = branches.rate_mva != as_read.rate_mva
    for kind in dict.fromkeys(branches.kind[changed]):
        these = changed & (branches.kind == kind)
        rows, share = branches.row[these], branches.rate_mva[these] / as_read.rate_mva[these]
        percent = numbers(net[kind], "max_loading_percent", 100)
        net[kind]["max_loading_percent"] = percent
        fill(net[kind], rows, "max_loading_percent", np.round(percent[net[kind].index.get_indexer(rows)] * share, 9))
