"""A plan and a search, as a planner reads them on a terminal."""

from collections.abc import Iterator

from tep_pymoo.evaluation.search_record import Search
from tep_pymoo.evaluation.solved_plan import SolvedPlan, Status
from tep_pymoo.evaluation.stopping import StopReason
from tep_pymoo.investments.parts import by_kind
from tep_pymoo.opf.engine import Opinion
from tep_pymoo.report import brief, findings, futures, tables
from tep_pymoo.report.assumptions import assumptions, reading_notices
from tep_pymoo.report.built import built_text
from tep_pymoo.report.contingencies import islanded, stand_ins
from tep_pymoo.report.layout import counted, document, listed, number, table
from tep_pymoo.report.names import bus_name, money, state_name, when
from tep_pymoo.report.outages import outages_in_words, skip_option
from tep_pymoo.report.record import reduction_record, status_of
from tep_pymoo.report.security_tables import islanding
from tep_pymoo.report.settings import settings

MOST_ROWS, MOST_STAND_INS, LONGEST_ALTERNATIVE = 15, 3, 200
TO_CONFIRM_ALL = "; --confirm all asks for the rest"
STOPPED_BY = {
    StopReason.TERMINATION: "It stopped looking, so a cheaper plan may exist.",
    StopReason.TARGET: "It reached the target.",
    StopReason.TIME_LIMIT: "It was stopped by the time limit, and more time may give a cheaper plan.",
    StopReason.INTERRUPT: "It was interrupted, so this is the best plan so far.",
}


def plan_text(plan: SolvedPlan, *, explained: bool = False, search: Search | None = None) -> str:
    """`explained` adds the binding limits. Ipopt's opinion and each circuit's purpose show once they are known."""
    first = [f"{plan.case.name}: {verdict(plan, search)}", *reading_notices(plan.study), brief.shortage(plan)]
    parts = [
        "\n".join(filter(None, [*first, established(plan), confirmation(plan), brief.outside(plan)])),
        *built_text(plan.case, plan.x, plan),
        *_futures(plan),
        *_operation(plan, explained),
        *(_search(plan, search) if search else ()),
    ]
    return document(parts, assumptions(plan.study))


def verdict(plan: SolvedPlan, search: Search | None = None) -> str:
    study, status, cost = plan.study, status_of(plan, search), money(plan.study, plan.cost)
    if status is Status.UNDECIDED:
        if search:
            how = "in time" if plan.failures or plan.stopped_by else "for certain"
            return f"undecided: no feasible plan was found {how}. The best attempt costs {cost}"
        return f"undecided, at a cost of {cost}"
    if status is Status.INFEASIBLE:
        return (
            f"no feasible plan was found. The best attempt costs {cost}"
            if search
            else f"INFEASIBLE, at a cost of {cost}"
        )
    options, price_of = study.options, study.objective.price_of
    kinds = [kind.plural for kind in by_kind(plan.case, plan.x)] or ["circuits"]
    shares = [f"{money(study, plan.investment)} for {listed(kinds, len(kinds))}"]
    if plan.operating_cost is not None:
        shares.append(f"{money(study, plan.operating_cost)} for generation")
    if study.futures:
        if study.objective.prices.highest:
            rest = max(plan.cost - plan.investment - (plan.operating_cost or 0.0), 0.0)
            shares.append(f"{money(study, rest)} for shedding and compensation")
        return f"feasible, at an expected cost of {cost}" + (f" ({', '.join(shares)})" if shares[1:] else "")
    if options.shed_cost is not None:
        shares.append(f"{money(study, price_of(plan.shed_mw, 0))} for shedding {number(plan.shed_mw)} MW")
    if options.compensation_cost is not None:
        mvar = plan.compensation_mvar
        shares.append(f"{money(study, price_of(0, mvar))} for {number(mvar)} MVAr of compensation")
    return f"feasible, at a cost of {cost}" + (f" ({', '.join(shares)})" if shares[1:] else "")


def established(plan: SolvedPlan) -> str:
    """What is and is not known, where that is not everything."""
    if not plan.undecided:
        if plan.feasible and plan.study.economic and not plan.years:
            return "There was no time to price every hour, so the cost of generation is the search's estimate."
        return ""
    why = "the work was stopped" if plan.stopped_by else "no solver converged"
    feasible = len(plan.states) - len(plan.failures) - len(plan.undecided)
    if len(plan.states) == 1:
        return f"It was shown neither to be feasible nor to fail, since {why}."
    return (
        f"Of its {len(plan.states):,} states, it is feasible in {feasible:,}, fails in {len(plan.failures):,}, "
        f"and is undecided in {len(plan.undecided):,}, since {why}."
    )


def confirmation(plan: SolvedPlan) -> str:
    if plan.confirmation is None:
        return ""
    agreement, asked, agreed = plan.confirmation
    if not plan.feasible:
        return {
            Opinion.AGREES: "Ipopt finds no feasible operating point either.",
            Opinion.DISAGREES: "Ipopt DISAGREES in the worst state, and there was no time to judge the plan anew.",
            Opinion.FAILED: "Ipopt did not converge in the worst state, so that failure is unconfirmed.",
            Opinion.STOPPED: "There was no time for Ipopt's opinion, so the failure is unconfirmed.",
            Opinion.NOT_ASKED: "Ipopt finds that the worst state would be feasible with redispatch." if asked else "",
        }[agreement]
    states, checked = f"{len(plan.states):,}", "Every state has a checked operating point."
    if agreement is Opinion.AGREES and len(asked) < len(plan.states):
        return f"{checked} Ipopt confirms the intact and the binding ones, {len(asked):,} of {states}{TO_CONFIRM_ALL}."
    if agreement is Opinion.AGREES:
        return f"Ipopt confirms the plan{f' in each of its {states} states' if len(plan.states) > 1 else ''}."
    if agreement is Opinion.STOPPED:
        return f"{checked} There was time for Ipopt to confirm {agreed:,} of {states}, and the rest are unconfirmed."
    where = f" in {state_name(plan.case, asked[agreed])}" if len(plan.states) > 1 else ""
    return f"Ipopt could NOT confirm the plan{where}, though the plain check of its operating point passes."


def security_notes(plan: SolvedPlan) -> Iterator[str]:
    if pairs := plan.pairs_left_out:
        yield f"{counted(pairs, 'pair')} of outages went untested, as one of the two fails by itself."
    found = stand_ins(plan)
    for state, bus in found[:MOST_STAND_INS]:
        yield f"A source at {bus_name(plan.case, bus)} stands in for the slack bus {when(plan.case, state)}."
    if more := len(found[MOST_STAND_INS:]):
        yield f"One stands in after {more:,} more contingencies."


def _futures(plan: SolvedPlan) -> Iterator[str]:
    if plan.study.futures:
        yield f"What to build now, and what waits\n{futures.decisions(plan).text()}"
        yield "\n".join(["Each future", futures.costs(plan).text(), *futures.notes(plan)])


def _operation(plan: SolvedPlan, explained: bool) -> Iterator[str]:
    case, point = plan.case, plan.worst_point
    if len(plan.states) > 1 and (plan.failures or (findings.worst_is_solved(plan) and not plan.undecided)):
        worst = state_name(case, plan.worst_state)
        if plan.undecided:
            yield f"The worst of the states tested is {worst}."
        else:
            among = " of those solved in detail" if plan.feasible and plan.study.is_screened else ""
            failing = counted(len(plan.failures), "fails", "fail") if plan.failures else "none fails"
            yield f"Of {len(plan.states):,} states, {failing}. The worst{among} is {worst}."
    if notes := "\n".join(security_notes(plan)):
        yield notes
    if len(plan.failures) > 1:
        yield f"Failing states\n{tables.failures(plan, MOST_ROWS).text()}"
    if option := skip_option(plan):
        yield f"Only outages fail. To accept that risk, add {option}"
    if unserved := findings.shown_violations(plan):
        where = f", in {state_name(case, plan.shedding_point.state)}" if len(plan.states) > 1 else ""
        shed = f", with {number(point.shed_mw)} MW shed" * bool(findings.shed_mw(point))
        title = f"Load shedding at a price{where}" if point.feasible else f"Still violated{shed}"
        if causes := findings.shown_causes(plan):
            yield _findings("Limits behind the violation", causes)
        yield _findings(title, unserved)
    if lost := islanded(plan):
        listing = islanding(case, lost, MOST_ROWS // 3).text()
        yield f"{counted(len(lost), 'outage cuts', 'outages cut')} off load or generation\n{listing}"
    if moved := settings(plan):
        yield _findings(f"Settings in {state_name(case, plan.point.state)}", moved)
    if bought := findings.compensation(plan):
        yield _findings(f"{compensation_title(plan)}: {number(plan.compensation_mvar)} MVAr", bought)
    if plan.years:
        yield f"A year of operation\n{tables.operation(plan).text()}\n{reduction_error(plan)}".rstrip()
    if explained and (binding := findings.shown_limits(plan)):
        yield _findings("Binding limits", binding)


def compensation_title(plan: SolvedPlan) -> str:
    if plan.study.objective.prices.compensation_per_mvar is not None:
        return "Reactive compensation to buy"
    if plan.study.economic or plan.study.is_screened:
        return "Free reactive compensation in use in the intact and the binding states"
    return "Least reactive compensation that the plan relies on"


def reduction_error(plan: SolvedPlan) -> str:
    if not (reduction := reduction_record(plan)):
        return ""
    error = reduction["error_percent"]
    off = f"{abs(error):.2f}% too {'high' if error > 0 else 'low'}"
    return f"The {reduction['hours']} representative hours put the cost of generation {off}."


def _findings(title: str, found: list[findings.Finding]) -> str:
    return f"{title}\n{tables.findings(found, MOST_ROWS).text()}"


def unfixed(plan: SolvedPlan, search: Search | None) -> str:
    """Where generation is short, the contingencies are not to blame."""
    if not (search and search.beyond_mending) or findings.shortage(plan):
        return ""
    return f"The search found no candidates that fix {outages_in_words(search.beyond_mending, plan.case)}."


def search_ending(search: Search) -> str:
    ending = STOPPED_BY[search.stopped_by]
    return ending if search.improvements else ending.replace("a cheaper plan", "a feasible plan")


def _search(plan: SolvedPlan, search: Search) -> Iterator[str]:
    yield from filter(None, [unfixed(plan, search)])
    if search.alternatives:
        others = tables.alternatives(plan, search)
        rows = [(cost, text if len(text) <= LONGEST_ALTERNATIVE else "--json gives it") for cost, text in others.rows]
        yield f"Other feasible plans that the search met\n{others._replace(rows=[*rows]).text()}"
    fallbacks = f", {search.fallbacks:,} left to Ipopt" if search.fallbacks else ""
    improved = "" if search.seconds_to_best is None else f", last improved at {search.seconds_to_best:.2f} s"
    yield (
        f"Search: algorithm {search.algorithm}, ISA {search.sampling}, seed {search.seed}, "
        f"{search.seconds:.2f} s{improved}\n"
        f"  {search_ending(search)}\n"
        f"  {search.evaluations:,} evaluations and {search.opf_solves:,} OPF solves "
        f"({search.opf_solves_to_best:,} to this plan{fallbacks})"
    )
    if search.restarts:
        restarts = [(one.seed, one.cost, one.opf_solves, one.stopped_by) for one in search.restarts]
        grid = table(
            ["seed", "worst regret" if plan.study.minimises_regret else "cost", "OPF solves", "stopped by"],
            restarts,
            MOST_ROWS,
        )
        yield f"Restarts, which the search's counts add up\n{grid}"
