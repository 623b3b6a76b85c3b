"""Choosing whole steps for the controls. docs/model.md describes the method.

Only solutions at whole steps, or at the file's own settings, are ever returned. The continuous ones just guide.
"""

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.directions import Solve
from tep_pymoo.opf.grid import PerUnitCase
from tep_pymoo.opf.layout import Objective, Snapshots
from tep_pymoo.opf.ranking import has_price, is_better, value
from tep_pymoo.opf.regulation import is_held, slopes, with_ranges
from tep_pymoo.opf.solutions import Solutions

WHOLE = 1e-3  # of a step
_FIRST = np.zeros(1, dtype=np.int64)


def at_best_settings(network: PerUnitCase, solve: Solve, snapshots: Snapshots, objective: Objective) -> Solutions:
    solutions = solve(snapshots, objective)  # as in the file, with switched banks off
    if is_held(snapshots):
        return solutions
    lowest, highest = network.regulators.ranges(snapshots.switched_units)
    rows = np.flatnonzero((~solutions.feasible | has_price(objective)) & (lowest.any(axis=1) | highest.any(axis=1)))
    size = max(1, tuning.GROUPS_AT_ONCE // max(len(network.grid.ends), 1))
    for some in (rows[first : first + size] for first in range(0, len(rows), size)):
        best = solutions.take(some)
        _Rounding(network, solve, snapshots.take(some), objective, best).run()
        for column, found in zip(solutions, best, strict=True):
            np.asarray(column)[some] = found
    return solutions


class _Rounding:
    """Improves `best` in place."""

    def __init__(
        self, network: PerUnitCase, solve: Solve, snapshots: Snapshots, objective: Objective, best: Solutions
    ) -> None:
        self._network, self._solve, self._snapshots, self._objective, self.best = (
            network,
            solve,
            snapshots,
            objective,
            best,
        )
        self._controls = network.regulators
        self._lowest, self._highest = self._controls.ranges(snapshots.switched_units)
        self._tried = {(row, settings.tobytes()) for row, settings in enumerate(best.settings)}
        # The solvers take one variable for a branch. A second tap changer on it is only ever stepped.
        group = self._controls.place[:, at.CONTROLLED_GROUP]
        self._continuous = group == at.NO_BUS
        self._continuous[np.unique(group, return_index=True)[1]] = True

    def run(self) -> None:
        rows = np.arange(len(self._lowest))
        relaxed = self._relax(rows, self._lowest * self._continuous, self._highest * self._continuous)
        rounded = self._try(rows, self._controls.nearest(relaxed.settings))
        self.best.converged[:] |= relaxed.converged & ~relaxed.feasible
        hopeful = relaxed.feasible | ~self._continuous.all()
        for row in rows[hopeful, None]:
            ideal = relaxed.take(row)
            few = np.count_nonzero(self._highest[row] > self._lowest[row]) <= tuning.FEW_CONTROLS
            margin = tuning.CLOSE_ENOUGH if few else tuning.CLOSE_ENOUGH_FOR_MANY
            if self._may_beat(row, ideal, margin) or not self.best.feasible[row]:
                start = rounded.get(int(row[0])) or self.best.take(row)
                last = self._descend(row, start, ideal, margin)
                if self._may_beat(row, ideal, margin) and (few or not self.best.feasible[row]):
                    self._branch(row, last, margin)

    def _descend(self, row: Integers, point: Solutions, ideal: Solutions, margin: float) -> Solutions:
        """Step the controls that the multipliers say are worth most, singly and together, while that helps."""
        for _ in range(tuning.DESCENTS):
            settings = point.settings[0]
            slope = self._slopes(row, point)
            target = np.where(slope > 0, *self._controls.neighbours(settings))
            in_range = (self._lowest[row[0]] - WHOLE <= target) & (target <= self._highest[row[0]] + WHOLE)
            gain = np.where(in_range, slope * (settings - target), 0.0)
            order = np.argsort(-gain, kind="stable")[: np.count_nonzero(gain > 0)]
            gap = (value(point, self._objective) - value(ideal, self._objective))[0]
            enough = 1 + int(np.searchsorted(gain[order].cumsum(), gap))
            trials = np.tile(settings, (tuning.SINGLE_STEPS + 2, 1))
            for trial, moved in zip(
                trials,
                [*(order[k : k + 1] for k in range(tuning.SINGLE_STEPS)), order[:enough], order[: 2 * enough]],
                strict=True,
            ):
                trial[moved] = target[moved]
            found = self._try(row.repeat(len(trials)), trials)
            before = point
            for other in found.values():
                point = other if is_better(other, point, self._objective)[0] else point
            if point is before or (self.best.feasible[row] and not self._may_beat(row, ideal, margin)):
                break
        return point

    def _branch(self, row: Integers, point: Solutions, margin: float) -> None:
        """Depth-first branch and bound on the few controls that matter most at `point`, with the others as there."""
        lowest, highest, weight = self._lowest[row], self._highest[row], np.abs(self._slopes(row, point))
        movable = self._continuous & (highest > lowest)[0]
        free = movable & np.isin(
            np.arange(len(weight)), np.argsort(np.where(movable, -weight, 1.0), kind="stable")[: tuning.FEW_CONTROLS]
        )
        size = np.abs(self._controls.step).sum(axis=1)
        nodes = [(np.where(free, lowest, point.settings), np.where(free, highest, point.settings))]
        for _ in range(tuning.BRANCHINGS):
            if not nodes or (self.best.feasible[row] and not has_price(self._objective)):
                return
            lowest, highest = nodes.pop()
            relaxed = self._relax(row, lowest, highest)
            if not (relaxed.feasible[0] and self._may_beat(row, relaxed, margin)):
                continue
            settings, nearest = relaxed.settings[0], self._controls.nearest(relaxed.settings[0])
            self._try(row, nearest[None])
            off = np.abs(settings - nearest)
            if (off > WHOLE).any() and self._may_beat(row, relaxed, margin):
                control = np.argmax(off * (off > WHOLE) * size)
                below, above = highest.copy(), lowest.copy()
                below[0, control], above[0, control] = (side[control] for side in self._controls.neighbours(settings))
                children = [(lowest, below), (above, highest)]
                nodes += children if nearest[control] > settings[control] else children[::-1]

    def _may_beat(self, row: Integers, relaxed: Solutions, margin: float) -> bool:
        best = self.best.take(row)
        traces = self._objective.precision * self._network.tolerance_mw / self._network.base_mva
        saving = (value(best, self._objective) - value(relaxed, self._objective))[0]
        return bool(is_better(relaxed, best, self._objective, margin)[0] and (not best.feasible[0] or saving > traces))

    def _relax(self, rows: Integers, lowest: Floats, highest: Floats) -> Solutions:
        relaxed = self._solve(with_ranges(self._network, self._snapshots.take(rows), lowest, highest), self._objective)
        self.best.put(rows, relaxed, np.zeros(len(rows), dtype=bool))  # only its work counts
        relaxed.settings[:] = np.nan_to_num(relaxed.settings)
        return relaxed

    def _try(self, rows: Integers, settings: Floats) -> dict[int, Solutions]:
        """Solve at those of these whole settings that are new, and keep the best. Return each by its place here."""
        new, settings = [], self._controls.in_order(settings)
        for place, key in enumerate(zip(rows.tolist(), map(np.ndarray.tobytes, settings + 0.0), strict=True)):
            new += [place] * (key not in self._tried)
            self._tried.add(key)
        if not new:
            return {}
        held = with_ranges(self._network, self._snapshots.take(rows[new]), settings[new], settings[new])
        solutions = self._solve(held, self._objective)
        found = {place: solutions.take(_FIRST + index) for index, place in enumerate(new)}
        for place, other in found.items():
            row = rows[place : place + 1]
            self.best.put(row, other, is_better(other, self.best.take(row), self._objective))
        return found

    def _slopes(self, row: Integers, point: Solutions) -> Floats:
        held = with_ranges(self._network, self._snapshots.take(row), point.settings, point.settings)
        return np.nan_to_num(slopes(self._network, held, point)) / self._objective.unit
