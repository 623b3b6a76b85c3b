"""An operating point, written into a net as the set-points that make pandapower's power flow find it again."""

import numpy as np
import pandapower

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.io.pandapower.controls import bus_positions
from tep_pymoo.io.pandapower.generators import STATIC_SIGNS
from tep_pymoo.io.pandapower.tables import (
    IMBALANCE,
    LEAST_DC_FLOW_MW,
    LIMIT_COLUMNS,
    REACTIVE_GAP,
    SHED,
    SPILL,
    Frame,
    Net,
    fill,
    flags,
    in_service,
    numbers,
)
from tep_pymoo.io.pandapower.unmodelled import FIXED_OPTIONS, SWITCHED_OFF, contrary_options, voltage_dependent_loads
from tep_pymoo.network.case import Case
from tep_pymoo.opf.point import OperatingPoint

ROUNDING = 1e-7  # MW or MVAr: less than this is a solver's noise


def write_point(net: Net, case: Case, point: OperatingPoint, island: Integers) -> None:
    """`island` labels each bus by its island, once the plan is built."""
    _write_power(net, case, point)
    _write_dc_lines(net, case, point)
    _write_voltages(net, case, point)
    _write_slacks(net, case, point, island)
    _add_remedies(net, case, point)
    _switch_off_unmodelled(net)


def _write_power(net: Net, case: Case, point: OperatingPoint) -> None:
    generators = case.generators
    for kind, sign in {"gen": 1, **STATIC_SIGNS}.items():
        these = (generators.kind == kind) & point.energised[generators.bus]
        rows, p_mw = generators.row[these], sign * point.generator_mw[these]
        outputs = {"p_mw": p_mw} if kind == "gen" else {"p_mw": p_mw, "q_mvar": sign * point.generator_mvar[these]}
        _write_outputs(net[kind], rows, outputs)
        # --dispatch fixed can hold a generator outside its own limits.
        table = net[kind].loc[rows]
        controllable = flags(table, "controllable", kind == "gen")
        for column, side in (("min_p_mw", -1), ("max_p_mw", 1)):
            beyond = controllable & (side * (p_mw - numbers(table, column)) > ROUNDING)
            fill(net[kind], rows[beyond], column, p_mw[beyond])


def _write_outputs(table: Frame, rows: Integers, outputs: dict[str, Floats]) -> None:
    """A row keeps its scaling, unless that is 0, and is left alone if it already gives this output."""
    old = table.loc[rows]
    scaling = numbers(old, "scaling")
    moved = np.any([np.abs(new - numbers(old, column) * scaling) > ROUNDING for column, new in outputs.items()], axis=0)
    scaling[scaling == 0] = 1.0
    fill(table, rows[moved], "scaling", scaling[moved])
    for column, new in outputs.items():
        fill(table, rows[moved], column, (new / scaling)[moved])


def _write_dc_lines(net: Net, case: Case, point: OperatingPoint) -> None:
    live = point.energised[case.dc_lines.from_bus]
    rows, sent, returned = case.dc_lines.row[live], point.dc_from_mva.real[live], point.dc_to_mva.real[live]
    direction = np.where(numbers(net.dcline.loc[rows], "p_mw") > 0, 1.0, -1.0)
    # A MATPOWER line may run against its direction, where pandapower works out its losses otherwise.
    against = sent < -ROUNDING
    fill(net.dcline, rows, "p_mw", direction * np.where(against, -returned, np.maximum(sent, LEAST_DC_FLOW_MW)))
    fill(net.dcline, rows[against], "loss_mw", (sent + returned)[against])
    fill(net.dcline, rows[against], "loss_percent", 0.0)


def _write_voltages(net: Net, case: Case, point: OperatingPoint) -> None:
    for kind, bus_column, column in (
        ("ext_grid", "bus", "vm_pu"),
        ("gen", "bus", "vm_pu"),
        ("dcline", "from_bus", "vm_from_pu"),
        ("dcline", "to_bus", "vm_to_pu"),
    ):
        table = in_service(net, kind)
        at = bus_positions(case, table[bus_column])
        live = point.energised[at]
        fill(net[kind], table.index[live], column, point.vm_pu[at[live]])


def _write_slacks(net: Net, case: Case, point: OperatingPoint, island: Integers) -> None:
    """Each live island needs a slack, and its external grids need the angles between them."""
    grids, generators = in_service(net, "ext_grid"), in_service(net, "gen")
    grid_bus, generator_bus = bus_positions(case, grids.bus), bus_positions(case, generators.bus)
    for reference in np.flatnonzero(point.is_reference & point.energised):
        own_grids = island[grid_bus] == island[reference]
        slacks = np.flatnonzero((island[generator_bus] == island[reference]) & flags(generators, "slack"))
        if slacks.size:
            # pandapower holds every slack generator at angle 0, so only one can stay a slack.
            net.gen.loc[generators.index[slacks[1:]], "slack"] = False
            offset = -point.va_deg[generator_bus[slacks[0]]]
        elif own_grids.any():
            offset = numbers(grids, "va_degree", 0)[own_grids][0] - point.va_deg[grid_bus[own_grids][0]]
        else:
            _add_slack(
                net, generators[generator_bus == reference], case.buses.number[reference], point.vm_pu[reference]
            )
            continue
        fill(net.ext_grid, grids.index[own_grids], "va_degree", point.va_deg[grid_bus[own_grids]] + offset)


def _add_slack(net: Net, generators: Frame, bus: int, vm_pu: float) -> None:
    if len(generators):
        net.gen.loc[generators.index[0], "slack"] = True
    else:  # only DC lines feed this island
        no_power = dict.fromkeys(LIMIT_COLUMNS, 0.0)
        pandapower.create_ext_grid(net, bus, vm_pu, name="Angle reference", **no_power)


def _add_remedies(net: Net, case: Case, point: OperatingPoint) -> None:
    """What the point relies on beside the circuits, each as a named element that the user can take out again."""
    number, live = case.buses.number, point.energised
    for name, p_mw in (
        (SHED, -point.bus_shed_mw),
        (SPILL, point.bus_spill_mw),
        (IMBALANCE, -point.bus_imbalance_mw),
    ):
        for at in np.flatnonzero(live & ~case.buses.is_inner & (np.abs(p_mw) > ROUNDING)):
            pandapower.create_load(net, number[at], p_mw[at], name=name)
    gap = point.bus_reactive_gap_mvar
    for name, q_mvar, (lowest, highest) in (
        ("Reactive compensation", point.bus_compensation_mvar, point.compensation_range_mvar),
        (REACTIVE_GAP, gap, (np.fmin(gap, 0), np.fmax(gap, 0))),
    ):
        if (these := live & ~case.buses.is_inner & (highest - lowest > ROUNDING)).any():
            _add_reactive_sources(net, number[these], q_mvar[these], lowest[these], highest[these], name)
    if point.feasible:
        # The plan leaves these without a source, and pays any price for that.
        loaded = (case.buses.load_mw > 0) | (case.buses.load_mvar != 0) | (point.bus_shed_mw > 0)
        given_up = np.flatnonzero(~live & loaded)
        net.bus.loc[np.isin(bus_positions(case, net.bus.index), given_up), "in_service"] = False


def _add_reactive_sources(
    net: Net, buses: Integers, q_mvar: Floats, lowest: Floats, highest: Floats, name: str
) -> None:
    controllable, zero = flags(net.sgen, "controllable"), np.zeros(len(buses))
    rows = pandapower.create_sgens(net, buses, zero, q_mvar, name=name)
    net.sgen["controllable"] = np.append(controllable, np.ones(len(rows), dtype=bool))
    for column, values in zip(LIMIT_COLUMNS, (zero, zero, lowest, highest), strict=True):
        fill(net.sgen, rows, column, values)


def _switch_off_unmodelled(net: Net) -> None:
    """The reader has warned of each of these. Their data stays in the net."""
    for kind in SWITCHED_OFF:
        if kind in net and len(net[kind]):
            net[kind]["in_service"] = False
    options = {name: FIXED_OPTIONS[name] for name in contrary_options(net)}
    if voltage_dependent_loads(net):
        options["voltage_depend_loads"] = False
    net.user_pf_options = net.get("user_pf_options", {}) | options
