"""Taps, phase shifters, switched shunts and switched banks, against enumeration of their steps."""

from itertools import pairwise, product

import numpy as np
import pandapower
import pytest

from tep_pymoo import TEPProblem
from tep_pymoo.errors import InputError
from tep_pymoo.io.load import load_case
from tep_pymoo.io.pandapower.writer import expanded_net
from tep_pymoo.network.adjust import allow_taps
from tep_pymoo.network.costs import CostCurve
from tep_pymoo.network.elements import Banks, SwitchedShunts, TapChangers
from tep_pymoo.network.states import Outage, State
from tep_pymoo.opf.engine import Engine, Opinion
from tep_pymoo.opf.grid import PerUnitCase
from tep_pymoo.opf.objectives import Prices
from tep_pymoo.opf.readout import read_point
from tep_pymoo.opf.regulation import slopes, with_ranges, with_settings
from tests.networks import awkward_network, network
from tests.reference_solver import leave_ipopt_alone

BOTH, INTACT = ("taps", "shunts"), State()
each_solver = pytest.mark.parametrize("solver", ["kernel", "ipopt"])


def set_up(case, solver="kernel", controls=BOTH, states=(INTACT,), economic=False):
    """With every bank built, and no circuit."""
    engine = Engine(PerUnitCase(case, False, controls=controls, economic=economic), solver, 1)
    plan = np.append(np.zeros(len(case.candidates)), case.banks.max_new)
    return engine, plan, engine.network.snapshots(plan[None], states)


def operate(case, solver="kernel", controls=BOTH, state=INTACT):
    engine, plan, snapshots = set_up(case, solver, controls, [state])
    solution = engine.solve(snapshots, Prices())
    assert engine.second_opinion(snapshots, solution, Prices()) is Opinion.AGREES
    return read_point(engine, plan, state, solution, 0, Prices())


def substation(lowest, highest, side):
    net = pandapower.create_empty_network()
    pandapower.create_bus(net, 110, min_vm_pu=1.0, max_vm_pu=1.0)
    pandapower.create_bus(net, 20, min_vm_pu=lowest, max_vm_pu=highest)
    pandapower.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=99, min_q_mvar=-99, max_q_mvar=99)
    tap = {"tap_side": side, "tap_neutral": 0, "tap_pos": 1, "tap_min": -3, "tap_max": 3, "tap_step_percent": 2.5}
    pandapower.create_transformer_from_parameters(
        net, 0, 1, 63, 110, 20, 0.4, 16, 20, 0.05, tap_changer_type="Ratio", **tap
    )
    pandapower.create_load(net, 1, 40, 20)
    pandapower.create_shunt(net, 1, q_mvar=-4, p_mw=0.05, step=1, max_step=2)
    return net


@pytest.mark.parametrize("side", ["hv", "lv"])
def test_a_narrow_band_of_voltage_is_met_just_where_pandapower_has_steps_that_meet_it(side):
    net, voltage = substation(0.9, 1.1, side), {}
    for steps in product(range(-1, 3), range(3)):
        net.trafo.tap_pos, net.shunt.step = steps
        pandapower.runpp(net, numba=False, trafo_model="t")
        voltage[steps] = net.res_bus.vm_pu[1]
    case, levels = load_case(substation(0.9, 1.1, side)), np.sort([*voltage.values()])
    case = case.replace(
        tap_changers=TapChangers(
            branch=[0], position=1, min_position=-1, max_position=2, ratio_step=0.025 / 1.025, at_to_end=side == "lv"
        ),
        switched_shunts=SwitchedShunts(bus=[1], position=1, max_position=2, step_mvar=4.0, step_mw=0.05),
    )
    gaps = [(low + 2e-4, high - 2e-4) for low, high in pairwise(levels) if high - low > 1e-3]
    bands = [(level - 2e-4, level + 2e-4) for level in levels] + gaps
    for index, (low, high) in enumerate(bands):
        banded = case.replace(buses=case.buses.replace(vm_min_pu=[1, low], vm_max_pu=[1, high]))
        engine, plan, snapshots = set_up(banded, "ipopt" if index == 5 else "kernel")
        point = read_point(engine, plan, State(), engine.solve(snapshots, Prices()), 0, Prices())
        assert point.feasible == (index < len(levels)), (low, high)
        if point.feasible:
            assert point.vm_pu[1] == pytest.approx(voltage[point.tap_position[0], point.shunt_position[0]], abs=1e-5)


@pytest.mark.parametrize("windings", [2, 3])
@pytest.mark.parametrize("own_tap", [False, True])
def test_pandapower_finds_the_voltages_of_a_tap_changer_that_an_option_gave(windings, own_tap):
    net = substation(0.98, 1.0, "lv")
    table = net.trafo
    if windings == 3:
        net.trafo.in_service = False
        pandapower.create_transformer3w(
            net, 0, 1, pandapower.create_bus(net, 10, min_vm_pu=0.8, max_vm_pu=1.2), "63/25/38 MVA 110/20/10 kV"
        )
        net.load.p_mw, net.load.q_mvar, table = 10.0, 16.0, net.trafo3w
    table.tap_min = table.tap_max = table.tap_pos = 1.0 if own_tap else np.nan
    case = allow_taps(load_case(net), 0.85, 1.15)
    point = operate(case, controls=("taps",))
    assert point.feasible and len(case.tap_changers) == 1 and point.tap_position != case.tap_changers.position
    written = expanded_net(case, [], point)
    pandapower.runpp(written, numba=False)
    assert written.res_bus.vm_pu[1] == pytest.approx(point.vm_pu[1], abs=1e-5)


def regulated(seed):
    """The awkward network, with a ratio at either end, a phase shifter, a shunt and a bank, in coarse steps."""
    random, case = np.random.default_rng(seed), awkward_network()
    curves = np.array([CostCurve(polynomial=(0, price, 0.02)) for price in (10, 40, 60)], dtype=object)
    return case.replace(
        buses=case.buses.replace(load_mw=case.buses.load_mw * random.uniform(0.5, 0.9), vm_min_pu=0.98, vm_max_pu=1.02),
        generators=case.generators.replace(q_min_mvar=-10.0, q_max_mvar=random.uniform(4, 15), cost_curve=curves),
        tap_changers=TapChangers(
            branch=[2, 4],
            position=[0, 1],
            min_position=-1,
            max_position=2,
            ratio_step=random.uniform(0.01, 0.03, 2) * [1, seed % 2],
            shift_step_deg=[0, random.uniform(1, 3)],
            at_to_end=[seed % 3 == 0, seed % 3 == 1],
        ),
        switched_shunts=SwitchedShunts(bus=[2], position=1, max_position=2, step_mvar=15.0, step_mw=0.2),
        banks=Banks(bus=[1], mvar=random.choice([-8.0, 12.0]), cost=1.0, max_new=2, switched=True, row=[1]),
    )


def as_a_file_would_have_it(case, first_tap, second_tap, shunt, units):
    """The same network with these positions written into its branches and buses, and no controls."""
    taps, columns = case.tap_changers, {name: values.copy() for name, values in case.branches.columns().items()}
    for at, steps in enumerate(np.array([first_tap, second_tap]) - taps.position):
        branch, ratio = taps.branch[at], 1 + steps * taps.ratio_step[at]
        columns["shift_deg"][branch] += steps * taps.shift_step_deg[at]
        columns["tap"][branch] *= 1 / ratio if taps.at_to_end[at] else ratio
        for name in ("r_pu", "x_pu"):
            columns[name][branch] *= ratio**2 if taps.at_to_end[at] else 1
    buses = case.buses.replace(
        shunt_mvar=np.add(case.buses.shunt_mvar, [0, units * case.banks.mvar[0], 15 * (shunt - 1), 0, 0]),
        shunt_mw=np.add(case.buses.shunt_mw, [0, 0, 0.2 * (shunt - 1), 0, 0]),
    )
    return case.replace(branches=case.branches.replace(**columns), buses=buses, banks=Banks.empty())


@pytest.mark.parametrize("seed", range(6))
def test_the_cheapest_steps_are_found_and_feasible_in_a_network_with_them_written_in(seed):
    case, prices = regulated(seed), Prices(generation=True)
    engine, plan, snapshots = set_up(case, "ipopt" if seed == 1 else "kernel", economic=True)
    every = np.array([*product(range(-1, 3), range(-2, 2), range(-1, 2), range(3))], dtype=float)
    held = with_settings(engine.network, snapshots.take(np.zeros(len(every), dtype=int)), every)
    enumerated = Engine(engine.network, "kernel", 1).solve(held, prices)
    assert np.array_equal(enumerated.settings, every) and 0 < enumerated.feasible.mean() < 0.9
    solution = engine.solve(snapshots, prices)
    assert solution.feasible[0] and engine.solve(snapshots, Prices()).feasible[0]
    assert solution.generation_cost[0] == pytest.approx(enumerated.generation_cost[enumerated.feasible].min(), rel=2e-4)
    assert engine.second_opinion(snapshots, solution, prices) is Opinion.AGREES

    point = read_point(engine, plan, State(), solution, 0, prices)
    fixed = as_a_file_would_have_it(case, *point.tap_position, *point.shunt_position, *point.bank_units_on)
    ipopt, _, plain = set_up(fixed, "ipopt", (), economic=True)
    leave_ipopt_alone(ipopt)
    reference = ipopt.solve(plain, prices)
    assert reference.feasible[0] and point.feasible
    assert point.generation_cost == pytest.approx(reference.generation_cost[0], rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_both_solvers_find_the_same_continuous_optimum(seed):
    costs = []
    for solver in ("kernel", "ipopt"):
        engine, _, snapshots = set_up(regulated(seed), solver, economic=True)
        leave_ipopt_alone(engine)
        free = with_ranges(engine.network, snapshots, *engine.network.regulators.ranges(snapshots.switched_units))
        solution = engine.solve(free, Prices(generation=True))
        assert solution.feasible[0] and not solution.fallbacks[0] and (solution.settings % 1 > 0.01).any()
        costs.append(solution.generation_cost[0])
    assert costs[0] == pytest.approx(costs[1], rel=2e-5)


@pytest.mark.parametrize("seed", range(3))
def test_a_slope_is_the_rise_in_violation_for_a_step(seed):
    case = regulated(seed)
    engine, _, snapshots = set_up(case.replace(buses=case.buses.replace(load_mw=case.buses.load_mw * 2)), "ipopt")
    leave_ipopt_alone(engine)
    here = np.array([1.0, -1.0, 0.0, 1.0])
    nearby = here + 1e-3 * np.vstack([np.zeros(4), np.eye(4)])
    held = with_settings(engine.network, snapshots.take(np.zeros(5, dtype=int)), nearby)
    solutions = engine.solve(held, Prices())
    violation = engine.violation_mw(solutions, Prices())
    found = slopes(engine.network, held, solutions) * engine.network.base_mva
    assert found == pytest.approx((violation[1:] - violation[0]) / 1e-3, rel=0.03, abs=0.03)


def feeder(load_mvar, **tables):
    line = {"from_bus": [0, 0], "to_bus": [1, 1], "x_pu": 0.4}
    return network([0, 10], line, load_mvar=[0, load_mvar], vm_min_pu=[1, 0.99], vm_max_pu=[1, 1.01]).replace(**tables)


@each_solver
def test_a_switched_bank_has_as_many_units_on_as_the_state_needs_with_no_controls(solver):
    banks = Banks(bus=[1, 1], mvar=[5.0, 20.0], cost=1.0, max_new=[1, 3], switched=[False, True], row=[1, 2])
    for load_mvar, on in ((5, 0), (25, 1), (45, 2), (65, 3)):
        point = operate(feeder(load_mvar, banks=banks), solver, ())
        assert point.feasible and point.bank_units_on.tolist() == [1, on]
        assert point.tap_position is point.shunt_position is None
    for between_steps_or_beyond in (35, 85):
        assert not operate(feeder(between_steps_or_beyond, banks=banks), solver, ()).feasible


@each_solver
def test_a_files_own_setting_between_two_steps_is_kept_where_only_it_will_do(solver):
    shunts = SwitchedShunts(bus=[1], position=0.5, max_position=2, step_mvar=40.0)
    assert operate(feeder(0, switched_shunts=shunts), solver).shunt_position.tolist() == [0.5]
    assert operate(feeder(20, switched_shunts=shunts), solver).shunt_position.tolist() == [1]
    assert not operate(feeder(20, switched_shunts=shunts), solver, ("taps",)).feasible


def test_held_settings_stay_in_every_state_and_need_their_units():
    case = feeder(44, banks=Banks(bus=[1], mvar=4.0, cost=1.0, max_new=11, switched=True, row=[1]))
    engine, plan, snapshots = set_up(case, states=[State(), State(outage=Outage("branches", 0))])
    assert engine.solve(snapshots, Prices()).feasible.all()
    held = engine.solve(with_settings(engine.network, snapshots, np.array([10.0])), Prices())
    assert held.feasible.tolist() == [True, False] and held.settings.tolist() == [[10], [10]]
    unbuilt = engine.network.snapshots(0 * plan[None], [State()])
    assert not engine.solve(with_settings(engine.network, unbuilt, held.settings[0]), Prices()).feasible[0]


@pytest.mark.parametrize(("load_mvar", "highest", "secure"), [(4, 1.01, True), (4, 1.0, False), (20, 1.01, True)])
def test_under_preventive_security_a_shunt_has_one_setting_for_all_states(load_mvar, highest, secure):
    """At 4 MVAr, the intact state needs no step and an outage needs one, which lifts the intact state to 1.004."""
    case = feeder(
        load_mvar, switched_shunts=SwitchedShunts(bus=[1], position=0, max_position=1, step_mvar=load_mvar + 2.0)
    )
    case = case.replace(
        buses=case.buses.replace(vm_max_pu=[1, highest]),
        generators=case.generators.replace(q_min_mvar=-50.0, q_max_mvar=50.0),
    )
    plan = TEPProblem(case, controls="shunts", n_1=True, preventive=True).plan([])
    assert plan.feasible == secure
    assert not secure or (plan.point.shunt_position.tolist(), plan.verified) == ([1], True)


@each_solver
def test_two_tap_changers_on_one_branch_and_one_on_a_branch_that_is_out(solver):
    taps = TapChangers(
        branch=[0, 0, 1],
        position=0,
        min_position=[-2, 0, -2],
        max_position=2,
        ratio_step=0.03,
        at_to_end=[False, True, False],
    )
    point = operate(feeder(28, tap_changers=taps), solver, state=State(outage=Outage("branches", 1)))
    assert point.feasible and point.tap_position.tolist() == [-2, 2, 0]


CASE = """function mpc = steps
mpc.version = '2'; mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 132 1 1.01 0.99; 2 1 40 30 0 0 1 1 0 132 1 1.05 1;
           3 1 0 0 0 0 1 1 0 33 1 1.1 0.9; 4 1 0 0 0 0 1 1 0 132 1 1.1 0.9; 5 1 0 0 0 0 1 1 0 132 1 1.1 0.9];
mpc.gen = [1 0 0 99 -99 1 100 1 99 0];
mpc.branch = [1 2 0.01 0.2 0 0 0 0 1 0 1 -360 360; 1 3 0 0.1 0 0 0 0 0 0 1 -360 360;
              1 4 0 0.1 0 0 0 0 0 0 1 -360 360; 1 5 0 0.1 0 0 0 0 0.978 0 1 -360 360];
"""


@each_solver
def test_a_range_of_ratio_goes_to_a_matpower_files_transformers(solver, tmp_path):
    (tmp_path / "steps.m").write_text(CASE)
    plain = load_case(tmp_path / "steps.m")
    case = allow_taps(plain, 0.9, 1.1)
    taps = case.tap_changers
    assert taps.branch.tolist() == [0, 1, 3] and "0.00625" in case.assumptions[-1]
    for position, ratio in ((taps.min_position, 0.9), (taps.max_position, 1.1)):
        assert case.branches.tap[taps.branch] * (1 + (position - taps.position) * taps.ratio_step) == pytest.approx(
            ratio
        )
    assert len(allow_taps(case, 0.8, 1.2).tap_changers) == 3
    assert operate(case, solver).feasible and not operate(plain, solver).feasible
    for wrong in ((1.1, 0.9), (90, 110), (1.001, 1.002), (np.nan, 1.1)):
        with pytest.raises(InputError, match="`tap_range`"):
            allow_taps(plain, *wrong)
