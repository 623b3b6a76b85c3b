"""The Pyomo model. The costs on Garver's network are known by enumeration."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from tep_pymoo import InputError, TEPProblem, TradeOffProblem, load_case, solve_with_bonmin
from tests.converters import link, offering, statcom
from tests.networks import awkward_network, network


def model_with(problem, x):
    model = problem.to_pyomo()
    for row, count in enumerate(x):
        model.circuits[row].fix(int(count))
    return model


@pytest.mark.parametrize(("case", "cost"), [("garver-a1", 110), ("garver-a2", 170)])
def test_bonmin_finds_the_optimum(case, cost, capfd):
    problem = TEPProblem(case)
    model = problem.to_pyomo()
    assert solve_with_bonmin(model)
    plan = problem.plan([model.circuits[row].value for row in range(problem.n_var)])
    assert (pyo.value(model.cost), plan.cost, plan.feasible) == (cost, cost, True)
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("options", "text", "cost"),
    [({"shed_cost": 1}, "2-6:2,3-5", 90.26), ({"compensation_cost": 0.5}, "2-6,3-5,4-6:2", 132.04)],
)
def test_shedding_and_compensation_have_their_prices(options, text, cost):
    problem = TEPProblem("garver-a1", **options)
    model = model_with(problem, problem.parse(text))
    assert solve_with_bonmin(model)
    assert pyo.value(model.cost) == pytest.approx(cost, abs=0.01)


def test_where_no_plan_is_found_it_says_so():
    problem = TEPProblem("garver-a1", reactive="none")
    assert not solve_with_bonmin(model_with(problem, problem.parse("2-6:2,3-5,4-6")))


def test_the_kernels_point_meets_every_constraint():
    problem, x = TEPProblem(awkward_network(), shed_cost=1, reactive="unlimited"), [0, 1, 0]
    model, point = model_with(problem, x), problem.opf(x)
    assert solve_with_bonmin(model)
    assert point.shed_mw > 1
    assert sum(one.value for one in model.shed_mw.values()) == pytest.approx(point.shed_mw, abs=0.01)
    for bus, vm, va in zip(model.buses, point.vm_pu, np.radians(point.va_deg), strict=True):
        model.vm_pu[bus].value, model.va_rad[bus].value = vm, va
    flow = complex(pyo.value(model.flow_mw["3-4", "to"]), pyo.value(model.flow_mvar["3-4", "to"]))
    assert flow == pytest.approx(point.branches.to_mva[3])


def test_an_angle_limit_binds_only_once_its_circuit_is_built():
    line = {"from_bus": [0], "to_bus": [1], "x_pu": 0.2}
    problem = TEPProblem(network([0, 100], line, line | {"cost": 1, "angle_max_deg": 2.0}))
    assert [solve_with_bonmin(model_with(problem, [count])) for count in (0, 1)] == [True, False]


def test_an_objective_may_be_maximised():
    model = model_with(TEPProblem("garver-a1"), TEPProblem("garver-a1").parse("2-6:2,3-5,4-6"))
    model.cost.deactivate()
    model.voltage = pyo.Objective(expr=model.vm_pu[2], sense=pyo.maximize)
    assert solve_with_bonmin(model)
    assert model.vm_pu[2].value == pytest.approx(1.05)


@pytest.mark.parametrize(
    ("rows", "options", "named"),
    [
        ((), {"n_1": True}, "outages"),
        ((), {"years": "2030:1,2035:1.1"}, "stages"),
        ((), {"scenarios": pd.DataFrame({"scenario": ["a", "b"], "load_scale": [1, 0.5]})}, "several scenarios"),
        ((link(5, 1, 55, 300, project="sea"), statcom(1, 9, 40)), {}, "projects or exclusive rows, DC links, STATCOMs"),
    ],
)
def test_what_it_cannot_express_is_refused(rows, options, named):
    with pytest.raises(InputError, match=f"cannot express {named}$"):
        TEPProblem(offering(load_case("garver-a1"), *rows), **options).to_pyomo()


def test_a_second_objective_is_refused():
    with pytest.raises(InputError, match="a second objective"):
        TradeOffProblem("garver-a1", against="shed").to_pyomo()
