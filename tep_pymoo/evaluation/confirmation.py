"""Ipopt's second opinion on a plan."""

from collections.abc import Sequence
from dataclasses import replace

from tep_pymoo import tuning
from tep_pymoo.evaluation.assessment import assess
from tep_pymoo.evaluation.evaluator import Evaluator
from tep_pymoo.evaluation.solved_plan import Confirmation, SolvedPlan
from tep_pymoo.evaluation.stopping import Stopped
from tep_pymoo.network.states import State
from tep_pymoo.opf.engine import Opinion
from tep_pymoo.opf.solutions import Solutions


def with_failures_confirmed(evaluator: Evaluator, plan: SolvedPlan) -> SolvedPlan:
    """A local solver's "infeasible" proves nothing, so the worst failure goes to Ipopt before the verdict stands.

    Where Ipopt finds a checked point, that point stands, and the plan is assessed again.
    """
    found: dict[State, Solutions] = {}
    while plan.failures and (state := next(iter(plan.failures))) not in found:
        confirmation, solution = _confirm_failure(evaluator, plan)
        if confirmation.agreement is Opinion.STOPPED:
            break
        if solution is None:
            return replace(plan, confirmation=confirmation)
        found[state] = solution
        plan = assess(evaluator, plan.x, sweep=plan.sweep, found=found)
    return plan


def confirm(evaluator: Evaluator, plan: SolvedPlan) -> Confirmation:
    if plan.failures:
        return _confirm_failure(evaluator, plan)[0]
    if not plan.feasible:
        return Confirmation(Opinion.NOT_ASKED, (), 0)
    asked, agreed = _states_to_confirm(plan), 0
    try:
        with evaluator.clock.counting(len(asked)):
            for agreed, state in enumerate(asked):
                evaluator.clock.progress = agreed, len(asked)
                if (opinion := _ask(evaluator, plan, state)[0]) is not Opinion.AGREES:
                    return Confirmation(opinion, asked, agreed)
    except Stopped:
        return Confirmation(Opinion.STOPPED, asked, agreed)
    return Confirmation(Opinion.AGREES, asked, len(asked))


def _confirm_failure(evaluator: Evaluator, plan: SolvedPlan) -> tuple[Confirmation, Solutions | None]:
    """Of the worst state, with the point that overturns it, if there is one."""
    state = next(iter(plan.failures))
    try:
        opinion, solution = _ask(evaluator, plan, state)
    except Stopped:
        return Confirmation(Opinion.STOPPED, (state,), 0), None
    if not solution.feasible[0]:
        return Confirmation(opinion, (state,), int(opinion is Opinion.AGREES)), None
    if state.outage and evaluator.shares_dispatch:  # Ipopt has redispatched
        return Confirmation(Opinion.NOT_ASKED, (state,), 0), None
    return Confirmation(Opinion.DISAGREES, (state,), 0), solution


def _states_to_confirm(plan: SolvedPlan) -> Sequence[State]:
    buses, wanted = len(plan.case.buses), plan.study.options.confirm
    if wanted == "all" or (wanted is None and len(plan.states) * buses <= tuning.BUSES_IN_DETAIL):
        return plan.states
    intact = [point.state for point in plan.stage_points.values()] or [plan.states[0]]
    count = max(tuning.FEWEST_BINDING, tuning.BUSES_CONFIRMED_WHERE_BINDING // buses)
    return (*intact, *[state for state in plan.binding[: count + len(intact)] if state not in intact][:count])


def _ask(evaluator: Evaluator, plan: SolvedPlan, state: State) -> tuple[Opinion, Solutions]:
    """Ipopt's opinion of the plan's verdict in a state, and a feasible solution if either solver has one."""
    evaluator.clock.check()
    number = plan.study.states.index(state)
    batch = (plan.sweep.details.get(number) or evaluator.in_detail(plan.sweep, [number])[0]).row(0)
    solution, was_feasible, prices = batch.solutions, bool(batch.solutions.feasible[0]), batch.prices
    if evaluator.shares_dispatch and was_feasible:  # one state alone can run for less, which is no disagreement
        prices = replace(prices, generation=False)
    opinion = evaluator.engine.second_opinion(batch.snapshots, solution, prices)
    if plan.feasible and not was_feasible and opinion is not Opinion.FAILED:  # its point came from a power flow
        opinion = Opinion.AGREES if solution.feasible[0] else Opinion.DISAGREES
    return opinion, solution
