"""Small random studies of futures, and their optima by enumeration. Ipopt judges each stage as a study of its own."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from tep_pymoo import TEPProblem
from tests.remedies import keeps_the_rules, mixed_case

COLUMNS = ["future", "probability", "year", "growth", "add_load"]


def table(*rows):
    return pd.DataFrame([(*row, "")[:5] for row in rows], columns=COLUMNS)


def random_study(seed):
    """Three futures of two or three stages, which part early or late, on a case with every kind of remedy."""
    random, case = np.random.default_rng(seed), mixed_case(seed)
    case = case.replace(banks=case.banks.take([seed % 2]).replace(max_new=1))
    years, rows = [2030, 2034, 2040][: 2 + seed % 2], []
    growths = [(0.9, 0.9, 0.9, 0.8), (0.9, 1.0), (0.9, 1.1)] if seed % 2 else [(0.9,), (0.9, 1.0, 1.1)]
    for name, probability in zip("abc", random.permutation([0.85, 0.1, 0.05]), strict=True):
        load = f"{random.integers(2, 5)}:25" * (random.random() < 0.5)
        for year, choices in zip(years, growths, strict=True):
            rows.append((name, probability, year, random.choice(choices), load * (year == years[-1])))
    return case, table(*rows)


def optima_by_ipopt(case, futures):
    """The least expected cost, the least worst regret, and each future's best cost. None if no plan is feasible."""
    prices = np.append(case.candidates.cost, case.banks.cost)
    networks = [x for x in product(range(2), repeat=len(prices)) if keeps_the_rules(x)]
    paths = {name: list(zip(own.growth, own.add_load, strict=True)) for name, own in futures.groupby("future")}
    years = sorted(set(futures.year))

    @cache
    def feasible(growth, load):
        problem = TEPProblem(case, growth=growth, add_load=load or None, solver="ipopt")
        problem.evaluator.engine.ipopt_alone = True
        return {x for x, verdict in zip(networks, problem.judge(networks), strict=True) if verdict.feasible}

    @cache
    def costs(names, depth, before):
        """Each undominated vector of the futures' costs from here on, where `names` build alike now."""
        if depth == len(years):
            return [np.zeros(len(paths))]
        groups = {}
        for name in names:
            groups.setdefault(tuple(paths[name][: depth + 2]), []).append(name)
        found = []
        for x in set.intersection(*(feasible(*paths[name][depth]) for name in names)):
            if min(added := np.subtract(x, before)) >= 0:
                now = added @ prices / 1.08 ** (years[depth] - years[0]) * np.isin(list(paths), names)
                later = [costs(tuple(group), depth + 1, x) for group in groups.values()]
                found += [now + sum(each) for each in product(*later)]
        kept = []
        for one in sorted(found, key=sum):
            kept += [] if any((other <= one).all() for other in kept) else [one]
        return kept

    nothing = networks[0]
    if not (together := costs(tuple(paths), 0, nothing)):
        return None
    alone = np.array([min(map(sum, costs((name,), 0, nothing))) for name in paths])
    probabilities = futures.groupby("future").probability.first().to_numpy()
    return min(one @ probabilities for one in together), min(max(one - alone) for one in together), alone.tolist()
