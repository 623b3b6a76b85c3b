"""The original file with the plan's records laid over it is the planned network."""

from types import SimpleNamespace

import numpy as np
import pytest

from tep_pymoo import TEPProblem
from tep_pymoo.io.load import load_case
from tep_pymoo.io.psse.records import raw_text, split_raw
from tep_pymoo.io.psse.writer import plan_raw_text
from tep_pymoo.network.elements import Banks, Branches, Buses, Candidates
from tep_pymoo.network.states import State
from tests.io.psse_files.samples import Sample, bus_admittances, read_text

KEY = ("ibus", "jbus", "kbus", "ckt", "shntid", "loadid", "machid")


def settings(**given):
    unset = dict.fromkeys(("tap_position", "shunt_position", "bank_units_on"))
    return SimpleNamespace(compensation_range_mvar=np.zeros((2, 1)), energised=True, state=State(), **unset | given)


def overlaid(case, text, folder):
    """As PSS/E reads a change case: a record replaces the one with the same buses and identifier."""
    original, changes = case.source.records(), split_raw(text, "plan.raw")
    assert (changes.header["ic"], changes.version) == (1, original.version)
    merged = {
        section: list(
            {tuple(map(record.get, KEY)): record for record in [*records, *changes.records[section]]}.values()
        )
        for section, records in original.records.items()
    }
    return read_text(raw_text(original.header, ("", ""), merged), folder)


def assert_same_network(found, expected):
    order = np.argsort(found.buses.number), np.argsort(expected.buses.number)
    assert found.buses.number[order[0]].tolist() == expected.buses.number[order[1]].tolist()
    matrices = [bus_admittances(case)[np.ix_(at, at)] for case, at in zip((found, expected), order, strict=True)]
    np.testing.assert_allclose(*matrices, atol=1e-9)
    assert sorted(found.branches.rate_mva) == pytest.approx(sorted(expected.branches.rate_mva))


@pytest.mark.parametrize("version", [32, 33, 34, 35])
def test_circuits_buses_and_banks(version, tmp_path):
    case = load_case(Sample(version).line(1, 2, "2", "0,0.1,0", status=0).read(tmp_path), reinforce=2)
    others = Candidates(
        from_bus=[0, 2, 0], to_bus=[7, 7, 1], r_pu=0.01, x_pu=[0.1, 0.2, 0.05], b_pu=0.04, tap=[1, 1.02, 1],
        shift_deg=[0, 4, 0], rate_mva=300, cost=1, replaces=[-1, -1, 1], row=[5, 6, 7], year=2030,
    )  # fmt: skip
    case = case.replace(
        buses=case.buses.extended(Buses(number=[70], base_kv=230, name="Planned")),
        candidates=case.candidates.extended(others),
        banks=Banks(bus=[4, 2, 2, 5], mvar=[6, 4, 4, -7], cost=1, max_new=20, switched=[False, True, True, True]),
    )
    x = np.array([2, 0, 0, 1, 1, 1, 1, 2, 11, 1, 2])
    text = plan_raw_text(load_case(case, max_loading=80), x, settings(bank_units_on=np.array([2, 3, 0, 1])))
    built = case.candidates.take([0, 0, 3, 4, 5, 6]).columns()
    branches = case.branches.take(np.arange(8) != 1)
    expected = case.replace(
        branches=branches.extended(Branches(**{name: built[name] for name in branches.columns()})),
        buses=case.buses.replace(shunt_mvar=case.buses.shunt_mvar + np.array([0, 0, 12, 0, 12, -7, 0, 0])),
    )
    found = overlaid(case, text, tmp_path)
    assert_same_network(found, expected)
    lines = split_raw(text, "plan.raw").records["acline"]
    assert [(line["ckt"], line["stat"]) for line in lines] == [("3", 1), ("4", 1), ("1", 1), ("5", 1), ("B", 0)]
    shunts = found.switched_shunts
    assert (shunts.max_position * shunts.step_mvar).sum() == -10 + 10 + 20 + 12 * 4 - 2 * 7


def test_settings_of_taps_and_shunts(tmp_path):
    sample = Sample()
    sample.transformer("1,6,0,'P',1,1,1,0,0", "0,0.1,100", sample.winding(1, 0, 5, "3", 20, -20), "1,0")
    case = sample.read(tmp_path)
    point = settings(tap_position=np.array([16, 8, 4]), shunt_position=np.array([1, 1, 0]))
    found = overlaid(case, plan_raw_text(case, np.zeros(0), point), tmp_path)
    assert found.tap_changers.position.tolist() == [16, 8, 4]
    assert found.branches.tap[[4, 5]] == pytest.approx([253 / 230 / (113 / 110), 225 / 230])
    assert (found.branches.shift_deg[8], found.buses.shunt_mvar[2]) == (-10, -5)


@pytest.mark.parametrize("scenarios", [None, "scenario,load_scale\npeak,1\nnight,0.1\n"])
def test_compensation_that_the_plan_buys(scenarios, tmp_path):
    case = Sample().bus(7, "Far", 230).line(1, 7, "1", "0.02,0.3,0").add("LOAD", "7,'1',1,1,1,60,70").read(tmp_path)
    options = {"scenarios": tmp_path / "seasons.csv"} if scenarios else {}
    (tmp_path / "seasons.csv").write_text(scenarios or "")
    problem = TEPProblem(case, reinforce=1, compensation_cost=0.01, **options)
    problem.plan(problem.xl).save(tmp_path / "out")
    planned = overlaid(case, (tmp_path / "out" / "plan.raw").read_text(), tmp_path)
    assert (7 in planned.buses.number[planned.switched_shunts.bus]) == bool(scenarios)
    for network, feasible in ((case, False), (planned, True)):
        problem = TEPProblem(network, reinforce=1, controls="shunts" if scenarios and feasible else None, **options)
        assert problem.plan(problem.xl).feasible == feasible


def test_a_bus_of_type_4_comes_into_service_with_its_circuit(tmp_path):
    (tmp_path / "new.csv").write_text("from_bus,to_bus,cost,r,x,b,rate_mva\n1,9,5,0.01,0.1,0,100\n")
    case = load_case(Sample().bus(9, "New", 230, 4).read(tmp_path), candidates=tmp_path / "new.csv")
    assert 9 in overlaid(case, plan_raw_text(case, np.array([1]), settings()), tmp_path).bus_positions
    assert not any(split_raw(plan_raw_text(case, np.array([0]), settings()), "plan.raw").records.values())
