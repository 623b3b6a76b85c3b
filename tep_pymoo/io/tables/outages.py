"""Contingencies, from texts such as "6-10" and "gen:13+7-8"."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from tep_pymoo.errors import InputError
from tep_pymoo.io.tables.forms import OUTAGES
from tep_pymoo.io.tables.outage_names import Loss, OutageFinder
from tep_pymoo.io.tables.table import Row, Table
from tep_pymoo.network.case import Case
from tep_pymoo.network.outage_text import outage_text
from tep_pymoo.network.states import Contingency, MultipleOutage


def read_outages(table: Table, case: Case) -> tuple[Case, tuple[Contingency, ...]]:
    """Each contingency comes once."""
    case = _with_loads(case, [row.text("outage", "") for row in table.rows])
    finder, found = OutageFinder(case), dict[Loss, Contingency]()
    for row in table.active_rows():
        text, name = row.text("outage"), row.text("name", "")
        try:
            losses = finder.together(finder.parts_of(text, row))
        except InputError as error:
            row.refuse(f'"{text[:60]}": {error}')
            continue
        for loss in losses:
            found.setdefault(loss, replace(loss[0], name=name) if len(loss) == 1 else MultipleOutage(loss, name))
            if table.role == "skip_outages" and _is_one_transformer(loss, case):  # so none of its legs is tested
                found.update({(leg,): leg for leg in loss})
    table.finish()
    if table.active_rows() and not found and table.role != "skip_outages":
        raise InputError(f"{table.source}: all that it names is out of service already")
    return table.noted_in(case), tuple(found.values())


def as_table(contingencies: Iterable[Contingency], case: Case, source: str, role: str) -> Table:
    table = Table(OUTAGES, source, role=role)
    for count, each in enumerate(contingencies, 1):
        cells = {"outage": outage_text(each, case)} | ({"name": each.name} if each.name else {})
        table.rows.append(Row(table, count, count, cells))
    return table


def _with_loads(case: Case, texts: Iterable[str]) -> Case:
    """The case with a row for each load that a text such as "load:3/1" takes off."""
    if not (loads := re.findall(r"load:(\d+)/(\w+)", " ".join(texts))):
        return case
    from tep_pymoo.io.psse.lookup import Lookup, NotFound

    lookup = Lookup(case)
    for bus, identifier in loads:
        with suppress(NotFound):  # its row is refused later
            lookup.load(int(bus), identifier)
    return lookup.case


def _is_one_transformer(loss: Loss, case: Case) -> bool:
    if any(each.table != "branches" or case.branches.kind[each.position] != "trafo3w" for each in loss):
        return False
    return len({case.branches.row[each.position] for each in loss}) == 1
