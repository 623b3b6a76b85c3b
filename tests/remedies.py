"""Small random problems that mix every kind of remedy, and their optima by enumeration."""

from itertools import product

import numpy as np

from tep_pymoo import TEPProblem
from tep_pymoo.network.elements import Banks
from tests.networks import network
from tests.reference_solver import leave_ipopt_alone

RING = {"from_bus": [0, 1, 2, 0], "to_bus": [1, 2, 3, 3]}


def mixed_case(seed):
    """A loaded ring, with two parallel circuits, an upgrade, two rival routes through a planned bus, and two banks."""
    random = np.random.default_rng(seed)
    load, reactance = np.append(0, random.uniform(35, 75, 3)), random.uniform(0.12, 0.3, 4)
    first, second, upgraded = random.choice(4, 2, replace=False).tolist() + random.choice([0, 3], 1).tolist()
    copied, rating = [first, second, upgraded], random.uniform(70, 110, 4)
    candidates = {
        "from_bus": [*(RING["from_bus"][at] for at in copied), 0, 4, 0],
        "to_bus": [*(RING["to_bus"][at] for at in copied), 4, 2, 2],
        "r_pu": 0.02,
        "x_pu": [*reactance[copied], *random.uniform(0.08, 0.2, 2), 0.35],
        "rate_mva": [rating[first], rating[second], 2 * rating[upgraded], 90, 90, 70],
        "cost": np.round(random.uniform([15, 15, 5, 8, 8, 20], [35, 35, 14, 18, 18, 40])),
        "replaces": [-1, -1, upgraded, -1, -1, -1],
        "project": ["", "", "", "station", "station", ""],
        "exclusive": ["", "", "", "route", "route", "route"],
    }
    branches = RING | {"r_pu": 0.02, "x_pu": reactance, "rate_mva": rating}
    case = network(np.append(load, 0), branches, candidates, load_mvar=np.append(load * random.uniform(0.2, 0.6), 0))
    offers = {"mvar": random.uniform(15, 30, 2), "cost": np.round(random.uniform(2, 7, 2)), "switched": [False, True]}
    return case.replace(banks=Banks(bus=random.choice([1, 2, 3], 2, replace=False), max_new=2, row=[1, 2], **offers))


def keeps_the_rules(x):
    return x[3] == x[4] and not (x[3] and x[5])


def optimum_by_ipopt(case):
    """None where no plan is feasible."""
    problem = TEPProblem(case, solver="ipopt")
    leave_ipopt_alone(problem.evaluator.engine)
    prices = np.append(case.candidates.cost, case.banks.cost)
    plans = [x for x in product(*[range(2)] * 6, range(3), range(3)) if keeps_the_rules(x)]
    return next((x @ prices for x in sorted(plans, key=lambda x: x @ prices) if problem.judge([x])[0].feasible), None)
