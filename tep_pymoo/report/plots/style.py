"""Colours and symbols. Whatever differs in hue also differs in lightness, width or shape."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tep_pymoo.network.case import Case
from tep_pymoo.network.states import State
from tep_pymoo.report.layout import printable

POINTS_PER_INCH = 72
INK, MUTED, PALE = "#1c2733", "#5b6877", "#e6ecf2"
NAVY, AMBER, RED, GREEN, VIOLET = "#14467d", "#ee9b00", "#b2182b", "#00674a", "#7a4fa3"

NEW = "new circuit"
LOADINGS = LIGHT, MEDIUM, HEAVY, FULL, OVERLOADED = "under 50%", "50–80%", "80–100%", "at its rating", "overloaded"
UNRATED, DC, OUT = "no rating", "DC line", "out of service"
GENERATOR, BUS, DEAD = "bus with a source", "other bus", "bus without supply"
SHED, UNBALANCED = "load shed", "other violation"

# Keywords of `Line2D` for each entry of a map's legend, in the legend's order.
KEY: dict[str, dict[str, Any]] = {
    NEW: {"color": "#aeeed2", "linewidth": 9, "solid_capstyle": "round", "zorder": 1},
    LIGHT: {"color": "#a0adba", "linewidth": 1.2},
    MEDIUM: {"color": "#3d8fd1", "linewidth": 1.6},
    HEAVY: {"color": NAVY, "linewidth": 2.0},
    FULL: {"color": AMBER, "linewidth": 2.8},
    OVERLOADED: {"color": RED, "linewidth": 3.6},
    UNRATED: {"color": MUTED, "linewidth": 0.7},
    DC: {"color": VIOLET, "linewidth": 1.6, "linestyle": "-."},
    OUT: {"color": INK, "linewidth": 1.6, "linestyle": ":"},
    GENERATOR: {"marker": "s", "markerfacecolor": INK, "markeredgecolor": INK},
    BUS: {"marker": "o", "markerfacecolor": "white", "markeredgecolor": MUTED},
    DEAD: {"marker": "h", "markerfacecolor": "#c9ced4", "markeredgecolor": "#c9ced4"},
    SHED: {"marker": "o", "markerfacecolor": "#f3a9a6", "markeredgecolor": RED, "markersize": 12},
    UNBALANCED: {"marker": "D", "markerfacecolor": "none", "markeredgecolor": RED, "markersize": 9},
}
for _symbol in (GENERATOR, BUS, DEAD, SHED, UNBALANCED):
    KEY[_symbol] = {"linestyle": "none", "markersize": 8, "markeredgewidth": 0.9} | KEY[_symbol]

CHART_WIDTH, CHART_HEIGHT = 760, 250  # in points


def new_figure(width: float, height: float, **options: Any) -> Figure:
    """The size is in points."""
    return Figure(figsize=(width / POINTS_PER_INCH, height / POINTS_PER_INCH), facecolor="white", **options)


def new_chart(width: float) -> tuple[Figure, Axes]:
    figure = new_figure(width, CHART_HEIGHT, layout="constrained")
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(MUTED)
    axes.tick_params(color=MUTED, labelsize=9)
    axes.grid(axis="y", color=MUTED, alpha=0.15)
    axes.set_axisbelow(True)
    return figure, axes


def add_legend(figure: Figure) -> None:
    columns = 5 if figure.get_figwidth() * POINTS_PER_INCH >= CHART_WIDTH else 2
    figure.legend(loc="outside lower center", ncols=columns, frameon=False, fontsize=9)


def add_heading(figure: Figure, case: Case, state: State | None = None) -> None:
    """It holds the user's names, in which a dollar sign is only that."""
    heading = case.name + (f", scenario {state.scenario.name}" if state and state.scenario else "")
    figure.suptitle(printable(heading), fontsize=12, weight="bold", color=INK, parse_math=False, usetex=False)
