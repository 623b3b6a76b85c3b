"""The files of a result, read back."""

import csv
import json
from dataclasses import replace

import pandas as pd
import pytest

from tep_pymoo import TEPWarning, TradeOffProblem, find_front, load_case, prove
from tep_pymoo.cli.main import main
from tep_pymoo.evaluation.outcomes import Margins
from tep_pymoo.evaluation.stopping import Deadline
from tep_pymoo.network.elements import Banks
from tep_pymoo.report import files
from tep_pymoo.report.page import report_html
from tep_pymoo.report.record import plan_record
from tep_pymoo.report.text import plan_text
from tep_pymoo.studies.front.output import front_text
from tests.io.psse_files.samples import Sample, read_text
from tests.networks import network
from tests.report.studies import STAGED, feeder, plan_of, stopped, with_remedies


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    """They take most of the time, and have tests of their own."""
    monkeypatch.setattr("tep_pymoo.report.pictures.draw_pictures", lambda *_: None)


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_a_plain_plan_has_the_released_table_and_names_stay_text(tmp_path):
    case = load_case("garver-a1")
    plan_of(case.replace(buses=case.buses.replace(name=["", "=1+1", "", "", "", "F"])), "2-6:2").save(tmp_path)
    expected = b"row,from_bus,to_bus,circuits,cost,from_name,to_name\r\n9,2,6,2,60.0,'=1+1,F\r\n"
    assert (tmp_path / "plan.csv").read_bytes() == expected


def test_a_staged_plan_with_remedies_and_then_a_plain_one(tmp_path):
    plan_of(with_remedies(), STAGED, years="2030:0.7,2035:1").save(tmp_path)
    columns = ("kind", "row", "bus", "year", "cost", "replaces", "project")
    assert [tuple(map(line.get, columns)) for line in table(tmp_path / "plan.csv")] == [
        ("circuit", "9", "", "2030", "60.0", "", "North"),
        ("circuit", "14", "", "2030", "60.0", "", ""),
        ("upgrade", "16", "", "2035", "8.0", "circuit 3-5 (branch 6)", ""),
        ("bank", "", "4", "2030", "6.0", "", ""),
        ("bank", "", "2", "2035", "6.0", "", ""),
    ]
    first, last = (load_case(tmp_path / f"network_{year}.m") for year in (2030, 2035))
    assert (first.buses.load_mw.sum(), last.buses.load_mw.sum()) == pytest.approx((0.7 * 760, 760))
    assert (first.buses.shunt_mvar[1], last.buses.shunt_mvar[1]) == (0, 40)
    assert last.branches.rate_mva.sum() - first.branches.rate_mva.sum() == 120  # of the upgrade
    assert (tmp_path / "network.m").read_text() == (tmp_path / "network_2035.m").read_text()
    banks = {line["year"]: float(line["amount"]) for line in table(tmp_path / "settings.csv")}
    assert banks == {"2030": first.buses.shunt_mvar[3], "2035": last.buses.shunt_mvar[3]}

    plan_of("garver-a1").save(tmp_path)
    assert names(tmp_path) == {"result.json", "plan.csv", "network.m", "tables.xlsx", "report.html"}


def test_each_outage_has_one_line_at_its_worst(tmp_path):
    lines = {"from_bus": [0, 0, 0], "to_bus": [1, 1, 2], "x_pu": 0.001, "rate_mva": [100, 50, 100]}
    scenarios = pd.DataFrame({"scenario": ["low", "high"], "load_scale": [0.5, 1]})
    plan = plan_of(network([0, 80, 30], lines), n_1=True, accept_islanding=True, scenarios=scenarios)
    solved = plan.solved(confirmed=True, with_baseline=True)
    before = {state: Margins(120.0, 0.9, 1.0, 0.0, (), True, True) for state in solved.states if state.outage}
    before[solved.states[-1]] = None
    files.save_results(replace(solved, baseline=solved.baseline._replace(margins=before)), tmp_path)
    by_outage = {line["outage"]: line for line in table(tmp_path / "contingencies.csv")}
    strong, weak, radial = (by_outage[name] for name in ("branch#1", "branch#2", "1-3"))
    assert [(line["verdict"], line["scenario"]) for line in (strong, weak)] == [("fails", "high"), ("holds", "high")]
    assert (strong["shown_by"], strong["confirmed"], weak["confirmed"]) == ("OPF", "yes", "no")
    assert (float(strong["shed_mw"]), float(weak["loading_percent"])) == pytest.approx((30, 80), abs=0.05)
    assert (radial["verdict"], radial["cut_off_load_mw"], radial["cut_off_buses"]) == ("holds", "30.0", "3")
    assert (weak["before"], weak["loading_percent_before"], radial["before"]) == ("solved", "120.0", "no solution")


def test_a_raw_case_gets_its_records(tmp_path):
    case = read_text(Sample().text(), tmp_path)
    plan_of(load_case(case, reinforce=1), "row1:1").save(tmp_path / "out")
    assert names(tmp_path / "out") == {"result.json", "plan.csv", "network.m", "plan.raw", "tables.xlsx", "report.html"}
    assert (tmp_path / "out/plan.raw").read_text().count("row 1") == 1


def test_a_plan_of_a_front_is_shown_with_no_price(tmp_path):
    problem = TradeOffProblem("garver-a1", against="shed")
    problem.plan(problem.xl).save(tmp_path)
    assert "Traded against investment, in the intact network" in (tmp_path / "report.html").read_text()


def test_an_unsolved_plan_exports_the_inputs_dispatch(tmp_path):
    with pytest.warns(TEPWarning, match="no operating point was solved for network.m, network_2030.m"):
        files.save_results(stopped("garver-a2", "2-6:1@2035", years="2030:0.5,2035:1"), tmp_path)
    given, first, last = map(load_case, ("garver-a2", tmp_path / "network_2030.m", tmp_path / "network.m"))
    assert (len(first.branches), len(last.branches)) == (6, 7)
    assert first.generators.set_point_mw == pytest.approx(given.generators.set_point_mw / 2)
    record = json.loads((tmp_path / "result.json").read_text())
    assert (record["status"], record["violations"], record["binding_limits"]) == ("undecided", [], [])


def test_haste_leaves_out_what_is_slow_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MOST_STATES_TABLED", 10)
    monkeypatch.setattr(files, "MOST_STATES_IN_WORKBOOK", 10)
    monkeypatch.setattr(files, "HASTE_SECONDS", 0)
    monkeypatch.setattr("tep_pymoo.report.pictures.draw_pictures", lambda *_: pytest.fail("it drew"))
    plan = plan_of(feeder([1] * 40), n_1=True, years="2030:1,2035:2").solved()
    with pytest.warns(
        TEPWarning,
        match="no time for network_2030.m, contingencies.csv, overloads.csv, tables.xlsx, the report's pictures",
    ):
        files.save_results(plan, tmp_path, in_haste=True)
    assert names(tmp_path) == {"result.json", "plan.csv", "network.m", "network_2035.m", "report.html"}
    assert "the pictures and the table of contingencies are left out" in (tmp_path / "report.html").read_text()


def test_the_text_stays_short_however_much_fails():
    scenarios = pd.DataFrame({"scenario": range(300), "load_scale": 1})
    plan = stopped(feeder([1] * 20), n_1=True, scenarios=scenarios)
    plan = replace(plan, undecided=(), failures=dict.fromkeys(plan.states[300:], 1.0))
    assert len(plan.failures) == 6000
    assert len(plan_text(plan, explained=True)) < 3000


@pytest.mark.parametrize("command", ["check", "front"])
def test_a_write_that_fails_comes_after_the_result(tmp_path, monkeypatch, capsys, command):
    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", fail)
    monkeypatch.setattr("tep_pymoo.tuning.FRONT_PATIENCE", 1)
    assert main([command, "garver-a1", "--max-new", "0", "--json", "--out", str(tmp_path)]) == 2
    out, err = capsys.readouterr()
    assert (json.loads(out)["case"], "No space left" in err, names(tmp_path)) == ("garver-a1", True, set())


def test_a_proof_and_a_front_name_banks_years_and_upgrades(monkeypatch):
    monkeypatch.setattr("tep_pymoo.tuning.FRONT_PATIENCE", 1)
    line = {"from_bus": [0], "to_bus": [1], "x_pu": 0.01}
    upgrade = line | {"rate_mva": 100.0, "cost": 5.0, "replaces": 0}
    case = network([0, 80], line | {"rate_mva": 50.0}, upgrade)
    case = case.replace(banks=Banks(bus=[1], mvar=5.0, cost=1.0, min_new=1, row=[1]))
    proof = " ".join(str(prove(case, years="2030:0.5,2035:1", seed=1)).split())
    assert "1 1 2 1 5 2035 3.4029 circuit 1-2 (branch 1)" in proof
    assert "bank bus MVAr units cost switched year present cost 1 2 5 1 1 no 2030 1" in proof
    front = front_text(find_front(TradeOffProblem(case, years="2030:0.5,2035:1"), seed=1))
    for words in ("bank1:1@2030,1-2:1@2035", "replaces circuit 1-2 (branch 1)", "fixed units of 5 MVAr at bus 2"):
        assert words in front


def test_a_stopped_sweep_names_its_worst_failure_though_only_the_intact_network_was_solved():
    plan = plan_of(feeder([10, 20, 30]), n_1=True).solved()
    failures = {state: mw for state, mw in plan.failures.items() if state != plan.states[3]}
    plan = replace(
        plan, worst_point=plan.point, shedding_point=plan.point, failures=failures, undecided=plan.states[3:]
    )
    assert "The worst of the states tested is the loss of circuit 1-3" in plan_text(plan)
    assert "1-3" in plan_record(plan)["worst_state"]["outage"]
    assert "There was no time to work out the details" in report_html(plan, with_pictures=False)


def test_a_stop_while_drawing_costs_only_the_pictures(tmp_path):
    with pytest.warns(TEPWarning, match="no time for the report's pictures"):
        files.save_results(plan_of(feeder([1] * 40)).solved(), tmp_path, poll=Deadline(0).check)
    assert names(tmp_path) == {"result.json", "plan.csv", "network.m", "tables.xlsx", "report.html"}
