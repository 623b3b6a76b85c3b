"""Small studies with something of every kind to report."""

import numpy as np

from tep_pymoo import TEPProblem, load_case
from tep_pymoo.evaluation.stopping import Deadline
from tep_pymoo.network.costs import CostCurve
from tep_pymoo.network.elements import Banks, SwitchedShunts
from tests.networks import network

STAGED = "2-6:2@2030,4-6:2@2030,bank2:2@2030,row16:1@2035,bank1:2@2035"


def plan_of(case, text="", **options):
    problem = TEPProblem(case, **options)
    return problem.plan(problem.parse(text))


def stopped(case, text="", **options):
    """A plan that there was no time to solve."""
    problem = TEPProblem(case, **options)
    with problem.clock.polling(Deadline(0).check):
        return problem.plan(problem.parse(text)).solved(confirmed=True, explained=True, with_baseline=True)


def with_remedies(project="North"):
    """Garver's, where 2-6 is a project, row 16 doubles the rating of 3-5 from 2035, and buses 2 and 4 may get banks."""
    case = load_case("garver-a1")
    rows = case.candidates.take(np.array([*range(15), 10]))
    is_upgrade, in_project = np.arange(16) == 15, np.arange(16) == 8
    return case.replace(
        candidates=rows.replace(
            row=np.arange(16) + 1,
            replaces=np.where(is_upgrade, 5, -1),
            earliest_year=2035 * is_upgrade,
            rate_mva=rows.rate_mva * (1 + is_upgrade),
            cost=np.where(is_upgrade, 8, rows.cost),
            max_new=np.where(is_upgrade, 1, 2),
            project=[project * bool(flag) for flag in in_project],
        ),
        banks=Banks(bus=[1, 3], mvar=20.0, cost=3.0, max_new=4, switched=[False, True], row=[1, 2]),
        switched_shunts=SwitchedShunts(bus=[4], position=0.0, max_position=4, step_mvar=10.0),
    )


def congested():
    """Power at 10 a MWh reaches a load of 100 MW through a line of 60 MVA, and the rest costs 50."""
    line = {"from_bus": [0], "to_bus": [1], "x_pu": 0.01, "rate_mva": 60.0}
    curves = np.array([CostCurve(polynomial=(0.0, price)) for price in (10.0, 50.0)], dtype=object)
    return network([0, 100], line, line | {"cost": 20.0}, {"bus": [0, 1], "p_max_mw": 200.0, "cost_curve": curves})


def feeder(loads_mw):
    """Each load hangs on its own line from bus 1."""
    count = len(loads_mw)
    lines = {"from_bus": [0] * count, "to_bus": range(1, count + 1), "x_pu": 0.01, "rate_mva": 100.0}
    return network([0, *loads_mw], lines, generators={"bus": [0], "p_max_mw": 1e4})
