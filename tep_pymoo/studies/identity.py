"""What tells one problem from another, for the checkpoints and trials that are saved of it."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from tep_pymoo.network.states import Outage
from tep_pymoo.network.table import Table
from tep_pymoo.problem import TEPProblem
from tep_pymoo.study import Study


def identity(problem: TEPProblem) -> dict[str, Any]:
    """Whatever an outcome depends on. What a study does not use leaves it as it was before that feature existed."""
    digest = hashlib.sha256()
    for state in problem.states:
        scenario, outage = state.scenario, state.outage
        lost = (outage.table, outage.position) if isinstance(outage, Outage) else outage
        digest.update(f"{lost} {state.ratings}{state.stage or ''}".encode())
        if scenario and not outage:
            for values in (scenario.load_scale, scenario.gen_scale, scenario.added_load_mva, scenario.available_mw):
                digest.update(
                    b"" if values is None else values.astype("<c16" if np.iscomplexobj(values) else "<f8").tobytes()
                )
    case = problem.case.fingerprint()
    if features := [repr(feature) for feature in _features_in_use(problem.study)]:
        case = hashlib.sha256("".join([case, *features]).encode()).hexdigest()
    names = ("reactive", "solver", "shed_cost", "compensation_cost")
    options = {name: problem.options[name] for name in names} | {"against": getattr(problem, "against", None)}
    return {"case": case, "states": digest.hexdigest(), **options}


def _features_in_use(study: Study) -> Iterator[Any]:
    case, options = study.case, study.options
    is_changed = case.changes or any(stage.changes for stage in study.stages)
    rating_scales = [state.scenario.rating_scale for state in study.states.intact if state.scenario]
    yield from (name for name in ("accept_islanding", "preventive") if getattr(options, name))
    yield from (changes for changes in (case.changes, *(stage.changes for stage in study.stages)) if is_changed)
    if not case.buses.is_monitored.all():
        yield _columns(case.buses, "is_monitored")
    if case.buses.fixed_load_mw.any() or case.buses.fixed_load_mvar.any() or len(case.loads):
        yield _columns(case.buses, "fixed_load_mw fixed_load_mvar"), _columns(case.loads, "bus mw mvar is_scalable")
    if not case.generators.is_scalable.all() and study.stages:
        yield _columns(case.generators, "is_scalable")
    if any(scale != 1 for scale in rating_scales):
        yield rating_scales
    if not study.investments.circuits_only:
        yield _columns(case.candidates, "replaces project exclusive year")
        yield _columns(case.offers[1], "bus mvar cost min_new max_new switched year")
    if any(case.offered("details")) or any(case.offers[1].project) or any(case.offers[1].exclusive):
        yield [case.offered(name).tolist() for name in ("device", "details", "project", "exclusive")]
    if "taps" in options.control_kinds:
        yield _columns(
            case.tap_changers, "branch position min_position max_position ratio_step shift_step_deg at_to_end"
        )
    if "shunts" in options.control_kinds:
        yield _columns(case.switched_shunts, "bus position max_position step_mvar step_mw")
        yield from [_columns(case.switched_shunts, "in_order")] * bool(case.switched_shunts.in_order.any())
    if options.emergency_ratings and not np.array_equal(*study.network.voltage_limits):
        yield study.network.voltage_limits.tolist()
    if study.futures:
        yield [(stage.futures, stage.probability) for stage in study.stages], study.minimises_regret
    if economic := study.economic:
        yield _columns(case.generators, "cost_curve"), economic.voll
        yield [(study.states.index(state), economic.weight(state)) for state in economic.search_hours]


def _columns(table: Table, names: str) -> list[Any]:
    return [getattr(table, name).tolist() for name in names.split()]
