"""Preventive security: the dispatch of the state before an outage must itself survive it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.evaluator import Evaluator, Part, Swept, Tested, runs_of
from tep_pymoo.evaluation.outcomes import Batch, Margins, margins, portions, solve_states, summarise
from tep_pymoo.evaluation.store import Store
from tep_pymoo.evaluation.sweep import Sweep
from tep_pymoo.network.states import Contingency, OutagePair
from tep_pymoo.objectives.base import Outcome
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.layout import Snapshots
from tep_pymoo.opf.outside import spare_set_points
from tep_pymoo.opf.preventive import ordinary_outcomes, secure_dispatch, warm_up
from tep_pymoo.opf.regulation import with_settings
from tep_pymoo.opf.solutions import Solutions, examine


class Preventive(Evaluator):
    """A sweep finds each dispatch anew, so a plan's verdict and cost do not depend on the plans before it.

    It chooses the dispatch against no outage, runs an ordinary contingency analysis of it, and chooses again against
    the worst failures, until there are none or no dispatch survives them.
    """

    shares_dispatch = True
    _last_binding: tuple[tuple[bytes, int], set[Contingency | None]] | None = None  # many parents share it

    def warm_up(self) -> None:
        super().warm_up()
        warm_up(self.engine)

    def test(self, plans: Integers, numbers: list[int], store: Store, together: Sequence[int] = ()) -> Iterator[Tested]:
        states, asked = self.study.states, np.array(numbers, dtype=np.int64)
        known: dict[tuple[bytes, int], tuple[list[int], dict[int, Outcome]]] = {}
        for x, number, parent in zip(plans, numbers, states.parents(asked).tolist(), strict=True):
            if (key := (x.tobytes(), parent)) not in known:
                others = self.study.possible(x, np.union1d(together, asked[(plans == x).all(axis=1)]))
                known[key] = others[(states.parents(others) == parent) & (others != parent)].tolist(), {}
            outages, solved = known[key]
            context = np.array([parent, *outages], dtype="<i8").tobytes()
            if not (outcome := solved.pop(number, None) or store.recall(x, number, context)):
                solved |= self._dispatch(x, parent, outages)[1]
                for other, outcome in solved.items():
                    store.record(x, other, context, outcome)
                outcome = solved.pop(number)
            yield Tested(outcome)

    def in_detail(self, sweep: Sweep, numbers: list[int], exact: bool = True) -> list[Batch]:
        states, batches = self.study.states, []
        for row, (number, parent) in enumerate(zip(numbers, states.parents(numbers).tolist(), strict=True)):
            if parent not in sweep.dispatches:
                family = self.study.possible(sweep.x, states.family(parent))
                family = family[~states.is_after(family, sweep.failed)]
                sweep.dispatches |= self.sweep_part(Part(sweep.x, family.tolist(), {}, True, False)).dispatches
            dispatch = sweep.dispatches[parent].take(np.array([0]))
            batch = self._before(sweep.x, parent, dispatch)
            batches.append((batch if number == parent else self._after(sweep.x, batch, [number]))._replace(rows=[row]))
        return batches

    def sweep_part(self, part: Part) -> Swept:
        study, parent = self.study, int(self.study.states.parents(part.numbers[0]))
        x, outages = study.built_in(part.x, study.states[parent]), [at for at in part.numbers if at != parent]
        binding = [] if study.states.is_intact(parent) else self._binding_when_intact(part.x, parent, outages)
        unfixable: set[int] = set()
        solves, fallbacks, start = 0, 0, None
        while True:
            before, own = self._dispatch(x, parent, sorted(binding), start)
            solves += sum(outcome.solves for outcome in own.values())
            fallbacks += sum(outcome.fallbacks for outcome in own.values())
            failing = [number for number in binding if own[number].violation_mw]
            found = self._contingency_analysis(x, before, outages)
            passed_over = unfixable.union(binding)
            new = [number for number in outages if found[number][0].violation_mw and number not in passed_over]
            insecure = self._failing_with_redispatch(x, failing) if new or failing[1:] else set()
            if own[parent].violation_mw or not (insecure if failing else new) or (not new and insecure == set(failing)):
                break
            start = before.solutions if binding and not failing else None
            # An outage that not even redispatch survives would only drag the dispatch away from the others.
            binding, unfixable = [number for number in binding if number not in insecure], unfixable | insecure
            binding += sorted(new, key=lambda number: -found[number][0].violation_mw)[: tuning.BINDING_AT_ONCE]

        for number in binding:  # these gains allow for a change of dispatch, and mark the states that shape it
            outcome, gains = found[number][0], own[number].gains
            gains = outcome.gains if gains is None else gains
            gains = np.zeros(len(x), dtype=np.float32) if gains is None else gains
            found[number] = outcome._replace(gains=gains), found[number][1]
        found[parent] = own[parent], margins(study, before.solutions)[0]
        outcomes = [found[number][0] for number in part.numbers]
        outcomes[0] = outcomes[0]._replace(solves=solves, fallbacks=fallbacks)
        return Swept(outcomes, [found[number][1] for number in part.numbers], {}, {parent: before.solutions})

    def _binding_when_intact(self, x: Integers, parent: int, pairs: list[int]) -> list[int]:
        """The outages that shape the intact state's dispatch mostly shape that after a first outage too."""
        states = self.study.states
        key = _, intact = x.tobytes(), int(states.intact_of(parent))
        if self._last_binding is None or self._last_binding[0] != key:
            singles = self.study.possible(x, states.family(intact)).tolist()
            outcomes = zip(singles, self.sweep_part(Part(x, singles, {}, True, False)).outcomes, strict=True)
            self._last_binding = (
                key,
                {states[at].outage for at, own in outcomes if own.gains is not None and not own.violation_mw},
            )
        binding = self._last_binding[1]
        return [at for at in pairs if isinstance(pair := states[at].outage, OutagePair) and pair.second in binding]

    def _split(self, numbers: Integers, sweep: Sweep) -> list[Integers]:
        """Each state goes with all the outages from it, in the order in which the first of them was asked for."""
        states = self.study.states
        numbers = np.concatenate([numbers, np.setdiff1d(states.parents(numbers[~states.is_pair(numbers)]), numbers)])
        _, first, family = np.unique(states.parents(numbers), return_index=True, return_inverse=True)
        order = np.lexsort((numbers, first[family]))
        return [run for run in runs_of(numbers[order], family[order]) if not sweep.is_tested[run].all()]

    def _dispatch(
        self, x: Integers, parent: int, outages: list[int], start: Solutions | None = None
    ) -> tuple[Batch, dict[int, Outcome]]:
        """The parent state's point, chosen against these outages, and the outcomes of them all."""
        study, engine, prices = self.study, self.engine, self.study.objective.prices
        accurate = engine.with_accuracy(rough=False)  # so that a check starts where the search did
        before, outcomes = solve_states(study, accurate, x[None], [study.states[parent]], exact=True)[0], {}
        before = before._replace(
            snapshots=spare_set_points(accurate, before.snapshots, before.solutions, before.prices)
        )
        if outages:
            states = [study.states[number] for number in outages]
            after = study.network.snapshots(x[None], states)
            if before.solutions.feasible[0]:
                point, results = secure_dispatch(
                    engine, before.snapshots, before.solutions, after, before.prices, start
                )
                before = before._replace(solutions=point)
            else:
                results = engine.solve(after, prices)
            outcomes = dict(
                zip(outages, summarise(study, engine, Batch([], states, prices, after, results)), strict=True)
            )
            if before.solutions.feasible[0] and self._sheds_only_before(before):
                passed = [number for number in outages if not outcomes[number].violation_mw]
                outcomes |= {number: own for number, (own, _) in self._contingency_analysis(x, before, passed).items()}
        outcomes[parent] = summarise(study, engine, before)[0]
        return before, outcomes

    def _failing_with_redispatch(self, x: Integers, numbers: list[int]) -> set[int]:
        states = [self.study.states[number] for number in numbers]
        batches = solve_states(self.study, self.engine, x[None], states) if numbers else []
        return {numbers[batch.rows[row]] for batch in batches for row in np.flatnonzero(~batch.solutions.feasible)}

    def _contingency_analysis(
        self, x: Integers, before: Batch, outages: list[int]
    ) -> dict[int, tuple[Outcome, Margins]]:
        study, found = self.study, dict[int, tuple[Outcome, Margins]]()
        for portion in portions(self.engine, len(outages), tuning.PORTIONS_OF_POWER_FLOWS):
            batch = self._after(x, before, outages[portion])
            results = zip(summarise(study, self.engine, batch), margins(study, batch.solutions, True), strict=True)
            found.update(zip(outages[portion], results, strict=True))
        return found

    def _before(self, x: Integers, parent: int, dispatch: Solutions) -> Batch:
        state = self.study.states[parent]
        prices, snapshot = self.study.objective.prices_in(state, True), self.study.network.snapshots(x[None], [state])
        return Batch([0], [state], prices, snapshot, dispatch)

    def _after(self, x: Integers, before: Batch, outages: list[int]) -> Batch:
        study, point, prices = self.study, before.solutions, before.prices
        states = [study.states[number] for number in outages]
        first, after = (
            with_settings(study.network, snapshots, point.settings)
            for snapshots in (before.snapshots, study.network.snapshots(x[None], states))
        )
        if self._sheds_only_before(before):
            first, after = self._less_load_shed(before, first, after)
            prices = replace(prices, shed_per_mw=None)
        solutions = ordinary_outcomes(self.engine, first, point, after, prices)
        solutions.settings[:] = point.settings
        solutions.converged[:] = True  # a contingency analysis counts a power flow with no solution as a collapse
        solutions.solves[:] = solutions.fallbacks[:] = 0
        return Batch(list(range(len(states))), states, study.objective.prices, after, solutions)

    def _sheds_only_before(self, before: Batch) -> bool:
        """The value of lost load allows shedding in an hour's dispatch. That stays shed, and an outage may add none."""
        return before.prices.shed_per_mw is not None and self.study.objective.prices.shed_per_mw is None

    def _less_load_shed(self, before: Batch, *batches: Snapshots) -> list[Snapshots]:
        engine, check = self.engine, self.engine.check_workspace
        objective, point = engine.feasible_objectives(before.prices)[0], before.solutions.take(np.array([0]))
        examine(engine.network.grid, batches[0], objective, check, point, 0)
        lessened = [snapshots._replace(bus_tables=snapshots.bus_tables.copy()) for snapshots in batches]
        for snapshots in lessened:
            load = snapshots.bus_tables[:, :, at.LOAD_P]
            load -= np.minimum(check.found.slack[at.SHED], load.clip(min=0.0))
        return lessened
