"""A local search for a plan that meets every cut within a budget.

It adds the unit that does most for the unmet cuts, and then takes out those missed least until the budget is kept. A
cut weighs more for each step that it stays unmet, which leads out of local optima. This is row weighting, as in Gao,
Yao, Weise and Li's search for set covering (2015).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.opf.compiled import entry_point, fast, inlined

Singles = NDArray[np.float32]

NONE = -1
MET = np.float32(1e-4)  # a smaller deficit is rounding
UNMET = np.float32(0.3)  # what an unmet cut counts for, on top of its deficit
TABU_STEPS = 3
NOISE = 1.0  # now and then, a merit counts up to this much more
MULTIPLIER, MODULUS = 48_271, 2**31 - 1  # Park and Miller's random numbers


class Units(NamedTuple):
    """For each decision. Its unit u has column `first` + min(u, `columns` - 1)."""

    first: Integers
    columns: Integers
    price: Floats
    key: Integers  # a plan's key is the sum over its units


class Rows(NamedTuple):
    """Cut r is met where the sum of `share`[column, r] over a plan's units reaches `need`[r]."""

    share: Singles
    need: Singles
    helpers: Integers  # [cut, place]: the decisions that do most for it for their price, and then NONE
    last_unmet: Integers
    tested: Integers  # the keys of plans, each at its remainder


class Draft(NamedTuple):
    """A plan that is being worked on, and the weights that its search has given the cuts."""

    x: Integers  # units on each decision, between `lower` and `upper`
    lower: Integers
    upper: Integers
    weight: Singles
    deficit: Singles
    unmet: Integers  # scratch, as are the rest
    movable: Integers
    moved_at: Integers
    nearest: Integers


@entry_point
def exchange(units: Units, rows: Rows, count: int, draft: Draft, budget: float, steps: int, now: int) -> float:
    """Move `draft.x` to an untested plan that meets the first `count` cuts, or comes nearest. Return its deficit."""
    x, cost, fixed_cost, key, movable = draft.x, 0.0, 0.0, 0, 0
    for row in range(count):
        draft.deficit[row] = rows.need[row]
    for one in range(len(x)):
        draft.moved_at[one] = -TABU_STEPS - 1
        for unit in range(x[one]):
            _shift(draft.deficit, rows.share[_column(units, one, unit)], count, -1)
        cost += x[one] * units.price[one]
        fixed_cost += draft.lower[one] * units.price[one]
        key += x[one] * units.key[one]
        if x[one] > draft.lower[one]:
            draft.movable[movable] = one
            movable += 1

    least, step, seed = np.inf, 0, now * 7919
    while step < steps:
        seed = _next(seed)
        chosen, change = NONE, -1
        if cost <= budget:
            step += 1
            unmet, deficit = _list_unmet(draft, count)
            if deficit < least and rows.tested[key % len(rows.tested)] != key:
                least = deficit
                for one in range(len(x)):
                    draft.nearest[one] = x[one]
                if not unmet:
                    break
            if unmet:
                row = draft.unmet[seed % unmet]
                rows.last_unmet[row] = now
                chosen, change = _best_for(row, units, rows, draft, unmet, budget - fixed_cost, step, seed >> 8)
                if chosen == NONE:
                    continue
        if chosen == NONE:
            chosen = _least_missed(units, rows, count, draft, movable, step)
            if chosen == NONE:
                break
        _shift(draft.deficit, rows.share[_column(units, chosen, x[chosen] + min(change, 0))], count, -change)
        movable = _move(draft, movable, chosen, change)
        draft.moved_at[chosen] = step
        cost += change * units.price[chosen]
        key += change * units.key[chosen]
    if least < np.inf:
        for one in range(len(x)):
            x[one] = draft.nearest[one]
    return least


def warm_up() -> None:
    """Compile now, so that no clock counts it."""
    one, single = np.ones(1, dtype=np.int64), np.ones(1, dtype=np.float32)
    units, rows = Units(one - 1, one, np.ones(1), one), Rows(single[None], single, one[None], one, one)
    exchange(units, rows, 0, Draft(one, one, one, single, single, one, one, one.copy(), one), 0.0, 0, 0)


@inlined
def _next(seed: int) -> int:
    return (seed * MULTIPLIER + 1) % MODULUS


@inlined
def _column(units: Units, one: int, unit: int) -> int:
    return units.first[one] + min(unit, units.columns[one] - 1)


@inlined
def _penalty(deficit: np.float32) -> np.float32:
    return deficit + UNMET if deficit > MET else np.float32(0)


@fast
def _shift(deficit: Singles, share: Singles, count: int, sign: int) -> None:
    for row in range(count):
        deficit[row] += np.float32(sign) * share[row]


@fast
def _list_unmet(draft: Draft, count: int) -> tuple[int, float]:
    unmet, total = 0, 0.0
    for row in range(count):
        if draft.deficit[row] > MET:
            draft.unmet[unmet] = row
            draft.weight[row] += 1
            unmet += 1
            total += draft.deficit[row]
    return unmet, total


@fast
def _best_for(
    row: int, units: Units, rows: Rows, draft: Draft, unmet: int, most: float, step: int, seed: int
) -> tuple[int, int]:
    """Of the changes that help one cut, that which does most for all the unmet ones, for its price, with some noise."""
    best, best_change, best_merit, tabu_from = NONE, 0, -np.inf, step - 1 - seed % TABU_STEPS
    for one in rows.helpers[row]:
        if one == NONE:
            break
        built = draft.x[one]
        if built > draft.lower[one] and rows.share[_column(units, one, built - 1), row] < 0:
            change, share = -1, rows.share[_column(units, one, built - 1)]
        elif built < draft.upper[one] and units.price[one] <= most:
            change, share = 1, rows.share[_column(units, one, built)]
        else:
            continue
        if draft.moved_at[one] >= tabu_from or change * share[row] <= 0:
            continue
        gain = np.float32(0)
        for other in draft.unmet[:unmet]:
            deficit = draft.deficit[other]
            gain += draft.weight[other] * (deficit + UNMET - _penalty(deficit - np.float32(change) * share[other]))
        seed = _next(seed)
        merit = gain / units.price[one] * (1 + NOISE * (seed / MODULUS) ** 4)
        if merit > best_merit:
            best, best_change, best_merit = one, change, merit
    return best, best_change


@fast
def _least_missed(units: Units, rows: Rows, count: int, draft: Draft, movable: int, step: int) -> int:
    """The unit whose loss costs the cuts least for its price. The one just added comes last."""
    best, least = NONE, np.inf
    deficit, weight = draft.deficit, draft.weight
    for one in draft.movable[:movable]:
        share, loss = rows.share[_column(units, one, draft.x[one] - 1)], np.float32(0)
        for row in range(count):
            loss += weight[row] * (_penalty(deficit[row] + share[row]) - _penalty(deficit[row]))
        merit = 1e30 if draft.moved_at[one] == step else (loss + MET) / units.price[one]
        if merit < least:
            best, least = one, merit
    return best


@fast
def _move(draft: Draft, movable: int, one: int, change: int) -> int:
    """Keep the list of decisions that are above their lower bounds, and return its length."""
    if draft.x[one] == draft.lower[one]:
        draft.movable[movable] = one
        movable += 1
    draft.x[one] += change
    if draft.x[one] == draft.lower[one]:
        movable -= 1
        for place in range(movable):
            if draft.movable[place] == one:
                draft.movable[place] = draft.movable[movable]
    return movable
