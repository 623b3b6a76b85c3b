"""What is built when."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from tep_pymoo.evaluation.solved_plan import SolvedPlan
from tep_pymoo.investments.parts import parts
from tep_pymoo.report.built import title_of
from tep_pymoo.report.layout import counted, number, printable
from tep_pymoo.report.plots import style

MOST_BARS, BAR_HEIGHT, FRAME_HEIGHT = 24, 20, 84  # the heights in points
LONGEST_NAME = 28
COLOURS = {"circuits": style.GREEN, "upgrades": style.VIOLET, "others": style.MUTED}


class _Bar(NamedTuple):
    year: int
    name: str
    kind: str
    cost: float


def timeline_chart(plan: SolvedPlan, width: float = style.CHART_WIDTH, headroom: float = 0) -> Figure:
    """Each stage has a column of the same width, and each bar runs from the stage that builds it to the end."""
    stages, bars = list({stage.year: stage for stage in plan.study.stages}.values()), _bars(plan)
    column = {stage.year: at for at, stage in enumerate(stages)}
    figure, axes = style.new_chart(width, FRAME_HEIGHT + headroom + BAR_HEIGHT * max(len(bars), 2))
    for kind in dict.fromkeys(bar.kind for bar in bars):
        places = [at for at, bar in enumerate(bars) if bar.kind == kind]
        starts = np.array([column[bars[at].year] for at in places])
        axes.barh(places, len(stages) - starts, 0.72, starts, color=COLOURS.get(kind, style.NAVY), label=kind)
    for at, bar in enumerate(bars):
        font = {"size": 8.5, "weight": "bold", "color": "white"}
        axes.annotate(number(bar.cost), (column[bar.year], at), (4, 0), textcoords="offset points", va="center", **font)  # type: ignore[arg-type]
    if bars:
        style.add_legend(figure)
    else:
        axes.text(0.5, 0.5, "Nothing is built", ha="center", color=style.MUTED, transform=axes.transAxes)
    has_room = (width - 110) / len(stages) > 62 and len(stages) == len(plan.study.stages)
    spent = {year: number(sum(bar.cost for bar in bars if bar.year == year)) for year in column}
    names = [f"{one.year}" + f"\ngrowth {one.growth:g}\ninvests {spent[one.year]}" * has_room for one in stages]
    axes.set_xticks(np.arange(len(stages)) + 0.5, names, rotation=90 * ((width - 110) / len(stages) < 28))
    axes.set_xticks(range(len(stages) + 1), minor=True)
    axes.set_yticks(range(len(bars)), [bar.name for bar in bars], parse_math=False)
    axes.set(xlim=(0, len(stages)), ylim=(max(len(bars), 1) - 0.4, -0.6))
    axes.xaxis.tick_top()
    axes.tick_params(which="both", length=0)
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.grid(False)
    axes.grid(axis="x", which="minor", color=style.MUTED, alpha=0.3)
    return figure


def _bars(plan: SolvedPlan) -> list[_Bar]:
    """The most expensive, and one for the rest of each year."""
    bars = []
    for part in parts(plan.case, plan.x):
        size = part.size if part.marker else part.noun if part.noun == style.UPGRADE else f"+{part.units}"
        name = printable(title_of(plan.case, part))[:LONGEST_NAME]
        size += f", if {printable(part.futures)[:LONGEST_NAME]}" if part.stage and part.stage.probability < 1 else ""
        bars.append(_Bar(part.addition.year or 0, f"{name} {size}", f"{part.noun}s", part.addition.cost))
    bars.sort(key=lambda bar: -bar.cost)
    shown, rest = bars[:MOST_BARS], bars[MOST_BARS:]
    for year in {bar.year for bar in rest}:
        costs = [bar.cost for bar in rest if bar.year == year]
        shown.append(_Bar(year, counted(len(costs), "other"), "others", sum(costs)))
    return sorted(shown, key=lambda bar: bar.year)
