"""What a net says of outages, taps, bids and fixed units holds in a study."""

import numpy as np
import pandapower as pp
import pytest

from tep_pymoo import TEPProblem
from tep_pymoo.io.load import load_case
from tep_pymoo.io.pandapower.writer import expanded_net
from tep_pymoo.io.psse.lookup import Lookup
from tests.io.pandapower_nets.nets import net_named, run


def judged(net, **options):
    problem = TEPProblem(net, reinforce=1, **options)
    return problem.plan(problem.xl)


@pytest.mark.parametrize(
    ("table", "limits", "feasible"),
    [
        ("line", {"max_loading_percent": 55.0}, False),
        ("line", {"max_loading_percent": 55.0, "max_loading_percent_nminus1": 90.0}, True),
        ("trafo", {"max_loading_nminus1_percent": 50.0}, False),
        ("bus", {"min_vm_nminus1_pu": 1.01}, False),
        ("bus", {"min_vm_nminus1_pu": 0.92}, True),
    ],
)
def test_limits_after_an_outage(table, limits, feasible):
    net = net_named("small")
    net[table] = net[table].assign(**limits)
    assert judged(net).feasible
    assert judged(net, outages="30-10", emergency_ratings=True).feasible == feasible


def test_a_tap_with_no_type_moves_from_neutral_and_is_exported_with_one():
    net = net_named("small")
    net.trafo["tap_changer_type"] = None
    net.bus.loc[45, "min_vm_pu"] = 1.05
    assert not judged(net).feasible
    plan = judged(net, controls="taps")
    assert plan.feasible
    exported = run(expanded_net(plan.case, plan.x, plan.point))
    assert exported.res_bus.vm_pu[45] == pytest.approx(plan.point.vm_pu[plan.case.bus_positions[45]], abs=1e-5)


@pytest.mark.parametrize(
    ("kind", "add_cost", "drawn_mw", "worth"),
    [
        ("storage", lambda *it: pp.create_pwl_cost(*it, [[-5, 0, -45], [0, 3, -40], [3, 8, -10]]), 3, 120),
        ("load", lambda *it: pp.create_poly_cost(*it, -50, cp2_eur_per_mw2=2), 5, 200),
    ],
)
def test_a_bid_counts_the_mw_drawn(kind, add_cost, drawn_mw, worth):
    net = pp.create_empty_network()
    pp.create_line(net, *pp.create_buses(net, 2, 110), 0.01, "149-AL1/24-ST1A 110.0")
    pp.create_pwl_cost(net, pp.create_ext_grid(net, 0, min_p_mw=-50, max_p_mw=50), "ext_grid", [[-50, 50, 30]])
    limits = {"min_p_mw": -5 * (kind == "storage"), "max_p_mw": 8, "min_q_mvar": 0, "max_q_mvar": 0}
    create = {"storage": lambda **it: pp.create_storage(max_e_mwh=9, **it), "load": pp.create_load}[kind]
    add_cost(net, create(net=net, bus=1, p_mw=1, controllable=True, **limits), kind)
    point = judged(net, economic=True, cost_unit=1e6).point
    assert point.generator_mw[1] == pytest.approx(-drawn_mw, abs=0.02)
    assert point.generation_cost == pytest.approx(30 * drawn_mw - worth, abs=0.02)


@pytest.mark.parametrize("create", [pp.create_sgen, pp.create_gen])
@pytest.mark.parametrize("controllable", [False, True])
def test_a_fixed_unit_gives_its_profile_and_another_may_be_curtailed(controllable, create, tmp_path):
    net = net_named("small")
    limits = {"min_p_mw": 0, "max_p_mw": 70, "min_q_mvar": -50, "max_q_mvar": 50}
    create(net, 45, 0, name="Solar park", controllable=controllable, **limits)
    (tmp_path / "sun.csv").write_text("scenario,generator,available_mw\nnoon,Solar park,60\n")
    assert judged(net, scenarios=tmp_path / "sun.csv").feasible == controllable


def test_elements_that_are_off_keep_their_numbers_in_a_con_file():
    net = net_named("small")
    pp.create_gen(net, 20, 1, index=1, in_service=False)
    pp.create_line(net, 10, 30, 5, "149-AL1/24-ST1A 110.0", index=1, parallel=2, in_service=False)
    lookup = Lookup(case := load_case(net))
    assert lookup.machine(20, "1") == lookup.branch([30, 10], "2") == []
    (unit,), (line,) = lookup.machine(20, "2"), lookup.branch([30, 10], "3")
    assert np.array_equal([case.generators.row[unit.position], case.branches.row[line.position]], [4, 7])
