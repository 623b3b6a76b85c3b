"""One operating point on one sheet."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from tep_pymoo.arrays import Flags, Floats
from tep_pymoo.network.states import changes_in
from tep_pymoo.opf.point import OperatingPoint
from tep_pymoo.report.findings import PAST_RATING_PERCENT, TRACE_SHARE, past_voltage_limits
from tep_pymoo.report.layout import number, roughly
from tep_pymoo.report.plots import style
from tep_pymoo.report.plots.circuits import Colouring, Snapshot, draw_circuits
from tep_pymoo.report.plots.labels import Label, draw_labels
from tep_pymoo.report.plots.sheet import Sheet

MOST_VIOLATION_LABELS, MOST_DEVICE_LABELS, MOST_SETTING_LABELS = 6, 20, 12


def draw_map(axes: Axes, sheet: Sheet, snapshot: Snapshot, colouring: Colouring = "loading") -> style.Key:
    """Returns the entries of the legend that the map needs. Only a map of loading shows how the network runs."""
    style.frame_map(axes, sheet.width, sheet.height)
    case, state = snapshot.case, snapshot.point.state
    snapshot = snapshot._replace(is_solved=snapshot.is_solved and colouring == "loading")
    labels = draw_circuits(axes, sheet, snapshot, colouring)
    # Among thousands of buses, their colours would drown those of the loading.
    shows_levels = sheet.numbered or colouring == "level"
    bus_size = _draw_buses(axes, sheet, snapshot, shows_levels)
    devices = {f"new {part.noun}": style.NEW_DEVICE | {"marker": part.marker} for part in snapshot.parts if part.marker}
    labels += _draw_devices(axes, sheet, snapshot, devices, 1.5 * bus_size + 7)
    if snapshot.is_solved:
        labels += _draw_settings(axes, sheet, snapshot, bus_size)
        labels += _draw_violations(axes, sheet, snapshot.point, bus_size)
        labels += _draw_voltages(axes, sheet, snapshot, bus_size)
        labels += _overload_labels(sheet, snapshot)
    changes = changes_in(case, state.stage)
    notes = [(one[0], f"new load {number(one[1])} MW") for one in changes.loads]
    notes += [(bus, f"new plant {number(mw)} MW") for bus, mw in changes.plants]
    for lost in state.outage.elements if state.outage else ():
        notes += [(case.generators.bus[lost.position], "generator lost")] if lost.table == "generators" else []
    labels += [
        Label(text, sheet.places[bus], style.INK) for bus, text in notes[:MOST_DEVICE_LABELS] if sheet.shown[bus]
    ]
    draw_labels(axes, sheet, labels)

    used, levels = set(axes.get_legend_handles_labels()[1]), style.voltage_levels(case)[1] if shows_levels else {}
    if colouring != "level":
        levels = {f"{name} bus": style.SYMBOL | {"marker": "o", "color": one["color"]} for name, one in levels.items()}
    return levels | {look: keywords for look, keywords in (style.KEY | devices).items() if look in used}


def _draw_buses(axes: Axes, sheet: Sheet, snapshot: Snapshot, shows_levels: bool) -> float:
    """Returns their size."""
    buses, is_load_bus, (levels, key) = (
        snapshot.case.buses,
        snapshot.case.is_load_bus,
        style.voltage_levels(snapshot.case),
    )
    energised, wanted = snapshot.point.energised | (not snapshot.is_solved), sheet.shown & ~buses.is_inner
    size, font_size = style.bus_size(sheet.numbered, sheet.is_large, buses.number[wanted])
    for look, kind, ink, coloured in (
        (style.BUS, energised & is_load_bus, style.INK, ["markeredgecolor"]),
        (style.GENERATOR, energised & ~is_load_bus, "white", ["markeredgecolor", "markerfacecolor"]),
        (style.DEAD, ~energised, style.INK, []),
    ):
        own = kind & wanted
        marks = {"markersize": size * (0.92 if look == style.GENERATOR else 1), "markeredgewidth": min(size / 5, 1.4)}
        for level in dict.fromkeys(levels[own]):
            keywords: dict[str, Any] = (
                style.KEY[look] | marks | {part: key[level]["color"] for part in coloured if level and shows_levels}
            )
            axes.plot(
                *sheet.places[own & (levels == level)].T, **keywords, zorder=4 if sheet.numbered else 2.5, label=look
            )
        for bus in np.flatnonzero(own) if sheet.numbered else ():
            style.add_bus_number(axes, sheet.places[bus], buses.number[bus], font_size, ink)
    return size


def _draw_devices(axes: Axes, sheet: Sheet, snapshot: Snapshot, key: style.Key, size: float) -> list[Label]:
    """What is built, other than AC circuits: at its bus, or midway between its two."""
    labels = []
    for part in snapshot.parts:
        if part.marker and np.isfinite(place := sheet.places[[*part.buses]].mean(axis=0)).all():
            is_between = part.buses[0] != part.buses[1]
            _mark(axes, f"new {part.noun}", place[None], size / 3 if is_between else size, key)
            labels.append(Label(part.size, place, style.NAVY, is_between))
    return labels[:MOST_DEVICE_LABELS]


def _draw_voltages(axes: Axes, sheet: Sheet, snapshot: Snapshot, bus_size: float) -> list[Label]:
    point = snapshot.point
    low, high = (excess * sheet.shown for excess in past_voltage_limits(snapshot.case, point))
    for look, excess in ((style.LOW, low), (style.HIGH, high)):
        _mark(axes, look, sheet.places[excess > 0], 1.6 * bus_size + 6)
    worst = [bus for bus in np.argsort(-low - high, kind="stable")[:MOST_VIOLATION_LABELS] if low[bus] or high[bus]]
    return [Label(f"{point.vm_pu[bus]:.3f} p.u.", sheet.places[bus], style.RED) for bus in worst]


def _overload_labels(sheet: Sheet, snapshot: Snapshot) -> list[Label]:
    case, loading = snapshot.case, snapshot.point.branches.loading_percent
    ends = np.column_stack([case.branches.from_bus, case.branches.to_bus])
    overloaded = np.flatnonzero((loading > 100 + PAST_RATING_PERCENT) & sheet.shown[ends].all(axis=1))
    worst = {
        case.corridor(case.branches, at): at
        for at in sorted(overloaded.tolist(), key=loading.__getitem__)[-MOST_VIOLATION_LABELS:]
    }
    return [
        Label(
            f"{corridor} " * (not sheet.numbered) + f"{loading[at]:.0f}%",
            sheet.places[ends[at]].mean(axis=0),
            style.RED,
        )
        for corridor, at in worst.items()
    ]


def _draw_settings(axes: Axes, sheet: Sheet, snapshot: Snapshot, bus_size: float) -> list[Label]:
    case, point, labels = snapshot.case, snapshot.point, []
    taps, shunts, branches = case.tap_changers, case.switched_shunts, case.branches
    middles = (sheet.places[branches.from_bus[taps.branch]] + sheet.places[branches.to_bus[taps.branch]]) / 2
    for look, noun, now, before, places, size in (
        (style.TAP, "tap", point.tap_position, taps.position, middles, bus_size / 3 + 4),
        (style.SHUNT, "shunt", point.shunt_position, shunts.position, sheet.places[shunts.bus], 1.2 * bus_size + 5),
    ):
        if now is not None:
            moved = np.flatnonzero((now != before) & np.isfinite(places[:, 0]))
            _mark(axes, look, places[moved], size)
            labels += [Label(f"{noun} {before[at]:g} → {now[at]:g}", places[at], style.MUTED, True) for at in moved]
    return labels if len(labels) <= MOST_SETTING_LABELS else []


def _mark(axes: Axes, look: str, places: Floats, size: float, key: style.Key = style.KEY) -> None:
    if len(places):
        keywords: dict[str, Any] = key[look] | {"markersize": size}
        axes.plot(*places.T, **keywords, zorder=3.2, label=look)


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
    largest = [bus for bus in np.argsort(-shed, kind="stable") if sheds[bus]][:MOST_VIOLATION_LABELS]
    return [Label(f"{roughly(shed[bus])} MW", sheet.places[bus], style.RED) for bus in largest]
