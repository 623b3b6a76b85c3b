"""The present value of generation cost, over the hours of each stage."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from tep_pymoo.errors import InputError
from tep_pymoo.investments.staging import discount_factor
from tep_pymoo.network.case import Case
from tep_pymoo.network.states import Stage, State
from tep_pymoo.objectives.base import Gains, Objective, Tested
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.grid import PerUnitCase
from tep_pymoo.opf.objectives import Prices
from tep_pymoo.options import Options
from tep_pymoo.states.hours import representative_hours

DEFAULT_RATE_PERCENT, DEFAULT_HORIZON = 8.0, 20.0
LEAST_DEFAULT_LAST_STAGE = 10.0  # years


def discount_rate(options: Options) -> float:
    return DEFAULT_RATE_PERCENT if options.discount_rate is None else options.discount_rate


def annuity(start: float, end: float, rate_percent: float) -> float:
    """The present value of 1, paid at the end of each year from `start` to `end` years hence."""
    if rate_percent == 0:
        return end - start
    return (discount_factor(start, rate_percent) - discount_factor(end, rate_percent)) / (rate_percent / 100)


class Economic(Objective):
    """Intact states with hours are dispatched at least cost. All others must be feasible, and cost nothing.

    Attributes:
        hours: of each state that has any.
        search_hours: the same, once a year is reduced to its representative hours.
        yearly_weight: of each stage: the present value of 1 a year while it lasts.
    """

    def __init__(self, prices: Prices, network: PerUnitCase, intact: Sequence[State], options: Options) -> None:
        super().__init__(prices)
        self.cost_unit, self.voll, self.rate = float(options.cost_unit or 1), options.voll, discount_rate(options)
        stages = list(dict.fromkeys(state.stage for state in intact))
        starts = [stage.year - stages[0].year if stage and stages[0] else 0 for stage in stages]
        self.horizon = options.horizon or max(DEFAULT_HORIZON, starts[-1] + LEAST_DEFAULT_LAST_STAGE)
        if self.horizon <= starts[-1]:
            raise InputError(f"`horizon` counts from the first stage, so it must be more than {starts[-1]} years")
        ends = [next((later for later in starts if later > start), self.horizon) for start in starts]
        spans = zip(stages, starts, ends, strict=True)
        self.yearly_weight: dict[Stage | None, float] = {
            stage: annuity(start, end, self.rate) for stage, start, end in spans
        }

        self.hours: dict[State, float] = {}
        self.search_hours: dict[State, float] = {}
        self._weights: dict[bool, dict[State, float]] = {True: {}, False: {}}  # by whether they are exact
        for _, of_stage in groupby(intact, lambda state: state.stage):
            self._add_year(list(of_stage), network.case, options.representative_hours)
        if not self.hours:
            raise InputError("`economic` needs a scenario with more than 0 hours")
        self.priced_states = frozenset(self.search_hours)

        # A price on the worst state enters each hour's dispatch as if every hour were that one.
        per_hour = 1 / sum(self.weight(state) for state in self.search_hours)
        shed, compensation = (
            None if price is None else price * per_hour for price in (prices.shed_per_mw, prices.compensation_per_mvar)
        )
        self._dispatch = Prices(shed if self.voll is None else self.voll, compensation, generation=True)
        self._feasibility = prices if self.voll is None else Prices(0.0, prices.compensation_per_mvar)
        self.floor, self._most = self._cost_range(network)

    @property
    def is_reduced(self) -> bool:
        return len(self.search_hours) < len(self.hours)

    def weight(self, state: State, exact: bool = False) -> float:
        """What an hourly cost of 1 in this state adds to a plan's expected cost."""
        return self._weights[exact].get(state, 0.0)

    def prices_in(self, state: State, exact: bool = False) -> Prices:
        if state.outage or state not in self.hours:
            return self.prices
        return self._dispatch if exact or state in self.search_hours else self._feasibility

    def operating_cost(self, tested: Tested, exact: bool = False) -> float:
        return sum(self.weight(state, exact) * outcome.hourly_cost for state, outcome in tested if not state.outage)

    def savings(self, tested: Tested) -> tuple[State, Gains | None]:
        worst, worst_gains = super().savings(tested)
        priced = [(state, outcome) for state, outcome in tested if not state.outage and state in self.search_hours]
        savings = [self.weight(state) * outcome.gains for state, outcome in priced if outcome.gains is not None]
        if worst_gains is not None and worst not in self.search_hours:
            savings.append(worst_gains)
        gains = np.asarray(np.sum(savings, axis=0, dtype=np.float32)) if savings else None
        return max(priced, key=lambda pair: pair[1].hourly_cost)[0] if priced else worst, gains

    def ceiling(self, case: Case, states: Sequence[State]) -> float:
        return super().ceiling(case, states) + self._most - self.floor

    def _add_year(self, states: list[State], case: Case, count: int | None) -> None:
        scenarios = [state.scenario for state in states if state.scenario]
        if len({scenario.year for scenario in scenarios} - {None}) > 1:
            raise InputError("the scenarios are for several years, whose hours cannot be added up. Give `years`")
        hours, yearly = np.array([state.hours for state in states]), self.yearly_weight[states[0].stage]
        reduced = representative_hours(case, scenarios, hours, count) if scenarios else hours
        for exact, known, values in ((True, self.hours, hours), (False, self.search_hours, reduced)):
            for state, value in zip(states, values.tolist(), strict=True):
                if value:
                    known[state] = value
                    self._weights[exact][state] = replace(state, hours=value).weight * yearly / self.cost_unit

    def _cost_range(self, network: PerUnitCase) -> tuple[float, float]:
        """With each generator at its cheapest output; and at its most expensive, with all load lost as well."""
        states, least, most = list(self.search_hours), 0.0, 0.0
        snapshots = network.snapshots(network.investments.lower[None], states)
        for state, tables in zip(states, snapshots.table, strict=True):
            low, high, constant, linear, quadratic = snapshots.supply_tables[tables[at.SUPPLY_TABLE]].T
            load = float(np.abs(snapshots.bus_tables[tables[at.BUS_TABLE], :, at.LOAD_P]).sum())
            lowest_point = np.divide(-linear, 2 * quadratic, out=low.copy(), where=quadratic > 0)
            outputs = np.clip(np.array([low, high, lowest_point]), low, high)
            costs = constant + outputs * (linear + quadratic * outputs)
            least += self.weight(state) * float(costs.min(axis=0).sum())
            most += self.weight(state) * (float(costs.max(axis=0).sum()) + (self.voll or 0.0) * load * network.base_mva)
        return least, most
