import dataclasses

import numpy as np
import pytest

from tep_pymoo.errors import InputError
from tep_pymoo.io.load import load_case
from tep_pymoo.io.matpower.writer import matpower_text
from tep_pymoo.network.case import Case
from tep_pymoo.network.costs import CostCurve
from tep_pymoo.network.elements import Branches, Buses, Candidates, DCLines, Generators
from tep_pymoo.network.states import Outage, Scenario, State
from tep_pymoo.opf.point import Flows, OperatingPoint
from tests.io.exports import remedied
from tests.io.samples import CANDIDATE_NAMES, THREE_BUSES, assert_same_tables, load_text, packaged

RICH = f"""{THREE_BUSES}
mpc.bus(4, :) = [40 4 9 9 0 0 7 1 0 110 8 1.1 0.9];
mpc.gen = [10 0 0 0 0 1 100 0 5 0; mpc.gen];
mpc.branch(3, :) = [30 20 0.03 0.3 0 10 0 0 0 0 0 0 0];
mpc.gencost = [2 0 0 2 11 0; 2 0 0 2 12 0; 2 0 0 2 13 0; 2 0 0 2 14 0];
mpc.genfuel = {{'coal'; 'wind'}};
mpc.bus_name = {{'a''];%'; '=1+1'; '<script>'; 'spare'}};
mpc.reserves.req = 25;
mpc.dcline = [30 20 1 0 0 0 0 1 1 0 70 -9 9 -9 9 1 0];
{CANDIDATE_NAMES}mpc.ne_branch = [30 20 0.01 0.1 50 7 3; 10 20 0.05 0.5 60 8 1];
"""


def flows(*from_mva):
    start = np.array(from_mva, dtype=complex)
    return Flows(start, 1 - start, np.zeros(len(start)), np.zeros(len(start)))


def rich_point(**changes):
    """Figures that are easy to recognise. They solve nothing."""
    zeros = np.zeros(3)
    values = {
        **{"state": State(), "feasible": True, "violation_mw": 0.0, "overload_mva": 0.0, "angle_excess_deg": 0.0},
        **{"energised": np.ones(3, dtype=bool), "is_reference": np.array([True, False, False])},
        **{"vm_pu": np.array([1.03, 1.01, 1.02]), "va_deg": np.array([0.0, -1, -2])},
        **{field.name: zeros for field in dataclasses.fields(OperatingPoint) if field.name.startswith("bus_")},
        **{"generator_mw": np.array([77.0]), "generator_mvar": np.array([17.0])},
        **{"branches": flows(41 + 4j, 12 + 2j), "candidates": flows(13 + 3j, 0)},
        **{"dc_from_mva": np.array([10 + 2j]), "dc_to_mva": np.array([-9 - 3j])},
        **{"p_multiplier": zeros, "q_multiplier": zeros},
    }
    return OperatingPoint(**values | changes)


def random_case(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 9))

    def some(low, high, otherwise, size):
        return np.where(rng.random(size) < 0.5, rng.uniform(low, high, size), otherwise)

    def ends(size):
        start = rng.integers(count, size=size)
        return {"from_bus": start, "to_bus": (start + rng.integers(1, count, size)) % count, "row": np.arange(size) + 1}

    def circuits(size):
        return ends(size) | {
            **{"r_pu": some(0, 1e-5, 0, size), "x_pu": rng.normal(size=size), "b_pu": some(0, 1, 0, size)},
            **{"tap": some(0.9, 1.1, 1, size), "shift_deg": some(-30, 30, 0, size)},
            **{"rate_mva": some(1, 900, np.inf, size), "emergency_rate_mva": some(1, 900, 0, size)},
            **{"angle_min_deg": some(-60, 0, -np.inf, size), "angle_max_deg": some(0, 60, np.inf, size)},
            "limits_current": rng.random(size) < 0.2,
        }

    new, dc = int(rng.integers(4)), int(rng.integers(3))
    return Case(
        name="random",
        base_mva=rng.uniform(1, 100),
        buses=Buses(
            number=rng.permutation(1000)[:count],
            name=["".join(rng.choice(list("a'\"%;]}é東."), 5)) for _ in range(count)],
            is_slack=np.arange(count) == 1,
            area=rng.integers(1, 4, count),
            zone=np.arange(count) % 3 + 2,
            load_mw=rng.normal(size=count),
            shunt_mvar=some(-9, 9, 0, count),
        ),
        generators=Generators(bus=rng.integers(count, size=3), p_max_mw=some(0, 99, np.inf, 3), row=[1, 2, 3]),
        branches=Branches(**circuits(int(rng.integers(9)))),
        candidates=Candidates(**circuits(new), cost=rng.random(new), min_new=rng.integers(2, size=new), max_new=3),
        dc_lines=DCLines(**ends(dc), p_min_mw=-rng.random(dc), p_max_mw=np.inf, loss_share=rng.random(dc)),
    )


def unexpanded(case):
    return matpower_text(case, np.zeros(len(case.candidates)))


@pytest.mark.parametrize("seed", range(15))
def test_writing_then_reading_keeps_a_case_built_in_python(tmp_path, seed):
    case = random_case(seed)
    assert_same_tables(load_text(tmp_path, unexpanded(case)), case)


@pytest.mark.parametrize("name", ["data/case_RTS_GMLC.m", "data/case30pwl.m", "lib/t/t_case9_dcline.m"])
def test_writing_then_reading_keeps_other_peoples_files(tmp_path, name):
    case = load_case(packaged("matpower", name))
    again = load_text(tmp_path, unexpanded(case))
    assert again.fingerprint() == case.fingerprint()
    assert again.warnings == case.warnings
    for field, value in case.source.fields.items():
        if field == "gen":
            np.testing.assert_array_equal(again.source.fields[field][:, : value.shape[1]], value)
        elif field not in ("ne_branch", "dcline"):  # a DC line to a bus of type 4 is switched off
            np.testing.assert_array_equal(again.source.fields[field], value)


def test_converted_units_are_not_converted_twice_and_the_credit_stays(tmp_path):
    text = unexpanded(load_case(packaged("matpower", "data/case33bw.m")))
    assert load_text(tmp_path, text).buses.load_mw.sum() == pytest.approx(3.715)
    assert "Baran" in text


def test_new_circuits_are_appended_and_no_longer_offered(tmp_path):
    again = load_text(tmp_path, matpower_text(load_text(tmp_path, RICH, commit="30-20:1"), [2, 1]))
    assert again.source.fields["branch"][2:, [0, 1, 3, 5, 10]].tolist() == [
        [30, 20, 0.3, 10, 0],
        [30, 20, 0.1, 50, 1],
        [30, 20, 0.1, 50, 1],
        [10, 20, 0.5, 60, 1],
    ]
    assert (again.candidates.max_new.tolist(), again.candidates.min_new.tolist()) == ([1, 0], [0, 0])


def test_the_operating_point_and_the_planners_controls_are_written_in(tmp_path):
    case = load_text(tmp_path, RICH, growth=2, max_loading=50, vmax=1.04)
    point = rich_point(
        state=State(Scenario("dry\nmpc.baseMVA = 1;", np.array([1, 1.5, 1]), np.full(3, 0.25))),
        bus_shed_mw=np.array([0, 1e-12, 4]),
        bus_compensation_mvar=np.array([1e-12, 20, -10]),
    )
    fields = load_text(tmp_path, matpower_text(case, [1, 0], point)).source.fields
    assert fields["baseMVA"] == 100
    assert fields["bus"][:, [0, 1, 2, 3, 6, 7, 8, 11]].tolist() == [
        [30, 3, 0, 0, 1, 1.03, 0, 1.04],
        [10, 1, 150, 30, 1, 1.01, -1, 1.04],
        [20, 1, 46, 10, 1, 1.02, -2, 1.04],
        [40, 4, 9, 9, 7, 1, 0, 1.1],
    ]
    assert fields["gen"][:, :10].tolist() == [
        [10, 0, 0, 0, 0, 1, 100, 0, 10, 0],
        [30, 77, 17, 120, -120, 1.03, 100, 1, 100, 0],
        [10, 0, 20, 20.2, 0, 1.01, 100, 1, 0, 0],
        [20, 0, -10, 0, -10.1, 1.02, 100, 1, 0, 0],
    ]
    assert fields["branch"][:, [5, 6, 13, 14, 15, 16]].tolist() == [
        [40, 45, 41, 4, -40, -4],
        [20, 0, 12, 2, -11, -2],
        [10, 0, 0, 0, 0, 0],
        [25, 0, 13, 3, -12, -3],
    ]
    assert fields["dcline"][0, 3:9].tolist() == [10, 9, -2, 3, 1.03, 1.02]
    assert fields["gencost"][:, 4].tolist() == [11, 12, 0, 0, 13, 14, 0, 0]
    assert (fields["genfuel"], fields["reserves.req"]) == ([["coal"], ["wind"], [""], [""]], 25)
    assert fields["bus_name"] == [["a'];%"], ["=1+1"], ["<script>"], ["spare"]]


def test_an_infeasible_point_says_so_and_a_dead_bus_is_isolated(tmp_path):
    point = rich_point(feasible=False, energised=np.array([True, True, False]), bus_shed_mw=np.array([0, 0, 25.0]))
    text = matpower_text(load_text(tmp_path, RICH), [0, 0], point)
    assert "NOT FEASIBLE" in text
    assert "25 MW shed at bus 20" in text
    assert load_text(tmp_path, text).source.fields["bus"][2, :4].tolist() == [20, 4, 0, 0]
    assert "lacks 25 MW" in load_text(tmp_path, text).warnings[-1]


def test_changes_made_in_python_reach_the_file(tmp_path):
    case = load_text(tmp_path, RICH)
    buses = case.buses.replace(name=["one\n];", "two", "three"])
    case = case.replace(buses=buses, branches=case.branches.take([1]), candidates=case.candidates.take([1]))
    again = load_text(tmp_path, unexpanded(case))
    assert (again.branches.row.tolist(), again.candidates.cost.tolist()) == ([2], [8])
    assert again.buses.name.tolist() == ["one ];", "two", "three"]


def test_a_circuits_conductance_becomes_bus_shunts(tmp_path):
    case = load_text(tmp_path, THREE_BUSES)
    case = case.replace(branches=case.branches.replace(g_pu=[0.08, 0], tap=[2, 1]))
    assert load_text(tmp_path, unexpanded(case)).buses.shunt_mw.tolist() == pytest.approx([1, 4, 0])


def test_what_cannot_be_written_is_refused(tmp_path):
    case = load_text(tmp_path, RICH)
    for added in ([1], [4, 0], [-1, 0], [0.5, 0], [np.nan, 0], ["1", "0"]):
        with pytest.raises(InputError, match=r"candidate row|on row 1"):
            matpower_text(case, added)
    with pytest.raises(InputError, match="outage"):
        matpower_text(case, [0, 0], rich_point(state=State(outage=Outage("branches", 0))))
    with pytest.raises(InputError, match=r"30-10.*direction"):
        unexpanded(case.replace(branches=case.branches.replace(x_asymmetry_pu=0.1)))


def test_every_remedy_is_in_the_file(tmp_path):
    case, x, point = remedied()
    text = matpower_text(case, x, point)
    assert "BS holds 2 of 3 new units of 1.5 MVAr" in text
    again = load_text(tmp_path, text)
    assert again.source.fields["branch"][[0, -2, -1]][:, [8, 10]].tolist() == [[0, 0], [0, 1], [1.02, 1]]
    assert again.source.fields["bus"][-2:, :2].tolist() == [[80, 1], [81, 4]]
    assert again.candidates.max_new.tolist() == [0, 0, 1]
    assert again.buses.is_inner.tolist() == case.buses.is_inner.tolist()
    assert again.generators.name[2] == "Wind"
    assert again.generators.cost_curve[0].polynomial == pytest.approx((4.4, 30, 0.01 / 1.1))


def test_a_unit_that_is_switched_on_keeps_its_row_and_gets_its_new_cost(tmp_path):
    case = load_text(tmp_path, RICH)
    idle = case.idle_generators.replace(cost_curve=CostCurve(points=((0, 1), (2, 3), (5, 9))))
    case = case.replace(generators=case.generators.extended(idle), idle_generators=Generators.empty())
    fields = load_text(tmp_path, unexpanded(case)).source.fields
    assert fields["gen"][:, [0, 7]].tolist() == [[10, 1], [30, 1]]
    assert fields["gencost"][:2].tolist() == [[1, 0, 0, 3, 0, 1, 2, 3, 5, 9], [2, 0, 0, 2, 12, 0, 0, 0, 0, 0]]


def test_a_stand_in_cost_is_not_read_back_as_a_real_one(tmp_path):
    again = load_text(tmp_path, unexpanded(load_text(tmp_path, THREE_BUSES)))
    assert (again.source.fields["gencost"].shape, again.generators.cost_curve.tolist()) == ((1, 6), [None])


def test_a_dc_line_that_runs_backwards_loses_the_same_in_matpowers_formula(tmp_path):
    case = load_text(tmp_path, RICH + "mpc.dcline(1, [10 17]) = [-70 0.1];")
    point = rich_point(dc_from_mva=np.array([-44 + 0j]), dc_to_mva=np.array([50 + 0j]))
    again = load_text(tmp_path, matpower_text(case, [0, 0], point))
    from_mw, to_mw, fixed, share = again.source.fields["dcline"][0, [3, 4, 15, 16]]
    assert (from_mw, to_mw, from_mw - fixed - share * from_mw) == pytest.approx((-44, -50, -50))
    assert (*again.dc_lines.loss_mw, *again.dc_lines.loss_share) == pytest.approx((1, 0.1))
