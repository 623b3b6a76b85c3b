"""Which scenario each row of a table belongs to, and that scenario's name, hours and year."""

import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from tep_pymoo.io.importer.rows import TOTAL
from tep_pymoo.io.importer.scenario_terms import PLACES
from tep_pymoo.io.importer.sheet import Sheet
from tep_pymoo.io.importer.timestamps import LEAP_YEAR, may_repeat, step_hours, times_of
from tep_pymoo.io.tables.scenarios import Label
from tep_pymoo.io.tables.table import some

TIMES = ("label", "year", "date", "month", "day", "time", "hour", "period", "minute")
HOURS_IN_A_YEAR, HOURS_IN_A_LEAP_YEAR = 8760, 8784
LIMITS = {"hours": (0, HOURS_IN_A_LEAP_YEAR), "weight": (0, 1e12), "rating_scale": (0.01, 10)}


class Labels:
    """`scenarios` in the order of their first rows, `of_rows` with each row's among them, and a series' `step_h`."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.table, count = sheet, sheet.table, len(sheet.lines)
        columns = [sheet.named[name].cells for name in PLACES if name in sheet]
        self._places: list[tuple[object, ...]] = list(zip(*columns, strict=True)) or [()] * count
        is_staged = "year" in sheet and "month" not in sheet and ("date" not in sheet or "scenario" in sheet)
        names, years = self._names(), sheet.reader.values(sheet.named["year"]) if is_staged else [None] * count
        years = [int(year) if year and year == year else None for year in years]
        texts = self._times(names, years, is_staged)
        times = times_of(texts, "period" in sheet and sheet.named["period"].words.startswith(("settle", "half", "sp")))
        self.is_series = bool(texts.keys() - {"label"})
        if self.is_series and is_staged and len(set(years)) == 1 and "scenario" not in sheet:
            years = [None] * count  # the year of the measurements
        elif times and not is_staged:
            years = self._stages(times)
        instants: list[Hashable] = [*(times or zip(*texts.values(), strict=True))] or [()] * count
        keys: list[Any] = list(zip(map(_folded, names), years, texts.get("label", [""] * count), instants, strict=True))
        if not (columns or texts or is_staged or "scenario" in sheet):
            keys = list(range(count))
        elif self.is_series:
            self._tell_repeats_apart(keys, times)
        positions: dict[Hashable, int] = {}
        self.of_rows = np.array([positions.setdefault(key, len(positions)) for key in keys])
        self._firsts, self.scenarios = np.unique(self.of_rows, return_index=True)[1].tolist(), list[Label]()
        for at in self._firsts:
            name = " ".join(filter(None, [names[at], *_moment(texts, times, at)]))
            name = name or str(years[at] or ("scenario" if columns else f"row {sheet.lines[at]}"))
            self.scenarios.append(Label(keys[at], name, years[at]))
        self.step_h = self._step(texts, times)
        self._set("rating_scale", "rating_scale")
        if not self._set("hours", "hours") or "weight" in sheet:
            self._share_the_year()

    def _names(self) -> list[str]:
        if not (column := self.sheet.first("scenario")):
            return [""] * len(self.sheet.lines)
        names, spellings = list[str](), dict[str, str]()
        for line, name, places in zip(self.sheet.lines, self.sheet.reader.values(column), self._places, strict=True):
            if name is None and names and any(place != "" for place in places):
                self.table.assume("A row with a bus, area or generator and no scenario belongs to the one above it.")
                name = names[-1]
            elif name is None:
                self.table.refuse("scenario is empty", line)
            elif TOTAL.fullmatch(_folded(name)) or (name and not any(map(str.isalnum, name))):
                self.table.refuse(f"{name[:40]!r} does not look like a scenario; remove the row, or rename it", line)
            elif (spelling := spellings.setdefault(_folded(name), name)) != name:
                self.table.refuse(f"scenario {name[:40]!r} is spelled {spelling[:40]!r} above", line)
            names.append(name or "")
        return names

    def _times(self, names: list[str], years: list[Any], is_staged: bool) -> dict[str, list[str]]:
        """The columns that tell scenarios apart. Beside names that do so by themselves, they are only remarks."""
        sheet, columns = self.sheet, {}
        is_named = "scenario" in sheet and len(set(zip(names, years, self._places, strict=True))) == len(names)
        for name in [name for name in TIMES if name in sheet and not (name == "year" and is_staged)]:
            if is_named or not sheet.named[name].filled:
                sheet.pass_over(name)
                continue
            columns[name] = texts = sheet.named[name].texts
            for at in [at for at, text in enumerate(texts) if not text]:
                if at and name in ("date", "year", "month", "day", "label") and sheet.named[name].cells[at] == "":
                    texts[at] = texts[at - 1]  # as where a day is named only at its first hour
                else:
                    self.table.refuse(f"{name} is empty", sheet.lines[at])
        return columns

    def _stages(self, times: list[datetime]) -> list[Any]:
        """Times in the years of the study's stages are for those stages alone. One at midnight may end a year."""
        stages = set(self.sheet.settings.years)
        years = [(time - timedelta(seconds=time.year not in stages)).year for time in times] if stages else []
        if len(stages & set(years)) < 2:
            return [None] * len(times)
        if set(years) != stages:
            cause = f"its times are in {some(sorted(set(years)))}, and the stages are {some(sorted(stages))}"
            self.table.refuse(f"{cause}; give times for each stage's year alone, or those of one year for all")
        self.table.assume("Each stage has the scenarios whose times are in its year.")
        return years

    def _tell_repeats_apart(self, keys: list[Hashable], times: list[datetime] | None) -> None:
        """The night that summer time ends has one hour twice."""
        seen, repeats = Counter[Hashable](), []
        for at, key in enumerate(zip(keys, self._places, strict=True)):
            seen[key] += 1
            repeats += [at] * (seen[key] == 2)
        is_stray = not self._places[0] and len(keys) > 24 and len(repeats) <= 1 + len(keys) // HOURS_IN_A_YEAR
        is_clock = times and all(may_repeat(times[at]) for at in repeats) and 2 * len(repeats) < len(keys)
        for at in repeats if is_clock or is_stray else ():
            keys[at] = keys[at], 2
            said = "A time that comes twice is taken as the hour in which the clock goes back"
            self.table.assume(f"{said}.") if is_clock else self.table.doubt(said, self.sheet.lines[at])

    def _step(self, texts: dict[str, list[str]], times: list[datetime] | None) -> float | None:
        is_a_year = len(self.scenarios) in (HOURS_IN_A_YEAR, HOURS_IN_A_LEAP_YEAR)
        counts = texts.get("hour") or texts.get("period", []) * is_a_year
        hours = [float(text) for text in counts] if all(map(str.isdecimal, counts)) else []
        hours = [(time - datetime(LEAP_YEAR, 1, 1)).total_seconds() / 3600 for time in times] if times else hours
        step, is_priced = step_hours(hours), self.sheet.settings.economic and "hours" not in self.sheet
        if step and is_priced and np.diff(np.unique(hours)).min() < 0.9 * step:
            self.table.doubt("The times are not evenly spaced, and all count alike; a column hours weights them")
        return step

    def _set(self, field: str, name: str) -> bool:
        """From a column that is about a whole scenario. Returns whether it gives any value."""
        (low, high), lines, given = LIMITS[name], self.sheet.lines, dict[int, int]()
        values = self.sheet.reader.numbers(self.sheet.named[name]) if name in self.sheet else np.empty(0)
        for at in np.flatnonzero(~np.isnan(values)).tolist():
            label, first = self.scenarios[self.of_rows[at]], given.setdefault(self.of_rows[at], at)
            if not low <= values[at] <= high:
                self.table.refuse(f"{name} is {values[at]:g}, and must be from {low:,g} to {high:,g}", lines[at])
            elif values[at] != values[first]:
                self.table.refuse(f"row {lines[first]} already gives {label.name[:40]!r} another {name}", lines[at])
            setattr(label, field, float(values[at]))
        for position, at in enumerate(self._firsts) if given and field == "hours" else ():
            if position not in given and lines[at] not in self.table.problems:
                self.table.refuse(f"{name} is empty; write 0 for a scenario that costs nothing", lines[at])
        return bool(given)

    def _share_the_year(self) -> None:
        """Weights beside hours, or that cannot be shares of each year, are only remarks."""
        problems = {line: dict(causes) for line, causes in self.table.problems.items()}
        if self.scenarios[0].hours is not None or not self._set("hours", "weight"):
            self.sheet.pass_over("weight")
            return
        totals = hours_by_stage(self.scenarios)
        is_sound = problems == self.table.problems and all(totals.values())
        for label in self.scenarios:
            total = totals.get(label.year) or max(totals.values()) or 1
            factor = 1 if total == HOURS_IN_A_LEAP_YEAR else HOURS_IN_A_YEAR / total
            label.hours = (label.hours or 0) * factor if is_sound else None
        self.table.problems = problems
        self.table.assume("The scenarios share a year by their weights.") if is_sound else self.sheet.pass_over(
            "weight"
        )


def hours_by_stage(labels: Sequence[Label]) -> dict[int | None, float]:
    """A scenario with no year counts in each. The key is None where none has one."""
    years = {label.year for label in labels} - {None} or {None}
    return {year: sum(label.hours or 0 for label in labels if label.year in (year, None)) for year in years}


def _moment(columns: dict[str, list[str]], times: list[datetime] | None, at: int) -> list[str]:
    texts = {name: column[at] for name, column in columns.items()}
    if times and "month" in texts:
        return [texts.get("label", ""), times[at].strftime(f"{'%Y-' * ('year' in texts)}%m-%d %H:%M")]
    return [f"{name} {text}" if text.isdigit() and name != "label" else text for name, text in texts.items()]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".,;:")
