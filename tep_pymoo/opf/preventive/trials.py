"""One choice of the controls, tried in the intact state and in each outage."""

from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.layout import Snapshots
from tep_pymoo.opf.objectives import Prices
from tep_pymoo.opf.preventive.analysis import Analysis, Limits
from tep_pymoo.opf.preventive.controls import Controls
from tep_pymoo.opf.preventive.set_points import SetPoints
from tep_pymoo.opf.solutions import Solutions

ROUNDING = 1e-7
ALIKE = 0.05  # of a limit's reach
OWN_SHARE = 0.003  # of the metric: each control's own step, beside the reactive losses


class Trial(NamedTuple):
    points: SetPoints
    intact: Solutions
    outcomes: Solutions
    limits: Limits  # keyed as if the intact state were the first snapshot, and the outages followed
    collapse: float
    cost: float  # in the controls' units
    violation: float  # of the outages, weighted

    @property
    def is_secure(self) -> bool:
        return bool(self.intact.feasible[0] and self.outcomes.feasible.all())

    @property
    def is_inside_limits(self) -> bool:
        """The check's tolerance would let another program show a loading of 100.003%."""
        return not (self.limits.excess > ROUNDING).any()


class Trials:
    def __init__(self, analysis: Analysis, points: SetPoints, outages: Snapshots, prices: Prices) -> None:
        network = analysis.engine.network
        self.analysis, self.outages, self.prices = analysis, outages, prices
        self.unit = network.supply.typical_price if prices.generation else prices.highest or 1.0
        self.controls = Controls(analysis.own_grid, analysis.snapshot, points, prices, self.unit, network.base_mva)
        # Before an outage, static generators may give any Q in their range, beside those that hold the voltage.
        table = analysis.snapshot.buses.copy()
        table[self.controls.regulated, at.STATIC_Q_MIN : at.STATIC_Q_MAX + 1] = 0.0
        self._intact = analysis.intact.with_own(at.BUS_TABLE, table[None])

    def attempt(self, points: SetPoints) -> Trial | None:
        """None where the intact state has no power flow."""
        analysis, places = self.analysis, self.controls.places
        before = analysis.flows(self._intact, points, is_intact=True, controls=places)
        if not before.solutions.converged[0]:
            return None
        found = analysis.last_set_points(before.solutions)
        after = analysis.flows(self.outages, found, controls=places, floor=self._floor(before.limits))
        limits = before.limits.joined(after.limits._replace(key=after.limits.key + analysis.limits_in_a_state))
        totals, base_mva = before.solutions.totals[0], analysis.engine.network.base_mva
        cost = self.prices.of(totals[at.SHED], totals[at.COMPENSATION])
        cost += self.prices.generation * before.solutions.generation_cost[0] / base_mva
        violation = (after.solutions.totals * analysis.violation.weights).sum()
        return Trial(found, before.solutions, after.solutions, limits, after.collapse, cost / self.unit, violation)

    def _floor(self, intact: Limits) -> Floats:
        """Most outages leave most quantities alone, and the intact state's row then stands for theirs."""
        floor, alike = np.full(self.analysis.limits_in_a_state, -np.inf), intact.excess + ALIKE * intact.reach
        floor[intact.key] = np.where(intact.excess > 0, alike, alike.clip(max=0))
        return floor

    def fixed_cost(self, trial: Trial) -> float:
        """The part of a trial's cost that is in no piece of a control."""
        remedies, live, controls = np.abs(trial.points.remedies), trial.points.live, self.controls
        kept = remedies[controls.is_slack | ~live, 0].sum(), remedies[controls.regulated | ~live, 1].sum()
        return controls.fixed_cost + float(self.prices.of(*kept)) / self.unit

    def curvature_of_losses(self, points: SetPoints) -> Floats:
        """By the controls. A circuit loses about g (Δθ² + ΔV²)."""
        conductance = self.analysis.own_grid.admittance[:, at.TT].real.clip(0)
        return self._curvature(points, 2 * np.column_stack([conductance, conductance]))

    def metric(self, points: SetPoints) -> Floats:
        """Measures a step by the reactive losses that it causes, which are most of what the linear model leaves out."""
        admittance = np.abs(self.analysis.own_grid.admittance[:, at.FT])
        losses = self._curvature(points, np.column_stack([admittance, admittance]))
        return losses + np.diag(OWN_SHARE * self.controls.stiffness)

    def _curvature(self, points: SetPoints, of_a_circuit: Floats) -> Floats:
        analysis, places = self.analysis, self.controls.places
        weights = of_a_circuit * (analysis.snapshot.circuits * points.live[analysis.grid.ends[:, at.FROM]])[:, None]
        matrix = analysis.flows(self._intact, points, is_intact=True, controls=places, group_weights=weights).curvature
        return (matrix + matrix.T) / 2

    def priced(self, trial: Trial, keys: Integers, multipliers: Floats) -> tuple[Solutions, Solutions]:
        """The trial's solutions, with the buses' multipliers and the gains that follow from those of the limits."""
        analysis, first = self.analysis, keys < self.analysis.limits_in_a_state
        before = analysis.flows(self._intact, trial.points, is_intact=True, priced=(keys[first], multipliers[first]))
        intact = trial.intact._replace(gains=before.solutions.gains, unknowns=trial.intact.unknowns.copy())
        intact.unknowns[:, :, at.P_MULTIPLIER :] = before.solutions.unknowns[:, :, at.P_MULTIPLIER :]
        later = keys[~first] - analysis.limits_in_a_state, multipliers[~first]
        return intact, analysis.flows(self.outages, trial.points, priced=later).solutions
