"""Small networks whose answers can be worked out by hand."""

import numpy as np

from tep_pymoo import Case
from tep_pymoo.network.elements import Branches, Buses, Candidates, DCLines, Generators


def network(loads_mw, branches=None, candidates=None, generators=None, dc_lines=None, **buses):
    """Buses 1, 2, ..., with ends given as positions. By default the first bus has one large generator."""
    return Case(
        name="small",
        base_mva=100.0,
        buses=Buses(number=np.arange(len(loads_mw)) + 1, load_mw=loads_mw, **buses),
        generators=Generators(**(generators or {"bus": [0], "p_max_mw": 1000.0})),
        branches=numbered(Branches, branches),
        candidates=numbered(Candidates, candidates),
        dc_lines=numbered(DCLines, dc_lines),
    )


def numbered(table, columns):
    return table(**columns, row=np.arange(len(columns["from_bus"])) + 1) if columns else table.empty()


def awkward_network():
    """A tap, a phase shifter, shunts, charging, unlike parallel circuits, limits of every kind, and a DC line."""
    return network(
        [0, 60, 90, 40, 30],
        load_mvar=[0, 10, 20, -5, 8],
        shunt_mw=[0, 2, 0, 0, 1],
        shunt_mvar=[0, 0, 15, -6, 0],
        is_slack=[True, False, False, False, False],
        base_kv=220.0,
        generators={"bus": [0, 3, 3], "p_max_mw": [300, 30, 20], "q_min_mvar": -80.0, "q_max_mvar": 120.0},
        branches={
            "from_bus": [0, 1, 0, 2, 1, 3],
            "to_bus": [1, 0, 2, 3, 2, 4],
            "r_pu": [0.02, 0.03, 0.004, 0.01, 0.002, 0.02],
            "x_pu": [0.1, 0.25, 0.12, 0.08, 0.15, 0.1],
            "b_pu": [0.04, 0.02, 0, 0.03, 0, 0.02],
            "tap": [1, 1, 0.97, 1, 1.02, 1],
            "shift_deg": [0, 0, 0, 0, 4, 0],
            "rate_mva": [55, 40, 70, np.inf, 50, 60],
            "limits_current": [False, True, False, False, True, False],
            "angle_max_deg": [20, np.inf, 6, np.inf, np.inf, 10],
            "angle_min_deg": [-20, -15, -np.inf, -np.inf, -np.inf, -10],
        },
        candidates={
            "from_bus": [0, 0, 4],
            "to_bus": [2, 4, 1],
            "r_pu": 0.01,
            "x_pu": [0.1, 0.2, 0.15],
            "b_pu": 0.02,
            "rate_mva": 80.0,
            "cost": [10, 14, 6],
            "max_new": 2,
        },
        dc_lines={
            "from_bus": [0],
            "to_bus": [4],
            "p_min_mw": 1.0,
            "p_max_mw": 12.0,
            "loss_mw": 0.5,
            "loss_share": 0.02,
            "to_q_min_mvar": -4.0,
            "to_q_max_mvar": 4.0,
        },
    )
