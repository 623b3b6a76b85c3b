"""Several futures. The costs on Garver A1 are known by enumeration, and those on a feeder by arithmetic."""

import json

import pandas as pd
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize as pymoo_minimize

from tep_pymoo import InputError, TEPProblem, TEPWarning, diff, load_case, minimize
from tep_pymoo.cli.main import main
from tep_pymoo.network.costs import CostCurve
from tests.evaluation.test_stages import LINE, feeder
from tests.futures import optima_by_ipopt, random_study, table
from tests.networks import network

GARVER = table(("low", 0.8, 2030, 1), ("low", 0.8, 2035, 1.3), ("high", 0.2, 2030, 1), ("high", 0.2, 2035, 1.5))
# The feeder needs no new circuit if all stays flat, and two in a boom.
FORK = table(("flat", 0.9, 2030, 1), ("flat", 0.9, 2035, 1), ("Boom!", 0.1, 2030, 1), ("Boom!", 0.1, 2035, 3))
LATER = 1.08**-5
BRIEFLY = ("n_gen", 3)


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr("tep_pymoo.tuning.PATIENCE_ALONE", (3, 3))


def built(plan):
    return [(one.row, one.circuits, one.year, one.futures) for one in plan.additions]


@pytest.mark.parametrize(("criterion", "cost", "regret"), [("expected", 130.417, 13.612), ("regret", 133.140, 6.806)])
def test_the_known_answers(criterion, cost, regret):
    result = minimize("garver-a1", None, ("n_gen", 6), futures=GARVER, criterion=criterion, seed=1)
    plan = result.plan
    assert (plan.cost, plan.worst_regret) == pytest.approx((cost, regret), abs=1e-3)
    assert [one.best_alone for one in plan.futures] == pytest.approx([123.612, 144.029], abs=1e-3)
    assert result.F[0] == pytest.approx(cost if criterion == "expected" else regret, abs=1e-3)
    assert plan.verified


def test_the_search_matches_enumeration():
    case, futures = random_study(28)
    cost, regret, alone = optima_by_ipopt(case, futures)
    cheapest = minimize(case, None, BRIEFLY, futures=futures, seed=1).plan
    assert [cheapest.cost, *(one.best_alone for one in cheapest.futures)] == pytest.approx([cost, *alone])
    assert cheapest.worst_regret > regret
    assert minimize(case, None, BRIEFLY, futures=futures, criterion="regret", seed=1).F[0] == pytest.approx(regret)


def test_one_future_gives_the_plan_of_years():
    one = minimize("garver-a1", None, BRIEFLY, futures=table(("a", 1, 2030, 0.75), ("a", 1, 2035, 1.1)), seed=3)
    years = minimize("garver-a1", None, BRIEFLY, years="2030:0.75,2035:1.1", seed=3)
    assert (one.X.tolist(), one.F[0], one.search.opf_solves) == (years.X.tolist(), years.F[0], years.search.opf_solves)


def test_futures_build_alike_until_they_differ_and_always_in_the_first_year():
    growths = {"a": (1, 1, 1), "b": (1, 1, 3), "c": (2, 2, 2)}
    rows = [(name, 1 / 3, 2030 + 5 * at, own[at]) for name, own in growths.items() for at in range(3)]
    result = minimize(feeder(), None, BRIEFLY, futures=table(*rows), seed=1)
    assert [stage.futures for stage in result.problem.study.stages[:4]] == [("a", "b"), ("c",)] * 2
    assert built(result.plan) == [(1, 1, 2030, ("a", "b", "c")), (1, 1, 2040, ("b",))]
    assert [one.regret for one in result.plan.futures] == pytest.approx([100, 100 - 100 * LATER**2, 0])


@pytest.mark.parametrize("sampling", ["least-effort", "backward", "forward", "overload", "percentage"])
def test_each_isa_waits_to_see_the_future(sampling):
    result = minimize(feeder(), "lpso", ("n_gen", 6), sampling=sampling, futures=FORK, seed=1)
    assert result.X.tolist() == [0, 0, 2]
    assert result.F[0] == pytest.approx(0.1 * 200 * LATER)


def test_pymoo_by_itself_minimises_the_regret():
    """Only the boom needs a circuit, but the first year's building is common."""
    early = table(("flat", 0.9, 2030, 1), ("boom", 0.1, 2030, 2))
    problem = TEPProblem(feeder(), futures=early, criterion="regret")
    result = pymoo_minimize(problem, GA(pop_size=8), BRIEFLY, seed=1)
    assert (result.X.round().tolist(), result.F[0], problem.plan(result.X).cost) == ([1], 100, 100)
    assert problem.cost_floor([1]) == pytest.approx(90)


def test_rivals_may_be_built_in_different_futures():
    rows = {"from_bus": [0, 0], "to_bus": [1, 1], "x_pu": [0.001, 0.0004], "rate_mva": [50, 125], "cost": [10, 30]}
    futures = table(("a", 0.5, 2030, 1), ("a", 0.5, 2035, 2), ("b", 0.5, 2030, 1), ("b", 0.5, 2035, 4))
    problem = TEPProblem(network([0, 40], LINE, rows | {"exclusive": "route"}), futures=futures)
    assert built(minimize(problem, None, BRIEFLY, seed=1).plan) == [(1, 1, 2035, ("a",)), (2, 1, 2035, ("b",))]
    with pytest.raises(InputError, match="exclude each other"):
        problem.parse("row1@2030,row2@2035/b")


def test_a_circuit_of_another_future_neither_helps_nor_can_be_lost():
    problem = TEPProblem(feeder(max_new=4), futures=FORK, n_1=True)
    assert problem.plan("1-2:1,1-2:2@2035/boom").feasible
    failing = problem.plan("1-2:1,1-2:2@2035/flat")
    assert {state.stage.futures for state in failing.failures} == {("Boom!",)}
    assert failing.worst_regret is None


def test_a_network_with_no_candidates_has_no_regret():
    plan = TEPProblem(network([0, 10], LINE), futures=FORK).plan("")
    assert (plan.worst_regret, plan.to_dict()["futures"][1]["best_alone"]) == (0, 0)


def test_each_future_pays_for_its_own_shedding():
    plan = TEPProblem(feeder(), futures=FORK, shed_cost=1).plan("")
    assert [one.cost for one in plan.futures] == pytest.approx([0, 70], abs=0.1)
    assert plan.cost == pytest.approx(7, abs=0.01)


def test_generation_cost_is_that_of_each_future_alone():
    units = {"bus": [0, 1], "p_max_mw": 500.0, "cost_curve": [CostCurve((0, 10)), CostCurve((0, 50))]}
    case, money = network([0, 40], LINE, LINE | {"cost": 20, "max_new": 2}, units), {"economic": True, "cost_unit": 1e6}
    alone = [minimize(case, None, BRIEFLY, years=f"2030:1,2035:{last}", seed=1, **money).F[0] for last in (1, 3)]
    for criterion in ("expected", "regret"):
        plan = minimize(case, None, BRIEFLY, futures=FORK, criterion=criterion, seed=1, **money).plan
        assert [one.cost for one in plan.futures] == pytest.approx(alone)
        assert (plan.cost, plan.worst_regret) == pytest.approx((0.9 * alone[0] + 0.1 * alone[1], 0), abs=1e-4)
        assert built(plan) == [(1, 2, 2035, ("Boom!",))]


def test_what_a_row_adds_stays_in_its_future():
    rows = [("a", 0.5, 2030, 1), ("a", 0.5, 2035, 1, "2:30"), ("a", 0.5, 2040, 1)]
    rows += [("b", 0.5, year, 1) for year in (2030, 2035, 2040)]
    problem = TEPProblem(feeder(), futures=table(*rows), add_load="2:5@2040")
    loads = [state.applied_to(problem.case).buses.load_mw.sum() for state in problem.states]
    assert loads == [40, 70, 40, 75, 45]
    with pytest.warns(TEPWarning, match="counts twice"):
        TEPProblem(feeder(), futures=table(("a", 1, 2030, 1, "2:5"), ("a", 1, 2035, 1, "2:5")))


def test_the_searches_alone_use_the_outcomes_that_are_known():
    result = minimize(feeder(), None, BRIEFLY, futures=FORK, seed=1)
    anew = TEPProblem(feeder(), futures=FORK).best_alone(result.X)
    shared = result.plan.with_regrets().best_alone
    assert [one.cost for one in shared] == [one.cost for one in anew] == pytest.approx([0, 200 * LATER])
    assert sum(one.opf_solves for one in shared) < sum(one.opf_solves for one in anew)


def test_a_checkpoint_serves_the_searches_alone_and_only_the_same_futures(tmp_path):
    settings = {"criterion": "regret", "checkpoint": tmp_path / "run", "seed": 1}
    first, second = (minimize(feeder(), None, BRIEFLY, futures=FORK, **settings) for _ in range(2))
    assert first.X.tolist() == second.X.tolist() == [0, 0, 2]
    with pytest.raises(InputError, match="checkpoint"):
        minimize(feeder(), futures=FORK.assign(probability=0.5), **settings)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("a", 0.5, 2030, 1), ("b", 0.4, 2030, 1)], r"add up to 0.9, and not to 1: 0.5 \(row 1\), 0.4 \(row 2\)"),
        ([("a", 0.5, 2030, 1), ("a", 0.5, 2035, 1), ("b", 0.5, 2030, 1)], "row 2: 'b' has no row for 2035"),
        ([("a", 1, 2030, 1), ("a", 1, 2030, 2)], "row 2: row 1 already gives 2030"),
        ([("a", 1, 2030, 1), ("a", 0.5, 2035, 1)], "row 2: row 1 gives this future a probability of 1"),
        ([("a", 80, 2030, 1), ("b", 20, 2030, 1)], "row 1: its probability is 80"),
        ([("a", 1, 2030, 0)], "row 1: its growth is 0"),
        ([("High", 0.5, 2030, 1), ("high", 0.5, 2030, 1)], "row 2: 'high' is too like 'High'"),
        ([("a", 1, 2030, 1, "9:10")], "row 1: .*9:10"),
    ],
)
def test_a_bad_table_is_refused_by_row(rows, message):
    with pytest.raises(InputError, match=message):
        TEPProblem(feeder(), futures=table(*rows))


def test_a_table_in_a_planners_words():
    rows = {"Pathway": ["a", "b"], "Probability (%)": [25, 75], "Year": [2030, 2030], "Load growth": [1, 2]}
    assert [one.probability for one in TEPProblem(feeder(), futures=pd.DataFrame(rows)).study.futures] == [0.25, 0.75]


def test_a_saved_result_is_checked_exported_and_compared(tmp_path, capsys):
    TEPProblem(feeder()).plan("").save(tmp_path)
    (tmp_path / "offers.csv").write_text("from_bus,to_bus,cost,max_new\n1,2,100,3\n")
    FORK.to_csv(tmp_path / "futures.csv", index=False)
    study = tmp_path / "study.toml"
    study.write_text('case = "network.m"\ncandidates = "offers.csv"\nfutures = "futures.csv"\ncriterion = "regret"\n')

    def run(*arguments):
        assert main([*map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    solved = run("solve", study, "--out", tmp_path / "best")
    assert [(one["year"], one["futures"]) for one in solved["additions"]] == [(2035, ["Boom!"])]
    checked = run("check", tmp_path / "best" / "result.json")
    assert (checked["plan"], checked["cost"], checked["worst_regret"]) == ("1-2:2@2035/boom", solved["cost"], 0)
    circuits = [len(load_case(tmp_path / "best" / f"network_2035_{name}.m").branches) for name in ("flat", "boom")]
    assert circuits == [1, 3]
    assert "What to build now, and what waits" in (tmp_path / "best" / "report.html").read_text()

    both = TEPProblem(study).plan("1-2:2@2035")
    assert [one.regret for one in both.futures] == pytest.approx([200 * LATER, 0])
    (tmp_path / "both.json").write_text(
        json.dumps(json.loads((tmp_path / "best" / "result.json").read_text()) | both.to_dict())
    )
    assert [one["futures"] for one in diff(tmp_path / "best", tmp_path / "both.json").only_second] == [["flat"]]
