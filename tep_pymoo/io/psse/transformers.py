"""Transformers of a RAW file: impedance correction, tap changers, and the star of three windings."""

import math

import numpy as np

from tep_pymoo.io.exchange.draft import Draft, Row
from tep_pymoo.io.exchange.rows import STAR_END_RATING, before_first_star, end_shunts, ratings, series, star_point
from tep_pymoo.io.psse.checks import terminals
from tep_pymoo.io.psse.records import Raw, Record

RATIO_CONTROL, ANGLE_CONTROL = (1, 2), (3, 5)  # values of COD, which is negative where the control is not automatic
PAIRS = ("1_2", "2_3", "3_1")
WINDING_OUT = {1: 4, 2: 2, 3: 3}  # the value of STAT that takes out this winding alone
ON_A_STEP = 0.01  # of a step: files round their ratios


def add_transformers(draft: Draft, raw: Raw) -> None:
    buses = {bus["ibus"]: bus for bus in raw.records["bus"]}
    tables = {table["itable"]: sorted(table["points"], key=lambda point: point[0]) for table in raw.records["impcor"]}
    star = before_first_star(buses)
    for row, record in enumerate(raw.records["transformer"], 1):
        ends = terminals(record)
        label = f"{'-'.join(map(str, ends))} '{record['ckt']}'"
        place, kv = f"{label} ({record['place']})", [buses[bus]["baskv"] for bus in ends]
        ratios = [_ratio(record, n, base_kv) for n, base_kv in enumerate(kv, 1)]
        factors = [_correction(record, n, base_kv, tables) for n, base_kv in enumerate(kv, 1)]
        if len(ends) == 2:  # the second winding's ratio is moved across the impedance
            impedance = _impedance(record, "1_2", draft.base_mva) * ratios[1] * ratios[1] * factors[0]
            legs = [{"kind": "trafo", "to_bus": ends[1], "tap": ratios[0] / ratios[1], **series(impedance)}]
        else:
            star += 1
            draft.buses.append(star_point(star, label) | {"place": place, "area": buses[ends[0]]["area"]})
            legs = [
                {"kind": "trafo3w", "to_bus": star, "tap": ratio, "to_rate_factor": STAR_END_RATING, **series(own)}
                for ratio, own in zip(ratios, _star_impedances(record, factors, draft.base_mva), strict=True)
            ]
        # The magnetising branch stands at the first winding's bus, and a branch's shunt stands behind its ratio.
        legs[0] |= end_shunts(_magnetising(record, kv[0], draft.base_mva) * legs[0]["tap"] ** 2, 0j)
        for n, leg in enumerate(legs, 1):
            is_on = record["stat"] not in (0, WINDING_OUT[n])
            leg |= ratings(*(record[f"wdg{n}rate{k}"] for k in (1, 2, 3))) | {
                "place": f"winding {n} of {place}" if len(legs) == 3 and record["stat"] else place,
                "on": is_on,
                "from_bus": ends[n - 1],
                "row": row,
                "name": record["name"],
                "circuit_id": record["ckt"],
                "shift_deg": record[f"ang{n}"],
                "limits_current": raw.header["xfrrat"] > 0,
                "changer": _tap_changer(record, n, place, draft) if is_on else None,
            }
        draft.branches += legs


def _ratio(record: Record, n: int, base_kv: float) -> float:
    """Winding n's, in per unit of its bus's voltage. WINDV is in kV with CW 2, and in per unit of NOMV with CW 3."""
    if record["cw"] == 3 and record[f"nomv{n}"]:
        return record[f"windv{n}"] * record[f"nomv{n}"] / base_kv
    return record[f"windv{n}"] / (base_kv if record["cw"] == 2 else 1.0)


def _impedance(record: Record, pair: str, base_mva: float) -> complex:
    """On the system's base. CZ 2 has it on the windings' own, and CZ 3 gives the load loss in W, and |Z|."""
    r, x, own_mva = (record[f"{name}{pair}"] for name in ("r", "x", "sbase"))
    if record["cz"] == 3:
        r /= 1e6 * own_mva
        x = math.copysign(math.sqrt(x**2 - r**2), x)
    return complex(r, x) * (1.0 if record["cz"] == 1 else base_mva / own_mva)


def _star_impedances(record: Record, factors: list[complex], base_mva: float) -> list[complex]:
    """Each winding's own. With ZCOD 1 the correction is to the impedances between pairs of windings."""
    before, after = (factors, [1, 1, 1]) if record.get("zcod") else ([1, 1, 1], factors)
    z12, z23, z31 = (_impedance(record, pair, base_mva) * k for pair, k in zip(PAIRS, before, strict=True))
    return [z / 2 * k for z, k in zip((z12 + z31 - z23, z12 + z23 - z31, z23 + z31 - z12), after, strict=True)]


def _magnetising(record: Record, base_kv: float, base_mva: float) -> complex:
    """CM 2 gives the no-load loss in W, and the exciting current on the first winding's own base."""
    if record["cm"] == 1:
        return complex(record["mag1"], record["mag2"])
    scale = (base_kv / record["nomv1"]) ** 2 if record["nomv1"] and base_kv else 1.0
    g, y = record["mag1"] / 1e6 / base_mva * scale, record["mag2"] * (record["sbase1_2"] / base_mva) * scale
    return complex(g, -math.sqrt(max(y**2 - g**2, 0.0)))


def _correction(record: Record, n: int, base_kv: float, tables: dict[int, list[tuple[float, complex]]]) -> complex:
    """The factor on the impedance at winding n's present ratio or angle. Beyond a table's ends it stays level."""
    if not record.get(f"tab{n}"):
        return 1
    settings, factors = zip(*tables[record[f"tab{n}"]], strict=True)
    if abs(record[f"cod{n}"]) in ANGLE_CONTROL or settings[0] < 0.5 or settings[-1] > 1.5:
        setting = record[f"ang{n}"]
    else:
        setting = record[f"windv{n}"] / (base_kv if record["cw"] == 2 else 1.0)
    return complex(np.interp(setting, settings, factors))


def _tap_changer(record: Record, n: int, place: str, draft: Draft) -> Row | None:
    control, lowest, highest, positions = (record[f"{name}{n}"] for name in ("cod", "rmi", "rma", "ntp"))
    turns_angle = abs(control) in ANGLE_CONTROL
    if not (turns_angle or abs(control) in RATIO_CONTROL) or positions < 2 or highest <= lowest:
        return None
    setting = record[f"ang{n}" if turns_angle else f"windv{n}"]
    step = (highest - lowest) / (positions - 1)
    position = (setting - lowest) / step
    if abs(position - round(position)) < ON_A_STEP:
        position = round(position)
    if not 0 <= position <= positions - 1 or (lowest <= 0 and not turns_angle):
        draft.note("Taps that stand outside their own range stay where they are, even with `controls`", place)
        return None
    if record[f"tab{n}"]:
        draft.note("Impedance correction is taken at the file's tap, and does not follow a tap that moves", place)
    steps = {"shift_step_deg": step} if turns_angle else {"ratio_step": step / setting}
    return {"position": position, "min_position": 0, "max_position": positions - 1, **steps}
