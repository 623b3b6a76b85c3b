"""The expanded network of each stage, in the formats that go with the user's own."""

import time
from functools import cache
from typing import NamedTuple

from tep_pymoo.evaluation.solved_plan import SolvedPlan
from tep_pymoo.io.formats import writer, writers_for
from tep_pymoo.network.states import Stage, State
from tep_pymoo.opf.point import OperatingPoint
from tep_pymoo.report.findings import is_solved
from tep_pymoo.study import Study

NO_POINT = "No operating point was solved for this network, so its voltages and dispatch are the input's."


class Export(NamedTuple):
    writer: str
    stage: Stage | None


def network_names(study: Study) -> dict[str, Export]:
    """Plain names go to the last stage. MATPOWER calls a file as a function, so a name can have no hyphen."""
    names = writers_for(study.case)
    last = {name: Export(name, study.stages[-1] if study.stages else None) for name in names}
    return last | {
        names[0].replace(".", f"_{stage.short_name.replace('/', '_')}."): Export(names[0], stage)
        for stage in study.stages
    }


def solved_point(plan: SolvedPlan, stage: Stage | None) -> OperatingPoint | None:
    point = plan.stage_points.get(stage)
    return point if point and is_solved(plan, point) else None


def network_files(plan: SolvedPlan, deadline: float | None) -> dict[str, str]:
    """After the deadline, no earlier stage is begun."""

    @cache
    def text(export: Export) -> str:
        case, stage, point = plan.case, export.stage, solved_point(plan, export.stage)
        built = plan.x * plan.study.investments.stands_in(stage) if stage else plan.x
        if point is None:
            case = State(stage=stage).applied_to(case).replace(assumptions=(NO_POINT, *case.assumptions))
        return writer(export.writer)(case, built, point)

    return {
        name: text(export)
        for name, export in network_names(plan.study).items()
        if export.stage in (None, *plan.study.stages[-1:]) or deadline is None or time.monotonic() < deadline
    }
