"""Islands: which buses a source reaches, and where each island's angles are measured from."""

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.opf.compiled import exact
from tep_pymoo.opf.layout import FROM, P_MAX, SOURCE, TO, Grid, Islands, Job


def new_islands(bus_count: int) -> Islands:
    integers = np.zeros(bus_count, dtype=np.int64)
    return Islands(np.zeros(bus_count, dtype=bool), integers, np.zeros(bus_count), integers.copy())


@exact
def find_islands(grid: Grid, job: Job, islands: Islands) -> None:
    root, angle = islands.reference, islands.no_load_angle
    _join_buses(grid, job, root, angle, islands.scratch)
    _spread_life(grid, job, islands)

    chosen = islands.scratch
    for bus in range(len(root)):
        chosen[bus] = bus
    for bus in range(len(root)):
        if _reference_rank(grid, job, bus) > _reference_rank(grid, job, chosen[root[bus]]):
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
def _join_buses(grid: Grid, job: Job, parent: Integers, angle: Floats, size: Integers) -> None:
    """Union-find that carries each bus's angle relative to its parent, and ends with every parent a root.

    Stiff groups join first, so a shift inside a loop falls across the loop's weakest circuit.
    """
    for bus in range(len(parent)):
        parent[bus], angle[bus], size[bus] = bus, 0.0, 1
    for group in grid.stiffest_first:
        if job.circuits[group] > 0:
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
def _spread_life(grid: Grid, job: Job, islands: Islands) -> None:
    """An island is live if it has a source, or a DC line to a live island."""
    root, live = islands.reference, islands.live
    for bus in range(len(root)):
        live[bus] = False
    for bus in range(len(root)):
        if job.buses[bus, SOURCE] > 0:
            live[root[bus]] = True
    spreading = True
    while spreading:
        spreading = False
        for line in range(len(grid.dc_ends)):
            near, far = root[grid.dc_ends[line, FROM]], root[grid.dc_ends[line, TO]]
            if job.dc_in_service[line] and live[near] != live[far]:
                live[near] = live[far] = spreading = True
    for bus in range(len(root)):
        live[bus] = live[root[bus]]


@exact
def _reference_rank(grid: Grid, job: Job, bus: int) -> float:
    """The user's slack bus comes first, and then the largest source."""
    if job.buses[bus, SOURCE] == 0:
        return 0.0
    return np.inf if grid.is_slack[bus] else 1.0 + job.buses[bus, P_MAX]
