"""Finding a case's elements as PSS/E names them: by their buses and an identifier.

Where a case has no identifiers, 1, 2, ... count the parallel circuits, or the bus's generators, in the file's order.
Those that are out of service keep their numbers, as when MATPOWER saves a RAW file.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

from tep_pymoo.io.exchange.draft import table
from tep_pymoo.io.matpower.document import Document
from tep_pymoo.io.psse.convert import line_name, load_mva
from tep_pymoo.io.psse.reader import RawSource
from tep_pymoo.io.psse.records import number
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import LeftOut, Loads
from tep_pymoo.network.states import Outage

NAME_LENGTH = 12
MACHINES = ("ext_grid", "gen", "sgen", "storage")
CIRCUITS = ("branch", "line", "trafo", "trafo3w", "impedance", "switch")
Index = dict[frozenset[int], dict[str, list[list[Outage]]]]  # by buses and identifier: what each such element loses


class NotFound(Exception):
    """The cause, for a message that adds the place."""


class Lookup:
    """Each method gives no outage for an element that the file has, but out of service.

    Attributes:
        case: with a row in `loads` for each one that has been looked up.
    """

    def __init__(self, case: Case) -> None:
        self._case, self._loads = case, case.loads
        self._source = case.source if isinstance(case.source, RawSource) else None

    @property
    def case(self) -> Case:
        return self._case.replace(loads=self._loads)

    def bus_number(self, text: str) -> int:
        """From a number, or from a name with or without its kV. After a long name, the kV follows with no space."""
        if text.isascii() and text.isdigit() and len(text) < 19:
            if int(text) not in self._case.bus_positions and not (self._source and int(text) in self._source.isolated):
                raise NotFound(f"bus {text} is not in the case")
            return int(text)
        buses = self._case.buses
        found = self._named.get(_plain(text)) or {
            at
            for cut in range(max(len(text) - 10, 1), len(text))
            for at in self._named.get(_plain(text[:cut]), ())
            if math.isclose(buses.base_kv[at], number(text[cut:].strip()), rel_tol=1e-3)
        }
        if len(found) != 1:
            raise NotFound(f"{'several buses are' if found else 'no bus is'} named {text[:40]!r}; give its number")
        return int(buses.number[min(found)])

    def busbar(self, bus: int) -> list[Outage]:
        return [Outage("buses", self._case.bus_positions[bus])] if bus in self._case.bus_positions else []

    def branch(self, buses: list[int], circuit: str) -> list[Outage]:
        if len(sections := (self._case.branches.section_of == line_name(buses, circuit)).nonzero()[0]):
            return [Outage("branches", at) for at in sections.tolist()]
        return self._find(self._circuits, buses, circuit, f"circuit {circuit[:20]} of {'-'.join(map(str, buses))}")

    def machine(self, bus: int, identifier: str) -> list[Outage]:
        return self._find(self._machines, [bus], identifier, f"machine {identifier[:20]} at bus {bus}")

    def dc_line(self, name: str) -> list[Outage]:
        lines = self._case.dc_lines
        for at, (row, own) in enumerate(zip(lines.row.tolist(), lines.name, strict=True)):
            if _plain(name) == (_plain(own) if self._source else str(row)):
                return [Outage("dc_lines", at)]
        if any(one.kind == "dcline" and _plain(name) == _plain(one.identifier) for one in self._case.left_out):
            return []
        raise NotFound(f"there is no DC line {name[:40]!r}")

    def load(self, bus: int, identifier: str | None) -> list[Outage]:
        """With no identifier, each of the bus's loads."""
        parts = [part for part in self._loads_at(bus) if identifier is None or part[0] == identifier.upper()]
        if not parts:
            raise NotFound(f"there is no load {(identifier or '')[:20]} at bus {bus}".replace("  ", " "))
        lost, at = [], self._case.bus_positions.get(bus, -1)
        for name, mva, is_scalable in (part for part in parts if part[1] and at >= 0):
            if not (known := (self._loads.bus == at) & (self._loads.name == name)).any():
                row = {"bus": at, "mw": mva.real, "mvar": mva.imag, "is_scalable": is_scalable, "name": name}
                self._loads = self._loads.extended(table(Loads, [row]))
            lost.append(Outage("loads", int(known.argmax()) if known.any() else len(known)))
        return lost

    def _loads_at(self, bus: int) -> list[tuple[str, complex, bool]]:
        """The identifier of each, what it draws once the case has grown, and whether scenarios scale it."""
        buses, at = self._case.buses, self._case.bus_positions.get(bus, 0)
        if isinstance(self._case.source, Document):
            return [("1", complex(buses.load_mw[at], buses.load_mvar[at]), True)]
        if not self._source:
            raise NotFound("loads have identifiers only in a RAW or MATPOWER case")
        return [
            (name, mva * (buses.load_scale[at] if is_scalable else 1), is_scalable)
            for name, mva, is_scalable in self._raw_loads[bus]
        ]

    @cached_property
    def _raw_loads(self) -> dict[int, list[tuple[str, complex, bool]]]:
        loads = defaultdict(list)
        for load in self._case.source.records().records["load"]:
            loads[load["ibus"]].append((load["loadid"].upper(), load_mva(load) * load["stat"], bool(load["scale"])))
        return loads

    @cached_property
    def _named(self) -> dict[str, set[int]]:
        """PSS/E would cut a longer name short."""
        named = defaultdict(set)
        for at, name in enumerate(self._case.buses.name):
            for spelling in (name, name[:NAME_LENGTH]) if name and not self._case.buses.is_inner[at] else ():
                named[_plain(spelling)].add(at)
        return named

    def _key(self, buses: Iterable[int]) -> frozenset[int]:
        return frozenset(self._case.bus_positions.get(bus, -bus - 1) for bus in buses)

    def _find(self, index: Index, buses: list[int], identifier: str, what: str) -> list[Outage]:
        there = index.get(self._key(buses), {})
        if len(found := there.get(identifier.upper(), [])) > 1:
            raise NotFound(f"{len(found)} elements are {what}")
        if not found:
            raise NotFound(f"there is no {what}" + (f", which has {', '.join(list(there)[:10])}" if there else ""))
        return found[0]

    @cached_property
    def _machines(self) -> Index:
        units, numbers = self._case.generators, self._case.buses.number.tolist()
        is_load = (units.p_min_mw < 0) & (units.p_max_mw == 0) & isinstance(self._case.source, Document)
        live = [
            (
                LeftOut(units.kind[at], units.row[at], (numbers[units.bus[at]],), units.name[at]),
                Outage("generators", at),
            )
            for at in (~is_load).nonzero()[0].tolist()
        ]
        index: Index = defaultdict(dict)
        for unit, lost in self._in_order(live, MACHINES):
            there = index[self._key(unit.buses)]
            identifier = unit.identifier.partition("/")[2].upper() if self._source else str(len(there) + 1)
            there.setdefault(identifier, []).append(lost)
        return index

    @cached_property
    def _circuits(self) -> Index:
        rows, numbers = self._case.branches, self._case.buses.number
        ends = zip(numbers[rows.from_bus].tolist(), numbers[rows.to_bus].tolist(), strict=True)
        live = [
            (LeftOut(rows.kind[at], rows.row[at], buses, rows.circuit_id[at]), Outage("branches", at))
            for at, buses in enumerate(ends)
        ]
        elements: dict[object, tuple[list[int], str, list[Outage]]] = {}
        for at, (circuit, lost) in enumerate(self._in_order(live, CIRCUITS)):
            key = ("star", circuit.row) if circuit.kind == "trafo3w" else at
            buses, _, outages = elements.setdefault(key, ([], circuit.identifier, []))
            buses += circuit.buses
            outages += lost
        index: Index = defaultdict(dict)
        for buses, identifier, outages in elements.values():
            # The legs of a star meet at its star point, and go together, so the first stands for all.
            there = index[self._key(bus for bus in buses if buses.count(bus) == 1)]
            there.setdefault(identifier.upper() or str(len(there) + 1), []).append(outages[:1])
        return index

    def _in_order(
        self, live: list[tuple[LeftOut, Outage]], kinds: tuple[str, ...]
    ) -> list[tuple[LeftOut, list[Outage]]]:
        """With those that are out of service in their places. A profile may have switched one of them on."""
        known = {element[:2] for element, _ in live}
        every = [(element, [outage]) for element, outage in live]
        every += [(element, []) for element in self._case.left_out if element[:2] not in known]
        chosen = (pair for pair in every if pair[0].kind in kinds)
        return sorted(chosen, key=lambda pair: (kinds.index(pair[0].kind), pair[0].row))


def _plain(name: str) -> str:
    return " ".join(name.upper().split())
