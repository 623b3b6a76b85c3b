"""Outages cleared by power flows, against Ipopt, the OPF and lightsim2grid. Times are of the process, on one thread."""

import time
from functools import cache

import numpy as np
import pytest

from tep_pymoo import minimize
from tep_pymoo.network.states import MultipleOutage, State
from tep_pymoo.opf.engine import Engine
from tep_pymoo.opf.objectives import Prices
from tep_pymoo.opf.powerflow.screen import Screen
from tests.arithmetic import faults
from tests.outages import Planned, failing_in_pandapower, pglib

GROWTH, AT_ONCE = 1.1, 100
PEGASE = ["case1354_pegase", "case2869_pegase"]


def timed(work, *arguments):
    began = time.process_time()
    return work(*arguments), time.process_time() - began


def feasible_when_intact(name, compensated=False):
    plan = Planned(pglib(name, GROWTH), compensated=compensated, accept_islanding=True)
    while not plan.solved.feasible[0]:
        plan.add_best(plan.solved.gains[0], 3)
    Screen(plan.engine).warm_up()
    return plan


def screened(plan, states):
    """Batches of states, with their snapshots and what the screen made of them."""
    screen = Screen(plan.engine)
    start = screen.starting_point(plan.intact, plan.solved, Prices())
    for first in range(0, len(states), AT_ONCE):
        snapshots = plan.snapshots(states[first : first + AT_ONCE])
        yield states[first : first + AT_ONCE], snapshots, screen.clear(snapshots, start, Prices())


def sweep(plan, states):
    """The gains of each state that fails, and how many states needed an OPF."""
    failing, solves = {}, 0
    for batch, snapshots, found in screened(plan, states):
        left = np.flatnonzero(~found.feasible)
        solved, solves = plan.engine.solve(snapshots.take(left), Prices()), solves + len(left)
        failing |= {batch[row]: solved.gains[at] for at, row in enumerate(left) if not solved.feasible[at]}
    return failing, solves


@cache
def secure_plan(name):
    """A plan built by the gains, and the outages that it survives. A few are beyond any reinforcement."""
    plan = feasible_when_intact(name)
    for _ in range(4):
        for gains in sweep(plan, plan.single_outages())[0].values():
            before = plan.added
            plan.add_best(gains)
            if not plan.solved.feasible[0]:
                plan.build(before)
    failing = sweep(plan, plan.single_outages())[0]
    return plan, [state for state in plan.single_outages() if state not in failing], len(failing)


@pytest.mark.parametrize("name", PEGASE)
def test_a_sweep_against_ipopt(benchmark, report, name):
    plan, states, unfixed = secure_plan(name)
    (failing, solves), ours = benchmark.pedantic(timed, (sweep, plan, states), rounds=1)
    ipopt = Engine(plan.network, "ipopt", 1)
    ipopt.warm_up()
    sample = states[:: len(states) // 6]
    theirs = timed(ipopt.solve, plan.snapshots(sample), Prices())[1] / len(sample) * len(states)
    report(outages=len(states), unfixed=unfixed, opfs=solves, seconds=ours, times_faster_than_ipopt=theirs / ours)
    assert not failing
    assert theirs / ours >= 200


@pytest.mark.parametrize("name", PEGASE)
def test_the_power_flow_against_lightsim2grid(benchmark, report, name):
    """The peer gets pandapower's copy of the grid, with no limits on Q, and skips the outages that split it."""
    analysis = pytest.importorskip("lightsim2grid.contingencyAnalysis")
    import pandapower.networks
    from lightsim2grid.network import init_from_pandapower

    net = getattr(pandapower.networks, name.replace("_", ""))()
    with pytest.warns():
        grid = init_from_pandapower(net)
    voltages = grid.ac_pf(grid.dc_pf(np.ones(len(net.bus), dtype=complex), 1, 1e-6), 20, 1e-8)
    peer = analysis.ContingencyAnalysisCPP(grid)
    peer.add_all_n1()
    # Our tolerance is a millionth of the load for all buses together. Its own is this much at each, in per unit.
    theirs = timed(lambda: (peer.compute(voltages, 10, 1e-5), peer.compute_flows()))[1] / peer.nb_solved()

    plan = feasible_when_intact(name)
    states = plan.single_outages()
    cleared, seconds = benchmark.pedantic(
        timed, (lambda: sum(b[2].feasible.sum() for b in screened(plan, states)),), rounds=1
    )
    ours = seconds / len(states)
    report(
        cleared=int(cleared), of=len(states), ms=ours * 1e3, lightsim2grid_ms=theirs * 1e3, times_faster=theirs / ours
    )
    assert ours < theirs


@pytest.mark.parametrize(
    ("name", "compensated", "count"),
    [
        ("case118_ieee", False, 400),
        ("case300_ieee", False, 700),
        ("case500_goc", False, 1300),
        ("case500_goc", True, 700),
        ("case1354_pegase", False, 1500),
        ("case1354_pegase", True, 400),
        ("case2869_pegase", False, 300),
        ("case9241_pegase", False, 40),
    ],
)
def test_screening_changes_no_verdict(benchmark, report, name, compensated, count):
    """On outages of a circuit, of a generator, and of any two."""
    plan, random = feasible_when_intact(name, compensated), np.random.default_rng(0)
    singles = plan.single_outages(generators=True)
    pairs = [random.choice(len(singles), 2, replace=False) for _ in range(max(count - len(singles), count // 5))]
    states = [singles[at] for at in random.permutation(len(singles))[: count - len(pairs)]]
    states += [State(outage=MultipleOutage((singles[a].outage, singles[b].outage))) for a, b in pairs]

    def compare():
        cleared = survivable = faulty = contradicted = 0
        for batch, snapshots, found in screened(plan, states):
            by_opf = plan.engine.solve(snapshots, Prices()).feasible
            rows = np.flatnonzero(found.feasible)
            faulty += sum(
                bool(faults(plan.case, plan.added, batch[row], found.unknowns[row], compensated)) for row in rows
            )
            cleared, survivable = cleared + len(rows), survivable + int((by_opf | found.feasible).sum())
            contradicted += int((~by_opf[rows]).sum())
        return cleared, survivable, faulty, contradicted

    cleared, survivable, faulty, contradicted = benchmark.pedantic(compare, rounds=1)
    report(
        states=len(states), survivable=survivable, cleared=cleared, faulty=faulty, infeasible_for_the_opf=contradicted
    )
    assert faulty == contradicted == 0
    assert cleared >= 0.98 * survivable


@pytest.mark.parametrize(("name", "growth"), [("case24_ieee_rts", 1.4), ("case118_ieee", 1.0), ("case500_goc", 1.0)])
def test_a_searched_preventive_plan_in_pandapower(benchmark, report, name, growth):
    options = {"n_1": True, "preventive": True, "accept_islanding": True, "seed": 1, "termination": ("n_gen", 3)}
    plan, seconds = benchmark.pedantic(timed, (lambda: minimize(pglib(name, growth), **options).plan,), rounds=1)
    assert plan.feasible
    failing = failing_in_pandapower(plan)
    report(cost=plan.cost, circuits=int(plan.x.sum()), seconds=seconds, states=len(plan.states), failing=len(failing))
    assert not failing
