"""Headroom on the map: each bus coloured by its MW, and the circuits that stop any of them."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import PowerNorm

from tep_pymoo.arrays import Integers
from tep_pymoo.investments.parts import parts
from tep_pymoo.network.case import Case
from tep_pymoo.report.layout import number
from tep_pymoo.report.pictures import MAP_PIXELS, MOST_BUSES_IN_SVG, Map, image_source, own_style
from tep_pymoo.report.plots import style
from tep_pymoo.report.plots.labels import Label, draw_labels
from tep_pymoo.report.plots.positions import network_graph
from tep_pymoo.report.plots.sheet import MOST_ON_SMALL_SHEET, Sheet, whole_sheet
from tep_pymoo.studies.headroom.sweep import Stop

COLOURS, KEY_HEIGHT, MOST_LABELS = "YlGnBu", 78, 8
HIGHEST_PERCENT = 95  # of a large network's figures, since one strong bus could take the whole scale


def headroom_map(case: Case, x: Integers, stops: Sequence[Stop], direction: str) -> tuple[Map, bool]:
    """And whether it needs the page's whole width."""
    graph, mw = network_graph(case, x), np.array([stop.mw for stop in stops])
    sheet, highest = whole_sheet(case, graph), np.percentile(mw, HIGHEST_PERCENT if len(mw) > 100 else 100)
    scale, height = ScalarMappable(PowerNorm(0.5, 0, highest or 1), COLOURS), sheet.height + KEY_HEIGHT
    with own_style():
        figure = style.new_figure(sheet.width, height)
        axes = figure.add_axes((0, KEY_HEIGHT / height, 1, sheet.height / height))
        style.frame_map(axes, sheet.width, sheet.height)
        _draw_lines(axes, sheet, graph.edges, style.KEY[style.CIRCUIT] | {"linewidth": 1.2 if sheet.numbered else 0.5})
        _draw_lines(axes, sheet, (part.buses for part in parts(case, x)), style.KEY[style.NEW], "new in the plan")
        _draw_lines(axes, sheet, _limiting(case, stops), style.KEY[style.FULL], "its limit stops a bus")
        _draw_buses(axes, sheet, case, stops, scale)
        if axes.get_legend_handles_labels()[1]:
            figure.legend(loc="lower center", bbox_to_anchor=(0.5, 52 / height), ncols=2, frameon=False, fontsize=9)
        style.add_scale(figure, scale, mw, f"Room for new {direction} (MW)", ticks=4)
        source = image_source(figure, MAP_PIXELS if len(case.buses) > MOST_BUSES_IN_SVG else None)
    span = " to ".join(dict.fromkeys([number(mw.min()), number(mw.max())]))
    return Map("Headroom", f"{span} MW", source), sheet.is_large


def _limiting(case: Case, stops: Sequence[Stop]) -> list[tuple[int, int]]:
    elements = dict.fromkeys(stop.limit.element for stop in stops if stop.limit)
    tables = [(getattr(case, one.table), one.position) for one in elements if one and one.table != "buses"]
    return [(table.from_bus[at], table.to_bus[at]) for table, at in tables]


def _draw_lines(
    axes: Axes, sheet: Sheet, ends: Iterable[tuple[int, int]], look: dict[str, Any], label: str = ""
) -> None:
    """As one line with gaps, which is far quicker to draw than many."""
    if points := [place for a, b in ends for place in (sheet.places[a], sheet.places[b], (np.nan, np.nan))]:
        axes.plot(*np.transpose(points), **look, label=label)


def _draw_buses(axes: Axes, sheet: Sheet, case: Case, stops: Sequence[Stop], scale: ScalarMappable) -> None:
    numbers, asked = case.buses.number, {stop.bus: stop.mw for stop in sorted(stops, key=lambda stop: stop.mw)}
    size, font_size = style.bus_size(sheet.numbered, sheet.is_large, numbers)
    others = [bus for bus in np.flatnonzero(~case.buses.is_inner).tolist() if bus not in asked]
    marked = size if sheet.numbered else max(1.8 * size, 9.0 * (len(asked) <= 200))
    colours = scale.to_rgba(np.array([*asked.values()]))
    for buses, width, fill in ((others, size, "white"), ([*asked], marked, colours)):
        x, y = sheet.places[buses].T
        axes.scatter(x, y, s=width**2, c=fill, edgecolors=style.MUTED, linewidths=0.5, zorder=4)
    dark = {bus for bus, colour in zip(asked, colours, strict=True) if colour[:3].mean() < 0.55}
    for bus in (*others, *asked) if sheet.numbered else ():
        style.add_bus_number(axes, sheet.places[bus], numbers[bus], font_size, "white" if bus in dark else style.INK)
    named = [*asked][::-1][: None if len(asked) <= MOST_ON_SMALL_SHEET / 2 else MOST_LABELS]
    texts = (f"{'' if sheet.numbered else f'bus {numbers[bus]}: '}{number(asked[bus])} MW" for bus in named)
    draw_labels(
        axes, sheet, [Label(text, sheet.places[bus], style.NAVY) for text, bus in zip(texts, named, strict=True)]
    )
