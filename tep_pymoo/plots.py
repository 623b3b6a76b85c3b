"""Pictures of a plan and of a search, as matplotlib figures that belong to the caller."""

from matplotlib.figure import Figure

from tep_pymoo.errors import InputError
from tep_pymoo.plan import Plan
from tep_pymoo.report.findings import is_solved
from tep_pymoo.report.plots import convergence, network, prices, style, timeline, voltages
from tep_pymoo.studies.result import TEPResult

__all__ = ["plot_convergence", "plot_network", "plot_prices", "plot_timeline", "plot_voltages"]


def plot_network(plan: Plan) -> Figure:
    """The intact network before and after, with lines coloured by loading, and new circuits and shed load marked."""
    return network.plot_network(plan.solved(with_baseline=True))


def plot_voltages(plan: Plan) -> Figure:
    """Voltages in the intact network, and after the worst outage if that is the worst state."""
    if not is_solved(plan.solved(), plan.point):
        raise InputError("the plan is undecided, and has no voltages to show")
    figure = voltages.voltage_chart(plan.solved())
    style.add_heading(figure, plan.case, plan.point.state)
    return figure


def plot_prices(plan: Plan) -> Figure:
    """The mean price of a MWh at each bus before and after a feasible economic plan, in its last stage."""
    return prices.plot_prices(plan.solved(with_baseline=True))


def plot_timeline(plan: Plan) -> Figure:
    """What a staged plan builds in which year, and what each part costs then."""
    if not plan.study.stages:
        raise InputError("only a study with `years` has a timeline")
    figure = timeline.timeline_chart(plan.solved(), headroom=22)
    style.add_heading(figure, plan.case)
    return figure


def plot_convergence(result: TEPResult) -> Figure:
    """The best cost so far against the OPFs solved, for a result of `tep_pymoo.minimize`."""
    if not isinstance(result, TEPResult):
        raise InputError(f"plot_convergence needs a result of tep_pymoo.minimize, not a {type(result).__name__}")
    figure = convergence.convergence_chart(result.search)
    style.add_heading(figure, result.problem.case)
    return figure
