"""Where each bus is drawn. The same network always gives the same places."""

from collections.abc import Sequence

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.network.case import Case

MOST_FOR_KAMADA_KAWAI = 150  # buses; each of its steps visits every pair
PIVOTS, NEAR_HOPS = 60, 3
STRESS_STEPS, FEWEST_STRESS_STEPS, STRESS_WORK = 150, 20, 300_000  # the last in steps times buses
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))  # its multiples never point the same way
NUDGE = 0.025  # of the map's extent


def network_graph(case: Case, x: Integers) -> nx.Graph:
    """Nodes are positions in `case.buses`."""
    graph = nx.empty_graph(len(case.buses))
    for table in (case.branches, case.dc_lines, case.candidates.take(x[: len(case.candidates)] > 0)):
        graph.add_edges_from(zip(table.from_bus.tolist(), table.to_bus.tolist(), strict=True))
    return graph


def is_on_coordinates(case: Case) -> bool:
    """Whether enough buses have places of their own to hang the others on."""
    places = _given_places(case)
    known = places[np.isfinite(places).all(axis=1)]
    return 2 * len(known) >= len(places) and bool(np.ptp(known, axis=0).any())


def bus_places(case: Case, graph: nx.Graph) -> Floats:
    if is_on_coordinates(case):
        return _completed(_given_places(case), _joined(graph))
    return schematic(graph, list(graph))


def schematic(graph: nx.Graph, buses: Sequence[int]) -> Floats:
    """Places for these buses, as far apart as they are in circuits, and wider than tall."""
    if len(buses) < 3:
        return np.column_stack([np.arange(len(buses)), np.zeros(len(buses))])
    part = nx.Graph()
    part.add_nodes_from(buses)  # a subgraph would not keep their order
    part.add_edges_from(graph.subgraph(buses).edges)
    part = _joined(nx.convert_node_labels_to_integers(part))
    links = nx.to_scipy_sparse_array(part, dtype=float)
    pivots, hops = _pivots(links)
    places = _principal_axes((hops**2 - (hops**2).mean(axis=0)).T)  # Brandes and Pich's pivot MDS
    places = places / np.ptp(places) * hops.max() + 0.1 * _directions(len(buses))
    if len(buses) > MOST_FOR_KAMADA_KAWAI:
        return _principal_axes(_relaxed(places, links, pivots, hops))
    found = nx.kamada_kawai_layout(part, pos=dict(enumerate(places)))
    return _principal_axes(np.array([found[bus] for bus in part]))


def _given_places(case: Case) -> Floats:
    return np.column_stack([case.buses.map_x, case.buses.map_y])


def _directions(count: int) -> Floats:
    angles = GOLDEN_ANGLE * np.arange(count)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _joined(graph: nx.Graph) -> nx.Graph:
    """Islands are tied to the outskirts of the largest one, by lines that are never drawn."""
    largest, *islands = sorted(nx.connected_components(graph), key=len, reverse=True)
    outskirts = list(nx.single_source_shortest_path_length(graph, min(largest)))[::-1]
    joined = graph.copy()
    joined.add_edges_from((outskirts[at % len(outskirts)], min(island)) for at, island in enumerate(islands))
    return joined


def _completed(places: Floats, graph: nx.Graph) -> Floats:
    """A bus with no place stands by its neighbours, and one that shares a place steps aside."""
    known = np.isfinite(places[:, 0]) & np.isfinite(places[:, 1])
    latitude = np.abs(places[known, 1])
    if np.abs(places[known, 0]).max() <= 180 and 2 * np.ptp(latitude) < latitude.min() and latitude.max() < 80:
        places[:, 0] *= np.cos(np.radians(latitude.mean()))  # degrees of longitude are shorter
    steps = NUDGE * np.ptp(places[known], axis=0).max() * _directions(len(places))
    _, *layers = nx.bfs_layers(graph, np.flatnonzero(known).tolist())
    for bus in (bus for layer in layers for bus in sorted(layer)):
        places[bus] = places[[other for other in graph[bus] if known[other]]].mean(axis=0) + 3 * steps[bus]
        known[bus] = True
    steps[np.unique(places, axis=0, return_index=True)[1]] = 0
    return places + steps


def _pivots(links: csr_array) -> tuple[Integers, Floats]:
    """Buses that lie far apart, and the hops from each of them to every bus."""
    pivots, hops = [0], [dijkstra(links, indices=0)]
    while len(pivots) < min(PIVOTS, len(hops[0])):
        pivots.append(int(np.min(hops, axis=0).argmax()))
        hops.append(dijkstra(links, indices=pivots[-1]))
    return np.array(pivots), np.array(hops)


def _principal_axes(points: Floats) -> Floats:
    left, sizes, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    places = left[:, :2] * sizes[:2]
    return places * np.where(places[0] > 0, -1, 1)  # the signs are otherwise up to LAPACK


def _relaxed(places: Floats, links: csr_array, pivots: Integers, hops: Floats) -> Floats:
    """Kamada and Kawai's springs, but only to near buses and to the pivots, which stand in for the far ones."""
    count = len(places)
    reach = walks = links
    for _ in range(NEAR_HOPS - 1):
        reach = reach + reach @ links
        walks = walks + reach.sign()
    near = walks.tocoo()  # a pair k hops apart was counted NEAR_HOPS + 1 - k times
    bus, other, length = (values[near.row != near.col] for values in (near.row, near.col, NEAR_HOPS + 1 - near.data))
    weight, far_weight = (
        1 / length**2,
        (count / len(pivots) / 4 * (hops > 0) / hops.clip(min=1) ** 2).astype(np.float32),
    )
    total, far_force = np.bincount(bus, weight, count) + far_weight.sum(axis=0), far_weight * hops.astype(np.float32)
    places = places.T.astype(np.float32)
    for _ in range(min(STRESS_STEPS, max(STRESS_WORK // count, FEWEST_STRESS_STEPS))):
        apart, far = places[:, bus] - places[:, other], places[:, None] - places[:, pivots, None]
        force = apart * (weight * (length / np.sqrt(apart[0] ** 2 + apart[1] ** 2).clip(min=1e-9) - 1))
        far *= far_force / np.sqrt(far[0] ** 2 + far[1] ** 2).clip(min=1e-9) - far_weight
        places += (np.array([np.bincount(bus, part, count) for part in force]) + far.sum(axis=1)) / total
    return places.T.astype(float)
