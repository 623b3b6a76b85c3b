"""The evidence for each contingency: its verdict, how that was shown, its margins, and what it cuts off."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from enum import StrEnum
from functools import cache, lru_cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.evaluation.outcomes import Margins
from tep_pymoo.evaluation.solved_plan import SolvedPlan
from tep_pymoo.network.case import Case
from tep_pymoo.network.outage_text import outage_text
from tep_pymoo.network.states import Contingency, Outage, OutagePair, Stage, State
from tep_pymoo.report.findings import builds_more
from tep_pymoo.report.layout import Table
from tep_pymoo.report.names import element_name, futures_cell, outage_name
from tep_pymoo.states.axes import Selection, States
from tep_pymoo.study import Study

COLUMNS = (
    "outage description year scenario verdict shown_by confirmed violation_mw shed_mw "
    "loading_percent lowest_vm_pu highest_vm_pu before loading_percent_before lowest_vm_pu_before highest_vm_pu_before "
    "cut_off_load_mw cut_off_capacity_mw cut_off_buses worst_element lowest_vm_bus highest_vm_bus "
    "worst_element_before lowest_vm_bus_before highest_vm_bus_before verdict_before violation_mw_before name"
)
MOST_SECURE_PAIRS = 50_000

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


_OUTCOMES = list(Outcome)
_CUT_OFF: WeakKeyDictionary[SolvedPlan, dict[Key, Islanded]] = WeakKeyDictionary()


class Analysis(NamedTuple):
    """`rows` are the worst first, and leave out the least loaded of very many secure pairs. The counts do not."""

    rows: list[Evidence]
    counts: dict[Outcome, int]
    by_power_flow: int  # of those that are secure


NO_ANALYSIS = Analysis([], {}, 0)


class _Events:
    """A plan's states, gathered by contingency and stage. The arrays have an entry for each such event.

    Attributes:
        worst: the number of the state that fares worst.
        extreme: [event, kind], those with the most shedding, an OPF, the highest loading, and the extreme voltages.
    """

    def __init__(self, plan: SolvedPlan) -> None:
        self.states, self._table = states, table = plan.study.states, plan.sweep.margins
        self.violation_mw, self.outcome = np.zeros(len(states)), np.full(len(states), _OUTCOMES.index(Outcome.SECURE))
        self.violation_mw[_numbers(states, plan.failures)] = list(plan.failures.values())
        self.outcome[_numbers(states, plan.undecided)] = _OUTCOMES.index(Outcome.UNDECIDED)
        self.outcome[self.violation_mw > 0] = _OUTCOMES.index(Outcome.FAILS)

        numbers = _numbers(states, plan.states)
        numbers = numbers[~states.is_intact(numbers)]
        self.ids, event, sizes = np.unique(states.event_of(numbers), return_inverse=True, return_counts=True)

        def highest(*ranks: Any) -> Integers:
            return numbers[np.lexsort([*(-rank for rank in reversed(ranks)), event])[np.cumsum(sizes) - sizes]]

        def column(name: str, sign: int = 1) -> Floats:
            values = sign * table.rows[name][numbers].astype(float)
            return np.where((table.is_known & table.rows["decided"])[numbers] & np.isfinite(values), values, -np.inf)

        shed, loading = column("shed_mw"), column("loading_percent")
        self.worst = highest(-self.outcome[numbers], self.violation_mw[numbers], shed, loading)
        ranks = shed, column("by_power_flow", -1), loading, column("lowest_vm_pu", -1), column("highest_vm_pu")
        self.extreme = np.column_stack([highest(rank) for rank in ranks])

    def verdict(self, event: int) -> Verdict:
        outcome, worst = _OUTCOMES[self.outcome[self.worst[event]]], int(self.worst[event])
        violation = None if outcome is Outcome.UNDECIDED else float(self.violation_mw[worst])
        return Verdict(outcome, self.states[worst], violation)

    def verdict_of(self, event_id: int) -> Verdict | None:
        event = int(np.searchsorted(self.ids, event_id))
        return self.verdict(event) if event < len(self.ids) and self.ids[event] == event_id else None

    def margins(self, event: int) -> Found:
        table, numbers = self._table, dict.fromkeys(self.extreme[event].tolist())
        found = ((self.states[at], Margins._make(table.rows[at].item())) for at in numbers if table.is_known[at])
        return [(state, own) for state, own in found if own.decided]


def analysis(plan: SolvedPlan) -> Analysis:
    study, baseline, events, rows = plan.study, plan.baseline, _Events(plan), []
    earlier = (
        None if not (baseline and baseline.verdict) else _Events(baseline.verdict) if builds_more(plan) else events
    )
    flows: dict[Key, list[tuple[State, Margins | None]]] = defaultdict(list)
    for state, own in baseline.margins.items() if baseline else ():
        flows[_key(state)].append((state, own))
    confirmed = set(plan.confirmation.asked[: plan.confirmation.agreed] if plan.confirmation else ())
    with_plan, without_plan = circuit_finder(study, plan.x), circuit_finder(study, study.investments.lower)

    table, outcomes = plan.sweep.margins.rows, events.outcome[events.worst]
    is_secure = outcomes == _OUTCOMES.index(Outcome.SECURE)
    pairs = np.flatnonzero(is_secure & study.states.is_pair(events.worst))
    dull = pairs[np.argsort(-table["loading_percent"][events.worst[pairs]], kind="stable")[MOST_SECURE_PAIRS:]]
    for event in np.setdiff1d(np.arange(len(outcomes)), dull).tolist():
        verdict = events.verdict(event)
        known, key = [] if verdict.outcome is Outcome.UNDECIDED else events.margins(event), _key(verdict.state)
        shown_by = {Outcome.SECURE: ShownBy.SEARCH, Outcome.FAILS: ShownBy.OPF}.get(verdict.outcome, ShownBy.NONE)
        if known:
            shown_by = ShownBy.POWER_FLOW if all(own.by_power_flow for _, own in known) else ShownBy.OPF
        run = flows.get(key, [])
        solved = [(state, own) for state, own in run if own]
        assert verdict.state.outage
        rows.append(
            Evidence(
                outage=verdict.state.outage,
                verdict=verdict,
                shown_by=shown_by,
                confirmed=verdict.state in confirmed,
                shed_mw=max((own.shed_mw for _, own in known), default=None),
                after=_extremes(known, with_plan),
                verdict_before=earlier.verdict_of(events.ids[event]) if earlier else None,
                flow_before=Before.NO_SOLUTION if len(solved) < len(run) else Before.SOLVED if run else Before.NOT_RUN,
                before=_extremes(solved, without_plan),
                islanded=_cut_off(plan).get(key),
            )
        )
    counts = dict(zip(_OUTCOMES, np.bincount(outcomes, minlength=len(_OUTCOMES)).tolist(), strict=True))
    by_power_flow = np.count_nonzero(is_secure & table["by_power_flow"][events.extreme[:, 1]])
    return Analysis(sorted(rows, key=_rank), counts, int(by_power_flow))


def stand_ins(plan: SolvedPlan) -> list[tuple[State, int]]:
    """The position of the bus that takes over from the slack bus, after each single contingency that needs one."""
    table, states = plan.sweep.margins, plan.study.states
    numbers = np.flatnonzero(table.is_known & (table.rows["stand_in"] >= 0))
    numbers = numbers[~states.is_pair(numbers)]
    numbers = numbers[np.unique(states.event_of(numbers), return_index=True)[1]]
    return [(states[number], int(table.rows["stand_in"][number])) for number in numbers.tolist()]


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
            *futures_cell(state.stage),
        ]

    header = COLUMNS.split() + ["futures"] * any(futures_cell(row.verdict.state.stage) for row in rows[:1])
    return Table(header, list(map(cells, rows)), len(rows))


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
    """Each outage that cuts off load or generation, the most load first.

    A pair is listed only if it cuts off more than its two outages do by themselves.
    """
    found = _cut_off(plan)

    def is_news(outage: Contingency | None, stage: Stage | None, buses: list[int]) -> bool:
        alone = (
            found.get((one, stage)) for one in ((outage.first, outage.second) if isinstance(outage, OutagePair) else ())
        )
        return bool(set(buses).difference(*(one.buses for one in alone if one)))

    return sorted((lost for key, lost in found.items() if is_news(*key, lost.buses)), key=lambda lost: -lost.load_mw)


def _cut_off(plan: SolvedPlan) -> dict[Key, Islanded]:
    """Each in the scenario in which it cuts off most."""
    if (known := _CUT_OFF.get(plan)) is not None:
        return known
    case, states, table, worst = (
        plan.case,
        plan.study.states,
        plan.sweep.margins,
        dict[Key, tuple[float, State, list[int]]](),
    )
    has_busbars = any(lost.table == "buses" for one in states.contingencies.singles for lost in one.elements)
    loads_in = lru_cache(maxsize=1)(lambda scenario: scenario.load(case)[0] if scenario else case.buses.load_mw)
    for number in np.flatnonzero(table.is_known & (table.rows["cut_off"].astype(bool) | has_busbars)).tolist():
        state = states[number]
        busbars = [lost.position for lost in (state.outage.elements if state.outage else ()) if lost.table == "buses"]
        buses = [bus for bus in sorted({*table.rows["cut_off"][number], *busbars}) if not case.buses.is_inner[bus]]
        if buses and (load := loads_in(state.scenario)[buses].sum()) > worst.get(_key(state), (-np.inf,))[0]:
            worst[_key(state)] = load, state, buses
    known, applied = _CUT_OFF.setdefault(plan, {}), lru_cache(maxsize=8)(lambda state: state.applied_to(case))
    for key, (_, state, buses) in worst.items():
        own = applied(state.intact)
        load, capacity = (
            own.buses.load_mw[buses].sum(),
            own.generators.p_max_mw[np.isin(own.generators.bus, buses)].sum(),
        )
        if load or capacity:
            limit = float(capacity) if math.isfinite(capacity) else None
            known[key] = Islanded(state, case.buses.number[buses].tolist(), float(load), limit)
    return known


def _key(state: State) -> Key:
    return state.outage, state.stage


def _numbers(states: States, some: Iterable[State]) -> Integers:
    return some.numbers if isinstance(some, Selection) else np.fromiter(map(states.index, some), np.int64)


def _extremes(found: Found, circuit_of: CircuitFinder) -> Extremes:
    """A state in which no bus is supplied has none."""
    if not (live := [(state, own) for state, own in found if math.isfinite(own.loading_percent + own.lowest_vm_pu)]):
        return Extremes()
    state, loaded = max(live, key=lambda one: one[1].loading_percent)
    low = min((own for _, own in live), key=lambda own: own.lowest_vm_pu)
    high = max((own for _, own in live), key=lambda own: own.highest_vm_pu)
    values = round(loaded.loading_percent, 3), round(low.lowest_vm_pu, 5), round(high.highest_vm_pu, 5)
    return Extremes(*values, circuit_of(state, loaded.worst_group), low.lowest_vm_bus, high.highest_vm_bus)


def _rank(row: Evidence) -> tuple[float, ...]:
    earlier, loading = row.verdict_before and row.verdict_before.violation_mw, round(row.after.loading_percent or 0, 1)
    amounts = row.verdict.violation_mw, row.shed_mw, earlier, loading, row.before.loading_percent
    return _OUTCOMES.index(row.verdict.outcome), *(-(amount or 0) for amount in amounts)
