"""What a row of candidates says about its circuit, and what it leaves to the corridor or to the circuit replaced."""

import math
from functools import cached_property
from typing import Any

from tep_pymoo.io.tables.offers import Columns
from tep_pymoo.io.tables.table import Row
from tep_pymoo.network.adjust import COPYABLE_KINDS, first_circuits
from tep_pymoo.network.case import Case
from tep_pymoo.network.plan_text import ASYMMETRIES, corridors

IMPEDANCES = {"r": "r_pu", "x": "x_pu", "b": "b_pu", "g": "g_pu"}
ANGLES = {"angle_min_deg": -math.inf, "angle_max_deg": math.inf}
ELECTRICAL = (*IMPEDANCES, "rate_mva", "emergency_rate_mva", "tap", "shift_deg", *ANGLES)
SAME_LENGTH = 0.01


class CircuitReader:
    def __init__(self, case: Case) -> None:
        self.case = case
        self._lengths: dict[int, float] = {}  # that rows give to their copies of a branch

    def read(self, row: Row, start: int, finish: int, replaced: int | None) -> Columns:
        has_data = any(name in row for name in IMPEDANCES)
        circuit: Columns
        if has_data and replaced is None:
            circuit = {"from_bus": start, "to_bus": finish, "limits_current": hasattr(self.case.source, "line_types")}
            circuit |= {IMPEDANCES.get(name, name): row.number(name) for name in ("r", "x", "b", "rate_mva")}
        elif (original := self._original(row, start, finish) if replaced is None else replaced) is None:
            return {}
        else:
            circuit = self._like(row, original, start, finish, has_data)
        if has_data:
            circuit |= {"std_type": row.text("std_type", ""), "length_km": row.number("length_km", math.nan)}
        return circuit | _given(row)

    def length_km(self, branch: int) -> float:
        """0 where the case does not give it."""
        lines = getattr(self.case.source, "entries", {}).get("line")
        row = self._branches["row"][branch]
        if lines is None or self._branches["kind"][branch] != "line" or row not in lines.index:
            return 0.0
        return float(lines.at[row, "length_km"])

    def _original(self, row: Row, start: int, finish: int) -> int | None:
        corridor, branches = (min(start, finish), max(start, finish)), self._branches
        if corridor not in self.originals:
            row.refuse("the corridor has no circuit to copy, so give r, x, b and rate_mva, or the line's own data")
            return None
        others = [at for at in self._corridors[corridor] if branches["kind"][at] in COPYABLE_KINDS]
        if len({(branches["r_pu"][at], branches["x_pu"][at], branches["rate_mva"][at]) for at in others}) > 1:
            row.table.warn("Candidates on a corridor with unlike circuits copy its first", row.line)
        return self.originals[corridor]

    def _like(self, row: Row, original: int, start: int, finish: int, has_data: bool) -> Columns:
        circuit = {name: values[original] for name, values in self._branches.items()}
        circuit |= {"like_branch": original, "circuit_id": ""}
        if {start, finish} != {circuit["from_bus"], circuit["to_bus"]}:
            if not has_data:
                row.refuse("its buses are not those of the circuit that it replaces, so give its own impedance")
            circuit |= {"from_bus": start, "to_bus": finish, "like_branch": -1}
        elif start != circuit["from_bus"] and (row.number("tap", 0) not in (0, 1) or row.number("shift_deg", 0)):
            ends = self.case.corridor(self.case.branches, original)
            row.refuse(f"a tap or a shift is at the from end, so give the buses as the circuit has them: {ends}")
        if has_data:
            circuit |= dict.fromkeys(ASYMMETRIES[1:], 0.0)
        elif any(name in row for name in ("rate_mva", "tap", "shift_deg")) and "replaces" not in row:
            row.table.assume("A candidate with no impedance has that of its corridor's circuit, and its own rating.")
        length, known = row.number("length_km", 0), self.length_km(original)
        if length and known and not math.isclose(length, known, rel_tol=SAME_LENGTH):
            row.table.assume("A candidate that copies a line has that line's data for each km, and its own length.")
            stretched = {name: circuit[name] * length / known for name in (*IMPEDANCES.values(), *ASYMMETRIES[1:])}
            return circuit | stretched | {"length_km": length}
        if length and not known and not has_data:
            row.table.assume("The case gives no lengths, so a candidate that copies a circuit is taken to be as long.")
            if not math.isclose(length, self._lengths.setdefault(original, length), rel_tol=SAME_LENGTH):
                row.refuse(
                    "rows of different lengths copy one circuit, whose own length the case does not give; add their "
                    "impedances, or pass over the length with `ignore_columns`"
                )
        return circuit

    @cached_property
    def originals(self) -> dict[tuple[int, int], int]:
        return first_circuits(self.case)

    @cached_property
    def _branches(self) -> dict[str, list[Any]]:
        return {name: values.tolist() for name, values in self.case.branches.columns().items()}

    @cached_property
    def _corridors(self) -> dict[tuple[int, int], list[int]]:
        return corridors(self.case.branches)


def _given(row: Row) -> Columns:
    """A rating or a tap of 0, and angles of 0 or 360, mean what they do in MATPOWER."""
    given = {IMPEDANCES.get(name, name): row.number(name) for name in ELECTRICAL if name in row}
    if given.get("rate_mva") == 0:
        row.doubt("A rating of 0 means no limit, as in MATPOWER; if that is not meant, give the rating")
        given["rate_mva"] = math.inf
    if "rate_mva" in given:
        given.setdefault("emergency_rate_mva", 0.0)
    if given.get("tap") == 0:
        given["tap"] = 1.0
    has_limits = any(map(given.get, ANGLES))
    return given | {
        name: none for name, none in ANGLES.items() if name in given and (abs(given[name]) >= 360 or not has_limits)
    }
