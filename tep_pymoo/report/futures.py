"""What to build now, what waits on which future, and each future's cost and regret."""

from collections.abc import Iterator
from typing import Any

from tep_pymoo.evaluation.solved_plan import SolvedPlan
from tep_pymoo.investments.parts import parts
from tep_pymoo.report.built import title_of
from tep_pymoo.report.layout import Table, counted, listed
from tep_pymoo.report.names import in_currency, money

MOST_NAMED = 6


def costs(plan: SolvedPlan) -> Table:
    study = plan.study
    return Table.of(
        {
            "Future": one.future,
            "Probability": one.probability,
            in_currency(study, "Cost"): one.cost,
            in_currency(study, "Best alone"): one.best_alone,
            in_currency(study, "Regret"): one.regret,
        }
        for one in plan.futures
    )


def decisions(plan: SolvedPlan) -> Table:
    """A line for each stage in which something may be built."""
    investments, built, rows = plan.study.investments, parts(plan.case, plan.x), []
    for place, stage in enumerate(investments.stages if plan.study.futures else ()):
        own = [part for part in built if investments.stage[part.variable] == place]
        names = [title_of(plan.case, part) + f" ×{part.units}" * (part.units > 1) for part in own]
        if stage:
            rows.append(
                {
                    "When": f"{stage.year}" if place else f"now, {stage.year}",
                    "In which future": ", ".join(stage.futures) if stage.probability < 1 else "any",
                    "Build": listed(names, MOST_NAMED) if names else "nothing",
                    in_currency(plan.study, "Cost"): float(sum(part.addition.cost for part in own)),
                }
            )
    return Table.of(rows)


def notes(plan: SolvedPlan) -> Iterator[str]:
    if worst := max((one for one in plan.futures if one.regret), key=lambda one: one.regret or 0, default=None):
        yield f"The worst regret is {money(plan.study, worst.regret or 0)}, in the future {worst.future}."
    if plan.best_alone:
        yield "A regret is the plan's cost in a future, less the best found for that future alone."
        if cut := sum(not best.is_finished for best in plan.best_alone):
            yield f"The search was cut short for {counted(cut, 'future')} alone, so the regrets may be too low."


def record(plan: SolvedPlan) -> dict[str, Any]:
    if not plan.study.futures:
        return {}
    searches = [{"opf_solves": best.opf_solves, "search_finished": best.is_finished} for best in plan.best_alone or ()]
    return {
        "criterion": plan.study.options.criterion or "expected",
        "worst_regret": plan.worst_regret,
        "futures": [one._asdict() | (searches[at] if searches else {}) for at, one in enumerate(plan.futures)],
    }
