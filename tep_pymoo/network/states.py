"""Operating states: a scenario of load and generation, and at most one element out of service."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tep_pymoo.arrays import Floats
from tep_pymoo.network.case import Case


@dataclass(frozen=True, eq=False)
class Scenario:
    """Factors for each bus: on its active and reactive load, and on its generators' active limits."""

    name: str
    load_scale: Floats
    gen_scale: Floats

    def applied_to(self, case: Case) -> Case:
        buses, generators = case.buses, case.generators
        scale = self.gen_scale[generators.bus]

        def scaled(values: Floats) -> Floats:
            return np.where(scale == 0, 0.0, values) * scale  # no limit times 0 is 0

        return case.replace(
            buses=buses.replace(
                load_mw=buses.load_mw * self.load_scale,
                load_mvar=buses.load_mvar * self.load_scale,
                load_scale=buses.load_scale * self.load_scale,
            ),
            generators=generators.replace(
                p_min_mw=scaled(generators.p_min_mw),
                p_max_mw=scaled(generators.p_max_mw),
                set_point_mw=scaled(generators.set_point_mw),
            ),
        )


@dataclass(frozen=True)
class Outage:
    """The loss of one circuit, DC line or generator: row `position` of that table of the case."""

    table: Literal["branches", "candidates", "dc_lines", "generators"]
    position: int

    def describe(self, case: Case) -> str:
        table = getattr(case, self.table)
        row = table.row[self.position]
        if self.table == "generators":
            return f"{table.kind[self.position]} {row} at bus {case.buses.number[table.bus[self.position]]}"
        corridor = case.corridor(table, self.position)
        if self.table == "candidates":
            return f"a new circuit {corridor} (row {row})"
        if self.table == "dc_lines":
            return f"DC line {corridor} (row {row})"
        return f"circuit {corridor} ({table.kind[self.position]} {row})"


@dataclass(frozen=True)
class State:
    """What one OPF is solved for. The default is the case as given, intact, at its normal ratings."""

    scenario: Scenario | None = None
    outage: Outage | None = None
    ratings: Literal["normal", "emergency", "none"] = "normal"

    def describe(self, case: Case) -> str:
        network = f"the loss of {self.outage.describe(case)}" if self.outage else "the intact network"
        return f"{network} in scenario {self.scenario.name}" if self.scenario else network
