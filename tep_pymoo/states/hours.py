"""The hours that scenarios stand for, and a few that represent them all."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.errors import InputError
from tep_pymoo.network.case import Case
from tep_pymoo.network.states import Scenario, State

HOURS_OF_A_YEAR = 8760.0


def hours_of(scenarios: Sequence[Scenario | None]) -> Floats:
    """Scenarios that give none share the year equally."""
    given = [None if scenario is None else scenario.hours for scenario in scenarios]
    if all(hours is None for hours in given):
        return np.full(len(given), HOURS_OF_A_YEAR / len(given))
    for scenario in scenarios:
        if scenario and scenario.hours is None:
            raise InputError(f"scenario {scenario.name!r} has no hours, though others have. Give it 0 or more")
    return np.array(given, dtype=float)


def with_hours(intact: Sequence[State]) -> list[State]:
    years = [list(states) for _, states in groupby(intact, lambda state: state.stage)]
    hours = np.concatenate([hours_of([state.scenario for state in states]) for states in years])
    return [replace(state, hours=own) for state, own in zip(intact, hours.tolist(), strict=True)]


def representative_hours(case: Case, scenarios: Sequence[Scenario], hours: Floats, count: int | None) -> Floats:
    """For each scenario, the hours that it stands for in the reduced year: 0 for most.

    The extremes stand for themselves. The rest are clustered by k-means on the MW of load and of available generation
    at each bus, and each cluster is represented by its member nearest to the centre.
    """
    weighted = np.flatnonzero(hours > 0)
    if len(weighted) <= (tuning.HOURS_REDUCED_ABOVE if count is None else count):
        return hours
    load, available = _profiles(case, [scenarios[at] for at in weighted.tolist()])
    total, net = load.sum(axis=1), load.sum(axis=1) - available.sum(axis=1)
    extremes = np.unique([pick(values) for values in (total, net) for pick in (np.argmax, np.argmin)])
    rest = np.setdiff1d(np.arange(len(weighted)), extremes)
    reduced = np.zeros(len(hours))
    reduced[weighted[extremes]] = hours[weighted[extremes]]
    # The net load sets the cost of an hour, and the pattern by bus sets the congestion.
    features = np.column_stack([net / 2, load, available])[rest]
    clusters = max((count or tuning.REPRESENTATIVE_HOURS) - len(extremes), 1)
    if len(rest):
        np.add.at(reduced, weighted[rest][_medoids(features, hours[weighted[rest]], clusters)], hours[weighted[rest]])
    return reduced


def _profiles(case: Case, scenarios: Sequence[Scenario]) -> tuple[Floats, Floats]:
    load = np.array([scenario.load(case)[0] for scenario in scenarios])
    most = [np.nan_to_num(scenario.active_limits(case)[1], posinf=0.0) for scenario in scenarios]
    return load, np.array([np.bincount(case.generators.bus, mw, len(case.buses)) for mw in most])


def _medoids(features: Floats, weights: Floats, clusters: int) -> Integers:
    """The row that represents each row."""
    from scipy.cluster.vq import kmeans2
    from scipy.sparse.linalg import svds

    features = features - features.mean(axis=0)
    if min(features.shape) > 10 * tuning.MOST_COMPONENTS and features.any():
        directions, sizes, _ = svds(features, tuning.MOST_COMPONENTS, rng=0)
        features = directions * sizes
    clusters = min(clusters, len(np.unique(features, axis=0)))
    with warnings.catch_warnings(action="ignore"):  # of a cluster that ends empty, which does no harm
        _, label = kmeans2(features, clusters, tuning.CLUSTERING_ROUNDS, minit="++", rng=0)
    medoid = np.zeros(len(features), dtype=np.int64)
    for cluster in np.unique(label):
        members = np.flatnonzero(label == cluster)
        centre = np.average(features[members], axis=0, weights=weights[members])
        medoid[members] = members[np.square(features[members] - centre).sum(axis=1).argmin()]
    return medoid
