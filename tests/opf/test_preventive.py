import numpy as np
import pytest

from tep_pymoo import tuning
from tep_pymoo.io.load import load_case
from tep_pymoo.network.costs import CostCurve
from tep_pymoo.network.states import Outage, State
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.objectives import Prices
from tep_pymoo.opf.preventive import security, warm_up
from tep_pymoo.opf.preventive.quadratic import Program, solve_program
from tep_pymoo.opf.preventive.trials import Trials
from tep_pymoo.opf.readout import read_point
from tests.arithmetic import faults
from tests.networks import awkward_network, network
from tests.outages import Planned, pandapower_faults, pandapower_outage, pglib
from tests.pglib import stressed_pglib

ECONOMIC = Prices(generation=True)


def two_feeders(load_mw, r_pu=0.01, **columns):
    """Buses 1 and 2 each feed the load at bus 3 over two circuits of 60 MVA. The first is the cheaper."""
    curves = np.array([CostCurve(polynomial=(0.0, 10.0)), CostCurve(polynomial=(0.0, 30.0))])
    line = {"r_pu": r_pu, "x_pu": 0.1, "rate_mva": 60.0}
    return network(
        [0, 0, load_mw],
        {"from_bus": [0, 0, 1, 1], "to_bus": [2, 2, 2, 2], **line, **columns},
        {"from_bus": [0, 1], "to_bus": [2, 2], "cost": [10, 12], "max_new": 2, **line},
        {"bus": [0, 1], "p_max_mw": 200.0, "cost_curve": curves},
        is_slack=[True, False, False],
    )


@pytest.mark.parametrize("solver", ["kernel", "ipopt"])
def test_redispatch_survives_what_no_single_dispatch_does(solver):
    plan = Planned(two_feeders(150), solver=solver)
    assert plan.engine.solve(plan.snapshots(plan.single_outages()), Prices()).feasible.all()
    point, outcomes = plan.secure(plan.single_outages())
    assert point.feasible[0] and not outcomes.feasible.all()
    # Each side can send 60 MW, so 30 and the losses are left over: at both ends of a circuit, in two outages.
    assert 4 * 30 < outcomes.totals[:, at.OVERLOAD].sum() * plan.network.base_mva < 4 * 31.2
    assert (outcomes.gains.sum(axis=0)[plan.network.candidate_group] > 0).any()
    point, outcomes = plan.build([1, 0]).secure(plan.single_outages())
    assert outcomes.feasible.all() and plan.outcomes(point, plan.single_outages()).feasible.all()


def test_emergency_ratings_apply_after_the_outage():
    plan = Planned(two_feeders(150, emergency_rate_mva=80.0))
    warm_up(plan.engine)
    assert plan.secure(plan.single_outages())[1].feasible.all()


def test_some_of_garvers_cheapest_corrective_plans_are_preventive():
    plan = Planned(load_case("garver-a1"), compensated=True)
    rows, verdicts = [plan.case.corridor(plan.case.candidates, row) for row in range(15)], []
    for built in ("2-6 3-5 3-5 4-6 4-6 4-6", "2-6 2-6 3-5 3-5 4-6 4-6", "1-5 2-6 2-6 3-5 4-6 4-6"):
        plan.build([built.count(row) for row in rows])
        assert plan.engine.solve(plan.snapshots(plan.single_outages()), Prices()).feasible.all()
        verdicts.append(plan.secure(plan.single_outages())[1].feasible.all())
    assert any(verdicts) and not all(verdicts)


def test_the_cheapest_secure_dispatch_and_what_a_circuit_saves():
    plan = Planned(two_feeders(100, r_pu=0.0), None, ECONOMIC)
    point, outcomes = plan.secure(plan.single_outages())
    assert outcomes.feasible.all()
    assert plan.solved.generation_cost[0] == pytest.approx(100 * 10, rel=1e-4)
    assert point.generation_cost[0] == pytest.approx(60 * 10 + 40 * 30, rel=1e-3)
    # One more circuit from bus 1 would let another 60 MW come from there, and one from bus 2 changes nothing.
    assert point.gains[0, plan.network.candidate_group] == pytest.approx([60 * 20, 0], abs=30)


def test_load_is_shed_beforehand_where_that_has_a_price():
    plan = Planned(two_feeders(150, r_pu=0.0), None, Prices(shed_per_mw=5.0))
    point, outcomes = plan.secure(plan.single_outages())
    assert outcomes.feasible.all()
    assert point.totals[0, at.SHED] * plan.network.base_mva == pytest.approx(30, abs=0.3)


@pytest.mark.parametrize("prices", [Prices(), Prices(shed_per_mw=5.0)])
def test_the_slack_bus_takes_up_a_loss_only_within_its_limits(prices):
    branches = {"from_bus": [0, 1], "to_bus": [1, 2], "x_pu": 0.05}
    generators = {"bus": [0, 2], "p_min_mw": [0, 50], "p_max_mw": [70, 50]}
    plan = Planned(network([60, 40, 0], branches, None, generators, is_slack=[True, False, False]), None, prices)
    plan.solved = Planned(plan.case).solved
    outcomes = plan.outcomes(plan.solved, [State(outage=Outage("generators", 1))])
    assert not outcomes.feasible[0]
    assert outcomes.totals[0, at.IMBALANCE] * plan.network.base_mva == pytest.approx(30, abs=1e-3)


def test_an_island_without_the_slack_bus_goes_dark():
    branches = {"from_bus": [0, 1], "to_bus": [1, 2], "x_pu": 0.05}
    case = network([0, 20, 20], branches, None, {"bus": [0, 2], "p_max_mw": 100.0}, is_slack=[True, False, False])
    for accepted, status in ((False, at.DEAD), (True, at.CUT_OFF)):
        plan = Planned(case, accept_islanding=accepted)
        outcomes = plan.secure(plan.single_outages()[1:])[1]
        assert outcomes.feasible[0] == accepted
        assert outcomes.bus_status[0].tolist() == [at.LIVE, at.LIVE, status]


@pytest.mark.parametrize(("accepted", "status"), [(False, at.LIVE), (True, at.CUT_OFF)])
@pytest.mark.parametrize(("largest_mw", "secure"), [(90.0, True), (45.0, False)])
def test_the_largest_source_stands_in_for_a_slack_bus_that_is_cut_off(accepted, status, largest_mw, secure):
    branches = {"from_bus": [0, 1, 1], "to_bus": [1, 2, 3], "x_pu": 0.05}
    generators = {"bus": [0, 2, 3], "p_max_mw": [200.0, 20.0, largest_mw]}
    case = network([0, 70, 0, 0], branches, None, generators, is_slack=[True, False, False, False])
    plan = Planned(case, accept_islanding=accepted)
    outcomes = plan.secure(plan.single_outages()[:2])[1]
    assert outcomes.feasible[0] == secure
    assert outcomes.bus_status[0].tolist() == [status, at.LIVE, at.LIVE, at.LIVE]
    assert outcomes.stand_in.tolist() == [3, at.NO_BUS]


@pytest.mark.parametrize("growth", [1.2, 1.5])
def test_a_pv_bus_with_a_narrow_range_of_q_hides_no_secure_dispatch(growth):
    """The loss of the unit at bus 4 is survived only with the slack bus near its highest voltage."""
    ring = {"from_bus": [0, 1, 2, 3], "to_bus": [1, 2, 3, 0], "r_pu": 0.02, "x_pu": [0.1, 0.15, 0.15, 0.2]}
    units = {
        "bus": [0, 1, 2, 3],
        "p_max_mw": [300, 0, 0, 150],
        "q_min_mvar": [-200, 0, 0, -90],
        "q_max_mvar": [200, 0.005, 12, 90],
    }
    limits = {"load_mvar": [0, 14, 20, 15], "vm_min_pu": 0.95, "vm_max_pu": 1.05, "is_slack": np.arange(4) == 0}
    plan = Planned(network(np.array([0, 55, 65, 50]) * growth, ring, None, units, base_kv=220.0, **limits))
    state = State(outage=Outage("generators", 3))
    assert not plan.outcomes(plan.solved, [state]).feasible[0]
    point, outcomes = plan.secure([state])
    assert point.feasible[0] and outcomes.feasible[0]
    assert not pandapower_faults(plan, plan.exported(point), state, outcomes)


def test_a_secure_dispatch_takes_few_trials_and_a_search_finds_the_same_one(monkeypatch):
    attempt, trials = Trials.attempt, []
    monkeypatch.setattr(Trials, "attempt", lambda *given: trials.append(given) or attempt(*given))
    plan = Planned(pglib("case24_ieee_rts", 1.3), accept_islanding=True)
    point, _ = plan.build_until_secure()
    states = plan.single_outages()
    trials.clear()
    point, outcomes = plan.secure(states)
    assert outcomes.feasible.all() and outcomes.loading.max() <= 1 + 1e-6 and 1 < len(trials) <= 12
    plan.engine = plan.engine.with_accuracy(rough=True)
    assert np.array_equal(plan.secure(states)[0].unknowns, point.unknowns)


def test_a_secure_dispatch_is_found_among_the_kinks_of_many_limits_on_q():
    plan = Planned(stressed_pglib("case73_ieee_rts", 1.7), accept_islanding=True)
    rows = [3, 4, 6, 9, 10, 11, 11, 13, 15, 27, 40, 41, 46, 49, 49, 54, 75, 77, 78, 80, 83, 83, 84, 88, 96]
    states = plan.build(np.bincount(rows, minlength=len(plan.added))).single_outages()
    point, outcomes = plan.secure(states)
    assert point.feasible[0] and outcomes.feasible.all()
    for state, unknowns in zip(states[::10], outcomes.unknowns[::10], strict=True):
        assert not faults(plan.case, plan.added, state, unknowns)


def test_a_near_miss_is_tried_again(monkeypatch):
    plan = Planned(two_feeders(115))
    plan.engine = plan.engine.with_accuracy(rough=True)
    stuck = 1e12  # a damping at which no step gets anywhere
    monkeypatch.setattr(tuning, "NEAR_MISS", np.inf)
    plan.solved = Planned(plan.case, None, ECONOMIC).solved
    monkeypatch.setattr(security, "_with_room", lambda analysis, solved, prices: solved)
    for dampings, is_secure in (((stuck,), False), ((stuck, 30.0), True)):
        monkeypatch.setattr(tuning, "FIRST_DAMPINGS", dampings)
        assert plan.secure(plan.single_outages())[1].feasible.all() == is_secure


def test_a_collapse_is_a_violation_that_a_circuit_lessens():
    line = {"r_pu": 0.02, "x_pu": 0.7}
    candidates = {"from_bus": [0], "to_bus": [1], "cost": 1.0, "max_new": 2, **line}
    plan = Planned(network([0, 100], {"from_bus": [0, 0], "to_bus": [1, 1], **line}, candidates))
    collapsed = plan.secure(plan.single_outages())[1]
    assert not collapsed.converged.any() and not collapsed.feasible.any()
    assert collapsed.gains.sum() > 0
    assert plan.violation(plan.build([1]).secure(plan.single_outages())[1]).sum() < plan.violation(collapsed).sum()


def test_static_generators_and_dc_lines_behave_as_in_pandapower():
    case = awkward_network()
    units = case.generators.replace(forms_grid=[True, True, False], q_max_mvar=[120, 6, 9], q_min_mvar=[-80, -3, -7])
    plan = Planned(case.replace(generators=units), [1, 1, 1])
    states, net = plan.single_outages(), plan.exported(plan.solved)
    for state, unknowns in zip(states, plan.outcomes(plan.solved, states).unknowns, strict=True):
        theirs = pandapower_outage(net, plan.case, state.outage).res_bus.vm_pu.loc[case.buses.number]
        assert unknowns[:, at.MAGNITUDE] == pytest.approx(theirs.to_numpy(), abs=1e-6)


@pytest.mark.parametrize("prices", [Prices(), ECONOMIC])
def test_a_bus_loses_just_what_its_unit_gave(prices):
    case = pglib("case24_ieee_rts")
    plan = Planned(
        case.replace(
            generators=case.generators.replace(p_min_mw=np.arange(33) % 3 * case.generators.p_max_mw / 10 - 1)
        ),
        None,
        prices,
    )
    before = read_point(plan.engine, plan.added, State(), plan.solved, 0, prices).generator_mw
    for unit in (0, 3, 16, 20):
        state, bus = State(outage=Outage("generators", unit)), case.generators.bus
        after = read_point(plan.engine, plan.added, state, plan.outcomes(plan.solved, [state]), 0, Prices())
        assert after.generator_mw[bus == bus[unit]].sum() == pytest.approx(
            before[bus == bus[unit]].sum() - before[unit]
        )


@pytest.mark.parametrize(("name", "compensated"), [("ieee24-b1", True), ("case118_ieee", False)])
def test_the_export_passes_pandapowers_contingency_analysis(name, compensated):
    is_small = name == "ieee24-b1"
    plan = Planned(load_case(name) if is_small else pglib(name), compensated=compensated, accept_islanding=not is_small)
    point, outcomes = plan.build_until_secure(at_once=2)
    net = plan.exported(point)
    for row, state in list(enumerate(plan.single_outages()))[:: 1 if is_small else 3]:
        assert not pandapower_faults(plan, net, state, outcomes.take([row])), state


def test_the_threads_change_nothing():
    plans = [
        Planned(pglib("case57_ieee"), None, ECONOMIC, threads=threads, accept_islanding=True) for threads in (1, 3)
    ]
    one, three = (plan.build(np.ones(len(plan.added))).secure(plan.single_outages()) for plan in plans)
    assert one[0].generation_cost[0] > plans[0].solved.generation_cost[0]
    assert np.array_equal(one[0].unknowns, three[0].unknowns) and np.array_equal(one[1].gains, three[1].gains)


def test_the_quadratic_program_against_scipy():
    from scipy.optimize import minimize

    random = np.random.default_rng(0)
    owner, group = np.array([0, 0, 1, 2, 2]), np.array([0, 1, 1, 2, 3, 3])
    pieces = np.column_stack([-random.random(5), random.random(5), random.normal(size=5), random.random(5)])
    slopes, constant, weight = random.normal(size=(6, 3)), random.normal(size=6), np.array([0.5, 2, 9, 1])
    hessian, origin = np.eye(3) + 0.3, random.normal(size=3) / 5
    program = Program(hessian, origin, owner, pieces, slopes, constant, np.array([0, 1, 3, 4, 6]), weight)

    def change(x):
        return np.bincount(owner, x[:5]) - origin

    theirs = minimize(
        lambda x: change(x) @ hessian @ change(x) / 2 + (pieces[:, 2] + pieces[:, 3] * x[:5]) @ x[:5] + weight @ x[5:],
        np.zeros(9),
        bounds=[*pieces[:, :2], *[(0, None)] * 4],
        constraints={"type": "ineq", "fun": lambda x: x[5:][group] - slopes @ change(x) - constant},
        tol=1e-12,
    )
    assert solve_program(program, 1e-10, lambda: None)[0] == pytest.approx(change(theirs.x), abs=1e-5)
