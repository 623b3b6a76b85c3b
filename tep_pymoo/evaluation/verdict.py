"""What the OPFs of one plan add up to."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.network.states import State

KEY_TYPE = np.int16
SIGNIFICANT_DIGITS = 12
Gains = NDArray[np.float32]


class Outcome(NamedTuple):
    """One plan in one state. Shedding and compensation appear only where they are allowed at a price."""

    violation_mw: float
    shed_mw: float
    compensation_mvar: Floats | None  # at each bus, capacitive positive
    gains: Gains | None  # None where nothing is left to gain
    solves: int
    fallbacks: int


@dataclass(frozen=True, eq=False, slots=True)
class Verdict:
    """One plan, over all the states that it must hold in.

    Attributes:
        cost: the investment, and for a feasible plan the price of its shedding and compensation.
        penalised_cost: pymoo's `F`.
        violation_mw: pymoo's `G`: the weighted slack that has no price, summed over the states tested.
        shed_mw, compensation_mvar: what a feasible plan pays for.
        state: the state with the most violation, or else the dearest.
        gains: for each candidate row, by how much one more circuit is expected to lower the violation, or at a
            feasible plan the price of shedding and compensation.
        complete: false where a quick test stopped at the first states that failed.
    """

    investment: float
    cost: float
    penalised_cost: float
    violation_mw: float
    shed_mw: float
    compensation_mvar: float
    state: State = field(repr=False)
    gains: Gains = field(repr=False)
    complete: bool
    _states_passed: int = field(repr=False)
    _key: bytes = field(repr=False)

    @property
    def feasible(self) -> bool:
        return self.violation_mw == 0

    @property
    def x(self) -> Integers:
        """The plan, as a new array."""
        return np.frombuffer(self._key, dtype=KEY_TYPE).astype(np.int64)


def without_float_noise(amounts: Any, costs: Floats) -> Any:
    """Sums of `costs`, rounded so that 0.1 + 0.2 is 0.3 and equal plans tie."""
    return np.round(amounts, SIGNIFICANT_DIGITS - len(str(int(costs.max(initial=0)))))


def compensation_to_buy(needs: list[Floats]) -> tuple[Floats, Floats]:
    """Capacitive and inductive MVAr at each bus: the most that any state needs of each."""
    return np.max(needs, axis=0).clip(min=0.0), (-np.min(needs, axis=0)).clip(min=0.0)
