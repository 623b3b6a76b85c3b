"""A plan and a search as JSON. Scripts rely on these fields, so they are only ever added to."""

from dataclasses import asdict
from typing import Any

import numpy as np

from tep_pymoo.network.case import Case
from tep_pymoo.network.plan_text import format_plan
from tep_pymoo.network.states import State
from tep_pymoo.plan import Plan, list_additions
from tep_pymoo.report import findings
from tep_pymoo.report.assumptions import assumptions
from tep_pymoo.studies.result import Search


def plan_record(plan: Plan, *, explained: bool = True) -> dict[str, Any]:
    case, point = plan.case, plan.worst_point
    numbers = case.buses.number.tolist()
    record = {
        "case": case.name,
        "feasible": plan.feasible,
        "verified": plan.verified,
        "cost": plan.cost,
        "investment": plan.investment,
        "shed_mw": float(plan.shed_mw),
        "compensation_mvar": plan.compensation_mvar,
        "violation_mw": plan.violation_mw,
        "plan": format_plan(plan.x, case),
        "additions": [asdict(addition) for addition in plan.additions],
        "compensation": [
            {
                "bus": numbers[bus],
                "capacitive_mvar": plan.capacitive_mvar[bus],
                "inductive_mvar": plan.inductive_mvar[bus],
            }
            for bus in np.flatnonzero(plan.capacitive_mvar + plan.inductive_mvar)
        ],
        "security": "corrective" if any(state.outage for state in plan._problem.states) else None,
        "states": len(plan.states),
        "worst_state": _state(point.state, case),
        "failures": [_state(state, case) | {"violation_mw": mw} for state, mw in plan.failures.items()],
        "violations": [finding._asdict() for finding in findings.violations(case, plan.shedding_point)],
        "binding_limits": [finding._asdict() for finding in findings.binding_limits(case, point)],
        "assumptions": assumptions(plan._problem),
        "warnings": list(case.warnings),
    }
    if explained:
        record["purposes"] = [
            {"row": purpose.addition.row, **_state(purpose.state, case)}
            | {name: getattr(purpose, name) for name in ("feasible", "violation_mw", "shed_mw", "extra_cost")}
            for purpose in plan.purposes
        ]
    return record


def search_record(search: Search, case: Case) -> dict[str, Any]:
    counts = ("evaluations", "opf_solves", "opf_solves_to_best", "fallbacks", "seconds")
    return {name: getattr(search, name) for name in ("sampling", "algorithm", "seed", *counts, "stopped_by")} | {
        "convergence": [improvement._asdict() for improvement in search.improvements],
        "alternatives": [
            {
                "cost": other.cost,
                "investment": other.investment,
                "plan": format_plan(other.x, case),
                "additions": [asdict(addition) for addition in list_additions(case, other.x)],
            }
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
    return {
        "scenario": state.scenario.name if state.scenario else None,
        "outage": state.outage.describe(case) if state.outage else None,
    }
