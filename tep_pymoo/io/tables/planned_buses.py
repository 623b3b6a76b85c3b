"""Buses that a table of candidates brings with it, each with its voltage level."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from tep_pymoo.io.matpower.convert import with_planned_buses
from tep_pymoo.io.matpower.document import Document
from tep_pymoo.io.matpower.layout import lay_out
from tep_pymoo.io.tables.bus_names import BusFinder, is_same_level
from tep_pymoo.io.tables.table import Row, Table, plain, some
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Buses, Candidates

ENDS = {"from_bus": "from_kv", "to_bus": "to_kv"}
LIMITS = ("vm_min_pu", "vm_max_pu", "emergency_vm_min_pu", "emergency_vm_max_pu")
MAP_OFFSET = 0.03  # of the map's width, so that a new bus does not hide its only neighbour


def with_buses_for(rows: Sequence[Row], case: Case) -> tuple[Case, int]:
    """The case with its isolated buses that the rows reach and with their new ones, and how many are new."""
    ends = [[row.text(column, "") for column in ENDS] for row in rows]
    case = with_planned_buses(case, {int(text) for pair in ends for text in pair if _is_number(text)})
    known = BusFinder(case)
    new: list[tuple[str, float]] = []
    levels: dict[str, list[float]] = defaultdict(list)
    for row, pair in zip(rows, ends, strict=True):
        for text, column in zip(pair, ENDS.values(), strict=True):
            if not text or not (kv := row.number(column, 0)) > 0:
                continue
            existing = [case.buses.base_kv[at] for at in known.matches(text)]
            # A substation's name may come with a further level, and a number has only one.
            if any(_is_number(text) or not own or is_same_level(own, kv) for own in existing + levels[plain(text)]):
                continue
            if _is_number(text) and int(text) in _numbers_in_file(case):
                row.refuse(f"bus {text} is out of service in the case, so a planned bus needs another number")
                continue
            levels[plain(text)].append(kv)
            new.append((text, kv))
    if not new:
        return case, 0
    case = _extended(case, new)
    added = case.buses.take(np.arange(len(case.buses) - len(new), len(case.buses)))
    names = [
        f"{number}{f' {name}' * bool(name)} ({kv:g} kV)"
        for number, name, kv in zip(added.number, added.name, added.base_kv, strict=True)
    ]
    rows[0].table.assume(f"The candidates bring these planned buses, with their neighbours' limits: {some(names)}.")
    return case, len(new)


def settled(case: Case, count: int, candidates: Candidates, table: Table) -> Buses:
    """The buses, with limits, an area and a place for the last `count`, from the nearest buses of the case."""
    first = len(case.buses) - count
    columns = {name: values.copy() for name, values in case.buses.columns().items()}
    neighbours = defaultdict(set)
    for a, b in zip(candidates.from_bus.tolist(), candidates.to_bus.tolist(), strict=True):
        neighbours[a].add(b)
        neighbours[b].add(a)
    width = np.nan_to_num(np.fmax.reduce(columns["map_x"]) - np.fmin.reduce(columns["map_x"]))
    for bus in range(first, len(case.buses)):
        reached = frontier = {bus}
        while frontier and min(reached) >= first:
            frontier = {other for each in frontier for other in neighbours[each]} - reached
            reached = reached | frontier
        near = sorted(each for each in reached if each < first)
        if len(neighbours[bus]) < 2:
            name = columns["name"][bus] or columns["number"][bus]
            table.doubt(f"The case has no bus {name}, and as a planned bus it leads nowhere; check its spelling")
        if not near:
            continue
        if free := [each for each in near if columns["vm_min_pu"][each] < columns["vm_max_pu"][each]]:
            alike = [each for each in free if is_same_level(columns["base_kv"][each], columns["base_kv"][bus])]
            tightest = min(alike or free, key=lambda each: columns["vm_max_pu"][each] - columns["vm_min_pu"][each])
            for name in LIMITS:
                columns[name][bus] = columns[name][tightest]
        for name in ("area", "zone", "load_scale"):
            columns[name][bus] = columns[name][near[0]]
        for name in ("map_x", "map_y"):
            columns[name][bus] = columns[name][near].mean() + MAP_OFFSET * width
    return Buses(**columns)


def _extended(case: Case, new: list[tuple[str, float]]) -> Case:
    buses, given = case.buses, [int(text) for text, _ in new if _is_number(text)]
    aliases = [alias for alias, _ in case.bus_aliases]
    free = iter(range(max([int(buses.number.max()), *given, *aliases, *_numbers_in_file(case)]) + 1, 2**62))
    numbers = [int(text) if _is_number(text) else next(free) for text, _ in new]
    # A point inside an element has a number that the user knows nothing of, and may have chosen.
    old = [next(free) if number in numbers else number for number in buses.number.tolist()]
    kv = [next((own for own in buses.base_kv.tolist() if abs(own - level) < 1e-6 * level), level) for _, level in new]
    added = Buses(number=numbers, name=["" if _is_number(text) else text for text, _ in new], base_kv=kv)  # type: ignore[arg-type]
    return case.replace(buses=buses.replace(number=old).extended(added))


def _numbers_in_file(case: Case) -> set[int]:
    """With those out of service."""
    source = case.source
    if hasattr(source, "entries"):
        return set(source.entries["bus"].index.tolist())
    if isinstance(source, Document):
        return set(lay_out(source, case.name).bus[:, 0].astype(int).tolist())
    return set(getattr(source, "isolated", ()))


def _is_number(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) < 16
