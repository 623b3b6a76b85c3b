"""The report: one HTML page, which fetches nothing."""

import base64
import hashlib
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from typing import Any

import jinja2

from tep_pymoo.evaluation.search_record import Search
from tep_pymoo.evaluation.solved_plan import SolvedPlan, Status
from tep_pymoo.network.plan_text import format_plan
from tep_pymoo.report import brief, findings, futures, names, security_tables, tables, text
from tep_pymoo.report.assumptions import reading_notices
from tep_pymoo.report.built import projects
from tep_pymoo.report.contingencies import Analysis, analysis, islanded
from tep_pymoo.report.layout import Table, counted, number, printable
from tep_pymoo.report.outages import skip_option
from tep_pymoo.report.record import status_of, was_cut_short
from tep_pymoo.report.security_tables import Noted
from tep_pymoo.report.settings import settings
from tep_pymoo.report.summary import summary_record

MOST_ROWS, MOST_SORTED = 500, 10_000  # of a plain table, and of one that the page's script holds
DECIMALS = {"(%)": 1, "(p.u.)": 3}  # by the end of a column's title


def render(template: str, **values: Any) -> str:
    """A page from a template that extends frame.html."""
    script = (files(__package__) / "templates" / "sorting.js").read_text("utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = _environment().get_template(template)
    return printable(page.render(script=script, script_hash=digest, version=version("tep-pymoo"), **values))


def report_html(
    plan: SolvedPlan,
    search: Search | None = None,
    *,
    outages: Analysis | None = None,
    with_pictures: bool = True,
    in_haste: bool = False,
    poll: Callable[[], None] = lambda: None,
) -> str:
    """`outages` is the plan's `analysis`, if that is at hand. `poll` is called before each picture."""
    study, case, pictures = plan.study, plan.case, None
    if with_pictures:
        poll()
        from tep_pymoo.report.pictures import draw_pictures

        pictures = draw_pictures(plan, search, poll)
    before = findings.without_the_plan(plan)
    return render(
        "page.html",
        plan=plan,
        search=search,
        study=study,
        size=summary_record(study),
        notices=reading_notices(study),
        status=status_of(plan, search),
        was_cut_short=was_cut_short(search),
        builds_more=findings.builds_more(plan),
        is_solved=findings.is_solved(plan, plan.point),
        worst_is_solved=findings.worst_is_solved(plan),
        established=text.established(plan),
        confirmation=text.confirmation(plan).replace(text.TO_CONFIRM_ALL, ""),
        confirmed=_confirmed(plan),
        panels=brief.panels(plan, search),
        projects=projects(plan),
        plan_option=format_plan(plan.x, case),
        skip_option=skip_option(plan),
        unfixed=text.unfixed(plan, search),
        search_ending=text.search_ending(search) if search else None,
        pictures=pictures,
        stages=tables.stages(plan),
        decisions=futures.decisions(plan),
        futures=futures.costs(plan),
        regrets=" ".join(futures.notes(plan)),
        operation=tables.operation(plan),
        reduction=text.reduction_error(plan),
        failures=tables.failures(plan, MOST_ROWS, intact_only=True),
        failures_before=before and tables.failures(before, MOST_ROWS, intact_only=True),
        **_security(plan, analysis(plan) if outages is None else outages, MOST_ROWS if in_haste else MOST_SORTED),
        causes=tables.findings(findings.shown_causes(plan), MOST_ROWS),
        violations=tables.findings(findings.shown_violations(plan), MOST_ROWS),
        binding=tables.findings(findings.shown_limits(plan), MOST_ROWS),
        compensation=tables.findings(findings.compensation(plan), MOST_ROWS),
        settings=tables.findings(settings(plan), MOST_ROWS),
        alternatives=tables.alternatives(plan, search),
        options=_options(study.recorded_options),
        when=lambda state: names.when(case, state),
        money=lambda amount: names.money(study, amount),
    )


def _security(plan: SolvedPlan, outages: Analysis, most: int) -> dict[str, Any]:
    overloads, voltages = security_tables.overloads(plan), security_tables.voltage_violations(plan)
    return {
        "contingencies": security_tables.by_contingency(plan, outages.rows, most),
        "outcomes": {outcome.name.lower(): count for outcome, count in outages.counts.items()},
        "by_power_flow": outages.by_power_flow,
        "security_notes": list(text.security_notes(plan)),
        "envelopes": plan.baseline and plan.baseline.envelopes,
        "overloads": security_tables.by_element(plan, overloads, ("Element", "Rating (MVA)", "Loading", "%"), most),
        "out_of_band": security_tables.by_element(plan, voltages, ("Bus", "kV", "Voltage", "p.u."), most),
        "islanding": security_tables.islanding(plan.case, islanded(plan), MOST_ROWS),
    }


def _confirmed(plan: SolvedPlan) -> list[str]:
    """The states that Ipopt confirmed, where those are only some."""
    states = plan.confirmation.asked[: plan.confirmation.agreed] if plan.confirmation and plan.feasible else ()
    return (
        [names.state_name(plan.case, state) for state in states[:MOST_ROWS]] if len(states) < len(plan.states) else []
    )


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        lstrip_blocks=True,
    )
    environment.globals |= {"counted": counted, "Status": Status}
    environment.filters |= {"number": number, "cells": _cells, "classes": _classes}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def _cells(table: Table) -> list[list[list[str]]]:
    """Each cell as its text, and then its small print if it has any."""

    def cell(value: Any, decimals: int | None) -> list[str]:
        if isinstance(value, Noted):
            return [*cell(value.value, decimals), *filter(None, [value.note])]
        if isinstance(value, float):
            return [number(value) if decimals is None else f"{value:,.{decimals}f}"]
        return ["" if value is None else printable(str(value))]

    decimals = [DECIMALS.get(title.rpartition(" ")[2]) for title in table.header]
    return [list(map(cell, row, decimals)) for row in table.rows]


def _classes(table: Table) -> list[str]:
    """Of each column."""

    def is_amount(value: Any) -> bool:
        return isinstance(value.value if isinstance(value, Noted) else value, int | float)

    return [
        " ".join(["amount"] * any(is_amount(row[at]) for row in table.rows) + ["before"] * (" before" in title))
        for at, title in enumerate(table.header)
    ]


def _options(options: dict[str, Any]) -> dict[str, str]:
    """Those that are set, under their names on the command line."""

    def words(value: Any) -> str:
        if isinstance(value, list):
            return ", ".join(map(words, value))
        if isinstance(value, dict):
            return f"a {value['in_memory']} in memory"
        return "yes" if value is True else f"{value:.12g}" if isinstance(value, float) else str(value)

    return {
        name if name == "case" else f"--{name.replace('_', '-')}": words(value)
        for name, value in sorted(options.items(), key=lambda option: option[0] != "case")
        if value is not None and value is not False
    }
