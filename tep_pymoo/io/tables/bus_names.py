"""Buses as a table names them: by number, by name, by both, or by name and voltage."""

import re
from collections import defaultdict
from difflib import get_close_matches
from functools import cached_property

from tep_pymoo.errors import InputError
from tep_pymoo.io.tables.table import Row, plain
from tep_pymoo.network.case import Case

LABELLED = re.compile(r"(?:bus|node|busbar)[_#:.-]?(?:no\.?)?(\d{1,18})|(\d{1,18})")
WITH_NAME = re.compile(r"(\d{1,18})[-–_:(\[]*(.+?)[)\]]?|(.+?)[(\[](\d{1,18})[)\]]")
WITH_KV = re.compile(r"(.+?)[-–_,(\[]*(\d{2,4}(?:\.\d+)?)(?:kv)?[)\]]?")
KV_TOLERANCE = 0.15  # 380, 400 and 420 kV are one level


def is_same_level(kv: float, other_kv: float) -> bool:
    return abs(kv - other_kv) <= KV_TOLERANCE * max(kv, other_kv)


class BusFinder:
    def __init__(self, case: Case) -> None:
        self.case, self._kv = case, case.buses.base_kv

    def matches(self, text: str, by_name: bool = False) -> list[int]:
        """The positions of the buses that a text may mean. Bare digits are a number, unless `by_name`."""
        key = plain(text)
        if key in self._names and (by_name or not key.isdecimal()):
            return self._names[key]
        if match := LABELLED.fullmatch(key):
            position = self.case.bus_positions.get(int(match[1] or match[2]))
            return [] if position is None else [position]
        if match := WITH_NAME.fullmatch(key):
            position = self.case.bus_positions.get(int(match[1] or match[4]))
            if position is not None and plain(self.case.buses.name[position]) in ("", match[2] or match[3]):
                return [position] if self.case.buses.name[position] or re.match(r"\d+ [^\W\d]{3}|.*\)", text) else []
        if match := WITH_KV.fullmatch(key):
            return [at for at in self._names.get(match[1], []) if is_same_level(self._kv[at], float(match[2]))]
        return []

    def named(self, text: str, kv: float = 0.0, by_name: bool = False) -> int:
        """Raises `InputError` with the cause. A voltage level tells apart the buses of one substation."""
        found, buses = self.matches(text, by_name), self.case.buses
        if len(found) > 1 and kv > 0:
            found = [at for at in found if is_same_level(buses.base_kv[at], kv)] or found
        if len(found) > 1:
            numbers = ", ".join(str(buses.number[at]) for at in found[:10])
            raise InputError(f"buses {numbers} all have the name {text[:40]!r}, so give the number")
        if not found:
            raise InputError(f"there is no bus {text[:40]} in service")
        return found[0]

    def in_row(self, row: Row, column: str, kv: float = 0.0, hint: str = "", by_name: bool = False) -> int | None:
        """None where the cell was refused."""
        if not (text := row.text(column)):
            return None
        if not self.matches(text, by_name):
            if text.isdecimal() and float(text) in self.case.buses.base_kv:
                hint = ", though it is a voltage level; say which column holds the buses with `columns`"
            elif near := get_close_matches(plain(text)[:100], self._names, n=1, cutoff=0.8):
                hint = f" (is {self.case.buses.name[self._names[near[0]][0]]!r} meant?){hint}"
            shown = text if text.isdigit() else repr(text[:40])
            row.refuse(f"{column} is {shown}, and there is no such bus in service{hint}")
            return None
        try:
            return self.named(text, kv, by_name)
        except InputError as error:
            row.refuse(f"{column}: {error}")
            return None

    @cached_property
    def _names(self) -> dict[str, list[int]]:
        names, buses = defaultdict(list), self.case.buses
        for position, name in enumerate(buses.name.tolist()):
            if name and not buses.is_inner[position]:
                names[plain(str(name))].append(position)
        return dict(names)
