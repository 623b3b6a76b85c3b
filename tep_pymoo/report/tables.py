"""Tables that the terminal, the page and the workbook share."""

from itertools import islice

from tep_pymoo.evaluation.search_record import Search
from tep_pymoo.evaluation.solved_plan import SolvedPlan
from tep_pymoo.investments.parts import parts
from tep_pymoo.network.plan_text import format_plan
from tep_pymoo.report.findings import Finding, builds_more
from tep_pymoo.report.layout import Table
from tep_pymoo.report.names import in_currency, state_name


def stages(plan: SolvedPlan) -> Table:
    study, built = plan.study, parts(plan.case, plan.x)
    return Table.of(
        {
            "Year": stage.year,
            "Futures": ", ".join(stage.futures),
            "Growth": float(stage.growth),
            in_currency(study, "Cost"): float(sum(one.cost for one in own)),
            in_currency(study, "Present cost"): float(sum(one.present_cost or 0 for one in own)),
        }
        for stage in study.stages
        for own in [[part.addition for part in built if part.addition.year == stage.year and part.stands_in(stage)]]
    )


def operation(plan: SolvedPlan) -> Table:
    before = plan.baseline.years if plan.baseline and builds_more(plan) else {}
    return Table.of(
        {
            "Year": stage and stage.year,
            "Futures": stage and ", ".join(stage.futures),
            "Network": name if before else None,
            "Hours": own.hours,
            "Cost of an hour": own.hourly_cost,
            "Losses (MWh)": float(round(own.losses_mwh)),
            "Curtailed (MWh)": float(round(own.curtailed_mwh)),
            "Shed (MWh)": float(round(own.shed_mwh)),
        }
        for stage, year in plan.years.items()
        for name, own in (("before", before.get(stage)), ("with the plan", year))
        if own
    )


def failures(plan: SolvedPlan, most: int, intact_only: bool = False) -> Table:
    states = [state for state in plan.failures if not state.outage] if intact_only else plan.failures
    rows = ({"State": state_name(plan.case, state), "Violation (MW)": plan.failures[state]} for state in states)
    return Table.of(rows, len(states), most)


def findings(found: list[Finding], most: int) -> Table:
    rows = [(one.what, one.place, one.amount, one.unit) for one in islice(found, most)]
    return Table(["What", "Where", "Amount", "Unit"], [*rows], len(found))


def alternatives(plan: SolvedPlan, search: Search | None) -> Table:
    return Table.of(
        {
            in_currency(plan.study, "Cost"): other.expected_cost,
            "Plan": format_plan(other.x, plan.case) or "no new circuits",
        }
        for other in (search.alternatives if search else ())
    )
