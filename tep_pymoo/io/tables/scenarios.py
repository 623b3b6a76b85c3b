"""Scenarios of load and generation. A year of them is long, so their table holds series in place of rows."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tep_pymoo.arrays import Floats
from tep_pymoo.errors import InputError
from tep_pymoo.io.tables.places import Place, PlaceFinder
from tep_pymoo.io.tables.scenario_values import Series, Values
from tep_pymoo.io.tables.table import Table, some
from tep_pymoo.network.case import Case
from tep_pymoo.network.states import Scenario

MOST_FACTORS = 20_000_000  # scenarios times buses


@dataclass
class Label:
    """What a table says of a scenario as a whole. `key` is the same in every table that has it."""

    key: Hashable
    name: str
    year: int | None = None
    hours: float | None = None
    rating_scale: float | None = None


@dataclass(eq=False)
class ScenarioTable(Table):
    labels: list[Label] = field(default_factory=list)
    series: list[Series] = field(default_factory=list)
    keys: dict[Place, str] = field(default_factory=dict)  # what names each place in its column
    names: dict[Place, str] = field(default_factory=dict)


def read_scenarios(tables: Sequence[ScenarioTable], places: PlaceFinder) -> tuple[Case, tuple[Scenario, ...]]:
    """All tables have the first one's labels. An idle generator with a profile joins the case's, at the end."""
    labels = tables[0].labels
    if len(labels) * max(len(places.case.buses), len(places.units)) > MOST_FACTORS:
        raise InputError(f"{tables[0].source}: scenarios times buses pass the limit of {MOST_FACTORS:,}")
    series = [(each, table) for table in tables for each in table.series]
    values = Values([label.name for label in labels], places, series)
    for table in tables:
        table.finish()
    case, available = _with_profiled_units(places.case, values.available, tables[0])
    for table in tables:
        table.keys = {each.place: places.key(each.place) for each in table.series}
        table.names = {place: places.describe(place) for place in table.keys}
        case = table.noted_in(case)
    arrays = (values.load_scale, values.gen_scale, values.added, available)
    for array in arrays:
        if array is not None:
            array.flags.writeable = False
    rows: list[Any] = [[None] * len(labels) if array is None else array for array in arrays]
    return case, tuple(
        Scenario(label.name, load, gen, label.hours, label.year, added, most, label.rating_scale or 1.0)
        for label, load, gen, added, most in zip(labels, *rows, strict=True)
    )


def _with_profiled_units(case: Case, available: Floats | None, table: Table) -> tuple[Case, Floats | None]:
    if available is None:
        return case, None
    running, idle = np.split(available, [len(case.generators)], axis=1)
    has_profile = ~np.isnan(idle).all(axis=0)
    if has_profile.any():
        units = case.idle_generators.take(has_profile)
        names = [name or f"{kind}#{row}" for name, kind, row in zip(units.name, units.kind, units.row, strict=True)]
        table.assume(
            f"These {len(units)} generators are off in the case, and are switched on by their profiles: {some(names)}."
        )
        case = case.replace(
            generators=case.generators.extended(units), idle_generators=case.idle_generators.take(~has_profile)
        )
    # A scenario that does not name such a unit leaves it at 0.
    return case, np.hstack([running, np.nan_to_num(idle[:, has_profile])])
