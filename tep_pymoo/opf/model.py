"""The reference OPF: equations (3)-(12) of Matute et al., written for one bus and for one circuit.

Whatever a plan or a state changes is a parameter or a bound (see `model_data`), so one model serves many. The paper's
fictitious generators are `shed` (r_P) and `q_added` less `q_removed` (r_Q). The other slacks are ours: they give every
plan an operating point, however bad it is. `io.minlp` hands the same functions Pyomo's variables.
"""

from typing import Any

import casadi
import numpy as np

from tep_pymoo.arrays import Flags, Integers
from tep_pymoo.opf.layout import (
    CONDUCTANCE_STEP,
    CONTROLLED_BUS,
    CONTROLLED_GROUP,
    FF,
    FROM,
    FT,
    NO_BUS,
    TF,
    TO,
    TT,
    Grid,
)
from tep_pymoo.opf.terms import ABSENT, Cost, Places, Term, program

INJECTIONS = ("p_generated", "shed", "p_missing", "p_surplus", "q_generated", "q_added", "q_removed")
SLACKS = ("shed", "p_missing", "p_surplus", "q_added", "q_removed", "overload", "angle_above", "angle_below")


def bus(variables: list[Any], parameters: list[Any]) -> list[Any]:
    """The bus's own part of the balances (4) and (5). With what its circuits take, each comes to minus the demand."""
    magnitude, p_generated, shed, p_missing, p_surplus, q_generated, q_added, q_removed = variables
    conductance, susceptance = parameters
    return [
        conductance * magnitude**2 - p_generated - shed - p_missing + p_surplus,
        -susceptance * magnitude**2 - q_generated - q_added + q_removed,
    ]


def supply_segment(variables: list[Any], _: list[Any]) -> list[Any]:
    """Where generation has a cost, segments take the place of `p_generated` in (4)."""
    return [-variables[0]]


def switched_shunt(variables: list[Any], parameters: list[Any]) -> list[Any]:
    """What its steps add to the bus's shunt, in (4) and (5)."""
    (magnitude, setting), (conductance, susceptance) = variables, parameters
    return [setting * conductance * magnitude**2, -setting * susceptance * magnitude**2]


def circuit(
    variables: list[Any], parameters: list[Any], ratio: Any = (1, 1), shift: Any = 0, maths: Any = casadi
) -> list[Any]:
    """For each end of a group: P(V, Θ) in (4), Q(V, Θ) in (5), and the flow limit (11) or (12)."""
    angle, magnitude, overload = variables[0:2], variables[2:4], variables[4:6]
    circuits, limits_current, *rating = parameters[:4]
    g, b = parameters[4:8], parameters[8:12]
    across, v = angle[FROM] - angle[TO] - shift, [magnitude[end] / ratio[end] for end in (FROM, TO)]
    product, cosine, sines = v[FROM] * v[TO], maths.cos(across), (maths.sin(across), -maths.sin(across))
    rows = []
    for end, own, mutual in ((FROM, FF, FT), (TO, TT, TF)):
        p = g[own] * v[end] ** 2 + product * (g[mutual] * cosine + b[mutual] * sines[end])
        q = -b[own] * v[end] ** 2 + product * (g[mutual] * sines[end] - b[mutual] * cosine)
        limit = rating[end] * (1 + limits_current * (magnitude[end] - 1))
        # |S|² ≤ limit², divided by twice the rating so that, near the limit, the slack is the overload itself.
        rows += [circuits * p, circuits * q, (p**2 + q**2 - limit**2) / (2 * rating[end]) - overload[end]]
    return rows


def regulated_circuit(variables: list[Any], parameters: list[Any]) -> list[Any]:
    """A circuit behind its tap changer or phase shifter."""
    setting, (from_step, to_step, shift_step) = variables[-1], parameters[-3:]
    return circuit(variables, parameters, (1 + setting * from_step, 1 + setting * to_step), setting * shift_step)


def angle_limit(variables: list[Any], _: list[Any]) -> list[Any]:
    at_from_end, at_to_end, above, below = variables
    return [at_from_end - at_to_end - above + below]


def dc_line(variables: list[Any], parameters: list[Any]) -> list[Any]:
    """Its part of (4) at each end. The fixed loss counts as demand."""
    (flow,), (arriving,) = variables, parameters
    return [flow, -arriving * flow]


class Model:
    """The equations of a grid with these `groups` of circuits, of which the `rated` ends have a flow limit."""

    def __init__(self, grid: Grid, groups: Flags, rated: Flags) -> None:
        buses, lines, segments = (
            np.ones(size, bool) for size in (len(grid.shunt), len(grid.dc_ends), grid.first_segment[-1])
        )
        angle_limited = groups & (np.isfinite(grid.angle_min) | np.isfinite(grid.angle_max))
        # (6) to (10) are bounds: on `p_generated`, `q_generated`, `shed`, `q_added` and `q_removed`, and `magnitude`.
        masks = dict.fromkeys(("angle", "magnitude", *INJECTIONS), buses) | {"overload": rated}
        masks |= {"angle_above": angle_limited, "angle_below": angle_limited, "dc_flow": lines, "segment": segments}
        self.variables = x = Places(**masks, setting=np.ones(len(grid.control_place), bool))
        self.parameters = p = Places(
            **{f"{name}_weight": masks[name] for name in SLACKS},
            **dict.fromkeys(("linear_cost", "quadratic_cost"), segments),
            **dict.fromkeys(("shunt_g", "shunt_b"), buses),
            **dict.fromkeys(("circuits", "limits_current"), groups),
            **dict.fromkeys(("g", "b"), groups[:, None].repeat(4, axis=1)),
            rating=groups[:, None].repeat(2, axis=1),
            arriving=lines,
            step=np.ones(grid.control_step.shape, bool),
        )
        self.rows = rows = Places(active=buses, reactive=buses, flow_limit=rated, angle_limit=angle_limited)

        # (3): each slack times its weight, and the cost of generation.
        linear = {name: p[f"{name}_weight"] for name in SLACKS} | {"segment": p["linear_cost"]}
        cost = Cost(*(x.gather(places, ABSENT).astype(int) for places in (linear, {"segment": p["quadratic_cost"]})))
        active, reactive = rows["active"], rows["reactive"]
        shunt_bus = grid.control_place[:, CONTROLLED_BUS]
        shunts = np.flatnonzero(shunt_bus != NO_BUS)
        constraints = [
            Term(
                bus, [x[name] for name in ("magnitude", *INJECTIONS)], [p["shunt_g"], p["shunt_b"]], [active, reactive]
            ),
            Term(supply_segment, [x["segment"]], [], [active.repeat(np.diff(grid.first_segment))]),
            Term(
                switched_shunt,
                [x["magnitude"][shunt_bus[shunts]], x["setting"][shunts]],
                [*p["step"][shunts, CONDUCTANCE_STEP:].T],
                [active[shunt_bus[shunts]], reactive[shunt_bus[shunts]]],
            ),
            *self._circuit_terms(grid, groups),
            Term(
                angle_limit,
                [
                    *x["angle"][grid.ends[angle_limited].T],
                    x["angle_above"][angle_limited],
                    x["angle_below"][angle_limited],
                ],
                [],
                [rows["angle_limit"][angle_limited]],
            ),
            Term(dc_line, [x["dc_flow"]], [p["arriving"]], [*active[grid.dc_ends.T]]),
        ]
        self.problem, self.derivatives = program(cost, constraints, x.size, p.size, rows.size)

    def _circuit_terms(self, grid: Grid, groups: Flags) -> list[Term]:
        """The plain circuits, and those with a tap, of which only the first on each circuit is a variable."""
        x, p, rows = self.variables, self.parameters, self.rows
        parameters = np.column_stack([p[name] for name in ("circuits", "limits_current", "rating", "g", "b")])

        def places(these: Integers) -> tuple[list[Integers], list[Integers], list[Integers]]:
            ends, limits = grid.ends[these].T, rows["flow_limit"][these].T
            return (
                [*x["angle"][ends], *x["magnitude"][ends], *x["overload"][these].T],
                [*parameters[these].T],
                [
                    row
                    for end in (FROM, TO)
                    for row in (rows["active"][ends[end]], rows["reactive"][ends[end]], limits[end])
                ],
            )

        regulated, taps = np.unique(grid.control_place[:, CONTROLLED_GROUP], return_index=True)
        regulated, taps = regulated[regulated != NO_BUS], taps[regulated != NO_BUS]
        own_variables, own_parameters, own_rows = places(regulated)
        steps = p["step"][taps, :CONDUCTANCE_STEP].T
        return [
            Term(circuit, *places(np.setdiff1d(np.flatnonzero(groups), regulated))),
            Term(regulated_circuit, [*own_variables, x["setting"][taps]], [*own_parameters, *steps], own_rows),
        ]
