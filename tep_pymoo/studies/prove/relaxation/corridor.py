"""The circuits between two buses, and the variables in which their flows are linear.

With U = V_near / ratio and D = stiffness × (U - V_far), the variables are |U|², U D* = a + jb, and |D|². They are
the usual |V_near|², |V_far|² and V_near V_far* in other coordinates, in which a and b are of the size of the flows,
so that a stiff circuit does not drown in a solver's tolerance.
"""

import cmath
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Complexes, Floats
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.grid import PerUnitCase

NEAR, FAR = range(2)
Phasor = tuple[complex, complex]  # its coefficients on U and D


class End(NamedTuple):
    """One end of one circuit. The arrays are coefficients on the corridor's variables."""

    side: int
    power: Complexes
    current_squared: Floats
    rating: float
    limits_current: bool


def tolerance(network: PerUnitCase) -> float:
    """The most by which the check lets one balance or limit be missed. An active balance has two kinds of slack."""
    return min(2 * at.TOLERANCE_AT_ONE_PLACE, at.TOLERANCE_PER_BUS * len(network.case.buses))


def product(first: Phasor, second: Phasor) -> Complexes:
    """first × second*, as coefficients on (|U|², a, b, |D|²)."""
    (uu, ud), (du, dd) = np.outer(first, np.conj(second))
    return np.array([uu, ud + du, 1j * (ud - du), dd], dtype=complex)


class Corridor:
    """The first of `groups` sets the direction, the ratio and the stiffness."""

    def __init__(self, network: PerUnitCase, groups: list[int], tap: float, ratings: Floats) -> None:
        grid = self._grid = network.grid
        self.groups, self.tap, self._tolerance = groups, tap, tolerance(network)
        self.buses: list[int] = grid.ends[groups[0]].tolist()
        self.vm_min, self.vm_max = grid.vm_min[self.buses], grid.vm_max[self.buses]
        self.shift = float(grid.shift[groups[0]])
        self.stiffness = float(abs(grid.admittance[groups[0], at.FT])) * tap
        voltages: list[Phasor] = [(cmath.rect(tap, self.shift), 0), (1, -1 / self.stiffness)]
        self.squares = [product(voltage, voltage).real for voltage in voltages]  # |V|² at each side
        self.across = product((1, 0), voltages[FAR])  # U V_far*, whose argument is the corridor's angle
        self.ends = {group: self._ends(group, voltages, ratings[group]) for group in groups}
        self._angles = {group: self._angle_ranges(group) for group in groups}

    def angle_range(self, groups: Iterable[int]) -> tuple[float, float]:
        """Where θ_near - θ_far - shift, taken between -π and π, lies while these groups are in service."""
        ranges = [(-math.pi, math.pi), *(known for group in groups for known in self._angles[group])]
        return max(low for low, _ in ranges), min(high for _, high in ranges)

    def limits_angle(self, group: int) -> bool:
        """A limit on one side alone leaves every direction open."""
        return math.isfinite(self._grid.angle_max[group] - self._grid.angle_min[group])

    def most_current(self, end: End) -> float:
        lowest = float(self.vm_min[end.side])
        return end.rating + self._tolerance / lowest if end.limits_current else (end.rating + self._tolerance) / lowest

    def most_power(self, end: End) -> float:
        return end.rating * (float(self.vm_max[end.side]) if end.limits_current else 1.0) + self._tolerance

    def _admittance(self, group: int) -> Complexes:
        """[side of the current, side of the voltage]."""
        matrix = self._grid.admittance[group].reshape(2, 2)
        return matrix if self._is_forward(group) else matrix[::-1, ::-1]

    def _is_forward(self, group: int) -> bool:
        return bool(self._grid.ends[group, at.FROM] == self.buses[NEAR])

    def _ends(self, group: int, voltages: list[Phasor], ratings: Floats) -> list[End]:
        currents = self._admittance(group) @ np.array(voltages)  # I = Y V
        ratings = ratings if self._is_forward(group) else ratings[::-1]
        on_current = bool(self._grid.limits_current[group])
        return [
            End(side, product(voltages[side], current), product(current, current).real, ratings[side], on_current)
            for side, current in enumerate(map(tuple, currents))
        ]

    def _angle_ranges(self, group: int) -> list[tuple[float, float]]:
        arcs = []  # the middle and half the width of each, in θ_near - θ_far
        for end, (near, far) in zip(self.ends[group], self._admittance(group).tolist(), strict=True):
            # |I| = |y_near V_near + y_far V_far| ≥ 2 √|y_near y_far V_near V_far| |sin(½ (angle - middle))|
            reach = 2 * math.sqrt(abs(near * far) * self.vm_min.prod())
            if self.most_current(end) < reach:
                arcs.append((cmath.phase(-far / near), 2 * math.asin(self.most_current(end) / reach)))
        if self.limits_angle(group):
            low, high = float(self._grid.angle_min[group]), float(self._grid.angle_max[group])
            arcs.append(((low + high) / (2 if self._is_forward(group) else -2), (high - low) / 2 + self._tolerance))
        arcs = [(math.remainder(middle - self.shift, math.tau), half) for middle, half in arcs]
        return [(middle - half, middle + half) for middle, half in arcs if abs(middle) + half < math.pi]
