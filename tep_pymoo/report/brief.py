"""The report's first screen, in sentences: what was asked, what fails today, and how the plan fares."""

from collections.abc import Iterator
from typing import NamedTuple

from tep_pymoo.evaluation.search_record import Search
from tep_pymoo.evaluation.solved_plan import SolvedPlan
from tep_pymoo.investments.parts import on_offer
from tep_pymoo.network.case import Case
from tep_pymoo.network.changes import Changes
from tep_pymoo.network.states import Outage, State
from tep_pymoo.opf.point import OperatingPoint
from tep_pymoo.report import findings
from tep_pymoo.report.assumptions import criterion
from tep_pymoo.report.contingencies import islanded
from tep_pymoo.report.findings import builds_more
from tep_pymoo.report.layout import counted, listed, number, roughly, sentence
from tep_pymoo.report.names import bus_name, element_name, money, outage_name, when
from tep_pymoo.study import Study

PHRASES = {
    "overload": "{place} is loaded to {amount}%",
    "voltage too low": "{place} falls to {amount} p.u.",
    "voltage too high": "{place} rises to {amount} p.u.",
    "angle past its limit": "the angle across {place} reaches {amount} degrees",
    "generation that cannot be delivered": "{amount} MW of generation at {place} cannot be delivered",
}
SHEDDING = ("load shed", "load that no source reaches")


class Panel(NamedTuple):
    title: str
    headline: str
    lines: list[str]
    tone: str = ""  # "passed", "doubted" or "failed"


def panels(plan: SolvedPlan, search: Search | None) -> list[Panel]:
    """Where nothing is built, the plan is the network as it stands, and one panel does for both."""
    study, least = plan.study, plan.study.investments.lower
    is_future = study.stages or study.options.growth != 1 or study.case.changes
    title = f"What fails if nothing {'more ' * bool(least.any())}is built" if is_future else "What fails today"
    asked = Panel("What was asked", _aim(plan, search), _requirements(study))
    if not builds_more(plan):
        return [asked, _standing(title, plan, list(_running(plan)))]
    if before := plan.baseline and plan.baseline.verdict:
        committed = ["What is committed counts as built."] * bool(least.any())
        today = _standing(title, before, [*(_running(before) if before.feasible else ()), *committed])
    else:
        today = Panel(title, "Not tested", ["There was no time to test the network without the plan."], "doubted")
    return [asked, today, _standing("With the plan", plan, list(_running(plan)))]


def standing(plan: SolvedPlan) -> str:
    """Such as "fails in 68 of 110 states". It claims nothing of a state that was not decided."""
    states, failing, undecided = len(plan.states), len(plan.failures), len(plan.undecided)
    if states == 1:
        return "fails" if failing else "undecided" if undecided else "feasible"
    if failing:
        share = f"{'at least ' * bool(undecided)}{failing:,} of" if failing < states else "all"
        return f"fails in {share} {states:,} states"
    return f"undecided in {undecided:,} of {states:,} states" if undecided else f"feasible in all {states:,} states"


def trouble(case: Case, point: OperatingPoint) -> str:
    """What is wrong at a point that fails, and the limit behind it, as a clause."""
    found, clauses = findings.violations(case, point), []
    if shed := sorted((one for one in found if one.what in SHEDDING), key=lambda one: -one.amount):
        how = "cut off" if all(one.what != "load shed" for one in shed) else "shed"
        others = f" and {counted(len(shed) - 1, 'other bus', 'other buses')}" * (len(shed) > 1)
        clauses.append(f"{roughly(point.shed_mw)} MW of load is {how} at {shed[0].place}{others}")
    if first := next((one for one in found if one.what not in SHEDDING), None):
        clauses.append(_clause(first))
    text = ", and ".join(clauses) or "the power flow has no solution"
    cause = next((one for one in findings.causes(case, point) if one.unit != "MVAr"), None)
    if not shed or first or how == "cut off":
        return text
    if cause is None:
        low = [one.place for one in findings.binding_limits(case, point) if one.what == "lowest voltage"]
        if shed[0].place in low:
            return f"{text}, to keep its voltage up"
        return f"{text}, with {low[0]} at its lowest voltage" if low else text
    if cause.where == findings.WHOLE_NETWORK:
        return f"{text}, for lack of generation"
    return f"{text}, with {cause.place} {cause.what}"


def shortage(plan: SolvedPlan) -> str:
    if not (found := findings.shortage(plan)):
        return ""
    finding, state = found
    where = f", even {when(plan.case, state)}" if len(plan.states) > 1 else ""
    remedy = "A new circuit can only lower the losses." if "losses" in finding.what else "No new circuit can fix that."
    return f"Generation is short{where}: {finding.what} {roughly(finding.amount)} MW. {remedy}"


def outside(plan: SolvedPlan) -> str:
    if not (found := findings.outside(plan)):
        return ""
    limits = counted(len(found), "limit is", "limits are")
    worst = _clause(found[0][0])
    return sentence(f"Outside the monitored part, {limits} passed in the intact network, and not fixed: {worst}")


def _clause(finding: findings.Finding) -> str:
    amount = f"{finding.amount:.3f}" if finding.unit == "p.u." else roughly(finding.amount)
    phrase = PHRASES.get(finding.what, "{place} has {amount} {unit} of {what}")
    return phrase.format(what=finding.what, place=finding.place, amount=amount, unit=finding.unit)


def _aim(plan: SolvedPlan, search: Search | None) -> str:
    if search and plan.study.futures:
        return f"Find the plan of least {'regret' if plan.study.minimises_regret else 'expected cost'}"
    if search:
        return "Find the plan of least total cost" if plan.study.economic else "Find the cheapest plan"
    return "Check a given plan" if builds_more(plan) else "Check the network as it stands"


def _requirements(study: Study) -> list[str]:
    case, intact = study.case, study.states.intact

    def load(state: State) -> float:
        loads = state.scenario.load(case)[0] if state.scenario else case.buses.load_mw
        if not (stage := state.stage):
            return float(loads.sum())
        return float(loads.sum()) * stage.growth + sum(mw for _, mw, _ in stage.changes.loads)

    peak = max(intact, key=load).applied_to(case).buses.load_mw.sum()
    scenarios = list(dict.fromkeys(state.scenario.name for state in intact if state.scenario))
    serve = f"Serve {'up to ' * (len(intact) > 1)}{roughly(peak)} MW of load within all limits"
    if scenarios:
        named = f"scenario{'s' * (len(scenarios) > 1)} {listed(scenarios)}"
        serve += f", in {named if len(scenarios) <= 3 else counted(len(scenarios), 'scenario')}"
    years = list(dict.fromkeys(str(stage.year) for stage in study.stages))
    lines = [serve + (f", in {listed(years, 5)}." if years else ".")]
    if futures := [f"{future.name} ({number(100 * future.probability)}%)" for future in study.futures]:
        lines.append(f"Plan for the future{'s' * (len(futures) > 1)} {listed(futures, 5)}.")
    lines += _changes(study)
    if study.security:
        lines.append(f"Survive {criterion(study, 2)}, {'with no' if study.options.preventive else 'with'} redispatch.")
    if not (inside := case.buses.is_monitored[~case.buses.is_inner]).all():
        lines.append(f"Only {inside.sum():,} of {len(inside):,} buses are monitored.")
    if economic := study.economic:
        lines.append(f"Count the cost of generation over {economic.horizon:g} years, discounted at {economic.rate:g}%.")
    if offers := [counted(rows, f"candidate {kind.noun}") for kind, rows in on_offer(case).items()]:
        lines.append(f"On offer: {listed(offers, len(offers))}{', at assumed costs' * bool(study.options.reinforce)}.")
    return lines


def _changes(study: Study) -> Iterator[str]:
    case = study.case
    for stage in (None, *study.stages):
        leading = [one.changes for one in study.stages if stage and one != stage and one.leads_to(stage)]
        earlier = leading[-1] if leading else Changes()
        year, changes = (f" from {stage.name}", stage.changes) if stage else ("", case.changes)
        new = [
            f"{number(one[1])} MW of new {noun} at {bus_name(case, one[0])}"
            for noun, now, before in (
                ("load", changes.loads, earlier.loads),
                ("generation", changes.plants, earlier.plants),
            )
            for one in now
            if one not in before
        ]
        gone = [element_name(case, Outage(*one)) for one in changes.retired if one not in earlier.retired]  # type: ignore[arg-type]
        yield from (f"{verb} {listed(items)}{year}." for verb, items in (("Connect", new), ("Retire", gone)) if items)


def _standing(title: str, plan: SolvedPlan, more: list[str]) -> Panel:
    tone = "failed" if plan.failures else "doubted" if plan.undecided else "passed"
    return Panel(title, standing(plan).capitalize(), [*filter(None, _failures(plan)), *more], tone)


def _failures(plan: SolvedPlan) -> Iterator[str]:
    if plan.undecided:
        why = "there was no time" if plan.stopped_by else "no solver converged"
        yield f"{counted(len(plan.undecided), 'state has', 'states have')} no verdict, as {why}."
    if not plan.failures:
        return
    yield shortage(plan)
    if plan.pairs_left_out:
        yield f"That leaves out {counted(plan.pairs_left_out, 'pair')} of outages, of which one fails by itself."
    if not findings.worst_is_solved(plan):
        state = plan.worst_state
        yield f"It fails {when(plan.case, state)}. There was no time for the details."
    else:
        state, what = plan.worst_point.state, trouble(plan.case, plan.worst_point)
        rank = "Worst" if state == plan.worst_state and not plan.undecided else "For example"
        yield sentence(f"{rank}, {when(plan.case, state)}: {what}" if len(plan.states) > 1 else what)
    if intact := [state for state in plan.failures if not state.outage]:
        year = min(state.stage.year if state.stage else 0 for state in intact)
        yield f"It fails even with nothing out of service{f', in {year}' * bool(year)}." if plan.study.security else ""
    elif others := [
        one for one in dict.fromkeys(state.outage for state in plan.failures) if one and one != state.outage
    ]:
        names = [outage_name(plan.case, one) for one in others[:2]] + [""] * len(others[2:])
        yield f"It also fails after the loss of {listed(names, 2)}."
    if len(plan.study.stages) > 1 and not plan.undecided:
        yield f"It first fails in {min(state.stage.year for state in plan.failures if state.stage)}."


def _running(plan: SolvedPlan) -> Iterator[str]:
    """What a reader must know beside the verdict."""
    study, price_of = plan.study, plan.study.objective.price_of
    if plan.feasible and plan.shed_mw:
        price = (
            f", at a cost of {money(study, price_of(plan.shed_mw, 0))}"
            if study.options.shed_cost and not study.futures
            else ""
        )
        yield f"Up to {roughly(plan.shed_mw)} MW of load is shed{price}."
    elif plan.feasible:
        lost = max((one.load_mw for one in islanded(plan)), default=0)
        yield f"All load is served{f', except up to {roughly(lost)} MW that an outage itself cuts off' * bool(lost)}."
    if plan.operating_cost is not None:
        about = "about " * (not plan.years)
        yield f"Generation costs {about}{money(study, plan.operating_cost)}, as a present value."
    if (mvar := plan.compensation_mvar) and findings.worst_is_solved(plan):
        if study.options.compensation_cost is None:
            yield f"It relies on {roughly(mvar)} MVAr of reactive compensation, which is not in the cost."
        else:
            price = "" if study.futures else f", for {money(study, price_of(0, mvar))}"
            yield f"It buys {'up to ' * bool(study.futures)}{roughly(mvar)} MVAr of reactive compensation{price}."
    if plan.worst_regret is not None:
        yield f"Its worst regret is {money(study, plan.worst_regret)}."
    yield from filter(None, [outside(plan)])
    if study.skipped_outages:
        yield f"{counted(len(study.skipped_outages), 'contingency was', 'contingencies were')} left out of the study."
