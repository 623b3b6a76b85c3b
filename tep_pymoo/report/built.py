"""What a plan builds, and why each part is needed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.solved_plan import Purpose, SolvedPlan
from tep_pymoo.investments.parts import Part, by_kind, on_offer, parts
from tep_pymoo.network.additions import as_record
from tep_pymoo.network.case import Case
from tep_pymoo.network.plan_text import format_plan
from tep_pymoo.network.states import Outage
from tep_pymoo.report.brief import trouble
from tep_pymoo.report.layout import Table, counted, number, roughly, sentence, table
from tep_pymoo.report.names import element_name, in_currency, money, place_name, state_name, when

MOST_IN_KEY = 40
CIRCUIT_COLUMNS = ("row", "from_bus", "to_bus", "circuits", "cost", "from_name", "to_name")
BANK_COLUMNS = ("bank", "bus", "bus_name", "mvar", "units", "switched")
NOT_WORKED_OUT = "not worked out in time"


def own_name(case: Case, part: Part) -> str:
    """What the user's table calls its row."""
    return str(np.concatenate([offers.name for offers in case.offers])[part.variable])


def part_record(case: Case, part: Part) -> dict[str, Any]:
    return as_record(part.addition) | ({"name": name} if (name := own_name(case, part)) else {})


def built_text(case: Case, x: Integers, plan: SolvedPlan | None = None, whose: str = "") -> Iterator[str]:
    """A table for each kind of investment. `plan` adds the purposes that are known."""
    purposes = {purpose.addition: purpose for purpose in plan.purposes or ()} if plan else {}
    option, built = f" (--plan {format_plan(x, case)})", by_kind(case, x)
    if not built:
        yield "No new circuits."
    for kind, own in built.items():
        rows = [part.cells | {"name": own_name(case, part) or place_name(case, *part.buses)} for part in own]
        for row, part in zip(rows, own, strict=True):
            row |= {title: "yes" if value else "no" for title, value in row.items() if isinstance(value, bool)}
            if plan and purposes:
                purpose = purposes.get(part.addition)
                row[f"with one {kind.unit} fewer"] = _consequence(plan, purpose) if purpose else NOT_WORKED_OUT
                row["in"] = state_name(case, purpose.state) if purpose and _state_matters(plan, purpose) else None
        found = Table.of(rows)
        header = [in_currency(plan.study, one) if plan and one.endswith("cost") else one for one in found.header]
        yield f"New {kind.plural}{whose}{option}\n{table(header, found.rows)}"
        option = ""


def key_to_plans(case: Case, plans: Iterable[Integers]) -> Iterator[str]:
    """What the names in these plans' texts stand for, where that is more than a circuit."""
    lines = {
        part.name: ", ".join(filter(None, [own_name(case, part), part.meaning or part.place]))
        for part in parts(case, np.sum([*plans], axis=0))
        if part.meaning or own_name(case, part)
    }
    if lines:
        yield f"In these plans\n{table(['name', 'meaning'], lines.items(), MOST_IN_KEY)}"


def projects(plan: SolvedPlan) -> Table:
    """A line for each project, or row that is in none: by year, and then the most expensive first."""
    study, groups = plan.study, defaultdict[Any, list[Part]](list)
    purposes = {purpose.addition: purpose for purpose in plan.purposes or ()}
    for part in parts(plan.case, plan.x):
        groups[part.stage, part.addition.project or part.variable].append(part)

    def cost(own: list[Part]) -> float:
        return float(sum(part.addition.cost for part in own))

    def cells(own: list[Part]) -> dict[str, Any]:
        first, purpose = own[0], purposes.get(own[0].addition)
        ratio = purpose and purpose.benefit_cost_ratio
        return {
            "Project": (title := title_of(plan.case, first)),
            "What to build": "; ".join(_works(plan.case, part, title) for part in own),
            "Year": first.addition.year,
            "Futures": first.futures,
            in_currency(study, "Cost"): cost(own),
            in_currency(study, "Yearly saving"): purpose and purpose.yearly_saving,
            "Benefit/cost": None if ratio is None else round(ratio, 2),
            "Why it is needed": _reason(plan, first, purpose) if purpose else sentence(NOT_WORKED_OUT),
        }

    return Table.of(map(cells, sorted(groups.values(), key=lambda own: (own[0].addition.year or 0, -cost(own)))))


def title_of(case: Case, part: Part) -> str:
    return part.addition.project or own_name(case, part) or place_name(case, *part.buses) or part.place


def plan_table(plan: SolvedPlan) -> Table:
    """That of plan.csv. Columns that a study has no use for are left out."""
    case, names, lines = plan.case, plan.case.buses.name, []
    for part in parts(case, plan.x):
        line, (start, end) = part_record(case, part), part.buses
        if "bus" in line:
            line |= {"row": None, "circuits": 0, "bank": line["row"], "bus_name": names[start]}
            line["switched"] = "yes" if line["switched"] else "no"
        else:
            line |= {"from_name": names[start], "to_name": names[end]}
        line |= {"futures": "; ".join(part.addition.futures)} if part.addition.futures else {}
        lines.append(line | {"kind": part.noun if part.kind.name == "ac" else part.kind.name})
    kinds, has_upgrades = on_offer(case), bool((case.candidates.replaces >= 0).any())
    header = [
        *CIRCUIT_COLUMNS,
        *("year", "present_cost") * bool(plan.study.stages),
        *("kind",) * (has_upgrades or any(kind.name != "ac" for kind in kinds)),
        *("replaces",) * has_upgrades,
        *("project",) * any((offers.project != "").any() for offers in case.offers),
        *BANK_COLUMNS * any("bus" in kind.headings for kind in kinds),
        *("name",) * any((offers.name != "").any() for offers in case.offers),
    ]
    header = list(dict.fromkeys([*header, *(column for line in lines for column in line if column != "kind")]))
    return Table(header, [[line.get(column) for column in header] for line in lines], len(lines))


def _works(case: Case, part: Part, title: str) -> str:
    """Such as "2 circuits 6-10, 138 kV, 175 MVA each"."""
    rows, at, (start, end) = case.candidates, part.variable, part.buses
    place = "" if title == part.place else f" {'at ' * (start == end)}{part.place}"
    if part.marker:
        return f"{counted(part.units, part.noun)}{place}, {part.size}"
    levels = sorted({float(kv) for kv in case.buses.base_kv[[start, end]] if kv}, reverse=True)
    noun = "transformer" if len(levels) > 1 and part.noun == "circuit" else part.noun
    facts = [counted(part.units, noun) + place]
    facts += [f"{'/'.join(map(number, levels))} kV"] * bool(levels)
    facts += [f"{roughly(km)} km" for km in rows.length_km[[at]] if km > 0]
    facts += [f"{roughly(mva)} MVA{' each' * (part.units > 1)}" for mva in rows.rate_mva[[at]] if np.isfinite(mva)]
    if rows.replaces[at] >= 0:
        facts.append(f"in place of {element_name(case, Outage('branches', int(rows.replaces[at])))}")
    return ", ".join(facts)


def _reason(plan: SolvedPlan, part: Part, purpose: Purpose) -> str:
    """With one unit taken out of the plan, or a whole project."""
    without = "Without it" if part.units == 1 or part.addition.project else f"With one {part.kind.unit} fewer"
    if not purpose.feasible and purpose.state in plan.failures:
        return f"The plan fails either way. {without}, the worst state has {_consequence(plan, purpose)}."
    if purpose.committed and purpose.feasible:
        return "It is already committed."
    if purpose.feasible and (purpose.yearly_saving or 0) > 0:
        return "It lowers the cost of generation."
    if purpose.feasible and not purpose.extra_cost:
        return f"No need was found. {without}, the plan is {_consequence(plan, purpose._replace(yearly_saving=None))}."
    where = f", {when(plan.case, purpose.state)}" if _state_matters(plan, purpose) else ""
    what = trouble(plan.case, purpose.point) if purpose.point else _consequence(plan, purpose)
    is_earlier = purpose.first_year and purpose.state.stage and purpose.first_year < purpose.state.stage.year
    return sentence(f"{without}{where}: {what}") + f" It is needed from {purpose.first_year}." * bool(is_earlier)


def _consequence(plan: SolvedPlan, purpose: Purpose) -> str:
    if not purpose.feasible:
        if with_it := plan.failures.get(purpose.state):
            return f"a violation of {number(purpose.violation_mw)} MW, against {number(with_it)} with it"
        if purpose.shed_mw > 0.99 * purpose.violation_mw:
            return f"{number(purpose.shed_mw)} MW shed"
        violation = f"a weighted violation of {number(purpose.violation_mw)} MW"
        return f"{number(purpose.shed_mw)} MW shed, in {violation}" if purpose.shed_mw else violation
    if purpose.yearly_saving is not None:
        ratio = "" if purpose.benefit_cost_ratio is None else f"; benefit/cost {purpose.benefit_cost_ratio:,.2f}"
        more = "less" if purpose.yearly_saving < 0 else "more"
        return f"generation costs {money(plan.study, abs(purpose.yearly_saving))} {more} a year{ratio}"
    if purpose.extra_cost:
        return f"{money(plan.study, purpose.extra_cost)} more for shedding and compensation"
    is_partial = purpose.states_tested and purpose.states_tested < len(plan.states)
    tested = f" in the {purpose.states_tested} likeliest states" if is_partial else ""
    return f"still feasible{tested}{', but it is committed' * purpose.committed}"


def _state_matters(plan: SolvedPlan, purpose: Purpose) -> bool:
    is_priced = purpose.yearly_saving is None and purpose.extra_cost > 0
    return len(plan.states) > 1 and (not purpose.feasible or is_priced)
