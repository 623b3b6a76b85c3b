"""What every export holds: a case in one state, with a plan built and its controls set."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.errors import InputError
from tep_pymoo.investments.staging import standing_in, without_stages
from tep_pymoo.io.islands import islands_of
from tep_pymoo.io.new_equipment import NEW, NewShunt, new_dc_lines, new_shunts, new_sources
from tep_pymoo.network.case import Case
from tep_pymoo.network.changes import PLANT, Changes
from tep_pymoo.network.costs import CostCurve
from tep_pymoo.network.elements import DCLines
from tep_pymoo.network.states import State

if TYPE_CHECKING:
    from tep_pymoo.opf.point import OperatingPoint

DC_ROUNDING_MW = 1e-6


@dataclass(frozen=True, eq=False)
class Expansion:
    """New DC links are among the case's DC lines, and new plants and reactive sources among its generators, with
    `row` NEW. Retired ones are not in the case.
    """

    case: Case  # with the state's load and generation. It offers only circuits, each once, whatever the stages
    point: OperatingPoint | None  # for the rows of that case
    circuits: Integers  # built on each candidate row
    shunts: list[NewShunt]
    tap_position: Floats
    shunt_position: Floats
    retired: list[tuple[str, int]]  # the user's table, and the row there, of each such generator and DC line

    @property
    def built(self) -> Integers:
        """The candidate row behind each new circuit."""
        return np.repeat(np.arange(len(self.circuits)), self.circuits)

    @property
    def replaced(self) -> Flags:
        """For each existing branch, whether it is replaced or retired."""
        replaced = np.isin(np.arange(len(self.case.branches)), self.case.candidates.replaces[self.circuits > 0])
        return replaced | ~self.case.in_service("branches")

    def islands(self) -> Integers:
        case = self.case
        return islands_of(case.buses, case.branches.take(~self.replaced), case.candidates.take(self.built))

    def unreached(self) -> Flags:
        """The buses at which no circuit or DC line ends."""
        island, lines = self.islands(), self.case.dc_lines
        alone = np.bincount(island)[island] == 1
        alone[lines.from_bus] = alone[lines.to_bus] = False
        return alone

    def settled(self) -> Case:
        """The case with its taps and switched shunts where the point has them."""
        case, taps, shunts = self.case, self.case.tap_changers, self.case.switched_shunts
        branches, buses = case.branches, case.buses
        steps, ratio, shift = self.tap_position - taps.position, np.ones((2, len(branches))), branches.shift_deg.copy()
        np.multiply.at(ratio, (taps.at_to_end.astype(int), taps.branch), 1 + steps * taps.ratio_step)
        np.add.at(shift, taps.branch, steps * taps.shift_step_deg)
        # A ratio at the to end is moved across the π section, which scales that by its square.
        scaled = {
            name: values * ratio[1] ** (2 if name[0] in "rx" else -2)
            for name, values in branches.columns().items()
            if name.endswith("_pu")
        }
        steps = self.shunt_position - shunts.position
        return case.replace(
            branches=branches.replace(tap=branches.tap * ratio[0] / ratio[1], shift_deg=shift, **scaled),
            buses=buses.replace(
                shunt_mw=buses.shunt_mw + np.bincount(shunts.bus, steps * shunts.step_mw, len(buses)),
                shunt_mvar=buses.shunt_mvar + np.bincount(shunts.bus, steps * shunts.step_mvar, len(buses)),
            ),
        )


def expand(case: Case, added: ArrayLike, point: OperatingPoint | None) -> Expansion:
    """`added` is a plan, or its part for the candidate rows."""
    if point and point.state.outage:
        raise InputError(f"only the intact network can be exported, not an outage: {point.state.describe(case)}")
    x = standing_in(case, _counts(added, case), point.state.stage if point else None)
    new = new_shunts(case, x, point)
    lines, flows = new_dc_lines(case, x, point)
    sources, mvar = new_sources(case, x, point)
    taps, shunts = case.tap_changers.position, case.switched_shunts.position
    if point:
        taps = taps if point.tap_position is None else point.tap_position
        shunts = shunts if point.shunt_position is None else point.shunt_position
        curves, case = case.generators.cost_curve, point.state.applied_to(case)
        if stage := point.state.stage:
            stretched = np.array([curve and _stretched(curve, stage.growth) for curve in curves], dtype=object)
            case = case.replace(generators=case.generators.replace(cost_curve=stretched))
    case, point, retired = _as_posed(case if point else State().applied_to(case), point)
    candidates, stages = without_stages(case.candidates)
    are_circuits = candidates.device == candidates.DEFAULT_DEVICE
    stages = stages[:, are_circuits]
    if point:
        carrying = stages[np.abs(point.candidates.from_mva[stages]).argmax(axis=0), np.arange(stages.shape[1])]
        point = replace(
            point,
            candidates=replace(
                point.candidates, **{name: part[carrying] for name, part in vars(point.candidates).items()}
            ),
            dc_from_mva=np.append(point.dc_from_mva, flows[:, 0]),
            dc_to_mva=np.append(point.dc_to_mva, flows[:, 1]),
            generator_mw=np.append(point.generator_mw, np.zeros(len(sources))),
            generator_mvar=np.append(point.generator_mvar, mvar),
        )
    case = case.with_offers(candidates.take(are_circuits), *(offers.empty() for offers in case.offers[1:]))
    case = case.replace(dc_lines=case.dc_lines.extended(lines), generators=case.generators.extended(sources))
    return Expansion(case, point, x[stages].sum(axis=0), new, taps, shunts, retired)


def _as_posed(case: Case, point: OperatingPoint | None) -> tuple[Case, OperatingPoint | None, list[tuple[str, int]]]:
    """With the study's plants marked as new, and without the generators and DC lines that it retires."""
    units, has_unit, has_line = case.generators, case.in_service("generators"), case.in_service("dc_lines")
    is_plant = units.kind == PLANT
    retired = [(units.kind[at], int(units.row[at])) for at in np.flatnonzero(~has_unit & ~is_plant)]
    retired += [("dcline", row) for row in case.dc_lines.row[~has_line].tolist()]
    columns = {name: getattr(units, name).copy() for name in ("kind", "row", "name", "cost_curve")}
    for at in np.flatnonzero(is_plant).tolist():
        name = f"New: plant at bus {case.buses.number[units.bus[at]]}"
        for values, value in zip(columns.values(), ("gen", NEW, name, CostCurve((0.0,))), strict=True):
            values[at] = value
    if point and case.changes:
        outputs = {name: getattr(point, name)[has_unit] for name in ("generator_mw", "generator_mvar")}
        point = replace(point, dc_from_mva=point.dc_from_mva[has_line], dc_to_mva=point.dc_to_mva[has_line], **outputs)
    left = Changes(retired=tuple(one for one in case.changes.retired if one[0] == "branches"))
    units, lines = units.replace(**columns).take(has_unit), case.dc_lines.take(has_line)
    return case.replace(generators=units, dc_lines=lines, changes=left), point, retired


def dc_flows(lines: DCLines, point: OperatingPoint) -> tuple[Flags, Floats, Floats]:
    """For each line: whether it runs backwards, the MW that enter it, and the fixed loss that gives what leaves."""
    ends = np.array([point.dc_from_mva.real, point.dc_to_mva.real])
    losses = ends.sum(axis=0) - lines.loss_share * ends
    fits = (np.abs(losses - lines.loss_mw) < DC_ROUNDING_MW) & (ends > -DC_ROUNDING_MW)
    backwards = ~fits[0] & (fits[1] | (ends[1] > ends[0]))
    entering, loss_mw = (np.where(backwards, pair[1], pair[0]) for pair in (ends, losses))
    return backwards, entering, np.where(fits.any(axis=0), lines.loss_mw, loss_mw)


def _counts(added: ArrayLike, case: Case) -> Integers:
    counts, rows, most = np.asarray(added), len(case.candidates), case.offered("max_new")
    if counts.shape not in ((rows,), most.shape) or counts.dtype.kind not in "biuf":
        then = f", and then for each of the {len(most) - rows} banks" if len(most) > rows else ""
        raise InputError(f"a plan needs one number for each of the {rows} candidate rows{then}")
    counts = np.concatenate([counts, case.offered("min_new")[len(counts) :]])
    if (wrong := np.flatnonzero(~((counts >= 0) & (counts <= most) & (counts == np.floor(counts * 1.0))))).size:
        place = f"{counts[wrong[0]]:g} on {case.offer_label(wrong[0])}"
        raise InputError(f"a plan has {place}, which allows a whole number from 0 to {most[wrong[0]]}")
    return counts.astype(np.int64)


def _stretched(curve: CostCurve, growth: float) -> CostCurve:
    """As if there were `growth` times as many of the unit."""
    return CostCurve(
        polynomial=tuple(term * growth ** (1 - power) for power, term in enumerate(curve.polynomial)),
        points=tuple((mw * growth, cost * growth) for mw, cost in curve.points),
        fault=curve.fault,
    )
