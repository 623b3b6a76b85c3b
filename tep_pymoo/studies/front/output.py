"""A front as a table, as JSON and as a plot."""

import io
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tep_pymoo.evaluation.search_record import Search
from tep_pymoo.io.folder import prepare_folder, write_results
from tep_pymoo.network.plan_text import format_plan
from tep_pymoo.plan import Plan
from tep_pymoo.report.assumptions import assumptions, input_warnings
from tep_pymoo.report.built import key_to_plans
from tep_pymoo.report.layout import csv_text, document, printable, table
from tep_pymoo.report.record import built_record, was_cut_short
from tep_pymoo.report.text import STOPPED_BY
from tep_pymoo.studies.front.problem import TradeOffProblem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
AIMS = {"shed": ("shed_mw", "Load shed (MW)"), "compensation": ("compensation_mvar", "Compensation (MVAr)")}
COLUMNS = ["investment", "shed_mw", "compensation_mvar", "plan"]


@dataclass(frozen=True)
class Front:
    """`plans` are feasible and cheapest first. Each needs less of the second aim than the one before."""

    problem: TradeOffProblem
    plans: list[Plan]
    search: Search

    def plot(self) -> "Figure":
        """The second aim against the investment."""
        from matplotlib.figure import Figure

        field, label = AIMS[self.problem.against]
        figure = Figure(figsize=(7, 4.2), layout="constrained")
        axes = figure.subplots()
        investments, amounts = [plan.investment for plan in self.plans], [getattr(plan, field) for plan in self.plans]
        axes.step(investments, amounts, where="post", marker="o", clip_on=False)
        axes.set(xlabel="Investment", ylabel=label, ylim=(0, None))
        axes.set_title(printable(self.problem.case.name), parse_math=False)
        axes.grid(alpha=0.3)
        return figure


def front_record(front: Front) -> dict[str, Any]:
    problem, search = front.problem, front.search
    return {
        "format": "tep-pymoo front",
        "format_version": FORMAT_VERSION,
        "case": problem.case.name,
        "against": problem.against,
        "points": [
            dict(zip(COLUMNS, row, strict=True)) | built_record(plan.case, plan.x)
            for plan, row in zip(front.plans, _rows(front), strict=True)
        ],
        **{name: getattr(search, name) for name in ("seed", "evaluations", "opf_solves", "seconds", "stopped_by")},
        "study_file": problem.study.study_file,
        "options": problem.options,
        "assumptions": assumptions(problem.study),
        "warnings": input_warnings(problem.study),
    }


def front_text(front: Front) -> str:
    problem, search = front.problem, front.search
    title = f"{problem.case.name}: investment against {problem.against}"
    header = ["investment", "shed (MW)", "compensation (MVAr)", "plan"]
    nothing = "undecided: no feasible plan was found in time" if was_cut_short(search) else "no feasible plan was found"
    parts = [
        f"{title}\n{table(header, _rows(front))}" if front.plans else f"{title}: {nothing}",
        *(key_to_plans(problem.case, (plan.x for plan in front.plans)) if front.plans else ()),
        f"Search: NSGA-II, seed {search.seed}, {search.seconds:.2f} s, {search.opf_solves:,} OPF solves. "
        f"{STOPPED_BY[search.stopped_by]}",
    ]
    return document(parts, assumptions(problem.study))


def prepare_front(problem: TradeOffProblem, folder: str | os.PathLike[str]) -> list[Path]:
    return prepare_folder(folder, ["front.json", "front.csv", "front.png"], [file.path for file in problem.inputs])


def save_front(front: Front, folder: str | os.PathLike[str]) -> list[Path]:
    picture = io.BytesIO()
    front.plot().savefig(picture, format="png", dpi=130)
    files: dict[str, str | bytes] = {"front.csv": csv_text(COLUMNS, _rows(front)), "front.png": picture.getvalue()}
    return write_results(folder, "front.json", front_record(front), files, [file.path for file in front.problem.inputs])


def _rows(front: Front) -> list[list[Any]]:
    return [
        [plan.investment, float(plan.shed_mw), plan.compensation_mvar, format_plan(plan.x, plan.case)]
        for plan in front.plans
    ]
