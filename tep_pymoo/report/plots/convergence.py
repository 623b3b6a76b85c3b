"""The cost of the best feasible plan as a search went on."""

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from tep_pymoo.evaluation.search_record import Search
from tep_pymoo.report.layout import number
from tep_pymoo.report.plots import style


def convergence_chart(search: Search, width: float = style.CHART_WIDTH, aim: str = "Cost") -> Figure:
    figure, axes = style.new_chart(width)
    end = max(search.opf_solves, 1)
    axes.set(xlabel="OPFs solved", ylabel=aim, xlim=(0, end))
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    if not search.improvements:
        axes.text(0.5, 0.5, "No feasible plan was found", ha="center", color=style.RED, transform=axes.transAxes)
        axes.set_yticks([])
        return figure

    solves, costs = [step.opf_solves for step in search.improvements], [step.cost for step in search.improvements]
    if search.start and search.start.opf_solves:
        axes.axvspan(0, search.start.opf_solves, color=style.PALE, zorder=0, label="initial solutions (ISA)")
    axes.step([*solves, end], [*costs, costs[-1]], where="post", color=style.NAVY, label="best feasible plan")
    axes.plot(solves, costs, "o", color=style.NAVY, markersize=4, clip_on=False)
    last = {"xytext": (-2, 5), "textcoords": "offset points", "ha": "right", "weight": "bold", "color": style.NAVY}
    axes.annotate(number(costs[-1]), (end, costs[-1]), **last)  # type: ignore[arg-type]
    axes.margins(y=0.2)
    axes.set_ylim(bottom=max(axes.get_ylim()[0], 0))
    style.add_legend(figure)
    return figure
