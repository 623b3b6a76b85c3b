"""What tells one problem from another, for the checkpoints and trials that are saved of it."""

import hashlib
from typing import Any

from tep_pymoo.problem import TEPProblem


def identity(problem: TEPProblem) -> dict[str, Any]:
    """Whatever an outcome depends on."""
    digest = hashlib.sha256()
    for state in problem.states:
        scenario, outage = state.scenario, state.outage
        digest.update(f"{outage and (outage.table, outage.position)} {state.ratings}".encode())
        if scenario and not outage:
            digest.update(scenario.load_scale.astype("<f8").tobytes() + scenario.gen_scale.astype("<f8").tobytes())
    names = ("reactive", "solver", "shed_cost", "compensation_cost")
    options = {name: problem.options[name] for name in names} | {"against": getattr(problem, "against", None)}
    return {"case": problem.case.fingerprint(), "states": digest.hexdigest(), **options}
