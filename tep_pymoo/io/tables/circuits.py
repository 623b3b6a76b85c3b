"""What a row of candidates says about its circuit: in per unit, in physical units, or by leaving it to the corridor."""

import math
from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np

from tep_pymoo.io.matpower.omissions import listed
from tep_pymoo.io.tables.sheet import Record
from tep_pymoo.network.adjust import COPYABLE_KINDS, first_circuits
from tep_pymoo.network.case import Case
from tep_pymoo.network.plan_text import corridors

PER_UNIT = ("r", "x", "b")
PER_KM = ("r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km")
DETAILS = ("rate_mva", "emergency_rate_mva", "max_i_ka", "tap", "shift_deg")
DEFAULT_FREQUENCY_HZ = 50.0
# Beyond these, a slip is likelier than a real circuit.
MOST_REACTANCE_PU = 5  # on its own rating; real ones have less than 1
MOST_KA = 10
MOST_SHIFT_APART_DEG = 25  # vector groups differ by 30°
HIGHEST_KV = {"LV": 1.1, "MV": 60}  # by pandapower's voltage_rating
Circuit = dict[str, Any]  # some of the columns of `Candidates`


class CircuitReader:
    def __init__(self, case: Case) -> None:
        self.case = case
        self.frequency_hz: float | None = getattr(case.source, "frequency_hz", None)  # only a pandapower net has one
        self.assumptions: dict[str, None] = {}
        self._doubts: dict[str, list[int]] = defaultdict(list)

    def warnings(self) -> list[str]:
        return [f"{doubt}: row {listed(np.array(rows))} of the table." for doubt, rows in self._doubts.items()]

    def read(self, record: Record, start: int | None, finish: int | None) -> Circuit:
        """`start` and `finish` are bus positions, or None where the bus was refused."""
        per_unit = any(column in record for column in PER_UNIT)
        physical = any(column in record for column in (*PER_KM, "std_type"))
        if per_unit and physical:
            record.refuse("the circuit is given both in per unit and in physical units; keep one")
            return {}
        kv = [math.nan if bus is None else float(self.case.buses.base_kv[bus]) for bus in (start, finish)]
        if not (per_unit or physical):
            return self._like_existing(record, start, finish)
        circuit = self._in_per_unit(record, kv) if per_unit else self._physical(record, kv)
        circuit |= {
            "from_bus": start,
            "to_bus": finish,
            "emergency_rate_mva": record.number("emergency_rate_mva", 0.0),
            "tap": record.number("tap", 1.0) or 1.0,
            "shift_deg": record.number("shift_deg", 0.0),
            "limits_current": self.frequency_hz is not None,
        }
        if record.is_sound:
            for doubt in self._likely_slips(record, circuit):
                self._doubts[doubt].append(record.row)
        return circuit

    def _likely_slips(self, record: Record, circuit: Circuit) -> Iterator[str]:
        if MOST_REACTANCE_PU < abs(circuit["x_pu"]) * circuit["rate_mva"] / self.case.base_mva < math.inf:
            yield "Candidates have far too much reactance to carry their rating, so check the units of both"
        if "max_i_ka" in record and MOST_KA < record.number("max_i_ka") < math.inf:
            yield f"Candidates are rated above {MOST_KA} kA, as if max_i_ka held amperes"
        start, finish, branches = circuit["from_bus"], circuit["to_bus"], self.case.branches
        if "std_type" in record:
            level = self._line_types[record.text("std_type")].get("voltage_rating")
            if self.case.buses.base_kv[start] > HIGHEST_KV.get(str(level), math.inf):
                yield "Candidates have a std_type that is made for a lower voltage"
        if (beside := self._originals.get((min(start, finish), max(start, finish)))) is not None:
            shift = branches.shift_deg[beside] * (1 if branches.from_bus[beside] == start else -1)
            if math.cos(math.radians(shift - circuit["shift_deg"])) < math.cos(math.radians(MOST_SHIFT_APART_DEG)):
                yield f"Candidates differ from the circuit beside them, which has a shift_deg of {shift:g}"

    def _in_per_unit(self, record: Record, kv: list[float]) -> Circuit:
        return {
            "r_pu": record.number("r"),
            "x_pu": record.number("x"),
            "b_pu": self._charging(record, "b", None),
            "rate_mva": self._rating(record, kv, "rate_mva", None),
            "length_km": record.number("length_km", math.nan),
        }

    def _physical(self, record: Record, kv: list[float]) -> Circuit:
        """Cells that are filled in override the standard type."""
        name, length = record.text("std_type", ""), record.number("length_km")
        if length <= 0 or math.isinf(length):
            record.refuse(f"length_km is {length:g}, and must be a finite number above 0")
        if name and name not in self._line_types:
            nearest = get_close_matches(name[:100], self._line_types, n=3)
            hint = f"; did you mean {' or '.join(map(repr, nearest))}?" if nearest else ""
            record.refuse(f"std_type {name[:60]!r} is not a known type of line{hint}")
            return {}
        standard = self._line_types[name] if name else {}
        r, x = (record.number(column, standard.get(column)) for column in PER_KM[:2])
        capacitance = self._charging(record, "c_nf_per_km", standard.get("c_nf_per_km"))
        if r < 0 or capacitance < 0:
            record.refuse("a line's resistance and capacitance cannot be negative")
        base_ohm = self._line_kv(record, kv) ** 2 / self.case.base_mva
        siemens_per_km = 2 * math.pi * self._frequency(record) * capacitance * 1e-9 if capacitance else 0.0
        return {
            "r_pu": r * length / base_ohm,
            "x_pu": x * length / base_ohm,
            "g_pu": standard.get("g_us_per_km", 0.0) * 1e-6 * length * base_ohm,
            "b_pu": siemens_per_km * length * base_ohm,
            "rate_mva": self._rating(record, kv, "max_i_ka", standard.get("max_i_ka")),
            "length_km": length,
            "std_type": "" if any(column in record for column in (*PER_KM, "max_i_ka")) else name,
        }

    def _like_existing(self, record: Record, start: int | None, finish: int | None) -> Circuit:
        has_lines = any(column in record.sheet.columns for column in (*PER_KM, "std_type"))
        if given := [column for column in (*DETAILS, *(["length_km"] if has_lines else [])) if column in record]:
            record.refuse(f"{given[0]} is given without an impedance; add that, or empty it to copy the corridor's")
        if start is None or finish is None or given:
            return {}
        if start == finish:
            record.refuse("both ends are at the same bus")
            return {}
        corridor, branches = (min(start, finish), max(start, finish)), self.case.branches
        if corridor not in self._originals:
            record.refuse("the corridor has no circuit to copy, so give r, x, b and rate_mva, or the line's own data")
            return {}
        original = self._originals[corridor]
        others = [row for row in self._corridors[corridor] if branches.kind[row] in COPYABLE_KINDS]
        if any(len(set(values[others])) > 1 for values in (branches.r_pu, branches.x_pu, branches.rate_mva)):
            self._doubts["Candidates on a corridor with unlike circuits copy its first"].append(record.row)
        return {name: values[original] for name, values in branches.columns().items()} | {"like_branch": original}

    def _charging(self, record: Record, column: str, standard: float | None) -> float:
        if standard is None and column not in record.sheet.columns:
            self.assumptions[f"The candidates have no column {column}, so their charging is 0."] = None
            return 0.0
        return record.number(column, standard)

    def _rating(self, record: Record, kv: list[float], usual: str, standard_ka: float | None) -> float:
        given = [column for column in ("rate_mva", "max_i_ka") if column in record]
        if len(given) == 2:
            record.refuse("both rate_mva and max_i_ka are given; keep one")
        if (given or [usual]) == ["rate_mva"]:
            rating = record.number("rate_mva")
        else:
            rating = math.sqrt(3) * self._line_kv(record, kv) * record.number("max_i_ka", standard_ka)
        if rating == 0:
            self._doubts["Candidates with a rating of 0 have no limit, as in MATPOWER"].append(record.row)
        return rating or math.inf

    def _line_kv(self, record: Record, kv: list[float]) -> float:
        if kv[0] <= 0 or kv[1] <= 0:
            record.refuse("physical units need the buses' base voltage, which the case leaves at 0; use per unit")
        elif abs(kv[0] - kv[1]) > 1e-6 * kv[0]:
            remedy = "give a transformer in per unit and MVA, with any shift_deg"
            record.refuse(f"a line cannot join {kv[0]:g} kV and {kv[1]:g} kV; {remedy}")
        else:
            return kv[0]
        return math.nan

    def _frequency(self, record: Record) -> float:
        frequency = record.number("frequency_hz", self.frequency_hz or DEFAULT_FREQUENCY_HZ)
        if frequency <= 0 or (self.frequency_hz and abs(frequency - self.frequency_hz) > 0):
            record.refuse(f"frequency_hz is {frequency:g}, which is not the network's")
        elif self.frequency_hz is None and "frequency_hz" not in record:
            sentence = f"Candidates' capacitance is taken at {frequency:g} Hz; a column frequency_hz changes that."
            self.assumptions[sentence] = None
        return frequency

    @cached_property
    def _line_types(self) -> dict[str, dict[str, Any]]:
        if (own := getattr(self.case.source, "line_types", None)) is not None:
            return dict(own)
        from pandapower.std_types import basic_line_std_types

        return dict(basic_line_std_types())

    @cached_property
    def _originals(self) -> dict[tuple[int, int], int]:
        return first_circuits(self.case)

    @cached_property
    def _corridors(self) -> dict[tuple[int, int], list[int]]:
        return corridors(self.case.branches)
