"""What `prove` returns, with its text and its JSON. Scripts rely on the fields, so they are only ever added to."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any

from tep_pymoo.evaluation.stopping import StopReason
from tep_pymoo.evaluation.verdict import Verdict
from tep_pymoo.network.case import Case
from tep_pymoo.network.plan_text import format_plan
from tep_pymoo.plan import Plan
from tep_pymoo.problem import TEPProblem
from tep_pymoo.report.assumptions import assumptions, input_warnings
from tep_pymoo.report.built import built_text, key_to_plans
from tep_pymoo.report.layout import counted, document, number, table
from tep_pymoo.report.record import built_record

MOST_OPTIMA_SHOWN = 15


class Method(StrEnum):
    ENUMERATION = "enumeration"
    RELAXATION = "relaxation"


RESTS_ON = {
    Method.ENUMERATION: (
        "This rests on a local solver's verdicts: a plan counts as infeasible where the solver found no operating "
        "point, and that is no proof that there is none."
    ),
    Method.RELAXATION: (
        "This rests on a relaxation of the AC model that contains every feasible plan, and on the dual bound that "
        "HiGHS proved for it. No local solver's verdict enters the bound."
    ),
}
STOPPED_BY = {
    StopReason.FINISHED: "It ended by itself.",
    StopReason.TIME_LIMIT: "It was stopped by the time limit; a longer --time-limit may prove more.",
    StopReason.INTERRUPT: "It was interrupted, so this is what was proved so far.",
    StopReason.SOLVER: "HiGHS could not go on, so this is what was proved until then.",
}


@dataclass(frozen=True, eq=False)
class Proof:
    """The best plan known, and how much cheaper any plan could be.

    Attributes:
        method: "enumeration" or "relaxation".
        best: None where no feasible plan is known.
        lower_bound: infinite where the method finds that no plan is feasible.
        optima: all of them after a whole enumeration, and otherwise the best plan if it is proved optimal.
        given: the verdict on the plan that the caller gave.
        plans_tried: by the method, the first search aside.
        stopped_by: "finished", "time limit", "interrupt", or "solver" where HiGHS gave up.
        seed: of the first search, if there was one.
    """

    problem: TEPProblem = field(repr=False)
    method: Method
    best: Verdict | None
    lower_bound: float
    optima: tuple[Verdict, ...] = field(repr=False)
    given: Verdict | None
    plans_tried: int
    stopped_by: StopReason
    seed: int | None
    seconds: float

    @property
    def cost(self) -> float | None:
        return self.best.cost if self.best else None

    @property
    def optimal(self) -> bool:
        return self.best is not None and self.lower_bound >= self.best.cost

    @property
    def no_plan_exists(self) -> bool:
        return math.isinf(self.lower_bound)

    @property
    def gap_percent(self) -> float | None:
        """The most that another plan could save, as a share of the best one's cost."""
        return self.gap_of(self.best)

    def gap_of(self, verdict: Verdict | None) -> float | None:
        if verdict is None or not verdict.feasible:
            return None
        return 100 * (verdict.cost - self.lower_bound) / verdict.cost if verdict.cost else 0.0

    @cached_property
    def plan(self) -> Plan | None:
        """The best one, solved in every state."""
        return self.problem.plan(self.best.x) if self.best else None

    def to_dict(self) -> dict[str, Any]:
        """The fields of `prove --json`."""
        return _record(self)

    def __str__(self) -> str:
        return _text(self)


def _record(proof: Proof) -> dict[str, Any]:
    case, given = proof.problem.case, proof.given
    best = (
        _plan(proof.best, case)
        if proof.best
        else {"cost": None, "investment": None, "plan": None, "additions": [], "shunts": []}
    )
    return {
        "case": case.name,
        "feasible": proof.best is not None,
        "method": proof.method,
        "lower_bound": None if proof.no_plan_exists else proof.lower_bound,
        "gap_percent": proof.gap_percent,
        "optimal": proof.optimal,
        "no_plan_exists": proof.no_plan_exists,
        **best,
        "optima": [_plan(optimum, case) for optimum in proof.optima],
        "given": given and _plan(given, case) | {"feasible": given.feasible, "gap_percent": proof.gap_of(given)},
        "plans_tried": proof.plans_tried,
        "note": RESTS_ON[proof.method],
        "stopped_by": proof.stopped_by,
        "seed": proof.seed,
        "seconds": proof.seconds,
        "assumptions": assumptions(proof.problem.study),
        "warnings": input_warnings(proof.problem.study),
    }


def _text(proof: Proof) -> str:
    tried = f", {counted(proof.plans_tried, 'plan')} tried" if proof.method is Method.ENUMERATION else ""
    parts = [
        f"{proof.problem.case.name}: {_claim(proof)}\n{RESTS_ON[proof.method]}",
        *_plans(proof),
        f"Method: {proof.method}{tried}, {proof.seconds:.2f} s. {STOPPED_BY[proof.stopped_by]}",
    ]
    return document(parts, assumptions(proof.problem.study))


def _claim(proof: Proof) -> str:
    if proof.no_plan_exists:
        tried_all = proof.method is Method.ENUMERATION
        return "every plan was tried, and none is feasible" if tried_all else "no feasible plan exists"
    floor = f"No plan costs less than {number(proof.lower_bound)}"
    if proof.best is None:
        return f"no feasible plan is known. {floor}."
    if proof.optimal:
        return f"the optimum costs {number(proof.best.cost)}"
    return f"the best plan known costs {number(proof.best.cost)}. {floor}, a gap of {_percent(proof.gap_percent)}."


def _plans(proof: Proof) -> Iterator[str]:
    case, given = proof.problem.case, proof.given
    if given and not given.feasible:
        yield "The plan that you gave is INFEASIBLE; check says why."
    elif given:
        gap = proof.gap_of(given)
        verdict = f"another could save at most {_percent(gap)}" if gap else "none is cheaper"
        yield f"The plan that you gave is feasible and costs {number(given.cost)}: {verdict}."
    if len(proof.optima) > 1:
        rows = [(one.cost, format_plan(one.x, case) or "no new circuits") for one in proof.optima]
        yield f"The {len(rows):,} optimal plans\n{table(['cost', 'plan'], rows, MOST_OPTIMA_SHOWN)}"
        yield from key_to_plans(case, (one.x for one in proof.optima[:MOST_OPTIMA_SHOWN]))
    elif proof.best and proof.best.x.any():
        yield from built_text(case, proof.best.x, whose=" of the best plan")
    elif proof.best:
        yield "The best plan has no new circuits."


def _percent(gap: float | None) -> str:
    return f"{gap:.3g}%"


def _plan(verdict: Verdict, case: Case) -> dict[str, Any]:
    return {"cost": verdict.cost, "investment": verdict.investment} | built_record(case, verdict.x)
