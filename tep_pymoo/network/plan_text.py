"""A plan as text, such as "6-10:1,7-8:2" or "row12:1"."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tep_pymoo.arrays import Integers
from tep_pymoo.errors import InputError
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Branches, Candidates, DCLines

Corridor = tuple[int, int]  # bus positions, the lower first

ITEM = re.compile(r"(?:row ?(?P<row>\d{1,18})|(?P<a>\d{1,18}) ?[-–] ?(?P<b>\d{1,18}))(?: ?[:x×] ?(?P<count>\d{1,9}))?")
# Columns that say where a row came from or how often it may be built, not what the circuit is.
BOOKKEEPING = {"from_bus", "to_bus", "name", "kind", "row", "min_new", "max_new", "like_branch", "length_km"}
ASYMMETRIES = ("shift_deg", "r_asymmetry_pu", "x_asymmetry_pu", "g_asymmetry_pu", "b_asymmetry_pu")


@dataclass(frozen=True)
class Addition:
    """`row` counts the user's candidates from 1, and `cost` is for all of the row's circuits."""

    row: int
    from_bus: int
    to_bus: int
    circuits: int
    cost: float


def corridors(table: Branches | DCLines) -> dict[Corridor, list[int]]:
    """The positions of the rows on each corridor, in either direction, in the table's order."""
    rows = defaultdict(list)
    for position, (a, b) in enumerate(zip(table.from_bus.tolist(), table.to_bus.tolist(), strict=True)):
        rows[min(a, b), max(a, b)].append(position)
    return dict(rows)


def corridor_of(case: Case, from_number: int, to_number: int) -> Corridor:
    """The corridor between two of the user's bus numbers."""
    for number in (from_number, to_number):
        if number not in case.bus_positions:
            raise InputError(f"there is no bus {number} in service")
    a, b = case.bus_positions[from_number], case.bus_positions[to_number]
    return min(a, b), max(a, b)


def parse_plan(text: str, case: Case) -> Integers:
    """The circuits added on each candidate row. Raises `InputError` with every item that cannot be used."""
    if not isinstance(text, str):
        raise InputError(f'a plan must be text such as "6-10:1,7-8:2", not {type(text).__name__}')
    candidates = case.candidates
    by_corridor = corridors(candidates)
    added = np.zeros(len(candidates), dtype=np.int64)
    problems, requests = [], []
    for item in filter(None, (" ".join(part.split()) for part in re.split("[,;\n]", text))):
        try:
            match = ITEM.fullmatch(item.lower())
            if not match:
                raise InputError('write FROM-TO:CIRCUITS or rowN:CIRCUITS, with commas between, as in "6-10:1,row12:2"')
            requests.append((item, _rows_meant(match, case, by_corridor), int(match["count"] or 1)))
        except InputError as error:
            problems.append(f'"{item[:60]}": {error}')
    # A row that is named takes its circuits before a corridor's are spread.
    for item, rows, count in sorted(requests, key=lambda request: len(request[1])):
        if not _fill(added, candidates, rows, count):
            problems.append(f'"{item}": at most {candidates.max_new[rows].sum()} may be added there (see --max-new)')
    if problems:
        raise InputError.listing("the plan", problems)
    return added


def format_plan(added: ArrayLike, case: Case) -> str:
    """The text that `parse_plan` reads back as `added`. It names corridors, and rows only where it must."""
    counts, candidates = np.asarray(added).astype(np.int64), case.candidates
    items = []
    for rows in corridors(candidates).values():
        if total := sum(int(counts[row]) for row in rows):
            in_order = np.zeros_like(counts)
            _fill(in_order, candidates, rows, total)
            if len(rows) == 1 or (_alike(candidates, rows) and np.array_equal(in_order[rows], counts[rows])):
                items.append(f"{case.corridor(candidates, rows[0])}:{total}")
            else:
                items += [f"row{candidates.row[row]}:{counts[row]}" for row in rows if counts[row]]
    return ",".join(items)


def _rows_meant(match: re.Match[str], case: Case, by_corridor: dict[Corridor, list[int]]) -> list[int]:
    candidates = case.candidates
    if match["row"]:
        if not (rows := np.flatnonzero(candidates.row == int(match["row"])).tolist()):
            raise InputError(f"no candidate in service has row {match['row']}")
        return rows
    rows = by_corridor.get(corridor_of(case, int(match["a"]), int(match["b"])), [])
    if not rows:
        raise InputError("there is no candidate on that corridor")
    if not _alike(candidates, rows):
        choices = ", ".join(
            f"row{candidates.row[row]} (x {candidates.x_pu[row]:g} p.u., {candidates.rate_mva[row]:g} MVA, "
            f"cost {candidates.cost[row]:g})"
            for row in rows
        )
        raise InputError(f"that corridor has unlike candidates, so name one by its row: {choices}")
    return rows


def _alike(candidates: Candidates, rows: list[int]) -> bool:
    columns = candidates.columns()
    first = rows[0]
    if any((values[rows] != values[first]).any() for name, values in columns.items() if name not in BOOKKEEPING):
        return False
    is_symmetric = (
        candidates.tap[first] == candidates.to_rate_factor[first] == 1
        and candidates.angle_min_deg[first] == -candidates.angle_max_deg[first]
        and not any(columns[name][first] for name in ASYMMETRIES)
    )
    return bool(is_symmetric or (candidates.from_bus[rows] == candidates.from_bus[first]).all())


def _fill(added: Integers, candidates: Candidates, rows: list[int], count: int) -> bool:
    """Spread `count` circuits over the rows in order, committed ones first. False where they do not fit."""
    for limit in (candidates.min_new, candidates.max_new):
        for row in rows:
            taken = max(0, min(count, int(limit[row] - added[row])))
            added[row] += taken
            count -= taken
    return count == 0
