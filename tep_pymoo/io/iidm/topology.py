"""The buses that an IIDM file's closed switches make, and the one at which each terminal stands."""

from collections import Counter
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from tep_pymoo.io.exchange.draft import Draft, Row
from tep_pymoo.io.exchange.rows import DEFAULT_LIMITS_NOTE
from tep_pymoo.io.iidm.document import Fault, flag, number, place, positive
from tep_pymoo.io.islands import islands

SIDES = ("1", "2", "3")
LIKE_BRANCHES = ("boundaryLine", "vscConverterStation", "lccConverterStation")


class Terminal(NamedTuple):
    bus: int
    kv: float
    on: bool


class Topology:
    """Adds the buses to the draft, numbered from 1 in the file's order."""

    def __init__(self, root: Element, draft: Draft) -> None:
        self.draft = draft
        self._level_of = {item: level.get("id") for level in root.iter("voltageLevel") for item in level.iter()}
        self._buses: dict[tuple[str | None, str | None], Row] = {}  # by voltage level, and configured bus or node
        nodes: dict[str | None, list[tuple[str, bool]]] = {}  # of each level's terminals, and whether a branch's
        for element in root.iter():
            for side in ("", *SIDES):
                if (node := element.get(f"node{side}")) and (name := self._level(element, side)):
                    nodes.setdefault(name, []).append((node, bool(side) or element.tag in LIKE_BRANCHES))
        areas = {
            reference.get("id"): at
            for at, area in reversed(list(enumerate(root.iter("area"), 1)))
            for reference in area.iter("voltageLevelRef")
        }
        for level in root.iter("voltageLevel"):
            self._add_level(level, nodes.get(level.get("id"), []), areas.get(level.get("id"), 1))

    def terminal(self, element: Element, side: str = "") -> Terminal:
        connected = element.get(f"node{side}") or element.get(f"bus{side}")
        name, level = connected or element.get(f"connectableBus{side}"), self._level(element, side)
        if (bus := self._buses.get((level, name))) is None:
            raise Fault(element, f"voltage level {level} has no bus or node {name}")
        return Terminal(bus["number"], bus["base_kv"], bool(connected) and bus["is_live"])

    @staticmethod
    def side_of(reference: Element) -> str:
        return {"ONE": "1", "TWO": "2", "THREE": "3"}.get(reference.get("side", ""), "")

    def _level(self, element: Element, side: str) -> str | None:
        return element.get(f"voltageLevelId{side}") if side else self._level_of.get(element)

    def _add_level(self, level: Element, terminals: list[tuple[str, bool]], area: int) -> None:
        kv, end = positive(level, "nominalV"), "node" if level.get("topologyKind") == "NODE_BREAKER" else "bus"
        links = [*level.iter("switch"), *level.iter("internalConnection")]
        if end == "node":
            names = {bar.get("node", ""): bar.get("id") for bar in level.iter("busbarSection")}
            named = {*names, *(node for node, _ in terminals), *(it.get(end + n, "") for it in links for n in "12")}
            points = sorted(named, key=lambda node: (len(node), node))
        else:
            names = {bus.get("id", ""): bus.get("id") for bus in level.iter("bus")}
            points = list(names)
        position = {point: at for at, point in enumerate(points)}
        for link in links:
            if not {link.get(f"{end}1"), link.get(f"{end}2")} <= position.keys():
                raise Fault(link, f"one of its ends is not in {place(level)}")
        closed = [[position[it.attrib[end + n]] for n in "12"] for it in links if not flag(it, "open")]
        first = islands(len(points), np.array(closed, dtype=np.int64).reshape(-1, 2)).tolist()
        feeders = Counter(first[position[node]] for node, _ in terminals)
        with_branch = {first[position[node]] for node, is_branch in terminals if is_branch}
        name_of = {first[position[point]]: name for point, name in reversed(names.items())}
        limits = number(level, "lowVoltageLimit", 0.0) / kv or 0.9, number(level, "highVoltageLimit", 0.0) / kv or 1.1
        for at, point in enumerate(points):
            if at != first[at]:
                self._buses[level.get("id"), point] = self._buses[level.get("id"), points[first[at]]]
                continue
            bus = self._buses[level.get("id"), point] = {
                "place": place(level),
                "on": True,
                # As in PowSyBl, nodes with no busbar are a bus only where they join a branch to something else.
                "is_live": at in name_of or (at in with_branch and feeders[at] > 1),
                "number": len(self.draft.buses) + 1,
                "name": name_of.get(at) or f"{level.get('id')}/{point}",
                "base_kv": kv,
                "area": area,
                "vm_min_pu": limits[0],
                "vm_max_pu": limits[1],
            }
            self.draft.buses.append(bus)
            if bus["is_live"] and not (level.get("lowVoltageLimit") and level.get("highVoltageLimit")):
                self.draft.note(DEFAULT_LIMITS_NOTE, str(bus["number"]))
