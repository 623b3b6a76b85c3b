"""Generators' cost curves as convex segments, whose outputs add up to each generator's.

A quadratic curve is one segment, and a piecewise linear one has a segment for each piece. Since the slopes rise, a
least-cost dispatch fills them in order. The segment that holds the output nearest to 0 carries that output, and the
others count from their end that is nearer to it, so that no limit far away enters the cost.
"""

import numpy as np
from numpy.polynomial import Polynomial

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.errors import InputError
from tep_pymoo.network.case import Case
from tep_pymoo.network.costs import CostCurve
from tep_pymoo.network.states import Outage

# A polynomial above the square is cut into quadratic pieces, which miss its cost by well under this share.
PIECE_ERROR, NARROWEST_PIECE_MW, MOST_OUTPUT_MW = 1e-3, 0.1, 1e6
SLOPE_ROUNDING = 1e-4  # relative; files round their points, which can make a straight curve bend down by this much
_Piece = tuple[float, float, float, float, float]  # from MW, to MW, and the cost's constant, linear and quadratic terms


class SupplyCurves:
    """Segments are sorted by bus. `generator` gives each one's owner, and `first_segment` where each bus's begin."""

    def __init__(self, case: Case, wanted: bool) -> None:
        units, pieces, problems = case.generators, [], []
        for unit in np.argsort(units.bus, kind="stable").tolist() if wanted else ():
            try:
                found = _pieces(units.cost_curve[unit], float(units.p_min_mw[unit]), float(units.p_max_mw[unit]))
                pieces += [(unit, *piece) for piece in found]
            except InputError as error:
                problems.append(f"{Outage('generators', unit).describe(case)}: {error}")
        if problems and all(curve is None for curve in units.cost_curve):
            problems = ["`economic` needs the generators' costs, and the case has none. Give them with `generators`"]
        if problems:
            raise InputError.listing(case.name, problems)
        table = np.array(pieces, dtype=float).reshape(-1, 6)
        self.generator: Integers = table[:, 0].astype(np.int64)
        self.first_segment: Integers = np.searchsorted(units.bus[self.generator], np.arange(len(case.buses) + 1))
        self._pieces = table[:, 1:].T
        self.typical_price = self._typical_price(case) if pieces else 1.0

    def _typical_price(self, case: Case) -> float:
        """The mean size of the incremental cost per MWh, over the units' ranges. It only scales the objective."""
        most = np.abs(case.buses.load_mw).sum()
        lower, upper = (np.clip(limit, -most, most) for limit in (case.generators.p_min_mw, case.generators.p_max_mw))
        low, high, _, linear, quadratic = self.table(lower, upper, 1.0).T
        total = float(np.abs(linear + quadratic * (low + high)) @ (high - low))
        return total / float((high - low).sum()) if total > 0 else 1.0

    def table(self, least_mw: Floats, most_mw: Floats, base_mva: float) -> Floats:
        """[segment, SEGMENT_MIN..QUADRATIC_COST] for these finite limits: power in per unit, and cost for an hour."""
        start, end, constant, linear, quadratic = self._pieces
        least, most = least_mw[self.generator], most_mw[self.generator]
        nearest_zero = np.clip(0.0, least, most)
        is_home = (start <= nearest_zero) & (nearest_zero < end)
        low, high = np.clip(start, least, most), np.clip(end, least, most)
        origin = np.where(is_home, 0.0, np.clip(nearest_zero, low, high))
        slope = linear + 2 * quadratic * origin
        limits = (low - origin) / base_mva, (high - origin) / base_mva
        return np.column_stack([*limits, constant * is_home, slope * base_mva, quadratic * base_mva**2])


def _pieces(curve: CostCurve | None, least_mw: float, most_mw: float) -> list[_Piece]:
    if curve is None:
        if least_mw == most_mw:  # such as a condenser, or a unit that the dispatch cannot move
            return [(-np.inf, np.inf, 0.0, 0.0, 0.0)]
        raise InputError("it has no cost curve. Give it one with `generators`")
    if curve.fault:
        raise InputError(curve.fault)
    if not (np.isfinite(curve.polynomial).all() and np.isfinite(curve.points).all()):
        raise InputError("its cost curve holds a value that is not a finite number")
    if curve.points:
        return _linear_pieces(*np.array(curve.points, dtype=float).T)
    cost = Polynomial(curve.polynomial or [0.0]).trim()
    if cost.degree() > 2:
        return _quadratic_pieces(cost, min(least_mw, 0.0), most_mw)
    constant, linear, quadratic = [*cost.coef, 0.0, 0.0][:3]
    if quadratic < 0:
        raise InputError(f"its cost curve is not convex: the quadratic term is {quadratic:g}")
    return [(-np.inf, np.inf, constant, linear, quadratic)]


def _linear_pieces(mw: Floats, cost: Floats) -> list[_Piece]:
    if len(mw) == 1:
        return [(-np.inf, np.inf, float(cost[0]), 0.0, 0.0)]
    if not (np.diff(mw) > 0).all():
        raise InputError("the points of its cost curve do not rise in MW")
    slopes = np.diff(cost) / np.diff(mw)
    if (falls := np.flatnonzero(np.diff(slopes) < -SLOPE_ROUNDING * np.abs(slopes[1:]))).size:
        at = falls[0]
        fall = f"at {mw[at + 1]:g} MW, the slope falls from {slopes[at]:g} to {slopes[at + 1]:g}"
        raise InputError(f"its cost curve is not convex: {fall}")
    ends = [-np.inf, *mw[1:-1], np.inf]
    return [(ends[at], ends[at + 1], cost[at] - slope * mw[at], slope, 0.0) for at, slope in enumerate(slopes)]


def _quadratic_pieces(cost: Polynomial, least_mw: float, most_mw: float) -> list[_Piece]:
    start, end = max(least_mw, -MOST_OUTPUT_MW), min(max(most_mw, least_mw + NARROWEST_PIECE_MW), MOST_OUTPUT_MW)
    mw, slopes = np.array([(start, cost.deriv()(start)), *_knots(cost, cost.deriv(), start, end)]).T
    quadratic = np.maximum(np.diff(slopes) / np.diff(mw) / 2, 0.0)
    linear = slopes[:-1] - 2 * quadratic * mw[:-1]
    costs = cost(start) + np.cumsum([0.0, *(np.diff(mw) * (slopes[:-1] + slopes[1:]) / 2)])
    constant = costs[:-1] - linear * mw[:-1] - quadratic * mw[:-1] ** 2
    ends = [-np.inf, *mw[1:-1], np.inf]
    return list(zip(ends[:-1], ends[1:], constant, linear, quadratic, strict=True))


def _knots(cost: Polynomial, slope: Polynomial, start: float, end: float) -> list[tuple[float, float]]:
    """MW and slope after `start`. Two pieces meet the cost and its slope at both ends, or else the range is halved."""
    width, middle, first, last = end - start, (start + end) / 2, slope(start), slope(end)
    between = 2 * (cost(end) - cost(start)) / width - (first + last) / 2
    is_convex = first <= between <= last
    error, size = abs(between - slope(middle)) * width / 4, abs(cost(start + width / 4) - cost(0))
    if width > NARROWEST_PIECE_MW and first <= last and not (is_convex and error <= PIECE_ERROR * size):
        return _knots(cost, slope, start, middle) + _knots(cost, slope, middle, end)
    if last < first:
        raise InputError(f"its cost curve is not convex between {start:g} and {end:g} MW")
    return [(middle, min(max(between, first), last)), (end, last)]
