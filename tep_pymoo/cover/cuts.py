"""What each OPF says of other plans. A plan x0 that fails by v, with gains g, gives the cut

    g (x - x0) >= v

and one that is feasible at a cost z, with prices c, gives z + (c - g) (x - x0) <= the most that a plan may cost.

The AC problem is not convex, so a cut can be wrong. It is weakened when a feasible plan shows that, and a search that
finds nothing drops the cuts that stood in its way.
"""

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.cover.decisions import Decisions
from tep_pymoo.cover.exchange import MET, NONE, Draft, Rows, exchange
from tep_pymoo.evaluation.verdict import StateResult, Verdict
from tep_pymoo.moves import Guide
from tep_pymoo.network.states import State
from tep_pymoo.problem import TEPProblem

LARGEST_SHARE = 3.0  # cuts are scaled to their violations, or else to this
NEGLIGIBLE = 0.002  # of a violation
KEYS_KEPT = 65_521  # a prime
NEVER = 1e30
HOPELESS = 1.0  # a plan that misses the cuts by this is not worth checking against the rules


class Cuts(Guide):
    def __init__(self, problem: TEPProblem) -> None:
        self._problem, self.decisions = problem, Decisions(problem)
        self._rows = Rows(
            share=np.zeros((len(self.decisions.unit), tuning.MOST_CUTS), dtype=np.float32),
            need=np.zeros(tuning.MOST_CUTS, dtype=np.float32),
            helpers=np.full((tuning.MOST_CUTS, tuning.HELPERS_OF_A_CUT), NONE),
            last_unmet=np.zeros(tuning.MOST_CUTS, dtype=np.int64),
            tested=np.full(KEYS_KEPT, NONE),
        )
        self._states: dict[int, State | None] = {}  # that each cut comes from
        self._columns: dict[int, Integers] = {}  # in which it is not 0
        self._need, self._per_cost = np.zeros((2, tuning.MOST_CUTS))  # the need falls by this much for the cost allowed
        self._is_dropped, self._is_rule = np.zeros((2, tuning.MOST_CUTS), dtype=bool)
        self._twins: dict[State, tuple[State, Integers]] = {}
        self._provisional: list[int] = []  # the keys of plans that passed the critical states
        self._searches = 0

    def learn(self, verdict: Verdict) -> None:
        if not verdict.feasible:
            self.learn_failure(verdict.x, verdict)
            return
        decisions, count = self.decisions, len(self._states)
        self.note_tested(units := decisions.units_of(verdict.x))
        if verdict.provisional:
            self._provisional.append(int(units @ decisions.layout.key))
        self._need[:count] -= np.maximum(self._deficits(units) - self._per_cost[:count] * verdict.cost, 0)
        if verdict.cost != verdict.investment and len(units):
            scale = decisions.price[units > 0].mean() if units.any() else np.median(decisions.price)
            saving = (verdict.gains.clip(min=0) - self._problem.step_cost_at(verdict))[decisions.variable]
            self._add(units, saving / scale, verdict.cost / scale, per_cost=1 / scale)

    def learn_failure(self, x: Integers, failure: Verdict | StateResult) -> None:
        decisions, violation = self.decisions, failure.violation_mw
        self.note_tested(units := decisions.units_of(x))
        built = np.minimum(units, decisions.layout.columns - (units < decisions.upper))
        is_new = decisions.unit >= built[decisions.decision]
        # A circuit that does harm can help by going. That a new one would do harm is too unsure to count on.
        gains = failure.gains[decisions.variable] * np.float32(tuning.OPTIMISM)
        gains = np.where(is_new, gains.clip(min=0), np.minimum(gains, tuning.SHARE_OF_A_REMOVAL * gains))
        gains[decisions.is_upgrade & ~is_new] = 0  # its gain is that of a second circuit, not of the difference
        state, twins = self._with_twins(failure.state)
        gains[twins] *= is_new[twins]
        scale = max(violation, np.abs(gains).max(initial=0) / LARGEST_SHARE)
        # A twin alone fixes an outage, whatever else goes: losing one of the pair leaves the grid as it was intact.
        gains[twins] = np.maximum(gains[twins], violation + gains[~is_new].clip(min=0).sum()) * is_new[twins]
        # A cut asks for at most half of what its helpers promise, so that it can be met.
        if within_reach := min(violation, np.sort(np.abs(gains))[-tuning.HELPERS_OF_A_CUT :].sum() / 2):
            self._add(units, gains / scale, float(max(within_reach / scale, 10 * MET)), state)

    def needed(self, x: Integers) -> Flags:
        units = self.decisions.units_of(x)
        is_needed = np.zeros(len(units), dtype=bool)
        is_needed[units > 0] = (self._deficits_without_each(units) > MET).any(axis=1)
        return self.decisions.on_variables(is_needed)

    def draft(self, units: Integers, lower: Integers) -> Draft:
        weight, deficit = np.ones((2, tuning.MOST_CUTS), dtype=np.float32)
        scratch = np.empty(tuning.MOST_CUTS, dtype=np.int64), *np.empty((3, len(units)), dtype=np.int64)
        return Draft(units.copy(), lower.copy(), self.decisions.upper.copy(), weight, deficit, *scratch)

    def search(
        self,
        draft: Draft,
        steps: int,
        budget: float = np.inf,
        most_cost: float = NEVER,
        towards: tuple[Integers, float] | None = None,
    ) -> float:
        """Move the draft to an untested plan within the rules, and return by how much that misses the cuts.

        `budget` is for the prices of its units, and `most_cost` for all its costs. `towards` is a feasible plan and a
        share: each cut must then be met with that share of the room that this plan leaves in it.
        """
        decisions, rows = self.decisions, self._rows
        for _ in range(steps):
            self._searches += 1
            rows.need[:] = np.where(self._is_dropped, -NEVER, self._need - self._per_cost * most_cost)
            if towards:
                count, (feasible, caution) = len(self._states), towards
                room = -self._deficits(feasible).clip(max=0)
                rows.need[:count] += caution * room * ~(self._is_rule[:count] | (self._per_cost[:count] > 0))
            deficit = exchange(decisions.layout, rows, len(self._states), draft, float(budget), steps, self._searches)
            if deficit > HOPELESS or (conflict := decisions.conflict_in(draft.x)) is None:
                return deficit
            self.note_tested(draft.x)
            share = np.zeros(len(decisions.unit))
            share[decisions.last_columns(conflict)] = -1
            self._add(conflict, share, 1.0)
        return np.inf

    def cheapest_cover(self, start: Integers, kept: Integers) -> Integers | None:
        """The cheapest untested plan found that meets every cut, and has the units `kept`."""
        draft, best, budget, steps = (
            self.draft(np.maximum(start, kept), kept),
            None,
            np.inf,
            10 * tuning.STEPS_FOR_A_COVER,
        )
        while self.search(draft, steps, budget) == 0:
            best = draft.x.copy()
            budget = best @ self.decisions.price - self.decisions.price.min() / 1000
            steps = tuning.STEPS_FOR_A_COVER + tuning.STEPS_FOR_A_UNIT * int((best - kept).sum())
        return best

    def drop_an_obstacle(self, draft: Draft, random: np.random.Generator) -> None:
        """One of the cuts that a search left unmet most often. If it was right, one more OPF brings it back."""
        if (unmet := (draft.weight - 1) * ~self._is_rule).any():
            self._is_dropped[np.argmax(unmet * random.lognormal(size=len(unmet)))] = True

    def states_at_risk(self, before: Integers, after: Integers) -> list[State]:
        """Those that needed a unit which has gone, the nearest to failing first."""
        rows = np.flatnonzero(self._deficits(np.minimum(before, after)) > MET)
        rows = rows[np.argsort(-self._deficits(after)[rows], kind="stable")]
        states = {id(state := self._states[row]): state for row in rows.tolist()}  # as a state is slow to hash
        return [state for state in states.values() if state]

    def kinship(self, units: Integers, one: int) -> Floats:
        """For each decision with units, from 0 to 1, how far the same additions could stand in for it and for `one`."""
        built, rows = np.flatnonzero(units), self._rows
        if not self._states:
            return np.zeros(len(built))
        needed_by = self._deficits_without_each(units, with_costs=True).argmax(axis=1)
        own = needed_by[np.searchsorted(built, one)]
        helpers = self.decisions.layout.first[rows.helpers[own][rows.helpers[own] != NONE]]
        shares, own_shares = rows.share[helpers[:, None], needed_by].clip(0, 1), rows.share[helpers, own].clip(0, 1)
        return np.minimum(shares, own_shares[:, None]).sum(axis=0) / (own_shares.sum() + MET)

    def _deficits(self, units: Integers) -> Floats:
        count = len(self._states)
        return self._need[:count] - self._rows.share[self.decisions.columns_of(units), :count].sum(axis=0)

    def _deficits_without_each(self, units: Integers, with_costs: bool = False) -> Floats:
        """[built decision, cut], where the plan loses one unit."""
        count = len(self._states)
        now = np.where(self._per_cost[:count] > 0, 0 if with_costs else -NEVER, np.minimum(self._deficits(units), 0))
        return now + self._rows.share[self.decisions.last_columns(units), :count]

    def note_tested(self, units: Integers) -> None:
        """So that it is not proposed again."""
        key = units @ self.decisions.layout.key
        self._rows.tested[key % KEYS_KEPT] = key

    def reopen_provisional_plans(self) -> None:
        """Once a cheaper plan has failed its sweep, those that it displaced may be the best after all."""
        self._rows.tested[np.array(self._provisional, dtype=np.int64) % KEYS_KEPT] = NONE
        self._provisional = []

    def _with_twins(self, state: State) -> tuple[State, Integers]:
        """The one object that stands for a state here, and the columns that build beside its loss."""
        if state not in self._twins:
            is_twin = self._problem.twins(state) & self._problem.can_add(self._problem.xl.astype(np.int64), state)
            self._twins[state] = state, np.flatnonzero(is_twin[self.decisions.variable] & ~self.decisions.is_upgrade)
        return self._twins[state]

    def _add(
        self, units: Integers, share: Floats, deficit: float, state: State | None = None, per_cost: float = 0.0
    ) -> None:
        """A cut that the plan `units` misses by `deficit`. It takes the place of the one that has long been met."""
        rows, decisions, size = self._rows, self.decisions, min(abs(deficit), 1.0)
        row = len(self._states) if len(self._states) < tuning.MOST_CUTS else int(rows.last_unmet.argmin())
        rows.share[self._columns.get(row, []), row] = 0
        self._columns[row] = columns = np.flatnonzero(np.abs(share) > NEGLIGIBLE * size)
        rows.share[columns, row] = share[columns]
        self._need[row] = deficit + rows.share[decisions.columns_of(units), row].sum(dtype=float)
        self._states[row], self._per_cost[row], self._is_dropped[row] = state, per_cost, False
        self._is_rule[row], rows.last_unmet[row] = state is None and not per_cost, self._searches

        first = decisions.layout.first
        merit = np.minimum(np.maximum.reduceat(share, first), np.inf if per_cost else 1.0) / decisions.price
        merit[(np.minimum.reduceat(share, first) < -0.05 * size) & (units > 0)] = np.inf  # it helps by going
        helpers = np.flatnonzero(merit > 0)
        helpers = helpers[np.argsort(-merit[helpers], kind="stable")[: tuning.HELPERS_OF_A_CUT]]
        rows.helpers[row] = NONE
        rows.helpers[row, : len(helpers)] = helpers
