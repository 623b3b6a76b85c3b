"""Outages that no plan can survive, as far as that shows without an OPF."""

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Integers
from tep_pymoo.network.states import State
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.objectives import least_violation
from tep_pymoo.opf.solutions import examine, new_check_workspace, new_solutions
from tep_pymoo.states.axes import Selection
from tep_pymoo.study import Study


def unfixable_outages(study: Study) -> list[State]:
    """The outages that leave some island out of balance even with every candidate built."""
    network, states, rows = study.network, study.states, study.case.candidates
    if not study.security or len(states.intact) > tuning.MOST_INTACT_STATES_CHECKED_FOR_BALANCE:
        return []
    everything = study.investments.upper.copy()
    everything[np.flatnonzero((rows.replaces >= 0) & (rows.max_new == 1))] = 0  # one for one joins nothing more
    corridor = np.unique(np.sort(network.grid.ends, axis=1), axis=0, return_inverse=True)[1].ravel()
    found = []
    sound = {state: not is_unbalanced(study, everything, state) for state in states.intact}
    circuits = {
        state: np.bincount(corridor, network.snapshots(everything[None], [state]).circuits[0]) for state in sound
    }
    numbers = states.numbers()
    for state in Selection(
        states, study.possible(everything, numbers[~states.is_intact(numbers) & ~states.is_pair(numbers)])
    ):
        intact = state.intact
        group = network.group_of(state.outage) if state.outage else None
        may_part = group is None or circuits[intact][corridor[group]] < 2
        if sound[intact] and may_part and is_unbalanced(study, everything, state):
            found.append(state)
    return found


def is_unbalanced(study: Study, x: Integers, state: State) -> bool:
    network, prices = study.network, study.objective.prices
    grid, snapshots, check = network.grid, network.snapshots(x[None], [state]), new_check_workspace(network.grid)
    examine(grid, snapshots, least_violation(prices), check, new_solutions(grid, 1), 0)
    island, live, kept = check.islands.reference, check.islands.live, ~check.islands.cut_off
    data = snapshots.bus_tables[snapshots.table[0, at.BUS_TABLE]]
    tolerance = network.tolerance_mw / network.base_mva
    short = np.bincount(island, data[:, at.LOAD_P] - data[:, at.P_MAX])[island] > tolerance
    # Only a bus by itself has no losses that could take up a surplus.
    stranded = (np.bincount(island)[island] == 1) & (data[:, at.P_MIN] - data[:, at.LOAD_P] > grid.shunt.real * 2)
    self_contained = ~np.isin(island, island[grid.dc_ends[snapshots.dc_in_service[0]]])
    undeliverable = ~live & (check.found.slack[at.SPILL] > 0)
    if prices.shed_per_mw is None:
        unserved = ~live & (data[:, at.LOAD_P] > 0)
        return bool((kept & ((short | stranded) & self_contained | undeliverable | unserved)).any())
    return bool((kept & (stranded & self_contained | undeliverable)).any())
