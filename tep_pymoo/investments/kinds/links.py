"""Point-to-point DC links. The OPF sets the flow, either way, and each converter's reactive output."""

import math
from typing import Any, ClassVar

import numpy as np

from tep_pymoo.arrays import Floats
from tep_pymoo.errors import InputError
from tep_pymoo.investments.kind import Kind, Sensitivities, Words
from tep_pymoo.network.elements import Candidates, DCLines

OPEN_PU = 1e6  # the reactance in a link's row, so that an ISA that reads every row as a circuit finds no AC path


class Links(Kind[Candidates]):
    name, aliases, table = "dc", ("hvdc", "dc link", "vsc"), Candidates
    columns: ClassVar = {"rate_mw": None, "loss_percent": 0.0, "q_mvar": 0.0}
    noun, plural, unit = "DC link", "DC links", "link"
    headings: ClassVar = {
        "row": "row",
        "from_bus": "from",
        "to_bus": "to",
        "rate_mw": "MW",
        "circuits": "links",
        "cost": "cost",
    }

    @classmethod
    def read(cls, values: dict[str, float]) -> dict[str, Any]:
        if not 0 < values["rate_mw"] < math.inf:
            raise InputError("rate_mw must be a finite number above 0")
        if not 0 <= values["loss_percent"] < 100:
            raise InputError("loss_percent must be at least 0, and below 100")
        if not 0 <= values["q_mvar"] < math.inf:
            raise InputError("q_mvar must be a finite number, and at least 0: each end gives up to that, either way")
        return super().read(values) | {"x_pu": OPEN_PU, "rate_mva": values["rate_mw"]}

    def equipment(self) -> DCLines:
        mw, mvar = self.detail("rate_mw"), self.detail("q_mvar")
        return DCLines(
            from_bus=self.rows.from_bus,
            to_bus=self.rows.to_bus,
            p_min_mw=-mw,
            p_max_mw=mw,
            loss_share=self.detail("loss_percent") / 100,
            from_q_min_mvar=-mvar,
            from_q_max_mvar=mvar,
            to_q_min_mvar=-mvar,
            to_q_max_mvar=mvar,
        )

    def gains(self, sensitivities: Sensitivities) -> Floats:
        """It carries its rating in the better direction, and each end gives all its Q."""
        near, far = (sensitivities.per_injection[:, end] for end in (self.rows.from_bus, self.rows.to_bus))
        arriving = 1 - self.detail("loss_percent") / 100
        per_mw = np.maximum(arriving * far.real - near.real, arriving * near.real - far.real).clip(min=0.0)
        return per_mw * self.detail("rate_mw") + (np.abs(near.imag) + np.abs(far.imag)) * self.detail("q_mvar")

    def words(self, at: int, units: int) -> Words:
        mw = self.rows.details[at]["rate_mw"]
        return Words(self.noun, f"{units * mw:g} MW", f"DC link {self.case.corridor(self.rows, at)} of {mw:g} MW", "D")
