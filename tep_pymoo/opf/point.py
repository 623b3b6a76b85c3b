"""The operating point of one plan in one state, in the user's units."""

from dataclasses import dataclass

import numpy as np

from tep_pymoo.arrays import Complexes, Flags, Floats
from tep_pymoo.network.states import State


@dataclass(frozen=True, eq=False)
class Flows:
    """One circuit of each row of a table. A row with no circuit in service has zeros. A DC link counts as a circuit."""

    from_mva: Complexes  # MW + j MVAr into the circuit at its from end
    to_mva: Complexes
    loading_percent: Floats  # at the worse end, of the rating in force; 0 where there is none
    angle_deg: Floats  # the from bus's angle less the to bus's, whether or not a circuit is there

    @property
    def mva(self) -> Floats:
        """Apparent power at the end where it is larger."""
        return np.maximum(np.abs(self.from_mva), np.abs(self.to_mva))


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """Arrays follow the rows of the case's tables. `feasible` comes from a plain check of these voltages."""

    state: State
    feasible: bool
    violation_mw: float  # the weighted slack that has no price; 0 where feasible

    energised: Flags  # false in an island without a source, where voltages are 0
    is_reference: Flags  # one bus in each live island, at angle 0
    vm_pu: Floats
    va_deg: Floats
    bus_shed_mw: Floats
    bus_spill_mw: Floats  # generation that cannot be turned down and has nowhere to go
    bus_compensation_mvar: Floats  # from the sources of the reactive policy; capacitive is positive
    bus_reactive_gap_mvar: Floats  # needed and not available; a shortage is positive
    bus_imbalance_mw: Floats  # active power missing (positive) or in excess, that neither of the first two can fix

    generator_mw: Floats
    generator_mvar: Floats
    branches: Flows
    candidates: Flows
    dc_from_mva: Complexes  # MW + j MVAr into each DC line at its from end
    dc_to_mva: Complexes
    overload_mva: float  # above the ratings, summed over circuit ends
    angle_excess_deg: float

    # The rise in the objective for one more MW, or MVAr, of load at each bus. The objective is the violation in MW,
    # or, at a feasible point of a problem with prices, the cost of shedding and compensation. In an economic study
    # it is the cost of an hour, so that these are the buses' prices per MWh and per MVAr-hour.
    p_multiplier: Floats
    q_multiplier: Floats

    generation_cost: float = 0.0  # for an hour, in the cost curves' currency; 0 unless the study is economic
    losses_mw: float = 0.0  # in circuits and DC lines

    # On a plan's points, the sources' capacitive and inductive sizes: other states may need more than this one.
    source_sizes_mvar: tuple[Floats, Floats] | None = None

    # The settings of the case's `tap_changers` and `switched_shunts`, and the units that are on in each of its `banks`.
    # None means as in the file, and every unit built.
    tap_position: Floats | None = None
    shunt_position: Floats | None = None
    bank_units_on: Floats | None = None
    # What one unit gives on each row of `banks` that is a reactive source, such as a STATCOM. None if none is on offer.
    source_mvar: Floats | None = None

    @property
    def compensation_range_mvar(self) -> tuple[Floats, Floats]:
        """The lowest and the highest output that each bus's source must be able to give."""
        capacitive, inductive = self.source_sizes_mvar or (0.0, 0.0)
        return np.minimum(self.bus_compensation_mvar, -inductive), np.maximum(self.bus_compensation_mvar, capacitive)

    @property
    def shed_mw(self) -> float:
        return float(self.bus_shed_mw.sum())

    @property
    def spill_mw(self) -> float:
        return float(self.bus_spill_mw.sum())

    @property
    def compensation_mvar(self) -> float:
        """Summed by magnitude. Where it is free, this is what the point happens to use, not the least it needs."""
        return float(np.abs(self.bus_compensation_mvar).sum())

    @property
    def reactive_gap_mvar(self) -> float:
        return float(np.abs(self.bus_reactive_gap_mvar).sum())
