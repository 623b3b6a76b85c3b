"""The paper that a map is drawn on: its size, and where the buses lie, in points."""

from dataclasses import dataclass
from itertools import islice

import networkx as nx
import numpy as np

from tep_pymoo.arrays import Flags, Floats
from tep_pymoo.network.case import Case
from tep_pymoo.report.plots.positions import bus_places, is_on_coordinates, schematic

SMALL_WIDTH, LARGE_WIDTH, CLOSE_UP_WIDTH, MARGIN = 380, 760, 300, 28
MOST_ON_SMALL_SHEET, MOST_NUMBERED, MOST_IN_CLOSE_UP = 32, 130, 14  # buses
TALLEST = 0.85  # of the width


@dataclass(frozen=True, eq=False)
class Sheet:
    places: Floats  # NaN for a bus that is not on the sheet
    width: float
    height: float
    numbered: bool  # whether there is room for each bus's number

    @property
    def shown(self) -> Flags:
        return np.isfinite(self.places[:, 0])

    @property
    def is_large(self) -> bool:
        return self.width == LARGE_WIDTH


def whole_sheet(case: Case, graph: nx.Graph) -> Sheet:
    count, to_scale = len(case.buses), is_on_coordinates(case)
    width = SMALL_WIDTH if count <= MOST_ON_SMALL_SHEET else LARGE_WIDTH
    places, height = _fitted(bus_places(case, graph), width, to_scale)
    return Sheet(places, width, height, count <= (MOST_ON_SMALL_SHEET if to_scale else MOST_NUMBERED))


def close_up_sheet(graph: nx.Graph, ends: list[int]) -> Sheet:
    """A schematic of the buses nearest to the ends of one corridor."""
    nearest = (bus for layer in islice(nx.bfs_layers(graph, ends), 4) for bus in sorted(layer))
    buses = list(islice(nearest, MOST_IN_CLOSE_UP))
    places = np.full((len(graph), 2), np.nan)
    places[buses], height = _fitted(schematic(graph, buses), CLOSE_UP_WIDTH, to_scale=False)
    return Sheet(places, CLOSE_UP_WIDTH, height, numbered=True)


def _fitted(places: Floats, width: float, to_scale: bool) -> tuple[Floats, float]:
    """The places on a sheet of this width, and its height. A schematic may be stretched to fill it."""
    tallest = width * (TALLEST if to_scale or width < LARGE_WIDTH else 0.7)
    extent = np.ptp(places, axis=0)
    scale = (np.array([width, tallest]) - 2 * MARGIN) / np.maximum(extent, 1e-9 * (extent.max() or 1))
    scale = scale.clip(max=scale.min() * (1 if to_scale else 2))
    height = max(float(extent[1] * scale[1]) + 2 * MARGIN, width / 3) if to_scale else tallest
    return (places - places.min(axis=0) - extent / 2) * scale + [width / 2, height / 2], height
