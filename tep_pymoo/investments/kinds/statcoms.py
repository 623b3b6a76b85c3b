"""STATCOMs. Each unit gives any reactive output within ±mvar, in each state, and so holds its bus's voltage."""

import math
from typing import Any, ClassVar

import numpy as np

from tep_pymoo.arrays import Floats
from tep_pymoo.errors import InputError
from tep_pymoo.investments.equipment import ReactiveSources
from tep_pymoo.investments.kind import Kind, Sensitivities, Words
from tep_pymoo.network.elements import Banks


class Statcoms(Kind[Banks]):
    name, table = "statcom", Banks
    columns: ClassVar = {"mvar": None}
    noun, plural, unit = "STATCOM", "STATCOMs", "unit"
    headings: ClassVar = {"row": "bank", "bus": "bus", "mvar": "±MVAr", "units": "units", "cost": "cost"}

    @classmethod
    def read(cls, values: dict[str, float]) -> dict[str, Any]:
        if not 0 < values["mvar"] < math.inf:
            raise InputError("a STATCOM's mvar must be a finite number above 0: it gives up to that, either way")
        return super().read(values) | {"mvar": values["mvar"]}

    def equipment(self) -> ReactiveSources:
        return ReactiveSources(bus=self.rows.bus, q_min_mvar=-self.rows.mvar, q_max_mvar=self.rows.mvar)

    def gains(self, sensitivities: Sensitivities) -> Floats:
        return np.abs(sensitivities.per_injection[:, self.rows.bus].imag) * self.rows.mvar

    def words(self, at: int, units: int) -> Words:
        mvar, bus = self.rows.mvar[at], self.case.buses.number[self.rows.bus[at]]
        return Words(self.noun, f"±{units * mvar:g} MVAr", f"STATCOM units of ±{mvar:g} MVAr at bus {bus}", "P")
