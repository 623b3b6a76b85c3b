"""The mean price of energy at each bus, before and after a plan, on one scale."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from tep_pymoo.arrays import Floats
from tep_pymoo.errors import InputError
from tep_pymoo.evaluation.solved_plan import SolvedPlan, YearOfOperation
from tep_pymoo.network.states import State
from tep_pymoo.report.layout import number
from tep_pymoo.report.plots import style
from tep_pymoo.report.plots.circuits import Snapshot, draw_circuits
from tep_pymoo.report.plots.labels import Label, draw_labels
from tep_pymoo.report.plots.network import TITLE_HEIGHT, before_and_after
from tep_pymoo.report.plots.positions import network_graph
from tep_pymoo.report.plots.sheet import LARGE_WIDTH, MOST_ON_SMALL_SHEET, Sheet, whole_sheet

COLOURS, SCALE_HEIGHT = "YlOrRd", 56  # in points
OUTLIERS_PERCENT = 10  # at each end of a large network's scale, or one pocket could take all of it
NARROWEST_SCALE = 0.05  # of the price, so that what differs only by losses and rounding looks alike


class PriceMap(NamedTuple):
    title: str
    snapshot: Snapshot
    year: YearOfOperation

    @property
    def prices(self) -> Floats:
        return np.where(self.snapshot.case.buses.is_inner, np.nan, self.year.price_per_mwh)

    @property
    def spread(self) -> str:
        return " to ".join(dict.fromkeys(_short(price(self.prices)) for price in (np.nanmin, np.nanmax))) + " a MWh"


def price_maps(plan: SolvedPlan) -> list[PriceMap]:
    """Of the last stage. A network that cannot serve its load has no prices."""
    stage, (*before, after) = plan.point.state.stage, before_and_after(plan).values()
    maps = [PriceMap("After" if before else "Prices", after, plan.years[stage])] if stage in plan.years else []
    if maps and before and plan.baseline and stage in plan.baseline.years:
        maps.insert(0, PriceMap("Before", before[0], plan.baseline.years[stage]))
    return [one for one in maps if np.isfinite(one.prices).any()]


def plot_prices(plan: SolvedPlan) -> Figure:
    if not (maps := price_maps(plan)):
        raise InputError("only a feasible plan has prices, and only in a study with `economic`")
    sheet, scale = whole_sheet(plan.case, network_graph(plan.case, plan.x)), price_scale(maps)
    width, height = max(sheet.width * len(maps), LARGE_WIDTH), sheet.height + TITLE_HEIGHT + SCALE_HEIGHT
    figure = style.new_figure(width, height)
    figure.subplots_adjust(0, SCALE_HEIGHT / height, 1, 1 - TITLE_HEIGHT / height, wspace=0)
    for axes, one in zip(figure.subplots(1, len(maps), squeeze=False)[0], maps, strict=True):
        draw_prices(axes, sheet, one, scale)
        axes.set_title(f"{one.title}: {one.spread}", fontsize=10, y=0.99, color=style.INK)
    draw_scale(figure, scale, maps)
    style.add_heading(figure, plan.case, State(stage=plan.point.state.stage))
    return figure


def price_scale(maps: list[PriceMap]) -> ScalarMappable:
    prices = np.concatenate([one.prices for one in maps])
    outliers = OUTLIERS_PERCENT * (len(maps[0].prices) > 100)
    low, high = np.nanpercentile(prices, [outliers, 100 - outliers])
    more = max(NARROWEST_SCALE * max(abs(high), 1) - (high - low), 0) / 2
    return ScalarMappable(Normalize(low - more, high + more), COLOURS)


def draw_scale(figure: Figure, scale: ScalarMappable, maps: list[PriceMap]) -> None:
    style.add_scale(figure, scale, np.concatenate([one.prices for one in maps]), "Mean price of a MWh", ticks=6)


def draw_prices(axes: Axes, sheet: Sheet, price_map: PriceMap, scale: ScalarMappable) -> None:
    style.frame_map(axes, sheet.width, sheet.height)
    labels = draw_circuits(axes, sheet, price_map.snapshot, "none")
    prices, numbers = price_map.prices, price_map.snapshot.case.buses.number
    buses = np.flatnonzero(np.isfinite(prices))
    buses = buses[np.argsort(np.abs(prices[buses] - np.median(prices[buses])), kind="stable")]  # extremes on top
    shade = Normalize(*scale.get_clim())
    size, font_size = style.bus_size(sheet.numbered, sheet.is_large, numbers)
    axes.scatter(
        *sheet.places[buses].T,
        s=(size if sheet.numbered else 1.8 * size) ** 2,  # type: ignore[misc]
        c=prices[buses],
        cmap=scale.cmap,
        norm=shade,
        edgecolors=style.MUTED,
        linewidths=min(size / 16, 0.8),
        zorder=4,
    )
    for bus in buses if sheet.numbered else ():
        ink = "white" if shade(prices[bus]) > 0.6 else style.INK
        style.add_bus_number(axes, sheet.places[bus], numbers[bus], font_size, ink)
    named = buses if len(buses) <= MOST_ON_SMALL_SHEET / 2 else {np.nanargmin(prices), np.nanargmax(prices)}
    draw_labels(
        axes, sheet, [*(Label(_short(prices[bus]), sheet.places[bus], style.MUTED) for bus in sorted(named)), *labels]
    )


def _short(price: float) -> str:
    return number(round(float(price), 1) + 0.0)
