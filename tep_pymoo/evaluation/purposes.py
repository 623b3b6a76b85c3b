"""The case for each circuit and bank of a plan: what happens without it."""

from contextlib import suppress

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.evaluator import Evaluator
from tep_pymoo.evaluation.outcomes import portions
from tep_pymoo.evaluation.solved_plan import Purpose, SolvedPlan
from tep_pymoo.evaluation.stopping import Stopped
from tep_pymoo.evaluation.sweep import Sweep
from tep_pymoo.evaluation.worth import benefit_cost_ratio, yearly_saving
from tep_pymoo.investments.parts import Part, parts
from tep_pymoo.opf.readout import read_point


def explain(evaluator: Evaluator, plan: SolvedPlan) -> list[Purpose]:
    """For each part of the plan, in the order of its variables, until the work is stopped."""
    purposes: list[Purpose] = []
    built = parts(plan.case, plan.x)
    with suppress(Stopped), evaluator.clock.counting(len(built)):
        for part in built:
            evaluator.clock.check()
            purposes.append(_purpose(evaluator, plan, part))
            evaluator.clock.progress = len(purposes), len(built)
    return purposes


def _purpose(evaluator: Evaluator, plan: SolvedPlan, part: Part) -> Purpose:
    study, investments = plan.study, plan.study.investments
    sweep = Sweep(study.states, investments.without(plan.x, part.variable))
    everywhere = len(plan.states) * len(plan.case.buses) <= tuning.BUSES_IN_DETAIL or not study.is_screened
    if everywhere:
        evaluator.sweep(sweep, study.states.numbers())
    else:
        _sweep_until_one_fails(evaluator, sweep, _likeliest(plan, part.variable))
    without = sweep.verdict(study, complete=everywhere)
    number = study.states.index(without.state)
    committed, tested = bool((sweep.x < investments.lower).any()), None if everywhere else int(sweep.is_tested.sum())
    purpose = Purpose(part.addition, without.state, without.feasible, 0.0, 0.0, 0.0, committed, states_tested=tested)
    if not without.feasible:
        (batch,) = evaluator.in_detail(sweep, [number], exact=False)
        point = read_point(evaluator.engine, sweep.x, without.state, batch.solutions, 0, batch.prices)
        shed_mw = float(sweep.margins.rows["shed_mw"][number])
        first_year = min((stage.year for at in sweep.failed if (stage := study.states[at].stage)), default=None)
        violation_mw = sweep.outcomes[number].violation_mw
        return purpose._replace(violation_mw=violation_mw, shed_mw=shed_mw, point=point, first_year=first_year)

    searched = plan.searched_operating_cost
    with_it = plan.cost - plan.investment - (plan.operating_cost or 0.0) + (searched or 0.0)
    extra_cost = without.expected_cost - without.investment - with_it
    purpose = purpose._replace(shed_mw=float(sweep.margins.rows["shed_mw"][number]), extra_cost=max(extra_cost, 0.0))
    if not study.economic or searched is None:
        return purpose
    return purpose._replace(
        yearly_saving=yearly_saving(study, investments.stage_of(part.variable), without.operating_cost - searched),
        benefit_cost_ratio=benefit_cost_ratio(extra_cost, plan.investment - without.investment),
    )


def _sweep_until_one_fails(evaluator: Evaluator, sweep: Sweep, numbers: Integers) -> None:
    for portion in [slice(None)] if evaluator.shares_dispatch else portions(evaluator.engine, len(numbers)):
        evaluator.sweep(sweep, numbers[portion])
        if sweep.failed:
            return


def _likeliest(plan: SolvedPlan, variable: int) -> Integers:
    """The states that set the cost, the outages nearest to the variable, and the binding states, if they pass."""
    study, states = plan.study, plan.study.states
    hops = study.hops_from(study.investments.buses[variable])[study.network.grid.ends].sum(axis=1)
    outages = study.possible(plan.x, states.family(states.index(plan.point.state)))
    distance = {
        number: hops[group]
        for number in outages.tolist()
        if (outage := states[number].outage) and (group := study.network.group_of(outage)) is not None
    }
    intact = [*(point.state for point in plan.stage_points.values()), *study.objective.priced_states]
    nearest = sorted(distance, key=distance.__getitem__)[: tuning.NEAREST_OUTAGES]
    binding = map(states.index, plan.binding[: tuning.LIKELIEST_STATES])
    wanted = list(dict.fromkeys([*sorted(map(states.index, intact)), *nearest, *binding]))
    failed = set(plan.sweep.failed)
    return np.array([number for number in wanted if number not in failed] or wanted)
