"""An ISA for tep-pymoo: solve the planning problem on a linear network model, and fix the answer with the AC-OPF."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.contrib.solver.solvers.highs import Highs

from tep_pymoo import Case, DeterministicSampling, TEPProblem, prune, repair

__all__ = ["MILPSampling"]

GAP = 1e-3  # the model is further than this from the AC network anyway
SLACK_PRICE = 100  # of one MW, in multiples of the most expensive circuit


class MILPSampling(DeterministicSampling):
    """Solves the hybrid DC planning model as a MILP, and then repairs and prunes its plan under the AC model.

    Effort is bounded by counts and never by the clock, so the plan does not depend on the machine's speed.

    Args:
        most_rows: where there are more candidate rows, the LP relaxation picks those that the MILP may use.
        most_nodes: of branch and bound. The best plan by then is taken.
    """

    def __init__(self, most_rows: int = 100, most_nodes: int = 200) -> None:
        super().__init__()
        self.most_rows, self.most_nodes = most_rows, most_nodes

    def plan(self, problem: TEPProblem) -> NDArray[np.int64]:
        return prune(problem, repair(problem, self.linear_plan(problem)).x).x

    def linear_plan(self, problem: TEPProblem) -> NDArray[np.int64]:
        """The MILP's plan for the intact network, in a scenario that now fails. Outages and banks go to `repair`."""
        bare = problem.judge([problem.xl], quick=True)[0]
        scenario = bare.state.scenario
        model = _hybrid_model(scenario.applied_to(problem.case) if scenario else problem.case)
        count = len(problem.case.candidates)  # the variables after these are banks, which a DC model cannot judge
        rows = np.arange(count)
        if len(rows) > self.most_rows and (relaxed := self._solve(model)) is not None:
            # First the rows that the relaxation uses, and then those that the AC multipliers favour.
            promise = bare.gains[:count] / np.maximum(problem.case.candidates.cost, 1e-9)
            rows = np.lexsort((-promise, -np.round(relaxed - bare.x[:count], 6)))
        for row in rows[: self.most_rows].tolist():
            model.circuits[row].domain = pyo.Integers
        for row in rows[self.most_rows :].tolist():
            model.circuits[row].setub(model.circuits[row].lb)
        found = self._solve(model)
        return bare.x if found is None else np.append(np.rint(found).astype(np.int64), bare.x[count:])

    def _solve(self, model: Any) -> NDArray[np.float64] | None:
        result = Highs().solve(
            model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options={"mip_max_nodes": self.most_nodes, "mip_rel_gap": GAP},
        )
        if result.incumbent_objective is None:
            return None
        result.solution_loader.load_vars()
        return np.array([count.lb if count.value is None else count.value for count in model.circuits.values()])


def _hybrid_model(case: Case) -> Any:
    """Existing circuits obey both of Kirchhoff's laws, and new ones only the current law, so no big M is needed.

    Powers are in MW. `circuits` is continuous, for the caller to make integer.
    """
    buses, generators, lines, rows, links = case.buses, case.generators, case.branches, case.candidates, case.dc_lines
    demand = buses.load_mw + buses.shunt_mw
    capacity = np.minimum(rows.rate_mva, np.abs(demand).sum())  # an unrated circuit needs a finite one

    def between(lower: Any, upper: Any) -> Any:
        return pyo.Var(range(len(lower)), bounds=lambda _, at: (float(lower[at]), float(upper[at])))

    model = pyo.ConcreteModel()
    model.circuits = between(rows.min_new, rows.max_new)
    model.generation = between(generators.p_min_mw, generators.p_max_mw)
    model.flow = between(-lines.rate_mva, lines.rate_mva)
    model.link_flow = between(links.p_min_mw, links.p_max_mw)
    model.new_flow = pyo.Var(range(len(rows)))
    model.angle = pyo.Var(range(len(buses)))  # radians × base_mva
    model.shed = pyo.Var(range(len(buses)), domain=pyo.NonNegativeReals)
    model.spill = pyo.Var(range(len(buses)), domain=pyo.NonNegativeReals)
    model.laws = pyo.ConstraintList()

    surplus = [model.shed[bus] - model.spill[bus] - float(demand[bus]) for bus in range(len(buses))]
    for at, bus in enumerate(generators.bus):
        surplus[bus] += model.generation[at]
    for table, flows in ((lines, model.flow), (rows, model.new_flow), (links, model.link_flow)):
        for at, (start, end) in enumerate(zip(table.from_bus, table.to_bus, strict=True)):
            surplus[start] -= flows[at]
            surplus[end] += flows[at]
    for balance in surplus:
        model.laws.add(balance == 0)
    for at, (start, end) in enumerate(zip(lines.from_bus.tolist(), lines.to_bus.tolist(), strict=True)):
        across = model.angle[start] - model.angle[end] - math.radians(lines.shift_deg[at]) * case.base_mva
        model.laws.add(float(lines.x_pu[at] * lines.tap[at]) * model.flow[at] == across)
    for at, rating in enumerate(capacity.tolist()):
        model.laws.add(model.new_flow[at] <= rating * model.circuits[at])
        model.laws.add(-model.new_flow[at] <= rating * model.circuits[at])

    # Costs are scaled to the most expensive circuit, since a planner's may be in millions.
    costs = (rows.cost / (rows.cost.max() or 1.0)).tolist()
    investment = pyo.quicksum(cost * model.circuits[at] for at, cost in enumerate(costs))
    slack = pyo.quicksum(model.shed.values()) + pyo.quicksum(model.spill.values())
    model.cost = pyo.Objective(expr=investment + SLACK_PRICE * slack)
    return model
