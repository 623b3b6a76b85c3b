"""Corrective security: a plan is feasible in a state if any operating point is, so each state is solved by itself."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Flags, Integers
from tep_pymoo.evaluation.evaluator import Evaluator, Part, Swept, Tested, runs_of
from tep_pymoo.evaluation.outcomes import CLEARED, Batch, Margins, margins, portions, solve_states, summarise
from tep_pymoo.evaluation.store import Point, Store
from tep_pymoo.evaluation.sweep import Sweep
from tep_pymoo.evaluation.verdict import key_of
from tep_pymoo.objectives.base import Outcome
from tep_pymoo.opf.layout import MAGNITUDE, Snapshots
from tep_pymoo.opf.solutions import Solutions

if TYPE_CHECKING:
    from tep_pymoo.opf.powerflow.screen import Screen, Start


class Corrective(Evaluator):
    """In a large study, a power flow comes before an OPF: from the state's last OPF point, or from its parent's."""

    _last_starts: "tuple[tuple[bytes, bytes], tuple[Start, Flags]] | None" = None  # a parent may have many parts

    def warm_up(self) -> None:
        super().warm_up()
        if self.study.screens_outages:
            self._screen.warm_up()

    def test(self, plans: Integers, numbers: list[int], store: Store, together: Sequence[int] = ()) -> Iterator[Tested]:
        for portion in portions(self.engine, len(numbers)):
            own_plans, own = plans[portion], numbers[portion]
            found = {row: Tested(known) for row, at in enumerate(own) if (known := store.recall(own_plans[row], at))}
            if missing := [row for row in range(len(own)) if row not in found]:
                solved = self._solve(own_plans[missing] if found else own_plans, [own[row] for row in missing], store)
                for row, tested in zip(missing, solved, strict=True):
                    store.record(own_plans[row], own[row], b"", tested.outcome)
                    found[row] = tested
            yield from (found[row] for row in range(len(own)))

    def in_detail(self, sweep: Sweep, numbers: list[int], exact: bool = True) -> list[Batch]:
        states = [self.study.states[number] for number in numbers]
        return solve_states(self.study, self.engine, sweep.x[None], states, exact)

    def sweep_part(self, part: Part) -> Swept:
        """The OPFs come last and together, so that they keep the threads busy."""
        study, x, numbers = self.study, part.x, part.numbers
        cleared, found, points = dict[int, Margins](), dict[int, tuple[Outcome, Margins]](), dict[int, Point]()
        for portion in portions(self.engine, len(numbers), tuning.PORTIONS_OF_POWER_FLOWS):
            cleared |= self._screened(x, numbers[portion], part.starts)
        left = [number for number in numbers if number not in cleared]
        for portion in portions(self.engine, len(left), tuning.PORTIONS_OF_OPFS):
            for batch in solve_states(study, self.engine, x[None], [study.states[at] for at in left[portion]]):
                own = [left[portion][row] for row in batch.rows]
                results = zip(summarise(study, self.engine, batch), margins(study, batch.solutions), strict=True)
                found |= dict(zip(own, results, strict=True))
                points |= self._feasible_points(own, batch)
        outcomes = [found[at][0] if at in found else CLEARED for at in numbers]
        return Swept(outcomes, [found[at][1] if at in found else cleared[at] for at in numbers], points, {})

    def _split(self, numbers: Integers, sweep: Sweep) -> list[Integers]:
        states, numbers = self.study.states, numbers[~sweep.is_tested[numbers]]
        size = max(tuning.FEWEST_STATES_IN_A_PART, tuning.BUSES_IN_A_PART // len(self.study.case.buses))
        runs = runs_of(numbers, states.is_intact(numbers).astype(int))
        return [run[first : first + size] for run in runs for first in range(0, len(run), size)]

    def _solve(self, plans: Integers, numbers: list[int], store: Store) -> list[Tested]:
        study, found, rows = self.study, [Tested(CLEARED)] * len(numbers), list(range(len(numbers)))
        if store.points:
            intact = study.states.intact_of(numbers).tolist()
            starts = [
                store.points.get(at) or store.points.get(other) for at, other in zip(numbers, intact, strict=True)
            ]
            if known := [row for row, start in enumerate(starts) if start]:
                flows = self._clear_from(plans[known], [numbers[row] for row in known], list(filter(None, starts)))
                rows = np.setdiff1d(rows, np.array(known)[flows.feasible]).tolist()
                plans, numbers = plans[rows], [numbers[row] for row in rows]
        for batch in solve_states(study, self.engine, plans, [study.states[at] for at in numbers]) if rows else ():
            for place, outcome in enumerate(summarise(study, self.engine, batch)):
                found[rows[batch.rows[place]]] = Tested(outcome, (batch, place))
            store.keep_points(self._feasible_points([numbers[row] for row in batch.rows], batch))
        return found

    @cached_property
    def _screen(self) -> "Screen":
        from tep_pymoo.opf.powerflow.screen import Screen

        return Screen(self.engine)

    def _screened(self, x: Integers, numbers: list[int], starts: dict[int, Point]) -> dict[int, Margins]:
        """The states that a power flow clears."""
        study, cleared = self.study, dict[int, Margins]()
        if known := [number for number in numbers if number in starts]:
            cleared |= self._cleared(known, self._clear_from(x[None], known, [starts[at] for at in known]))
        fresh = np.array([number for number in numbers if number not in starts], dtype=np.int64)
        if len(fresh) and study.screens_outages and not study.states.is_intact(numbers[0]):
            parents, rows = np.unique(study.states.parents(fresh), return_inverse=True)
            start, is_feasible = self._starts_from(x, parents)
            own, rows = fresh[is_feasible[rows]].tolist(), rows[is_feasible[rows]]
            if own:
                flows = self._screen.clear(self._snapshots(x[None], own), start, study.objective.prices, rows)
                cleared |= self._cleared(own, flows)
        return cleared

    def _starts_from(self, x: Integers, parents: Integers) -> "tuple[Start, Flags]":
        """And which of the parent states are feasible, as the others leave nothing to start from."""
        key = key_of(x), parents.tobytes()
        if self._last_starts is None or self._last_starts[0] != key:
            snapshots, prices = self._snapshots(x[None], parents.tolist()), self.study.objective.prices
            solved = self.engine.with_accuracy(rough=False).solve(snapshots, prices)  # so that a check starts alike
            self._last_starts = key, (self._screen.starting_point(snapshots, solved, prices), solved.feasible)
        return self._last_starts[1]

    def _snapshots(self, plans: Integers, numbers: list[int]) -> Snapshots:
        return self.study.network.snapshots(plans, [self.study.states[number] for number in numbers])

    def _clear_from(self, plans: Integers, numbers: list[int], starts: list[Point]) -> Solutions:
        voltages, settings = map(np.array, zip(*starts, strict=True))
        return self._screen.clear_from(self._snapshots(plans, numbers), voltages, self.study.objective.prices, settings)

    def _cleared(self, numbers: list[int], flows: Solutions) -> dict[int, Margins]:
        results = zip(numbers, flows.feasible.tolist(), margins(self.study, flows, by_power_flow=True), strict=True)
        return {number: own for number, is_cleared, own in results if is_cleared}

    def _feasible_points(self, numbers: list[int], batch: Batch) -> dict[int, Point]:
        if not self.study.screens_outages or batch.prices != self.study.objective.prices:
            return {}
        solutions = batch.solutions
        return {
            numbers[row]: Point(solutions.unknowns[row, :, : MAGNITUDE + 1].copy(), solutions.settings[row].copy())
            for row in np.flatnonzero(solutions.feasible).tolist()
        }
