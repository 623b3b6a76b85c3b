"""The evidence for each contingency: its verdict, how that was shown, its margins, and what it cuts off."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from enum import StrEnum
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.evaluation.outcomes import Margins
from tep_pymoo.evaluation.solved_plan import SolvedPlan
from tep_pymoo.network.case import Case
from tep_pymoo.network.outage_text import outage_text
from tep_pymoo.network.states import Contingency, Outage, Stage, State
from tep_pymoo.report.layout import Table
from tep_pymoo.report.names import element_name, outage_name
from tep_pymoo.study import Study

COLUMNS = (
    "outage description year scenario verdict shown_by confirmed violation_mw shed_mw "
    "loading_percent lowest_vm_pu highest_vm_pu before loading_percent_before lowest_vm_pu_before highest_vm_pu_before "
    "cut_off_load_mw cut_off_capacity_mw cut_off_buses worst_element lowest_vm_bus highest_vm_bus "
    "worst_element_before lowest_vm_bus_before highest_vm_bus_before verdict_before violation_mw_before name"
)
MOST_HELD = 64  # scenarios of one contingency, before all but the extreme ones are dropped

Key = tuple[Contingency | None, Stage | None]
CircuitFinder = Callable[[State, int], Outage | None]
Found = list[tuple[State, Margins]]


class Outcome(StrEnum):
    """The worst first. The values are those of contingencies.csv."""

    FAILS = "fails"
    UNDECIDED = "undecided"
    SECURE = "holds"


class ShownBy(StrEnum):
    POWER_FLOW = "power flow"
    OPF = "OPF"
    SEARCH = "search"  # which checked a point and did not keep it, and there was no time to find it again
    NONE = ""


class Before(StrEnum):
    """What became of the power flow without the plan."""

    SOLVED = "solved"
    NO_SOLUTION = "no solution"
    NOT_RUN = ""


class Verdict(NamedTuple):
    """Of one contingency in one stage, in the scenario that fares worst."""

    outcome: Outcome
    state: State
    violation_mw: float | None


class Extremes(NamedTuple):
    loading_percent: float | None = None
    lowest_vm_pu: float | None = None
    highest_vm_pu: float | None = None
    worst_element: Outage | None = None
    lowest_vm_bus: int | None = None  # a position
    highest_vm_bus: int | None = None


class Islanded(NamedTuple):
    """What one outage cuts off."""

    state: State
    buses: list[int]
    load_mw: float
    capacity_mw: float | None  # None where it has no limit


class Evidence(NamedTuple):
    """For one contingency in one stage, at its worst over the scenarios."""

    outage: Contingency
    verdict: Verdict
    shown_by: ShownBy
    confirmed: bool  # by Ipopt, in the verdict's state
    shed_mw: float | None
    after: Extremes
    verdict_before: Verdict | None  # None for the loss of something new, or where it was not worked out
    flow_before: Before
    before: Extremes
    islanded: Islanded | None


def evidence(plan: SolvedPlan) -> list[Evidence]:
    """The worst first. It reads through the states, and holds only a few for each contingency."""
    study, baseline, rows = plan.study, plan.baseline, []
    verdicts, margins = _verdicts(plan), _extreme_states(plan.margins)
    earlier = baseline and baseline.verdict
    verdicts_before = verdicts if earlier is plan else _verdicts(earlier) if earlier else {}
    flows = _extreme_states(baseline.margins if baseline else {})
    collapsed = {_key(state) for state, own in baseline.margins.items() if own is None} if baseline else set()
    confirmed = set(plan.confirmation.asked[: plan.confirmation.agreed] if plan.confirmation else ())
    cut_off = {_key(lost.state): lost for lost in islanded(plan)}
    with_plan, without_plan = circuit_finder(study, plan.x), circuit_finder(study, study.investments.lower)
    for key, verdict in verdicts.items():
        if not (outage := key[0]):
            continue
        known = [] if verdict.outcome is Outcome.UNDECIDED else margins[key]
        shown_by = {Outcome.SECURE: ShownBy.SEARCH, Outcome.FAILS: ShownBy.OPF}.get(verdict.outcome, ShownBy.NONE)
        if known:
            shown_by = ShownBy.POWER_FLOW if all(own.by_power_flow for _, own in known) else ShownBy.OPF
        if known and verdict.outcome is Outcome.SECURE:
            verdict = verdict._replace(state=max(known, key=_strain)[0])
        flow = Before.NO_SOLUTION if key in collapsed else Before.SOLVED if flows[key] else Before.NOT_RUN
        rows.append(
            Evidence(
                outage=outage,
                verdict=verdict,
                shown_by=shown_by,
                confirmed=verdict.state in confirmed,
                shed_mw=max((own.shed_mw for _, own in known), default=None),
                after=_extremes(known, with_plan),
                verdict_before=verdicts_before.get(key),
                flow_before=flow,
                before=_extremes(flows[key], without_plan),
                islanded=cut_off.get(key),
            )
        )
    return sorted(rows, key=_rank)


def contingencies_table(case: Case, rows: list[Evidence]) -> Table:
    """That of contingencies.csv."""

    def places(own: Extremes) -> list[Any]:
        buses = (None if bus is None else int(case.buses.number[bus]) for bus in own[4:])
        return [own.worst_element and element_name(case, own.worst_element), *buses]

    def cells(row: Evidence) -> list[Any]:
        state, lost, earlier = row.verdict.state, row.islanded, row.verdict_before
        return [
            outage_text(row.outage, case),
            row.outage.describe(case),
            state.stage and state.stage.year,
            state.scenario and state.scenario.name,
            row.verdict.outcome.value,
            row.shown_by.value,
            "yes" if row.confirmed else "no",
            row.verdict.violation_mw,
            row.shed_mw,
            *row.after[:3],
            row.flow_before.value,
            *row.before[:3],
            *((lost.load_mw, lost.capacity_mw, " ".join(map(str, lost.buses))) if lost else (None,) * 3),
            *places(row.after),
            *places(row.before),
            *((earlier.outcome.value, earlier.violation_mw) if earlier else (None, None)),
            outage_name(case, row.outage),
        ]

    return Table(COLUMNS.split(), list(map(cells, rows)), len(rows))


def circuit_finder(study: Study, x: Integers) -> CircuitFinder:
    """Finds one of a group of identical circuits that is in service in a state. An existing one comes first."""
    network = study.network

    @cache
    def members(stage: Stage | None) -> dict[int, list[Outage]]:
        found = defaultdict(list)
        branches, candidates = network.circuits_in_service(x, State(stage=stage))
        for at in np.flatnonzero(branches).tolist():
            found[int(network.branch_group[at])].append(Outage("branches", at))
        for at in np.flatnonzero(candidates).tolist():
            found[int(network.candidate_group[at])].append(Outage("candidates", at))
        return found

    def find(state: State, group: int) -> Outage | None:
        lost, circuits = (
            state.outage.elements if state.outage else (),
            members(state.stage)[group] if group >= 0 else [],
        )
        return min(circuits, key=lost.__contains__, default=None)

    return find


def islanded(plan: SolvedPlan) -> list[Islanded]:
    """Each outage that cuts off load or generation, in the scenario in which it cuts off most. The most load first."""
    case, options, worst = plan.case, plan.study.options, dict[Key, Islanded]()
    supply_in = lru_cache(maxsize=1)(partial(_supply, case))  # the states of one scenario come together
    for state, margins in plan.margins.items() if options.accept_islanding or options.outages is not None else ():
        if not state.outage:
            continue
        busbars = [lost.position for lost in state.outage.elements if lost.table == "buses"]
        if not (buses := [bus for bus in sorted({*margins.cut_off, *busbars}) if not case.buses.is_inner[bus]]):
            continue
        loads, capacities = supply_in(state.intact)
        load, capacity, key = float(loads[buses].sum()), float(capacities[buses].sum()), _key(state)
        if (load or capacity) and (key not in worst or load > worst[key].load_mw):
            numbers = case.buses.number[buses].tolist()
            worst[key] = Islanded(state, numbers, load, capacity if math.isfinite(capacity) else None)
    return sorted(worst.values(), key=lambda lost: -lost.load_mw)


def _supply(case: Case, state: State) -> tuple[Floats, Floats]:
    """The load and the generators' capacity at each bus."""
    case = state.applied_to(case)
    loads, units = case.buses.load_mw, case.generators
    return loads, np.bincount(units.bus, units.p_max_mw, len(loads)).astype(float)


def _key(state: State) -> Key:
    return state.outage, state.stage


def _verdicts(plan: SolvedPlan) -> dict[Key, Verdict]:
    """A failure in any scenario outweighs an undecided one, which outweighs the rest."""
    failing, undecided, every = dict[Key, State](), dict[Key, State](), dict[Key, State]()
    for first, states in ((failing, plan.failures), (undecided, plan.undecided), (every, plan.states)):
        for state in states:
            first.setdefault(_key(state), state)
    return (
        {key: Verdict(Outcome.SECURE, state, 0.0) for key, state in every.items()}
        | {key: Verdict(Outcome.UNDECIDED, state, None) for key, state in undecided.items()}
        | {key: Verdict(Outcome.FAILS, state, plan.failures[state]) for key, state in failing.items()}
    )


def _extreme_states(margins: Mapping[State, Margins | None]) -> dict[Key, Found]:
    found: dict[Key, Found] = defaultdict(list)
    for state, own in margins.items():
        if own and own.decided:
            (held := found[_key(state)]).append((state, own))
            if len(held) > MOST_HELD:
                held[:] = [max(held, key=_strain), min(held, key=lambda one: one[1].by_power_flow), *_records(held)]
    return found


def _strain(found: tuple[State, Margins]) -> tuple[float, float]:
    return found[1].shed_mw, found[1].loading_percent


def _records(found: Iterable[tuple[State, Margins]]) -> Found:
    """With the highest loading, the lowest voltage and the highest. A state with no bus supplied has none."""
    live = [(state, own) for state, own in found if math.isfinite(own.loading_percent + own.lowest_vm_pu)]
    return live and [
        max(live, key=lambda one: one[1].loading_percent),
        min(live, key=lambda one: one[1].lowest_vm_pu),
        max(live, key=lambda one: one[1].highest_vm_pu),
    ]


def _extremes(found: Found, circuit_of: CircuitFinder) -> Extremes:
    if not (records := _records(found)):
        return Extremes()
    (state, loaded), (_, low), (_, high) = records
    values = round(loaded.loading_percent, 3), round(low.lowest_vm_pu, 5), round(high.highest_vm_pu, 5)
    return Extremes(*values, circuit_of(state, loaded.worst_group), low.lowest_vm_bus, high.highest_vm_bus)


def _rank(row: Evidence) -> tuple[float, ...]:
    earlier, loading = row.verdict_before and row.verdict_before.violation_mw, round(row.after.loading_percent or 0, 1)
    amounts = row.verdict.violation_mw, row.shed_mw, earlier, loading, row.before.loading_percent
    return list(Outcome).index(row.verdict.outcome), *(-(amount or 0) for amount in amounts)
