"""New AC circuits, and upgrades: circuits that take the place of an existing one."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.investments.kind import Kind, Sensitivities, Words
from tep_pymoo.network.elements import Candidates
from tep_pymoo.network.states import Outage


class Circuits(Kind[Candidates]):
    name, table = "ac", Candidates
    noun, plural, unit = "circuit", "circuits", "circuit"
    headings: ClassVar = {"row": "row", "from_bus": "from", "to_bus": "to", "circuits": "circuits", "cost": "cost"}

    def equipment(self) -> Candidates:
        return self.rows

    def gains(self, sensitivities: Sensitivities) -> Floats:
        """An upgrade gains by its own flow less the old circuit's, and by the room under its rating."""
        gains = sensitivities.per_circuit[:, self.positions]
        upgrades, new = self._upgrades
        if len(upgrades):
            y, old = new.admittances(), new.replaces
            near, far = sensitivities.voltage[:, new.from_bus], sensitivities.voltage[:, new.to_bus]
            loading = np.abs(near * (y.ff * near + y.ft * far)) * self.case.base_mva / new.rate_mva
            old_rating = np.nan_to_num(self.case.branches.rate_mva[old], posinf=0.0)
            # A first-order gain says nothing of more than twice the flow.
            more_mva = old_rating * (1 / np.maximum(loading, 0.5) - 1)
            gains[:, upgrades] += sensitivities.per_rating[:, old] * more_mva - sensitivities.per_branch[:, old]
        return gains

    @cached_property
    def _upgrades(self) -> tuple[Integers, Candidates]:
        upgrades = np.flatnonzero(self.rows.replaces >= 0)
        return upgrades, self.rows.take(upgrades)

    def words(self, at: int, units: int) -> Words:
        if (old := int(self.rows.replaces[at])) < 0:
            return Words("circuit", f"×{units}")
        replaced = Outage("branches", old).describe(self.case)
        return Words("upgrade", f"×{units}", f"circuit {self.case.corridor(self.rows, at)}, replaces {replaced}")
