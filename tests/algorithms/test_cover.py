"""The default search and its ISA. Optima come from enumeration, or from `tests/plans.py`."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tep_pymoo import CoverSampling, CoverSearch, SensitivitySampling, StateResult, TEPProblem, minimize, prune, repair
from tep_pymoo.cover.covering import Covering
from tep_pymoo.cover.cuts import Cuts
from tep_pymoo.cover.walk import Walk
from tests.networks import network
from tests.pglib import stressed_pglib

SECURE = {"n_1": True, "preventive": True}


def by_enumeration(problem):
    plans = np.array(list(product(*(range(int(most) + 1) for most in problem.xu))))
    return min((verdict.cost for verdict in problem.judge(plans) if verdict.feasible), default=None)


def three_feeders(**options):
    """Each is overloaded. A twin fixes one for 10, and a new route to the far end fixes them all for 25."""
    chain = {"from_bus": [0, 1, 2], "to_bus": [1, 2, 3], "x_pu": 0.05, "rate_mva": 50}
    rows = chain | {"from_bus": [0, 1, 2, 0], "to_bus": [1, 2, 3, 3], "x_pu": [0.05] * 3 + [0.15]}
    return TEPProblem(network([0, 0, 0, 70], chain, rows | {"cost": [10, 10, 10, 25]}), **options)


@pytest.mark.parametrize("seed", range(3))
def test_the_local_search_solves_a_covering_problem(seed):
    random = np.random.default_rng(seed)
    cost, gains = random.integers(5, 30, 12), random.random((25, 12)) ** 2
    gains = gains[gains.sum(axis=1) > 2.1]  # a cut asks for at most half of all that could be gained
    line = {"from_bus": [0], "to_bus": [1], "x_pu": 0.1}
    problem = TEPProblem(network([0, 1], line, line | {"from_bus": [0] * 12, "to_bus": [1] * 12, "cost": cost}))
    cuts, nothing = Cuts(problem), np.zeros(12, dtype=np.int64)
    for row in gains:
        cuts.learn_failure(nothing, StateResult(problem.states[0], 1.05, row))  # gains count for 5% more
    plans = np.array(list(product(range(2), repeat=12)))
    assert cuts.cheapest_cover(nothing, nothing) @ cost == (plans @ cost)[(plans @ gains.T >= 1).all(axis=1)].min()


def test_one_circuit_for_many_outages_beats_a_twin_for_each():
    """A radial feeder of four sections, which one circuit closes into a ring."""
    chain = {"from_bus": [0, 1, 2, 3], "to_bus": [1, 2, 3, 4], "x_pu": 0.05, "rate_mva": 100}
    rows = chain | {"from_bus": [0, 1, 2, 3, 0], "to_bus": [1, 2, 3, 4, 4], "cost": [4, 4, 4, 4, 13]}
    problem = TEPProblem(network([0, 10, 10, 10, 10], chain, rows), n_1=True)
    assert CoverSampling().plan(problem).tolist() == [0, 0, 0, 0, 1]


def test_a_second_step_up_transformer_is_built_in_place_of_corridors_across_the_grid():
    """Multipliers alone lead to a plan of 1,487.8 here. Ipopt has confirmed the one of 425.8."""
    problem = TEPProblem(stressed_pglib("case240_pserc", 1.0), n_1=True, accept_islanding=True, threads=1)
    assert problem.investment(CoverSampling().plan(problem)) <= 425.8


@pytest.mark.parametrize(
    ("case", "options", "optimum"), [("garver-a1", {"shed_cost": 1}, 90.26), ("ieee24-b1", {"reactive": "none"}, 86)]
)
def test_it_gets_from_a_greedy_plan_to_the_optimum(case, options, optimum):
    problem = TEPProblem(case, **options)
    assert problem.judge([SensitivitySampling().plan(problem)])[0].cost > 1.03 * optimum
    for seed in range(3):
        assert minimize(problem, "guided", seed=seed, target=optimum + 0.005).F[0] == pytest.approx(optimum, abs=0.005)


def test_one_circuit_takes_the_place_of_three():
    result = minimize(three_feeders(), sampling=np.array([[1, 1, 1, 0]]), seed=1)
    assert result.algorithm.opt[0].F[0] == by_enumeration(three_feeders(solver="ipopt")) == 25


def test_a_wrong_cut_does_not_hide_the_optimum():
    problem = three_feeders()
    covering = Covering(problem)
    for twin in np.eye(4)[:3]:  # as if nothing but each twin could help
        covering.cuts.learn_failure(np.zeros(4, dtype=np.int64), StateResult(problem.states[0], 20.0, 20 * twin))
    walk = Walk(covering, np.random.default_rng(0), problem.judge([[1, 1, 1, 0]])[0])
    walk.run(100)
    assert walk.best.cost == 25


def test_a_twin_meets_the_cut_of_its_outage_whatever_the_gains():
    problem = three_feeders(n_1=True)
    cuts, nothing = Cuts(problem), np.zeros(4, dtype=np.int64)
    second_line_lost = problem.states[2]
    cuts.learn_failure(nothing, StateResult(second_line_lost, 70.0, np.array([0, 0, 0, 200.0])))
    assert cuts.cheapest_cover(nothing, nothing).tolist() == [0, 1, 0, 0]


def test_no_plan_that_breaks_a_rule_is_proposed():
    line = {"from_bus": [0], "to_bus": [1], "x_pu": 0.1}
    rows = line | {"from_bus": [0] * 3, "to_bus": [1] * 3, "cost": [1, 1, 5], "exclusive": ["a", "a", ""]}
    problem = TEPProblem(network([0, 1], line, rows))
    cuts, nothing = Cuts(problem), np.zeros(3, dtype=np.int64)
    cuts.learn_failure(nothing, StateResult(problem.states[0], 1.0, np.array([0.6, 0.6, 1.0])))
    assert cuts.cheapest_cover(nothing, nothing).tolist() == [0, 0, 1]


def test_in_a_screened_study_only_swept_plans_lead(monkeypatch):
    monkeypatch.setattr("tep_pymoo.tuning.SCREENED_ABOVE", 0)
    leaders = []
    options = {"seed": 1, "target": 278, "callback": lambda search: leaders.append(search.opt[0])}
    result = minimize("ieee24-b1", sampling="overload", n_1=True, **options)
    assert result.problem.study.is_screened
    assert leaders[0].F[0] > leaders[-1].F[0] == 278
    monkeypatch.undo()
    in_every_outage = TEPProblem("ieee24-b1", n_1=True).judge(np.unique([one.X for one in leaders], axis=0))
    assert all(verdict.feasible for verdict in in_every_outage)


def test_it_stops_once_it_stops_gaining():
    search = minimize("garver-a1", CoverSearch(patience=4), seed=1).algorithm
    assert search.n_gen - 1 == search.improved_at + 4
    assert minimize(three_feeders(growth=0.5), seed=1).search.generations == 1  # nothing is cheaper than nothing


def radial_load_with_rivals(spur_cost):
    """The spur needs a twin, and so does the main line, whose cheapest twin excludes the spur's."""
    lines = {"from_bus": [0, 1], "to_bus": [1, 2], "x_pu": 0.1, "rate_mva": 100}
    rows = lines | {"from_bus": [0, 1, 0], "to_bus": [1, 2, 1], "cost": [2, spur_cost, 20], "exclusive": ["a", "a", ""]}
    return network([0, 20, 20], lines, rows)


@pytest.mark.parametrize("algorithm", ["cover", "guided", "ruin-repair"])
def test_rivals_that_fix_different_outages(algorithm):
    case = radial_load_with_rivals(spur_cost=7)
    result = minimize(TEPProblem(case, **SECURE), algorithm, seed=1)
    assert result.F[0] == by_enumeration(TEPProblem(case, **SECURE)) == 27


@pytest.mark.filterwarnings("ignore::tep_pymoo.TEPWarning")
@pytest.mark.parametrize("algorithm", ["cover", "guided", "ruin-repair"])
def test_a_search_ends_where_rivals_leave_no_plan(algorithm):
    case = radial_load_with_rivals(spur_cost=7)
    problem = TEPProblem(case.replace(candidates=case.candidates.take([0, 1])), **SECURE)
    assert not prune(problem, repair(problem, problem.xl).x).feasible
    result = minimize(problem, algorithm, seed=1, time_limit=20)
    assert (result.success, result.search.stopped_by) == (False, "termination")


def test_a_circuit_that_pays_is_found_though_no_gain_points_to_it():
    class Blind(TEPProblem):
        def judge(self, plans, **options):
            return [replace(verdict, gains=0 * verdict.gains) for verdict in super().judge(plans, **options)]

    assert minimize(Blind(three_feeders().case, shed_cost=2), seed=1).F[0] == pytest.approx(25, abs=0.01)


def test_the_preventive_isa_builds_what_redispatch_would_have_saved():
    """With no redispatch, each double line can carry only 50 of the 120 MW."""
    lines = {"from_bus": [0, 0, 2, 2], "to_bus": [1, 1, 1, 1], "x_pu": 0.05, "rate_mva": 50}
    rows = {"from_bus": [0], "to_bus": [1], "x_pu": 0.05, "rate_mva": 50, "cost": 10}
    case = network([0, 120, 0], lines, rows, {"bus": [0, 2], "p_max_mw": 200.0})
    assert CoverSampling().plan(TEPProblem(case, n_1=True)).tolist() == [0]
    assert CoverSampling().plan(TEPProblem(case, **SECURE)).tolist() == [1]


def test_the_gain_of_a_built_upgrade_does_not_count_against_removing_it():
    line = {"from_bus": [0], "to_bus": [1], "x_pu": 0.1}
    rows = line | {"from_bus": [0, 0], "to_bus": [1, 1], "cost": [1, 5], "replaces": [0, -1]}
    problem = TEPProblem(network([0, 1], line, rows))
    cuts, upgraded = Cuts(problem), np.array([1, 0])
    cuts.learn_failure(upgraded, StateResult(problem.states[0], 1.0, np.array([9.0, 2.0])))
    assert cuts.cheapest_cover(upgraded, 0 * upgraded).tolist() == [0, 1]


def test_a_plan_that_was_displaced_by_a_failure_is_proposed_again():
    problem = three_feeders()
    cuts, nothing = Cuts(problem), np.zeros(4, dtype=np.int64)
    cuts.learn_failure(nothing, StateResult(problem.states[0], 1.0, np.array([0.4, 0.4, 0.4, 1.0])))
    cuts.learn(replace(problem.judge([[0, 0, 0, 1]])[0], complete=False))
    assert cuts.cheapest_cover(nothing, nothing).tolist() == [1, 1, 1, 0]
    cuts.reopen_provisional_plans()
    assert cuts.cheapest_cover(nothing, nothing).tolist() == [0, 0, 0, 1]
