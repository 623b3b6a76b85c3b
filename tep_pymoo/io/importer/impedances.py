"""A candidate's impedance, charging and ratings in per unit and MVA, from whichever form its row has."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

from tep_pymoo.io.importer.phrases import OWN_RATING
from tep_pymoo.io.importer.sheet import Sheet
from tep_pymoo.io.tables.table import Row, option
from tep_pymoo.network.case import Case

FORMS = {
    "r": ("r", "r_pu_per_km", "r_ohm", "r_ohm_per_km", "vkr"),
    "x": ("x", "x_pu_per_km", "x_ohm", "x_ohm_per_km", "l_mh", "l_mh_per_km", "vk"),
    "b": ("b", "b_pu_per_km", "b_us", "b_us_per_km", "c_nf", "c_nf_per_km", "b_mvar", "b_mvar_per_km"),
    "g": ("g", "g_us", "g_us_per_km"),
    "rate_mva": ("rate_mva", "max_i_ka", "rate_pu", "rate_mw"),
    "emergency_rate_mva": ("emergency_rate_mva", "emergency_max_i_ka", "emergency_rate_pu", "emergency_rate_mw"),
}
OWN_DATA = frozenset(form for quantity in "rxbg" for form in FORMS[quantity])
STANDARD = {"r": "r_ohm_per_km", "x": "x_ohm_per_km", "b": "c_nf_per_km", "g": "g_us_per_km", "rate_mva": "max_i_ka"}
DEFAULT_FREQUENCY_HZ = 50.0
ROUNDING = 0.03  # two forms of one quantity may differ by this share


class Quantities:
    """Those of one row. `kv` holds the voltage of each end, and `standard` the data of its type of line."""

    def __init__(self, row: Row, sheet: Sheet, case: Case, kv: list[float], standard: dict[str, Any]) -> None:
        self.row, self.sheet, self.case, self.kv, self.standard = row, sheet, case, kv, standard

    def convert(self) -> None:
        """Puts them in the row. A table with no column at all for r or b has no losses or no charging."""
        row = self.row
        found = {quantity: value for quantity in FORMS if (value := self.get(quantity)) is not None}
        if "x_over_r" in row and "r" not in found:
            found["r"] = found.get("x", 0.0) / (row.number("x_over_r") or math.nan)
            if "x" not in found:
                row.refuse("x_over_r is given without a reactance")
        for quantity in {"r", "b"} - found.keys() if "x" in found and "replaces" not in row else ():
            if not any(form in self.sheet and self.sheet.named[form].filled for form in FORMS[quantity]):
                found[quantity] = 0.0
                row.table.assume(
                    f"The candidates have no {quantity}, and so no {'losses' if quantity == 'r' else 'charging'}."
                )
        if any(
            form in self.standard and found[name] != self._converted(form, self.standard[form])
            for name, form in STANDARD.items()
        ):
            row.changes["std_type"] = f"its own cells override the type {row.cells.pop('std_type')!r}"
        for form in {form for forms in FORMS.values() for form in forms}:
            row.cells.pop(form, None)
        row.cells |= found

    def get(self, quantity: str) -> float | None:
        """None where the row does not give it. Its own cells come before its type's."""
        given = [form for form in FORMS[quantity] if form in self.row]
        if not given:
            form = STANDARD.get(quantity, "")
            return self._converted(form, self.standard[form]) if form in self.standard else None
        if given[1:] and given[-1].endswith("_mw"):  # at some power factor, so it need not agree
            given.pop()
        first, *others = (self._converted(form, self.row.number(form)) for form in given)
        for form, other in zip(given[1:], others, strict=True):
            if abs(first - other) > ROUNDING * abs(first) and self.row.is_sound:
                self.row.refuse(f"{given[0]} and {form} are both given, and do not agree; keep one")
        self.row.written[quantity] = self.row.written[given[0]]
        return first

    @cached_property
    def length_km(self) -> float:
        length = self.row.number("length_km")
        if length <= 0 or math.isinf(length):
            self.row.refuse(f"length_km is {length:g}, and must be a finite number above 0")
        return length

    def _converted(self, form: str, value: float) -> float:
        unit, length = form.removesuffix("_per_km"), self.length_km if form.endswith("_per_km") else 1.0
        if value < 0 and unit in ("r_ohm", "c_nf"):
            self.row.refuse("a line's resistance and capacitance cannot be negative")
        if form.endswith("_mw"):
            self.row.table.assume("The candidates' ratings in MW are taken as MVA.")
        return value and CONVERSIONS[unit.removeprefix("emergency_")](self, value * length, form)

    def series_base(self, form: str) -> float:
        """What turns an impedance in per unit of the row's MVA base into one of the case's."""
        base = OWN_RATING if form.startswith("vk") else self.sheet.named[form].unit.base_mva
        if base == OWN_RATING:
            base = self.get("rate_mva") or math.inf
        else:
            base = self.row.number("base_mva", base or self.case.base_mva)
        if base <= 0 or math.isinf(base):
            self.row.refuse(f"{form} needs a rating or an MVA base above 0")
            return math.nan
        unit = self.sheet.named[form].unit
        if (
            form == "x"
            and unit.over == 100
            and unit.base_mva is None
            and len({*self.kv}) > 1
            and "base_mva" not in self.row
        ):
            way = option("columns", f"{self.sheet.named[form].header}=x (% on own base)")
            self.row.doubt(f"A transformer's per cent are taken on the case's {base:g} MVA. For its own, say {way}")
        if base != self.case.base_mva:
            self.row.changes["x"] = f"converted from a base of {base:g} MVA to the case's {self.case.base_mva:g}"
        return self.case.base_mva / base

    def reactance_within(self, impedance: float) -> float:
        if "x_over_r" in self.row and not any(form in self.row for form in FORMS["r"]):
            return impedance * math.sin(math.atan(self.row.number("x_over_r")))
        resistance = self.get("r") or 0.0
        if abs(resistance) > impedance:
            self.row.refuse("the resistance is above the short-circuit voltage")
        return math.sqrt(max(impedance**2 - resistance**2, 0))

    @cached_property
    def line_kv(self) -> float:
        near, far = self.kv
        if near <= 0 or far <= 0:
            self.row.refuse("physical units need the buses' base voltage, which the case leaves at 0; add a column kv")
        elif abs(near - far) > 1e-6 * near:
            self.row.refuse(f"a line cannot join {near:g} kV and {far:g} kV; give a transformer in per unit and MVA")
        else:
            return near
        return math.nan

    @property
    def base_ohm(self) -> float:
        return self.line_kv**2 / self.case.base_mva

    @property
    def omega(self) -> float:
        own = getattr(self.case.source, "frequency_hz", None)
        frequency = self.row.number("frequency_hz", own or DEFAULT_FREQUENCY_HZ)
        if frequency <= 0 or (own and abs(frequency - own) > 0):
            self.row.refuse(f"frequency_hz is {frequency:g}, which is not the network's")
        elif own is None and "frequency_hz" not in self.row:
            said = f"The candidates' nF and mH are taken at {frequency:g} Hz; a column frequency_hz changes that"
            is_american = any(
                "mi" in column.header.lower() for name, column in self.sheet.named.items() if "km" in name
            )
            self.row.table.doubt(said) if is_american else self.row.table.assume(f"{said}.")
        return 2 * math.pi * frequency


# From the row, the value for the whole length, and its column.
CONVERSIONS: dict[str, Callable[[Quantities, float, str], float]] = {
    **dict.fromkeys(("r", "x", "r_pu", "x_pu", "vkr"), lambda row, z, form: z * row.series_base(form)),
    **dict.fromkeys(("b", "g", "b_pu"), lambda row, y, form: y / row.series_base(form)),
    **dict.fromkeys(("r_ohm", "x_ohm"), lambda row, ohm, _: ohm / row.base_ohm),
    **dict.fromkeys(("b_us", "g_us"), lambda row, us, _: us * 1e-6 * row.base_ohm),
    **dict.fromkeys(("rate_mva", "rate_mw"), lambda row, mva, _: mva),
    "vk": lambda row, z, form: row.reactance_within(z * row.series_base(form)),
    "l_mh": lambda row, mh, _: row.omega * mh * 1e-3 / row.base_ohm,
    "c_nf": lambda row, nf, _: row.omega * nf * 1e-9 * row.base_ohm,
    "b_mvar": lambda row, mvar, _: mvar / row.case.base_mva,
    "max_i_ka": lambda row, ka, _: math.sqrt(3) * row.line_kv * ka,
    "rate_pu": lambda row, pu, form: pu * row.case.base_mva / row.series_base(form),
}
