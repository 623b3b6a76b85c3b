"""What an OPF minimises: equation (3), with a weight for each kind of slack."""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from tep_pymoo.opf import layout as at
from tep_pymoo.opf.layout import Objective

# Shedding is the cheapest way out, so that a violation reads as MW shed wherever shedding can fix the plan.
VIOLATION_WEIGHTS = {
    at.SHED: 1.0,
    at.SPILL: 1.0,
    at.REACTIVE_GAP: 10.0,
    at.IMBALANCE: 100.0,
    at.OVERLOAD: 100.0,
    at.ANGLE_EXCESS: 100.0,
}
# A lesser aim enters at these shares of the greater one. The second is tried where the first is seen to interfere.
LESSER_SHARES = (1e-2, 1e-5)
# What a MW of violation costs in a least-cost dispatch, in typical prices. It is exact once above every bus's price.
PENALTIES = (1e3, 1e5, 1e7)
SHARE_OF_A_PRICE_IN_THE_PENALTY = 1e-2  # so that the first penalty is ten times the value of lost load, or more


@dataclass(frozen=True)
class Prices:
    """The paper's α1 and α2. With no price, shedding is forbidden, and compensation is free where it is allowed.

    With `generation`, the cost of an hour's generation counts too, and the prices are for an hour in its currency.
    """

    shed_per_mw: float | None = None
    compensation_per_mvar: float | None = None
    generation: bool = False

    @property
    def highest(self) -> float:
        return max(self.shed_per_mw or 0.0, self.compensation_per_mvar or 0.0)

    def of(self, shed_mw: Any, compensation_mvar: Any) -> Any:
        return (self.shed_per_mw or 0.0) * shed_mw + (self.compensation_per_mvar or 0.0) * compensation_mvar


@cache
def least_violation(prices: Prices) -> Objective:
    """Whatever is allowed is free."""
    weights, allowed = np.zeros(at.SLACK_KINDS), np.zeros(at.SLACK_KINDS, dtype=bool)
    allowed[at.COMPENSATION], allowed[at.SHED] = True, prices.shed_per_mw is not None
    for kind, weight in VIOLATION_WEIGHTS.items():
        weights[kind] = 0.0 if allowed[kind] else weight
    return Objective(weights, allowed, precision=1.0, unit=1.0)


def least_cost(prices: Prices, share: float) -> Objective:
    """The violation, and below it the cost of what is allowed."""
    weights, allowed, *_ = least_violation(prices)
    weights = weights.copy()
    weights[at.SHED] += share * (prices.shed_per_mw or 0.0) / prices.highest
    weights[at.COMPENSATION] = share * (prices.compensation_per_mvar or 0.0) / prices.highest
    return Objective(weights, allowed, precision=share, unit=prices.highest / share)


def least_cost_dispatch(prices: Prices, typical_price: float, base_mva: float, penalty: float) -> Objective:
    """An hour's cost in units of a typical price per MWh, and the violation at `penalty` such units or more."""
    weights, allowed, *_ = least_violation(prices)
    weights = weights * penalty * max(1.0, SHARE_OF_A_PRICE_IN_THE_PENALTY * prices.highest / typical_price)
    weights[at.SHED] += (prices.shed_per_mw or 0.0) / typical_price
    weights[at.COMPENSATION] = (prices.compensation_per_mvar or 0.0) / typical_price
    return Objective(weights, allowed, 1.0, unit=typical_price, generation_weight=1 / (typical_price * base_mva))


@lru_cache
def cost_objectives(prices: Prices, typical_price: float, base_mva: float) -> tuple[Objective, ...]:
    """To be tried in turn, until the prices no longer outweigh the violation. None where nothing has a price."""
    if prices.generation:
        return tuple(least_cost_dispatch(prices, typical_price, base_mva, penalty) for penalty in PENALTIES)
    return tuple(least_cost(prices, share) for share in LESSER_SHARES if prices.highest > 0)


def least_use_of_free_slack(objective: Objective, share: float) -> Objective:
    """The same objective, and below it whatever was free."""
    weight = share * objective.precision
    return objective._replace(weights=np.where(objective.weights > 0, objective.weights, weight), precision=weight)
