"""The steps that an appraisal tries, and what each is worth."""

import re
from typing import Any, NamedTuple

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.errors import InputError
from tep_pymoo.evaluation.verdict import key_of
from tep_pymoo.evaluation.worth import Performance, benefit_cost_ratio, weights_from, yearly_saving
from tep_pymoo.investments.parts import Part, parts
from tep_pymoo.network.plan_text import format_plan
from tep_pymoo.network.states import Stage
from tep_pymoo.options import as_items
from tep_pymoo.report.built import own_name
from tep_pymoo.report.names import state_name
from tep_pymoo.study import Study


class Step(NamedTuple):
    """The plan with one unit fewer or one more, in this stage."""

    key: bytes  # which takes a quarter of the plan's memory
    stage: Stage | None


class Offer(NamedTuple):
    """One row of the user's tables. A step is None where the plan has none to lose, or no room for more."""

    part: Part
    taken_out: Step | None
    put_in: Step | None


class Worth(NamedTuple):
    """`feasible` and `violation_mw` are those of the changed plan. All the rest is what the row's unit does.

    Attributes:
        plan: the changed plan, as text.
        cost: the present cost of the unit or project, less that of any rival that it displaces.
        states_fixed: how many states fail without it, and not with it. `states_broken` is the reverse.
        violation_removed_mw: summed over all the states.
        worst_state_fixed: the one of `states_fixed` that fails worst without it.
        hourly_saving: in generation cost, in the cost curves' currency. `yearly_saving` is in the unit of `cost`.
        losses_saved_mwh, curtailment_saved_mwh: in a year.
        benefit: the present value of what it saves in generation, and in priced shedding and compensation.
    """

    feasible: bool
    violation_mw: float
    plan: str
    year: int | None
    cost: float
    states_fixed: int
    states_broken: int
    violation_removed_mw: float
    worst_state_fixed: str | None
    hourly_saving: float | None = None
    yearly_saving: float | None = None
    losses_saved_mwh: float | None = None
    curtailment_saved_mwh: float | None = None
    benefit: float | None = None
    benefit_cost_ratio: float | None = None
    futures: list[str] | None = None


def offers(study: Study, x: Integers, wanted: Any) -> list[Offer]:
    """The unit that was built last is taken out, and one is put in as early as it may be. A project goes whole."""
    investments, found = study.investments, []
    one_each = np.zeros_like(x)
    one_each[investments.variable[0]] = 1
    for part in _chosen(study, x, parts(study.case, one_each), wanted):
        variables = investments.variable[:, investments.offer[part.variable]]
        taken_out = put_in = None
        for variable in variables[x[variables] > 0][-1:].tolist():
            taken_out = Step(key_of(investments.without(x, variable)), investments.stage_of(variable))
        for variable in variables[x[variables] < investments.upper[variables]][:1].tolist():
            more = investments.neighbours(x, [variable], 1)[0]
            if more[variables].sum() > x[variables].sum():
                put_in = Step(key_of(more), investments.stage_of(variable))
        found.append(Offer(part, taken_out, put_in))
    return found


def worth(study: Study, without: Performance, with_it: Performance, changed: Performance, built: Stage | None) -> Worth:
    investments, states = study.investments, study.states
    before, after = (np.array([*one.failures], dtype=np.int64) for one in (without, with_it))
    # A pair of outages is not tested where one of them fails alone, and so has no verdict to compare.
    fixed = before[~np.isin(before, after) & ~states.is_after(before, after.tolist())].tolist()
    broken = after[~np.isin(after, before) & ~states.is_after(after, before.tolist())]
    found = Worth(
        feasible=not changed.failures,
        violation_mw=float(sum(changed.failures.values())),
        plan=format_plan(changed.x, study.case),
        year=built.year if built else None,
        futures=list(built.futures) if built and built.futures else None,
        cost=float(investments.rounded(investments.total_cost(with_it.x) - investments.total_cost(without.x))),
        states_fixed=len(fixed),
        states_broken=len(study.possible(without.x, broken)),  # the loss of the new circuit itself breaks nothing
        violation_removed_mw=float(sum(without.failures.values()) - sum(with_it.failures.values())),
        worst_state_fixed=state_name(study.case, states[fixed[0]]) if fixed else None,
    )
    benefit = None
    if without.remedies is not None and with_it.remedies is not None and study.objective.prices.highest:
        benefit = without.remedies - with_it.remedies
    if study.economic and without.operating_cost is not None and with_it.operating_cost is not None:
        saving, weights = without.operating_cost - with_it.operating_cost, weights_from(study.economic, built)

        def saved(field: str) -> float:
            falls = [getattr(without.years[stage], field) - getattr(with_it.years[stage], field) for stage in priced]
            return float(np.average(falls, weights=[weights[stage] for stage in priced])) if priced else 0.0

        priced, benefit = [stage for stage in weights if stage in with_it.years], saving + (benefit or 0.0)
        found = found._replace(
            hourly_saving=saved("hourly_cost"),
            yearly_saving=yearly_saving(study, built, saving),
            losses_saved_mwh=saved("losses_mwh"),
            curtailment_saved_mwh=saved("curtailed_mwh"),
        )
    if benefit is None:
        return found
    return found._replace(benefit=benefit, benefit_cost_ratio=benefit_cost_ratio(benefit, found.cost))


def _chosen(study: Study, x: Integers, every: list[Part], wanted: Any) -> list[Part]:
    if wanted is None:
        return every
    investments, named = study.investments, dict[str, list[Part]]({"plan": []})
    is_built = investments.standing(x[None])[0].any(axis=0)
    for part in every:
        ends = study.case.buses.number[list(part.buses)]
        names = {part.name, part.name.removeprefix("row"), "{}-{}".format(*ends), "{1}-{0}".format(*ends)}
        names |= {own_name(study.case, part), part.addition.project or ""}
        for name in {*map(_key, names), "plan" * bool(is_built[investments.offer[part.variable]])} - {""}:
            named.setdefault(name, []).append(part)
    items = [text for item in as_items(wanted) for text in re.split("[,;]", str(item)) if text.strip()]
    if problems := [f'nothing on offer is called "{text.strip()[:60]}"' for text in items if _key(text) not in named]:
        raise InputError.listing("`rows`", problems)
    chosen = {part.variable for text in items for part in named[_key(text)]}
    if not chosen:
        raise InputError("`rows` names no row, or the plan builds nothing")
    return [part for part in every if part.variable in chosen]


def _key(name: str) -> str:
    return "".join(name.casefold().split())
