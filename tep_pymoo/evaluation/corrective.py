"""Corrective security: a plan is feasible in a state if any operating point is, so each state is solved by itself."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Integers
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

    _last_start: "tuple[tuple[bytes, int], Start | None] | None" = None  # the parts of one parent follow each other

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
        x, numbers, starts = part.x, part.numbers, part.starts
        study, prices = self.study, self.study.objective.prices
        found: dict[int, tuple[Outcome, Margins]] = {}
        points: dict[int, Point] = {}
        fresh, known = ([at for at in numbers if (at in starts) == is_known] for is_known in (False, True))
        screens = study.screens_outages and not study.states.is_intact(numbers[0])
        if fresh and screens and (start := self._start_from(x, int(study.states.parents(numbers[0])))):
            found |= self._cleared(fresh, self._screen.clear(self._snapshots(x[None], fresh), start, prices))
        if known:
            found |= self._cleared(known, self._clear_from(x[None], known, [starts[at] for at in known]))
        left = [number for number in numbers if number not in found]
        for portion in portions(self.engine, len(left)):
            for batch in solve_states(study, self.engine, x[None], [study.states[at] for at in left[portion]]):
                own = [left[portion][row] for row in batch.rows]
                results = zip(summarise(study, self.engine, batch), margins(study, batch.solutions), strict=True)
                found |= dict(zip(own, results, strict=True))
                points |= self._feasible_points(own, batch)
        return Swept([found[at][0] for at in numbers], [found[at][1] for at in numbers], points, {})

    def _split(self, numbers: Integers, sweep: Sweep) -> list[Integers]:
        states, numbers = self.study.states, numbers[~sweep.is_tested[numbers]]
        runs = runs_of(numbers, np.where(states.is_intact(numbers), -1, states.parents(numbers)))
        return [run[part] for run in runs for part in portions(self.engine, len(run), tuning.PORTIONS_IN_A_PART)]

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

    def _start_from(self, x: Integers, parent: int) -> "Start | None":
        """None where the parent state fails, which leaves nothing to start from."""
        key = key_of(x), parent
        if self._last_start is None or self._last_start[0] != key:
            snapshots, prices = self._snapshots(x[None], [parent]), self.study.objective.prices
            solved = self.engine.with_accuracy(rough=False).solve(snapshots, prices)  # so a check starts alike
            start = self._screen.starting_point(snapshots, solved, prices) if solved.feasible[0] else None
            self._last_start = key, start
        return self._last_start[1]

    def _snapshots(self, plans: Integers, numbers: list[int]) -> Snapshots:
        return self.study.network.snapshots(plans, [self.study.states[number] for number in numbers])

    def _clear_from(self, plans: Integers, numbers: list[int], starts: list[Point]) -> Solutions:
        voltages, settings = map(np.array, zip(*starts, strict=True))
        return self._screen.clear_from(self._snapshots(plans, numbers), voltages, self.study.objective.prices, settings)

    def _cleared(self, numbers: list[int], flows: Solutions) -> dict[int, tuple[Outcome, Margins]]:
        results = zip(numbers, flows.feasible, margins(self.study, flows, by_power_flow=True), strict=True)
        return {number: (CLEARED, own) for number, is_cleared, own in results if is_cleared}

    def _feasible_points(self, numbers: list[int], batch: Batch) -> dict[int, Point]:
        if not self.study.screens_outages or batch.prices != self.study.objective.prices:
            return {}
        solutions = batch.solutions
        return {
            numbers[row]: Point(solutions.unknowns[row, :, : MAGNITUDE + 1].copy(), solutions.settings[row].copy())
            for row in np.flatnonzero(solutions.feasible).tolist()
        }
