"""Where candidates would swell the factor, each plan is ordered by itself, with the same results."""

import numpy as np
import pytest

from tep_pymoo.network.states import Outage, State
from tep_pymoo.opf.engine import Engine
from tep_pymoo.opf.grid import PerUnitCase
from tep_pymoo.opf.kernel.solver import KernelSolver
from tep_pymoo.opf.layout import COMPENSATION
from tep_pymoo.opf.objectives import Prices
from tep_pymoo.opf.powerflow.screen import Screen
from tests.networks import network

BUSES = 100


@pytest.fixture(scope="module")
def ring():
    """Overloaded by its 99 loads, with a candidate between every two buses."""
    circuit, (near, far) = {"r_pu": 1e-4, "x_pu": 1e-3, "rate_mva": 40.0}, np.triu_indices(BUSES, 1)
    branches = circuit | {"from_bus": np.arange(BUSES), "to_bus": (np.arange(BUSES) + 1) % BUSES}
    candidates = circuit | {"from_bus": near, "to_bus": far, "cost": 1.0, "max_new": 1}
    return PerUnitCase(network([0] + [1] * (BUSES - 1), branches, candidates), compensated=True)


def plans_of(ring, *rows):
    return np.array([np.bincount(np.array(built, dtype=int), minlength=len(ring.investments)) for built in rows])


def test_own_patterns_give_the_results_of_the_shared_one(ring):
    own, shared = Engine(ring, "kernel", 2), Engine(ring, "kernel", 2)
    shared.kernel = KernelSolver(ring.grid, 2)
    assert own.kernel.patterns.shared is None
    snapshots = ring.snapshots(plans_of(ring, [], [30, 60], [2000], [30, 60], [0]), [State()] * 5)
    assert len(own.kernel.patterns.covering(snapshots.circuits).targets) < 5 * BUSES
    ours, theirs = own.solve(snapshots, Prices()), shared.solve(snapshots, Prices())
    assert ours.feasible.tolist() == theirs.feasible.tolist() == [False, True, False, True, False]
    # Compensation is free here, so the optimum leaves its amount open.
    assert ours.totals[:, :COMPENSATION] == pytest.approx(theirs.totals[:, :COMPENSATION], abs=1e-3)
    assert not ours.fallbacks.any()
    alone = Engine(ring, "kernel", 1).solve(snapshots.take(np.array([2])), Prices())
    assert np.array_equal(alone.unknowns[0], ours.unknowns[2])


def test_the_power_flow_follows_the_plan_s_pattern(ring):
    engine = Engine(ring, "kernel", 1)
    screen = Screen(engine)
    for plan in plans_of(ring, [15, 35, 55, 75], [20, 40, 60, 80]):
        intact = ring.snapshots(plan[None], [State()])
        start = screen.starting_point(intact, engine.solve(intact, Prices()), Prices())
        outages = ring.snapshots(plan[None], [State(outage=Outage("branches", row)) for row in (25, 50)])
        assert screen.clear(outages, start, Prices()).feasible.all()
