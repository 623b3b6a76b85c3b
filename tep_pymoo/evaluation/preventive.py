"""Preventive security: one dispatch for the intact state must itself survive each outage."""

from collections import OrderedDict
from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.outcomes import Batch, Margins, margins, summarise
from tep_pymoo.evaluation.security import Part, Security, Sweep, Swept
from tep_pymoo.evaluation.verdict import key_of
from tep_pymoo.objectives.base import Outcome
from tep_pymoo.opf.engine import Engine
from tep_pymoo.opf.preventive import ordinary_outcomes, secure_dispatch, warm_up
from tep_pymoo.opf.regulation import with_settings
from tep_pymoo.opf.solutions import Solutions
from tep_pymoo.study import Study

DISPATCHES_KEPT = 64


class _Dispatch(NamedTuple):
    intact: Solutions
    outcomes: dict[int, Outcome]  # in the intact state and its critical outages


class Preventive(Security):
    """The dispatch is chosen against the critical outages, and a sweep is an ordinary contingency analysis of it."""

    failures_are_final = False

    def __init__(self, study: Study, engine: Engine) -> None:
        super().__init__(study, engine)
        self._dispatches: OrderedDict[tuple[bytes, int, tuple[int, ...]], _Dispatch] = OrderedDict()

    def warm_up(self) -> None:
        warm_up(self.engine)

    def in_detail(self, x: Integers, positions: list[int], sweep: Sweep, exact: bool) -> list[Batch]:
        batches = [self._batch(x, [position], self._starts(x, [position], sweep)) for position in positions]
        return [batch._replace(rows=[row]) for row, batch in enumerate(batches)]

    def sweep_part(self, part: Part) -> Swept:
        x, positions, dispatches, _ = part
        has_outages = self.study.states[positions[0]].outage is not None
        outcomes: list[Outcome] = []
        found: list[Margins] = []
        for together in [positions] if has_outages else [[position] for position in positions]:
            batch = self._batch(x, together, dispatches)
            outcomes += [
                outcome._replace(solves=0, fallbacks=0) for outcome in summarise(self.study, self.engine, batch)
            ]
            found += margins(self.study, batch.solutions, by_power_flow=has_outages)
        return Swept(outcomes, found, {})

    def _starts(self, x: Integers, positions: list[int], sweep: Sweep) -> dict[int, Solutions]:
        wanted = dict.fromkeys(map(self.study.intact_of, positions))
        for intact in wanted.keys() - sweep.dispatches.keys():
            sweep.dispatches[intact] = self._dispatch(self.study.built_in(x, self.study.states[intact]), intact).intact
        return {intact: sweep.dispatches[intact] for intact in wanted}

    def _memory_key(self, position: int) -> int:
        return position + len(self.study.states) * len(self.critical)  # an outcome depends on the critical set

    def _solve(self, plans: Integers, positions: list[int]) -> list[Outcome]:
        outcomes = []
        for x, position in zip(plans, positions, strict=True):
            known = self._dispatch(x, self.study.intact_of(position)).outcomes
            position = position if position in known else self.study.intact_of(position)  # it cannot happen
            outcomes.append(known[position])
            known[position] = known[position]._replace(solves=0, fallbacks=0)
        return outcomes

    def _batch(self, x: Integers, positions: list[int], dispatches: dict[int, Solutions]) -> Batch:
        """One intact state, or outages from one."""
        study, intact = self.study, self.study.intact_of(positions[0])
        states = [study.states[position] for position in positions]
        before, prices = (
            study.network.snapshots(x[None], [study.states[intact]]),
            study.objective.prices_in(states[0], True),
        )
        if positions == [intact]:
            return Batch([0], states, prices, before, dispatches[intact].take(np.array([0])))
        settings, after = dispatches[intact].settings, study.network.snapshots(x[None], states)
        before, after = (with_settings(study.network, snapshots, settings) for snapshots in (before, after))
        dispatched_at = study.objective.prices_in(study.states[intact], True)  # load that is shed there stays shed
        solutions = ordinary_outcomes(self.engine, before, dispatches[intact], after, dispatched_at)
        solutions.settings[:] = settings
        solutions.converged[:] = True  # a contingency analysis counts a power flow with no solution as a collapse
        return Batch(list(range(len(states))), states, prices, after, solutions)

    def _dispatch(self, built: Integers, intact: int) -> _Dispatch:
        study = self.study
        outages = study.possible(built, sorted(at for at in self.critical if at != intact == study.intact_of(at)))
        key = key_of(built), intact, tuple(outages)
        if key not in self._dispatches:
            self._dispatches[key] = self._new_dispatch(built, intact, outages)
            if len(self._dispatches) > DISPATCHES_KEPT:
                self._dispatches.popitem(last=False)
        return self._dispatches[key]

    def _new_dispatch(self, built: Integers, intact: int, outages: list[int]) -> _Dispatch:
        study, engine, state = self.study, self.engine, self.study.states[intact]
        prices, before = study.objective.prices_in(state, True), study.network.snapshots(built[None], [state])
        solved, outcomes = engine.solve(before, prices), {}
        if outages:
            states = [study.states[position] for position in outages]
            after = study.network.snapshots(built[None], states)
            if solved.feasible[0]:
                solved, results = secure_dispatch(engine, before, solved, after, prices)
            else:
                results = engine.solve(after, study.objective.prices)
            batch = Batch([], states, study.objective.prices, after, results)
            outcomes = dict(zip(outages, summarise(study, engine, batch), strict=True))
        outcomes[intact] = summarise(study, engine, Batch([], [state], prices, before, solved))[0]
        return _Dispatch(solved, outcomes)
