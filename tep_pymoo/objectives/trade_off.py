"""Shedding or compensation as a second aim, which has no price."""

from tep_pymoo.objectives.base import Objective
from tep_pymoo.opf.objectives import Prices

PRECEDENCE = 1e3


class TradeOff(Objective):
    """The aim comes before any other cost: each OPF minimises it first, and an ISA builds until it is 0.

    `prices` ranks plans in that order, and `real_prices` holds what the user pays.
    """

    def __init__(self, real_prices: Prices, against: str, highest_cost: float) -> None:
        self.real_prices, self.against = real_prices, against
        rank = PRECEDENCE * max(real_prices.highest, highest_cost)
        shed, compensation = real_prices.shed_per_mw, real_prices.compensation_per_mvar
        super().__init__(Prices(rank, compensation) if against == "shed" else Prices(shed, rank))

    def price_of(self, shed_mw: float, compensation_mvar: float, final: bool = True) -> float:
        return float((self.real_prices if final else self.prices).of(shed_mw, compensation_mvar))
