"""Stages: each row is offered once for each stage that it may be built in, at that year's present cost.

So a staged plan is a list of counts like any other, and a search that knows nothing of years can work on it.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tep_pymoo.arrays import Flags, Integers
from tep_pymoo.errors import InputError
from tep_pymoo.network.additions import rows_in_a_stage
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Candidates, Offers
from tep_pymoo.network.states import Stage


def discount_factor(years: float, rate_percent: float) -> float:
    return float((1 + rate_percent / 100) ** -years)


def building_stages(stages: Sequence[Stage]) -> list[Stage]:
    """Those in which something is decided. The first year's building is common to all futures, however they differ."""
    first = [stage for stage in stages if stage.year == stages[0].year]
    futures = tuple(name for stage in first for name in stage.futures)
    return [replace(first[0], futures=futures, probability=1.0), *stages[len(first) :]]


def offer_in_stages(case: Case, stages: Sequence[Stage], rate_percent: float) -> Case:
    """The first stage's rows keep their positions, and those of each later stage follow in the same order."""
    stages = building_stages(stages)
    years = np.array([stage.year for stage in stages])
    factors = np.array([discount_factor(year - years[0], rate_percent) for year in years.tolist()])

    def repeated(offers: Offers) -> Offers:
        if (late := np.flatnonzero((offers.min_new > 0) & (offers.earliest_year > years[-1]))).size:
            raise InputError(
                f"{offers.NOUN} {offers.row[late[0]]} is committed, and its earliest year is after the last stage"
            )
        rows = offers.take(np.tile(np.arange(len(offers)), len(years)))
        stage = np.repeat(np.arange(len(years)), len(offers))
        first = np.append(years, years[-1] + 1)[np.searchsorted(years, rows.earliest_year)]
        return rows.replace(
            year=years[stage],
            stage=np.array(stages)[stage],
            cost=rows.cost * factors[stage],
            min_new=np.where(years[stage] == first, rows.min_new, 0),
            max_new=np.where(years[stage] >= first, rows.max_new, 0),
        )

    return case.with_offers(*map(repeated, _with_projects_ready_together(case).offers))


def stands_in(case: Case, stage: Stage | None) -> Flags:
    """For each variable of a plan, whether what it builds stands in a stage."""
    flags = []
    for offers in case.offers:
        rows = rows_in_a_stage(offers)
        stands = [own is None or (stage is not None and own.leads_to(stage)) for own in offers.stage[:: rows or 1]]
        flags.append(np.repeat(np.array(stands, dtype=bool), rows))
    return np.concatenate(flags)


def offer_along(case: Case, stages: Sequence[Stage]) -> Case:
    """A staged case with only the rows of one future, whose stages these are."""
    kept = [offers.take(on) for offers, on in zip(case.offers, case.split(stands_in(case, stages[-1])), strict=True)]
    return case.with_offers(*(one.replace(stage=np.repeat(np.array(stages), len(one) // len(stages))) for one in kept))


def standing_in(case: Case, x: Any, stage: Stage | None) -> Any:
    """The plan less what does not stand in a stage. A row's limit holds over all the stages together."""
    x = x * stands_in(case, stage) if stage else x.copy()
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
    most, committed = offers.max_new[positions].max(axis=0), offers.min_new[positions].max(axis=0)
    rows = offers.take(positions[0]).replace(max_new=most, min_new=np.minimum(committed, most))
    return rows.replace(year=0, stage=np.full(len(rows), None)), positions


def _with_projects_ready_together(case: Case) -> Case:
    names, earliest = case.offered("project"), case.offered("earliest_year")
    _, project = np.unique(names.astype(str), return_inverse=True)
    latest = np.zeros(len(names), dtype=np.int64)
    np.maximum.at(latest, project, earliest)
    return case.with_offered("earliest_year", np.where(names != "", latest[project], earliest))
