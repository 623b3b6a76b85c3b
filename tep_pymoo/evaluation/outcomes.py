"""From the solvers' arrays to outcomes, in portions small enough to hold in memory."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Integers
from tep_pymoo.network.states import State
from tep_pymoo.objectives.base import Outcome
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.engine import Engine
from tep_pymoo.opf.layout import Snapshots
from tep_pymoo.opf.objectives import Prices
from tep_pymoo.opf.readout import without_rounding
from tep_pymoo.opf.sensitivities import gains_of
from tep_pymoo.opf.solutions import Solutions
from tep_pymoo.study import Study

CLEARED = Outcome(violation_mw=0.0, shed_mw=0.0, compensation_mvar=None, gains=None, solves=0, fallbacks=0)


class Batch(NamedTuple):
    """Snapshots that were solved together, at the same prices."""

    rows: list[int]  # their places among those asked for
    states: list[State]
    prices: Prices
    snapshots: Snapshots
    solutions: Solutions

    def row(self, row: int) -> "Batch":
        """A copy of one row."""
        rows = np.array([row])
        return Batch([0], [self.states[row]], self.prices, self.snapshots.take(rows), self.solutions.take(rows))


class Margins(NamedTuple):
    """How near to its limits one state's checked point is, and what its outage cuts off."""

    loading_percent: float
    lowest_vm_pu: float
    highest_vm_pu: float
    shed_mw: float
    cut_off: tuple[int, ...]  # positions of buses
    by_power_flow: bool
    decided: bool  # false where there is no feasible point, and no solver converged
    worst_group: int = -1  # the most heavily loaded group of circuits, or -1 where none has a rating
    lowest_vm_bus: int = -1  # positions of buses
    highest_vm_bus: int = -1
    stand_in: int = at.NO_BUS  # the bus that takes over from the slack bus, under preventive security


def portions(engine: Engine, count: int, scale: int = 1) -> Iterator[slice]:
    size = scale * max(
        tuning.FEWEST_SNAPSHOTS_IN_A_PORTION, tuning.BUSES_IN_A_PORTION // len(engine.network.grid.vm_min)
    )
    size = size if engine.solver == "kernel" or scale > 1 else 1
    return (slice(first, first + size) for first in range(0, count, size))


def solve_states(
    study: Study, engine: Engine, plans: Integers, states: Sequence[State], exact: bool = False
) -> list[Batch]:
    """An OPF for each state, under the plan of the same position, or all under one plan."""
    by_prices: dict[Prices, list[int]] = defaultdict(list)
    if study.objective.priced_states:
        for row, state in enumerate(states):
            by_prices[study.objective.prices_in(state, exact)].append(row)
    batches = []
    for prices, rows in by_prices.items() or [(study.objective.prices, list(range(len(states))))]:
        own = [states[row] for row in rows]
        snapshots = study.network.snapshots(plans if len(plans) in (1, len(rows)) else plans[rows], own)
        batches.append(Batch(rows, own, prices, snapshots, engine.solve(snapshots, prices)))
    return batches


def summarise(study: Study, engine: Engine, batch: Batch) -> list[Outcome]:
    network, prices, solutions = study.network, batch.prices, batch.solutions
    violations, gains = engine.violation_mw(solutions, prices).tolist(), None
    counts = zip(violations, solutions.solves.tolist(), solutions.fallbacks.tolist(), strict=True)
    outcomes = []
    for row, (violation, solves, fallbacks) in enumerate(counts):
        shed, compensation, hourly_cost = 0.0, None, 0.0
        if not violation and prices.shed_per_mw is not None:
            shed = float(solutions.totals[row, at.SHED]) * network.base_mva
            shed *= shed > network.tolerance_mw and (prices.generation or prices == study.objective.prices)
        if not violation and prices.compensation_per_mvar is not None:
            compensation = without_rounding(network, solutions.compensation[row] * network.base_mva)
        if not violation and prices.generation:
            hourly_cost = float(solutions.generation_cost[row]) + shed * (study.options.voll or 0.0)
        own_gains = None
        if violation or shed or prices.generation or (compensation is not None and compensation.any()):
            gains = gains_of(network, solutions, batch.states).astype(np.float32) if gains is None else gains
            own_gains = gains[row].copy()  # so that an outcome holds no batch in memory
        outcomes.append(Outcome(violation, shed, compensation, own_gains, solves, fallbacks, hourly_cost))
    return outcomes


def margins(study: Study, solutions: Solutions, by_power_flow: bool = False) -> list[Margins]:
    is_shown = (solutions.bus_status == at.LIVE) & study.case.buses.is_monitored & ~study.case.buses.is_inner
    low, high = (np.where(is_shown, solutions.unknowns[:, :, at.MAGNITUDE], absent) for absent in (np.inf, -np.inf))
    loading = np.pad(solutions.group_loading * 100, ((0, 0), (1, 0)))  # so that "no group" comes first
    shed = solutions.totals[:, at.SHED] * study.network.base_mva
    cut_off: list[tuple[int, ...]] = [()] * len(shed)
    for row in np.flatnonzero((solutions.bus_status == at.CUT_OFF).any(axis=1)).tolist():
        cut_off[row] = tuple(np.flatnonzero(solutions.bus_status[row] == at.CUT_OFF).tolist())
    columns = (
        loading.max(axis=1).tolist(),
        low.min(axis=1).tolist(),
        high.max(axis=1).tolist(),
        (shed * (shed > study.network.tolerance_mw)).tolist(),
        cut_off,
        [by_power_flow] * len(shed),
        (solutions.feasible | solutions.converged).tolist(),
        (loading.argmax(axis=1) - 1).tolist(),
        low.argmin(axis=1).tolist(),
        high.argmax(axis=1).tolist(),
        solutions.stand_in.tolist(),
    )
    return list(map(Margins._make, zip(*columns, strict=True)))
