"""The worst that each circuit and each bus meets over the power flows of a contingency analysis."""

from collections.abc import Sequence

import numpy as np

from tep_pymoo.arrays import Floats
from tep_pymoo.network.states import State
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.solutions import Solutions
from tep_pymoo.study import Study

PAST_LIMIT = 1e-4  # of a rating, or in per unit of voltage; less is a solver's rounding


class Worst:
    """For each element, the value that is furthest beyond its limit, or nearest to it.

    Attributes:
        value, state: NaN and None for an element that is never in service.
        excess: of that value over the limit.
        violations: how many states pass the limit.
    """

    def __init__(self, count: int) -> None:
        self.value, self.excess = np.full(count, np.nan), np.full(count, -np.inf)
        self.state, self.violations = np.full(count, None), np.zeros(count, dtype=np.int64)

    def add(self, states: Sequence[State], values: Floats, excess: Floats) -> None:
        """The arrays have a row for each state."""
        row, every = excess.argmax(axis=0), np.arange(len(self.value))
        worse = excess[row, every] > self.excess
        self.value[worse], self.excess[worse] = values[row, every][worse], excess[row, every][worse]
        self.state[worse] = [states[one] for one in row[worse]]
        self.violations += (excess > PAST_LIMIT).sum(axis=0)

    def violated(self) -> list[int]:
        """The worst first."""
        return sorted(np.flatnonzero(self.violations).tolist(), key=lambda element: -self.excess[element])


class Envelope:
    """Loadings are those of the network's groups of identical circuits, in per cent."""

    def __init__(self, study: Study) -> None:
        self._is_inner = study.case.buses.is_inner
        self.loading, self.voltage = Worst(len(study.network.grid.ends)), Worst(len(study.case.buses))
        self.solved = self.unsolved = 0

    def add(self, states: Sequence[State], snapshots: at.Snapshots, flows: Solutions) -> None:
        """A power flow with no solution has no values to count."""
        is_solved = (flows.feasible | flows.converged)[:, None]
        self.solved, self.unsolved = self.solved + int(is_solved.sum()), self.unsolved + int((~is_solved).sum())
        loading = flows.group_loading
        self.loading.add(states, 100 * loading, np.where(is_solved & (loading > 0), loading - 1, -np.inf))

        voltage = flows.unknowns[:, :, at.MAGNITUDE]
        lowest, highest = snapshots.voltage_limits[snapshots.table[:, at.VOLTAGE_TABLE]].transpose(1, 0, 2)
        counts = is_solved & (flows.bus_status == at.LIVE) & ~self._is_inner
        self.voltage.add(states, voltage, np.where(counts, np.maximum(lowest - voltage, voltage - highest), -np.inf))
