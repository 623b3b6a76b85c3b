"""The report, as a browser shows it."""

import hashlib
import shutil
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from tep_pymoo import load_case, minimize
from tep_pymoo.evaluation.solved_plan import Confirmation, SolvedPlan
from tep_pymoo.network.elements import Candidates
from tep_pymoo.opf.engine import Opinion
from tep_pymoo.report.assumptions import assumptions
from tep_pymoo.report.page import report_html
from tests.converters import link, offering, statcom
from tests.networks import network
from tests.report.studies import STAGED, congested, feeder, plan_of, stopped, with_remedies

PHONE = {"width": 360, "height": 740}
SCRIPT = "<script>console.log(1)</script>"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        names = (playwright.chromium.executable_path, "chromium", "chromium-browser", "google-chrome")
        path = next(filter(None, map(shutil.which, names)), None)
        if path is None:
            pytest.skip("no Chromium was found; `playwright install chromium` provides one")
        launched = playwright.chromium.launch(executable_path=path)
        yield launched
        launched.close()


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report. Each must load whole, with no console message and no request, and fit a phone."""
    page, events, path = browser.new_page(), [], tmp_path / "report.html"
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(error.message))
    page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))

    def open_report(plan, search=None, pictures=False):
        if not isinstance(plan, SolvedPlan):
            plan = plan.solved(confirmed=True, explained=True, with_baseline=True)
        path.write_text(report_html(plan, search, with_pictures=pictures), encoding="utf-8")
        page.set_viewport_size(PHONE)
        page.goto(path.as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        for size in (PHONE, {"width": 1200, "height": 800}):
            page.set_viewport_size(size)
            assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
        return page

    yield open_report
    page.close()
    assert set(events) == {path.as_uri()}


def rows(page, section):
    cells = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText))"
    return page.locator(f"#{section} tbody tr:visible").evaluate_all(cells)


def columns(page, section):
    """By title. A cell's small print is its second line."""
    titles = page.locator(f"#{section} thead").first.locator("th").all_text_contents()
    return dict(zip(titles, map(list, zip(*rows(page, section), strict=True)), strict=True))


def panels(page):
    return {
        title: lines
        for title, *lines in (
            filter(None, text.splitlines()) for text in page.locator(".panels section").all_inner_texts()
        )
    }


def test_a_solved_case(show):
    result = minimize("ieee24-b1", seed=7)
    page = show(result.plan, result.search, pictures=True)
    assert page.locator("h2").first.inner_text() == "Feasible, at a cost of 48"
    assert "Ipopt confirms the plan." in page.inner_text("#verdict")
    assert page.locator("#network figcaption").all_inner_texts() == ["Before: 208.99 MW shed", "After: all load served"]
    assert [(row[0], row[1][:10], row[2]) for row in rows(page, "projects")] == [
        ("7-8", "2 circuits", "32"),
        ("6-10", "1 circuit,", "16"),
    ]
    assert all(" MW of load is shed at bus " in row[3] for row in rows(page, "projects"))
    assert rows(page, "projects")[1][3].endswith("with circuit 6-10 (branch 10) at its rating.")
    assert panels(page)["WHAT FAILS TODAY"][1].startswith("209 MW of load is shed at bus ")
    assert {"230 kV", "138 kV", "transformer"} < set(page.locator("#levels li").all_inner_texts())
    assert "1,189 MVAr, which its cost does not include" in page.inner_text("#compensation")
    assert len(rows(page, "search")) == len(result.search.alternatives) > 0
    assert page.locator("#search img").count() == page.locator("#voltages img").count() == 1
    inputs = page.inner_text("#inputs")
    assert hashlib.sha256(Path(result.problem.inputs[0].path).read_bytes()).hexdigest() in inputs
    assert "--seed\n7" in inputs
    assert page.locator("#violations, #states, #shedding").count() == 0


def test_an_infeasible_plan_says_so_first_and_names_the_outages_that_fail(show):
    plan = plan_of("garver-a1", "2-6:1,3-5:1,4-6:2", n_1=True)
    page, worst = show(plan, pictures=True), plan.worst_point.state.outage.describe(plan.case).removeprefix("a ")
    assert "INFEASIBLE" in page.title()
    assert page.locator("h2").all_inner_texts()[:3:2] == ["INFEASIBLE, at a cost of 110", "Still violated"]
    assert worst in page.inner_text("#violations")
    shed = [float(amount) for what, _, amount, _ in rows(page, "unserved") if what == "load shed"]
    assert sum(shed) == pytest.approx(plan.worst_point.shed_mw, rel=1e-3)
    assert page.locator("#violations > div").first.get_attribute("id") == "causes"
    assert rows(page, "causes")[0][0] == "at its rating"
    table = columns(page, "contingencies")
    failing = [name for name, verdict in zip(table["Loss of"], table["Verdict"], strict=True) if "fails" in verdict]
    assert failing == [state.outage.describe(plan.case).removeprefix("a ") for state in plan.failures]
    assert page.locator("#states figcaption").last.inner_text().endswith(" MW shed")
    assert "--skip-outages" in page.inner_text("#violations")


def test_a_search_that_finds_no_feasible_plan(show):
    result = minimize("garver-a1", max_new=0, seed=1)
    page = show(result.plan, result.search)
    assert page.inner_text("#verdict h2") == "INFEASIBLE: no feasible plan was found"
    assert "It met no feasible plan." in page.inner_text("#search")


def test_a_plan_that_ipopt_does_not_confirm_is_not_shown_as_sound(show):
    plan = plan_of("garver-a1", "2-6:1,3-5:1,4-6:2")
    page = show(replace(plan.solved(), confirmation=Confirmation(Opinion.DISAGREES, plan.states, 0)))
    assert "could NOT confirm" in page.inner_text("#verdict.doubted")


def test_scenarios_outages_and_prices(show):
    scenarios = pd.DataFrame({"scenario": ["summer", "winter"], "load_scale": [0.5, 1.0]})
    plan = plan_of("garver-a1", "2-6:2,3-5:1", n_1=True, scenarios=scenarios, shed_cost=2, compensation_cost=0.5)
    page = show(plan)
    assert "in scenarios summer and winter" in panels(page)["WHAT WAS ASKED"][1]
    assert all("after the loss of" in row[-1] and "in scenario winter" in row[-1] for row in rows(page, "projects"))
    assert sum(float(row[2]) for row in rows(page, "shedding")) == pytest.approx(plan.shed_mw, rel=1e-3)
    assert page.inner_text("#compensation h2") == "Reactive compensation to buy"
    assert page.locator("#assumptions li").all_inner_texts() == assumptions(plan.study)


def test_a_case_with_no_candidates_shows_every_warning(show):
    warnings = tuple(f"storage {row} is left out" for row in range(30))
    page = show(plan_of(load_case("garver-a1").replace(candidates=Candidates.empty(), warnings=warnings), growth=0.3))
    assert "The case offers no candidates." in page.inner_text("#projects")
    assert page.locator(".warning:visible").all_inner_texts() == [f"Warning: {warning}" for warning in warnings]


def test_names_stay_text(show):
    case, title = with_remedies(project=SCRIPT), f'</title>"{SCRIPT}' + "x" * 80
    names = ["", SCRIPT, "=1+1", "$x$", "{{ 7*7 }}", '"><img src=missing.png>']
    case = case.replace(name=title, buses=case.buses.replace(name=names), warnings=(SCRIPT,))
    scenarios = pd.DataFrame({"scenario": [SCRIPT + names[5]], "load_scale": 1})
    page = show(plan_of(case, "2-6:2,row16:1,4-6:2", scenarios=scenarios, outages="2-4"))
    assert page.locator("img").count() == 0
    assert page.locator("script:not([type='application/json'])").count() == 1  # the code that sorts
    assert page.inner_text("h1") == title
    assert rows(page, "contingencies")[0][0] == f"{SCRIPT}–$x$ (2-4)\n{SCRIPT}{names[5]}"
    assert set(columns(page, "projects")["Project"]) == {SCRIPT, f"$x$–{names[5]}", "=1+1–{{ 7*7 }}"}


def test_a_large_network_has_close_ups_a_zoom_and_folded_tables(show, monkeypatch):
    monkeypatch.setattr("tep_pymoo.report.pictures.MOST_BUSES_IN_SVG", 30)
    monkeypatch.setattr("tep_pymoo.report.plots.sheet.MOST_NUMBERED", 30)
    chain = {"from_bus": range(39), "to_bus": range(1, 40), "x_pu": 0.001}
    plan = plan_of(
        network([0] + [50] * 39, chain, {"from_bus": [3], "to_bus": [9], "x_pu": 0.1, "cost": 1}, vm_min_pu=0.9),
        "4-10:1",
    )
    point = replace(plan.point, vm_pu=np.full(40, 0.9))
    page = show(replace(plan.solved(), point=point, worst_point=point), pictures=True)
    assert page.locator(".close-ups figcaption").all_inner_texts() == ["4-10: 1 circuit"]
    assert len(rows(page, "limits")) == 10
    page.click("#limits summary")
    assert sum(row[0] == "lowest voltage" for row in rows(page, "limits")) == 40
    picture = page.locator(".map img").first
    assert picture.get_attribute("src").startswith("data:image/png")
    width = picture.bounding_box()["width"]
    page.get_by_label("Zoom in").first.check()
    assert picture.bounding_box()["width"] > 2 * width


def test_outages_are_sorted_and_filtered_beyond_the_rows_shown(show, browser):
    plan = plan_of(feeder(range(1, 61)), n_1=True, accept_islanding=True, confirm="binding").solved()
    confirmed = Confirmation(Opinion.AGREES, (plan.states[0], plan.states[60]), 2)
    page = show(replace(plan, confirmation=confirmed))
    assert page.locator("#confirmed li").all_text_contents()[1] == "the loss of circuit 1-61 (branch 60)"
    assert rows(page, "islanding")[0] == ["circuit 1-61 (branch 60)", "61", "60", "0"]
    with_script = rows(page, "contingencies")
    plain = browser.new_page(java_script_enabled=False)
    plain.goto(page.url)
    assert (rows(plain, "contingencies"), len(with_script)) == (with_script, 25)
    assert not plain.is_visible(".sortable input")
    plain.close()

    for expected in (["60", "59"], ["1", "2"]):
        page.click("th:has-text('Cut off (MW)') button")
        assert columns(page, "contingencies")["Cut off (MW)"][:2] == expected
    page.click(".more button")
    assert len(rows(page, "contingencies")) == 60
    page.fill(".sortable input", "ipopt")
    assert [row[0] for row in rows(page, "contingencies")] == ["circuit 1-61 (branch 60)"]


def test_an_undecided_plan_shows_no_operating_point(show):
    page = show(stopped("garver-a1", "2-6:1", n_1=True), pictures=True)
    assert "UNDECIDED" in page.title()
    assert "is undecided in 8, since the work was stopped" in page.inner_text("#verdict.doubted")
    assert page.inner_text("#network figcaption").endswith("not solved")
    assert page.locator("#violations, #voltages, #limits, #compensation").count() == 0
    assert columns(page, "contingencies")["Verdict"] == ["undecided"] * 7
    assert panels(page)["WHAT FAILS TODAY"][0] == "Not tested"


def test_years_and_other_remedies(show):
    page = show(plan_of(with_remedies(), STAGED, years="2030:0.7,2035:1", controls="shunts", reactive="none"))
    built = {row[0]: row[1:4] for row in rows(page, "projects")}
    assert built["3-5"] == ["1 upgrade, 230 kV, 240 MVA, in place of circuit 3-5 (branch 6)", "2035", "8"]
    assert built["North"] == ["2 circuits 2-6, 230 kV, 120 MVA each", "2030", "60"]
    assert built["bus 4"] == ["2 capacitor banks, +40 MVAr", "2030", "6"]
    assert page.inner_text("#projects h2") == "What this plan builds: 5 projects for 140, or 135.53 discounted to 2030"
    assert rows(page, "timeline") == [["2030", "0.7", "126", "126"], ["2035", "1", "14", "9.5282"]]
    assert ["new bank", "bus 4"] in [[what[:8], where] for what, where, *_ in rows(page, "settings")]


def test_a_dc_link_and_a_statcom_describe_themselves(show):
    case = offering(load_case("garver-a1"), link(5, 1, 55, 300, name="Sea link"), statcom(4, 9, 40))
    page = show(plan_of(case, "row16:1,3-5:1,bank1:1", reactive="none"), pictures=True)
    built = {row[0]: row[1] for row in rows(page, "projects")}
    assert (built["Sea link"], built["bus 5"]) == ("1 DC link 6-2, 300 MW", "1 STATCOM, ±40 MVAr")
    assert {"new DC link", "new STATCOM"} < set(page.locator("#network li").all_inner_texts())
    assert rows(page, "settings")[0][:2] == ["new STATCOM", "bus 5"]


def test_the_case_for_a_circuit(show):
    page = show(plan_of(congested(), "1-2:1", economic=True, cost_unit=1e6), pictures=True)
    saving = 40 * (50 - 10) * 8760 / 1e6
    (row,) = rows(page, "projects")
    assert [float(cell) for cell in row[3:5]] == pytest.approx([saving, saving * 9.818 / 20], rel=2e-3)
    costs = [float(row[2].replace(",", "")) for row in rows(page, "operation")]
    assert costs == pytest.approx([60 * 10 + 40 * 50, 100 * 10], rel=2e-3)
    assert page.locator("#operation figcaption").all_inner_texts() == ["Before: 10 to 50 a MWh", "After: 10 a MWh"]


def test_a_pandapower_net_is_drawn_on_its_coordinates(show):
    from pandapower.networks import create_cigre_network_hv

    page = show(plan_of(create_cigre_network_hv()), pictures=True)
    assert "Buses stand at their coordinates." in page.inner_text("#network")
    assert "a pandapowerNet in memory" in page.inner_text("#inputs")


def test_one_seed_gives_one_page_whatever_matplotlib_is_set_to():
    first, second = (minimize("garver-a1", max_new=0, seed=3) for _ in range(2))
    with matplotlib.rc_context({"font.size": 20, "svg.fonttype": "none"}):
        page = report_html(first.plan.solved(), first.search)
        assert matplotlib.rcParams["font.size"] == 20
    is_same = page == report_html(second.plan.solved(), second.search)  # pytest would take minutes to show a difference
    assert is_same
