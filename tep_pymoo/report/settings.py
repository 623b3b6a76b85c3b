"""Where a plan sets its controls: tap changers, switched shunts, and what it builds that can be switched or set."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from tep_pymoo.evaluation.solved_plan import SolvedPlan
from tep_pymoo.io.new_equipment import new_shunts, new_sources
from tep_pymoo.network.states import Outage
from tep_pymoo.opf.point import OperatingPoint
from tep_pymoo.report.findings import Finding, is_solved
from tep_pymoo.report.layout import Table
from tep_pymoo.report.names import bus_name, futures_cell
from tep_pymoo.study import Study


class Setting(NamedTuple):
    control: str
    where: str
    position: float | None  # of a bank, the units that are on
    position_before: float | None  # in the user's file
    amount: float
    unit: str

    def as_finding(self) -> Finding:
        if self.position is None:
            return Finding(self.control, self.where, self.amount, self.unit)
        if self.position_before is None:
            return Finding(f"{self.control}, {self.position:g} on", self.where, self.amount, self.unit)
        what = f"{self.control} at {self.position:g}, from {self.position_before:g}"
        return Finding(what, self.where, self.amount, self.unit)


def has_settings(study: Study) -> bool:
    """Whether any plan could have some."""
    offers: Any = study.case.offers[1]  # those at one bus
    return bool(study.options.control_kinds or (offers.switched | (offers.device != offers.DEFAULT_DEVICE)).any())


def settings(plan: SolvedPlan) -> list[Finding]:
    """In the plan's intact state."""
    return [setting.as_finding() for setting in settings_at(plan, plan.point)]


def settings_table(plan: SolvedPlan) -> Table:
    """In the state of each exported network."""
    rows: list[Sequence[Any]] = [
        [stage and stage.year, point.state.scenario and point.state.scenario.name, *setting, *futures_cell(stage)]
        for stage, point in plan.stage_points.items()
        for setting in settings_at(plan, point)
    ]
    return Table(["year", "scenario", *Setting._fields, *["futures"] * bool(plan.study.futures)], rows, len(rows))


def settings_at(plan: SolvedPlan, point: OperatingPoint) -> Iterator[Setting]:
    """The controls that stand elsewhere than in the file, and the new ones."""
    if not is_solved(plan, point):
        return
    case, taps, shunts = plan.case, plan.case.tap_changers, plan.case.switched_shunts
    if point.tap_position is not None:
        for at in np.flatnonzero(point.tap_position != taps.position).tolist():
            branch, now, before = int(taps.branch[at]), float(point.tap_position[at]), float(taps.position[at])
            ratio = case.branches.tap[branch] * (1 + (now - before) * taps.ratio_step[at]) ** (
                1 - 2 * taps.at_to_end[at]
            )
            shift = case.branches.shift_deg[branch] + (now - before) * taps.shift_step_deg[at]
            amount, unit = (ratio, "ratio") if taps.ratio_step[at] else (shift, "degrees")
            yield Setting("tap", Outage("branches", branch).describe(case), now, before, float(amount), unit)
    if point.shunt_position is not None:
        for at in np.flatnonzero(point.shunt_position != shunts.position).tolist():
            now, where = float(point.shunt_position[at]), bus_name(case, shunts.bus[at])
            yield Setting(
                "shunt", where, now, float(shunts.position[at]), float(now * shunts.step_mvar[at]) + 0.0, "MVAr"
            )
    built = plan.x * plan.study.investments.stands_in(stage) if (stage := point.state.stage) else plan.x
    for bank in new_shunts(case, built, point):
        if bank.switched:
            where, mvar = bus_name(case, bank.bus), bank.units_on * bank.mvar + 0.0
            yield Setting("new bank", where, bank.units_on, None, mvar, "MVAr")
    sources, outputs = new_sources(case, built, point)
    for name, bus, mvar in zip(sources.name, sources.bus, outputs.tolist(), strict=True):
        yield Setting(name.replace("New:", "new").partition(" at ")[0], bus_name(case, bus), None, None, mvar, "MVAr")
