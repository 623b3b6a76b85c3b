"""The user's tables in words, so that a planner can see what each row was taken to mean."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from tep_pymoo.investments.kind import kinds_of
from tep_pymoo.io.tables.generator_names import GeneratorFinder
from tep_pymoo.io.tables.outage_names import OutageFinder
from tep_pymoo.io.tables.scenarios import ScenarioTable
from tep_pymoo.io.tables.table import Row, Table, some
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Banks, Candidates
from tep_pymoo.network.states import MultipleOutage

MOST_SCENARIOS_TOLD = 24


def table_records(case: Case) -> list[dict[str, Any]]:
    """For each table: what each column was read as, each row in words, and each cell as it was written."""
    return [
        {
            "role": table.role,
            "source": table.source,
            "columns": table.meanings,
            "rows": [
                {"text": text, "line": row and row.line, "written": row.written if row else {}}
                for text, row in _in_words(table)
            ],
        }
        for table in case.reading.tables
    ]


def _in_words(table: Table) -> Iterator[tuple[str, Row | None]]:
    if isinstance(table, ScenarioTable):
        yield from ((text, None) for text in _scenarios(table))
        return
    describe = {"candidates": _candidates, "shunts": _banks, "generators": _costs, "outages": _outages}
    texts = iter(describe.get(table.form.role, _cells)(table, table.case))
    for row in table.rows:
        name = f", {row.cells['name']}" if "name" in row else ""
        changes = f" ({'; '.join(dict.fromkeys(row.changes.values()))})" if row.changes else ""
        text = next(texts) if row.cells.get("status", True) else "switched off"
        yield f"{'bank' if table.form.role == 'shunts' else 'row'} {row.count}{name}: {text}{changes}", row


def _cells(table: Table, case: Case) -> Iterator[str]:
    return (", ".join(f"{name} {cell}" for name, cell in row.cells.items()) for row in table.active_rows())


def _candidates(table: Table, case: Case) -> Iterator[str]:
    new, old = case.candidates, case.branches
    for at, row in enumerate(table.active_rows()):
        corridor, rating = case.corridor(new, at), _mva(new.rate_mva[at])
        impedance = f", x = {new.x_pu[at]:.4g} p.u." * ("x" in row)
        if new.details[at] is not None:
            what = f"{kinds_of(Candidates)[new.device[at]].noun} {corridor}, {_details(new.details[at])}"
        elif (gone := new.replaces[at]) >= 0:
            by = f" by {corridor}" * (corridor != case.corridor(old, gone))
            was = _mva(old.rate_mva[gone]).removesuffix(" MVA")
            what = f"replaces {case.corridor(old, gone)}{by}, {was} to {rating}{impedance}"
        elif new.like_branch[at] >= 0:
            what = f"another circuit {corridor} like the existing one, {rating}"
        else:
            what = f"a new circuit {corridor}, {rating}{impedance}"
        yield what + _terms(new, at, case)


def _banks(table: Table, case: Case) -> Iterator[str]:
    banks = case.banks
    for at, mvar in enumerate(banks.mvar.tolist()):
        control, noun = "switched" if banks.switched[at] else "fixed", "reactor" if mvar < 0 else "capacitor"
        what = f"a {control} {noun} of {abs(mvar):.5g} MVAr"
        if banks.details[at] is not None:
            what = f"a {kinds_of(Banks)[banks.device[at]].noun}, {_details(banks.details[at])},"
        yield f"{what} at bus {case.buses.number[banks.bus[at]]}{_terms(banks, at, case)}"


def _terms(offers: Candidates | Banks, at: int, case: Case) -> str:
    most, project, rivals = offers.max_new[at], offers.project[at], offers.exclusive[at]
    terms = [
        f"for {offers.cost[at]:,.10g} {case.reading.money_unit}".strip() + " each" * bool(most > 1),
        f"{'' if project else 'up to '}{most} of them" * bool(most != 1),
        f"{offers.min_new[at]} committed" * bool(offers.min_new[at]),
        f"from {offers.earliest_year[at]}" * bool(offers.earliest_year[at]),
        f"with all of project {project}" * bool(project),
        f"as one alternative of {rivals}" * bool(rivals),
    ]
    return "".join(f", {term}" for term in terms if term)


def _costs(table: Table, case: Case) -> Iterator[str]:
    finder, words = GeneratorFinder(case, with_idle=True), {"mw": "up to {} MW", "cost_per_h": "{} an hour in all"}
    words |= {"cost_per_mwh": "{} a MWh", "quadratic": "{} for each MW² and hour", "fixed": "{} an hour"}
    for row in table.active_rows():
        unit = finder.named(row.text("generator"))[0]
        name = f"{finder.units.name[unit] or finder.key(unit)} at bus {case.buses.number[finder.units.bus[unit]]}"
        yield ", ".join(
            [name, *(form.format(f"{row.number(name):,.6g}") for name, form in words.items() if name in row)]
        )


def _outages(table: Table, case: Case) -> Iterator[str]:
    finder = OutageFinder(case)
    for row in table.active_rows():
        losses = finder.together(finder.parts_of(row.text("outage"), row))
        said = "; or of ".join(MultipleOutage(loss).describe(case) for loss in losses[:4])
        yield f"the loss of {said}" + f"; or {len(losses) - 4} more" * (len(losses) > 4) if losses else "off already"


def _scenarios(table: ScenarioTable) -> Iterator[str]:
    labels, said = table.labels, defaultdict(list)
    hours = sum(label.hours or 0 for label in labels)
    if is_long := len(labels) > MOST_SCENARIOS_TOLD:
        yield f"{len(labels):,} scenarios, from {labels[0].name} to {labels[-1].name}" + f", for {hours:,.6g} h" * bool(
            hours
        )
    for series in table.series:
        what = f"{'load' if series.is_load else 'generation'} of {table.names[series.place]}"
        form = "× {}" if series.is_scale else "{} MVAr" if "mvar" in series.column else "{} MW"
        if is_long:
            low, mean, high = (f"{of(series.values):,.5g}" for of in (np.min, np.mean, np.max))
            yield f"{what}: {form.format(f'{low} to {high}')}, with a mean of {mean}"
        for scenario, value in zip(series.scenarios.tolist(), series.values, strict=True) if not is_long else ():
            said[scenario].append(f"{what} {form.format(f'{value:,.5g}')}")
    for at, label in enumerate(labels) if not is_long else ():
        about = f", {label.hours or 0:,.5g} h" * (label.hours is not None) + f", in {label.year}" * bool(label.year)
        ratings = [f"ratings × {label.rating_scale}"] * bool(label.rating_scale)
        yield f"{label.name}{about}: {some([*ratings, *said[at]]) or 'the case as it stands'}"


def _details(details: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:g}" for name, value in details.items() if value)


def _mva(rating: float) -> str:
    return f"{rating:,.5g} MVA" if math.isfinite(rating) else "no limit"
