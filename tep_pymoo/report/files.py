"""The files of `--out`."""

import os
import time
import warnings
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from tep_pymoo.errors import TEPWarning
from tep_pymoo.evaluation.search_record import Search
from tep_pymoo.evaluation.solved_plan import SolvedPlan
from tep_pymoo.evaluation.stopping import Stopped
from tep_pymoo.io.as_read import as_read_files, as_read_names
from tep_pymoo.io.folder import prepare_folder, write_results
from tep_pymoo.io.saved_result import FORMAT, FORMAT_VERSION
from tep_pymoo.report import brief, findings, futures, tables, text
from tep_pymoo.report.assumptions import assumptions, input_warnings, reading_notices
from tep_pymoo.report.built import plan_table, projects
from tep_pymoo.report.contingencies import NO_ANALYSIS, analysis, contingencies_table
from tep_pymoo.report.layout import Table, csv_text
from tep_pymoo.report.networks import network_files, network_names, solved_point
from tep_pymoo.report.record import plan_record
from tep_pymoo.report.security_tables import overloads, voltage_violations
from tep_pymoo.report.settings import has_settings, settings_table
from tep_pymoo.study import Study

# In haste, nothing larger is drawn, tabled or exported, and after these seconds no earlier stage's network is begun.
MOST_BUSES_DRAWN, MOST_STATES_TABLED, MOST_BUSES_EXPORTED, HASTE_SECONDS = 32, 20_000, 15_000, 1.0
WORKBOOK, MOST_STATES_IN_WORKBOOK = "tables.xlsx", 500


def prepare_results(study: Study, folder: str | os.PathLike[str], also_read: str | None = None) -> list[Path]:
    """The paths that `save_results` would write, once it is clear that it can."""
    names = ["result.json", "plan.csv", *network_names(study), *_optional_files(study), WORKBOOK, "report.html"]
    names += [f"as-read/{name}" for name in as_read_names(study.case)]
    return prepare_folder(folder, names, _inputs(study) + ([also_read] if also_read else []))


def save_results(
    plan: SolvedPlan,
    folder: str | os.PathLike[str],
    search: Search | None = None,
    *,
    in_haste: bool = False,
    poll: Callable[[], None] = lambda: None,
) -> list[Path]:
    """`in_haste` leaves out what would take more than about two seconds, and says so.

    So does `poll` for the pictures of a larger network, by raising `Stopped` while they are drawn.
    """
    from tep_pymoo.report.page import report_html

    study, deadline = plan.study, time.monotonic() + HASTE_SECONDS if in_haste else None
    prepare_folder(folder, [])
    buses, wanted = len(plan.case.buses), _optional_files(study)
    has_table = not in_haste or len(plan.states) <= MOST_STATES_TABLED
    has_pictures = not in_haste or buses <= MOST_BUSES_DRAWN
    record, outages = _result(plan, search, folder), analysis(plan) if has_table else NO_ANALYSIS
    listed = {"plan.csv": plan_table(plan), "settings.csv": settings_table(plan)}
    if has_table:
        listed["contingencies.csv"] = contingencies_table(plan.case, outages.rows)
    if plan.baseline and plan.baseline.envelopes:
        listed["overloads.csv"] = overloads(plan)
    files: dict[str, str | bytes] = {
        name: csv_text(*listed[name][:2]) for name in ("plan.csv", *wanted) if name in listed
    }
    if not in_haste or buses <= MOST_BUSES_EXPORTED:
        files |= network_files(plan, deadline)
    if not in_haste or len(plan.states) <= MOST_STATES_IN_WORKBOOK:
        files[WORKBOOK] = _workbook(plan, search, listed)
    if not in_haste or len(study.states.intact) <= MOST_STATES_IN_WORKBOOK:
        files |= {f"as-read/{name}": text for name, text in as_read_files(study.case).items()}
    page = partial(report_html, plan, search, outages=outages)
    try:
        check = poll if buses > MOST_BUSES_DRAWN else lambda: None
        files["report.html"] = page(with_pictures=has_pictures, in_haste=in_haste, poll=check)
    except Stopped:
        files["report.html"], has_pictures = page(with_pictures=False, in_haste=True), False
    paths = write_results(folder, "result.json", record, files, _inputs(study))

    networks = network_names(study)
    as_read = [f"as-read/{name}" for name in as_read_names(study.case)]
    left_out = [name for name in (*networks, *wanted, WORKBOOK, *as_read) if name not in files]
    if left_out := left_out + ["the report's pictures"] * (not has_pictures):
        again = f"To write them, check {paths[0]} with `out` naming another folder"
        warnings.warn(f"there was no time for {', '.join(left_out)}. {again}", TEPWarning, stacklevel=3)
    if unsolved := [name for name, one in networks.items() if name in files and not solved_point(plan, one.stage)]:
        message = f"no operating point was solved for {', '.join(unsolved)}: the voltages and dispatch are the input's"
        warnings.warn(message, TEPWarning, stacklevel=3)
    return paths


def _inputs(study: Study) -> list[str]:
    return [file.path for file in study.case.inputs]


def _optional_files(study: Study) -> list[str]:
    wanted = {
        "contingencies.csv": study.security,
        "overloads.csv": study.security,
        "settings.csv": has_settings(study),
    }
    return [name for name, is_wanted in wanted.items() if is_wanted]


def _workbook(plan: SolvedPlan, search: Search | None, listed: dict[str, Table]) -> bytes:
    """The report's first screen, and then the tables."""
    from tep_pymoo.report.workbook import MOST_ROWS, workbook

    study, before = plan.study, findings.without_the_plan(plan)
    topics = {
        plan.case.name: [text.verdict(plan, search), *reading_notices(study), text.confirmation(plan)],
        **{panel.title: [panel.headline, *panel.lines] for panel in brief.panels(plan, search)},
        "Warning": input_warnings(study),
        "Assumption": assumptions(study),
    }
    sheets = {
        "Summary": Table.of(
            {"Topic": topic, "Finding": line} for topic, lines in topics.items() for line in lines if line
        ),
        "Projects": projects(plan),
        **{name.removesuffix(".csv").capitalize(): table for name, table in listed.items()},
        "Voltages out of band": voltage_violations(plan),
        "Failures before": tables.failures(before, MOST_ROWS) if before else Table.of([]),
        "Failures": tables.failures(plan, MOST_ROWS),
        "Stages": tables.stages(plan),
        "Futures": futures.costs(plan),
        "Operation": tables.operation(plan),
        "Compensation": tables.findings(findings.compensation(plan), MOST_ROWS),
        "Binding limits": tables.findings(findings.shown_limits(plan), MOST_ROWS),
    }
    return workbook(sheets)


def _result(plan: SolvedPlan, search: Search | None, folder: str | os.PathLike[str]) -> dict[str, Any]:
    study, home = plan.study, Path(folder).expanduser().resolve()
    inputs = [
        {"role": file.role, "path": file.path, "from_result": _relative(file.path, home), "sha256": file.sha256}
        for file in study.case.inputs
    ]
    head = {"format": FORMAT, "format_version": FORMAT_VERSION, "tep_pymoo_version": version("tep-pymoo")}
    posed = {"inputs": inputs, "study_file": study.study_file, "options": study.recorded_options}
    return head | posed | plan_record(plan, search)


def _relative(path: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path
