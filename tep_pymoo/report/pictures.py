"""The plots as images that lie inside the page."""

import base64
import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from functools import cache, partial
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tep_pymoo.evaluation.search_record import Search
from tep_pymoo.evaluation.solved_plan import SolvedPlan
from tep_pymoo.report.built import title_of
from tep_pymoo.report.findings import builds_more
from tep_pymoo.report.layout import counted
from tep_pymoo.report.plots import network, prices, style
from tep_pymoo.report.plots.circuits import Colouring, Snapshot
from tep_pymoo.report.plots.convergence import convergence_chart
from tep_pymoo.report.plots.drawing import draw_map
from tep_pymoo.report.plots.positions import is_on_coordinates, network_graph
from tep_pymoo.report.plots.sheet import SMALL_WIDTH, Sheet, close_up_sheet, whole_sheet
from tep_pymoo.report.plots.timeline import timeline_chart
from tep_pymoo.report.plots.voltages import voltage_chart

MOST_CLOSE_UPS = 24
MOST_BUSES_IN_SVG = 3000  # a browser takes seconds over more
MAP_PIXELS, CHART_PIXELS = 3, 2


class Map(NamedTuple):
    title: str
    outcome: str
    source: str


class Chart(NamedTuple):
    wide: str
    narrow: str  # for a phone


class Gallery(NamedTuple):
    maps: list[Map]
    legend: dict[str, str]  # the page sets it as text, so that it wraps on a narrow screen


class Pictures(NamedTuple):
    levels: Gallery | None  # None where the buses have one voltage level, or none
    intact: Gallery
    worst: Gallery
    envelope: Gallery
    close_ups: list[Map]
    is_large: bool
    on_coordinates: bool
    prices: list[Map]
    price_scale: str | None
    voltages: Chart | None
    timeline: Chart | None
    convergence: Chart | None


def own_style() -> AbstractContextManager[None]:
    """The user's matplotlib settings must not change a page, and the SVG's ids are random without a salt."""
    return matplotlib.style.context(["default", {"svg.hashsalt": "tep-pymoo"}])


def draw_pictures(plan: SolvedPlan, search: Search | None, poll: Callable[[], None]) -> Pictures:
    with own_style():
        return _draw(plan, search, poll)


def _draw(plan: SolvedPlan, search: Search | None, poll: Callable[[], None]) -> Pictures:
    poll()
    case, graph = plan.case, network_graph(plan.case, plan.x)
    whole, is_crowded = whole_sheet(case, graph), len(case.buses) > MOST_BUSES_IN_SVG

    def drawn(sheet: Sheet, draw: Callable[..., Any], *what: Any) -> tuple[str, Any]:
        poll()
        figure = style.new_figure(sheet.width, sheet.height)
        key = draw(figure.add_axes((0, 0, 1, 1)), sheet, *what)
        return image_source(figure, MAP_PIXELS if is_crowded and sheet is whole else None), key

    def gallery(maps: Iterable[tuple[str, str, Snapshot]], colouring: Colouring = "loading") -> Gallery:
        found, used = [], style.Key()
        for title, caption, snapshot in maps:
            source, key = drawn(whole, draw_map, snapshot, colouring)
            found.append(Map(title, caption, source))
            used |= key
        order = dict.fromkeys([*style.KEY, *used])
        return Gallery(found, {look: _swatch(look, tuple(used[look].items())) for look in order if look in used})

    def chart(draw: Callable[..., Figure], of: SolvedPlan | Search, pixels: float | None = None) -> Chart:
        poll()
        return Chart(*(image_source(draw(of, width), pixels) for width in (style.CHART_WIDTH, SMALL_WIDTH)))

    *_, after = (snapshots := network.before_and_after(plan)).values()
    by_level = [("Voltage levels", "with the plan built" if plan.x.any() else "as it stands", after)]
    close_ups = []
    for part in after.parts[:MOST_CLOSE_UPS] if whole.is_large and not whole.numbered else ():
        sheet = close_up_sheet(graph, list(dict.fromkeys(part.buses)))
        caption = counted(part.units, part.noun) + f" in {part.addition.year}" * bool(part.addition.year)
        close_ups.append(Map(title_of(case, part), caption, drawn(sheet, draw_map, after)[0]))
    priced, key = [], None
    if price_maps := prices.price_maps(plan):
        scale, figure = prices.price_scale(price_maps), style.new_figure(SMALL_WIDTH, prices.SCALE_HEIGHT)
        priced = [Map(one.title, one.spread, drawn(whole, prices.draw_prices, one, scale)[0]) for one in price_maps]
        prices.draw_scale(figure, scale, price_maps)
        key = image_source(figure)
    aim = "Worst regret" if plan.study.minimises_regret else "Cost"
    return Pictures(
        levels=gallery(by_level, "level") if style.voltage_levels(case)[1] else None,
        intact=gallery((title, network.outcome_among_states(plan, one), one) for title, one in snapshots.items()),
        worst=gallery((title, network.outcome(one), one) for title, one in network.worst_states(plan).items()),
        envelope=gallery(_envelopes(plan)),
        close_ups=close_ups,
        is_large=whole.is_large,
        on_coordinates=is_on_coordinates(case),
        prices=priced,
        price_scale=key,
        voltages=chart(voltage_chart, plan, CHART_PIXELS if is_crowded else None) if after.is_solved else None,
        timeline=chart(timeline_chart, plan) if plan.study.stages and plan.x.any() else None,
        convergence=chart(partial(convergence_chart, aim=aim), search) if search and search.improvements else None,
    )


def _envelopes(plan: SolvedPlan) -> Iterator[tuple[str, str, Snapshot]]:
    """With the plan too, where its verdict rests on these power flows."""
    if not (plan.baseline and plan.baseline.envelopes):
        return
    before, after = plan.baseline.envelopes
    shown = [("Before" if builds_more(plan) else "As it stands", plan.study.investments.lower, before)]
    shown += [("With the plan", plan.x, after)] * (builds_more(plan) and plan.study.security == "preventive")
    for title, x, own in shown:
        if own.solved:
            yield (
                title,
                "each circuit and bus at its worst",
                network.worst_of_power_flows(plan, x, own),
            )


@cache
def _swatch(look: str, keywords: tuple[tuple[str, Any], ...]) -> str:
    figure = style.new_figure(26, 15)
    across = [0.5] if "marker" in dict(keywords) else [0.2, 0.8] if look in style.HALOS else [0.05, 0.95]
    figure.add_artist(Line2D(across, [0.5] * len(across), **dict(keywords)))
    return image_source(figure)


def image_source(figure: Figure, pixels: float | None = None) -> str:
    """A PNG with this many pixels to a point, or else an SVG."""
    output, kind = io.BytesIO(), "png" if pixels else "svg+xml"
    if pixels:
        figure.savefig(output, format="png", dpi=pixels * style.POINTS_PER_INCH, pil_kwargs={"compress_level": 3})
    else:
        figure.savefig(output, format="svg", metadata={"Date": None, "Creator": None}, transparent=True)
    return f"data:image/{kind};base64,{base64.b64encode(output.getvalue()).decode()}"
