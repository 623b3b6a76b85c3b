"""The limit that stops a probe, read from a trial that only just fails."""

from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Flags, Floats
from tep_pymoo.network.states import Outage
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.layout import pick_snapshot
from tep_pymoo.studies.headroom.probe import Failure, Probe

NEAR_PU, NEAR_RADIANS, OVERLOADED = 1e-3, 1e-3, 1.0001
BINDING_SHARE = 0.1  # of the multiplier at the probe's own bus


class Limit(NamedTuple):
    """`kind` is rating, angle, low voltage, high voltage, generation, islanding or collapse."""

    kind: str
    element: Outage | None = None


def limit_of(probe: Probe, failure: Failure) -> Limit:
    """One that is passed, as a power flow without redispatch may do; or else the one with the highest multiplier."""
    (bus, mw, state), solution = failure.trial, failure.solution
    grid, snapshot = pick_snapshot(probe.network.grid, probe.snapshots([state], bus, mw), 0)
    angle, vm, active, reactive = solution.unknowns[0].T
    live, loading = solution.bus_status[0] == at.LIVE, solution.group_loading[0]
    if not live[bus] or (snapshot.buses[solution.bus_status[0] == at.DEAD, at.LOAD_P] > 0).any():
        return Limit("islanding")
    if loading.max(initial=0) > OVERLOADED:
        return Limit("rating", _circuit(probe, failure, int(loading.argmax())))
    for kind, excess in (("low voltage", grid.vm_min - vm), ("high voltage", vm - grid.vm_max)):
        if (excess[live] > 0).any():
            return Limit(kind, _bus(excess, live))

    sign = 1 if probe.direction == "load" else -1
    least = BINDING_SHARE * abs(active[bus])
    island = _island(probe, snapshot.circuits, bus)
    may_move = island & (snapshot.buses[:, at.P_MAX] > snapshot.buses[:, at.P_MIN])
    if (sign * active[may_move] > least).all() and sign * active[bus] > BINDING_SHARE:
        return Limit("generation")
    if solution.rating_multiplier.max(initial=0) > least:
        return Limit("rating", _circuit(probe, failure, int(solution.rating_multiplier[0].argmax())))
    across = angle[grid.ends[:, at.FROM]] - angle[grid.ends[:, at.TO]]
    past = np.where(snapshot.circuits >= 1, np.maximum(across - grid.angle_max, grid.angle_min - across), -np.inf)
    if past.max(initial=-np.inf) > -NEAR_RADIANS:
        return Limit("angle", _circuit(probe, failure, int(past.argmax())))
    is_free = live & (grid.vm_min < grid.vm_max)
    low, high = is_free & (vm < grid.vm_min + NEAR_PU), is_free & (vm > grid.vm_max - NEAR_PU)
    if reactive.max(where=low, initial=-np.inf) > -reactive.min(where=high, initial=0):
        return Limit("low voltage", _bus(reactive, low))
    if reactive.min(where=high, initial=0) < -least:
        return Limit("high voltage", _bus(-reactive, high))
    return Limit("collapse")


def _bus(amount: Floats, among: Flags) -> Outage:
    return Outage("buses", int(np.where(among, amount, -np.inf).argmax()))


def _circuit(probe: Probe, failure: Failure, group: int) -> Outage:
    """One of a group of identical circuits: an existing one that is in service, if there is any."""
    network = probe.network
    branches, candidates = network.circuits_in_service(probe.x, failure.trial.state)
    for table, among in (
        ("branches", branches & (network.branch_group == group)),
        ("candidates", candidates & (network.candidate_group == group)),
    ):
        if among.any():
            return Outage(table, int(among.argmax()))  # type: ignore[arg-type]
    return Outage("branches", int((network.branch_group == group).argmax()))


def _island(probe: Probe, circuits: Floats, bus: int) -> Flags:
    ends, reached = probe.network.grid.ends[circuits > 0], np.arange(len(probe.network.case.buses)) == bus
    while (crossing := reached[ends[:, at.FROM]] != reached[ends[:, at.TO]]).any():
        reached[ends[crossing]] = True
    return reached
