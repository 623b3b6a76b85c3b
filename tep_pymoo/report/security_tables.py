"""The two views of a contingency analysis: by contingency, and by the circuit or bus that passes its limit."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tep_pymoo.evaluation.envelope import Worst
from tep_pymoo.evaluation.solved_plan import SolvedPlan
from tep_pymoo.network.case import Case
from tep_pymoo.network.states import Outage, State
from tep_pymoo.report.contingencies import Before, Evidence, Extremes, Islanded, Verdict, circuit_finder
from tep_pymoo.report.findings import builds_more
from tep_pymoo.report.layout import Table, listed, roughly
from tep_pymoo.report.names import bus_name, element_name, outage_name

MOST_BUSES_NAMED = 8
OVERLOAD_COLUMNS = (
    "element rate_mva loading_percent_before worst_contingency_before states_overloaded_before "
    "loading_percent worst_contingency states_overloaded"
)
VOLTAGE_COLUMNS = (
    "bus base_kv vm_pu_before worst_contingency_before states_outside_before vm_pu worst_contingency states_outside"
)


class Noted(NamedTuple):
    """A cell of the page, with a second line in small print."""

    value: Any
    note: str


def by_contingency(plan: SolvedPlan, rows: list[Evidence], most: int) -> Table:
    """For the page."""
    case, is_changed = plan.case, builds_more(plan)

    def cells(row: Evidence) -> dict[str, Any]:
        state, earlier = row.verdict.state, row.verdict_before if is_changed else None
        before = _extremes(case, row.before, " before")
        if row.flow_before is Before.NO_SOLUTION:
            before["Loading before (%)"] = row.flow_before.value
        return {
            "Loss of": Noted(outage_name(case, row.outage), _circumstances(state)),
            "Verdict before": earlier and _verdict(earlier, ""),
            **before,
            "Verdict": _verdict(row.verdict, row.shown_by + ", Ipopt" * row.confirmed),
            **_extremes(case, row.after, ""),
            "Shed (MW)": row.shed_mw or None,
            "Cut off (MW)": row.islanded and row.islanded.load_mw,
        }

    return Table.of(map(cells, rows), len(rows), most)


def overloads(plan: SolvedPlan) -> Table:
    """Each circuit that an ordinary power flow overloads, without the plan or with it. The worst first."""
    study, rows = plan.study, []
    if plan.baseline and plan.baseline.envelopes:
        before, after = (envelope.loading for envelope in plan.baseline.envelopes)
        with_plan, without_plan = circuit_finder(study, plan.x), circuit_finder(study, study.investments.lower)
        for group in dict.fromkeys([*before.violated(), *after.violated()]):
            own, circuit_of = (before, without_plan) if before.violations[group] else (after, with_plan)
            if circuit := circuit_of(own.state[group], group):
                rating = _rating(plan.case, circuit, own.state[group])
                rows.append([element_name(plan.case, circuit), rating, *_worst(plan.case, group, 3, before, after)])
    return Table(OVERLOAD_COLUMNS.split(), [*rows], len(rows))


def voltage_violations(plan: SolvedPlan) -> Table:
    """Likewise, each bus that leaves its band."""
    case, rows = plan.case, []
    if plan.baseline and plan.baseline.envelopes:
        before, after = (envelope.voltage for envelope in plan.baseline.envelopes)
        for bus in dict.fromkeys([*before.violated(), *after.violated()]):
            level = float(case.buses.base_kv[bus]) or None
            rows.append([bus_name(case, bus), level, *_worst(case, bus, 5, before, after)])
    return Table(VOLTAGE_COLUMNS.split(), [*rows], len(rows))


def by_element(plan: SolvedPlan, table: Table, titles: tuple[str, str, str, str], most: int) -> Table:
    """Either of those two, for the page. `titles` name the element, its size, the quantity and its unit."""
    element, size, quantity, unit = titles
    is_changed = builds_more(plan)

    def cells(row: Any) -> Iterator[tuple[str, Any]]:
        yield from ((element, row[0]), (size, row[1]))
        columns = ((" before", row[2:5]), (" with plan", row[5:])) if is_changed else (("", row[5:]),)
        for label, (value, state, count) in columns:
            yield f"{quantity}{label} ({unit})", "not in service" if value is None else value
            yield f"Worst contingency{label}", state
            yield f"Violations{label}", count

    return Table.of((dict(cells(row)) for row in table.rows), table.total, most)


def islanding(case: Case, cuts: list[Islanded], most: int | None = None) -> Table:
    rows = (
        {
            "Loss of": lost.state.outage and outage_name(case, lost.state.outage),
            "In": _circumstances(lost.state),
            "Buses cut off": listed(
                [bus_name(case, case.bus_positions[bus])[4:] for bus in lost.buses], MOST_BUSES_NAMED
            ),
            "Load (MW)": lost.load_mw,
            "Capacity (MW)": "no limit" if lost.capacity_mw is None else lost.capacity_mw,
        }
        for lost in cuts
    )
    return Table.of(rows, len(cuts), most)


def _rating(case: Case, circuit: Outage, state: State) -> float:
    table, at = getattr(case, circuit.table), circuit.position
    rating = (state.ratings == "emergency" and table.emergency_rate_mva[at]) or table.rate_mva[at]
    return round(float(rating) * (state.scenario.rating_scale if state.scenario else 1), 3)


def _circumstances(state: State) -> str:
    names = state.scenario.name if state.scenario else "", state.stage.name if state.stage else ""
    return ", ".join(filter(None, names))


def _verdict(verdict: Verdict, how: str) -> Noted:
    amount = f"by {roughly(verdict.violation_mw)} MW" if verdict.violation_mw else ""
    return Noted(verdict.outcome.name.lower(), "; ".join(filter(None, [amount, how])))


def _extremes(case: Case, own: Extremes, label: str) -> dict[str, Any]:
    loading, low, high, element, low_bus, high_bus = own
    return {
        f"Loading{label} (%)": element and Noted(loading, element_name(case, element).removeprefix("circuit ")),
        f"Lowest V{label} (p.u.)": None if low_bus is None else Noted(low, bus_name(case, low_bus)),
        f"Highest V{label} (p.u.)": None if high_bus is None else Noted(high, bus_name(case, high_bus)),
    }


def _worst(case: Case, element: int, digits: int, *envelopes: Worst) -> Iterator[Any]:
    for own in envelopes:
        if np.isnan(own.value[element]):
            yield from (None, None, None)
            continue
        state = own.state[element]
        name = outage_name(case, state.outage) if state.outage else "none: intact"
        where = f"{name}, in {_circumstances(state)}".removesuffix(", in ")
        yield from (round(float(own.value[element]), digits), where, int(own.violations[element]))
