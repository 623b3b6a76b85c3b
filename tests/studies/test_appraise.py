"""Appraisal and the comparison of two results. The savings on five buses come from Ipopt."""

import json
import signal

import numpy as np
import pytest

from tep_pymoo import InputError, TEPProblem, appraise, diff
from tep_pymoo.cli.main import main
from tep_pymoo.network.costs import CostCurve
from tests.io.test_changes import LINE, PJM, TWO_LINES, feeder
from tests.networks import network
from tests.support import ROOT

MONEY = {"reinforce": 2, "economic": True, "cost_unit": 1e6}
ANNUITY = sum(1.08**-year for year in range(1, 21))


def test_the_known_savings():
    rows = {(row.from_bus, row.to_bus): row for row in appraise(PJM, **MONEY).rows}
    savings = [rows[corridor].put_in.hourly_saving for corridor in ((1, 2), (4, 5), (3, 4))]
    assert savings == pytest.approx([1900.94, 2594.74, -147.5], abs=0.05)
    assert not any(row.taken_out for row in rows.values())
    (built,) = appraise(PJM, plan="4-5:1", rows="plan", **MONEY).rows
    assert built.taken_out.hourly_saving == pytest.approx(2594.74, abs=0.05)
    assert built.taken_out.benefit_cost_ratio == pytest.approx(2594.74 * 8760 * ANNUITY / 25.3e6, rel=1e-4)


@pytest.mark.parametrize("preventive", [False, True])
def test_the_states_that_a_circuit_fixes_are_those_that_ipopt_finds(preventive):
    options = {"reinforce": 1, "n_1": True, "add_load": "2:400"}
    found = appraise(PJM, plan="1-2:1,1-5:1", preventive=preventive, **options)
    peer, rows = TEPProblem(PJM, solver="ipopt", **options), found.rows
    assert found.feasible
    assert [row.put_in is None for row in rows] == [row.taken_out is not None for row in rows]
    for row, rest in ((rows[0], "1-5:1"), (rows[2], "1-2:1")):
        assert (row.taken_out.feasible, row.taken_out.plan, row.taken_out.hourly_saving) == (False, rest, None)
        failing = len(peer.failures(peer.parse(rest)))
        assert row.taken_out.states_fixed >= failing if preventive else row.taken_out.states_fixed == failing


def test_losses_and_curtailment(tmp_path):
    """Wind behind a line of 50 MVA has 80 MW to give. The line loses 0.01 I², at 1.05 p.u."""
    line = LINE | {"r_pu": 0.01}
    curves = [CostCurve((0, 0)), CostCurve((0, 40))]
    units = {"bus": [0, 1], "p_max_mw": 200.0, "cost_curve": curves, "row": [1, 2], "name": ["wind", "gas"]}
    (profile := tmp_path / "wind.csv").write_text("hour,wind\n1,80\n2,80\n")
    case = network([0, 100], line, line | {"cost": 10}, units)
    step = appraise(case, profiles=profile, economic=True, cost_unit=1).rows[0].put_in
    losses = 100 * 0.01 * np.array([0.5**2, 2 * 0.4**2]) / 1.05**2
    assert step.losses_saved_mwh / step.curtailment_saved_mwh == pytest.approx((losses[0] - losses[1]) / 30, rel=0.01)
    assert step.hourly_saving == pytest.approx(40 * (30 + losses[0] - losses[1]), rel=1e-3)


def test_an_interrupt_leaves_the_most_promising_row_done():
    found = appraise(PJM, progress=lambda *_: signal.raise_signal(signal.SIGINT), **MONEY)
    (done,) = (row.put_in for row in found.rows if row.complete)
    assert (found.complete, done.benefit_cost_ratio > 5) == (False, True)


def test_a_project_goes_whole_and_displaces_its_rival():
    offers = {"from_bus": [0] * 3, "to_bus": [1] * 3, "x_pu": 1e-3, "rate_mva": 50, "cost": [3, 4, 5]}
    case = network([0, 120], LINE, offers | {"project": ["North", "North", ""], "exclusive": "route"})
    first, second, rival = appraise(case, plan="row3:1").rows
    assert first.put_in == second.put_in
    assert (first.put_in.cost, first.put_in.feasible, first.put_in.states_fixed) == (2, True, 1)
    assert (rival.put_in, rival.taken_out.violation_removed_mw) == (None, pytest.approx(50, abs=0.01))
    assert [row.row for row in appraise(case, rows="north").rows] == [1, 2]


def test_with_stages_the_last_unit_goes_and_one_comes_early():
    (row,) = appraise(feeder(), years="2030:2,2035:3", plan="1-2:1@2030,1-2:1@2035").rows
    assert (row.taken_out.year, row.taken_out.worst_state_fixed) == (2035, "the intact network in 2035")
    assert (row.taken_out.cost, row.put_in.year, row.put_in.cost) == (pytest.approx(100 / 1.08**5), 2030, 100)


def test_priced_shedding_is_a_benefit():
    step = appraise(feeder(120, TWO_LINES), shed_cost=10).rows[0].put_in
    assert (step.benefit, step.benefit_cost_ratio) == pytest.approx((200, 2), rel=1e-3)


def test_the_command_its_files_and_its_time_limit(tmp_path, capsys):
    (banks := tmp_path / "banks.csv").write_text("bus,mvar,cost\n5,20,3")
    command = ["appraise", "garver-a1", "--plan", "2-6:1,3-5:1,4-6:2", "--shunts", str(banks), "--json"]
    assert main([*command, "--out", str(tmp_path)]) == 0
    record = json.loads(capsys.readouterr().out)
    assert [row["row"] for row in record["rows"] if row["taken_out"] and not row["taken_out"]["feasible"]] == [
        9,
        11,
        14,
    ]
    assert [(row["bus"], row["put_in"]["cost"]) for row in record["shunt_rows"]] == [(5, 3)]
    assert len((tmp_path / "appraisal.csv").read_text().splitlines()) == 1 + 15 + 3 + 1
    assert "3 of 3 projects" in (tmp_path / "appraisal.html").read_text(encoding="utf-8")
    assert main([*command, "--time-limit", "1e-9"]) == 1
    assert json.loads(capsys.readouterr().out)["complete"] is False
    assert main([*command, "--rows", "1-7"]) == 2
    assert 'nothing on offer is called "1-7"' in capsys.readouterr().err


@pytest.fixture
def saved(tmp_path):
    """A copy of the first release's result, with some fields changed."""
    original = json.loads((ROOT / "tests/cli/result-format-1.json").read_text())

    def save(name, additions, options=(), **fields):
        rows = [dict(zip(("row", "from_bus", "to_bus", "circuits", "cost"), one, strict=True)) for one in additions]
        changed = {"additions": rows, "options": original["options"] | dict(options)} | fields
        (tmp_path / name).write_text(json.dumps(original | changed))
        return tmp_path / name

    return save


def test_diff_lists_the_circuits_that_the_other_lacks(saved, tmp_path, capsys):
    first = saved("a.json", [(9, 2, 6, 3, 90), (11, 3, 5, 1, 20)], cost=110)
    second = saved("b.json", [(9, 2, 6, 1, 30), (11, 3, 5, 1, 20), (14, 4, 6, 2, 60)], {"g_1": True}, cost=115)
    assert main(["diff", str(first), str(second), "--json", "--out", str(tmp_path / "out")]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["only_first"] == [{"row": 9, "from_bus": 2, "to_bus": 6, "circuits": 2, "cost": 60}]
    assert [one["row"] for one in record["only_second"]] == [14]
    assert (record["costs"]["cost"]["change"], record["inputs"]) == (5, [])
    assert record["options"] == [{"option": "g_1", "first": False, "second": True}]
    assert "the second costs 5 more" in (tmp_path / "out/diff.html").read_text(encoding="utf-8")
    assert diff(first, first).same_plan


def test_diff_follows_a_row_only_where_the_table_changed(saved):
    def table(content):
        return [{"role": "candidates", "path": "new.csv", "from_result": "new.csv", "sha256": content}]

    first = saved("a.json", [(1, 2, 6, 1, 30)], inputs=table("a"))
    assert not diff(first, saved("b.json", [(2, 6, 2, 1, 30)], inputs=table("a"))).same_plan
    moved = diff(first, saved("c.json", [(2, 6, 2, 1, 30)], inputs=table("sorted")))
    assert (moved.same_plan, [one["role"] for one in moved.inputs]) == (True, ["candidates"])


def test_diff_names_what_it_cannot_read(saved, tmp_path):
    good = saved("a.json", [])
    for bad, message in (
        (tmp_path, "does not exist"),
        (PJM, "not a result.json"),
        (saved("b.json", [], cost="x"), "damaged"),
    ):
        with pytest.raises(InputError, match=message):
            diff(good, bad)
