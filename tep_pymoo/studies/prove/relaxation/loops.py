"""Kirchhoff's voltage law, which the cones alone leave out: the angles around a loop sum to whole turns."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx


class Link(NamedTuple):
    """A corridor as a part of loops. `angle` is θ_near - θ_far - shift while it is `on`, and otherwise 0."""

    near: int
    far: int
    shift: float
    angle: Any
    low: float
    high: float
    on: Any
    always_on: bool


class Loops:
    def __init__(self, links: list[Link]) -> None:
        self._links = sorted(links, key=lambda link: (not link.always_on, link.high - link.low))
        self._known: set[frozenset[tuple[int, int]]] = set()

    def constraints(self) -> Iterator[Any]:
        """For a basis of short loops, which avoid new corridors where they can."""
        return self._close_loops(self._links)

    def cuts(self) -> Iterator[Any]:
        """For the loops that the present point's new corridors close."""
        return self._close_loops([link for link in self._links if link.always_on or (link.on.value or 0.0) > 0.5])

    def _close_loops(self, links: list[Link]) -> Iterator[Any]:
        graph, joined = nx.Graph(), nx.utils.UnionFind()
        for link in links:
            if joined[link.near] == joined[link.far]:
                _, path = nx.bidirectional_dijkstra(graph, link.far, link.near)
                steps = [(graph.edges[bus, following]["link"], bus) for bus, following in pairwise(path)]
                loop = [(link, 1), *((step, 1 if step.near == bus else -1) for step, bus in steps)]
                if (key := frozenset((step.near, step.far) for step, _ in loop)) not in self._known:
                    self._known.add(key)
                    yield from _voltage_law(loop)
            joined.union(link.near, link.far)
            width = max(link.high - link.low, 0)  # a corridor's limits may leave it no angle at all
            length = width + (0 if link.always_on else math.tau)
            graph.add_edge(link.near, link.far, link=link, weight=length)


def _voltage_law(loop: list[tuple[Link, int]]) -> Iterator[Any]:
    """Nothing, where the loop is so long that its angles could sum to either of two numbers of turns."""
    shift = sum(sign * link.shift for link, sign in loop)
    lowest = shift + sum(min(sign * link.low, sign * link.high) for link, sign in loop)
    highest = shift + sum(max(sign * link.low, sign * link.high) for link, sign in loop)
    turns = math.ceil(lowest / math.tau)
    if (turns + 1) * math.tau <= highest:
        return
    # Σ ±(δ + shift) = 2π × turns, unless a corridor is off
    target = turns * math.tau - shift
    total = sum(sign * link.angle for link, sign in loop)
    if all(link.always_on for link, _ in loop):
        yield total == target
        return
    reach = abs(target) + sum(_widest(link) for link, _ in loop)
    leeway = sum((reach - _widest(link)) * (1 - link.on) for link, _ in loop if not link.always_on)
    yield total - target <= leeway
    yield target - total <= leeway


def _widest(link: Link) -> float:
    return max(abs(link.low), abs(link.high))
