"""Generators as a table names them: by name, by row, or by bus and unit."""

import re
from collections import defaultdict
from functools import cached_property

from tep_pymoo.errors import InputError
from tep_pymoo.io.tables.bus_names import BusFinder
from tep_pymoo.io.tables.table import plain
from tep_pymoo.network.case import Case

AT_BUS = re.compile(r"gen ?: ?(.+?)(?: ?/ ?([^/]+))?", re.IGNORECASE)


class GeneratorFinder:
    """Positions are in `units`, where the idle ones follow those in service. Errors give the cause."""

    def __init__(self, case: Case, with_idle: bool = False) -> None:
        self.case, self.buses = case, BusFinder(case)
        self.units = case.generators.extended(case.idle_generators) if with_idle else case.generators

    def matches(self, text: str) -> list[int]:
        """Those with this name, or else the one that a text such as "gen#2" stands for."""
        return self._names.get(plain(text)) or self._names.get(plain(text.replace(" ", "_")), [])

    def key(self, at: int) -> str:
        return f"{self.units.kind[at]}#{self.units.row[at]}"

    def named(self, text: str) -> list[int]:
        """One generator, or with "gen:13" all those at a bus."""
        if len(found := self.matches(text)) > 1:
            rows = " or ".join(map(self.key, found[:10]))
            raise InputError(f"several generators have the name {text[:40]!r}; write {rows}")
        if found:
            return found
        if match := AT_BUS.fullmatch(text):
            by_name = [] if self.buses.matches(match[1]) else self.matches(match[1])
            return by_name or self.at_bus(self.buses.named(match[1]), match[2] or "")
        if text.isdigit():
            raise InputError(f"{text} may be a generator's row or its bus; write gen#{text} or gen:{text}")
        raise InputError(f"there is no generator {text[:40]!r}; give its name, gen#ROW or gen:BUS")

    def at_bus(self, bus: int, unit: str = "") -> list[int]:
        """`unit` is a name, the identifier that ends one, or else a count from 1."""
        found, number = self._at_bus.get(bus, []), self.case.buses.number[bus]
        if not found:
            raise InputError(f"there is no generator in service at bus {number}")
        if not unit:
            return found
        unit, names = plain(unit).strip("'\""), [str(self.units.name[at]).casefold() for at in found]
        if named := [at for at in found if at in self.matches(unit)]:
            return named
        identifiers = [match[1] if (match := re.search(r"[ _/:#-](\w{1,3})$", name)) else "" for name in names]
        if identifiers.count(unit) == 1:
            return [found[identifiers.index(unit)]]
        if unit.isdecimal() and 1 <= int(unit) <= len(found) and not any(map(str.isdigit, identifiers)):
            return [found[int(unit) - 1]]
        known = ", ".join(str(self.units.name[at]) or self.key(at) for at in found[:10])
        raise InputError(f"bus {number} has no unit {unit[:20]!r}, only {known}")

    @cached_property
    def _names(self) -> dict[str, list[int]]:
        names = defaultdict(list)
        for at, name in enumerate(self.units.name.tolist()):
            if name:
                names[plain(str(name))].append(at)
        rows = zip(self.units.kind.tolist(), self.units.row.tolist(), strict=True)
        return {f"{kind}#{row}": [at] for at, (kind, row) in enumerate(rows)} | names

    @cached_property
    def _at_bus(self) -> dict[int, list[int]]:
        units = defaultdict(list)
        kinds = list(dict.fromkeys(self.units.kind.tolist()))
        for at in sorted(range(len(self.units)), key=lambda at: (kinds.index(self.units.kind[at]), self.units.row[at])):
            units[int(self.units.bus[at])].append(at)  # in the file's order, whether on or off
        return dict(units)
