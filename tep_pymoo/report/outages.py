"""Outages in words, and as an option."""

from collections.abc import Sequence

from tep_pymoo.evaluation.solved_plan import SolvedPlan
from tep_pymoo.network.case import Case
from tep_pymoo.network.outage_text import outage_text
from tep_pymoo.network.states import State
from tep_pymoo.report.layout import as_flags
from tep_pymoo.report.names import outage_name

MOST_OUTAGES_NAMED, MOST_OUTAGES_TO_SKIP = 10, 60


def outages_in_words(states: Sequence[State], case: Case) -> str:
    outages = list(dict.fromkeys(state.outage for state in states if state.outage))
    words = "; ".join(outage_name(case, outage) for outage in outages[:MOST_OUTAGES_NAMED])
    more = f" and {len(outages) - MOST_OUTAGES_NAMED:,} more" if len(outages) > MOST_OUTAGES_NAMED else ""
    return f"the loss of {words}{more}"


def name_outages(states: Sequence[State], case: Case) -> tuple[str, str]:
    """The outages of these states in words, and the keyword that leaves them out."""
    outages = dict.fromkeys(state.outage for state in states if state.outage)
    return outages_in_words(states, case), f'`skip_outages="{",".join(outage_text(one, case) for one in outages)}"`'


def skip_option(plan: SolvedPlan) -> str | None:
    """Where few outages fail, and nothing else stands in the way."""
    outages = {state.outage for state in plan.failures}
    if plan.undecided or None in outages or not 0 < len(outages) <= MOST_OUTAGES_TO_SKIP:
        return None
    return as_flags(name_outages(list(plan.failures), plan.case)[1])
