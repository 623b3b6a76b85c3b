"""DC links and STATCOMs on offer. The costs on Garver A1 are known by enumeration."""

import json
import re
from itertools import product

import numpy as np
import pandas as pd
import pytest

from tep_pymoo import InputError, TEPProblem, load_case, minimize, prove
from tep_pymoo.cli.main import main
from tests.converters import as_built, link, offering, optimum_by_ipopt, random_study, statcom
from tests.networks import network
from tests.support import ROOT

LINE = {"from_bus": [0], "to_bus": [1], "x_pu": 0.01, "rate_mva": 50}
NO_REACTIVE_POWER = {"bus": [0], "p_max_mw": 200.0, "q_min_mvar": -2.0, "q_max_mvar": 2.0}


def feasible(problem, *plans):
    return [verdict.feasible for verdict in problem.judge(plans)]


def solved_as_in_the_manual(number, folder, capsys):
    """The record of one of the page's commands, once `check` has given the same from the saved result and the text."""
    page = (ROOT / "docs/links.md").read_text(encoding="utf-8")
    for name, table in zip(
        ("links.csv", "statcoms.csv"), re.findall(r"```csv\n(.*?)```", page, re.DOTALL), strict=True
    ):
        (folder / name).write_text(table)
    options = re.findall(r"^tep-pymoo solve (.*?) +#", page, re.MULTILINE)[number].split()
    assert main(["solve", *options, "--json", "--out", "out"]) == 0
    record = json.loads(capsys.readouterr().out)
    for again in (["out/result.json"], [*options, "--plan", record["plan"]]):
        assert main(["check", *again, "--json"]) == 0
        checked = json.loads(capsys.readouterr().out)
        assert all(checked[name] == record[name] for name in ("cost", "additions", "shunts"))
    return record


def test_a_link_turns_110_into_75(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    record = solved_as_in_the_manual(0, tmp_path, capsys)
    assert (record["cost"], record["verified"]) == (75, True)
    assert [(one["from_bus"], one["to_bus"], one["kind"]) for one in record["additions"]] == [
        (6, 2, "dc"),
        (3, 5, "ac"),
    ]
    assert "new DC link" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_two_statcoms_turn_160_into_128(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    record = solved_as_in_the_manual(1, tmp_path, capsys)
    assert (record["cost"], record["verified"]) == (128, True)
    assert [(one["kind"], one["units"]) for one in record["shunts"]] == [("statcom", 1)] * 2


def test_a_bus_that_only_a_link_reaches_is_an_island():
    plan = minimize(offering(load_case("garver-a1"), link(5, 1, 55, 300, 2)), seed=1).plan
    assert plan.cost == 75
    assert plan.point.is_reference.tolist() == [True, False, False, False, False, True]


def test_what_scales_the_ratings_of_circuits_leaves_a_link_alone():
    table = pd.DataFrame({"scenario": ["summer"], "rating_scale": [0.5]})
    problem = TEPProblem(offering(network([0, 60]), link(0, 1, 1, 50)), scenarios=table, max_loading=80)
    assert problem.opf([1]).shed_mw == pytest.approx(10, abs=1e-3)


@pytest.mark.parametrize("seed", [0, 1, 6])
def test_the_search_matches_enumeration(seed):
    case, options = random_study(seed)
    assert minimize(case, seed=1, **options).F[0] == optimum_by_ipopt(case, options)


@pytest.mark.parametrize("solver", ["kernel", "ipopt"])
@pytest.mark.parametrize("ends", [(0, 1), (1, 0)])
def test_the_rating_is_for_what_is_sent_either_way(ends, solver):
    case = offering(network([0, 150], load_mvar=[0, 8]), link(*ends, 1, 50, 4, 5, max_new=4))
    problem = TEPProblem(case, solver=solver)
    assert [problem.opf([links]).shed_mw for links in (0, 2, 3, 4)] == pytest.approx([150, 54, 6, 0], abs=1e-3)
    assert problem.opf([1]).reactive_gap_mvar == pytest.approx(3, abs=1e-3)
    point = problem.opf([4])
    sent, received = np.array([point.candidates.from_mva[0], point.candidates.to_mva[0]])[list(ends)]
    assert (sent.real, received) == pytest.approx((37.5 / 0.96, -37.5 - 2j), abs=1e-3)
    assert point.candidates.loading_percent[0] == pytest.approx(75 / 0.96, abs=1e-2)
    assert point.losses_mw == pytest.approx(150 / 0.96 - 150, abs=1e-2)


@pytest.mark.parametrize("solver", ["kernel", "ipopt"])
def test_one_statcom_gives_and_takes(solver):
    case = network([0, 10], LINE, generators=NO_REACTIVE_POWER, load_mvar=[0, 40], shunt_mvar=[0, 20])
    table = pd.DataFrame({"scenario": ["day", "night"], "load_scale": [1, 0]})
    problem = TEPProblem(offering(case, statcom(1, 1, 12, max_new=2)), scenarios=table, solver=solver)
    assert feasible(problem, [1], [2]) == [False, True]
    day, night = (problem.opf([2], state).source_mvar[0] for state in problem.states)
    assert 7 < day <= 12 and -12 <= night < -7


@pytest.mark.parametrize(
    "options", [{"n_1": True}, {"outages": "bus:3,bus:5"}, {"n_1": True, "accept_islanding": True}]
)
def test_a_plan_is_judged_as_the_network_that_has_it(options):
    case, _ = random_study(5)
    offered = TEPProblem(case, **options)
    for x in ([0, 0, 1, 2, 2, 1], [1, 0, 1, 1, 0, 1], [1, 1, 0, 2, 1, 0], [0, 0, 1, 0, 0, 0]):
        pairs = (offered, x), (TEPProblem(as_built(case, x), **options), [])
        mine, theirs = (max((one.violation_mw for one in problem.failures(plan)), default=0) for problem, plan in pairs)
        assert mine == pytest.approx(theirs, rel=1e-2)


def test_n_1_loses_one_link_of_a_row():
    case = offering(network([0, 90]), link(0, 1, 1, 50, max_new=3))
    assert minimize(case, seed=1).X.tolist() == [2]
    plan = minimize(case, n_1=True, seed=1).plan
    assert plan.x.tolist() == [3]
    assert plan.states[1].describe(case) == "the loss of a new DC link 1-2 (row 1)"


def test_under_preventive_security_the_other_links_keep_their_flow():
    """With f on each of n links, the line carries 120 - n f, and then 120 - (n - 1) f."""
    case = offering(network([0, 120], LINE), link(0, 1, 1, 200, max_new=3))
    options = {"outages": "row1", "preventive": True}
    assert feasible(TEPProblem(case, **options), [1], [2]) == [False, True]
    plan = TEPProblem(case, **options).plan([2])
    assert 70 - 0.1 <= plan.point.candidates.from_mva[0].real <= 85
    tight = offering(network([0, 120], LINE | {"rate_mva": 35}), link(0, 1, 1, 200, max_new=3))
    assert feasible(TEPProblem(tight, outages="row1"), [2]) == [True]
    assert feasible(TEPProblem(tight, **options), [2], [3]) == [False, True]


def test_under_preventive_security_a_statcom_holds_its_voltage():
    double = {"from_bus": [0, 0], "to_bus": [1, 1], "x_pu": 0.3, "rate_mva": 200}
    case = offering(network([0, 60], double, load_mvar=[0, 50]), statcom(1, 1, 15, max_new=4))
    assert minimize(case, n_1=True, preventive=True, seed=1).X.tolist() == [2]


def test_screening_gives_the_verdicts_of_opfs():
    case, _ = random_study(5)
    table = pd.DataFrame({"scenario": range(280), "load_scale": np.linspace(0.9, 1.05, 280)})
    problem, x = TEPProblem(case, n_1=True, scenarios=table), [0, 0, 0, 2, 2, 1]
    assert problem.study.screens_outages
    failing = {one.state for one in problem.failures(x)}
    sample = [problem.states[at] for at in range(0, len(problem.states), 23)]
    assert {state for state in sample if not problem.opf(x, state).feasible} == failing & set(sample) != set()
    assert len(failing) < len(problem.states) / 3


def test_gains_say_what_a_small_unit_removes():
    line = LINE | {"rate_mva": 100}
    case = network([0, 150], line, generators=NO_REACTIVE_POWER | {"q_max_mvar": 5.0}, load_mvar=[0, 30])
    problem = TEPProblem(offering(case, link(0, 1, 1, 2, 5), link(1, 0, 1, 2, 0, 1), statcom(1, 1, 1)))
    before, *after = problem.judge([[0, 0, 0], *np.eye(3)])
    assert before.gains == pytest.approx([before.violation_mw - one.violation_mw for one in after], rel=0.02)


def test_each_is_built_when_it_is_needed():
    case = network([0, 40], LINE, generators=NO_REACTIVE_POWER, load_mvar=[0, 10])
    case = offering(case, link(0, 1, 10, 30, max_new=2), statcom(1, 5, 12, max_new=2))
    plan = minimize(case, years="2030:1,2035:1.7,2040:2.2", seed=1).plan
    assert plan.to_dict()["plan"] == "bank1:1@2030,1-2:1@2035,bank1:1@2035,1-2:1@2040"
    assert plan.verified


def test_a_project_and_rivals_may_span_both_tables():
    case = network([0, 70], LINE, generators=NO_REACTIVE_POWER, load_mvar=[0, 10])
    rows = link(0, 1, 10, 30, project="hub"), statcom(1, 7, 12, project="hub"), statcom(1, 1, 12)
    assert minimize(offering(case, *rows), seed=1).X.tolist() == [1, 1, 0]
    with pytest.raises(InputError, match=r"built whole.*row1:1,bank1:1"):
        TEPProblem(offering(case, *rows)).plan("row1")
    rows = link(0, 1, 10, 30, exclusive="site"), statcom(1, 1, 12, exclusive="site"), statcom(1, 4, 12)
    assert minimize(offering(case, *rows), seed=1).X.tolist() == [1, 0, 1]
    with pytest.raises(InputError, match="row 1 and bank 1 exclude each other"):
        TEPProblem(offering(case, *rows)).plan("row1,bank1")


def test_a_link_beside_a_circuit_is_named_by_its_row():
    problem = TEPProblem(offering(load_case("garver-a1"), link(5, 1, 55, 300, 2)))
    with pytest.raises(InputError, match=r"row16 \(dc, rate_mw 300, loss_percent 2"):
        problem.parse("2-6:1")
    assert problem.plan("row16,3-5").feasible


def test_enumeration_tells_links_of_one_cost_apart():
    case = offering(network([0, 49]), link(0, 1, 5, 50, 10), link(0, 1, 5, 50, 1), link(0, 1, 9, 80))
    proof = prove(case, seed=1)
    assert (proof.cost, proof.optimal, proof.plan.x.tolist()) == (5, True, [0, 1, 0])
    with pytest.raises(InputError, match="DC links"):
        prove(case, method="relaxation")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (link(0, 1, 1, 10, replaces=0), "only an AC circuit can replace"),
        (statcom(1, 1, 10, switched=True), "only a capacitor bank or a reactor"),
        (statcom(1, 1, 10).replace(device="battery"), "bank or statcom, not 'battery'"),
    ],
)
def test_a_row_that_its_kind_cannot_have_is_refused(row, cause):
    with pytest.raises(InputError, match=cause):
        TEPProblem(offering(network([0, 1], LINE), row))


@pytest.mark.parametrize(("name", "value"), [*product(["rate_mw", "loss_percent", "q_mvar"], [-1, np.nan, np.inf])])
def test_a_link_that_cannot_be_is_refused(name, value):
    with pytest.raises(InputError, match=name):
        link(0, 1, 1, **{"rate_mw": 10} | {name: value})
