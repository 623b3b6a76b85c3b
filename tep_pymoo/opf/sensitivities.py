"""From the multipliers of some OPFs to what one more unit of each investment would gain."""

from collections.abc import Sequence

import numpy as np

from tep_pymoo.arrays import Floats
from tep_pymoo.investments.kind import Sensitivities
from tep_pymoo.network.states import State
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.grid import PerUnitCase
from tep_pymoo.opf.solutions import Solutions


def gains_of(network: PerUnitCase, solutions: Solutions, states: Sequence[State]) -> Floats:
    """[row of `solutions`, variable]."""
    per_circuit = solutions.gains[:, network.candidate_group]
    if network.investments.circuits_only:
        return per_circuit
    unknowns = solutions.unknowns
    magnitude = unknowns[:, :, at.MAGNITUDE] * (solutions.bus_status == at.LIVE)
    sensitivities = Sensitivities(
        per_circuit=per_circuit,
        per_branch=solutions.gains[:, network.branch_group],
        per_rating=solutions.rating_multiplier[:, network.branch_group],
        per_mvar=unknowns[:, :, at.Q_MULTIPLIER] * magnitude**2,
        voltage=magnitude * np.exp(1j * unknowns[:, :, at.ANGLE]),
        per_injection=unknowns[:, :, at.P_MULTIPLIER] + 1j * unknowns[:, :, at.Q_MULTIPLIER],
    )
    return network.investments.gains(sensitivities, [state.stage for state in states])
