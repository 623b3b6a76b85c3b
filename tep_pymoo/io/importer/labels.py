"""Which scenario each row of a table belongs to, and that scenario's name, hours and year."""

import math
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Hashable
from datetime import datetime, timedelta
from itertools import pairwise

from tep_pymoo.io.importer.cells import as_text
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
        names = self._names()
        is_staged = "year" in sheet and "month" not in sheet and ("date" not in sheet or "scenario" in sheet)
        years: list[int | None] = (
            [int(year) if year and year == year else None for year in sheet.reader.values(sheet.named["year"])]
            if is_staged
            else [None] * count
        )
        texts = self._times(names, years, is_staged)
        times = times_of(
            texts,
            is_half_hourly="period" in sheet and sheet.named["period"].words.startswith(("settlement", "half", "sp")),
        )
        self.is_series = bool(texts.keys() - {"label"})
        if self.is_series and is_staged and len(set(years)) == 1 and "scenario" not in sheet:
            years = [None] * count  # the year of the measurements
        elif times and not is_staged:
            years = self._stages(times)
        instants: list[Hashable] = [*(times or zip(*texts.values(), strict=True))] or [()] * count
        moments = zip(texts.get("label", [""] * count), instants, strict=True)
        keys: list[Hashable] = list(zip(map(_folded, names), years, moments, strict=True))
        if not (columns or texts or is_staged or "scenario" in sheet):
            keys = list(range(count))
        elif self.is_series:
            self._tell_repeats_apart(keys, times)
        positions: dict[Hashable, int] = {}
        self.of_rows = [positions.setdefault(key, len(positions)) for key in keys]
        self.scenarios: list[Label] = []
        for at, position in enumerate(self.of_rows):
            if position == len(self.scenarios):
                name = " ".join(filter(None, [names[at], *_moment(texts, times, at)]))
                name = name or str(years[at] or ("scenario" if columns else f"row {sheet.lines[at]}"))
                self.scenarios.append(Label(keys[at], name, years[at]))
        self.step_h = self._step(texts, times)
        self._set_hours()
        for position, scale in self._one_each("rating_scale").items():
            self.scenarios[position].rating_scale = scale

    def _names(self) -> list[str]:
        if "scenario" not in self.sheet:
            return [""] * len(self.sheet.lines)
        names, spellings = list[str](), dict[str, str]()
        for line, name, places in zip(
            self.sheet.lines, self.sheet.reader.values(self.sheet.named["scenario"]), self._places, strict=True
        ):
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

    def _times(self, names: list[str], years: list[int | None], is_staged: bool) -> dict[str, list[str]]:
        """The columns that tell scenarios apart. Beside names that do so by themselves, they are only remarks."""
        sheet = self.sheet
        present = [
            name for name in TIMES if name in sheet and sheet.named[name].filled and not (name == "year" and is_staged)
        ]
        if "scenario" in sheet and len(set(zip(names, years, self._places, strict=True))) == len(names):
            for name in present:
                sheet.pass_over(name)
            return {}
        columns = {name: [as_text(cell) for cell in sheet.named[name].cells] for name in present}
        for name, texts in columns.items():
            for at in [at for at, text in enumerate(texts) if not text]:
                if at and name in ("date", "year", "month", "day", "label") and sheet.named[name].cells[at] == "":
                    texts[at] = texts[at - 1]  # as where a day is named only at its first hour
                else:
                    self.table.refuse(f"{name} is empty", sheet.lines[at])
        return columns

    def _stages(self, times: list[datetime]) -> list[int | None]:
        """Times in the years of the study's stages are for those stages alone."""
        stages, second = set(self.sheet.settings.years), timedelta(seconds=1)
        years = [time.year if time.year in stages else (time - second).year for time in times] if stages else []
        if len(stages) < 2 or len(stages & set(years)) < 2:
            return [None] * len(times)
        if set(years) != stages:
            self.table.refuse(
                f"its times are in {some(sorted(set(years)))}, and the stages are {some(sorted(stages))}; give rows "
                "for each stage's year alone, or times of one year, which then serve every stage"
            )
        self.table.assume("Each stage has the scenarios whose times are in its year.")
        return list(years)

    def _tell_repeats_apart(self, keys: list[Hashable], times: list[datetime] | None) -> None:
        """The night that summer time ends has one hour twice."""
        seen, repeats = Counter[Hashable](), []
        for at, key in enumerate(zip(keys, self._places, strict=True)):
            seen[key] += 1
            repeats += [at] * (seen[key] == 2)
        count = len({keys[at] for at in repeats})
        is_stray = not self._places[0] and len(keys) > 24 and count <= 1 + len(keys) // HOURS_IN_A_YEAR
        is_clock = times is not None and all(may_repeat(times[at]) for at in repeats) and count < len(set(keys))
        for at in repeats if is_clock or is_stray else ():
            keys[at] = keys[at], 2
            said = "A time that comes twice is taken as the hour in which the clock goes back"
            self.table.assume(f"{said}.") if is_clock else self.table.doubt(said, self.sheet.lines[at])

    def _step(self, texts: dict[str, list[str]], times: list[datetime] | None) -> float | None:
        if times:
            hours = sorted({(time - datetime(LEAP_YEAR, 1, 1)).total_seconds() / 3600 for time in times})
            step = step_hours(hours)
            if (
                self.sheet.settings.economic
                and "hours" not in self.sheet
                and any(b - a < 0.9 * (step or 0) for a, b in pairwise(hours))
            ):
                self.table.doubt("The times are not evenly spaced, and all count alike; a column hours weights them")
            return step
        is_a_year = len(self.scenarios) in (HOURS_IN_A_YEAR, HOURS_IN_A_LEAP_YEAR)
        counts = texts.get("hour") or texts.get("period", []) * is_a_year
        return step_hours([float(text) for text in counts]) if all(map(str.isdecimal, counts)) else None

    def _one_each(self, name: str) -> dict[int, float]:
        """A column that is about a whole scenario, by that scenario's position."""
        found, lines, (low, high) = dict[int, float](), dict[int, int](), LIMITS[name]
        values = self.sheet.reader.numbers(self.sheet.named[name]).tolist() if name in self.sheet else []
        for line, position, value in zip(self.sheet.lines, self.of_rows, values, strict=False):
            if math.isnan(value):
                continue
            if not low <= value <= high:
                self.table.refuse(f"{name} is {value:g}, and must be from {low:,g} to {high:,g}", line)
            elif found.setdefault(position, value) != value:
                scenario = self.scenarios[position].name[:40]
                self.table.refuse(f"row {lines[position]} already gives scenario {scenario!r} another {name}", line)
            lines.setdefault(position, line)
        for line, position in (
            zip(self.sheet.lines, self.of_rows, strict=True) if lines and name != "rating_scale" else ()
        ):
            if lines.setdefault(position, line) == line and position not in found and line not in self.table.problems:
                self.table.refuse(
                    f"{name} is empty; write 0 for a scenario that must be feasible and costs nothing", line
                )
        return found

    def _set_hours(self) -> None:
        """Weights that cannot be shares of each year are only remarks."""
        hours, sheet = self._one_each("hours"), self.sheet
        problems = {line: dict(causes) for line, causes in self.table.problems.items()}
        weights, totals = {} if hours else self._one_each("weight"), defaultdict[int | None, float](float)
        for position, weight in weights.items():
            totals[self.scenarios[position].year] += weight
        shares: dict[int | None, float] = {
            year: total + totals.get(None, 0) for year, total in totals.items() if year
        } or totals
        if problems != self.table.problems or not weights or not all(shares.values()):
            self.table.problems = problems
            sheet.pass_over("weight")
        else:
            for position, weight in weights.items():
                total = shares.get(self.scenarios[position].year) or max(shares.values())
                hours[position] = weight * (1 if total == HOURS_IN_A_LEAP_YEAR else HOURS_IN_A_YEAR / total)
            self.table.assume(
                f"The scenarios share the hours of a year by their {sheet.named['weight'].header[:40]!r}."
            )
        for position, value in hours.items():
            self.scenarios[position].hours = value


def _moment(columns: dict[str, list[str]], times: list[datetime] | None, at: int) -> list[str]:
    if times and "month" in columns:
        form = f"{'%Y-' * ('year' in columns)}%m-%d %H:%M"
        return [columns["label"][at] if "label" in columns else "", times[at].strftime(form)]
    return [
        f"{name} {texts[at]}" if texts[at].isdigit() and name != "label" else texts[at]
        for name, texts in columns.items()
    ]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".,;:")
