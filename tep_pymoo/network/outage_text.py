"""The text that names an outage in a list, such as "6-10", "gen:13", "bus:7" or "6-10+7-8"."""

from collections import Counter
from weakref import WeakKeyDictionary

from tep_pymoo.network.case import Case
from tep_pymoo.network.plan_text import corridors
from tep_pymoo.network.states import Contingency

# A whole table is named at once, since each name depends on all the other rows.
_TEXTS: WeakKeyDictionary[Case, dict[str, list[str]]] = WeakKeyDictionary()


def outage_text(outage: Contingency, case: Case) -> str:
    """The shortest usual text that names this outage and no other."""
    texts = _TEXTS.setdefault(case, {})
    for table in {element.table for element in outage.elements} - texts.keys():
        texts[table] = _texts(case, table)
    return "+".join(texts[element.table][element.position] for element in outage.elements)


def element_keys(case: Case, table: str) -> list[tuple[str, int]]:
    """The kind and the row that each element of a table has in the user's file."""
    elements, word = getattr(case, table), {"candidates": "row", "dc_lines": "dcline"}.get(table)
    return list(zip([word] * len(elements) if word else elements.kind.tolist(), elements.row.tolist(), strict=True))


def _texts(case: Case, table: str) -> list[str]:
    numbers = case.buses.number.tolist()
    if table == "buses":
        return [f"bus:{number}" for number in numbers]
    if table == "loads":
        return [f"load:{numbers[bus]}/{name}" for bus, name in zip(case.loads.bus, case.loads.name, strict=True)]
    texts = _by_row(case, table)
    if table == "generators":
        buses = case.generators.bus.tolist()
        units = Counter(buses)
        return [f"gen:{numbers[bus]}" if units[bus] == 1 else text for bus, text in zip(buses, texts, strict=True)]
    rivals = {"branches": corridors(case.candidates), "candidates": corridors(case.branches)}.get(table, {})
    elements, is_inner = getattr(case, table), case.buses.is_inner
    for (a, b), rows in corridors(elements).items():
        if len(rows) == 1 and (a, b) not in rivals and not (is_inner[a] or is_inner[b]):
            texts[rows[0]] = ("dc:" if table == "dc_lines" else "") + case.corridor(elements, rows[0])
    return texts


def _by_row(case: Case, table: str) -> list[str]:
    keys = element_keys(case, table)
    twins, seen, texts = Counter(keys), Counter[tuple[str, int]](), []
    for kind, row in keys:
        seen[kind, row] += 1
        name = f"row{row}" if table == "candidates" else f"{kind}#{row}"
        texts.append(name if twins[kind, row] == 1 else f"{name}.{seen[kind, row]}")
    return texts
