"""From a solver's solution back to the case's own tables and units."""

from math import degrees
from weakref import WeakKeyDictionary

import numpy as np

from tep_pymoo.arrays import Complexes, Flags, Floats, Integers
from tep_pymoo.investments.staging import standing_in
from tep_pymoo.network.states import State
from tep_pymoo.opf import layout as at
from tep_pymoo.opf import tabulate as tab
from tep_pymoo.opf.directions import runs_backward
from tep_pymoo.opf.engine import Engine
from tep_pymoo.opf.grid import PerUnitCase
from tep_pymoo.opf.layout import FROM, TO, Snapshots
from tep_pymoo.opf.objectives import Prices, least_violation
from tep_pymoo.opf.point import Flows, OperatingPoint
from tep_pymoo.opf.regulation import with_settings
from tep_pymoo.opf.solutions import Solutions

TRACE_MW = 1e-5
_ROWS_AS_IN_FILE: WeakKeyDictionary[PerUnitCase, tab.Rows] = WeakKeyDictionary()


def read_point(
    engine: Engine,
    added: Floats | Integers,
    state: State,
    solutions: Solutions,
    index: int,
    prices: Prices,
    snapshots: Snapshots | None = None,
) -> OperatingPoint:
    """Check row `index` of the solutions anew, and report it. The `snapshots` that were solved save making one."""
    network = engine.network
    objective = violation = least_violation(prices)
    if prices.generation and solutions.feasible[index]:
        objective = engine.cost_objectives(prices)[0]
    snapshots, row = (network.snapshots(added[None], [state]), 0) if snapshots is None else (snapshots, index)
    taps = shunts = units_on = source_mvar = None
    if len(network.regulators):
        settings = solutions.settings[index]
        snapshots, row = with_settings(network, snapshots.take(np.array([row])), settings[None]), 0
        taps, shunts, switched_on = network.regulators.positions(settings)
        units_on = None if switched_on is None else _units_on(network, added, state, switched_on)
    base, check, rows = network.base_mva, engine.check_workspace, _rows(network, state)
    if network.new:
        links, sources = network.new_in_service(added, state)
        rows = _with_new_units(network, rows, links, sources)
    unknowns, dc_flow, count = solutions.unknowns[index], solutions.dc_flow[index], len(rows.group)
    buses, flows, circuits, units = tables = tab.Tables(
        np.empty((tab.BUS_ROWS, len(unknowns))),
        np.empty((2, count), dtype=complex),
        np.empty((2, count)),
        np.empty((2, len(rows.unit_bus))),
    )
    present = np.concatenate(network.circuits_in_service(added, state))
    feasible, generation_cost, losses_mw = tab.tabulate(
        network.grid, snapshots, row, objective, unknowns, dc_flow, rows, present, base, check, tables
    )

    live, generators, branches = check.islands.live, len(network.case.generators), len(network.branch_group)
    generator_mw, into_dc_lines = units[0, :generators], np.empty((len(dc_flow), 2), dtype=complex)
    if len(network.supply.generator):
        generator_mw[:] = np.bincount(network.supply.generator, check.found.segment_output * base, generators)
    lines = len(network.case.dc_lines)
    if len(dc_flow):
        active = _dc_power(snapshots.take(np.array([row])), dc_flow, live[network.grid.dc_ends[:, FROM]]) * base
        into_dc_lines[:] = active
        into_dc_lines[:lines] -= 1j * units[1, generators : generators + 2 * lines].reshape(-1, 2)
        losses_mw += float(active.sum())
    if network.new:
        at_converters, at_sources = np.split(units[1, generators + 2 * lines :], [2 * len(links)])
        into_links = (into_dc_lines[lines:] - 1j * at_converters.reshape(2, -1).T) / np.maximum(links, 1)[:, None]
        _put_links(network, into_links, present, tables)
        source_mvar = _source_mvar(network, added, state, at_sources / np.maximum(sources, 1))
    if state.outage and not feasible:  # a power flow that fails on a limit leaves only its rounding as slack
        slack = buses[: at.SLACK_KINDS]
        slack[(np.abs(slack) < TRACE_MW) & live] = 0.0
    totals = check.found.totals
    return OperatingPoint(
        state=state,
        feasible=feasible,
        violation_mw=0.0 if feasible else max(float(totals.dot(violation.weights)) * base, network.tolerance_mw),
        energised=live.copy(),
        is_reference=buses[tab.IS_REFERENCE] > 0,
        vm_pu=buses[tab.VM_PU],
        va_deg=buses[tab.VA_DEG],
        bus_shed_mw=buses[at.SHED],
        bus_spill_mw=buses[at.SPILL],
        bus_compensation_mvar=buses[at.COMPENSATION],
        bus_reactive_gap_mvar=buses[at.REACTIVE_GAP],
        bus_imbalance_mw=buses[at.IMBALANCE],
        generator_mw=generator_mw,
        generator_mvar=units[1, :generators],
        branches=_flows(flows, circuits, slice(branches)),
        candidates=_flows(flows, circuits, slice(branches, None)),
        dc_from_mva=into_dc_lines[:lines, FROM],
        dc_to_mva=into_dc_lines[:lines, TO],
        overload_mva=0.0 if feasible else float(totals[at.OVERLOAD]) * base,
        angle_excess_deg=0.0 if feasible else degrees(totals[at.ANGLE_EXCESS]),
        p_multiplier=unknowns[:, at.P_MULTIPLIER].copy(),
        q_multiplier=unknowns[:, at.Q_MULTIPLIER].copy(),
        generation_cost=generation_cost,
        losses_mw=losses_mw,
        tap_position=taps,
        shunt_position=shunts,
        bank_units_on=units_on,
        source_mvar=source_mvar,
    )


def without_rounding(network: PerUnitCase, amounts: Floats) -> Floats:
    """Shedding or compensation at each bus, less the traces that a solver leaves."""
    size = np.abs(amounts)
    return np.where((size > network.tolerance_mw / len(size)) & (size.sum() > network.tolerance_mw), amounts, 0.0)


def _units_on(network: PerUnitCase, added: Floats | Integers, state: State, switched_on: Floats) -> Floats:
    shunts, variables = network.investments.shunts
    units: Floats = standing_in(network.case, added, state.stage).astype(float)
    units[variables[shunts.switched]] = switched_on
    return units[len(network.case.candidates) :]


def _source_mvar(network: PerUnitCase, added: Floats | Integers, state: State, per_unit: Floats) -> Floats | None:
    mvar = np.zeros(len(added))
    mvar[network.new.source_variables] = per_unit
    mvar[standing_in(network.case, added, state.stage) == 0] = 0.0
    return mvar[len(network.case.candidates) :] if len(per_unit) else None


def _with_new_units(network: PerUnitCase, rows: tab.Rows, links: Floats, sources: Floats) -> tab.Rows:
    limits = np.pad(network.new.reactive_range(links, sources), [(2, 0), (0, 0)])
    return rows._replace(
        unit_bus=np.concatenate([rows.unit_bus, network.new.reactive_bus]),
        unit_limits=np.ascontiguousarray(np.hstack([rows.unit_limits, limits])),
    )


def _put_links(network: PerUnitCase, into_links: Complexes, present: Flags, tables: tab.Tables) -> None:
    """One link's flow stands on its candidate row. Its rating is for the MW sent."""
    rows = len(network.branch_group) + network.new.link_variables
    tables.flows[:, rows] = into_links.T[:, None] * present[rows]
    loading = into_links.real.max(axis=1) / network.new.links.p_max_mw * 100
    tables.circuits[tab.LOADING_PERCENT, rows] = loading * present[rows]


def _flows(flows: Complexes, circuits: Floats, rows: slice) -> Flows:
    return Flows(flows[FROM, rows], flows[TO, rows], circuits[tab.LOADING_PERCENT, rows], circuits[tab.ANGLE_DEG, rows])


def _rows(network: PerUnitCase, state: State) -> tab.Rows:
    is_as_in_file = not (state.stage or state.scenario or state.outage)
    if is_as_in_file and (rows := _ROWS_AS_IN_FILE.get(network)):
        return rows
    ends = network.grid.dc_ends[: len(network.case.dc_lines)].ravel()
    terminals = np.zeros((4, len(ends)))
    if terminals.size:
        lost = state.outage.elements if state.outage else ()
        terminals[2:] = network.dc_terminal_limits(lost, state.stage).reshape(2, -1)
    rows = tab.Rows(
        group=np.concatenate([network.branch_group, network.candidate_group]),
        unit_bus=np.concatenate([network.case.generators.bus, ends]),
        unit_limits=np.ascontiguousarray(np.hstack([network.generator_limits(state), terminals])),
    )
    return _ROWS_AS_IN_FILE.setdefault(network, rows) if is_as_in_file else rows


def _dc_power(snapshot: Snapshots, flow: Floats, live: Flags) -> Floats:
    """[line, end]: the active power into each DC line."""
    lines = snapshot.dc_tables[snapshot.table[0, at.DC_TABLE]]
    backward = runs_backward(snapshot, flow[None])[0]
    entering = np.where(backward, -flow, flow)
    power = np.column_stack([entering, lines[:, at.DC_LOSS] - lines[:, at.DC_ARRIVING] * entering])
    return np.where(backward[:, None], power[:, ::-1], power) * (snapshot.dc_in_service[0] & live)[:, None]
