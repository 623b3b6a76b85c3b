"""A comparison's plots, with a panel for each case."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from tep_pymoo.arrays import Floats
from tep_pymoo.report.layout import number, printable
from tep_pymoo.studies.compare.gaps import costs_at
from tep_pymoo.studies.compare.results import Results
from tep_pymoo.studies.compare.summary import Row
from tep_pymoo.studies.compare.trial import Trial

DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 4)))
GOAL_STYLE: dict[str, Any] = {"color": "0.35", "linewidth": 0.8, "linestyle": (0, (1, 2))}
PAPER_STYLE: dict[str, Any] = {"color": "black", "marker": "|", "markersize": 15, "linestyle": ""}
WIDE_RANGE = 4  # costs that span more than this factor get a logarithmic axis


def plot_convergence(comparison: Results) -> Figure:
    """The best feasible cost against OPF solves: the median trial, in a band that holds the middle half."""
    figure, legend = Figure(layout="constrained"), {}
    samplings, algorithms = _names(comparison, "sampling"), _names(comparison, "algorithm")
    for axes, rows in _panels(figure, comparison, height=3.4):
        shown: list[float] = []
        for row in rows:
            solves, (low, median, high) = _quartiles([t for t in comparison.trials_of(row) if t.error is None])
            color, dashes = f"C{samplings.index(row.sampling)}", DASHES[algorithms.index(row.algorithm) % len(DASHES)]
            label = f"{row.sampling}, {row.algorithm}" if len(algorithms) > 1 else row.sampling
            (legend[label],) = axes.step(solves, median, where="post", color=color, linestyle=dashes)
            axes.fill_between(solves, low, high, step="post", color=color, alpha=0.12, linewidth=0)
            if np.isfinite(median).any():  # a curve may be no more than this point
                axes.plot(solves[np.nanargmin(median)], np.nanmin(median), "o", color=color, markersize=5)
            shown += median[np.isfinite(median)].tolist()
        if rows[0].goal is not None:
            legend[rows[0].goal_kind] = axes.axhline(rows[0].goal, **GOAL_STYLE)
        if shown:
            _scale(axes, "x", logarithmic=True, dense=False)
            _scale(axes, "y", _is_wide([*shown, rows[0].goal or 0]))
        else:
            axes.text(0.5, 0.5, "Most trials found no feasible plan", ha="center", transform=axes.transAxes)
        axes.set(xlabel="OPF solves, the ISA's included", ylabel="Best feasible cost")
    figure.suptitle("Convergence: the median trial, and the middle half of the trials")
    add_legend(figure, legend)
    return figure


def plot_starts(comparison: Results) -> Figure:
    """Each trial's starting cost, by ISA. Algorithms differ in it only where their populations differ in size."""
    figure, legend = Figure(layout="constrained"), {}
    samplings = _names(comparison, "sampling")
    for axes, rows in _panels(figure, comparison, height=1.3 + 0.3 * len(samplings)):
        shown: list[float] = []
        for row in rows:
            level = samplings.index(row.sampling)
            starts = [(t.initial_cost, t.initial_feasible) for t in comparison.trials_of(row)]
            for feasible, marker, label in ((True, "o", "a trial's start"), (False, "x", "an infeasible start")):
                if costs := [cost for cost, verdict in starts if cost is not None and verdict is feasible]:
                    axes.plot(costs, [level] * len(costs), marker, color=f"C{level}", alpha=0.55)
                    legend[label] = Line2D([], [], marker=marker, color="0.4", linestyle="")
                    shown += costs
            if row.paper and (published := row.paper["mean_initial"]):
                (legend["the paper's average"],) = axes.plot([published], [level], **PAPER_STYLE)
        if rows[0].goal is not None:
            legend[rows[0].goal_kind] = axes.axvline(rows[0].goal, **GOAL_STYLE)
        _scale(axes, "x", _is_wide([*shown, rows[0].goal or 0]))
        axes.set_yticks(range(len(samplings)), map(printable, samplings), parse_math=False)
        axes.set(xlabel="Starting cost", ylim=(len(samplings) - 0.5, -0.5))
    figure.suptitle("Where each ISA starts the search")
    add_legend(figure, legend)
    return figure


def _quartiles(trials: Sequence[Trial]) -> tuple[Floats, Floats]:
    """Over the trials, at each count of solves where one of them improved. NaN until enough have a feasible plan."""
    if not trials:
        return np.empty(0), np.empty((3, 0))
    moments = [solves for trial in trials for solves, _ in trial.convergence]
    solves = np.unique([*moments, max(trial.opf_solves or 0 for trial in trials)])
    curves = [costs_at(trial, "opf_solves", solves) for trial in trials]
    quartiles = np.quantile(curves, [0.25, 0.5, 0.75], axis=0, method="nearest")
    return np.maximum(solves, 1.0), np.where(np.isfinite(quartiles), quartiles, np.nan)


def _names(comparison: Results, field: str) -> list[str]:
    return list(dict.fromkeys(getattr(row, field) for row in comparison.rows))


def _panels(figure: Figure, comparison: Results, height: float) -> Iterator[tuple[Axes, list[Row]]]:
    cases = _names(comparison, "case")
    columns, lines = min(len(cases), 2), math.ceil(len(cases) / 2)
    figure.set_size_inches(3.5 + 3.75 * columns, 0.8 + height * lines)
    for position, case in enumerate(cases, start=1):
        axes = figure.add_subplot(lines, columns, position)
        axes.set_title(printable(case), parse_math=False)
        axes.grid(alpha=0.25)
        yield axes, [row for row in comparison.rows if row.case == case]


def _is_wide(costs: list[float]) -> bool:
    return min(costs) > 0 and max(costs) > WIDE_RANGE * min(costs)


def _scale(axes: Axes, which: str, logarithmic: bool, dense: bool = True) -> None:
    axis = axes.xaxis if which == "x" else axes.yaxis
    if logarithmic:
        axes.set(**{f"{which}scale": "log"})
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if dense else (1, 3)))
        axis.set_minor_formatter(NullFormatter())
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(float(value))))


def add_legend(figure: Figure, entries: dict[str, Any]) -> None:
    if entries:
        columns = min(len(entries), 4 if len(figure.axes) > 1 else 3)
        labels = [f" {printable(label)}" for label in entries]  # matplotlib hides a label that starts with "_"
        legend = figure.legend(entries.values(), labels, loc="outside lower center", ncols=columns, frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)
        figure.set_figheight(figure.get_figheight() + 0.22 * math.ceil(len(entries) / columns))
