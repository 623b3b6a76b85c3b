"""Posing a study without editing the case: the text of `add_load`, `add_generation` and `retire`."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tep_pymoo.errors import InputError
from tep_pymoo.io.tables.outage_names import OutageFinder
from tep_pymoo.network.case import Case
from tep_pymoo.network.changes import MOST_IN_LOADS, MVAR_PER_MW, POWER_FACTOR, Changes, rows_for_plants
from tep_pymoo.network.monitoring import monitor
from tep_pymoo.network.states import Outage, Scenario, Stage
from tep_pymoo.options import Options, as_items
from tep_pymoo.states.stages import parse_stages

MOST_ITEMS = 10_000
_YEAR = re.compile(r"(.*?) ?@ ?(\d{1,4})")


def pose(
    case: Case, scenarios: Sequence[Scenario], options: Options, tree: tuple[Stage, ...] = ()
) -> tuple[Case, tuple[Scenario, ...], tuple[Stage, ...]]:
    """The case with what holds throughout, and the stages, each with what has come by its year."""
    stages = tree or parse_stages(options.years)
    case = monitor(case, as_items(options.monitor_areas), options.monitor_kv)
    dated = read_changes(case, {name: getattr(options, name) for name in _READERS}, [stage.year for stage in stages])
    if not (dated or any(stage.changes for stage in stages)):
        return case, tuple(scenarios), stages
    stages = tuple(replace(stage, changes=stage.changes + by_year(dated, stage.year)) for stage in stages)
    sentences = (
        f"{f'From {year}' if year else 'In every state'}: {describe(changes, case)}."
        for year, changes in sorted(dated.items())
    )
    case = case.replace(changes=case.changes + dated.get(0, Changes()), assumptions=(*case.assumptions, *sentences))
    return *with_plants(case, scenarios, stages), stages


def read_changes(case: Case, given: Mapping[str, Any], years: Sequence[int]) -> dict[int, Changes]:
    """From the value of each of the three options. The key is the year that an item names, or else 0."""
    finder, dated = OutageFinder(case), dict[int, Changes]()
    for name, value in given.items():
        problems = []
        for item in _items(name, value):
            text, year = (match[1], int(match[2])) if (match := _YEAR.fullmatch(item)) else (item, 0)
            try:
                _check_year(year, years)
                dated[year] = dated.get(year, Changes()) + _READERS[name](text, finder)
            except InputError as error:
                problems.append(f'"{item[:60]}": {error}')
        if problems:
            raise InputError.listing(f"`{name}`", problems)
    _check_size(sum(dated.values(), Changes()), case)
    return dated


def by_year(dated: Mapping[int, Changes], year: int) -> Changes:
    """Those that name this year or an earlier one."""
    return sum((changes for start, changes in dated.items() if 0 < start <= year), Changes())


def with_plants(
    case: Case, scenarios: Sequence[Scenario], stages: Iterable[Stage]
) -> tuple[Case, tuple[Scenario, ...]]:
    """With a row among the generators for each plant of any stage. No profile applies to those."""
    plants = rows_for_plants([case.changes, *(case.changes + stage.changes for stage in stages)], case.generators)
    none = np.full(len(plants), np.nan)
    return case.replace(generators=case.generators.extended(plants)), tuple(
        one if one.available_mw is None else replace(one, available_mw=np.append(one.available_mw, none))
        for one in scenarios
    )


def describe(changes: Changes, case: Case) -> str:
    numbers = case.buses.number
    parts = [f"new load of {mw:g} MW and {mvar:.4g} MVAr at bus {numbers[bus]}" for bus, mw, mvar in changes.loads]
    parts += [
        f"a new plant at bus {numbers[bus]} gives {mw:g} MW, at a power factor of {POWER_FACTOR} or more"
        for bus, mw in changes.plants
    ]
    parts += [f"{Outage(*element).describe(case)} is retired" for element in changes.retired]  # type: ignore[arg-type]
    return "; ".join(parts)


def _items(name: str, value: Any) -> list[str]:
    texts = as_items(value)
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f"`{name}` takes text, or a list of texts, not {str(value)[:60]}")
    items = [" ".join(item.split()) for text in texts for item in re.split("[,;\n]", text) if item.strip()]
    if len(items) > MOST_ITEMS:
        raise InputError(f"`{name}` has {len(items):,} items, and the limit is {MOST_ITEMS:,}")
    return items


def _check_year(year: int, years: Sequence[int]) -> None:
    if year and not years:
        raise InputError("a year needs stages: add `years`")
    if year and year > max(years):
        raise InputError(f"the last stage is {max(years)}, so this would never apply")


def _check_size(changes: Changes, case: Case) -> None:
    buses = case.buses
    own = float(np.abs(buses.load_mw).sum() or np.abs(buses.load_mvar).sum() or case.base_mva * len(buses))
    for name, items in (("add_load", changes.loads), ("add_generation", changes.plants)):
        if (added := sum(max(map(abs, item[1:])) for item in items)) > MOST_IN_LOADS * own:
            limit = f"{MOST_IN_LOADS} times the case's own load, {MOST_IN_LOADS * own:,.6g} MW"
            raise InputError(f"`{name}` comes to {added:,.6g} MW, and the limit is {limit}. Is it in kW?")


def _load(text: str, finder: OutageFinder) -> Changes:
    bus, (mw, *mvar) = _bus_and_amounts(text, finder, "BUS:MW or BUS:MW:MVAR, such as 2:400 or 4:50:10@2035", 2)
    return Changes(loads=((bus, mw, mvar[0] if mvar else mw * MVAR_PER_MW),))


def _plant(text: str, finder: OutageFinder) -> Changes:
    bus, (mw,) = _bus_and_amounts(text, finder, "BUS:MW, such as 5:300 or 5:300@2035", 1)
    return Changes(plants=((bus, mw),))


def _bus_and_amounts(text: str, finder: OutageFinder, form: str, most: int) -> tuple[int, list[float]]:
    bus, *fields = (field.strip() for field in text.split(":"))
    try:
        amounts = [float(re.sub(r"(?i) ?(mw|mvar)$", "", field)) for field in fields]
    except ValueError:
        amounts = []
    if not (bus and 1 <= len(amounts) <= most and all(map(math.isfinite, amounts))):
        raise InputError(f"write {form}")
    if amounts[0] < 0:
        raise InputError("the MW must be from 0 up")
    return finder.buses.named(bus), amounts


def _retired(text: str, finder: OutageFinder) -> Changes:
    """A name that an outage list takes one element at a time, such as a corridor or a station, retires them all."""
    case, elements = finder.case, []
    for part in text.split("+"):
        named = [(one.table, one.position) for loss in finder.named(part.strip()) for one in loss]
        if not (existing := [element for element in named if element[0] != "candidates"]):
            raise InputError("only what exists can be retired, and that is a candidate")
        elements += existing
    buses = [position for table, position in elements if table == "buses"]
    joined = {"generators": np.isin(case.generators.bus, buses)} | {
        name: np.isin(table.from_bus, buses) | np.isin(table.to_bus, buses)
        for name, table in (("branches", case.branches), ("dc_lines", case.dc_lines))
    }
    at_buses = [(name, position) for name, mask in joined.items() for position in np.flatnonzero(mask).tolist()]
    return Changes(retired=(*elements, *at_buses))


_READERS: dict[str, Callable[[str, OutageFinder], Changes]] = {
    "add_load": _load,
    "add_generation": _plant,
    "retire": _retired,
}
