"""The least-cost split of each bus's supply among its generators' segments, by equal incremental cost."""

import numpy as np

from tep_pymoo.arrays import Complexes, Flags, Floats
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.compiled import exact
from tep_pymoo.opf.layout import Grid, Snapshot


@exact
def dispatch_segments(grid: Grid, snapshot: Snapshot, live: Flags, supply: Complexes, output: Floats) -> float:
    """Fill each segment's `output`, and return the cost of an hour. A dead bus generates nothing, at no cost."""
    cost = 0.0
    for bus in range(len(live) if len(snapshot.supply) else 0):
        first, end = grid.first_segment[bus], grid.first_segment[bus + 1]
        if live[bus] and end > first:
            _split(snapshot.supply[first:end], supply[bus].real, output[first:end])
        for segment in range(first, end):
            if live[bus]:
                data, power = snapshot.supply[segment], output[segment]
                cost += data[at.CONSTANT_COST] + (data[at.LINEAR_COST] + data[at.QUADRATIC_COST] * power) * power
            else:
                output[segment] = 0.0
    return cost


@exact
def offered(segments: Floats, price: float, with_ties: bool) -> float:
    """What the segments give at a price. With `with_ties`, those that cost just that much give all they have."""
    total = 0.0
    for segment in range(len(segments)):
        total += _output(segments[segment], price, with_ties)
    return total


@exact
def _split(segments: Floats, total: float, output: Floats) -> None:
    """Bracket the price between two at which a segment meets a limit. Between those, every output is linear."""
    below, above = (-np.inf, True), (np.inf, False)
    for segment in range(len(segments)):
        for limit in (at.SEGMENT_MIN, at.SEGMENT_MAX):
            price = _incremental_cost(segments[segment], segments[segment, limit])
            if below[0] < price < above[0]:
                if offered(segments, price, True) < total:
                    below = (price, True)
                elif offered(segments, price, False) > total:
                    above = (price, False)
                else:
                    below, above = (price, False), (price, True)
    least, most = offered(segments, *below), offered(segments, *above)
    share = (total - least) / (most - least) if most > least else 0.0
    for segment in range(len(segments)):
        low, high = _output(segments[segment], *below), _output(segments[segment], *above)
        output[segment] = low + share * (high - low)


@exact
def _output(data: Floats, price: float, with_ties: bool) -> float:
    lower, upper = data[at.SEGMENT_MIN], data[at.SEGMENT_MAX]
    lowest, highest = _incremental_cost(data, lower), _incremental_cost(data, upper)
    if lowest < price < highest:
        return lower + (upper - lower) * (price - lowest) / (highest - lowest)
    return upper if price > lowest or (with_ties and price == highest) else lower


@exact
def _incremental_cost(data: Floats, power: float) -> float:
    return data[at.LINEAR_COST] + 2 * data[at.QUADRATIC_COST] * power
