"""Banks, where the answer is arithmetic: a line of almost no impedance, and a generator with almost no MVAr."""

import numpy as np
import pytest

from tep_pymoo import TEPProblem
from tep_pymoo.network.elements import Banks
from tests.networks import network


def with_banks(load_mvar, **banks):
    line = {"from_bus": [0], "to_bus": [1], "x_pu": 1e-3}
    units = {"bus": [0], "p_max_mw": 100.0, "q_min_mvar": -1.0, "q_max_mvar": 1.0}
    case = network([0, 10], line, generators=units, load_mvar=[0, load_mvar], vm_min_pu=0.999, vm_max_pu=1.001)
    return TEPProblem(case.replace(banks=Banks(bus=np.ones(len(banks["mvar"])), cost=1, max_new=3, **banks)))


@pytest.mark.parametrize("sign", [1, -1])
def test_each_fixed_unit_gives_its_mvar(sign):
    problem = with_banks(20 * sign, mvar=[10 * sign])
    gaps = [problem.opf([units]).reactive_gap_mvar for units in range(4)]
    assert gaps == pytest.approx([19, 9, 0, 9], abs=0.1)


def test_a_bank_that_would_do_harm_gains_less_than_nothing_unless_it_can_stay_off():
    problem = with_banks(20, mvar=[2, -2, 2, -2], switched=[False, False, True, True])
    before, *after = problem.judge([np.zeros(4), *np.eye(4)])
    assert before.gains == pytest.approx([before.violation_mw - one.violation_mw for one in after], abs=0.2)
    assert np.sign(before.gains).tolist() == [1, -1, 1, 0]
