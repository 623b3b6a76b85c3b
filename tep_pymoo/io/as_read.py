"""The user's tables as they were understood: as files in our own columns and units, which give the same study."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from tep_pymoo.io.tables.places import A_GENERATOR, COLUMNS, Place
from tep_pymoo.io.tables.scenarios import ScenarioTable
from tep_pymoo.io.tables.table import Table
from tep_pymoo.network.case import Case

MOST_ROWS_BY_PLACE = 20_000  # beyond this, scenarios get a column for each place
UNITS = {"scale": "pu", "mw": "MW", "mvar": "MVAr"}
ALWAYS = ("replaces",)  # without this column, the words of a name could fill it


def as_read_names(case: Case) -> list[str]:
    return list(dict.fromkeys(f"{_role(table)}.csv" for table in case.reading.tables))


def as_read_files(case: Case) -> dict[str, str]:
    """Each is named for the option that takes it. Profiles are joined to the scenarios."""
    files = {f"{table.role}.csv": _rows(table) for table in case.reading.tables if _role(table) != "scenarios"}
    scenarios = [table for table in case.reading.tables if isinstance(table, ScenarioTable)]
    return files | ({"scenarios.csv": _scenarios(scenarios)} if scenarios else {})


def _role(table: Table) -> str:
    return "scenarios" if isinstance(table, ScenarioTable) else table.role


def _rows(table: Table) -> str:
    wanted = {name for row in table.rows for name in row.cells} | {*ALWAYS, *table.form.required[0]}
    names = [name for name in table.form.fields if name in wanted]
    return _csv(names, ([({"status": True} | row.cells).get(name) for name in names] for row in table.rows))


def _scenarios(tables: Sequence[ScenarioTable]) -> str:
    labels, keys = tables[0].labels, {place: key for table in tables for place, key in table.keys.items()}
    own = [
        name for name in ("hours", "year", "rating_scale") if any(getattr(each, name) is not None for each in labels)
    ]
    heads = [[label.name, *(getattr(label, name) for name in own)] for label in labels]
    values: dict[tuple[Place, str], Any] = {}
    for series in (series for table in tables for series in table.series):
        values.setdefault((series.place, series.column), np.full(len(labels), np.nan))[series.scenarios] = series.values
    places, columns = sorted({place for place, _ in values} | {Place(0)}), [*dict.fromkeys(name for _, name in values)]
    # On a row for one place an empty scale is 1, so such rows serve only where no wider place has a value.
    is_nested = len({place.kind for place, _ in values} - {A_GENERATOR}) > 1
    if is_nested or len(places) * len(labels) > MOST_ROWS_BY_PLACE:
        headers = [_heading(place, name, keys[place]) for place, name in values]
        grid = np.column_stack(list(values.values())).tolist() if values else [[]] * len(labels)
        return _csv(["scenario", *own, *(headers or ["load_scale"])], map(list.__add__, heads, grid))
    kinds, rows = sorted({place.kind for place in places} - {0}), []
    for at, head in enumerate(heads):
        cells = {
            place: [values[place, name][at] if (place, name) in values else math.nan for name in columns]
            for place in places
        }
        for place in [place for place in places if not np.isnan(cells[place]).all()] or [Place(0)]:
            rows.append([*head, *(keys[place] if kind == place.kind else None for kind in kinds), *cells[place]])
    return _csv(["scenario", *own, *(COLUMNS[kind] for kind in kinds), *(columns or ["load_scale"])], rows)


def _heading(place: Place, column: str, key: str) -> str:
    side, unit = column.replace("available", "gen").split("_")
    if place.kind == A_GENERATOR:
        return f"{key} ({UNITS[unit]})"
    return f"{COLUMNS[place.kind].title()} {key} {side} ({UNITS[unit]})" if place.kind else column


def _csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows([header, *(map(_cell, row) for row in rows)])
    return output.getvalue()


def _cell(value: Any) -> str:
    """Text that a spreadsheet would run, or that we would take for a comment, gets an apostrophe in front."""
    if isinstance(value, str):
        return f"'{value}" if value.startswith(("=", "+", "-", "@", "#", "%", "//")) else value
    return "" if value is None or value != value else repr(float(value)).removesuffix(".0")
