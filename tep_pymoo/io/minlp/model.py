"""The paper's whole problem, equations (1) to (12), as a Pyomo model. The equations are those that Ipopt gets."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tep_pymoo.errors import InputError
from tep_pymoo.investments.kind import kinds_in
from tep_pymoo.objectives.trade_off import TradeOff
from tep_pymoo.opf import layout as at
from tep_pymoo.opf import model as equations
from tep_pymoo.study import Study

ENDS = ("from", "to")


def to_pyomo(study: Study) -> Any:
    if beyond := list(_beyond_the_paper(study)):
        raise InputError(
            f"to_pyomo: the model has new AC circuits and one state. It cannot express {', '.join(beyond)}"
        )
    return _Builder(study).model


def _beyond_the_paper(study: Study) -> Iterator[str]:
    case, grid, options = study.case, study.network.grid, study.options
    found = {
        "outages": study.security,
        "stages": study.stages,
        "several scenarios": len(study.states) > 1 and not (study.security or study.stages),
        "`economic`": options.economic,
        "`controls`": study.network.controls,
        "a second objective": isinstance(study.objective, TradeOff),
        "upgrades": (case.candidates.replaces >= 0).any(),
        "projects or exclusive rows": any(case.offered("project")) or any(case.offered("exclusive")),
        "a DC line with losses that may run either way": grid.dc_lines[: len(case.dc_lines), at.DC_REVERSIBLE].any(),
    }
    yield from (name for name, is_there in found.items() if is_there)
    yield from (kind.plural for kind in kinds_in(case) if kind.name != "ac")


class _Builder:
    """Variables are in MW, MVAr, p.u. and radians, and constraints in the solvers' per unit."""

    def __init__(self, study: Study) -> None:
        self._study, network = study, study.network
        nothing_built = np.zeros((1, len(study.investments)), dtype=np.int64)
        self._grid, self._snapshot = at.pick_snapshot(
            network.grid, network.snapshots(nothing_built, [study.states[0]]), 0
        )
        self._base, self._numbers = network.base_mva, study.case.buses.number.tolist()
        self._drawn: defaultdict[int, list[Any]] = defaultdict(lambda: [0, 0])  # P and Q that leave each bus
        self.model = pyo.ConcreteModel(name=study.case.name)
        self._add_investment()
        self._add_bus_variables()
        self._add_circuits()
        self._add_dc_lines()
        self._add_balances()
        self._add_cost()

    def _add_investment(self) -> None:
        """(2)."""
        model, rows = self.model, self._study.investments
        bounds = dict(enumerate(zip(rows.lower.tolist(), rows.upper.tolist(), strict=True)))
        middle = {row: sum(pair) // 2 for row, pair in bounds.items()}
        model.circuits = pyo.Var(range(len(rows)), domain=pyo.Integers, bounds=bounds, initialize=middle)
        model.investment = pyo.Expression(
            expr=sum(cost * model.circuits[row] for row, cost in enumerate(rows.cost.tolist()))
        )

    def _add_bus_variables(self) -> None:
        """(6) to (10)."""
        model, grid, data = self.model, self._grid, self._snapshot.buses * self._base
        model.buses = pyo.Set(initialize=self._numbers)

        def variable(lower: Any, upper: Any, start: float = 0.0) -> Any:
            lower, upper, _ = np.broadcast_arrays(lower, upper, self._numbers)
            bounds = dict(zip(self._numbers, zip(lower.tolist(), upper.tolist(), strict=True), strict=True))
            return pyo.Var(
                model.buses, bounds=bounds, initialize={bus: float(np.clip(start, *bounds[bus])) for bus in bounds}
            )

        may_shed = self._study.objective.prices.shed_per_mw is not None
        sheddable = data[:, at.LOAD_P].clip(0) + (-data[:, at.P_MAX]).clip(0)
        turning = np.where(self._references(), 0.0, np.inf)
        model.vm_pu = variable(grid.vm_min, grid.vm_max, 1.0)
        model.va_rad = variable(-turning, turning)
        model.generation_mw = variable(data[:, at.P_MIN], data[:, at.P_MAX])
        model.generation_mvar = variable(data[:, at.Q_MIN], data[:, at.Q_MAX])
        model.shed_mw = variable(0.0, sheddable * may_shed)
        model.capacitive_mvar = variable(0.0, np.where(grid.may_compensate, np.inf, 0.0))
        model.inductive_mvar = variable(0.0, np.where(grid.may_compensate, np.inf, 0.0))

    def _references(self) -> Any:
        """One bus of each part that no circuit could join to another: its slack bus, if it has one."""
        grid, count = self._grid, len(self._numbers)
        _, part = connected_components(coo_array((np.ones(len(grid.ends)), tuple(grid.ends.T)), (count, count)), False)
        slack_first = np.argsort(~grid.is_slack, kind="stable")
        return np.isin(np.arange(count), slack_first[np.unique(part[slack_first], return_index=True)[1]])

    def _add_circuits(self) -> None:
        """P(V, Θ) and Q(V, Θ) of (4) and (5), and (11) and (12). A line is a set of identical circuits in parallel."""
        model, grid, snapshot = self.model, self._grid, self._snapshot
        counts: list[Any] = snapshot.circuits.tolist()
        for row, group in enumerate(self._study.network.candidate_group.tolist()):
            counts[group] += model.circuits[row]
        names = self._names(grid.ends)
        model.lines = pyo.Set(initialize=names)
        model.in_service = pyo.Expression(model.lines, initialize=dict(zip(names, counts, strict=True)))
        model.flow_mw, model.flow_mvar = pyo.Expression(model.lines, ENDS), pyo.Expression(model.lines, ENDS)
        model.flow_limit, model.angle_limit = pyo.Constraint(model.lines, ENDS), pyo.Constraint(model.lines, ENDS)
        for group, name in enumerate(names):
            buses, y, rating = (
                [self._numbers[bus] for bus in grid.ends[group]],
                grid.admittance[group],
                snapshot.ratings[group],
            )
            angles, magnitudes = ([variable[bus] for bus in buses] for variable in (model.va_rad, model.vm_pu))
            parameters = np.r_[1, grid.limits_current[group], np.nan_to_num(rating, posinf=1), y.real, y.imag].tolist()
            rows = equations.circuit([*angles, *magnitudes, 0, 0], parameters, maths=pyo)
            across = equations.angle_limit([*angles, 0, 0], [])[0]
            beyond = across - grid.angle_max[group].item(), grid.angle_min[group].item() - across
            is_limited = np.isfinite([grid.angle_max[group], grid.angle_min[group]])
            binds = 1 if snapshot.circuits[group] else model.in_service[name]  # only where there is a circuit
            for end, side in enumerate(ENDS):
                p, q, overload = rows[3 * end : 3 * end + 3]
                model.flow_mw[name, side], model.flow_mvar[name, side] = self._base * p, self._base * q
                self._drawn[buses[end]][0] += model.in_service[name] * p
                self._drawn[buses[end]][1] += model.in_service[name] * q
                if np.isfinite(rating[end]):
                    model.flow_limit[name, side] = binds * overload <= 0
                if is_limited[end]:
                    model.angle_limit[name, side] = binds * beyond[end] <= 0

    def _add_dc_lines(self) -> None:
        model, grid = self.model, self._grid
        lines = np.flatnonzero(self._snapshot.dc_in_service)
        names = self._names(grid.dc_ends[lines])
        model.dc_flow_mw = pyo.Var(names)
        for name, line in zip(names, lines, strict=True):
            least, most, loss, arriving, _ = grid.dc_lines[line].tolist()
            model.dc_flow_mw[name].bounds = least * self._base, most * self._base
            sent, returned = equations.dc_line([model.dc_flow_mw[name] / self._base], [arriving])
            start, finish = (self._numbers[bus] for bus in grid.dc_ends[line])
            self._drawn[start][0] += sent
            self._drawn[finish][0] += returned + loss

    def _add_balances(self) -> None:
        """(4) and (5)."""
        model = self.model
        model.active_balance, model.reactive_balance = pyo.Constraint(model.buses), pyo.Constraint(model.buses)
        for bus, data, shunt in zip(
            self._numbers, self._snapshot.buses.tolist(), self._grid.shunt.tolist(), strict=True
        ):
            given = {
                "p_generated": model.generation_mw[bus],
                "shed": model.shed_mw[bus],
                "q_generated": model.generation_mvar[bus],
                "q_added": model.capacitive_mvar[bus],
                "q_removed": model.inductive_mvar[bus],
            }
            injections = [given.get(name, 0) / self._base for name in equations.INJECTIONS]
            p, q = equations.bus([model.vm_pu[bus], *injections], [shunt.real, shunt.imag])
            model.active_balance[bus] = self._drawn[bus][0] + p + data[at.LOAD_P] == 0
            model.reactive_balance[bus] = self._drawn[bus][1] + q + data[at.LOAD_Q] == 0

    def _add_cost(self) -> None:
        """(1) and (3)."""
        model = self.model
        compensation = pyo.quicksum([*model.capacitive_mvar.values(), *model.inductive_mvar.values()])
        priced = self._study.objective.prices.of(pyo.quicksum(model.shed_mw.values()), compensation)
        model.cost = pyo.Objective(expr=model.investment + priced)

    def _names(self, ends: Any) -> list[str]:
        """Such as "2-6", and then "2-6#2" for the next one between those buses."""
        names, seen = [], Counter[str]()
        for start, finish in ends.tolist():
            name = f"{self._numbers[start]}-{self._numbers[finish]}"
            seen[name] += 1
            names.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
        return names
