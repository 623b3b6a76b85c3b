"""Reading a case from a UCTE-DEF file, which the powerio library parses. Nodes are numbered from 1."""

import io
import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np
import powerio

from tep_pymoo.errors import InputError
from tep_pymoo.io.exchange.draft import NO_LIMIT_MW, Draft, Row
from tep_pymoo.io.exchange.rows import DEFAULT_LIMITS_NOTE, end_shunts, ratings, series
from tep_pymoo.io.text import decode, read_input
from tep_pymoo.network.case import Case

Entry = dict[str, Any]  # a row of one of powerio's tables


def read_ucte(path: str | os.PathLike[str]) -> Case:
    data, record = read_input(path, "case")
    try:
        module = powerio.parse(io.BytesIO(decode(data, str(path)).encode()), format="ucte")
        # The serialised tables hold more than the network's attributes do, such as names.
        parsed = json.loads(powerio.serialize(module).text or "")["value"]["data"]
    except powerio.PowerIOError as error:
        raise InputError(f"{path}: {str(error).partition(': ')[2] or error}") from None
    draft = Draft(parsed["base_mva"])
    _add_nodes(draft, parsed)
    _add_generation(draft, parsed)
    _add_branches(draft, parsed, str(path))
    for diagnostic in module.diagnostics:
        draft.note("The parser reports", diagnostic.message)
    return draft.to_case(str(path), Path(path).name).replace(inputs=(record,))


def _add_nodes(draft: Draft, parsed: Entry) -> None:
    for bus in parsed["buses"]:
        names = {"place": f"node {bus['name']}", "number": bus["id"], "name": bus["name"], "area": bus["area"]}
        draft.buses.append(names | {"on": True, "base_kv": bus["base_kv"], "vm_min_pu": 0.9, "vm_max_pu": 1.1})
        draft.note(DEFAULT_LIMITS_NOTE, str(bus["id"]))
    for load in parsed["loads"]:
        mva = {"load_mw": load["p"], "load_mvar": load["q"]}
        draft.demands.append({"place": load["uid"], "on": load["in_service"], "bus": load["bus"]} | mva)


def _add_generation(draft: Draft, parsed: Entry) -> None:
    for row, unit in enumerate(parsed["generators"], 1):
        holds_voltage = unit["voltage_regulation_on"]
        draft.generators.append(
            {
                "place": unit["uid"],
                "name": unit["uid"],
                "row": row,
                "on": unit["in_service"],
                "bus": unit["bus"],
                "p_min_mw": unit["pmin"],
                "p_max_mw": unit["pmax"],
                "q_min_mvar": unit["qmin" if holds_voltage else "qg"],
                "q_max_mvar": unit["qmax" if holds_voltage else "qg"],
                "set_point_mw": unit["pg"],
                "set_point_mvar": unit["qg"],
                "forms_grid": holds_voltage,
            }
        )
    slacks = draft.choose_slacks([bus["id"] for bus in parsed["buses"] if bus["kind"] == "REF"])
    if not any(bus["kind"] == "REF" for bus in parsed["buses"]) and slacks:
        draft.note("No node is of type 3, so the slack is the largest generator, at bus", str(slacks[0]))
    for unit in draft.generators:
        unit["may_draw"] = unit["bus"] in slacks  # which stands for the rest of the grid
        if unit["bus"] not in slacks and unit["p_max_mw"] >= NO_LIMIT_MW:
            unit["p_min_mw"] = unit["p_max_mw"] = unit["set_point_mw"]
            draft.note("Generation without limits is held at its set-point, at bus", str(unit["bus"]))


def _add_branches(draft: Draft, parsed: Entry, source: str) -> None:
    """Ratings are currents."""
    base_kv = {bus["id"]: bus["base_kv"] for bus in parsed["buses"]}
    for row, branch in enumerate(parsed["branches"], 1):
        shunts = branch["charging"]
        values = {
            "on": branch["in_service"],
            "kind": "trafo" if branch["tap"] else "line",
            "name": branch.get("name") or "",
            "circuit_id": branch["extras"].get("ucte_order_code", ""),
            "tap": branch["tap"] or 1.0,
            "shift_deg": branch["shift"],
            **series(complex(branch["r"], branch["x"])),
            **end_shunts(complex(shunts["g_fr"], shunts["b_fr"]), complex(shunts["g_to"], shunts["b_to"])),
            **ratings(branch["rate_a"], branch["rate_b"], branch["rate_c"]),
        }
        if branch["extras"].get("ucte_special_description"):
            values |= _from_tap_table(branch, base_kv[branch["to"]] ** 2 / draft.base_mva, source)
        draft.branches.append(_ends(branch, row) | values)
    for row, switch in enumerate(parsed.get("switches", []), 1):
        mva = (switch.get("current_rating") or 0) * math.sqrt(3) * base_kv[switch["from"]] / 1000
        values = {"on": switch["closed"], "kind": "switch", "rate_mva": switch.get("thermal_rating") or mva or math.inf}
        if switch["from"] != switch["to"]:
            draft.branches.append(_ends(switch, row) | values | series(0j))


def _ends(entry: Entry, row: int) -> Row:
    return {"place": entry["uid"], "row": row, "from_bus": entry["from"], "to_bus": entry["to"], "limits_current": True}


def _from_tap_table(branch: Entry, base_ohm: float, source: str) -> Row:
    """##TT gives, for tap positions, the ohms, the change of voltage in per cent, and the shift."""
    lines, extras = branch["extras"]["ucte_special_description"], branch["extras"]
    place = f"{source}: ##TT of {lines[0][:19]}"
    phase, angle = extras.get("ucte_phase_regulation"), extras.get("ucte_angle_regulation")
    if phase and angle:
        raise InputError(f"{place}: the transformer has two tap changers, and the table does not say which it is for")
    position = (phase or angle or {}).get("np") or 0
    try:
        rows = [[float(word) for word in line[19:].split()] for line in lines]
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    if not all(3 <= len(row) <= 5 for row in rows):
        raise InputError(f"{place}: a line needs a tap position, R and X")
    rows = [row if len(row) == 5 else [*row[:3], math.nan, math.nan] for row in rows]
    positions, *columns = np.array(sorted(rows)).T
    if not positions[0] <= position <= positions[-1]:
        if position:
            raise InputError(f"{place}: the table does not reach the present tap position, {position}")
        return {}  # ##T is for the neutral position
    r, x, percent, degrees = (float(np.interp(position, positions, column)) for column in columns)
    values = series(complex(r, x) / base_ohm)
    if phase and math.isfinite(percent):
        values["tap"] = branch["tap"] * (100 + percent) / (100 + position * phase["du"])
    if angle and math.isfinite(degrees):
        values["shift_deg"] = math.copysign(degrees, branch["shift"])
    return values
