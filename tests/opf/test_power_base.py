import numpy as np
import pytest

from tests.networks import network
from tests.outages import Planned


@pytest.mark.parametrize("load_mw", [1e-3, 1e-6, 1e-9, 0.0])
@pytest.mark.parametrize(("load_mvar", "b_pu"), [(15.0, 0.0), (0.0, 0.03), (0.0, 0.0)])
def test_a_network_with_next_to_no_active_load_is_feasible(load_mw, load_mvar, b_pu):
    ring = {"from_bus": [0, 1, 2], "to_bus": [1, 2, 0], "r_pu": 0.01, "x_pu": 0.1, "b_pu": b_pu, "rate_mva": 80.0}
    case = network(np.array([0, 1, 2]) * load_mw, ring, load_mvar=np.array([0, 1, 1]) * load_mvar)
    solved = Planned(case).solved
    assert solved.feasible[0] and not solved.fallbacks[0]


def test_generation_that_must_run_is_spilled_in_full_where_there_is_next_to_no_load():
    units = {"bus": [0], "p_min_mw": 40.0, "p_max_mw": 90.0}
    plan = Planned(network([0, 1e-7], {"from_bus": [0], "to_bus": [1], "r_pu": 0.0, "x_pu": 0.1}, None, units))
    assert plan.violation(plan.solved)[0] == pytest.approx(40, rel=1e-3)
