"""Sequential quadratic programming over the intact state's controls, with the limits of all states as elastic rows.

A generator that meets a limit on Q puts a kink into the limits. So a step that fails leaves behind the linearisations
at its own end, as in a bundle method, and a second failure damps the steps more strongly. Both sides of a kink stay
for as long as both bind, or the steps would zigzag across it.
"""

from typing import NamedTuple

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.opf.preventive.analysis import Limits
from tep_pymoo.opf.preventive.batch import WEIGHTS
from tep_pymoo.opf.preventive.limits import BALANCE_HIGH, BALANCE_LOW, KINDS
from tep_pymoo.opf.preventive.quadratic import LINEAR, QUADRATIC, Program, solve_program
from tep_pymoo.opf.preventive.trials import Trial, Trials

INTACT_WEIGHT = 30.0  # of a violation in the intact state, beside the same one in an outage
MOST_INTACT_WEIGHT = 2000.0
PENALTY = 100.0  # times the weights, beside costs in typical prices
# The aim is this share of each limit's reach inside it, so that the curvature of a step does not carry it past.
FIRST_MARGIN, LAST_MARGIN = 0.05, 5e-4
MARGIN_SHRINK = 0.4
LEAST_DAMPING = 1e-4
SAME_COST = 5e-6  # a share of the cost
PROGRAM_ACCURACY = 0.05  # of the least fall that is worth a step
STATES_FOR_A_LIMIT = 3  # in which one that is only near enters the program


class Result(NamedTuple):
    trial: Trial
    keys: Integers  # of the limits that bind
    multipliers: Floats


def rank(trial: Trial) -> tuple[int, float]:
    """The least is the best."""
    if trial.is_secure:
        return int(not trial.is_inside_limits), trial.cost
    return 2 if trial.intact.feasible[0] else 3, trial.violation


class Descent:
    """Towards the least violation, or with `curvature`, that of the losses, towards the least cost.

    It gives up once a step promises less than the share `stalled` of the violation.
    """

    def __init__(
        self,
        trials: Trials,
        metric: Floats,
        damping: float,
        stalled: float = tuning.STALLED_DISPATCH,
        curvature: Floats | None = None,
    ) -> None:
        self._damping, self._stalled = damping, stalled
        self._trials, self._metric, self._costs = trials, metric, curvature is not None
        controls = trials.controls
        self._curvature = np.zeros((len(controls.places),) * 2) if curvature is None else curvature
        self._pieces = controls.pieces.copy()
        self._pieces[:, [LINEAR, QUADRATIC]] *= self._costs
        self._penalty = PENALTY * max(1.0, trials.prices.highest / trials.unit / PENALTY) if self._costs else 1.0
        self._margin = LAST_MARGIN if self._costs else FIRST_MARGIN
        self._intact_weight = INTACT_WEIGHT
        self._shares = np.zeros(2)  # of the weights, with which the intact state and the outages count in the merit

    def run(self, centre: Trial, most_trials: int = tuning.MOST_DISPATCHES) -> Result:
        """The best trial whose intact state is feasible, and the last multipliers."""
        best, cuts = centre, centre.limits.take(np.zeros(0, dtype=np.int64))
        keys, multipliers = np.zeros(0, dtype=np.int64), np.zeros(0)
        failures = 0
        for _ in range(most_trials):
            if not self._costs and best.intact.feasible[0] and best.is_inside_limits:
                break  # it is secure, or what fails is no limit, such as load left dark
            rows = self._nearest(centre.limits).joined(cuts)
            rows = rows.take(np.argsort(rows.key, kind="stable"))
            change, multipliers, promised = self._step(centre, rows)
            keys, merit = rows.key, self._merit(centre)
            if self._has_ended(centre, merit, promised):
                break
            gives_up_intact = self._gives_up_intact(rows, change)
            trial = self._trials.attempt(self._trials.controls.moved(centre.points, change))
            if trial is None:
                self._damping *= 10
                continue
            best = min(best, trial, key=rank)
            achieved = (merit - self._merit(trial)) / max(promised, 1e-12)
            if achieved > 0.05:
                centre, cuts = trial, self._as_cuts(self._lasting(rows, multipliers, trial), change, trial)
                easing = 2.0 if achieved < 0.25 else 1.0 if achieved < 0.6 else 0.5 if failures else 0.3
                self._damping = max(self._damping * easing, LEAST_DAMPING)
                failures = 0
                self._margin = max(MARGIN_SHRINK * self._margin, LAST_MARGIN)
            else:
                passed = trial.limits.take(trial.limits.excess + self._margin * trial.limits.reach > 0)
                cuts = cuts.joined(self._as_cuts(passed, -change, centre))
                self._damping *= 4 if failures else 1  # the cuts alone often fix a first failure
                failures += 1
            if gives_up_intact:
                self._intact_weight = min(4 * self._intact_weight, MOST_INTACT_WEIGHT)
        return Result(best, keys, multipliers)

    def _gives_up_intact(self, rows: Limits, change: Floats) -> bool:
        """Whether the step would rather pass a limit of the intact state than those of the outages."""
        own = rows.take(self._is_outage(rows.key) == 0)
        after = own.excess + (own.slopes * change).sum(axis=1)
        return bool((after > np.maximum(0.5 * own.excess, 1e-3 * own.reach)).any())

    def _has_ended(self, centre: Trial, merit: float, promised: float) -> bool:
        if self._costs:
            return promised < SAME_COST * max(abs(centre.cost), 1e-2) and centre.is_secure
        if promised > self._stalled * (merit - centre.collapse) or not centre.intact.feasible[0]:
            return False
        if self._margin == LAST_MARGIN or self._excess(centre.limits, 0.0).sum() > 0.7 * (merit - centre.collapse):
            return True
        self._margin = max(0.2 * self._margin, LAST_MARGIN)  # it may be only the margins that cannot be had
        return False

    def _step(self, centre: Trial, rows: Limits) -> tuple[Floats, Floats, float]:
        """The change in the controls, the rows' multipliers, and by how much the model says that the merit falls."""
        controls, poll = self._trials.controls, self._trials.analysis.engine.poll
        first = np.flatnonzero(np.diff(rows.key, prepend=-1))
        weights, is_outage = self._weights(rows.key[first]), self._is_outage(rows.key[first])
        constant, origin = self._aimed(rows, self._margin), controls.values(centre.points) - controls.fixed_part
        hessian = self._curvature + self._damping * self._metric
        groups = np.append(first, len(constant))
        program = Program(hessian, origin, controls.owner, self._pieces, rows.slopes, constant, groups, weights)
        least_fall = (
            SAME_COST * max(abs(centre.cost), 1e-2) if self._costs else self._stalled * max(centre.violation, 1e-2)
        )
        change, multipliers, cost = solve_program(program, PROGRAM_ACCURACY * least_fall, poll)

        # A merit with the full penalty would turn down good steps for their curvature, so it only tops the multipliers.
        used = np.add.reduceat(multipliers, first) / weights * ~self._is_balance(rows.key[first])
        needed = [min(2 * used[is_outage == side].max(initial=0.0), 1.0) for side in (0, 1)]
        least = (1e-4, 1e-4) if self._costs else (1 / self._intact_weight, 1.0)
        self._shares = np.maximum(np.maximum(needed, self._shares / 2), least)
        left = np.maximum.reduceat((rows.slopes * change).sum(axis=1) + constant, first).clip(0)
        now = np.maximum.reduceat(constant, first).clip(0)
        promised = ((now - left) * weights * self._shares[is_outage]).sum()
        if self._costs:
            promised += centre.cost - self._trials.fixed_cost(centre) - cost
            promised -= ((self._curvature * change).sum(axis=1) * change).sum() / 2
        return change, multipliers, float(promised)

    def _merit(self, trial: Trial) -> float:
        excess = self._excess(trial.limits, self._margin) * self._shares[self._is_outage(trial.limits.key)]
        return float(self._costs * trial.cost + excess.sum() + self._penalty * trial.collapse)

    def _excess(self, limits: Limits, margin: float) -> Floats:
        return self._aimed(limits, margin).clip(0) * self._weights(limits.key)

    def _aimed(self, limits: Limits, margin: float) -> Floats:
        return limits.excess + margin * limits.reach * ~self._is_balance(limits.key)

    def _weights(self, keys: Integers) -> Floats:
        return self._penalty * WEIGHTS[self._kind(keys)] * np.where(self._is_outage(keys), 1.0, self._intact_weight)

    def _kind(self, keys: Integers) -> Integers:
        return keys // self._trials.analysis.stride % KINDS

    def _is_balance(self, keys: Integers) -> Flags:
        kind = self._kind(keys)
        return (kind == BALANCE_HIGH) | (kind == BALANCE_LOW)

    def _is_outage(self, keys: Integers) -> Integers:
        return (keys >= self._trials.analysis.limits_in_a_state).astype(np.int64)

    def _nearest(self, limits: Limits) -> Limits:
        """Most outages leave most quantities alone, so a limit that is only near enters for its worst few states."""
        number = limits.key % self._trials.analysis.limits_in_a_state
        order = np.lexsort((-limits.excess, number))
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order)) - np.searchsorted(number[order], number[order])
        wanted = (rank < STATES_FOR_A_LIMIT) | (self._aimed(limits, self._margin) > 0) | (number == limits.key)
        return limits.take(wanted)

    def _lasting(self, rows: Limits, multipliers: Floats, trial: Trial) -> Limits:
        """The binding rows that the trial's own do not replace: those at a kink, and those that it lacks."""
        binding = rows.take(multipliers > 1e-3 * multipliers.max())
        _, limit, sides = np.unique(binding.key, return_inverse=True, return_counts=True)
        return binding.take((sides[limit] > 1) | ~np.isin(binding.key, trial.limits.key))

    def _as_cuts(self, rows: Limits, change: Floats, centre: Trial) -> Limits:
        """Rows moved by `change` to the centre, and lowered where they would overstate a limit there."""
        rows, known = rows.take(~self._is_balance(rows.key)), centre.limits
        place = np.searchsorted(known.key, rows.key).clip(max=len(known.key) - 1)
        ceiling = np.where(known.key[place] == rows.key, known.excess[place], -self._margin * rows.reach)
        return rows._replace(excess=np.minimum(rows.excess + (rows.slopes * change).sum(axis=1), ceiling))
