"""The network before a plan, to set beside it."""

from contextlib import suppress

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.evaluation.assessment import assess
from tep_pymoo.evaluation.envelope import Envelope
from tep_pymoo.evaluation.evaluator import Evaluator
from tep_pymoo.evaluation.outcomes import Margins, margins, portions, solve_states, summarise
from tep_pymoo.evaluation.solved_plan import Baseline, SolvedPlan
from tep_pymoo.evaluation.stopping import Stopped
from tep_pymoo.evaluation.years import YearTotals
from tep_pymoo.network.states import State
from tep_pymoo.opf.readout import read_point


def find_baseline(evaluator: Evaluator, plan: SolvedPlan) -> Baseline | None:
    """As much of it as there is time for, and its verdict before the rest."""
    study, engine, before = plan.study, evaluator.engine, plan.study.investments.lower
    years = YearTotals(study.case, study.economic.search_hours if study.economic else {})
    after_outages: dict[State, Margins | None] = {}
    point, verdict = (plan.point, plan) if np.array_equal(plan.x, before) else (None, None)
    envelopes = (first := Envelope(study)), first if verdict else Envelope(study)
    with suppress(Stopped):
        states = [*([] if point else [plan.point.state]), *(study.economic.search_hours if study.economic else ())]
        states = list(dict.fromkeys(states))
        for portion in portions(engine, len(states)):
            evaluator.clock.check()
            for batch in solve_states(study, engine, before[None], states[portion], exact=True):
                for row, (state, outcome) in enumerate(zip(batch.states, summarise(study, engine, batch), strict=True)):
                    own = read_point(engine, before, state, batch.solutions, row, batch.prices)
                    point = own if point is None and state == plan.point.state else point
                    if own.feasible and years.wants(state):
                        years.add(own, outcome.hourly_cost)
        verdict = verdict or assess(evaluator, before, all_hours=False)
        for intact in _to_analyse(plan, verdict) if study.security else ():
            _analyse_contingencies(evaluator, plan, intact, after_outages, envelopes)
    if point is None:
        return None
    analysed = envelopes if envelopes[0].solved + envelopes[0].unsolved else None
    return Baseline(point, years.finished(), after_outages, verdict, analysed)


def warm_up_baseline(evaluator: Evaluator) -> None:
    """Compile its power flow now, as that could not be stopped later."""
    if evaluator.study.security:
        from tep_pymoo.opf.preventive import warm_up_ordinary

        warm_up_ordinary(evaluator.engine)


def _to_analyse(plan: SolvedPlan, before: SolvedPlan) -> list[State]:
    """Intact states. In a year of hours, they are each stage's worst, and those that fail worst without the plan."""
    shown = [point.state for point in plan.stage_points.values()]
    every = list(plan.study.states.intact)
    if len(every) <= len(shown) + tuning.MOST_SCENARIOS_ANALYSED:
        return every
    failing = list(dict.fromkeys(state.intact for state in before.failures))
    return list(dict.fromkeys([*shown, *failing[: tuning.WORST_SCENARIOS_ANALYSED]]))


def _analyse_contingencies(
    evaluator: Evaluator,
    plan: SolvedPlan,
    intact: State,
    found: dict[State, Margins | None],
    envelopes: tuple[Envelope, Envelope],
) -> None:
    """Ordinary power flows from the plan's dispatch in one intact state: without the plan, and with it."""
    from tep_pymoo.opf.preventive import ordinary_outcomes

    study, engine, number = plan.study, evaluator.engine, plan.study.states.index(intact)
    evaluator.clock.check()
    batch = plan.sweep.details.get(number) or evaluator.in_detail(plan.sweep, [number])[0]
    for x, envelope in zip((study.investments.lower, plan.x), envelopes, strict=True):
        states = [study.states[at] for at in study.possible(x, study.states.family(number)).tolist()]
        for portion in portions(engine, len(states), tuning.PORTIONS_OF_POWER_FLOWS):
            evaluator.clock.check()
            snapshots = study.network.snapshots(x[None], states[portion])
            flows = ordinary_outcomes(engine, batch.snapshots, batch.solutions, snapshots, study.objective.prices)
            envelope.add(states[portion], snapshots, flows)
            if envelope is envelopes[0]:
                results = zip(states[portion], margins(study, flows, by_power_flow=True), strict=True)
                found.update({state: own if own.decided else None for state, own in results if state.outage})
        if envelopes[0] is envelopes[1]:
            break
