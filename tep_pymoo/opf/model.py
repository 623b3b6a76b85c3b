"""The reference OPF: equations (3)-(12) of Matute et al. as a Pyomo model.

Whatever a plan or a state changes is a variable that the caller fixes (`PARAMETERS`), so one model serves them
all. The paper's fictitious generators are `shed` (r_P) and `q_added` less `q_removed` (r_Q). The other slacks are
ours: they give every plan an operating point, however bad it is.
"""

from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Constraint, Objective, Var, cos, quicksum, sin

from tep_pymoo.opf import layout as at
from tep_pymoo.opf.layout import FROM, TO, Grid

PARAMETERS = ("circuits", "rating", "weight", "surplus_weight", "reactive_weight")


def build_model(grid: Grid, rated: list[int]) -> ConcreteModel:
    """The model of a grid, where `rated` lists the groups that have a flow limit in any state."""
    buses, groups, dc_lines = range(len(grid.vm_min)), range(len(grid.ends)), range(len(grid.dc_ends))
    rated_ends = [(group, end) for group in rated for end in (FROM, TO)]
    angle_limited = np.flatnonzero(np.isfinite(grid.angle_min) | np.isfinite(grid.angle_max)).tolist()
    m = ConcreteModel()

    # Fixed for each solve
    m.circuits = Var(groups)
    m.rating = Var(rated_ends)
    m.weight = Var(range(at.SLACK_KINDS))
    m.surplus_weight, m.reactive_weight = Var(buses), Var(buses)

    m.angle = Var(buses)
    m.magnitude = Var(buses)  # (10)
    m.p_generated = Var(buses)  # (6)
    m.q_generated = Var(buses)  # (7)
    m.shed = Var(buses)  # (8)
    m.q_added, m.q_removed = Var(buses), Var(buses)  # (9)
    m.p_surplus, m.p_missing = Var(buses), Var(buses)
    m.overload = Var(rated_ends)
    m.angle_above, m.angle_below = Var(angle_limited), Var(angle_limited)
    m.dc_flow = Var(dc_lines)

    flow = {(group, end): _flow(m, grid, group, end) for group in groups for end in (FROM, TO)}
    p_leaving, q_leaving = _leaving(m, grid, flow)

    m.violation = Objective(  # (3)
        expr=m.weight[at.SHED] * quicksum(m.shed.values())
        + quicksum(m.reactive_weight[bus] * (m.q_added[bus] + m.q_removed[bus]) for bus in buses)
        + quicksum(m.surplus_weight[bus] * m.p_surplus[bus] for bus in buses)
        + m.weight[at.IMBALANCE] * quicksum(m.p_missing.values())
        + m.weight[at.OVERLOAD] * quicksum(m.overload.values())
        + m.weight[at.ANGLE_EXCESS] * quicksum([*m.angle_above.values(), *m.angle_below.values()])
    )

    # The right-hand sides are set for each solve: minus the demand in (4) and (5), and the limits in the others.
    def active_balance(m: ConcreteModel, bus: int) -> Any:  # (4)
        return p_leaving[bus] - m.p_generated[bus] - m.shed[bus] - m.p_missing[bus] + m.p_surplus[bus] == 0

    def reactive_balance(m: ConcreteModel, bus: int) -> Any:  # (5)
        return q_leaving[bus] - m.q_generated[bus] - m.q_added[bus] + m.q_removed[bus] == 0

    def flow_limit(m: ConcreteModel, group: int, end: int) -> Any:  # (11) and (12)
        # |S|² ≤ limit², divided by twice the rating so that, near the limit, the slack is the overload itself.
        p, q = flow[group, end]
        rating = m.rating[group, end]
        limit = rating * m.magnitude[grid.ends[group, end]] if grid.limits_current[group] else rating
        return (p**2 + q**2 - limit**2) / (2 * rating) - m.overload[group, end] <= 0

    def angle_limit(m: ConcreteModel, group: int) -> Any:
        across = m.angle[grid.ends[group, FROM]] - m.angle[grid.ends[group, TO]]
        return across - m.angle_above[group] + m.angle_below[group] <= 0

    m.active_balance = Constraint(buses, rule=active_balance)
    m.reactive_balance = Constraint(buses, rule=reactive_balance)
    m.flow_limit = Constraint(rated_ends, rule=flow_limit)
    m.angle_limit = Constraint(angle_limited, rule=angle_limit)
    return m


def _flow(m: ConcreteModel, grid: Grid, group: int, end: int) -> tuple[Any, Any]:
    """P and Q into one circuit at one end."""
    here, there = grid.ends[group, end], grid.ends[group, 1 - end]
    own, mutual = grid.admittance[group, [at.FF, at.FT] if end == FROM else [at.TT, at.TF]].tolist()
    across = m.angle[here] - m.angle[there]
    square, product = m.magnitude[here] ** 2, m.magnitude[here] * m.magnitude[there]
    p = own.real * square + product * (mutual.real * cos(across) + mutual.imag * sin(across))
    q = -own.imag * square + product * (mutual.real * sin(across) - mutual.imag * cos(across))
    return p, q


def _leaving(m: ConcreteModel, grid: Grid, flow: dict[tuple[int, int], Any]) -> tuple[list[Any], list[Any]]:
    """P(V, Θ) and Q(V, Θ): what leaves each bus through its shunt, circuits and DC lines."""
    shunts = grid.shunt.tolist()
    p_terms = [[shunt.real * m.magnitude[bus] ** 2] for bus, shunt in enumerate(shunts)]
    q_terms = [[-shunt.imag * m.magnitude[bus] ** 2] for bus, shunt in enumerate(shunts)]
    for (group, end), (p, q) in flow.items():
        p_terms[grid.ends[group, end]].append(m.circuits[group] * p)
        q_terms[grid.ends[group, end]].append(m.circuits[group] * q)
    for line, (sending, receiving) in enumerate(grid.dc_ends):
        p_terms[sending].append(m.dc_flow[line])
        p_terms[receiving].append(-float(grid.dc_lines[line, at.DC_ARRIVING]) * m.dc_flow[line])
    return [sum(terms) for terms in p_terms], [sum(terms) for terms in q_terms]
