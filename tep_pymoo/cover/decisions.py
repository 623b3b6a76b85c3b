"""A plan as whole units on independent decisions, which is how the cuts see it."""

import numpy as np

from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.cover.exchange import Units
from tep_pymoo.problem import TEPProblem

COLUMNS_FOR_A_DECISION = 4  # further units share the last


class Decisions:
    """A decision is a variable that can be raised. A project is one decision, of one unit.

    Each unit has a column of its own in the cuts, since adding a circuit and removing one are not opposites.

    Attributes:
        upper: the most units on each decision, beyond what is committed.
        variable, decision, unit, is_upgrade: of each column.
    """

    def __init__(self, problem: TEPProblem) -> None:
        self._problem, self._committed = problem, problem.xl.astype(np.int64)
        self._variables = variables = np.flatnonzero(problem.can_add(self._committed))
        room = (problem.xu.astype(np.int64) - self._committed)[variables]
        self._size = np.where(np.isin(variables, np.flatnonzero(problem.case.candidates.project != "")), room, 1)
        self.upper = room // self._size
        self.price = np.maximum(problem.step_cost[variables], 1e-6 * (problem.step_cost.max() or 1.0))
        columns = np.minimum(self.upper, COLUMNS_FOR_A_DECISION)
        keys = np.random.default_rng(0).integers(2**40, size=len(variables))
        self.layout = Units(np.cumsum(columns) - columns, columns, self.price, keys)
        self.decision = np.repeat(np.arange(len(variables)), columns)
        self.variable = variables[self.decision]
        self.is_upgrade = np.isin(self.variable, np.flatnonzero(problem.case.candidates.replaces >= 0))
        self.unit = np.arange(len(self.decision)) - self.layout.first[self.decision]

    def units_of(self, x: Integers) -> Integers:
        return np.maximum(x - self._committed, 0)[self._variables] // self._size

    def plan_of(self, units: Integers) -> Integers:
        """Within the rules, so it may lack some of the units."""
        x = self._committed.copy()
        x[self._variables] += units * self._size
        return self._problem.within_rules(x[None])[0]

    def of_variables(self, values: Floats) -> Floats:
        return values[self._variables]

    def on_variables(self, flags: Flags) -> Flags:
        result = np.zeros(len(self._committed), dtype=bool)
        result[self._variables] = flags
        return result

    def columns_of(self, units: Integers) -> Integers:
        built = np.flatnonzero(units)
        decisions = np.repeat(built, units[built])
        return self._column(decisions, np.arange(len(decisions)) - np.searchsorted(decisions, decisions))

    def last_columns(self, units: Integers) -> Integers:
        """Of the last unit on each decision that has any."""
        built = np.flatnonzero(units)
        return self._column(built, units[built] - 1)

    def conflict_in(self, units: Integers) -> Integers | None:
        """Some of the units that cannot all be built, with none to spare. None where the plan breaks no rule."""
        if self._is_allowed(units):
            return None
        conflict = units.copy()
        for one in np.repeat(np.arange(len(units)), units).tolist():
            conflict[one] -= 1
            conflict[one] += self._is_allowed(conflict)
        return conflict

    def _is_allowed(self, units: Integers) -> bool:
        return bool((self.units_of(self.plan_of(units)) >= units).all())

    def _column(self, decisions: Integers, unit: Integers) -> Integers:
        return self.layout.first[decisions] + np.minimum(unit, self.layout.columns[decisions] - 1)
