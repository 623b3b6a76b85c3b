"""All that can be built, as one list of variables: a plan is a count for each."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.errors import InputError
from tep_pymoo.investments.equipment import Offered, ReactiveSources, Rows, Shunts
from tep_pymoo.investments.kind import Sensitivities, kinds_in
from tep_pymoo.investments.rules import Rules
from tep_pymoo.investments.staging import stands_in
from tep_pymoo.network.additions import rows_in_a_stage
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Candidates, DCLines
from tep_pymoo.network.states import Stage

SIGNIFICANT_DIGITS = 12


class Investments:
    """The variables of a plan: the candidate rows, and then the rows of what is offered at a bus.

    Attributes:
        present_cost: of one unit of each variable.
        cost: the same, times the `probability` that its stage comes.
        step_cost: of the smallest step up on each variable, which for a row of a project is the whole project.
        lower, upper: the bounds on each variable.
        buses: the two at which each variable builds, which may be the same.
        stages: those in which something may be built, each after those that lead to it; [None] without stages.
        variable: [stage, offer], where an offer is a row of the user's tables. `stage` and `offer` are its inverse.
        circuits, shunts, dc_lines, sources: the equipment that the variables stand for.
        has_rules: whether some plans within the bounds cannot be built as they stand.
        circuits_only: whether this is the paper's problem: a free choice of circuits to add, in one stage.
    """

    def __init__(self, case: Case) -> None:
        self._case, self._kinds, self._circuit_count = case, kinds_in(case), len(case.candidates)
        self.present_cost, self.lower, self.upper, self.buses = (
            case.offered(name) for name in ("cost", "min_new", "max_new", "ends")
        )
        equipment = [(kind.equipment(), kind.variables) for kind in self._kinds]
        self.circuits = Offered.among(equipment, Candidates)
        self.shunts = Offered.among(equipment, Shunts)
        self.dc_lines = Offered.among(equipment, DCLines)
        self.sources = Offered.among(equipment, ReactiveSources)
        self._decimals = SIGNIFICANT_DIGITS - len(str(int(self.present_cost.max(initial=0))))
        offers = max(case.offers, key=len)
        self.stages: list[Stage | None] = offers.stage[:: rows_in_a_stage(offers) or 1].tolist() or [None]
        self._stands_in: dict[Stage | None, Flags] = {}
        self.variable = np.hstack([part.reshape(len(self.stages), -1) for part in case.split(np.arange(len(self)))])
        self.stage, self.offer = np.empty((2, len(self)), dtype=np.int64)
        self.stage[self.variable], self.offer[self.variable] = np.indices(self.variable.shape)
        self._most = self.upper[self.variable].max(axis=0)
        self.probability = np.array([one.probability if one else 1.0 for one in self.stages])[self.stage]
        self.cost = self.present_cost * self.probability

        leads = np.array([[not (one and other) or one.leads_to(other) for other in self.stages] for one in self.stages])
        before = [np.flatnonzero(column) for column in leads.T]
        self._parent = np.array([path[-2] for path in before[1:]], dtype=np.int64)  # of each stage but the first
        self._paths = [path for path in before if path[-1] not in self._parent]  # the stages of each future
        self._shares_a_future = leads | leads.T

        self._rules = Rules(case, self.variable[0], self.lower[self.variable].sum(axis=0), self._most)
        self.has_rules = bool(self._rules) or len(self.stages) > 1
        self.circuits_only = not (self.has_rules or (case.candidates.replaces >= 0).any())
        self.circuits_only &= len(self.circuits.variables) == len(self)
        self.upper[self.variable[:, self._rules.barred()]] = 0
        self._most = self.upper[self.variable].max(axis=0)
        self.lower = self.conformed(self.lower[None])[0]
        self.step_cost = self._by_project(self.cost[None].copy())[0]

    def __len__(self) -> int:
        return len(self.present_cost)

    def label(self, variable: int) -> str:
        return self._case.offer_label(variable) + (f" in {stage.name}" if (stage := self.stage_of(variable)) else "")

    def stage_of(self, variable: int) -> Stage | None:
        return self.stages[int(self.stage[variable])]

    def stands_in(self, stage: Stage | None) -> Flags:
        """For each variable, whether what it builds stands in a stage."""
        if (flags := self._stands_in.get(stage)) is None:
            flags = self._stands_in[stage] = stands_in(self._case, stage)
        return flags

    def once(self, offered: Offered[Rows]) -> tuple[Rows, Integers]:
        """Equipment without its repeats for later stages, and its variables, [stage, row]."""
        first = self.stage[offered.variables] == 0
        return offered.rows.take(first), self.variable[:, self.offer[offered.variables[first]]]

    def total_cost(self, plans: ArrayLike) -> Any:
        """Of one plan, or of each of several."""
        return self.rounded((np.asarray(plans) * self.cost).sum(axis=-1))

    def cost_by(self, x: Integers, stage: Stage) -> float:
        """The present cost of all that stands in a stage, should that come."""
        return float(self.rounded((x * self.stands_in(stage)) @ self.present_cost))

    def rounded(self, amounts: Any) -> Any:
        """Sums of costs, rounded so that 0.1 + 0.2 is 0.3 and equal plans tie."""
        return np.asarray(amounts).round(self._decimals)[()]

    def as_plans(self, plans: ArrayLike, dimensions: int) -> Integers:
        """Rounded, since pymoo's own operators work on floats. Circuits alone stand for a plan with nothing else."""
        if isinstance(plans, np.ndarray) and self._is_ready(plans, dimensions):
            return plans.copy()
        try:
            values = np.rint(np.asarray(plans, dtype=float))
        except (TypeError, ValueError):
            raise InputError("a plan must be numbers: the circuits added on each candidate row") from None
        if values.shape == (0,) and dimensions == 2:
            values = values.reshape(0, len(self))
        if values.ndim == dimensions and values.shape[-1] == self._circuit_count < len(self):
            rest = self.lower[self._circuit_count :]
            values = np.concatenate([values, np.broadcast_to(rest, (*values.shape[:-1], len(rest)))], axis=-1)
        if values.ndim != dimensions or values.shape[-1] != len(self):
            wanted = f"({len(self)},)" if dimensions == 1 else f"(plans, {len(self)})"
            raise InputError(f"a plan has a count for each candidate row: expected shape {wanted}, not {values.shape}")
        if self.has_rules:
            values = self._within_rules(values)
        inside = (values >= (0 if self.has_rules else self.lower)) & (values <= self.upper)
        if not inside.all():
            place = tuple(np.argwhere(~inside)[0])
            allowed = f"{self.lower[place[-1]]} to {self.upper[place[-1]]}"
            raise InputError(f"a plan has {values[place]:g} on {self.label(place[-1])}, which allows {allowed}")
        return values.astype(np.int64)

    def _is_ready(self, plans: Integers, dimensions: int) -> bool:
        if self.has_rules or plans.dtype != np.int64 or plans.shape[dimensions - 1 :] != self.lower.shape:
            return False
        return not np.count_nonzero((plans < self.lower) | (plans > self.upper))

    def _within_rules(self, values: Floats) -> Floats:
        """A count that no row could allow is left for the caller to refuse."""
        if not ((values >= 0) & (values <= np.iinfo(np.int16).max)).all():
            return values
        return self.conformed(np.atleast_2d(values).astype(np.int64)).reshape(values.shape).astype(float)

    def conformed(self, plans: Integers) -> Integers:
        """The nearest plans that can be built: earlier stages take a row's units first, and then `Rules` apply."""
        if not self.has_rules:
            return plans
        standing = self.standing(np.clip(plans, 0, self.upper)).clip(self.standing(self.lower[None]), self._most)
        for path in self._paths if self._rules else ():
            self._rules.enforce(along := standing[:, path])
            standing[:, path] = along
        return self.from_standing(standing)

    def with_commitments(self, x: Integers) -> Integers:
        """A plan that the user gave, and what is committed. Raises `InputError` if it breaks a rule."""
        standing = np.maximum(self.standing(x[None]), self.standing(self.lower[None]))
        result = self.from_standing(standing[0])
        if problems := list(dict.fromkeys(self._broken_rules(result))):
            raise InputError.listing("the plan", problems)
        return result

    def _broken_rules(self, x: Integers) -> Iterator[str]:
        standing = self.standing(x[None])[0]
        for variable in np.flatnonzero(x > self.upper).tolist():
            yield f"{self.label(variable)} allows at most {self.upper[variable]}"
        for path in self._paths:
            is_over = (standing[path[-1]] > self._most) & (x <= self.upper)[self.variable].all(axis=0)
            for variable, most in zip(self.variable[path[-1], is_over], self._most[is_over], strict=True):
                yield f"{self.label(variable)} allows at most {most} over all the stages"
            yield from self._rules.broken_by(standing[path])

    def can_add(self, x: Integers) -> Flags:
        """Where one more unit changes the plan. A project is open on its first row alone."""
        is_open = x < self.upper
        if self.has_rules:
            standing, has_room = self.standing(x[None])[0], np.zeros(len(self), dtype=bool)
            for path in self._paths:
                has_room[self.variable[path]] |= standing[path[-1]] < self._most
            is_open &= has_room
            is_open &= self._rules.decision[self.offer] == self.offer
        return is_open

    def neighbours(self, x: Integers, variables: ArrayLike, change: int) -> Integers:
        """A copy of the plan for each of `variables`, changed there. A project goes as a whole, and rivals give way."""
        variables = np.asarray(variables, dtype=np.int64)
        plans = np.tile(x, (np.size(variables), 1))
        if change < 0 and self._rules.projects:
            return self.conformed(
                np.array([self.without(x, variable) for variable in variables.tolist()]).reshape(plans.shape)
            )
        plans[np.arange(len(plans)), variables] += change
        if change > 0 and self._rules:
            for plan, variable in zip(plans, variables.tolist(), strict=True):
                plan[self._in_its_futures(variable, self._rules.rivals_of(self.offer[variable]))] = 0
        return self.conformed(plans)

    def without(self, x: Integers, variable: int) -> Integers:
        """The plan less one unit of a variable, or less its whole project, even if that is committed."""
        x, offer = x.copy(), self.offer[variable]
        x[variable] -= 1
        if (project := self._rules.project_of(offer)) is not None:
            x[self._in_its_futures(variable, project)] = 0
        return x

    def postponed(self, x: Integers, variable: int) -> Integers | None:
        """The plan with one unit built a stage later, in each of its futures."""
        later = self.variable[1:][self._parent == self.stage[variable], self.offer[variable]]
        if not self.upper[later].any():
            return None
        x = self.neighbours(x, [variable], -1)[0]
        for one in later.tolist():
            x = self.neighbours(x, [one], 1)[0]
        return x

    def built_by(self, plans: Any, stages: Stage | Sequence[Stage | None]) -> Any:
        """What stands in a stage, or in one stage for each plan. It is counted on the first stage's variables."""
        if len(self.stages) == 1:
            return plans
        standing = plans * (self.stands_in(stages) if isinstance(stages, Stage) else self._stands_in_each(stages))
        result = np.zeros_like(standing)
        result[..., self.variable[0]] = standing[..., self.variable].sum(axis=-2)
        return result

    def gains(self, sensitivities: Sensitivities, stages: Sequence[Stage | None]) -> Floats:
        """What a step up on each variable would gain in each OPF. What does not stand in its stage gains nothing."""
        gains = np.empty((len(stages), len(self)))
        for kind in self._kinds:
            gains[:, kind.variables] = kind.gains(sensitivities)
        gains = self._by_project(gains)
        return gains * self._stands_in_each(stages) if len(self.stages) > 1 else gains

    def standing(self, plans: Integers) -> Integers:
        """[plan, stage, offer]: the units that stand by each stage."""
        standing = plans[:, self.variable]
        for stage, parent in enumerate(self._parent.tolist(), 1):
            standing[:, stage] += standing[:, parent]
        return standing

    def from_standing(self, standing: Integers) -> Integers:
        """The inverse of `standing`, for one plan or several."""
        plans = np.empty((*standing.shape[:-2], len(self)), dtype=np.int64)
        plans[..., self.variable] = standing
        plans[..., self.variable[1:]] -= standing[..., self._parent, :]
        return plans

    def _stands_in_each(self, stages: Sequence[Stage | None]) -> Flags:
        return np.array([self.stands_in(stage) for stage in stages], dtype=bool).reshape(len(stages), len(self))

    def _in_its_futures(self, variable: int, offers: Integers) -> Integers:
        """The variables of these offers, in the stages before and after that of a variable."""
        return self.variable[self._shares_a_future[self.stage[variable]]][:, offers]

    def _by_project(self, amounts: Floats) -> Floats:
        for project in self._rules.projects:
            variables = self.variable[:, project]
            amounts[:, variables] = (amounts[:, variables] * self._most[project]).sum(axis=2, keepdims=True)
        return amounts
