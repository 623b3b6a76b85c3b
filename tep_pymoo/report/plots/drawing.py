"""One operating point on one sheet."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Branches
from tep_pymoo.network.states import Outage
from tep_pymoo.opf.point import Flows, OperatingPoint
from tep_pymoo.report.findings import NEAR_RATING_PERCENT, PAST_RATING_PERCENT, TRACE_SHARE
from tep_pymoo.report.layout import number
from tep_pymoo.report.plots import style
from tep_pymoo.report.plots.labels import Label, draw_labels
from tep_pymoo.report.plots.sheet import Sheet

LOADING_STEPS = (50, 80, 100 - NEAR_RATING_PERCENT, 100 + PAST_RATING_PERCENT)
PARALLEL_GAP, WIDEST_CORRIDOR = 5.0, 30.0  # in points
MOST_SHED_LABELS, MOST_NEW_LABELS = 6, 60


class Snapshot(NamedTuple):
    """A network with the circuits `x` added, and how it runs."""

    case: Case
    x: Integers
    point: OperatingPoint


class _Circuit(NamedTuple):
    look: str  # an entry of the legend
    is_new: bool
    corridor: str  # its ends, in the order of the user's table


def draw_map(axes: Axes, sheet: Sheet, snapshot: Snapshot) -> set[str]:
    """Returns the entries of the legend that the map needs."""
    axes.set(xlim=(0, sheet.width), ylim=(0, sheet.height), aspect="equal")
    axes.set_axis_off()
    labels = _draw_circuits(axes, sheet, snapshot)
    bus_size = _draw_buses(axes, sheet, snapshot)
    labels += _draw_violations(axes, sheet, snapshot.point, bus_size)
    if (outage := snapshot.point.state.outage) and outage.table == "generators":
        labels.append(Label("generator lost", sheet.places[snapshot.case.generators.bus[outage.position]], style.INK))
    draw_labels(axes, sheet, labels)
    return set(axes.get_legend_handles_labels()[1])


def _corridors(sheet: Sheet, snapshot: Snapshot) -> dict[tuple[int, int], list[_Circuit]]:
    case, x, point = snapshot
    corridors: dict[tuple[int, int], list[_Circuit]] = defaultdict(list)
    shown = sheet.shown
    for name, table, counts, looks in (
        ("branches", case.branches, np.ones(len(case.branches), int), _looks(case.branches, point.branches)),
        ("dc_lines", case.dc_lines, np.ones(len(case.dc_lines), int), [style.DC] * len(case.dc_lines)),
        ("candidates", case.candidates, x, _looks(case.candidates, point.candidates)),
    ):
        for row in np.flatnonzero(shown[table.from_bus] & shown[table.to_bus] & (counts > 0)).tolist():
            circuits = [_Circuit(looks[row], name == "candidates", case.corridor(table, row))] * counts[row]
            if point.state.outage == Outage(name, row):  # type: ignore[arg-type]
                circuits[-1] = circuits[-1]._replace(look=style.OUT)
            ends = int(table.from_bus[row]), int(table.to_bus[row])
            corridors[min(ends), max(ends)] += circuits
    return corridors


def _looks(table: Branches, flows: Flows) -> list[str]:
    by_loading = np.array(style.LOADINGS)[np.digitize(flows.loading_percent, LOADING_STEPS)]
    return np.where(np.isinf(table.rate_mva) & (flows.loading_percent == 0), style.UNRATED, by_loading).tolist()


def _side_by_side(start: Floats, end: Floats, count: int, gap: float) -> Iterator[Floats]:
    """The paths of a corridor's circuits, each closed by a row of NaN so that many make one line."""
    length = max(float(np.hypot(*(end - start))), 1e-9)
    along = (end - start) / length
    across, bend = np.array([-along[1], along[0]]), along * min(14, length / 3)
    for offset in (np.arange(count) - (count - 1) / 2) * min(gap, WIDEST_CORRIDOR / count):
        middle = [start + bend + offset * across, end - bend + offset * across] if offset else []
        yield np.array([start, *middle, end, [np.nan, np.nan]])


def _draw_circuits(axes: Axes, sheet: Sheet, snapshot: Snapshot) -> list[Label]:
    paths: dict[str, list[Floats]] = defaultdict(list)
    thinning = 1.0 if sheet.numbered else 0.6
    new, lost = [], []
    for (a, b), circuits in _corridors(sheet, snapshot).items():
        start, end = sheet.places[a], sheet.places[b]
        routes = _side_by_side(start, end, len(circuits), PARALLEL_GAP * thinning**2)
        for circuit, path in zip(circuits, routes, strict=True):
            for look in (circuit.look, *[style.NEW] * circuit.is_new):
                paths[look].append(path)
            if circuit.look == style.OUT:
                lost.append(Label("lost", path[:-1].mean(axis=0), style.INK))
        if added := sum(circuit.is_new for circuit in circuits):
            ends = "" if sheet.numbered else f"{circuits[-1].corridor} "
            new.append(Label(f"{ends}+{added}", (start + end) / 2, style.GREEN))
    for look, keywords in style.KEY.items():
        if look in paths:
            width = keywords["linewidth"] * (thinning if look not in (style.NEW, style.OVERLOADED) else 1)
            axes.plot(*np.concatenate(paths[look]).T, **keywords | {"linewidth": width}, label=look)
    return new[:MOST_NEW_LABELS] + lost


def _draw_buses(axes: Axes, sheet: Sheet, snapshot: Snapshot) -> float:
    """Returns their size."""
    case, _, point = snapshot
    numbers = case.buses.number
    digits = max(len(str(bus)) for bus in numbers[sheet.shown])
    font_size = 8.0 if digits <= 2 and not sheet.is_large else 7.0
    size = max(15.0, 0.64 * font_size * min(digits, 5) + 3) if sheet.numbered else 4.0 if len(numbers) < 500 else 2.0
    for look, wanted, ink in (
        (style.BUS, point.energised & case.is_load_bus, style.INK),
        (style.GENERATOR, point.energised & ~case.is_load_bus, "white"),
        (style.DEAD, ~point.energised, style.INK),
    ):
        buses = np.flatnonzero(wanted & sheet.shown)
        if len(buses):
            marks = style.KEY[look].copy()
            marks |= {
                "markersize": size * (0.92 if look == style.GENERATOR else 1),
                "markeredgewidth": min(size / 6, 1),
            }
            axes.plot(*sheet.places[buses].T, **marks, zorder=4 if sheet.numbered else 2.5, label=look)
        for bus in buses if sheet.numbered else ():
            font = {"size": font_size * min(1, 5 / digits), "color": ink}
            x, y = sheet.places[bus]
            axes.text(x, y, str(numbers[bus]), font, ha="center", va="center_baseline", zorder=5)
    return size


def _draw_violations(axes: Axes, sheet: Sheet, point: OperatingPoint, bus_size: float) -> list[Label]:
    shed = point.bus_shed_mw
    other = point.bus_spill_mw + np.abs(point.bus_reactive_gap_mvar) + np.abs(point.bus_imbalance_mw)
    trace = TRACE_SHARE * max(shed.max(), other.max())

    def mark(look: str, wanted: Flags, sizes: Floats) -> None:
        if wanted.any():
            key = style.KEY[look]
            colours = {"facecolors": key["markerfacecolor"], "edgecolors": key["markeredgecolor"]}
            x, y = sheet.places[wanted].T
            axes.scatter(
                x, y, sizes[wanted] ** 2, marker=key["marker"], linewidths=0.9, zorder=3, label=look, **colours
            )

    sheds = sheet.shown & (shed > trace)
    mark(style.SHED, sheds, bus_size + (0.35 * bus_size + 2) * (1 + np.sqrt(shed.clip(min=0) / (shed.max() or 1))))
    mark(style.UNBALANCED, sheet.shown & (other > trace), np.full(len(shed), bus_size + 5))
    largest = [bus for bus in np.argsort(-shed, kind="stable") if sheds[bus]][:MOST_SHED_LABELS]
    return [Label(f"{number(float(f'{shed[bus]:.3g}'))} MW", sheet.places[bus], style.RED) for bus in largest]
