"""Each bus's voltage against its limits."""

import numpy as np
from matplotlib.figure import Figure

from tep_pymoo.evaluation.solved_plan import SolvedPlan
from tep_pymoo.report.findings import NEAR_VOLTAGE_PU, is_solved
from tep_pymoo.report.plots import style

DIGIT_WIDTH = 6  # in points


def voltage_chart(plan: SolvedPlan, width: float = style.CHART_WIDTH) -> Figure:
    figure, axes = style.new_chart(width)
    buses, point, worst = plan.case.buses, plan.point, plan.worst_point
    live = np.flatnonzero(point.energised & ~buses.is_inner & buses.is_monitored)
    names = [str(bus) for bus in buses.number[live]]
    numbered = len(live) * 11 < width - 60
    order = live if numbered else live[np.argsort(point.vm_pu[live], kind="stable")]
    at, voltage = np.arange(len(order)) + 1, point.vm_pu[order]
    lowest, highest = buses.vm_min_pu[order], buses.vm_max_pu[order]

    values = np.concatenate([voltage, lowest, highest, worst.vm_pu[worst.energised], [1.0]])
    values = values[np.abs(values - 1) <= max(0.25, np.abs(voltage - 1).max(initial=0))]  # not a limit that means none
    bottom, top = values.min() - 0.01, values.max() + 0.01
    starts = np.flatnonzero(np.diff([lowest, highest], prepend=np.nan).any(axis=0))  # of the runs of equal limits
    band = [np.repeat(limit[starts].clip(bottom, top), 2) for limit in (lowest, highest)]
    edges = np.repeat(np.append(starts, len(order)) + 0.5, 2)[1:-1]
    axes.fill_between(edges, band[0], band[1], color=style.PALE, linewidth=0, zorder=0, label="allowed range")

    size = 6 if numbered else 3
    at_limit = np.minimum(voltage - lowest, highest - voltage) < NEAR_VOLTAGE_PU
    # Among hundreds of buses, one bus's own band is too narrow to see.
    wider = np.zeros_like(at_limit)
    if not numbered:
        wider = ~at_limit & ((voltage < np.median(lowest)) | (voltage > np.median(highest)))
    for wanted, marker, colour, label in (
        (~at_limit & ~wider, "o", style.NAVY, "within its limits"),
        (wider, "s", style.GREEN, "within wider limits of its own"),
        (at_limit, "D", style.AMBER, "at a limit"),
    ):
        if wanted.any():
            axes.plot(at[wanted], voltage[wanted], marker, color=colour, markersize=size, zorder=3, label=label)
    if worst.state != point.state and is_solved(plan, worst):
        after = np.where(worst.energised, worst.vm_pu, np.nan)[order]
        axes.plot(at, after, "x", color=style.VIOLET, markersize=size + 1, label="in the worst state")

    if numbered:
        upright = len(live) * (DIGIT_WIDTH * max(map(len, names), default=0) + 3) > width - 60
        axes.set_xticks(at, names, rotation=90 * upright)
    axes.set(xlabel="Bus" if numbered else "Buses, from the lowest voltage to the highest", ylabel="Voltage (p.u.)")
    axes.set(xlim=(0.5, max(len(order), 1) + 0.5), ylim=(bottom, top))
    style.add_legend(figure)
    return figure
