"""From a table of scenarios, and the profiles that are joined to it on their times, to our tables."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from tep_pymoo.errors import InputError
from tep_pymoo.io.importer.labels import HOURS_IN_A_YEAR, hours_by_stage
from tep_pymoo.io.importer.series import SeriesImporter
from tep_pymoo.io.importer.settings import TableSettings
from tep_pymoo.io.tables.places import PlaceFinder
from tep_pymoo.io.tables.scenarios import Label, ScenarioTable
from tep_pymoo.io.tables.table import some

NEARLY = 0.01  # a leap year, or 52 weeks, is a year


def import_scenarios(
    sources: Sequence[tuple[Any, str]], places: PlaceFinder, settings: TableSettings
) -> list[ScenarioTable]:
    """From each source and its role. All the tables come out with the first one's labels."""
    importers = [SeriesImporter(source, places, settings, role) for source, role in sources]
    first, *others = tables = [importer.table for importer in importers]
    for table in others:
        _join(table, first)
    _name_apart(first.labels)
    has_choice = bool(len(places.case.candidates) or len(places.case.banks))
    _make_a_year(first, importers[0].labels.step_h, settings, has_choice)
    return tables


def _join(table: ScenarioTable, first: ScenarioTable) -> None:
    """Makes the table's series refer to the first table's scenarios, which it must all have."""
    first.finish()
    table.finish()
    positions, own = {label.key: at for at, label in enumerate(first.labels)}, {label.key for label in table.labels}
    extra = [label.name for label in table.labels if label.key not in positions]
    lacking = [label.name for label in first.labels if label.key not in own]
    if extra or lacking:
        causes = [f"{verb} {some(names)}" for verb, names in (("it also has", extra), ("it lacks", lacking)) if names]
        raise InputError(f"{table.source}: its times are not those of {first.source}: {', and '.join(causes)}")
    order = np.array([positions[label.key] for label in table.labels])
    for series in table.series:
        series.scenarios = order[series.scenarios]
    for label, at in zip(table.labels, order.tolist(), strict=True):
        for name in ("hours", "rating_scale"):
            if getattr(first.labels[at], name) is None:
                setattr(first.labels[at], name, getattr(label, name))
            elif getattr(label, name) not in (None, getattr(first.labels[at], name)):
                raise InputError(f"{table.source}: {label.name[:40]!r} has other {name} in {first.source}")
    table.labels = first.labels


def _name_apart(labels: list[Label]) -> None:
    """Results tell scenarios apart by name."""
    counts, seen = Counter(label.name for label in labels), Counter[str]()
    for label in labels:
        name = f"{label.name} {label.year}" if counts[label.name] > 1 and label.year else label.name
        seen[name] += 1
        label.name = name if seen[name] == 1 else f"{name} ({seen[name]})"


def _make_a_year(table: ScenarioTable, step_h: float | None, settings: TableSettings, has_choice: bool) -> None:
    """A time series is scaled down to a year, and up to one where its cost is weighed against an investment."""
    is_series = table.labels[0].hours is None and bool(step_h)
    for label in table.labels if is_series else ():
        label.hours = step_h
    for year, total in hours_by_stage(table.labels).items():
        said = f"The scenarios{f' of {year}' * bool(year)} cover {total:,.10g} h"
        if not total or abs(total / HOURS_IN_A_YEAR - 1) <= NEARLY:
            continue
        if is_series and (total > HOURS_IN_A_YEAR or (settings.economic and has_choice)):
            for label in (label for label in table.labels if label.year == year):
                label.hours = (step_h or 0) * HOURS_IN_A_YEAR / total
            said += ", and are weighted to stand for a year's 8,760. A column hours gives other weights"
        else:
            way = "A column hours gives other weights" if is_series else "If they are days, head them Days"
            said += f", so a year's operating cost is that of so many hours. {way}"
        if settings.economic:
            table.doubt(said)
    if is_series:
        table.assume(
            f"The scenarios are {step_h:g} h apart, and each stands for {table.labels[0].hours:.6g} h of a year."
        )
