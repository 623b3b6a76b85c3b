"""Islands: which buses a source reaches, and where each island's angles are measured from."""

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.opf.compiled import exact
from tep_pymoo.opf.layout import FROM, LOAD_P, NO_BUS, P_MAX, SOURCE, TO, Grid, Islands, Snapshot

WHOLE = 2**40  # all the buses, or all the load, in whole numbers so that equal parts tie


def new_islands(bus_count: int) -> Islands:
    live, cut_off = np.zeros((2, bus_count), dtype=bool)
    reference, size = np.zeros((2, bus_count), dtype=np.int64)
    return Islands(live, reference, np.zeros(bus_count), cut_off, size, np.zeros((4, bus_count), dtype=np.int64))


@exact
def find_islands(grid: Grid, snapshot: Snapshot, islands: Islands) -> None:
    root, angle = islands.reference, islands.no_load_angle
    _join_buses(grid, snapshot, root, angle, islands.scratch[0])
    _measure_buses(grid, snapshot, islands.size)
    _find_cut_off(grid, snapshot, islands)
    _spread_life(grid, snapshot, islands)

    chosen = islands.scratch[0]
    for bus in range(len(root)):
        chosen[bus] = bus
    for bus in range(len(root)):
        if _reference_rank(grid, snapshot, bus) > _reference_rank(grid, snapshot, chosen[root[bus]]):
            chosen[root[bus]] = bus
    for bus in range(len(root)):
        root[bus] = chosen[root[bus]]
    for bus in range(len(root)):
        if root[bus] != bus:
            angle[bus] -= angle[root[bus]]
    for bus in range(len(root)):
        if root[bus] == bus:
            angle[bus] = 0.0


@exact
def _join_buses(grid: Grid, snapshot: Snapshot, parent: Integers, angle: Floats, size: Integers) -> None:
    """Union-find that carries each bus's angle relative to its parent, and ends with every parent a root.

    Stiff groups join first, so a shift inside a loop falls across the loop's weakest circuit.
    """
    for bus in range(len(parent)):
        parent[bus], angle[bus], size[bus] = bus, 0.0, 1
    for group in grid.stiffest_first:
        if snapshot.circuits[group] > 0:
            near, near_angle = _find_root(parent, angle, grid.ends[group, FROM])
            far, far_angle = _find_root(parent, angle, grid.ends[group, TO])
            if near != far:
                far_above_near = near_angle - grid.shift[group] - far_angle
                if size[near] < size[far]:
                    near, far, far_above_near = far, near, -far_above_near
                parent[far], angle[far] = near, far_above_near
                size[near] += size[far]
    for bus in range(len(parent)):
        parent[bus], angle[bus] = _find_root(parent, angle, bus)


@exact
def _find_root(parent: Integers, angle: Floats, bus: int) -> tuple[int, float]:
    above_root = 0.0
    while parent[bus] != bus:
        above_root += angle[bus]
        bus = parent[bus]
    return bus, above_root


@exact
def _measure_buses(grid: Grid, snapshot: Snapshot, size: Integers) -> None:
    """A bus's share of the buses plus its share of the load. Sources, and above all the slack, break a tie."""
    load = 0.0
    for bus in range(len(size)):
        load += max(snapshot.buses[bus, LOAD_P], 0.0)
    per_load, per_bus = WHOLE / load if load > 0 else 0.0, WHOLE // len(size)
    for bus in range(len(size)):
        size[bus] = per_bus + int(max(snapshot.buses[bus, LOAD_P], 0.0) * per_load)
        size[bus] += (snapshot.buses[bus, SOURCE] > 0) * (1 + grid.is_slack[bus]) * len(size)


@exact
def _find_cut_off(grid: Grid, snapshot: Snapshot, islands: Islands) -> None:
    """Of the pieces that the outage makes of one system, the largest is the main island, even with no source."""
    root, scratch = islands.reference, islands.scratch
    size, piece, system, main = scratch[0], scratch[1], scratch[2], scratch[3]
    for bus in range(len(root)):
        islands.cut_off[bus], piece[bus], size[bus], main[bus] = False, root[bus], 0, NO_BUS
    if len(snapshot.severed) == 0 or snapshot.severed[0, FROM] == NO_BUS:
        return
    for line in range(len(grid.dc_ends)):
        if snapshot.dc_in_service[line]:
            piece[_top(piece, grid.dc_ends[line, FROM])] = _top(piece, grid.dc_ends[line, TO])
    for bus in range(len(root)):
        system[bus] = piece[bus] = _top(piece, bus)
        size[piece[bus]] += islands.size[bus]
    for link in range(len(snapshot.severed)):
        if snapshot.severed[link, FROM] != NO_BUS:
            system[_top(system, snapshot.severed[link, FROM])] = _top(system, snapshot.severed[link, TO])
    for bus in range(len(root)):
        whole = _top(system, bus)
        if main[whole] == NO_BUS or size[piece[bus]] > size[main[whole]]:
            main[whole] = piece[bus]
    for bus in range(len(root)):
        islands.cut_off[bus] = piece[bus] != main[_top(system, bus)]


@exact
def _top(parent: Integers, bus: int) -> int:
    while parent[bus] != bus:
        bus = parent[bus]
    return bus


@exact
def _spread_life(grid: Grid, snapshot: Snapshot, islands: Islands) -> None:
    """An island is live if it has a source, or a DC line to a live island."""
    root, live = islands.reference, islands.live
    for bus in range(len(root)):
        live[bus] = False
    for bus in range(len(root)):
        if snapshot.buses[bus, SOURCE] > 0:
            live[root[bus]] = True
    spreading = True
    while spreading:
        spreading = False
        for line in range(len(grid.dc_ends)):
            near, far = root[grid.dc_ends[line, FROM]], root[grid.dc_ends[line, TO]]
            if snapshot.dc_in_service[line] and live[near] != live[far]:
                live[near] = live[far] = spreading = True
    for bus in range(len(root)):
        live[bus] = live[root[bus]] and not islands.cut_off[bus]


@exact
def _reference_rank(grid: Grid, snapshot: Snapshot, bus: int) -> float:
    """The user's slack bus comes first, and then the largest source."""
    if snapshot.buses[bus, SOURCE] == 0:
        return 0.0
    return np.inf if grid.is_slack[bus] else 1.0 + snapshot.buses[bus, P_MAX]
