"""The limit that stops a probe, read from a trial that only just fails."""

from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Flags, Floats
from tep_pymoo.io.islands import islands
from tep_pymoo.network.states import Outage, State
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.layout import Grid, Snapshot, pick_snapshot
from tep_pymoo.studies.headroom.probe import Failure, Probe

NEAR_PU, NEAR_RADIANS, OVERLOADED, FULLY_LOADED = 1e-3, 1e-3, 1.0001, 0.995
BINDING_SHARE = 0.1  # of the multiplier at the probe's own bus


class Limit(NamedTuple):
    state: State
    kind: str
    element: Outage | None = None


def limit_of(probe: Probe, failure: Failure, preventive: bool = False) -> Limit:
    """One that is passed, as a power flow without redispatch may do; or else the one with the highest multiplier."""
    (bus, mw, state), solutions = failure.trial, failure.solutions
    grid, snapshot = pick_snapshot(probe.network.grid, probe.snapshots([state], bus, mw), 0)
    vm, status, loading = solutions.unknowns[0, :, at.MAGNITUDE], solutions.bus_status[0], solutions.group_loading
    to_serve = snapshot.buses[:, at.LOAD_P].clip(0) + snapshot.buses[:, at.P_MIN].clip(0)
    if to_serve[status == at.DEAD].any():
        return Limit(state, "islanding", _bus(to_serve, status == at.DEAD))
    if loading[0].max(initial=0) > OVERLOADED:
        return _circuit(probe, state, "rating", loading[0])
    for kind, excess in (("low voltage", grid.vm_min - vm), ("high voltage", vm - grid.vm_max)):
        if (excess[status == at.LIVE] > 0).any():
            return Limit(state, kind, _bus(excess, status == at.LIVE))
    if not (preventive and state.outage) or solutions.rating_multiplier.any():  # so it comes from an OPF
        return _binding_limit(probe, failure, grid, snapshot)
    if loading.max(initial=0) > FULLY_LOADED:  # in another outage, which keeps the dispatch from helping this one
        row = int(loading.max(axis=1).argmax())
        return _circuit(probe, failure.states[row], "rating", loading[row])
    totals = solutions.totals[0]
    is_active = totals[[at.SHED, at.SPILL, at.IMBALANCE]].sum() > totals[at.REACTIVE_GAP]
    return Limit(state, "slack" if is_active else "collapse")


def _binding_limit(probe: Probe, failure: Failure, grid: Grid, snapshot: Snapshot) -> Limit:
    (bus, mw, state), solutions = failure.trial, failure.solutions
    angle, vm, active, reactive = solutions.unknowns[0].T
    bus = bus if mw else int(np.abs(active).argmax())  # without a probe, the trouble may be anywhere
    least, data = BINDING_SHARE * max(abs(active[bus]), abs(reactive[bus])), snapshot.buses
    may_move = _island(probe, snapshot.circuits, bus) & (data[:, at.P_MAX] > data[:, at.P_MIN])
    if (np.sign(active[bus]) * active[may_move] > least).all() and abs(active[bus]) > BINDING_SHARE:
        return Limit(state, "generation")
    if solutions.rating_multiplier.max(initial=0) > least:
        return _circuit(probe, state, "rating", solutions.rating_multiplier[0])
    across = angle[grid.ends[:, at.FROM]] - angle[grid.ends[:, at.TO]]
    past = np.where(snapshot.circuits >= 1, np.maximum(across - grid.angle_max, grid.angle_min - across), -np.inf)
    if past.max(initial=-np.inf) > -NEAR_RADIANS:
        return _circuit(probe, state, "angle", past)
    # A voltage limit binds where reactive power has a price that would push the voltage past it.
    is_free = (solutions.bus_status[0] == at.LIVE) & (grid.vm_min < grid.vm_max)
    low = np.where(is_free & (vm < grid.vm_min + NEAR_PU), reactive, 0.0)
    high = np.where(is_free & (vm > grid.vm_max - NEAR_PU), -reactive, 0.0)
    if max(low.max(), high.max()) > BINDING_SHARE * least:
        kind, price = ("low voltage", low) if low.max() > high.max() else ("high voltage", high)
        return Limit(state, kind, _bus(price, is_free))
    if solutions.converged[0] and np.abs(reactive).max() > least:
        return Limit(state, "reactive power", _bus(np.abs(reactive), solutions.bus_status[0] == at.LIVE))
    return Limit(state, "collapse")


def _bus(amount: Floats, among: Flags) -> Outage:
    return Outage("buses", int(np.where(among, amount, -np.inf).argmax()))


def _circuit(probe: Probe, state: State, kind: str, by_group: Floats) -> Limit:
    """Of the identical circuits in the group with the largest amount, an existing one in service if there is any."""
    network, group = probe.network, by_group.argmax()
    branches, candidates = network.circuits_in_service(probe.x, state)
    branches, candidates = branches & (network.branch_group == group), candidates & (network.candidate_group == group)
    if candidates.any() and not branches.any():
        return Limit(state, kind, Outage("candidates", int(candidates.argmax())))
    return Limit(state, kind, Outage("branches", int(np.argmax((network.branch_group == group) * (1 + branches)))))


def _island(probe: Probe, circuits: Floats, bus: int) -> Flags:
    island = islands(len(probe.network.case.buses), probe.network.grid.ends[circuits > 0])
    return island == island[bus]
