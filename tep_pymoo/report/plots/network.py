"""The network before and after a plan."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.envelope import Envelope
from tep_pymoo.evaluation.solved_plan import SolvedPlan
from tep_pymoo.network.states import State
from tep_pymoo.report.brief import standing
from tep_pymoo.report.findings import builds_more, is_solved, shed_mw, without_the_plan, worst_is_solved
from tep_pymoo.report.layout import number
from tep_pymoo.report.names import when
from tep_pymoo.report.plots import style
from tep_pymoo.report.plots.circuits import Snapshot
from tep_pymoo.report.plots.drawing import draw_map
from tep_pymoo.report.plots.positions import network_graph
from tep_pymoo.report.plots.sheet import LARGE_WIDTH, whole_sheet

TITLE_HEIGHT, LEGEND_HEIGHT = 40, 40  # in points


def plot_network(plan: SolvedPlan) -> Figure:
    """The intact network before and after, with lines coloured by loading, and new circuits and shed load marked."""
    panels = before_and_after(plan)
    sheet = whole_sheet(plan.case, network_graph(plan.case, plan.x))
    height = sheet.height + TITLE_HEIGHT + LEGEND_HEIGHT
    figure = style.new_figure(max(sheet.width * len(panels), LARGE_WIDTH), height)
    figure.subplots_adjust(0, LEGEND_HEIGHT / height, 1, 1 - TITLE_HEIGHT / height, wspace=0)
    used: style.Key = {}
    for axes, (title, snapshot) in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True):
        used |= draw_map(axes, sheet, snapshot)
        axes.set_title(f"{title}: {outcome_among_states(plan, snapshot)}", fontsize=10, y=0.97, color=style.INK)
    style.add_heading(figure, plan.case, plan.point.state)
    handles = [Line2D([], [], label=look, **keywords) for look, keywords in used.items()]
    figure.legend(handles=handles, loc="lower center", ncols=-(-len(handles) // 2), frameon=False, fontsize=9)
    return figure


def before_and_after(plan: SolvedPlan) -> dict[str, Snapshot]:
    """By title. Where the plan builds nothing of its own choice, there is only one picture."""
    study, least = plan.study, plan.study.investments.lower
    after = Snapshot(study, plan.x, plan.point, is_solved(plan, plan.point))
    intact = ", intact" if study.security else ""
    if not builds_more(plan):
        return {("With the committed circuits" if least.any() else "As it stands") + intact: after}
    if plan.baseline is None:
        return {f"With the plan{intact}": after}
    before = Snapshot(study, least, plan.baseline.point, is_solved=True)
    committed = ", with the committed circuits" if least.any() else ""
    return {f"Before{intact}{committed}": before, f"After{intact}": after}


def outcome(snapshot: Snapshot) -> str:
    point = snapshot.point
    if not snapshot.is_solved:
        return "not solved"
    if shed_mw(point):
        return f"{number(point.shed_mw)} MW shed" + (" at a price" if point.feasible else "")
    return "all load served" if point.feasible else "limits violated"


def outcome_among_states(plan: SolvedPlan, snapshot: Snapshot) -> str:
    """One state that is feasible must not pass for all of them."""
    whole = plan if snapshot.x is plan.x else plan.baseline and plan.baseline.verdict
    if len(plan.states) == 1 or not (snapshot.is_solved and snapshot.point.feasible) or (whole and whole.feasible):
        return outcome(snapshot)
    return f"feasible here, but {standing(whole) if whole else 'not tested in the other states'}"


def worst_states(plan: SolvedPlan) -> dict[str, Snapshot]:
    """By title: before the plan, if the network then fails, and with it. Those in the plan's own state are left out."""
    before = without_the_plan(plan)
    titled = {
        "Without the plan": before if before and before.failures else None,
        "With the plan" if builds_more(plan) else "As it stands": plan,
    }
    return {
        f"{title}, {when(plan.case, own.worst_state)}": Snapshot(plan.study, own.x, own.worst_point, is_solved=True)
        for title, own in titled.items()
        if own and worst_is_solved(own) and plan.point.state != own.worst_point.state == own.worst_state
    }


def worst_of_power_flows(plan: SolvedPlan, x: Integers, envelope: Envelope) -> Snapshot:
    """No one state: each circuit at its highest loading, and each bus that leaves its band at its worst voltage."""
    network, point, loading = plan.study.network, plan.point, np.nan_to_num(envelope.loading.value)
    no_slack = {spec.name: np.zeros_like(point.vm_pu) for spec in fields(point) if spec.name.startswith("bus_")}
    shown: dict[str, Any] = no_slack | {
        "state": State(stage=point.state.stage),
        "energised": np.isfinite(envelope.voltage.value),
        "vm_pu": np.where(envelope.voltage.violations > 0, envelope.voltage.value, np.nan),
        "branches": replace(point.branches, loading_percent=loading[network.branch_group]),
        "candidates": replace(point.candidates, loading_percent=loading[network.candidate_group]),
    }
    return Snapshot(plan.study, x, replace(point, **shown), is_solved=True)
