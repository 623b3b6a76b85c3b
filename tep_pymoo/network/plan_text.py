"""A plan as text, such as "6-10:1,7-8:2" or "row12:1,bank3:2@2035,2-6:1@2040/high"."""

import re
from collections import defaultdict

import numpy as np
from numpy.typing import ArrayLike

from tep_pymoo.arrays import Integers
from tep_pymoo.errors import InputError
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Branches, Candidates, DCLines, Offers
from tep_pymoo.network.stages import Stage, short_name

Corridor = tuple[int, int]  # bus positions, the lower first

ITEM = re.compile(
    r"(?:(?P<word>row|bank) ?(?P<row>\d{1,18})|(?P<a>\d{1,18}) ?[-–] ?(?P<b>\d{1,18}))"
    r"(?: ?[:x×] ?(?P<count>\d{1,9}))?(?: ?@ ?(?P<year>\d{1,4})(?: ?/(?P<future>.+))?)?"
)
SYNTAX = 'write FROM-TO:CIRCUITS, rowN:CIRCUITS or bankN:UNITS, with commas between, as in "6-10:1,row12:2"'
# Columns that say where a row came from or how often it may be built, not what the circuit is.
BOOKKEEPING = {
    "from_bus",
    "to_bus",
    "name",
    "kind",
    "row",
    "circuit_id",
    "min_new",
    "max_new",
    "like_branch",
    "length_km",
    "is_transformer",
}
ASYMMETRIES = ("shift_deg", "r_asymmetry_pu", "x_asymmetry_pu", "g_asymmetry_pu", "b_asymmetry_pu")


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
    """The count on each row of the case's offers. Raises `InputError` with every item that is wrong."""
    if not isinstance(text, str):
        raise InputError(f'a plan must be text such as "6-10:1,7-8:2", not {type(text).__name__}')
    by_corridor = corridors(case.candidates)
    x = np.zeros_like(case.offered("row"))
    tables = {offers.WORD: (offers, added) for offers, added in zip(case.offers, case.split(x), strict=True)}
    problems, requests = [], []
    for item in filter(None, (" ".join(part.split()) for part in re.split("[,;\n]", text))):
        try:
            if not (match := ITEM.fullmatch(item.lower())):
                raise InputError(SYNTAX)
            offers, added = tables[match["word"] or "row"]
            dated = _in_year(offers, _rows_meant(match, case, offers, by_corridor), match["year"])
            for rows in _in_future(offers, dated, match["future"]):
                if rows[1:] and not _alike(case.candidates, rows):
                    choices = _choices(case, rows)
                    raise InputError(f"that corridor has unlike candidates, so name one by its row: {choices}")
                requests.append((item, offers, added, rows, int(match["count"] or 1)))
        except InputError as error:
            problems.append(f'"{item[:60]}": {error}')
    # A row that is named takes its circuits before a corridor's are spread.
    for item, offers, added, rows, count in sorted(requests, key=lambda request: len(request[3])):
        if not _fill(added, offers, rows, count):
            problems.append(f'"{item}": at most {offers.max_new[rows].sum()} may be added there (see `max_new`)')
    if problems:
        raise InputError.listing("the plan", dict.fromkeys(problems))
    return x


def format_plan(added: ArrayLike, case: Case) -> str:
    """The text that `parse_plan` reads back as `added`. It names corridors, and rows only where it must."""
    candidates, (counts, *others) = case.candidates, case.split(np.asarray(added).astype(np.int64))
    items = []
    for on_corridor in corridors(candidates).values():
        for stage in dict.fromkeys(candidates.stage[row] for row in on_corridor if counts[row]):
            rows = [row for row in on_corridor if candidates.stage[row] == stage]
            total, in_order = int(counts[rows].sum()), np.zeros_like(counts)
            _fill(in_order, candidates, rows, total)
            if len(rows) == 1 or (
                not stage and _alike(candidates, rows) and np.array_equal(in_order[rows], counts[rows])
            ):
                items.append((stage, f"{case.corridor(candidates, rows[0])}:{total}"))
            else:
                items += [(stage, f"row{candidates.row[row]}:{counts[row]}") for row in rows if counts[row]]
    for offers, units in zip(case.offers[1:], others, strict=True):
        items += [(offers.stage[at], f"{offers.WORD}{offers.row[at]}:{units[at]}") for at in np.flatnonzero(units)]
    items.sort(key=lambda item: (item[0].year, item[0].short_name) if item[0] else ())
    return ",".join(f"{item}@{stage.short_name}" if stage else item for stage, item in items)


def _rows_meant(match: re.Match[str], case: Case, offers: Offers, by_corridor: dict[Corridor, list[int]]) -> list[int]:
    if match["word"]:
        if not (rows := np.flatnonzero(offers.row == int(match["row"])).tolist()):
            where = "in service" if offers is case.candidates else "on offer"
            raise InputError(f"no {offers.NOUN} {where} has row {match['row']}")
        return rows
    if not (rows := by_corridor.get(corridor_of(case, int(match["a"]), int(match["b"])), [])):
        raise InputError("there is no candidate on that corridor")
    return rows


def _in_year(offers: Offers, rows: list[int], given: str | None) -> list[int]:
    """With no year given, a staged plan builds as early as it may."""
    years = sorted(set(offers.year[rows].tolist()))
    if given and years == [0]:
        raise InputError("a year needs a study with `years`")
    allowed = sorted({int(offers.year[row]) for row in rows if offers.max_new[row]}) or years
    if given and int(given) not in allowed:
        raise InputError(f"it can be built in {' or '.join(map(str, allowed))}, not in {given}")
    return [row for row in rows if offers.year[row] == int(given or allowed[0])]


def _in_future(offers: Offers, rows: list[int], given: str | None) -> list[list[int]]:
    """Those of one year, for each of its stages. With no future given, a plan builds in them all."""
    stages: dict[Stage | None, list[int]] = defaultdict(list)
    for row in rows:
        stages[offers.stage[row]].append(row)
    futures = {short_name(name): own for stage, own in stages.items() if stage for name in stage.futures}
    if given and short_name(given) not in futures:
        raise InputError(
            f"the futures are {', '.join(futures)}" if futures else "a future needs a study with `futures`"
        )
    return [futures[short_name(given)]] if given else list(stages.values())


def _choices(case: Case, rows: list[int]) -> str:
    offers, choices = case.candidates, []
    for row in rows:
        about = f"x {offers.x_pu[row]:g} p.u., {offers.rate_mva[row]:g} MVA"
        if details := offers.details[row]:
            about = ", ".join([offers.device[row], *(f"{name} {value:g}" for name, value in details.items())])
        choices.append(f"row{offers.row[row]} ({about}, cost {offers.cost[row]:g})")
    return ", ".join(choices)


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


def _fill(added: Integers, candidates: Offers, rows: list[int], count: int) -> bool:
    """Spread `count` circuits over the rows in order, committed ones first. False where they do not fit."""
    for limit in (candidates.min_new, candidates.max_new):
        for row in rows:
            taken = max(0, min(count, int(limit[row] - added[row])))
            added[row] += taken
            count -= taken
    return count == 0
