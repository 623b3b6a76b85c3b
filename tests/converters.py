"""DC links and STATCOMs on offer, the same plans as networks that already have them, and tiny random studies."""

from functools import reduce
from itertools import product

import numpy as np

from tep_pymoo import TEPProblem
from tep_pymoo.investments.kinds.links import Links
from tep_pymoo.investments.kinds.statcoms import Statcoms
from tep_pymoo.network.elements import Banks, Branches, Candidates, DCLines, Generators
from tests.networks import network


def link(start, finish, cost, rate_mw, loss_percent=0.0, q_mvar=0.0, **columns):
    """Its ends are positions."""
    own = Links.read({"rate_mw": rate_mw, "loss_percent": loss_percent, "q_mvar": q_mvar})
    return Candidates(from_bus=[start], to_bus=finish, cost=cost, **own, **columns)


def statcom(bus, cost, mvar, **columns):
    return Banks(bus=[bus], cost=cost, **Statcoms.read({"mvar": mvar}), **columns)


def offering(case, *rows):
    tables = (
        reduce(type(table).extended, [row for row in rows if type(row) is type(table)], table) for table in case.offers
    )
    return case.with_offers(*(table.replace(row=np.arange(len(table)) + 1) for table in tables))


def as_built(case, x):
    """A case with nothing on offer, which has what the plan builds from the start."""
    branches, lines, units = case.branches, case.dc_lines, case.generators
    for at in np.repeat(np.arange(len(x)), x):
        if at >= len(case.candidates):
            bus, mvar = case.banks.bus[at - len(case.candidates)], case.banks.mvar[at - len(case.candidates)]
            units = units.extended(Generators(bus=[bus], p_max_mw=0, q_min_mvar=-mvar, q_max_mvar=mvar))
        elif (row := case.candidates.take([at])).device[0] == "dc":
            mw, percent, mvar = row.details[0].values()
            limits = {
                f"{end}_q_{name}_mvar": q for end in ("from", "to") for name, q in (("min", -mvar), ("max", mvar))
            }
            ends = {"from_bus": row.from_bus, "to_bus": row.to_bus}
            lines = lines.extended(DCLines(**ends, p_min_mw=-mw, p_max_mw=mw, loss_share=percent / 100, **limits))
        else:
            branches = branches.extended(Branches(**{name: getattr(row, name) for name in branches.columns()}))
    empty = {"candidates": Candidates.empty(), "banks": Banks.empty()}
    return case.replace(branches=branches, dc_lines=lines, generators=units, **empty)


def random_study(seed):
    """A loaded ring that is short of reactive power, and a remote plant. Every third study is N-1."""
    random, secure = np.random.default_rng(seed), seed % 3 == 2
    load = np.array([0, *random.uniform(40, 75, 3), random.uniform(0, 10)]) * (0.7 if secure else 1)
    ring = {"from_bus": [0, 1, 2, 0], "to_bus": [1, 2, 3, 3], "r_pu": 0.02, "x_pu": random.uniform(0.12, 0.3, 4)}
    circuits = {"from_bus": [0, 4], "to_bus": [2, 1], "r_pu": 0.02, "x_pu": 0.3, "rate_mva": 70}
    case = network(
        load,
        ring | {"rate_mva": random.uniform(70, 110, 4)},
        circuits | {"cost": np.round(random.uniform(20, 45, 2))},
        generators={"bus": [0, 4], "p_max_mw": [300, 80], "q_min_mvar": [-60, -20], "q_max_mvar": [120, 30]},
        load_mvar=load * random.uniform(0.2, 0.6),
    )
    price = np.round(random.uniform([12, 10, 3, 3], [35, 25, 9, 9]))
    ends = random.permutation([4, random.integers(1, 4)])
    first, second = random.choice([1, 2, 3], 2, replace=False)
    rows = (
        link(*ends, price[0], random.uniform(40, 80), random.uniform(0, 4), random.choice([0, 15])),
        link(2, 0, price[1], random.uniform(20, 40), random.choice([0, 2]), random.choice([0, 10]), max_new=2),
        statcom(first, price[2], random.uniform(15, 30), max_new=2),
        statcom(second, price[3], random.uniform(15, 30)),
    )
    return offering(case, *rows), {"n_1": secure}


def optimum_by_ipopt(case, options):
    """None where no plan is feasible."""
    prices = np.append(case.candidates.cost, case.banks.cost)
    plans = product(*(range(most + 1) for most in (*case.candidates.max_new, *case.banks.max_new)))
    for x in sorted(plans, key=lambda x: x @ prices):
        if TEPProblem(as_built(case, x), solver="ipopt", **options).judge([[]], quick=True)[0].feasible:
            return x @ prices
    return None
