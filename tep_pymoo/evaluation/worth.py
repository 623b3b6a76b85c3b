"""What one step of a plan is worth: the plan with it and the plan without it, each solved in every state."""

from typing import NamedTuple

from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.evaluator import Evaluator
from tep_pymoo.evaluation.outcomes import portions, summarise
from tep_pymoo.evaluation.solved_plan import YearOfOperation
from tep_pymoo.evaluation.sweep import Sweep
from tep_pymoo.evaluation.years import YearTotals
from tep_pymoo.network.states import Stage
from tep_pymoo.objectives.base import Gains
from tep_pymoo.objectives.economic import Economic
from tep_pymoo.opf.readout import read_point
from tep_pymoo.study import Study


class Performance(NamedTuple):
    """One plan in all the states.

    Attributes:
        failures: the violation in MW of each state that fails, by its number, worst first.
        operating_cost: the present value of generation. It is known if every hour has a feasible dispatch, even where
            an outage fails, and so are the `years`.
        remedies: the price of shedding and compensation. It is known if the plan is feasible.
    """

    x: Integers
    failures: dict[int, float]
    operating_cost: float | None
    remedies: float | None
    years: dict[Stage | None, YearOfOperation]
    gains: Gains  # as in a `Verdict`


def performance(evaluator: Evaluator, x: Integers) -> Performance:
    study, engine, states = evaluator.study, evaluator.engine, evaluator.study.states
    sweep, hours = Sweep(states, x), study.economic.hours if study.economic else {}
    totals, priced = YearTotals(study.case, hours), [states.index(state) for state in hours]
    if evaluator.shares_dispatch:
        evaluator.sweep(sweep, states.numbers())
        priced = [] if sweep.failed else priced  # a dispatch that is not secure has no meaningful cost
    for portion in portions(engine, len(priced)):
        for batch in evaluator.in_detail(sweep, priced[portion]):
            outcomes = summarise(study, engine, batch)
            sweep.add([priced[portion][row] for row in batch.rows], outcomes)
            for row, (state, outcome) in enumerate(zip(batch.states, outcomes, strict=True)):
                if not outcome.violation_mw:
                    totals.add(read_point(engine, x, state, batch.solutions, row, batch.prices), outcome.hourly_cost)
    evaluator.sweep(sweep, states.numbers())

    failures = {number: sweep.outcomes[number].violation_mw for number in sweep.failed}
    verdict, years, operating_cost = sweep.verdict(study, complete=True, final=True), totals.finished(), None
    if priced and not failures.keys() & priced:
        tested = [(states[number], sweep.outcomes[number]) for number in priced if number in sweep.outcomes]
        operating_cost = study.objective.operating_cost(tested, exact=True)
    remedies = None if failures else verdict.expected_cost - verdict.investment - verdict.operating_cost
    return Performance(x, failures, operating_cost, remedies, years, verdict.gains)


def weights_from(economic: Economic, built: Stage | None) -> dict[Stage | None, float]:
    """The expected present value of 1 a year in each stage that a step stands in."""
    return {
        stage: weight * (stage.probability if stage else 1.0)
        for stage, weight in economic.yearly_weight.items()
        if not (stage and built) or built.leads_to(stage)
    }


def yearly_saving(study: Study, built: Stage | None, present_value: float) -> float | None:
    """The even amount, over the years that the step stands, that has this present value."""
    return present_value / sum(weights_from(study.economic, built).values()) if study.economic else None


def benefit_cost_ratio(benefit: float, present_cost: float) -> float | None:
    return benefit / present_cost if present_cost > 0 else None
