"""The paper that a map is drawn on: its size, and where the buses lie, in points."""

from dataclasses import dataclass, replace
from itertools import islice

import networkx as nx
import numpy as np

from tep_pymoo.arrays import Complexes, Flags, Floats
from tep_pymoo.network.case import Case
from tep_pymoo.report.plots.positions import bus_places, is_on_coordinates, schematic

SMALL_WIDTH, LARGE_WIDTH, CLOSE_UP_WIDTH, MARGIN = 380, 760, 300, 28
MOST_ON_SMALL_SHEET, MOST_NUMBERED, MOST_IN_CLOSE_UP = 32, 130, 12  # buses
TALLEST = 0.85  # of the width
BUS_CLEARANCE, LINE_CLEARANCE, CLEARING_STEPS = 32, 16, 40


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
    if to_scale:
        return Sheet(places, width, height, numbered=count <= MOST_ON_SMALL_SHEET)
    sheet = Sheet(places, width, height, numbered=count <= MOST_NUMBERED)
    return _cleared(sheet, graph) if sheet.numbered else sheet


def close_up_sheet(graph: nx.Graph, ends: list[int]) -> Sheet:
    """A schematic of the buses nearest to the ends of one corridor."""
    nearest = (bus for layer in islice(nx.bfs_layers(graph, ends), 4) for bus in sorted(layer))
    buses = list(islice(nearest, MOST_IN_CLOSE_UP))
    places = np.full((len(graph), 2), np.nan)
    places[buses], height = _fitted(schematic(graph, buses), CLOSE_UP_WIDTH, to_scale=False)
    return _cleared(Sheet(places, CLOSE_UP_WIDTH, height, numbered=True), graph)


def _cleared(sheet: Sheet, graph: nx.Graph) -> Sheet:
    """Buses step away from each other and from passing lines, which would seem to end at them."""
    buses = np.flatnonzero(sheet.shown)
    start, end = np.nonzero(np.triu(nx.to_numpy_array(graph, buses.tolist()), 1))
    point = sheet.places[buses] @ np.array([1, 1j])

    def push(apart: Complexes, clearance: float) -> Complexes:
        distance = np.abs(apart)
        return np.where(distance > 1e-6, apart / distance.clip(min=1e-6), 0) * (clearance - distance).clip(min=0) / 4

    for _ in range(CLEARING_STEPS):
        line, from_start = point[end] - point[start], point[:, None] - point[start]
        share = (from_start * line.conj()).real / (np.abs(line) ** 2).clip(min=1e-9)
        off_lines = push(from_start - share.clip(0, 1) * line, LINE_CLEARANCE)
        move = push(point[:, None] - point, BUS_CLEARANCE).sum(axis=1) + off_lines.sum(axis=1)
        for ends in (start, end):
            np.subtract.at(move, ends, off_lines.sum(axis=0) / 2)
        point = point + move
        point = point.real.clip(MARGIN, sheet.width - MARGIN) + 1j * point.imag.clip(MARGIN, sheet.height - MARGIN)
    places = sheet.places.copy()
    places[buses] = np.column_stack([point.real, point.imag])
    return replace(sheet, places=places)


def _fitted(places: Floats, width: float, to_scale: bool) -> tuple[Floats, float]:
    """The places on a sheet of this width, and its height. A schematic may be stretched to fill it."""
    tallest = width * (TALLEST if to_scale or width < LARGE_WIDTH else 0.7)
    extent = np.ptp(places, axis=0)
    scale = (np.array([width, tallest]) - 2 * MARGIN) / np.maximum(extent, 1e-9 * (extent.max() or 1))
    scale = scale.clip(max=scale.min() * (1 if to_scale else 2))
    height = max(float(extent[1] * scale[1]) + 2 * MARGIN, width / 3) if to_scale else tallest
    return (places - places.min(axis=0) - extent / 2) * scale + [width / 2, height / 2], height
