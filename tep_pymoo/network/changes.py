"""What a study adds to a case or takes from it: new load, new plants, and elements that are retired."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tep_pymoo.arrays import Floats
from tep_pymoo.network.elements import Generators

POWER_FACTOR = 0.95
MVAR_PER_MW = math.tan(math.acos(POWER_FACTOR))
MOST_IN_LOADS = 50  # times the network's own load, by which the solvers scale all their limits
PLANT = "plant"  # the `kind` of a generator that the study adds


@dataclass(frozen=True)
class Changes:
    """No growth or scenario scales them. Buses and elements are positions in the case's tables.

    Attributes:
        loads: bus, MW and MVAr of each.
        plants: bus and MW of each. The case needs a row for it, from `rows_for_plants`.
        retired: the table and the position of each element. For a bus, that is its load.
    """

    loads: tuple[tuple[int, float, float], ...] = ()
    plants: tuple[tuple[int, float], ...] = ()
    retired: tuple[tuple[str, int], ...] = ()

    def __post_init__(self) -> None:
        """The same changes are equal in any order."""
        for name, items in (("loads", self.loads), ("plants", self.plants), ("retired", set(self.retired))):
            object.__setattr__(self, name, tuple(sorted(items)))

    def __bool__(self) -> bool:
        return bool(self.loads or self.plants or self.retired)

    def __add__(self, other: "Changes") -> "Changes":
        if not (self and other):
            return self or other
        return Changes(self.loads + other.loads, self.plants + other.plants, self.retired + other.retired)

    def retired_in(self, table: str) -> list[int]:
        return [position for name, position in self.retired if name == table]

    def plant_rows(self, units: Generators) -> dict[int, float]:
        """The MW of each plant, by its position among the generators."""
        free = np.flatnonzero(units.kind == PLANT).tolist() if self.plants else []
        rows = {}
        for bus, mw in self.plants:
            row = next(row for row in free if units.bus[row] == bus and row not in rows)
            rows[row] = mw
        return rows

    def change_load(self, load: Floats, base_mva: float = 1.0) -> None:
        """In place, on [bus, P or Q] in units of `base_mva`."""
        load[self.retired_in("buses")] = 0.0
        for bus, mw, mvar in self.loads:
            load[bus] += mw / base_mva, mvar / base_mva

    def change_limits(self, limits: Floats, units: Generators) -> None:
        """In place, on [minimum P, maximum P, minimum Q or maximum Q, generator] in MW and MVAr."""
        for row, mw in self.plant_rows(units).items():
            limits[:, row] = mw, mw, -mw * MVAR_PER_MW, mw * MVAR_PER_MW
        limits[:, self.retired_in("generators")] = 0.0


def rows_for_plants(every: Iterable[Changes], units: Generators) -> Generators:
    """What `units` lacks for any one of these. A row's limits are 0 until changes set them, so nothing scales them."""
    most: Counter[int] = Counter()
    for changes in every:
        most |= Counter(bus for bus, _ in changes.plants)
    known = units.bus[units.kind == PLANT].tolist()
    buses = sorted((most - Counter(known)).elements())
    zero = np.zeros(len(buses))
    return Generators(
        bus=np.array(buses, dtype=np.int64),
        p_max_mw=zero,
        q_min_mvar=zero,
        q_max_mvar=zero,
        kind=np.full(len(buses), PLANT, dtype=object),
        row=np.arange(len(buses)) + len(known) + 1,
    )
