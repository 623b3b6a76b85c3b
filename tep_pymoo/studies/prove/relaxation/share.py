"""A corridor's variables with one set of circuits in service, multiplied by the weight of that set.

Every constraint is homogeneous in the variables and the weight. So a weight of 0 switches the share off, and shares
whose weights sum to 1 make the convex hull of a corridor's choices, with no big constant.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core.expr import LinearExpression

from tep_pymoo.arrays import Floats
from tep_pymoo.studies.prove.relaxation.corridor import FAR, NEAR, Corridor, End

SQUARE, A, B, A_SQUARED, B_SQUARED, WEIGHT = range(6)  # |D|² is split, as two parabolas need fewer cuts than a cone
# Few cuts come first, since each row slows HiGHS, and most are never needed.
FIRST_TANGENTS = (-0.7, 0.7)  # in b, which is mostly active power, as shares of the rating
FIRST_DIRECTIONS = (-0.15, 0.15)  # of the power, in radians from the active axis
LEAST_WEIGHT = 1e-4  # below it, a share's point is mostly rounding
LEAST_VIOLATION = 1e-3  # relative
LOWEST_USEFUL_VOLTAGE = 0.3  # below it, a rating says next to nothing of the current


class Share:
    """`circuits` counts those in service in each group."""

    def __init__(self, block: Any, corridor: Corridor, circuits: dict[int, int], weight: Any) -> None:
        self.corridor, self.circuits, self.weight = corridor, circuits, weight
        self._variables = [*(block.variables.add() for _ in range(WEIGHT)), weight]
        for index in (SQUARE, A_SQUARED, B_SQUARED):
            self._variables[index].setlb(0)
        self._rated = [end for group in circuits for end in corridor.ends[group] if math.isfinite(end.rating)]
        self.angle_range = corridor.angle_range(circuits)

    def linear(self, coefficients: Floats, of_weight: float = 0.0) -> Any:
        """From coefficients on (|U|², a, b, |D|²)."""
        return self._sum([*coefficients.tolist(), float(coefficients[-1]), float(of_weight)])

    def power(self, side: int) -> tuple[Any, Any]:
        """P and Q into all the circuits."""
        total = np.sum([count * self.corridor.ends[group][side].power for group, count in self.circuits.items()], 0)
        return self.linear(total.real), self.linear(total.imag)

    def constraints(self) -> Iterator[Any]:
        corridor = self.corridor
        for square, low, high in zip(corridor.squares, corridor.vm_min, corridor.vm_max, strict=True):  # (10)
            yield self.linear(square, -(low**2)) >= 0
            yield self.linear(square, -(high**2)) <= 0
        for end in self._rated:
            yield from self._current_limit(end)
            for direction in FIRST_DIRECTIONS:
                yield self._power_cut(end, direction)
        flow = min((corridor.most_power(end) for end in self._rated), default=1.0)
        for place in FIRST_TANGENTS:
            yield self._cone_cut(B, place * flow)
        if any(corridor.limits_angle(group) for group in self.circuits):  # a rating's own angle limits add little
            yield from self._angle_limits()

    def tie_to(self, angle: Any) -> Iterator[Any]:
        """Tie the weighted angle δ to Im(U V_far*) = m sin δ, where m = |U| |V_far|."""
        corridor, (low, high) = self.corridor, self.angle_range
        yield angle >= low * self.weight
        yield angle <= high * self.weight
        (u_min, v_min), (u_max, v_max) = self._magnitudes()
        # m = mean - ½ (|U| - |V_far|)², where mean = ½ (|U|² + |V_far|²) is linear
        mean = (corridor.squares[NEAR] / corridor.tap**2 + corridor.squares[FAR]) / 2
        least, most = (u_min**2 + v_min**2) / 2, (u_max**2 + v_max**2) / 2
        shortfall = max(u_max - v_min, v_max - u_min) ** 2 / 2
        # So Im(U V_far*) = slope × mean × δ, to within `error`
        widest = max(-low, high)
        slope, misfit = fit_sine(widest)
        error = most * misfit + shortfall * math.sin(min(widest, math.pi / 2))
        # McCormick: (mean - its limit) (δ - its limit) has a known sign at each corner
        for mean_at, angle_at, sign in ((least, low, 1), (most, high, 1), (least, high, -1), (most, low, -1)):
            scale = sign * corridor.stiffness
            rest = corridor.across.imag - slope * angle_at * mean
            of_weight = slope * mean_at * angle_at + sign * error
            yield self.linear(scale * rest, scale * of_weight) - scale * slope * mean_at * angle >= 0

    def cuts(self) -> Iterator[Any]:
        """Tangents that cut the present point off, where it lies outside a cone or a rating's circle."""
        square, a, b, a_squared, b_squared, weight = (variable.value or 0.0 for variable in self._variables)
        if weight < LEAST_WEIGHT or square <= 0:
            return
        allowed = LEAST_VIOLATION * max(weight, a_squared + b_squared)
        if (a * a + b * b) / square - a_squared - b_squared > 2 * allowed:
            for axis, value, squared in ((A, a, a_squared), (B, b, b_squared)):
                if value * value / square - squared > allowed:
                    yield self._cone_cut(axis, value / square)
        for end in self._rated:
            power = complex(end.power @ (square, a, b, a_squared + b_squared))
            if abs(power) > weight * self.corridor.most_power(end) * (1 + LEAST_VIOLATION / 5):
                yield self._power_cut(end, math.atan2(power.imag, power.real))

    def _cone_cut(self, axis: int, place: float) -> Any:
        # a² + b² ≤ |U|² |D|², and a² / |U|² ≥ 2 k a - k² |U|² for any k
        coefficients, scale = [0.0] * len(self._variables), max(1.0, abs(place))
        coefficients[SQUARE], coefficients[axis] = place**2 / scale, -2 * place / scale
        coefficients[A_SQUARED if axis == A else B_SQUARED] = 1 / scale
        return self._sum(coefficients) >= 0

    def _power_cut(self, end: End, direction: float) -> Any:
        # (11) and (12): P cos φ + Q sin φ ≤ |S| ≤ rating
        along = end.power.real * math.cos(direction) + end.power.imag * math.sin(direction)
        return self.linear(along, -self.corridor.most_power(end)) <= 0

    def _current_limit(self, end: End) -> Iterator[Any]:
        corridor = self.corridor
        low, high = corridor.vm_min[end.side] ** 2, corridor.vm_max[end.side] ** 2
        if end.limits_current:
            yield self.linear(end.current_squared / corridor.most_current(end) ** 2, -1) <= 0
        elif low > LOWEST_USEFUL_VOLTAGE**2:
            # |I|² ≤ rating² / |V|², and 1 / |V|² lies below its chord
            relative = end.current_squared / corridor.most_power(end) ** 2
            yield self.linear(relative + corridor.squares[end.side] / (low * high), -(low + high) / (low * high)) <= 0

    def _angle_limits(self) -> Iterator[Any]:
        corridor, (low, high) = self.corridor, self.angle_range
        if high - low >= math.pi:
            return

        def turned(angle: float) -> Any:
            return corridor.across * np.exp(-1j * angle)

        yield self.linear(corridor.stiffness * turned(low).imag) >= 0  # m sin(δ - low) ≥ 0
        yield self.linear(corridor.stiffness * turned(high).imag) <= 0
        # m cos(δ - middle) ≥ m cos(half the range), with m above McCormick's planes, and |V| above its chord in |V|²
        (u_min, v_min), (u_max, v_max) = self._magnitudes()
        cosine = math.cos((high - low) / 2)
        for u_at, v_at in ((u_min, v_min), (u_max, v_max)):
            on_u, on_v = v_at / (u_min + u_max), u_at / (v_min + v_max)
            plane = on_u * corridor.squares[NEAR] / corridor.tap**2 + on_v * corridor.squares[FAR]
            constant = on_u * u_min * u_max + on_v * v_min * v_max - u_at * v_at
            margin = turned((low + high) / 2).real - cosine * plane
            yield self.linear(corridor.stiffness * margin, -corridor.stiffness * cosine * constant) >= 0

    def _magnitudes(self) -> list[list[float]]:
        """The least and the most of |U| and |V_far|."""
        corridor = self.corridor
        return (np.array([corridor.vm_min, corridor.vm_max]) / (corridor.tap, 1)).tolist()

    def _sum(self, coefficients: list[float]) -> Any:
        terms = [factor * variable for factor, variable in zip(coefficients, self._variables, strict=True) if factor]
        return LinearExpression(terms)


def fit_sine(widest: float) -> tuple[float, float]:
    """A slope, and the most that sin δ differs from slope × δ while |δ| ≤ `widest` ≤ π."""
    slope = math.cos(widest / 2)  # so the difference peaks at half the range, and else at its end
    return slope, max(abs(math.sin(angle) - slope * angle) for angle in (widest / 2, widest))
