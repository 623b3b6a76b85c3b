"""The circuits of a map: those that stand, those that a plan builds, and those that are lost."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.investments.parts import Part, parts
from tep_pymoo.network.case import Case
from tep_pymoo.network.monitoring import is_monitored
from tep_pymoo.opf.point import OperatingPoint
from tep_pymoo.report.built import own_name
from tep_pymoo.report.findings import NEAR_RATING_PERCENT, PAST_RATING_PERCENT
from tep_pymoo.report.layout import printable
from tep_pymoo.report.plots import style
from tep_pymoo.report.plots.labels import Label
from tep_pymoo.report.plots.sheet import Sheet
from tep_pymoo.study import Study

LOADING_STEPS = (50, 80, 100 - NEAR_RATING_PERCENT, 100 + PAST_RATING_PERCENT)
PARALLEL_GAP, WIDEST_CORRIDOR = 5.0, 30.0  # in points
MOST_NEW_LABELS, LONGEST_NAME = 60, 16
Colouring = Literal["loading", "level", "none"]


class Snapshot(NamedTuple):
    """A network with as much of the plan `x` as stands in the point's stage, and how it runs."""

    study: Study
    x: Integers
    point: OperatingPoint
    is_solved: bool  # if not, the point gives only the state

    @property
    def case(self) -> Case:
        return self.study.case

    @property
    def built(self) -> Integers:
        return self.study.built_in(self.x, self.point.state)

    @property
    def parts(self) -> list[Part]:
        """Those built by the point's stage, the most expensive first."""
        stage = self.point.state.stage
        built = (part for part in parts(self.case, self.x) if part.stands_in(stage))
        return sorted(built, key=lambda part: -part.addition.cost)


class _Circuit(NamedTuple):
    look: str  # an entry of the legend
    halo: str | None  # likewise, for one that is new


def draw_circuits(axes: Axes, sheet: Sheet, snapshot: Snapshot, colouring: Colouring = "loading") -> list[Label]:
    """Each look is one line with gaps, which is far quicker to draw than a line for each circuit."""
    paths: dict[str, list[complex]] = defaultdict(list)
    thinning, places, lost = 1.0 if sheet.numbered else 0.6, (sheet.places @ np.array([1, 1j])).tolist(), []
    for (a, b), circuits in _corridors(sheet, snapshot, colouring).items():
        routes = _side_by_side(places[a], places[b], len(circuits), PARALLEL_GAP * thinning**2)
        for circuit, path in zip(circuits, routes, strict=True):
            for look in filter(None, circuit):
                paths[look] += [*path, complex(np.nan, np.nan)]
            if circuit.look == style.OUT:
                middle = sum(path) / len(path)
                lost.append(Label("lost", np.array([middle.real, middle.imag]), style.INK))
    for look, keywords in (style.KEY | dict(reversed(style.voltage_levels(snapshot.case)[1].items()))).items():
        if look in paths:
            width = keywords["linewidth"] * (1 if look in (*style.HALOS, style.OVERLOADED) else thinning)
            points = np.array(paths[look])
            axes.plot(points.real, points.imag, **keywords | {"linewidth": width}, label=look)
    return [*_new_labels(sheet, snapshot), *lost[:MOST_NEW_LABELS]]


def _corridors(sheet: Sheet, snapshot: Snapshot, colouring: Colouring) -> dict[tuple[int, int], list[_Circuit]]:
    case, point, shown = snapshot.case, snapshot.point, sheet.shown
    built, offers = snapshot.built[: len(case.candidates)], case.candidates
    in_service = point.state.applied_to(case).in_service
    kept = in_service("branches") & ~np.isin(np.arange(len(case.branches)), offers.replaces[built > 0])
    lost = Counter((one.table, one.position) for one in (point.state.outage.elements if point.state.outage else ()))
    dead_bars = {position for table, position in lost if table == "buses"}
    is_link = offers.device != offers.DEFAULT_DEVICE

    corridors: dict[tuple[int, int], list[_Circuit]] = defaultdict(list)
    for name, table, counts, own in (
        ("branches", case.branches, kept.astype(int), _looks(snapshot, "branches", colouring)),
        ("dc_lines", case.dc_lines, in_service("dc_lines").astype(int), np.full(len(case.dc_lines), style.DC)),
        ("candidates", offers, built, np.where(is_link, style.DC, _looks(snapshot, "candidates", colouring))),
    ):
        rows, looks = np.flatnonzero(shown[table.from_bus] & shown[table.to_bus] & (counts > 0)), own.tolist()
        for row, a, b, count in np.column_stack(
            [rows, table.from_bus[rows], table.to_bus[rows], counts[rows]]
        ).tolist():
            halo, out = None, count if a in dead_bars or b in dead_bars else lost.get((name, row), 0)  # type: ignore[arg-type]
            if name == "candidates":
                halo = style.NEW if offers.replaces[row] < 0 else style.UPGRADE
                out = out or lost.get(("branches", offers.replaces[row]), 0)
            corridors[min(a, b), max(a, b)] += [
                _Circuit(looks[row] if at < count - out else style.OUT, halo) for at in range(count)
            ]
    return corridors


def _looks(snapshot: Snapshot, name: str, colouring: Colouring) -> np.ndarray:
    case, table = snapshot.case, getattr(snapshot.case, name)
    if colouring == "level":
        start, end = style.voltage_levels(case)[0][np.array([table.from_bus, table.to_bus])]
        return np.where(start != end, style.TRANSFORMER, np.where(start == "", style.CIRCUIT, start))
    if colouring == "none" or not snapshot.is_solved:
        return np.full(len(table), style.CIRCUIT)
    loading = getattr(snapshot.point, name).loading_percent
    looks = np.array(style.LOADINGS)[np.digitize(loading, LOADING_STEPS)]
    looks = np.where(np.isinf(table.rate_mva) & (loading == 0), style.UNRATED, looks)
    return np.where(is_monitored(case, name), looks, style.UNMONITORED)


def _side_by_side(start: complex, end: complex, count: int, gap: float) -> Iterator[list[complex]]:
    length = max(abs(end - start), 1e-9)
    along = (end - start) / length
    bend = along * min(14, length / 3)
    for at in range(count):
        aside = 1j * along * (at - (count - 1) / 2) * min(gap, WIDEST_CORRIDOR / count)
        yield [start, start + bend + aside, end - bend + aside, end] if aside else [start, end]


def _new_labels(sheet: Sheet, snapshot: Snapshot) -> list[Label]:
    """For each corridor, the most expensive first: how many circuits, in which year, and under what name."""
    counts: dict[tuple[str, int, int, bool], Counter[str]] = defaultdict(Counter)
    for part in snapshot.parts:
        if not part.marker and sheet.shown[[*part.buses]].all():
            year, name = part.addition.year, printable(part.addition.project or own_name(snapshot.case, part))
            name = name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…"
            about = f" in {year}" * bool(year) + f" ({name})" * bool(name)
            ends, is_upgrade = "" if sheet.numbered else f"{part.place} ", part.noun == style.UPGRADE
            counts[ends, min(part.buses), max(part.buses), is_upgrade][about] += part.units
    labels = []
    for (ends, a, b, is_upgrade), built in list(counts.items())[:MOST_NEW_LABELS]:
        text = ", ".join(("upgrade" if is_upgrade else f"+{count}") + about for about, count in sorted(built.items()))
        middle: Floats = (sheet.places[a] + sheet.places[b]) / 2
        labels.append(Label(ends + text, middle, style.VIOLET if is_upgrade else style.GREEN))
    return labels
