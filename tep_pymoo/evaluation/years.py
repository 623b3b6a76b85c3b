"""Adding up a stage's hours: cost, curtailment, losses and prices."""

from collections import defaultdict

import numpy as np

from tep_pymoo.arrays import Floats
from tep_pymoo.evaluation.solved_plan import YearOfOperation
from tep_pymoo.network.case import Case
from tep_pymoo.network.states import Stage, State
from tep_pymoo.opf.point import OperatingPoint


class YearTotals:
    def __init__(self, case: Case, hours: dict[State, float]) -> None:
        self._case, self._hours, self._waiting = case, hours, set(hours)
        self._sums: dict[Stage | None, Floats] = defaultdict(lambda: np.zeros(5))
        self._prices: dict[Stage | None, Floats] = defaultdict(lambda: np.zeros((2, len(case.buses))))

    def wants(self, state: State) -> bool:
        return state in self._waiting

    def add(self, point: OperatingPoint, hourly_cost: float) -> None:
        """Of a feasible point."""
        state, curtailed = point.state, 0.0
        self._waiting.remove(state)
        if state.scenario and (available := state.scenario.available_mw) is not None:
            unused = available * (state.stage.growth if state.stage else 1.0) - point.generator_mw
            curtailed = float(np.nansum(unused.clip(min=0)))
        hours = self._hours[state]
        self._sums[state.stage] += hours * np.array([1.0, hourly_cost, curtailed, point.losses_mw, point.shed_mw])
        self._prices[state.stage] += hours * point.energised * np.array([np.ones(len(point.vm_pu)), point.p_multiplier])

    def finished(self) -> dict[Stage | None, YearOfOperation]:
        """The stages whose hours have all been added, in order."""
        years, done = {}, self._sums.keys() - {state.stage for state in self._waiting}
        for stage in filter(done.__contains__, dict.fromkeys(state.stage for state in self._hours)):
            (hours, cost, *energies), (supplied, prices) = self._sums[stage].tolist(), self._prices[stage]
            mean_prices = np.divide(prices, supplied, out=np.full(len(prices), np.nan), where=supplied > 0)
            years[stage] = YearOfOperation(hours, cost / hours, energies[0], energies[1], energies[2], mean_prices)
        return years
