"""Buses, elements, states and money, in the user's own words."""

from weakref import WeakKeyDictionary

import numpy as np

from tep_pymoo.network.case import Case
from tep_pymoo.network.stages import Stage
from tep_pymoo.network.states import Contingency, Outage, OutagePair, State
from tep_pymoo.report.layout import number
from tep_pymoo.study import Study

_NAMES: WeakKeyDictionary[Case, dict[Outage, str]] = WeakKeyDictionary()  # pairs of outages repeat them


def bus_name(case: Case, position: int) -> str:
    number, name = case.buses.number[position], case.buses.name[position]
    return f"bus {number} ({name})" if name and name != str(number) else f"bus {number}"


def place_name(case: Case, *buses: int) -> str:
    """Such as "Abel–Adams", or "" unless each bus has a name that is more than another number."""
    names = [case.buses.name[bus] for bus in dict.fromkeys(buses)]
    return "–".join(names) if all(name and not name.isdigit() for name in names) else ""


def element_name(case: Case, element: Outage) -> str:
    """Its own name, or else its buses', and then the numbers that tell it from every other."""
    known = _NAMES.setdefault(case, {})
    return known.get(element) or known.setdefault(element, _element_name(case, element))


def _element_name(case: Case, element: Outage) -> str:
    table, at, plain = getattr(case, element.table), element.position, Outage(element.table, element.position)
    own = table.name[at] if element.table != "loads" else ""  # which is described by its name already
    if element.table in ("buses", "generators", "loads"):
        name = own or (place_name(case, table.bus[at]) if element.table != "buses" else "")
        return f"{plain.describe(case)} ({name})" if name else plain.describe(case)
    if not (name := own or place_name(case, table.from_bus[at], table.to_bus[at])):
        return plain.describe(case).removeprefix("a ")
    details = [case.corridor(table, at)]
    if element.table != "branches":
        details.insert(0, "new" if element.table == "candidates" else "DC line")
    elif np.count_nonzero(_alongside(case, at)) > 1:
        details[0] += (
            f", circuit {table.circuit_id[at]}" if table.circuit_id[at] else f", {table.kind[at]} {table.row[at]}"
        )
    if element.table == "branches" and table.rated_by[at]:
        details[0] += f", rated by {table.rated_by[at]}"
    return f"{name} ({' '.join(details)})"


def outage_name(case: Case, outage: Contingency) -> str:
    if isinstance(outage, OutagePair):
        return f"{outage_name(case, outage.first)}, and then {outage_name(case, outage.second)}"
    elements, name = " and ".join(element_name(case, one) for one in outage.elements), outage.name
    return f"{name}: {elements}" if name else elements


def state_name(case: Case, state: State) -> str:
    text = f"the loss of {outage_name(case, state.outage)}" if state.outage else "the intact network"
    text += f" in scenario {state.scenario.name}" if state.scenario else ""
    return f"{text} in {state.stage.name}" if state.stage else text


def futures_cell(stage: Stage | None) -> list[str]:
    """The last cell of a stage's line in a CSV file, which only a study with futures has."""
    return ["; ".join(stage.futures)] if stage and stage.futures else []


def when(case: Case, state: State) -> str:
    return f"{'after' if state.outage else 'in'} {state_name(case, state)}"


def currency(study: Study) -> str:
    """The unit of the investments' costs, or "" where the user gave none."""
    return study.options.currency or study.case.reading.money_unit


def money(study: Study, amount: float) -> str:
    return f"{number(amount)} {currency(study)}".rstrip()


def in_currency(study: Study, title: str) -> str:
    return f"{title} ({unit})" if (unit := currency(study)) else title


def _alongside(case: Case, branch: int) -> np.ndarray:
    start, end = case.branches.from_bus, case.branches.to_bus
    return ((start == start[branch]) & (end == end[branch])) | ((start == end[branch]) & (end == start[branch]))
