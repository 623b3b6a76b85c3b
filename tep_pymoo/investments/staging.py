"""Stages: each row is offered once for each year that it may be built in, at that year's present cost.

So a staged plan is a list of counts like any other, and a search that knows nothing of years can work on it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.errors import InputError
from tep_pymoo.network.additions import rows_in_a_stage
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Candidates, Offers
from tep_pymoo.network.states import Stage


def discount_factor(years: float, rate_percent: float) -> float:
    return float((1 + rate_percent / 100) ** -years)


def offer_in_stages(case: Case, stages: Sequence[Stage], rate_percent: float) -> Case:
    """The first stage's rows keep their positions, and those of each later stage follow in the same order."""
    years = np.array([stage.year for stage in stages])
    factors = np.array([discount_factor(year - years[0], rate_percent) for year in years.tolist()])

    def repeated(offers: Offers) -> Offers:
        if (late := np.flatnonzero((offers.min_new > 0) & (offers.earliest_year > years[-1]))).size:
            raise InputError(
                f"{offers.NOUN} {offers.row[late[0]]} is committed, and its earliest year is after the last stage"
            )
        rows = offers.take(np.tile(np.arange(len(offers)), len(years)))
        stage = np.repeat(np.arange(len(years)), len(offers))
        first = np.searchsorted(years, rows.earliest_year)
        return rows.replace(
            year=years[stage],
            cost=rows.cost * factors[stage],
            min_new=np.where(stage == first, rows.min_new, 0),
            max_new=np.where(stage >= first, rows.max_new, 0),
        )

    return case.with_offers(*map(repeated, _with_projects_ready_together(case).offers))


def standing_in(case: Case, x: Any, stage: Stage | None) -> Any:
    """The plan less what is built after a stage. A row's limit holds over all the stages together."""
    x = x * (case.offered("year") <= stage.year) if stage else x.copy()
    for offers, counts in zip(case.offers, case.split(x), strict=True):
        if offers.year.all() and (rows := rows_in_a_stage(offers)):
            standing = np.minimum(counts.reshape(-1, rows).cumsum(axis=0), offers.max_new.reshape(-1, rows).max(axis=0))
            counts[:] = np.diff(standing, axis=0, prepend=0).ravel()
    return x


def without_stages(offers: Candidates) -> tuple[Candidates, Integers]:
    """The rows as the user gave them, and the position of each in each stage, [stage, row]."""
    if not offers.year.any():
        return offers, np.arange(len(offers))[None]
    positions = np.arange(len(offers)).reshape(-1, rows_in_a_stage(offers))
    most, committed = offers.max_new[positions].max(axis=0), offers.min_new[positions].sum(axis=0)
    return offers.take(positions[0]).replace(max_new=most, min_new=np.minimum(committed, most), year=0), positions


def _with_projects_ready_together(case: Case) -> Case:
    names, earliest = case.offered("project"), case.offered("earliest_year")
    _, project = np.unique(names.astype(str), return_inverse=True)
    latest = np.zeros(len(names), dtype=np.int64)
    np.maximum.at(latest, project, earliest)
    return case.with_offered("earliest_year", np.where(names != "", latest[project], earliest))
