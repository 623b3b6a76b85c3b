"""The causes of a failure lead with the real one."""

import pytest

from tests.networks import network
from tests.report.studies import plan_of

LINE = {"from_bus": [0], "to_bus": [1], "r_pu": 0.02, "x_pu": 0.05, "rate_mva": 200.0}


def first_cause(load_mw, **options):
    case = network([0, load_mw], LINE, generators={"bus": [0, 1], "p_max_mw": [100.0, 60.0], "row": [1, 2]})
    return plan_of(case, **options).to_dict()["causes"][0]


def test_a_lost_generator_counts_for_no_capacity():
    cause = first_cause(130, outages="gen:2")
    assert (cause["what"], cause["amount"]) == ("load above the remaining generators' capacity, by", 30)


def test_losses_can_use_up_the_last_capacity():
    cause = first_cause(159.5)
    assert cause["what"] == "load and losses above all generators' capacity, by"
    assert cause["amount"] == pytest.approx(1.4, abs=0.3)  # r I² is about 1.9 MW, and 0.5 MW is spare


@pytest.mark.parametrize(("load_mw", "words"), [(170, "load above all"), (159.5, "load and losses above all")])
def test_the_worst_outage_does_not_hide_a_shortage_of_generation(load_mw, words):
    case = network([0, load_mw], LINE, generators={"bus": [0, 1], "p_max_mw": [100.0, 60.0], "row": [1, 2]})
    plan = plan_of(case, n_1=True)
    assert plan.worst_state.outage
    assert str(plan).splitlines()[1].startswith(f"Generation is short, even in the intact network: {words}")
    assert plan.to_dict()["causes"][0]["what"].startswith(words)


def test_the_limit_that_costs_load_comes_before_one_that_is_only_reached():
    """Bus 2 takes just what its line carries, and bus 3 twice what its new one does."""
    old = {"from_bus": [0], "to_bus": [1], "x_pu": 0.001, "rate_mva": 50.02}
    plan = plan_of(network([0, 50, 100], old, old | {"to_bus": [2], "cost": 1.0}), "1-3:1")
    assert [one["where"] for one in plan.to_dict()["causes"]] == ["new circuit 1-3 (row 1)", "circuit 1-2 (branch 1)"]


def test_a_neighbours_overload_is_counted_and_is_no_failure():
    lines = {"from_bus": [0, 1], "to_bus": [1, 2], "x_pu": 0.001, "rate_mva": [100.0, 40.0]}
    plan = plan_of(network([0, 0, 50], lines, area=[1, 2, 2]), monitor_areas=1)
    assert (plan.feasible, plan.to_dict()["violations_outside"]) == (True, 1)
    assert "1 limit is passed in the intact network, and not fixed: circuit 2-3 (branch 2) is loaded to 125%" in str(
        plan
    )


def test_an_outage_that_cuts_generation_off_is_no_shortage():
    case = network([0, 130], LINE, generators={"bus": [0, 1], "p_max_mw": [100.0, 60.0], "row": [1, 2]})
    assert "capacity" not in str(plan_of(case, n_1=True))
