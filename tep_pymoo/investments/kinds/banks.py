"""Capacitor banks and reactors, in whole units. A fixed bank is always on, and the OPF sets a switched one."""

from typing import ClassVar

import numpy as np

from tep_pymoo.arrays import Floats
from tep_pymoo.investments.equipment import Shunts
from tep_pymoo.investments.kind import Kind, Sensitivities, Words
from tep_pymoo.network.elements import Banks


class ShuntBanks(Kind[Banks]):
    name, table = "bank", Banks
    noun, plural, unit = "bank", "banks", "unit"
    headings: ClassVar = {
        "row": "bank",
        "bus": "bus",
        "mvar": "MVAr",
        "units": "units",
        "cost": "cost",
        "switched": "switched",
    }

    def equipment(self) -> Shunts:
        return Shunts(bus=self.rows.bus, mvar=self.rows.mvar, switched=self.rows.switched)

    def gains(self, sensitivities: Sensitivities) -> Floats:
        gains = sensitivities.per_mvar[:, self.rows.bus] * self.rows.mvar
        return np.where(self.rows.switched, gains.clip(min=0.0), gains)

    def words(self, at: int, units: int) -> Words:
        mvar, bus = self.rows.mvar[at], self.case.buses.number[self.rows.bus[at]]
        noun, marker = ("capacitor bank", "^") if mvar > 0 else ("reactor", "v")
        meaning = f"{'switched' if self.rows.switched[at] else 'fixed'} units of {mvar:g} MVAr at bus {bus}"
        return Words(noun, f"{units * mvar:+g} MVAr", meaning, marker)
