"""What a planner wants to know of an operating point, for the terminal, the JSON and the report alike."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from tep_pymoo.arrays import Flags, Floats
from tep_pymoo.evaluation.solved_plan import SolvedPlan
from tep_pymoo.network.case import Case
from tep_pymoo.network.monitoring import with_limits_in_force
from tep_pymoo.network.states import Outage, State
from tep_pymoo.opf.outside import outside_violations
from tep_pymoo.opf.point import OperatingPoint
from tep_pymoo.report.names import bus_name, element_name, state_name

NEAR_RATING_PERCENT, NEAR_VOLTAGE_PU, NEAR_ANGLE_DEG, NEAR_OUTPUT_SHARE = 0.1, 1e-4, 0.01, 1e-4
PAST_RATING_PERCENT, PAST_VOLTAGE_PU, PAST_ANGLE_DEG = 1e-3, 1e-6, 1e-4
MOST_OF_A_KIND, MOST_STATES_ADDED_UP = 5, 50
WHOLE_NETWORK = "the whole network"
TRACE_SHARE = 1e-4  # of the largest slack; what is smaller is the solver's rounding


class Finding(NamedTuple):
    what: str
    where: str
    amount: float
    unit: str
    name: str = ""  # of the place, in the user's own words

    @property
    def place(self) -> str:
        return self.name or self.where

    def as_record(self) -> dict[str, Any]:
        return {key: value for key, value in self._asdict().items() if key != "name" or self.place != self.where}


def at_element(case: Case, what: str, element: Outage, amount: float, unit: str) -> Finding:
    return Finding(what, element.describe(case).removeprefix("a "), float(amount), unit, element_name(case, element))


def violations(case: Case, point: OperatingPoint) -> list[Finding]:
    """What the point leaves unserved or exceeds: causes before symptoms, and the largest of each kind first.

    The OPF overloads a circuit only where nothing else helps, and whatever else is wrong then mostly follows from that.
    Priced shedding is included.
    """
    at_buses = (
        ("load that no source reaches", np.where(point.energised, 0, point.bus_shed_mw), "MW"),
        ("active power missing", point.bus_imbalance_mw, "MW"),
        ("active power in excess", -point.bus_imbalance_mw, "MW"),
        ("reactive power missing", point.bus_reactive_gap_mvar, "MVAr"),
        ("reactive power in excess", -point.bus_reactive_gap_mvar, "MVAr"),
        ("load shed", np.where(point.energised, point.bus_shed_mw, 0), "MW"),
        ("generation that cannot be delivered", point.bus_spill_mw, "MW"),
    )
    trace = TRACE_SHARE * max(amounts.max() for _, amounts, _ in at_buses)
    found = [
        Finding(what, bus_name(case, bus), float(amounts[bus]), unit)
        for what, amounts, unit in at_buses
        for bus in _largest_first(amounts, amounts > max(trace, 0) * point.energised)  # a dead bus has no rounding
    ]
    if point.feasible:
        return found
    past_limits = _at_circuits(case, point, "overload", "angle past its limit", PAST_RATING_PERCENT, PAST_ANGLE_DEG)
    voltages = [
        Finding(what, bus_name(case, bus), float(point.vm_pu[bus]), "p.u.")
        for what, excess in zip(("voltage too low", "voltage too high"), past_voltage_limits(case, point), strict=True)
        for bus in _largest_first(excess, excess > 0)
    ]
    return [*voltages, *past_limits, *found]


def past_voltage_limits(case: Case, point: OperatingPoint) -> tuple[Floats, Floats]:
    """How far each bus is too low, and too high. An OPF keeps to these limits, but a power flow need not."""
    buses = with_limits_in_force(case).buses
    lowest, highest = buses.vm_min_pu, buses.vm_max_pu
    if point.state.ratings == "emergency":
        lowest, highest = np.fmin(lowest, buses.emergency_vm_min_pu), np.fmax(highest, buses.emergency_vm_max_pu)
    low, high = (
        np.where(point.energised & (excess > PAST_VOLTAGE_PU), excess, 0.0)
        for excess in (lowest - point.vm_pu, point.vm_pu - highest)
    )
    return low, high


def causes(case: Case, point: OperatingPoint) -> list[Finding]:
    """The limits behind a violation: the generators' where reactive power is short, and the ratings reached."""
    if point.feasible:
        return []
    units, found = point.state.applied_to(case).generators, []
    if point.reactive_gap_mvar > TRACE_SHARE * point.violation_mw:
        no_range = np.flatnonzero(
            (units.q_min_mvar == units.q_max_mvar) & units.forms_grid & point.energised[units.bus]
        )
        what = "no reactive range: both Q limits are"
        found += [
            at_element(case, what, Outage("generators", row), units.q_max_mvar[row], "MVAr")
            for row in no_range.tolist()
        ]
        found = found if len(found) == np.count_nonzero(units.forms_grid) else found[:MOST_OF_A_KIND]
    found += _lack_of_generation(case, point.state, point)
    reached = _at_circuits(case, point, "at its rating", "at its angle limit", -NEAR_RATING_PERCENT, -NEAR_ANGLE_DEG)
    exceeded = {finding.where for finding in violations(case, point)}
    return found + [finding for finding in reached if finding.where not in exceeded]


def _lack_of_generation(case: Case, state: State, point: OperatingPoint | None) -> list[Finding]:
    """Only the state's operating point can show that the losses use up the last of the capacity."""
    case, lost = state.applied_to(case), state.outage.elements if state.outage else ()
    lost_units, lost_buses = ([one.position for one in lost if one.table == name] for name in ("generators", "buses"))
    is_left = ~np.isin(np.arange(len(case.generators)), lost_units) & ~np.isin(case.generators.bus, lost_buses)
    load, capacity = np.delete(case.buses.load_mw, lost_buses).sum(), case.generators.p_max_mw[is_left].sum()
    whose = "all generators'" if is_left.all() else "the remaining generators'"
    if load > capacity:
        return [Finding(f"load above {whose} capacity, by", WHOLE_NETWORK, float(load - capacity), "MW")]
    if point is None or not shed_mw(point):
        return []
    if (excess := load + point.losses_mw - capacity) > 0:
        is_flat_out = point.generator_mw.sum() > capacity * (1 - NEAR_OUTPUT_SHARE)
        amount = point.shed_mw if is_flat_out else float(excess)
        return [Finding(f"load and losses above {whose} capacity, by", WHOLE_NETWORK, amount, "MW")]
    return []


def shortage(plan: SolvedPlan) -> tuple[Finding, State] | None:
    """A lack of generation in the intact network. Every outage then fails too, and the worst of them can hide it."""
    points = {point.state: point for point in plan.stage_points.values() if is_solved(plan, point)}
    intact = islice((state for state in plan.failures if not state.outage), MOST_STATES_ADDED_UP)
    for state in dict.fromkeys([*intact, *(state for state in points if state in plan.failures)]):
        if found := _lack_of_generation(plan.case, state, points.get(state)):
            return found[0], state
    return None


def shed_mw(point: OperatingPoint) -> float:
    """Without the trace that a solver leaves beside a violation of another kind."""
    return point.shed_mw if point.shed_mw > TRACE_SHARE * point.violation_mw else 0.0


def builds_more(plan: SolvedPlan) -> bool:
    """Than what is committed. If not, the plan is the network as it stands."""
    return bool((plan.x != plan.study.investments.lower).any())


def without_the_plan(plan: SolvedPlan) -> SolvedPlan | None:
    """The network as it stands, if that is another than the plan's, and there was time to judge it."""
    return plan.baseline.verdict if plan.baseline and builds_more(plan) else None


def is_solved(plan: SolvedPlan, point: OperatingPoint) -> bool:
    """A point at which a solver was stopped, or gave up, says nothing of the network."""
    was_reached = plan.has_points and (point.state.outage or point.state.stage in plan.stage_points)
    return bool(was_reached) and (point.feasible or point.state in plan.failures)


def worst_is_solved(plan: SolvedPlan) -> bool:
    """Where the plan fails, a feasible point explains nothing."""
    return is_solved(plan, plan.worst_point) and (not plan.failures or plan.worst_point.state in plan.failures)


def shown_causes(plan: SolvedPlan) -> list[Finding]:
    found = causes(plan.case, plan.worst_point) if worst_is_solved(plan) else []
    if all(one.where != WHOLE_NETWORK for one in found) and (short := shortage(plan)):
        found.insert(0, short[0]._replace(name=state_name(plan.case, short[1])))
    return found


def shown_violations(plan: SolvedPlan) -> list[Finding]:
    return violations(plan.case, plan.shedding_point) if worst_is_solved(plan) else []


def shown_limits(plan: SolvedPlan) -> list[Finding]:
    return binding_limits(plan.case, plan.worst_point) if worst_is_solved(plan) else []


def binding_limits(case: Case, point: OperatingPoint) -> list[Finding]:
    """The limits that the point stands at. One that leaves no room at all, such as a fixed output, is left out."""
    exceeded = {finding.where for finding in violations(case, point)}
    circuits = _at_circuits(case, point, "rating", "angle limit", -NEAR_RATING_PERCENT, -NEAR_ANGLE_DEG)
    found = [finding for finding in circuits if finding.where not in exceeded]
    buses = case.buses
    for what, limit in (("lowest voltage", buses.vm_min_pu), ("highest voltage", buses.vm_max_pu)):
        near = point.energised & (np.abs(point.vm_pu - limit) < NEAR_VOLTAGE_PU) & (buses.vm_min_pu < buses.vm_max_pu)
        near &= buses.is_monitored
        found += [
            Finding(what, bus_name(case, bus), float(limit[bus]), "p.u.") for bus in np.flatnonzero(near).tolist()
        ]
    return found + list(_at_generators(case, point))


def outside(plan: SolvedPlan) -> list[tuple[Finding, State]]:
    """What the intact network violates beyond the monitored part: each limit once, in the last stage that does."""
    case, found = plan.case, dict[tuple[str, Outage], tuple[Finding, State]]()
    for point in reversed(plan.stage_points.values()):
        for what, element, amount, unit in outside_violations(case, point) if is_solved(plan, point) else ():
            is_bus = element.table == "buses"
            own = (
                Finding(what, bus_name(case, element.position), amount, unit)
                if is_bus
                else at_element(case, what, element, amount, unit)
            )
            found.setdefault((what, element), (own, point.state))
    return list(found.values())


def compensation(plan: SolvedPlan) -> list[Finding]:
    trace = TRACE_SHARE * max(plan.capacitive_mvar.max(), plan.inductive_mvar.max())
    return [
        Finding(what, bus_name(plan.case, bus), float(amounts[bus]), "MVAr")
        for what, amounts in (("capacitive", plan.capacitive_mvar), ("inductive", plan.inductive_mvar))
        for bus in _largest_first(amounts, amounts > trace)
    ]


def _largest_first(amounts: Floats, wanted: Flags) -> list[int]:
    return sorted(np.flatnonzero(wanted).tolist(), key=lambda position: -amounts[position])


def _at_circuits(
    case: Case, point: OperatingPoint, on_rating: str, on_angle: str, past_percent: float, past_deg: float
) -> list[Finding]:
    """The worst first. Of those just at a limit, that is the one whose ends' multipliers differ most."""
    case, ranked = with_limits_in_force(case), []
    for name, table, flows in (
        ("branches", case.branches, point.branches),
        ("candidates", case.candidates, point.candidates),
    ):
        past_angle = np.maximum(flows.angle_deg - table.angle_max_deg, table.angle_min_deg - flows.angle_deg)
        gap = np.abs(point.p_multiplier[table.from_bus] - point.p_multiplier[table.to_bus])
        for what, amounts, wanted, unit in (
            (on_rating, flows.loading_percent, flows.loading_percent > 100 + past_percent, "%"),
            (on_angle, flows.angle_deg, (flows.mva > 0) & (past_angle > past_deg), "degrees"),
        ):
            for row in np.flatnonzero(wanted).tolist():
                finding = at_element(case, what, Outage(name, row), amounts[row], unit)  # type: ignore[arg-type]
                ranked.append((abs(amounts[row]) if past_percent > 0 else gap[row], finding))
    return [finding for _, finding in sorted(ranked, key=lambda one: -one[0])]


def _at_generators(case: Case, point: OperatingPoint) -> Iterator[Finding]:
    units = point.state.applied_to(case).generators
    for what, output, limit, other_limit, unit in (
        ("highest output", point.generator_mw, units.p_max_mw, units.p_min_mw, "MW"),
        ("lowest output", point.generator_mw, units.p_min_mw, units.p_max_mw, "MW"),
        ("highest reactive output", point.generator_mvar, units.q_max_mvar, units.q_min_mvar, "MVAr"),
        ("lowest reactive output", point.generator_mvar, units.q_min_mvar, units.q_max_mvar, "MVAr"),
    ):
        near = np.abs(output - limit) < NEAR_OUTPUT_SHARE * np.abs(output)
        for row in np.flatnonzero(near & (limit != other_limit)).tolist():
            yield at_element(case, what, Outage("generators", row), limit[row], unit)
