import tracemalloc
from dataclasses import replace

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from tep_pymoo.errors import InputError, TEPWarning
from tep_pymoo.io.load import load_case
from tep_pymoo.io.pandapower.reader import from_pandapower
from tep_pymoo.io.pandapower.writer import as_pandapower, expanded_net, pandapower_text
from tep_pymoo.network.elements import Buses, Candidates, DCLines
from tep_pymoo.network.states import Outage, Scenario, State
from tep_pymoo.problem import TEPProblem
from tests.io.exports import remedied
from tests.io.pandapower_nets.nets import assert_finds, loadings, net_named, run


def admittance_matrix(case, added=()):
    matrix = np.diag(case.buses.shunt_mw + 1j * case.buses.shunt_mvar) / case.base_mva
    for table in (case.branches, case.candidates.take(np.repeat(np.arange(len(added)), added).astype(int))):
        near, far = table.from_bus, table.to_bus
        for at, values in zip(((near, near), (near, far), (far, near), (far, far)), table.admittances(), strict=True):
            np.add.at(matrix, at, values)
    return matrix


def exported(problem, added=None, state=None):
    """The net, after a check that a power flow finds its point."""
    added = np.zeros(problem.n_var) if added is None else added
    point = problem.opf(added, state)
    net = expanded_net(problem.case, added, point)
    assert_finds(net, problem.case, point)
    return net, point


def needs_no_circuits(net):
    return TEPProblem(net).opf([]).feasible


def test_with_nothing_added_the_users_tables_come_back():
    net = net_named("assorted")
    net.line["owner"] = "North"
    net["notes"] = {"study": 7}
    written = as_pandapower(from_pandapower(net))
    assert written.notes == {"study": 7}
    for name, table in net.items():
        if isinstance(table, pd.DataFrame) and not name.startswith(("_", "res_")):
            pd.testing.assert_frame_equal(written[name], table)


def test_copies_have_their_originals_data_and_switches():
    net = net_named("small")
    net.line.loc[7, "parallel"] = 2
    net.line["owner"] = ["North", "South", "East"]
    case = load_case(net, reinforce=2)
    written = expanded_net(case, [2, 0, 0, 1])
    assert written.line.name.tolist() == ["Line 7", "Line 3", "Line 5", "New: Line 7", "New: Line 7 (2)"]
    assert written.line.parallel.tolist() == [2, 1, 1, 1, 1]
    for kind, original, new in (("line", 7, 8), ("line", 7, 9), ("trafo", 2, 3)):
        data = written[kind].drop(columns=["name", "parallel"])
        assert data.loc[new].equals(data.loc[original])
    assert written.switch[["bus", "et", "element"]].to_numpy().tolist()[2:] == [
        [30, "l", 8],
        [30, "l", 9],
        [10, "t", 3],
    ]
    assert len(case.source.entries["line"]) == len(net.line) == 3


def test_a_copy_of_every_circuit_is_what_the_model_added():
    case = load_case(net_named("assorted"), reinforce=1)
    added = case.candidates.max_new
    assert admittance_matrix(from_pandapower(expanded_net(case, added))) == pytest.approx(
        admittance_matrix(case, added)
    )


@pytest.mark.parametrize(
    ("to_bus", "data", "kind"),
    [
        (2, {"b_pu": 0.03, "g_pu": 0.001}, "line"),
        (2, {"x_pu": -0.02, "rate_mva": np.inf}, "line"),
        (3, {"tap": 0.97, "shift_deg": 150, "to_rate_factor": 1.05}, "trafo"),
        (2, {"shift_deg": -5, "b_pu": 0.03}, "trafo"),
        (3, {"tap": 1.04, "b_pu": 0.03}, "trafo"),
        (2, {"tap": 1.04, "b_pu": 0.03}, "impedance"),
        (2, {"x_asymmetry_pu": 0.01}, "impedance"),
        (2, {"like_branch": 2}, "line"),
    ],
)
def test_a_circuit_in_per_unit_becomes_an_element_just_like_it(to_bus, data, kind):
    case = from_pandapower(net_named("small"))
    data = {"r_pu": 0.004, "x_pu": 0.02, "rate_mva": 70.0, "cost": 1.0, "limits_current": True} | data
    case = case.replace(candidates=Candidates(from_bus=[0], to_bus=to_bus, **data))
    read_back = from_pandapower(expanded_net(case, [1]))
    assert admittance_matrix(read_back) == pytest.approx(admittance_matrix(case, [1]))
    new = read_back.branches.take(read_back.branches.name == f"New: 30-{case.buses.number[to_bus]}")
    assert new.kind.tolist() == [kind]
    assert new.rate_mva == pytest.approx(min(data["rate_mva"], 1e5))
    assert new.to_rate_factor == pytest.approx(data.get("to_rate_factor", 1))


def test_a_line_of_a_standard_type_keeps_its_type_and_length():
    net, std_type = net_named("small"), "243-AL1/39-ST1A 110.0"
    case = from_pandapower(net)
    pp.create_line(net, 30, 20, 17, std_type)
    line = from_pandapower(net).branches.take([3]).replace(name="")
    candidates = Candidates(**line.columns(), cost=1.0, length_km=17.0, std_type=std_type)
    written = expanded_net(case.replace(candidates=candidates), [1]).line.loc[8]
    columns = ["length_km", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "max_i_ka"]
    assert written[columns].tolist() == pytest.approx(net.line.loc[8, columns].tolist())
    assert written.std_type == std_type


def test_the_controls_are_in_the_net():
    case = load_case(net_named("assorted"), growth=1.3, max_loading=80, vmin=0.93, vmax=1.07)
    read_back = from_pandapower(as_pandapower(case))
    own = case.buses.number <= 60
    for table, rows in (("buses", own), ("generators", slice(None)), ("branches", slice(None))):
        for column, values in getattr(case, table).columns().items():
            if values.dtype == float and column != "load_scale":
                found = getattr(getattr(read_back, table), column)
                binding = case.branches.kind != "trafo3w" if table == "branches" else rows
                assert found[binding] == pytest.approx(values[binding], nan_ok=True), column


def test_a_power_flow_finds_the_point_of_a_scenario():
    problem = TEPProblem(net_named("assorted"), growth=1.1, reinforce=1)
    count = len(problem.case.buses)
    scenario = Scenario("evening", np.linspace(0.7, 1.1, count), np.linspace(1.2, 0.8, count))
    net, point = exported(problem, np.ones(problem.n_var), State(scenario))
    assert point.feasible
    assert net.load.p_mw[0] == pytest.approx(40 * 1.1 * scenario.load_scale[1])
    assert net.res_bus.va_degree[30] == pytest.approx(10)
    assert needs_no_circuits(net)


def test_the_net_carries_the_results_of_its_point_and_no_stale_ones():
    problem = TEPProblem(run(net_named("small")), growth=1.2)
    point = problem.opf([])
    assert expanded_net(problem.case, [], point).res_bus.vm_pu.to_numpy() == pytest.approx(point.vm_pu)
    assert expanded_net(problem.case, []).res_bus.empty


def test_priced_shedding_is_shown():
    net = net_named("small")
    pp.create_load(net, pp.create_bus(net, 110, index=70), 3, 1)
    written, point = exported(TEPProblem(net, growth=2.0, shed_cost=1.0))
    assert point.feasible
    shed = written.load[written.load.name == "Shed load"]
    assert 45 in shed.bus.tolist()
    assert -shed.p_mw.sum() == pytest.approx(point.shed_mw - 6, abs=1e-4)
    assert not written.bus.in_service[70]
    assert loadings(written).max() <= 100.1
    assert needs_no_circuits(written)


def test_compensation_is_shown():
    net = net_named("small")
    net.load.loc[0, "q_mvar"] = 150
    assert not TEPProblem(net, vmin=0.97).opf([]).feasible
    written, point = exported(TEPProblem(net, vmin=0.97, compensation_cost=1.0))
    assert set(written.sgen.name) == {"Reactive compensation"}
    assert written.sgen.q_mvar.abs().sum() == pytest.approx(point.compensation_mvar, abs=1e-4)
    assert written.res_bus.vm_pu.min() >= 0.97 - 1e-6
    assert needs_no_circuits(written)


def test_an_infeasible_point_is_found_too_and_read_back_with_a_warning():
    net, point = exported(TEPProblem(net_named("small"), growth=2.5))
    assert not point.feasible
    assert '"Shed load" makes up for what an exported plan left unmet' in from_pandapower(net).warnings[0]


def test_every_island_gets_one_angle_reference():
    net = net_named("small")
    pp.create_ext_grid(net, 10, 1.01, min_p_mw=5, max_p_mw=8)
    for bus in (70, 71):
        pp.create_load(net, pp.create_bus(net, 110, index=bus), 3, 1)
    pp.create_gen(net, 70, 0, min_p_mw=0, max_p_mw=9)
    pp.create_dcline(net, 30, 71, 1, 2, 0.1, 1.02, 1.0, max_p_mw=10)
    written, point = exported(TEPProblem(net))
    assert point.feasible
    assert 5 - 1e-3 <= written.res_ext_grid.p_mw[1] <= 8 + 1e-3
    assert written.res_dcline.p_to_mw[0] == pytest.approx(-3, abs=1e-3)


def test_what_is_not_modelled_is_switched_off_and_kept():
    net = net_named("small")
    net.load["const_z_p_percent"] = 60.0
    pp.create_svc(net, 10, 1, -10, 1.05, 120)
    written, _ = exported(TEPProblem(net))
    assert written.load.const_z_p_percent.tolist() == [60, 60]
    assert written.svc.in_service.tolist() == [False]


def test_a_generator_held_outside_its_limits_has_them_widened():
    net = net_named("small")
    net.gen["p_mw"] = 25.0
    written, _ = exported(TEPProblem(net, dispatch="fixed"))
    assert written.gen.loc[4, ["min_p_mw", "p_mw", "max_p_mw"]].tolist() == pytest.approx([0, 25, 25])


def test_a_case_from_elsewhere_is_built_whole():
    case = load_case("ieee24-b1")
    read_back = from_pandapower(as_pandapower(case))
    assert read_back.buses.number.tolist() == case.buses.number.tolist()
    assert admittance_matrix(read_back) == pytest.approx(admittance_matrix(case))
    assert read_back.buses.load_mw == pytest.approx(case.buses.load_mw)
    assert sorted(read_back.generators.p_max_mw) == pytest.approx(sorted(case.generators.p_max_mw))


def test_a_power_flow_finds_the_point_of_a_case_from_elsewhere():
    against_its_direction = DCLines(from_bus=[0], to_bus=5, p_min_mw=-30, p_max_mw=-20, loss_mw=1, loss_share=0.01)
    problem = TEPProblem(load_case("garver-a1").replace(dc_lines=against_its_direction))
    net, point = exported(problem, np.ones(problem.n_var))
    assert len(net.ext_grid) == 1
    assert net.res_dcline.p_from_mw[0] == pytest.approx(point.dc_from_mva[0].real)


def test_a_point_that_a_power_flow_does_not_find_is_warned_of():
    problem = TEPProblem(net_named("small"))
    point = problem.opf([])
    with pytest.warns(TEPWarning, match="does not find"):
        pandapower_text(problem.case, [], replace(point, vm_pu=point.vm_pu + np.array([0, 0.02, 0, 0])))


@pytest.mark.parametrize("added", [[1], [1, 0, 0, -1], [0.5, 0, 0, 0], [np.nan, 0, 0, 0]])
def test_a_bad_plan_is_refused(added):
    with pytest.raises(InputError, match="a plan"):
        expanded_net(load_case(net_named("small"), reinforce=1), added)


def test_the_point_of_an_outage_is_refused():
    problem = TEPProblem(net_named("small"))
    with pytest.raises(InputError, match="only the intact network"):
        expanded_net(problem.case, [], problem.opf([], State(outage=Outage("branches", 0))))


def test_a_circuit_to_a_star_point_is_refused():
    case = from_pandapower(net_named("assorted"))
    star = case.buses.name.tolist().index("star point of trafo3w 0")
    with pytest.raises(InputError, match="cannot end at the star point of trafo3w 0"):
        expanded_net(case.replace(candidates=Candidates(from_bus=[0], to_bus=star, x_pu=0.1, cost=1.0)), [1])


def test_every_remedy_is_in_the_net_and_a_power_flow_finds_the_point():
    case, x, point = remedied()
    net = pp.from_json_string(pandapower_text(case, x, point))
    assert_finds(net, case, point)
    assert net.line.loc[[7, 8], ["parallel", "in_service"]].to_numpy().tolist() == [[1, True], [1, False]]
    assert sorted(net.trafo.tap_pos[:2]) == [-1, 1]
    assert net.trafo.iloc[2][["hv_bus", "lv_bus"]].tolist() == [20, 80]
    assert net.bus.in_service[[80, 81]].tolist() == [True, False]
    assert net.shunt[["q_mvar", "step", "max_step"]].iloc[[0, -2, -1]].to_numpy().tolist() == [
        [-1, 3, 3],
        [-1.5, 2, 3],
        [2, 1, 1],
    ]
    assert net.sgen.loc[0, ["in_service", "p_mw"]].tolist() == pytest.approx([True, 5.5])
    assert net.poly_cost.loc[0, ["cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"]].tolist() == pytest.approx(
        [4.4, 30, 0.01 / 1.1]
    )
    pp.runpp(net, numba=False, enforce_q_lims=True)
    assert net.res_bus.vm_pu[45] == pytest.approx(point.vm_pu[3], abs=1e-5)


def test_a_planned_bus_that_was_out_of_service_comes_on_without_its_old_equipment():
    net = net_named("small")
    pp.create_load(net, pp.create_bus(net, 110, index=70, in_service=False), 30, 10)
    pp.create_line(net, 10, 70, 40, "149-AL1/24-ST1A 110.0")
    case = from_pandapower(net)
    case = case.replace(
        buses=case.buses.extended(Buses(number=[70], base_kv=110, load_mw=2)),
        candidates=Candidates(from_bus=[0], to_bus=4, x_pu=0.01, cost=1.0),
    )
    written, _ = exported(TEPProblem(case), [1])
    assert written.bus.in_service[70] and written.res_bus.p_mw[70] == pytest.approx(2)
    assert written.res_line.p_to_mw[net.line.index[-1]] == pytest.approx(0, abs=1e-6)


def test_reactive_limits_do_not_change_the_exports_voltages():
    net = net_named("small")
    pp.create_sgen(net, 45, 2, 0, scaling=0.25, controllable=True, min_p_mw=0, max_p_mw=2, min_q_mvar=4, max_q_mvar=6)
    pp.create_sgen(net, 10, 2, 9, min_q_mvar=-1, max_q_mvar=1)
    pp.create_gen(net, 30, 5, min_p_mw=0, max_p_mw=9, min_q_mvar=-0.5, max_q_mvar=0.5)
    written, point = exported(TEPProblem(net))
    assert abs(written.res_gen.q_mvar.iloc[-1]) <= 0.5 + 1e-6
    assert written.sgen.max_q_mvar[0] == 6
    pp.runpp(written, numba=False, enforce_q_lims=True)
    assert written.res_bus.vm_pu.to_numpy() == pytest.approx(point.vm_pu, abs=1e-5)


def test_a_huge_index_costs_no_memory():
    net = net_named("small")
    far = pp.create_bus(net, 110, index=10**8)
    pp.create_line(net, 10, far, 5, "149-AL1/24-ST1A 110.0")
    pp.create_gen(net, far, 1, index=10**8, max_p_mw=2)
    problem = TEPProblem(net)
    point = problem.opf([])
    tracemalloc.start()
    try:
        written = expanded_net(from_pandapower(net), [], point)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < 10**7  # an array as long as the index has ten times that, or more
    assert (written.res_bus.vm_pu[far], written.res_gen.p_mw[far]) == pytest.approx(
        (point.vm_pu[4], point.generator_mw[2])
    )
