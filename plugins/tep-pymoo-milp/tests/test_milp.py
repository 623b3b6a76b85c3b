import pytest
from tep_pymoo_milp import MILPSampling

from tep_pymoo import TEPProblem, check_sampling


def test_it_keeps_the_contract():
    check_sampling(MILPSampling)


@pytest.mark.parametrize(
    ("case", "optimum"), [("garver-a1", 110), ("garver-a2", 170), ("ieee24-b1", 48), ("ieee24-b2", 98)]
)
def test_it_starts_at_the_papers_optimum(case, optimum):
    problem = TEPProblem(case)
    (verdict,) = problem.judge([MILPSampling().plan(problem)])
    assert (verdict.feasible, verdict.cost) == (True, optimum)


def test_the_milp_alone_finds_the_optimum_where_active_power_decides():
    problem = TEPProblem("ieee24-b1")
    assert problem.investment(MILPSampling().linear_plan(problem)) == 48


def test_the_milp_keeps_to_its_shortlist():
    problem = TEPProblem("garver-a2")
    assert (MILPSampling().linear_plan(problem) > 0).sum() > 2
    assert (MILPSampling(most_rows=2).linear_plan(problem) > 0).sum() == 2


@pytest.mark.parametrize("options", [{"reactive": "none"}, {"n_1": True}, {"commit": "1-2:1"}])
def test_repair_covers_what_the_linear_model_leaves_out(options):
    problem = TEPProblem("garver-a1", **options)
    assert problem.judge([MILPSampling().plan(problem)])[0].feasible
