"""From a solver's answer back to the case's own tables and units."""

import numpy as np

from tep_pymoo.arrays import Complexes, Flags, Floats, Integers
from tep_pymoo.network.elements import Branches
from tep_pymoo.network.states import State
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.answers import Answers, Desk, examine, new_desk
from tep_pymoo.opf.engine import Engine
from tep_pymoo.opf.grid import PerUnitCase
from tep_pymoo.opf.layout import FROM, TO
from tep_pymoo.opf.point import Flows, OperatingPoint


def read_point(engine: Engine, added: Floats | Integers, state: State, answers: Answers, index: int) -> OperatingPoint:
    network = engine.network
    case, base, desk = network.case, network.base_mva, new_desk(network.grid)
    jobs, answer = network.jobs(added[None], [state]), answers.take(np.array([index]))
    examine(network.grid, jobs, engine.violation_objective, desk, answer, 0)
    live, unknowns = desk.islands.live, answers.unknowns[index]
    va_deg = np.where(live, np.degrees(unknowns[:, at.ANGLE]), 0.0)

    slack = desk.found.slack * base
    for kind, allowed in enumerate(engine.violation_objective.allowed):
        slack[kind] = without_rounding(network, slack[kind]) if allowed else slack[kind] * (not answer.feasible[0])

    def flows(table: str, circuits: Floats | Integers, group: Integers) -> Flows:
        lost = state.outage.position if state.outage and state.outage.table == table else -1
        present = circuits - (np.arange(len(group)) == lost) > 0
        return _flows(getattr(case, table), desk, group, present, va_deg, base)

    generated, dc_from, dc_to = _dispatch(network, state, desk, answer.dc_flow[0] * jobs.dc_in_service[0])
    if len(dc_to):
        dc_to += network.grid.dc_lines[:, at.DC_LOSS] * jobs.dc_in_service[0] * live[case.dc_lines.from_bus]
    return OperatingPoint(
        state=state,
        feasible=bool(answer.feasible[0]),
        violation_mw=float(engine.violation_mw(answer)[0]),
        energised=live,
        is_reference=live & (desk.islands.reference == np.arange(len(live))),
        vm_pu=unknowns[:, at.MAGNITUDE] * live,
        va_deg=va_deg,
        bus_shed_mw=slack[at.SHED],
        bus_spill_mw=slack[at.SPILL],
        bus_compensation_mvar=slack[at.COMPENSATION],
        bus_reactive_gap_mvar=slack[at.REACTIVE_GAP],
        bus_imbalance_mw=slack[at.IMBALANCE],
        generator_mw=generated.real * base,
        generator_mvar=generated.imag * base,
        branches=flows("branches", np.ones(len(case.branches)), network.branch_group),
        candidates=flows("candidates", added, network.candidate_group),
        dc_from_mva=dc_from * base,
        dc_to_mva=dc_to * base,
        overload_mva=float(slack[at.OVERLOAD].sum()),
        angle_excess_deg=float(np.degrees(slack[at.ANGLE_EXCESS].sum() / base)),
        p_multiplier=unknowns[:, at.P_MULTIPLIER].copy(),
        q_multiplier=unknowns[:, at.Q_MULTIPLIER].copy(),
    )


def without_rounding(network: PerUnitCase, amounts: Floats) -> Floats:
    """Shedding or compensation at each bus, less the traces that a solver leaves."""
    size = np.abs(amounts)
    return np.where((size > network.tolerance_mw / len(size)) & (size.sum() > network.tolerance_mw), amounts, 0.0)


def _flows(table: Branches, desk: Desk, group: Integers, present: Flags, va_deg: Floats, base: float) -> Flows:
    return Flows(
        from_mva=desk.found.flow[group, FROM] * present * base,
        to_mva=desk.found.flow[group, TO] * present * base,
        loading_percent=desk.found.loading[group] * present * 100,
        angle_deg=va_deg[table.from_bus] - va_deg[table.to_bus],
    )


def _dispatch(network: PerUnitCase, state: State, desk: Desk, dc_flow: Floats) -> tuple[Complexes, ...]:
    """What each generator gives, and what flows into each DC line at each end, its fixed loss aside."""
    generators, ends = network.case.generators, network.grid.dc_ends
    supply, live = desk.found.supply, desk.islands.live
    p_min, p_max, q_min, q_max = network.generator_limits(state.scenario, state.outage)
    dc_min, dc_max = network.dc_terminal_limits(state.outage).reshape(2, -1)
    active = _share(supply.real, generators.bus, p_min, p_max) * live[generators.bus]
    buses = np.concatenate([generators.bus, ends.ravel()])
    reactive = _share(supply.imag, buses, np.append(q_min, dc_min), np.append(q_max, dc_max)) * live[buses]
    terminals, sent = reactive[len(generators) :].reshape(-1, 2), dc_flow * live[ends[:, FROM]]
    return (
        active + 1j * reactive[: len(generators)],
        sent - 1j * terminals[:, FROM],
        -sent * network.grid.dc_lines[:, at.DC_ARRIVING] - 1j * terminals[:, TO],
    )


def _share(totals: Floats, bus: Integers, lower: Floats, upper: Floats) -> Floats:
    """Split each bus's total: its units leave the output nearest to zero in proportion to the room that they have."""
    rest = np.clip(0.0, lower, upper)
    missing = (totals - np.bincount(bus, rest, len(totals)))[bus]
    room = np.where(missing > 0, upper - rest, rest - lower)
    return rest + missing * room / np.maximum(np.bincount(bus, room, len(totals))[bus], np.finfo(float).tiny)
