"""A plan and a search as JSON. Scripts rely on these fields, so they are only ever added to."""

from typing import Any

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.search_record import Search
from tep_pymoo.evaluation.solved_plan import Purpose, SolvedPlan, Status
from tep_pymoo.evaluation.stopping import StopReason
from tep_pymoo.investments.parts import parts
from tep_pymoo.network.additions import BankAddition
from tep_pymoo.network.case import Case
from tep_pymoo.network.plan_text import format_plan
from tep_pymoo.network.stages import Stage
from tep_pymoo.network.states import State
from tep_pymoo.report import findings, futures
from tep_pymoo.report.assumptions import assumptions, input_warnings, reading_record
from tep_pymoo.report.built import part_record
from tep_pymoo.report.contingencies import islanded, stand_ins
from tep_pymoo.report.names import currency, outage_name
from tep_pymoo.report.settings import settings

MOST_STATES_LISTED = 200  # of those that are only named


def was_cut_short(search: Search | None) -> bool:
    return search is not None and search.stopped_by in (StopReason.TIME_LIMIT, StopReason.INTERRUPT)


def status_of(plan: SolvedPlan, search: Search | None) -> Status:
    """A search that was cut short before any plan was feasible has not shown that none is."""
    return Status.UNDECIDED if was_cut_short(search) and not plan.feasible else plan.status


def built_record(case: Case, x: Integers) -> dict[str, Any]:
    records = [part_record(case, part) for part in parts(case, x)]
    return {
        "plan": format_plan(x, case),
        "additions": [record for record in records if "bus" not in record],
        "shunts": [record for record in records if "bus" in record],
    }


def plan_record(plan: SolvedPlan, search: Search | None = None) -> dict[str, Any]:
    case, confirmation = plan.case, plan.confirmation
    numbers = case.buses.number.tolist()
    record = {
        "case": case.name,
        "feasible": plan.feasible,
        "status": status_of(plan, search),
        "verified": plan.verified,
        "cost": plan.cost,
        "investment": plan.investment,
        "currency": currency(plan.study) or None,
        "operating_cost": plan.operating_cost,
        "hourly_cost": plan.hourly_cost,
        "shed_mw": float(plan.shed_mw),
        "compensation_mvar": plan.compensation_mvar,
        "violation_mw": plan.violation_mw,
        **built_record(case, plan.x),
        **futures.record(plan),
        "compensation": [
            {
                "bus": numbers[bus],
                "capacitive_mvar": plan.capacitive_mvar[bus],
                "inductive_mvar": plan.inductive_mvar[bus],
            }
            for bus in np.flatnonzero(plan.capacitive_mvar + plan.inductive_mvar)
        ],
        "security": plan.study.security,
        "states": len(plan.states),
        "undecided_states": len(plan.undecided),
        "pairs_left_out": plan.pairs_left_out,
        "cleared_by_power_flow": int(plan.sweep.margins.rows["by_power_flow"].sum()) if plan.feasible else None,
        "slack_stand_ins": [_state(state, case) | {"bus": numbers[bus]} for state, bus in stand_ins(plan)],
        "confirmation": confirmation
        and {
            "outcome": confirmation.agreement.value,
            "asked": len(confirmation.asked),
            "agreed": confirmation.agreed,
            "states": [_state(state, case) for state in confirmation.asked[:MOST_STATES_LISTED]],
        },
        "worst_state": _state(plan.worst_state, case),
        "failures": [_state(state, case) | {"violation_mw": mw} for state, mw in plan.failures.items()],
        "causes": [finding.as_record() for finding in findings.shown_causes(plan)],
        "violations": [finding.as_record() for finding in findings.shown_violations(plan)],
        "binding_limits": [finding.as_record() for finding in findings.shown_limits(plan)],
        "islanded": [
            _state(lost.state, case) | {name: getattr(lost, name) for name in lost._fields[1:]}
            for lost in islanded(plan)
        ],
        "settings": [finding.as_record() for finding in settings(plan)],
        **_years(plan),
        "assumptions": assumptions(plan.study),
        "warnings": input_warnings(plan.study),
        **reading_record(plan.study),
    }
    if not case.buses.is_monitored.all():
        outside = [one.as_record() | _stage(state.stage) for one, state in findings.outside(plan)]
        record |= {"violations_outside": len(outside), "outside": outside}
    if before := plan.baseline and plan.baseline.verdict:
        record["before"] = {
            "status": before.status,
            "states": len(before.states),
            "failing_states": len(before.failures),
            "undecided_states": len(before.undecided),
            "worst_state": _state(before.worst_state, case) if before.failures else None,
        }
    if plan.purposes is not None:
        record["purposes"] = [_purpose(purpose, case) for purpose in plan.purposes]
    return record | (search_record(search, case) if search else {})


def reduction_record(plan: SolvedPlan) -> dict[str, Any] | None:
    """The cost of generation as the representative hours have it, and its error."""
    economic, exact, searched = plan.study.economic, plan.operating_cost, plan.searched_operating_cost
    if not (economic and economic.is_reduced and plan.years and exact) or searched is None:
        return None
    error = 100 * (searched - exact) / abs(exact)
    return {"hours": len(economic.search_hours), "operating_cost": searched, "error_percent": error}


def _years(plan: SolvedPlan) -> dict[str, Any]:
    sums = ("hours", "hourly_cost", "curtailed_mwh", "losses_mwh", "shed_mwh")
    years = [_stage(stage) | {name: getattr(year, name) for name in sums} for stage, year in plan.years.items()]
    return {"operation": years, "representative_hours": reduction_record(plan)} if plan.study.economic else {}


def _purpose(purpose: Purpose, case: Case) -> dict[str, Any]:
    addition = purpose.addition
    named: dict[str, Any] = {"bank" if isinstance(addition, BankAddition) else "row": addition.row} | (
        {"year": addition.year} if addition.year else {}
    )
    named |= {"built_in": list(addition.futures)} if addition.futures else {}
    more = {
        name: value
        for name in ("yearly_saving", "benefit_cost_ratio", "states_tested")
        if (value := getattr(purpose, name)) is not None
    }
    outcome = {name: getattr(purpose, name) for name in ("feasible", "violation_mw", "shed_mw", "extra_cost")}
    return named | _state(purpose.state, case) | outcome | more


def search_record(search: Search, case: Case) -> dict[str, Any]:
    counts = ("evaluations", "opf_solves", "opf_solves_to_best", "fallbacks", "seconds", "seconds_to_best")
    return {name: getattr(search, name) for name in ("sampling", "algorithm", "seed", *counts, "stopped_by")} | {
        "convergence": [improvement._asdict() for improvement in search.improvements],
        "alternatives": [
            {"cost": other.expected_cost, "investment": other.investment} | built_record(case, other.x)
            for other in search.alternatives
        ],
        "beyond_mending": [_state(state, case) for state in search.beyond_mending],
        "restarts": [
            {"seed": restart.seed, "cost": restart.cost}
            | {name: getattr(restart, name) for name in ("evaluations", "opf_solves", "seconds", "stopped_by")}
            for restart in search.restarts
        ],
    }


def _state(state: State, case: Case) -> dict[str, Any]:
    outage = state.outage and state.outage.describe(case)
    record: dict[str, Any] = {"scenario": state.scenario and state.scenario.name, "outage": outage}
    if state.outage and (name := outage_name(case, state.outage)) not in str(outage):
        record["outage_name"] = name
    return record | (_stage(state.stage) if state.stage else {})


def _stage(stage: Stage | None) -> dict[str, Any]:
    return {"year": stage and stage.year} | ({"futures": list(stage.futures)} if stage and stage.futures else {})
