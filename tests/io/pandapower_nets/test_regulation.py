from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest

from tep_pymoo.io.pandapower.reader import from_pandapower
from tep_pymoo.io.pandapower.writer import expanded_net
from tep_pymoo.network.elements import TapChangers
from tep_pymoo.problem import TEPProblem
from tests.io.pandapower_nets.nets import net_named, run, voltages

IDEAL = {"tap_changer_type": "Ideal", "tap_step_percent": np.nan, "tap_step_degree": 1.5}


def with_three_windings():
    net = net_named("small")
    medium, low = pp.create_bus(net, 20), pp.create_bus(net, 10)
    pp.create_transformer3w(net, 20, medium, low, "63/25/38 MVA 110/20/10 kV", tap_pos=2)
    pp.create_loads(net, [medium, low], [6, 4], [2, 1])
    return net


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("trafo", {"tap_side": "hv"}),
        ("trafo", {"tap_side": "lv", "tap_neutral": 1}),
        ("trafo", {"tap_side": "hv"} | IDEAL),
        ("trafo", {"tap_side": "lv"} | IDEAL),
        *(("trafo3w", {"tap_side": side}) for side in ("hv", "mv", "lv")),
    ],
)
def test_the_formula_for_moving_a_tap_gives_the_flows_of_runpp(kind, data):
    net = with_three_windings()
    for column, value in data.items():
        net[kind][column] = value
    case, steps = from_pandapower(net), 4
    tap = case.tap_changers.take(case.branches.kind[case.tap_changers.branch] == kind)
    assert (tap.position.tolist(), tap.max_position.tolist()) == (
        net[kind].tap_pos.tolist(),
        net[kind].tap_max.tolist(),
    )
    net[kind]["tap_pos"] += steps
    voltage = voltages(case, run(net))
    branch = case.branches.take(tap.branch)
    y = branch.replace(shift_deg=branch.shift_deg + steps * tap.shift_step_deg).admittances()
    near, far = voltage[branch.from_bus], voltage[branch.to_bus]
    near, far = (
        (near, far / (1 + steps * tap.ratio_step)) if tap.at_to_end else (near / (1 + steps * tap.ratio_step), far)
    )
    power = far * (y.tf * near + y.tt * far).conj() if tap.at_to_end else near * (y.ff * near + y.ft * far).conj()
    found, side = net[f"res_{kind}"], data["tap_side"]
    assert power * case.base_mva == pytest.approx((found[f"p_{side}_mw"] + 1j * found[f"q_{side}_mvar"]).to_numpy())


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("trafo", {"tap_step_degree": 30.0}),
        ("trafo", {"tap_changer_type": "Ideal"}),
        ("trafo", {"tap_max": np.nan}),
        ("trafo3w", {"tap_at_star_point": True, "tap_step_degree": 0.0}),
    ],
)
def test_a_tap_that_equal_steps_cannot_describe_stays_fixed(kind, data):
    net = with_three_windings()
    for column, value in data.items():
        net[kind][column] = value
    case = from_pandapower(net)
    assert set(case.branches.kind[case.tap_changers.branch]) == {"trafo", "trafo3w"} - {kind}
    assert any("the tap stays as set" in warning for warning in case.warnings) == ("tap_max" not in data)


def test_a_shunts_step_is_what_runpp_draws():
    net = net_named("small")
    pp.create_shunt(net, 45, -1.5, 0.01, step=2, max_step=3, vn_kv=21)
    pp.create_shunt(net, 45, 2.0, in_service=False)
    pp.create_shunt(net, 45, 0.0, 1.0)
    shunts, found = from_pandapower(net).switched_shunts, run(net).res_shunt.loc[0]
    assert (shunts.row.tolist(), shunts.position.tolist(), shunts.max_position.tolist()) == ([0], [2], [3])
    assert 2 * found.vm_pu**2 * np.array([*shunts.step_mw, *-shunts.step_mvar]) == pytest.approx(
        [found.p_mw, found.q_mvar]
    )


@pytest.mark.parametrize("change", [{"tap_step_percent": np.nan}, {"tap_step_degree": 30.0}])
def test_a_range_that_the_study_gave_is_exported_as_a_tap_changer(change):
    net = net_named("small")
    net.trafo = net.trafo.assign(**change)
    problem = TEPProblem(net)
    taps = TapChangers(branch=[3], position=0.5, min_position=-8, max_position=8, ratio_step=0.01)
    point = replace(problem.opf([]), tap_position=np.array([3.0]), feasible=False)
    written = from_pandapower(expanded_net(problem.case.replace(tap_changers=taps), [], point))
    assert written.branches.tap[3] == pytest.approx(problem.case.branches.tap[3] * 1.025)
    assert written.branches.shift_deg[3] == pytest.approx(problem.case.branches.shift_deg[3])
