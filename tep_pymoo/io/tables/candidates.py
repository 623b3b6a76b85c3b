"""The circuits and links that may be built."""

from dataclasses import replace
from typing import NamedTuple

from tep_pymoo.errors import InputError
from tep_pymoo.io.tables.bus_names import is_same_level
from tep_pymoo.io.tables.circuits import ELECTRICAL, CircuitReader
from tep_pymoo.io.tables.offers import Columns, as_offers, device, offer_terms, with_money_unit
from tep_pymoo.io.tables.outage_names import OutageFinder
from tep_pymoo.io.tables.planned_buses import ENDS, settled, with_buses_for
from tep_pymoo.io.tables.sense import check_circuits, check_costs
from tep_pymoo.io.tables.table import Row, Table
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Candidates
from tep_pymoo.network.outage_text import outage_text


class Site(NamedTuple):
    """The positions of a row's buses, and of the branch that it replaces."""

    start: int
    finish: int
    replaced: int | None


def read_candidates(table: Table, case: Case) -> Case:
    """The case with the table's candidates in place of its own."""
    rows = table.active_rows()
    case, planned = with_buses_for(rows, case)
    finder, circuits = OutageFinder(case), CircuitReader(case)
    candidates = as_offers(Candidates, [_candidate(row, finder, circuits) for row in rows], table, case)
    check_costs(rows, "cost", candidates.cost)
    check_circuits(rows, candidates, case)
    if len(case.candidates):
        table.assume(f"The table's {len(candidates)} candidate rows replace the case's own {len(case.candidates)}.")
    buses = settled(case, planned, candidates, table) if planned else case.buses
    kept = tuple(each for each in case.reading.tables if each.form.role != "candidates")
    inputs = tuple(file for file in case.inputs if file.role != "candidates")
    case = case.replace(inputs=inputs, reading=replace(case.reading, tables=kept))
    return table.noted_in(with_money_unit(case, table), candidates=candidates, buses=buses)


def _candidate(row: Row, finder: OutageFinder, circuits: CircuitReader) -> Columns:
    site, circuit = site_of(row, finder), device(row, Candidates, ("replaces", *ELECTRICAL))
    if site and circuit is not None:
        circuit |= {"from_bus": site.start, "to_bus": site.finish}
    elif site and row.is_sound:
        circuit = circuits.read(row, *site) | {"replaces": -1 if site.replaced is None else site.replaced}
    terms = offer_terms(row)
    return (circuit if circuit and row.is_sound else {"from_bus": 0, "to_bus": 1, "x_pu": 1.0}) | terms


def site_of(row: Row, finder: OutageFinder) -> Site | None:
    """None where the row was refused."""
    branches, base_kv = finder.case.branches, finder.case.buses.base_kv
    replaced = _replaced(row, finder) if "replaces" in row else None
    if "replaces" in row and not any(end in row for end in ENDS):
        return None if replaced is None else Site(branches.from_bus[replaced], branches.to_bus[replaced], replaced)
    ends = []
    for end, column in ENDS.items():
        kv = row.number(column, 0)
        ends.append(bus := finder.buses.in_row(row, end, kv, f"; a planned bus needs its {column}"))
        if bus is not None and kv and base_kv[bus] and not is_same_level(kv, base_kv[bus]):
            row.refuse(f"{column} is {kv:g}, and that bus has {base_kv[bus]:g} kV")
    if ends[0] is None or ends[1] is None:
        return None
    if ends[0] == ends[1]:
        row.refuse("both ends are at the same bus")
    return Site(ends[0], ends[1], replaced) if row.is_sound else None


def _replaced(row: Row, finder: OutageFinder) -> int | None:
    text = row.text("replaces")
    try:
        existing = [option for option in finder.named(text) if option[0].table == "branches"]
    except InputError as error:
        row.refuse(f'replaces is "{text[:60]}": {error}')
        return None
    if not existing or len(existing[0]) > 1:
        row.refuse(f'replaces is "{text[:60]}", which is not one existing circuit')
    elif len(set(map(finder.likeness, existing))) > 1:
        names = " or ".join(outage_text(option[0], finder.case) for option in existing[:10])
        row.refuse(f'it replaces "{text[:60]}", which has unlike circuits; name one in a column replaces, as {names}')
    else:
        if len(existing) > 1:
            row.doubt("Only the first of a corridor's like circuits is replaced; name each on a row, as FROM-TO/2")
        return existing[0][0].position
    return None
