"""A search's OPFs, which stop as soon as a violation is known."""

import numpy as np
import pytest

from tep_pymoo.network.states import Scenario, State
from tep_pymoo.opf.engine import Engine
from tep_pymoo.opf.objectives import Prices
from tests.arithmetic import faults
from tests.networks import network
from tests.outages import Planned, pglib


def test_the_violations_and_the_best_candidates_are_those_of_an_accurate_opf():
    plan = Planned(pglib("case57_ieee", 1.15))  # one outage leaves load dark
    states = plan.single_outages(generators=True)
    accurate, rough = (
        plan.engine.with_accuracy(each).solve(plan.snapshots(states), Prices()) for each in (False, True)
    )
    failing = np.flatnonzero(~accurate.feasible)
    assert len(failing) > 20 and np.array_equal(rough.feasible, accurate.feasible)
    assert plan.violation(rough) == pytest.approx(plan.violation(accurate), rel=0.03)
    assert plan.violation(rough) != pytest.approx(plan.violation(accurate), rel=1e-3)  # it did stop early
    best = accurate.gains[failing, rough.gains[failing].argmax(axis=1)]
    assert (best >= 0.9 * accurate.gains[failing].max(axis=1)).all()
    theirs = Engine(plan.network, "ipopt", 1).solve(plan.snapshots(states).take(failing[:2]), Prices())
    assert plan.violation(rough)[failing[:2]] == pytest.approx(plan.violation(theirs), rel=0.03)
    for row in np.flatnonzero(rough.feasible):
        assert not faults(plan.case, plan.added, states[row], rough.unknowns[row])


def test_the_verdict_turns_where_the_load_meets_the_generation():
    """The lines have no losses, so 100 MW can be served and no more."""
    lines = {"from_bus": [0, 1, 2], "to_bus": [1, 2, 0], "r_pu": 0.0, "x_pu": 0.1}
    plan = Planned(network([0, 60, 40], lines, None, {"bus": [0], "p_max_mw": 100.0}))
    excess = np.array([-1, -0.1, -0.01, -0.001, 0.001, 0.01, 0.1, 1])
    states = [State(Scenario("", np.full(3, 1 + mw / 100), np.ones(3))) for mw in excess]
    solved = plan.engine.with_accuracy(rough=True).solve(plan.snapshots(states), Prices())
    assert plan.violation(solved) == pytest.approx(excess.clip(0), rel=0.05)
