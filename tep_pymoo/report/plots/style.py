"""Colours and symbols. Whatever differs in hue also differs in lightness, width or shape."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from tep_pymoo.arrays import Floats, Integers, Texts
from tep_pymoo.network.case import Case
from tep_pymoo.network.states import State
from tep_pymoo.report.layout import number, printable

POINTS_PER_INCH = 72
INK, MUTED, PALE = "#1c2733", "#5b6877", "#e6ecf2"
NAVY, AMBER, RED, GREEN, VIOLET = "#14467d", "#ee9b00", "#b2182b", "#00674a", "#7a4fa3"

HALOS = NEW, UPGRADE = "new circuit", "upgrade"
LOADINGS = LIGHT, MEDIUM, HEAVY, FULL, OVERLOADED = "under 50%", "50–80%", "80–100%", "at its rating", "overloaded"
CIRCUIT, UNRATED, UNMONITORED, TRANSFORMER = "circuit", "no rating", "not monitored", "transformer"
DC, OUT = "DC line", "out of service"
GENERATOR, BUS, DEAD = "bus with a source", "other bus", "bus without supply"
TAP, SHUNT = "tap moved", "shunt switched"
SHED, LOW, HIGH, UNBALANCED = "load shed", "voltage too low", "voltage too high", "other violation"
LEVEL_COLOURS = ("#8e1b7a", "#8a5a14", "#4650b4", "#0b7f86", "#5c7a12", "#3b4754")  # the highest voltage first
Key = dict[str, dict[str, Any]]

# Keywords of `Line2D` for each entry of a map's legend, in the legend's order.
KEY: Key = {
    NEW: {"color": "#aeeed2", "linewidth": 9, "solid_capstyle": "round", "zorder": 1},
    UPGRADE: {"color": "#dcc8f2", "linewidth": 9, "solid_capstyle": "round", "zorder": 1},
    CIRCUIT: {"color": "#a0adba", "linewidth": 1.2},
    LIGHT: {"color": "#a0adba", "linewidth": 1.2},
    MEDIUM: {"color": "#3d8fd1", "linewidth": 1.6},
    HEAVY: {"color": NAVY, "linewidth": 2.0},
    FULL: {"color": AMBER, "linewidth": 2.8},
    OVERLOADED: {"color": RED, "linewidth": 3.6},
    UNRATED: {"color": MUTED, "linewidth": 0.7},
    UNMONITORED: {"color": "#d3d9df", "linewidth": 1.0},
    TRANSFORMER: {"color": MUTED, "linewidth": 1.4, "linestyle": (0, (2, 1))},
    DC: {"color": VIOLET, "linewidth": 1.6, "linestyle": "-."},
    OUT: {"color": INK, "linewidth": 1.6, "linestyle": ":"},
    GENERATOR: {"marker": "s", "markerfacecolor": INK, "markeredgecolor": INK},
    BUS: {"marker": "o", "markerfacecolor": "white", "markeredgecolor": MUTED},
    DEAD: {"marker": "h", "markerfacecolor": "#c9ced4", "markeredgecolor": "#c9ced4"},
    TAP: {"marker": "P", "markerfacecolor": "#ffe9a8", "markeredgecolor": INK},
    SHUNT: {"marker": "p", "markerfacecolor": "#ffe9a8", "markeredgecolor": INK, "markersize": 11},
    SHED: {"marker": "o", "markerfacecolor": "#f3a9a6", "markeredgecolor": RED, "markersize": 12},
    LOW: {"marker": "v", "markerfacecolor": "#ffd9b8", "markeredgecolor": RED, "markersize": 11},
    HIGH: {"marker": "^", "markerfacecolor": "#ffd9b8", "markeredgecolor": RED, "markersize": 11},
    UNBALANCED: {"marker": "D", "markerfacecolor": "none", "markeredgecolor": RED, "markersize": 9},
}
SYMBOL = {"linestyle": "none", "markersize": 8, "markeredgewidth": 0.9}
KEY = {look: SYMBOL | keywords if "marker" in keywords else keywords for look, keywords in KEY.items()}
NEW_DEVICE = SYMBOL | {"markerfacecolor": "#bcdcf7", "markeredgecolor": NAVY, "markersize": 11}

CHART_WIDTH, CHART_HEIGHT = 760, 250  # in points


def voltage_levels(case: Case) -> tuple[Texts, Key]:
    """Each bus's entry of the legend, and those entries. Where there is only one level, no bus has one."""
    base_kv = np.where(case.buses.is_inner, 0.0, case.buses.base_kv)
    levels, names, key = np.unique(base_kv[base_kv > 0])[::-1], np.full(len(base_kv), "", dtype=object), Key()
    for rank, (level, colour) in enumerate(zip(levels if len(levels) > 1 else (), LEVEL_COLOURS, strict=False)):
        name = f"{level:g} kV{' and below' * (rank + 1 == len(LEVEL_COLOURS) < len(levels))}"
        names[(base_kv > 0) & (base_kv <= level)] = name
        key[name] = {"color": colour, "linewidth": max(2.6 - 0.7 * rank, 0.9)}
    return names, key


def new_figure(width: float, height: float, **options: Any) -> Figure:
    """The size is in points."""
    return Figure(figsize=(width / POINTS_PER_INCH, height / POINTS_PER_INCH), facecolor="white", **options)


def new_chart(width: float, height: float = CHART_HEIGHT) -> tuple[Figure, Axes]:
    figure = new_figure(width, height, layout="constrained")
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(MUTED)
    axes.tick_params(color=MUTED, labelsize=9)
    axes.grid(axis="y", color=MUTED, alpha=0.15)
    axes.set_axisbelow(True)
    return figure, axes


def frame_map(axes: Axes, width: float, height: float) -> None:
    axes.set(xlim=(0, width), ylim=(0, height), aspect="equal")
    axes.set_axis_off()


def bus_size(numbered: bool, is_large: bool, numbers: Integers) -> tuple[float, float]:
    """Of a bus's symbol, and of the number in it, in points."""
    if not numbered:
        return 4.0 if len(numbers) < 500 else 2.0, 0.0
    digits = max(len(str(bus)) for bus in numbers)
    font_size = 8.0 if digits <= 2 and not is_large else 7.0
    return max(15.0, 0.64 * font_size * min(digits, 5) + 3), font_size * min(1, 5 / digits)


def add_bus_number(axes: Axes, place: Floats, bus: int, size: float, colour: str) -> None:
    axes.text(
        place[0], place[1], str(bus), {"size": size, "color": colour}, ha="center", va="center_baseline", zorder=5
    )


def add_scale(figure: Figure, scale: ScalarMappable, values: Floats, title: str, ticks: int) -> None:
    """A colour bar at the foot of the figure, with an arrow at each end that some value passes."""
    (width, height), (low, high) = figure.get_size_inches() * POINTS_PER_INCH, scale.get_clim()
    beyond = ("neither", "min", "max", "both")[int(np.nanmin(values) < low) + 2 * int(np.nanmax(values) > high)]
    axes = figure.add_axes((0.5 - 150 / width, 38 / height, 300 / width, 10 / height))
    labels = FuncFormatter(lambda value, _: number(value))
    bar = figure.colorbar(scale, axes, orientation="horizontal", extend=beyond, format=labels)
    bar.set_label(title, fontsize=9, color=INK)
    axes.tick_params(color=MUTED, labelsize=9)
    axes.locator_params(nbins=ticks)


def add_legend(figure: Figure) -> None:
    columns = 5 if figure.get_figwidth() * POINTS_PER_INCH >= CHART_WIDTH else 2
    figure.legend(loc="outside lower center", ncols=columns, frameon=False, fontsize=9)


def add_heading(figure: Figure, case: Case, state: State | None = None) -> None:
    """It holds the user's names, in which a dollar sign is only that."""
    heading = case.name + (f", scenario {state.scenario.name}" if state and state.scenario else "")
    heading += f", {state.stage.name}" if state and state.stage else ""
    figure.suptitle(printable(heading), fontsize=12, weight="bold", color=INK, parse_math=False, usetex=False)
