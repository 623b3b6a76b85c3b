"""The paper's objective, equation (1), which the others extend: prices on shedding and compensation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tep_pymoo.arrays import Floats
from tep_pymoo.network.case import Case
from tep_pymoo.network.states import State, changes_in
from tep_pymoo.opf.objectives import Prices

Gains = NDArray[np.float32]


class Outcome(NamedTuple):
    """One plan in one state. Shedding and compensation appear only where they are allowed at a price."""

    violation_mw: float
    shed_mw: float
    compensation_mvar: Floats | None  # at each bus, capacitive positive
    gains: Gains | None  # None where nothing is left to gain
    solves: int
    fallbacks: int
    hourly_cost: float = 0.0


Tested = Sequence[tuple[State, Outcome]]


class Objective:
    """With no prices, a plan costs its investment.

    Attributes:
        priced_states: those that the search must solve for any plan, to know its cost.
        floor: no plan's operation costs less.
    """

    priced_states: frozenset[State] = frozenset()
    floor = 0.0

    def __init__(self, prices: Prices) -> None:
        self.prices = prices

    @property
    def is_investment_alone(self) -> bool:
        return self.prices.highest == 0 and not self.priced_states

    def prices_in(self, state: State, exact: bool = False) -> Prices:
        """What the state's OPF minimises. `exact` is for a final plan, where the search may make do with less."""
        return self.prices

    def price_of(self, shed_mw: float, compensation_mvar: float, final: bool = True) -> float:
        """What the user pays for these. A search may rank plans by other prices."""
        return float(self.prices.of(shed_mw, compensation_mvar))

    def operating_cost(self, tested: Tested, exact: bool = False) -> float:
        return 0.0

    def savings(self, tested: Tested) -> tuple[State, Gains | None]:
        """A feasible plan's most expensive state, and what one more unit of each variable is expected to save."""
        state, outcome = max(tested, key=lambda pair: self.price_in(pair[1])) if tested[1:] else tested[0]
        return state, outcome.gains

    def price_in(self, outcome: Outcome) -> float:
        """Of one state's shedding and compensation."""
        compensation = 0.0 if outcome.compensation_mvar is None else float(np.abs(outcome.compensation_mvar).sum())
        return self.prices.of(outcome.shed_mw, compensation)

    def ceiling(self, case: Case, states: Sequence[State]) -> float:
        """More than any feasible plan's operation could sensibly cost in these intact states."""
        load = peak_factor(states) * float(np.hypot(case.buses.load_mw, case.buses.load_mvar).sum())
        load += max(sum(abs(mw) for _, mw, _ in changes_in(case, state.stage).loads) for state in states)
        return self.prices.of(load, 10 * load)


def shedding_and_compensation(tested: Tested) -> tuple[float, float]:
    """The MW shed in the state that sheds most, and the MVAr to buy for them all."""
    mvar = [outcome.compensation_mvar for _, outcome in tested if outcome.compensation_mvar is not None]
    return max(outcome.shed_mw for _, outcome in tested), float(np.sum(compensation_to_buy(mvar))) if mvar else 0.0


def compensation_to_buy(mvar: list[Floats]) -> tuple[Floats, Floats]:
    """Capacitive and inductive MVAr at each bus: the most that any state needs of each."""
    return np.max(mvar, axis=0).clip(min=0.0), (-np.min(mvar, axis=0)).clip(min=0.0)


def peak_factor(states: Sequence[State]) -> float:
    """The most that any state multiplies a load by, and at least 1."""
    factors = (
        (float(state.scenario.load_scale.max()) if state.scenario else 1.0)
        * (state.stage.growth if state.stage else 1.0)
        for state in states
    )
    return max(1.0, *factors)
