import numpy as np
import pytest

from tep_pymoo.network.states import MultipleOutage, Outage, Scenario, State
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.objectives import Prices
from tep_pymoo.opf.powerflow.screen import Screen
from tests.arithmetic import faults
from tests.networks import awkward_network, network
from tests.outages import Planned, pglib

LINE = {"r_pu": 0.01, "x_pu": 0.1}


def cleared(plan, states):
    screen = Screen(plan.engine)
    start = screen.starting_point(plan.intact, plan.solved, plan.prices)
    return screen.clear(plan.snapshots(states), start, plan.prices)


def many_outages(plan):
    singles = plan.single_outages(generators=True)
    return singles + [
        State(outage=MultipleOutage((a.outage, b.outage))) for a, b in zip(singles, singles[7::5], strict=False)
    ]


@pytest.mark.parametrize("compensated", [False, True])
def test_it_clears_nearly_all_that_the_opf_does_and_nothing_else(compensated):
    plan = Planned(pglib("case118_ieee", 1.1), compensated=compensated, accept_islanding=True)
    states = many_outages(plan)
    found, by_opf = cleared(plan, states), plan.engine.solve(plan.snapshots(states), Prices())
    assert not by_opf.feasible.all()
    assert not (found.feasible & ~by_opf.feasible).any()
    assert found.feasible.sum() >= 0.98 * by_opf.feasible.sum()
    assert np.array_equal(found.bus_status[found.feasible], by_opf.bus_status[found.feasible])
    assert (found.bus_status == at.CUT_OFF).any()
    for row in np.flatnonzero(found.feasible):
        assert not faults(plan.case, plan.added, states[row], found.unknowns[row], compensated)
    assert faults(plan.case, plan.added, states[0], plan.solved.unknowns[0], compensated) == ["balance"]


def test_a_result_depends_on_neither_the_threads_nor_the_other_snapshots():
    case = pglib("case57_ieee")
    plan = Planned(case)
    states = many_outages(plan)
    alone, together = cleared(plan, states), cleared(Planned(case, threads=3), states[::-1])
    assert np.array_equal(alone.unknowns, together.unknowns[::-1])
    assert np.array_equal(alone.feasible, together.feasible[::-1])


def test_outages_of_several_hours_start_each_from_its_own_hour():
    plan = Planned(pglib("case57_ieee"), accept_islanding=True)
    hours = [Scenario("", np.full(57, scale), np.ones(57)) for scale in (0.7, 1.0)]
    screen, outages = Screen(plan.engine), plan.single_outages()[::4]

    def points(scenarios):
        before = plan.snapshots([State(scenario) for scenario in scenarios])
        start = screen.starting_point(before, plan.engine.solve(before, Prices()), Prices())
        states = [State(scenario, state.outage) for scenario in scenarios for state in outages]
        return screen.clear(plan.snapshots(states), start, Prices(), np.arange(len(states)) // len(outages))

    together = points(hours)
    assert together.feasible.mean() > 0.7
    assert np.array_equal(together.unknowns, np.concatenate([points([hour]).unknowns for hour in hours]))


def test_points_of_a_neighbouring_plan_are_starts():
    plan = Planned(pglib("case118_ieee", 1.1), accept_islanding=True)
    states = plan.single_outages()[::3]
    before = plan.engine.solve(plan.snapshots(states), Prices())
    states = [state for state, feasible in zip(states, before.feasible, strict=True) if feasible]
    snapshots = plan.build(np.arange(len(plan.added)) % 40 == 7).snapshots(states)
    found = Screen(plan.engine).clear_from(snapshots, before.unknowns[before.feasible], Prices())
    assert np.array_equal(found.feasible, plan.engine.solve(snapshots, Prices()).feasible)
    for row in np.flatnonzero(found.feasible):
        assert not faults(plan.case, plan.added, states[row], found.unknowns[row])


def test_a_start_that_is_no_number_clears_nothing():
    plan = Planned(awkward_network(), [1, 1, 1])
    assert not Screen(plan.engine).clear_from(plan.intact, np.full((1, 5, 2), np.nan), Prices()).feasible[0]


@pytest.mark.parametrize("added", [[1, 0, 0], [1, 1, 0], [2, 1, 1]])
def test_dc_lines_shifters_and_limits_on_current_and_angle(added):
    plan = Planned(awkward_network(), added)
    states = [*plan.single_outages(True), State(outage=Outage("dc_lines", 0)), State(outage=Outage("buses", 4))]
    assert np.array_equal(cleared(plan, states).feasible, plan.engine.solve(plan.snapshots(states), Prices()).feasible)


@pytest.mark.parametrize(("load_mw", "expected"), [(100, True), (135, False)])
def test_a_dc_line_takes_over_in_either_direction(load_mw, expected):
    branches = {"from_bus": [0, 0], "to_bus": [1, 1], "rate_mva": 70.0, **LINE}
    for ends in ({"from_bus": [0], "to_bus": [1]}, {"from_bus": [1], "to_bus": [0]}):
        line = {**ends, "p_min_mw": -50.0, "p_max_mw": 50.0, "loss_share": 0.03, "loss_mw": 1.0}
        plan = Planned(network([0, load_mw], branches, dc_lines=line))
        assert cleared(plan, plan.single_outages()).feasible.tolist() == [expected] * 2


def test_nothing_that_has_a_price_is_used():
    branches = {"from_bus": [0, 0], "to_bus": [1, 1], "r_pu": 0.01, "x_pu": 0.3}
    case = network([0, 50], branches, load_mvar=[0, 45], vm_min_pu=0.95, vm_max_pu=1.05)
    for prices, expected in ((Prices(), True), (Prices(compensation_per_mvar=1.0), False)):
        plan = Planned(case, None, prices, compensated=True)
        assert cleared(plan, plan.single_outages()).feasible.tolist() == [expected] * 2
    plan = Planned(case, None, Prices(shed_per_mw=1.0))
    assert not cleared(plan, plan.single_outages()).feasible.any()


def test_a_sweep_can_be_stopped():
    plan = Planned(pglib("case118_ieee"), threads=2)
    screen, polls = Screen(plan.engine), []
    start = screen.starting_point(plan.intact, plan.solved, Prices())

    def poll():
        polls.append(1)
        raise KeyboardInterrupt

    plan.engine.poll, snapshots = poll, plan.snapshots(plan.single_outages() * 20)
    with pytest.raises(KeyboardInterrupt):
        screen.clear(snapshots, start, Prices())
    plan.engine.poll = lambda: polls.append(1)
    assert screen.clear(snapshots.take(np.arange(3)), start, Prices()).feasible.all()
    assert len(polls) == 2


def test_a_start_serves_after_its_binding_circuit_is_doubled():
    plan = Planned(pglib("case500_goc", 1.3), accept_islanding=True)
    states = plan.single_outages()[::60]
    before = plan.engine.solve(plan.snapshots(states), Prices())
    plan.add_best(before.gains.sum(axis=0))
    found = Screen(plan.engine).clear_from(plan.snapshots(states), before.unknowns, Prices())
    assert np.array_equal(found.feasible, plan.engine.solve(plan.snapshots(states), Prices()).feasible)


def test_an_ordering_for_each_plan_gives_the_same_points():
    shared, own = (Planned(awkward_network(), [1, 1, 1]) for _ in range(2))
    own.engine.kernel.patterns.shared = None
    states = shared.single_outages()
    assert cleared(own, states).unknowns == pytest.approx(cleared(shared, states).unknowns, abs=1e-8)
    theirs = shared.outcomes(shared.solved, states[-1:]).unknowns
    assert own.outcomes(own.solved, states[-1:]).unknowns == pytest.approx(theirs, abs=1e-6)
