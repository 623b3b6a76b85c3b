"""The operating point of one plan in one state, for a plugin to build on."""

from dataclasses import replace
from typing import Any

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.outcomes import Batch, summarise
from tep_pymoo.evaluation.run import Run
from tep_pymoo.evaluation.verdict import REAL_PROGRESS, SAME_COST, Verdict, verdict_of
from tep_pymoo.network.states import State
from tep_pymoo.objectives.base import Outcome
from tep_pymoo.opf.point import OperatingPoint
from tep_pymoo.opf.readout import read_point
from tep_pymoo.study import Study

STAND_IN_STRENGTH = 1e-3  # of a real circuit


def operating_point(run: Run, x: Integers, state: State | None, flow_limits: bool, stand_ins: bool) -> OperatingPoint:
    study, engine, log = run.study, run.evaluator.engine.with_accuracy(rough=False), run.log
    altered = stand_ins or not flow_limits
    is_whole_verdict = state is None and len(study.states) == 1 and not (altered or study.objective.priced_states)
    if state is None and not (is_whole_verdict or (altered and len(study.states) == 1)):
        state = run.judge(x[None], True, (), False)[0].state
    else:
        log.ask(1)
    state = state or study.states[0]
    if not altered and (latest := run.just_solved(x, state)):
        batch, row = latest
        return read_point(engine, x, state, batch.solutions, row, batch.prices, batch.snapshots)

    prices, added = study.objective.prices_in(state, exact=True), x
    state = state if flow_limits else replace(state, ratings="none")
    if stand_ins:
        rows = study.case.candidates
        weak: Any = np.zeros(len(x))
        weak[: len(rows)] = STAND_IN_STRENGTH * (rows.max_new > 0)
        added = np.where(x > 0, x, weak)
    snapshots = study.network.snapshots(added[None], [state])
    solutions = engine.solve(snapshots, prices)
    log.count(Outcome(0.0, 0.0, None, None, solutions.solves.item(), solutions.fallbacks.item()))
    point = read_point(engine, added, state, solutions, 0, prices, snapshots)
    if is_whole_verdict and _may_lead(study, x, point, log.best):
        (outcome,) = summarise(study, engine, Batch([0], [state], prices, snapshots, solutions))
        run.note(verdict_of(study, x, {0: outcome}, complete=True))
    return point


def _may_lead(study: Study, x: Integers, point: OperatingPoint, best: Verdict | None) -> bool:
    """A run must not lose its best plan. For any other, a verdict would add a third to the time of a small OPF."""
    if best is None or not best.feasible:
        return best is None or point.violation_mw <= best.violation_mw * (1 + REAL_PROGRESS)
    return point.feasible and x @ study.investments.cost < best.expected_cost * (1 - SAME_COST)
