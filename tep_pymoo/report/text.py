"""A plan and a search, as a planner reads them on a terminal."""

from collections.abc import Iterator

from tep_pymoo.evaluation.security import name_outages
from tep_pymoo.network.plan_text import format_plan
from tep_pymoo.plan import Plan, Purpose
from tep_pymoo.report import findings
from tep_pymoo.report.assumptions import assumptions
from tep_pymoo.report.layout import number, printable, table
from tep_pymoo.studies.result import Search

MOST_ROWS = 15
STOPPED_BY = {
    "termination": "It ended by itself.",
    "target": "It reached the target.",
    "time limit": "It was stopped by the time limit.",
    "interrupt": "It was interrupted, so this is the best plan so far.",
}


def plan_text(plan: Plan, *, verified: bool = False, explained: bool = False, search: Search | None = None) -> str:
    """`verified` asks Ipopt, and `explained` adds the binding limits and what each new circuit is for."""
    parts = [
        f"{plan.case.name}: {verdict(plan, search)}" + (f"\n{confirmation(plan)}" if verified else ""),
        _circuits(plan, explained),
        *_operation(plan, explained),
        *(_search(plan, search) if search else ()),
    ]
    if sentences := assumptions(plan._problem):
        parts.append("\n  ".join(["Assumptions", *sentences]))
    return printable("\n\n".join(parts))


def verdict(plan: Plan, search: Search | None = None) -> str:
    if not plan.feasible:
        lead = "no feasible plan was found. The best attempt costs" if search else "INFEASIBLE, at a cost of"
        return f"{lead} {number(plan.cost)}"
    prices, shares = plan._problem.prices, [f"{number(plan.investment)} for circuits"]
    if prices.shed_per_mw is not None:
        shares.append(f"{number(prices.of(plan.shed_mw, 0))} for shedding {number(plan.shed_mw)} MW")
    if prices.compensation_per_mvar is not None:
        mvar = plan.compensation_mvar
        shares.append(f"{number(prices.of(0, mvar))} for {number(mvar)} MVAr of compensation")
    return f"feasible, at a cost of {number(plan.cost)}" + (f" ({', '.join(shares)})" if shares[1:] else "")


def confirmation(plan: Plan) -> str:
    if not plan.feasible:
        if plan.verified:
            return "Ipopt finds no feasible operating point either."
        return "Ipopt DISAGREES: it finds a feasible operating point in the worst state. Try --solver ipopt."
    states = f" in each of its {len(plan.states)} states" if len(plan.states) > 1 else ""
    if plan.verified:
        return f"Ipopt confirms the plan{states}."
    return f"Ipopt could NOT confirm the plan{states}, though the plain check of its operating point passes."


def consequence(purpose: Purpose) -> str:
    """What happens with one circuit fewer."""
    if not purpose.feasible:
        if purpose.shed_mw > 0.99 * purpose.violation_mw:
            return f"{number(purpose.shed_mw)} MW shed"
        return f"{number(purpose.shed_mw)} MW shed, in a violation of {number(purpose.violation_mw)} MW"
    if purpose.extra_cost:
        return f"{number(purpose.extra_cost)} more for shedding and compensation"
    return "still feasible" + (", but it is committed" if purpose.committed else "")


def _circuits(plan: Plan, explained: bool) -> str:
    if not plan.additions:
        return "No new circuits."
    header = ["row", "from", "to", "circuits", "cost"]
    rows: list[list[object]] = [[a.row, a.from_bus, a.to_bus, a.circuits, a.cost] for a in plan.additions]
    if explained:
        several = len(plan.states) > 1
        header += ["with one circuit fewer", *["in"] * several]
        for row, purpose in zip(rows, plan.purposes, strict=True):
            row += [consequence(purpose), *[purpose.state.describe(plan.case)] * several]
    return f"New circuits (--plan {format_plan(plan.x, plan.case)})\n{table(header, rows)}"


def _operation(plan: Plan, explained: bool) -> Iterator[str]:
    case, point = plan.case, plan.worst_point
    if len(plan.states) > 1:
        yield f"Of {len(plan.states)} states, {len(plan.failures)} fail. The worst is {point.state.describe(case)}."
    if len(plan.failures) > 1:
        rows = [(state.describe(case), violation) for state, violation in plan.failures.items()]
        yield f"Failing states\n{table(['state', 'violation (MW)'], rows, MOST_ROWS)}"
    if plan.failures and all(state.outage for state in plan.failures):
        yield f"Only outages fail. To accept that risk, add {name_outages(list(plan.failures), case)[1]}"
    if unserved := findings.violations(case, plan.shedding_point):
        where = f", in {plan.shedding_point.state.describe(case)}" if len(plan.states) > 1 else ""
        title = f"Shed at a price{where}" if plan.feasible else f"Still violated, with {number(point.shed_mw)} MW shed"
        yield _findings(title, unserved)
    if bought := findings.compensation(plan):
        free = plan._problem.prices.compensation_per_mvar is None
        title = "Least reactive compensation that the plan relies on" if free else "Reactive compensation to buy"
        yield _findings(f"{title}: {number(plan.compensation_mvar)} MVAr", bought)
    if explained and (binding := findings.binding_limits(case, point)):
        yield _findings("Binding limits", binding)


def _findings(title: str, found: list[findings.Finding]) -> str:
    return f"{title}\n{table(['what', 'where', 'amount', ''], found, MOST_ROWS)}"


def _search(plan: Plan, search: Search) -> Iterator[str]:
    if search.beyond_mending:
        yield f"No candidate can mend {name_outages(search.beyond_mending, plan.case)[0]}."
    if search.alternatives:
        rows = [(other.cost, format_plan(other.x, plan.case) or "no new circuits") for other in search.alternatives]
        yield f"Other feasible plans that the search met\n{table(['cost', 'plan'], rows)}"
    fallbacks = f", {search.fallbacks:,} left to Ipopt" if search.fallbacks else ""
    yield (
        f"Search: {search.algorithm} from {search.sampling}, seed {search.seed}, {search.seconds:.2f} s. "
        f"{STOPPED_BY[search.stopped_by]}\n"
        f"  {search.evaluations:,} evaluations and {search.opf_solves:,} OPF solves "
        f"({search.opf_solves_to_best:,} to this plan{fallbacks})"
    )
    if search.restarts:
        restarts = [(one.seed, one.cost, one.opf_solves, one.stopped_by) for one in search.restarts]
        grid = table(["seed", "cost", "OPF solves", "stopped by"], restarts, MOST_ROWS)
        yield f"Restarts, which the search's counts add up\n{grid}"
