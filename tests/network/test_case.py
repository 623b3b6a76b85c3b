import pickle

import numpy as np
import pytest

from tep_pymoo.errors import InputError
from tep_pymoo.io.load import load_case
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Branches, Buses, Generators
from tep_pymoo.network.states import Scenario


def test_a_case_cannot_be_changed_even_after_pickling():
    case = load_case("garver-a1")
    again = pickle.loads(pickle.dumps(case))
    assert again.fingerprint() == case.fingerprint() != load_case("garver-a2").fingerprint()
    for each in (case, again):
        with pytest.raises(ValueError, match="read-only"):
            each.buses.load_mw[0] = 1


def test_a_table_copies_its_columns_and_checks_their_length():
    load = np.array([1.0, 2.0])
    buses = Buses(number=[1, 2], load_mw=load)
    load[0] = 9
    assert buses.load_mw.tolist() == [1, 2]
    with pytest.raises(InputError, match="load_mw needs 2 values"):
        Buses(number=[1, 2], load_mw=[1, 2, 3])


def test_every_problem_is_reported_at_once():
    with pytest.raises(InputError, match="4 problems") as error:
        Case(
            name="bad",
            base_mva=100,
            buses=Buses(number=[5, 5]),
            generators=Generators(bus=[0], p_min_mw=2, p_max_mw=1, row=7),
            branches=Branches(from_bus=[0], to_bus=[2], x_pu=0, row=3),
        )
    for cause in ("bus 5: the number is used twice", "generator 7: no active", "branch 3: the imp", "branch 3: one of"):
        assert cause in str(error.value)


def test_admittances_of_a_phase_shifter():
    """With y = -2j, charging of 0.1j at each end and a ratio of 2j, worked out by hand."""
    y = Branches(from_bus=[0], to_bus=[1], x_pu=0.5, b_pu=0.2, tap=2, shift_deg=90).admittances()
    assert np.concatenate(y) == pytest.approx([-0.475j, -1, 1, -1.9j])


def test_a_scenario_scales_load_and_active_limits_only():
    case = load_case("garver-a1")
    case = case.replace(generators=case.generators.replace(p_max_mw=[np.inf, 370, 610]))
    scaled = Scenario("s", np.full(6, 0.5), np.array([0, 1, 0.1, 1, 1, 1])).applied_to(case)
    assert (scaled.buses.load_mw.sum(), scaled.buses.load_mvar.sum()) == (380, 76)
    assert (scaled.generators.p_max_mw.tolist(), scaled.generators.q_max_mvar.tolist()) == (
        [0, 37, 610],
        [48, 101, 183],
    )
