"""What each contingency names, and what is said of the network before a plan."""

import csv
import json
from dataclasses import replace

import numpy as np
import openpyxl
import pandapower
import pandas as pd
import pytest
from pandapower.networks import case9

from tep_pymoo import load_case
from tep_pymoo.network.reading import Reading, Unused
from tep_pymoo.report import brief
from tep_pymoo.report.contingencies import analysis
from tep_pymoo.report.page import report_html
from tep_pymoo.report.plots.network import before_and_after, outcome_among_states
from tests.networks import network
from tests.report.studies import plan_of


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr("tep_pymoo.report.pictures.draw_pictures", lambda *_: None)


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def two_lines(**buses):
    """80 MW over lines of 100 and 50 MVA, so only the loss of the first fails. A line of 100 MVA is on offer."""
    line = {"from_bus": [0], "to_bus": [1], "x_pu": 0.001}
    lines = {"from_bus": [0, 0], "to_bus": [1, 1], "x_pu": 0.001, "rate_mva": [100, 50]}
    return network([0, 80], lines, line | {"rate_mva": 101.0, "cost": 7.0}, **buses)


def test_pandapower_finds_the_same_worst_element_and_buses_in_a_preventive_export(tmp_path):
    net = case9()
    net.line["name"] = [f"L{row}" for row in net.line.index]
    net.line["max_i_ka"] *= np.linspace(1.2, 0.7, len(net.line))
    plan = plan_of(net, "0-3:1,3-4:1,8-3:1", reinforce=1, n_1=True, preventive=True, accept_islanding=True)
    assert plan.feasible
    plan.save(tmp_path)
    net = pandapower.from_json(tmp_path / "network.json")
    is_new = net.line.name.str.startswith("New")
    ends = net.line.from_bus.astype(str) + "-" + net.line.to_bus.astype(str)
    named = set()
    for row in table(tmp_path / "contingencies.csv"):
        (lost,) = net.line.index[net.line.name == row["name"].split()[0]]
        for suffix, in_service in (("", is_new | ~is_new), ("_before", ~is_new)):
            net.line["in_service"] = in_service & (net.line.index != lost)
            if suffix and row["outage"] == "line#0":
                continue  # the slack's only line, for which pandapower has no stand-in
            pandapower.runpp(net, enforce_q_lims=True, numba=False)
            loading, voltage = net.res_line.loading_percent, net.res_bus.vm_pu
            assert ends[loading.idxmax()] in row[f"worst_element{suffix}"]
            assert float(row[f"loading_percent{suffix}"]) == pytest.approx(loading.max(), abs=0.01)
            assert voltage[int(row[f"lowest_vm_bus{suffix}"])] == pytest.approx(voltage.min(), abs=1e-6)
            assert voltage[int(row[f"highest_vm_bus{suffix}"])] == pytest.approx(voltage.max(), abs=1e-6)
        named.add(row["worst_element"])
    assert len(named) > 2


def test_an_element_is_listed_though_another_is_always_worse(tmp_path):
    lines = {"from_bus": [0, 0, 0], "to_bus": [1, 1, 1], "x_pu": 0.001, "rate_mva": [100, 40, 30]}
    offer = {"from_bus": [0], "to_bus": [1], "x_pu": 0.0005, "rate_mva": 200.0, "cost": 1.0}
    plan_of(network([0, 90], lines, offer), "1-2:1", outages="branch#1").save(tmp_path)
    columns = ("element", "worst_contingency_before", "loading_percent_before", "loading_percent")
    third, second = ([row[name] for name in columns] for row in table(tmp_path / "overloads.csv"))
    assert third[:2] == ["circuit 1-2 (branch 3)", "circuit 1-2 (branch 1)"]
    assert second[:2] == ["circuit 1-2 (branch 2)", "circuit 1-2 (branch 1)"]
    assert [*map(float, third[2:] + second[2:])] == pytest.approx([150, 75, 112.5, 56.25], abs=0.05)


def test_before_covers_every_state(tmp_path):
    plan = plan_of(two_lines(name=["Quay", "Mill"]), "1-2:1", n_1=True, currency="M€")
    plan.save(tmp_path)
    solved = plan.solved()
    _, today, after = brief.panels(solved, None)
    assert (today.headline, after.headline) == ("Fails in 1 of 3 states", "Feasible in all 4 states")
    assert today.lines == [
        "Worst, after the loss of Quay–Mill (1-2, branch 1): 30 MW of load is shed at bus 2 (Mill), "
        "with Quay–Mill (1-2, branch 2) at its rating."
    ]
    before, _ = before_and_after(solved).values()
    assert outcome_among_states(solved, before) == "feasible here, but fails in 1 of 3 states"
    record = json.loads((tmp_path / "result.json").read_text())
    assert (record["before"]["failing_states"], record["currency"]) == (1, "M€")
    verdicts = {row["outage"]: row["verdict_before"] for row in table(tmp_path / "contingencies.csv")}
    assert verdicts == {"branch#1": "fails", "branch#2": "holds", "row1": ""}
    assert "at a cost of 7 M€" in str(plan)


@pytest.mark.parametrize(
    ("failing", "expected"), [(0, "Undecided in 1 of 3 states"), (1, "Fails in at least 1 of 3 states")]
)
def test_before_claims_nothing_of_states_that_there_was_no_time_for(failing, expected):
    plan = plan_of(two_lines(), "1-2:1", n_1=True).solved(with_baseline=True)
    whole = plan.baseline.verdict
    part = replace(
        whole, failures=whole.failures if failing else {}, undecided=whole.states[2:], stopped_by="time limit"
    )
    today = brief.panels(replace(plan, baseline=plan.baseline._replace(verdict=part)), None)[1]
    assert (today.headline, today.lines[0]) == (expected, "1 state has no verdict, as there was no time.")
    untested = replace(plan, baseline=plan.baseline._replace(verdict=None))
    assert "not tested" in outcome_among_states(untested, next(iter(before_and_after(untested).values())))


def test_the_extremes_of_many_scenarios_are_kept():
    scales = np.random.default_rng(1).permutation(np.linspace(0.2, 0.6, 150))
    scenarios = pd.DataFrame({"scenario": [f"h{hour}" for hour in range(150)], "load_scale": scales})
    (row,) = analysis(plan_of(two_lines(), outages="branch#1", scenarios=scenarios).solved()).rows
    assert row.verdict.state.scenario.name == f"h{scales.argmax()}"
    assert (row.after.loading_percent, row.after.worst_element.position) == (pytest.approx(96, abs=0.1), 1)


def test_of_very_many_pairs_the_worst_are_listed_and_all_are_counted(monkeypatch):
    monkeypatch.setattr("tep_pymoo.report.contingencies.MOST_SECURE_PAIRS", 1)
    lines = {"from_bus": [0] * 3, "to_bus": [1] * 3, "x_pu": 0.001, "rate_mva": [100, 90, 50]}
    plan = plan_of(network([0, 80], lines), n_1_1=True).solved()
    rows, counts, _ = analysis(plan)
    assert (list(counts.values()), len(rows)) == ([1, 0, 5], 5)
    assert [row.after.loading_percent for row in rows[:2]] == pytest.approx([100, 80 / 0.9], abs=0.1)
    asked, today = brief.panels(plan, None)
    assert asked.lines[1] == "Survive the loss of any one circuit, or any two in turn, with redispatch."
    assert "(branch 1), and then circuit 1-2 (branch 2): 30 MW of load is shed" in today.lines[0]


def test_the_source_that_stands_in_for_the_slack_bus_is_named():
    units = {"bus": [0, 1], "p_max_mw": [200.0, 150.0], "row": [1, 2]}
    case = network([0, 80], {"from_bus": [0], "to_bus": [1], "x_pu": 0.01}, generators=units, is_slack=[True, False])
    plan = plan_of(case, g_1=True, preventive=True)
    assert plan.to_dict()["slack_stand_ins"] == [{"scenario": None, "outage": "gen 1 at bus 1", "bus": 2}]
    assert "at bus 2 stands in for the slack bus after the loss of gen 1" in str(plan)


def test_the_workbook_has_the_tables_and_names_stay_text(tmp_path):
    case = two_lines(name=["#N/A", "Mill\x07"])
    plan = plan_of(case.replace(candidates=case.candidates.replace(name=["=1+1"])), "1-2:1", n_1=True, currency="k$")
    plan.save(tmp_path)
    book = openpyxl.load_workbook(tmp_path / "tables.xlsx")
    assert {cell.data_type for sheet in book for row in sheet.rows for cell in row} == {"s", "n"}
    header, row = book["Projects"].values
    assert (header[2], row[:3]) == ("Cost (k$)", ("=1+1", "1 circuit 1-2, 101 MVA", 7))
    assert ("What fails today", "Fails in 1 of 3 states") in book["Summary"].values
    sheet, text = pd.read_excel(tmp_path / "tables.xlsx", "Contingencies"), pd.read_csv(tmp_path / "contingencies.csv")
    pd.testing.assert_frame_equal(sheet.select_dtypes("number"), text.select_dtypes("number"), check_dtype=False)
    assert (table(tmp_path / "plan.csv")[0]["name"], plan.to_dict()["additions"][0]["name"]) == ("'=1+1", "=1+1")
    first = (tmp_path / "tables.xlsx").read_bytes()
    plan.save(tmp_path)
    assert (tmp_path / "tables.xlsx").read_bytes() == first


def test_what_was_passed_over_comes_before_the_result():
    reading = Reading(unused=(Unused("a.csv", "column", "Owner", ("us", "them")),), doubts=("Row 2 is free.",))
    plan = plan_of(load_case("garver-a1").replace(reading=reading))
    unused, _, doubt = str(plan).splitlines()[1:4]
    assert (unused, doubt) == ('Not used: a.csv: column "Owner" (us, them)', "Check: Row 2 is free.")
    expected = {"file": "a.csv", "column": "Owner", "examples": ["us", "them"], "kind": "column"}
    assert plan.to_dict()["unused_columns"] == [expected]
    page = report_html(plan.solved(), with_pictures=False)
    assert page.index("Owner") < page.index('id="verdict"')
