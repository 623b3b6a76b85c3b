"""DC lines and FACTS devices of a RAW file. The lines are held at their schedules, the only rating that it gives."""

import math

from tep_pymoo.io.exchange.draft import Draft, Row
from tep_pymoo.io.psse.records import Raw, Record

CURRENT_CONTROL = 2  # MDC
HOLDS_VOLTAGE, HOLDS_POWER = 1, 2  # TYPE of a voltage source converter
FIXED_POWER_FACTOR = 2  # its MODE


class Unworkable(Exception):
    """A DC line's data have no operating point."""


def add_converters(draft: Draft, raw: Raw) -> list[str]:
    """Returns the problems found."""
    buses, problems = {row["number"]: row for row in draft.buses}, []
    for row, record in enumerate([*raw.records["twotermdc"], *raw.records["vscdc"]], 1):
        place = f"'{record['name']}' ({record['place']})"
        line: Row = {"on": False}
        try:
            if "ipr" in record and record["mdc"]:
                line = _line_commutated(record, buses)
                draft.note(
                    "Two-terminal DC lines are held at their schedule. Their converters draw reactive power as at the "
                    "least angle that the taps allow, for any voltage within the bus's limits",
                    place,
                )
            elif record["mdc"] and record["type1"] and record["type2"]:
                line = _voltage_source(record)
                draft.note("VSC lines are held at their schedule, with constant reactive limits", place)
        except Unworkable as cause:
            problems.append(f"{record['place']}: {cause}")
        draft.dc_lines.append(line | {"place": place, "row": row, "name": record["name"]})
    for row, record in enumerate(raw.records["facts"], 1):
        place = f"'{record['name']}' ({record['place']})"
        if record["mode"] and record["jbus"]:
            draft.note("FACTS devices with a series element are not modelled, so nothing flows through them", place)
        elif record["mode"]:
            most = record["shmx"] * min(1.0, buses[record["ibus"]]["vm_min_pu"])  # SHMX is a current
            limits = {"p_max_mw": 0.0, "q_min_mvar": -most, "q_max_mvar": most, "forms_grid": False}
            names = {"place": place, "name": record["name"], "kind": "facts", "row": row}
            draft.generators.append({"on": True, "bus": record["ibus"], "is_scalable": False, **limits, **names})
            draft.note("STATCOMs are reactive sources, limited to what they give at the bus's lowest voltage", place)
    return problems


def _current_ka(mw: float, kv: float, ohms: float) -> float:
    """The root of mw = (kv + ohms × I) × I that is nearest to mw / kv."""
    if kv <= 0 or kv**2 + 4 * ohms * mw < 0:
        raise Unworkable(f"the DC line cannot carry {abs(mw):g} MW at its scheduled voltage of {kv:g} kV")
    return 2 * mw / (kv + math.sqrt(kv**2 + 4 * ohms * mw))


def _line_commutated(record: Record, buses: dict[int, Row]) -> Row:
    # VSCHD holds at RCOMP ohms from the inverter. SETVL is in A, or in MW: at the inverter where it is negative.
    demand, kv = record["setvl"], record["vschd"]
    ohms = {"r": record["rdc"] - record["rcomp"], "i": -record["rcomp"]}
    if record["mdc"] == CURRENT_CONTROL:
        current = abs(demand) / 1000
    else:
        current = _current_ka(abs(demand), kv, ohms["r" if demand > 0 else "i"])
    sent = (kv + ohms["r"] * current) * current
    # The resistance of the converters' transformers takes 2 RC I² for each bridge.
    at_rectifier, at_inverter = (2 * record[f"nb{end}"] * record[f"rc{end}"] * current**2 for end in "ri")
    taken, loss = sent + at_rectifier, at_rectifier + record["rdc"] * current**2 + at_inverter
    line = {"on": True, "p_min_mw": taken, "p_max_mw": taken, "loss_mw": loss}
    for end, side in (("r", "from"), ("i", "to")):
        bus, dc_kv = buses[record[f"ip{end}"]], kv + ohms[end] * current
        if dc_kv <= 0 or record[f"nb{end}"] < 1:
            raise Unworkable("the DC line needs a voltage above 0, and at least one bridge at each end")
        least, most = (_drawn_mvar(record, end, dc_kv, current, bus[limit]) for limit in ("vm_min_pu", "vm_max_pu"))
        line |= {f"{side}_bus": bus["number"], f"{side}_q_min_mvar": -max(least, most), f"{side}_q_max_mvar": -least}
    return line


def _drawn_mvar(record: Record, end: str, dc_kv: float, current: float, vm_pu: float) -> float:
    """From V_d = V_d0 cos α - (3/π) X_c I_d for each bridge (Kimbark, Direct Current Transmission, chapter 3)."""
    bridges = record[f"nb{end}"]
    drop = 3 / math.pi * bridges * record[f"xc{end}"] * current
    behind = dc_kv + (2 if end == "r" else -2) * bridges * record[f"rc{end}"] * current
    valve_kv = vm_pu * record[f"ebas{end}"] * record[f"tr{end}"] / (record[f"tmx{end}"] or 1.0)
    least_angle = math.radians(min(record[f"anmn{end}"], 89.0))
    no_load_kv = max((behind + drop) / math.cos(least_angle), 3 * math.sqrt(2) / math.pi * bridges * valve_kv)
    start, finish = (math.acos(max(-1.0, min(1.0, (behind + sign * drop) / no_load_kv))) for sign in (1, -1))
    if finish - start < 1e-6:
        return behind * current * math.tan(start)
    # tan φ = (2μ + sin 2α - sin 2δ) / (cos 2α - cos 2δ), where the overlap μ runs from α to δ
    rise = 2 * (finish - start) + math.sin(2 * start) - math.sin(2 * finish)
    return behind * current * rise / (math.cos(2 * start) - math.cos(2 * finish))


def _voltage_source(record: Record) -> Row:
    if {record["type1"], record["type2"]} != {HOLDS_VOLTAGE, HOLDS_POWER}:
        raise Unworkable("one converter of a VSC line must have TYPE 1, and the other TYPE 2")
    held, other = (1, 2) if record["type1"] == HOLDS_POWER else (2, 1)

    def loss_mw(n: int, current_ka: float) -> float:
        return float(
            max(record[f"aloss{n}"] + record[f"bloss{n}"] * abs(current_ka) * 1000, record[f"minloss{n}"]) / 1000
        )

    # DCSET is what the one converter feeds into its AC bus, and the other's DC voltage.
    fed, current = record[f"dcset{held}"], 0.0
    for _ in range(5):  # the converter's loss depends a little on the current
        current = _current_ka(fed + loss_mw(held, current), record[f"dcset{other}"], -record["rdc"])
    loss = loss_mw(1, current) + loss_mw(2, current) + record["rdc"] * current**2
    injected = {held: fed, other: -fed - loss}
    start, finish = sorted(injected, key=injected.__getitem__)
    line = {"on": True, "p_min_mw": -injected[start], "p_max_mw": -injected[start], "loss_mw": loss}
    for n, side in ((start, "from"), (finish, "to")):
        room = math.sqrt(max(record[f"smax{n}"] ** 2 - injected[n] ** 2, 0.0)) if record[f"smax{n}"] else math.inf
        least, most = (min(max(record[f"{limit}{n}"], -room), room) for limit in ("minq", "maxq"))
        if record[f"mode{n}"] == FIXED_POWER_FACTOR:
            least = most = reactive_mvar(injected[n], record[f"acset{n}"])
        line |= {f"{side}_bus": record[f"ibus{n}"], f"{side}_q_min_mvar": least, f"{side}_q_max_mvar": most}
    return line


def reactive_mvar(mw: float, power_factor: float) -> float:
    """Of the same sign as `mw`, unless the power factor is negative."""
    return mw * math.sqrt(max(1 - power_factor**2, 0.0)) / power_factor if power_factor else 0.0
