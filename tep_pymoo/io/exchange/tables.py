"""From powerio's tables to the rows of a draft. Its branches are MATPOWER's, with a shunt of its own at each end."""

import io
import json
import math
from collections.abc import Iterable
from typing import Any

from tep_pymoo.errors import InputError
from tep_pymoo.io.exchange.draft import Draft, Row

JUMPER_X_PU = 1e-5  # stands in for no impedance: the ends then differ by 0.0001 p.u. at most, at 10 p.u. of flow
NO_LIMIT_MW = 9999  # what stands for a limit that a RAW or UCTE file omits
STAR_VM_PU = (0.5, 1.5)  # no limit in effect, and a finite range for the solvers to start in
STAR_END_RATING = 10.0  # a winding's rating holds at its terminal, so this factor keeps the inner end from binding
DEFAULT_LIMITS_NOTE = "Buses without voltage limits get 0.9 and 1.1 p.u., and `vmin` and `vmax` set others"
REMOTE_CONTROL_NOTE = "Remote voltage control is not modelled, so these machines set their own bus's voltage"
Entry = dict[str, Any]  # a row of one of powerio's tables


def parse(data: bytes, token: str, source: str) -> tuple[Entry, list[Any]]:
    """powerio's tables of a network in the format named `token`, and its diagnostics."""
    import powerio

    try:
        module = powerio.parse(io.BytesIO(data), format=token)
        if not isinstance(module.value, powerio.BalancedNetwork):
            raise InputError(f"{source}: this is not one balanced network")
        # The serialised tables hold more than the network's attributes do, such as names and emergency limits.
        tables = json.loads(powerio.serialize(module).text or "")["value"]["data"]
    except powerio.PowerIOError as error:
        raise InputError(f"{source}: {str(error).partition(': ')[2] or error}") from None
    tables["transformers_3w"] = module.value.transformers_3w
    return tables, list(module.diagnostics)


def bus_row(bus: Entry) -> Row:
    return {
        "on": bus["kind"] != "ISOLATED",
        "number": bus["id"],
        "name": bus.get("name") or "",
        "is_slack": bus["kind"] == "REF",
        "base_kv": bus["base_kv"],
        "area": bus["area"],
        "vm_min_pu": bus["vmin"],
        "vm_max_pu": bus["vmax"],
        "emergency_vm_min_pu": bus.get("evlo") or math.nan,
        "emergency_vm_max_pu": bus.get("evhi") or math.nan,
    }


def load_row(load: Entry, place: str, draft: Draft) -> Row:
    model = load.get("voltage_model") or {}
    parts = (f"{power}_constant_{part}" for power in "pq" for part in ("current", "impedance"))
    if load["in_service"] and any(model.get(part) for part in parts):
        draft.note("Loads of constant current or admittance are taken as constant power, as drawn at 1 p.u.", place)
    return {"place": place, "on": load["in_service"], "bus": load["bus"], "load_mw": load["p"], "load_mvar": load["q"]}


def shunt_row(shunt: Entry) -> Row:
    return {"on": shunt["in_service"], "bus": shunt["bus"], "shunt_mw": shunt["g"], "shunt_mvar": shunt["b"]}


def generator_row(unit: Entry) -> Row:
    return {
        "on": unit["in_service"],
        "bus": unit["bus"],
        "p_min_mw": float(unit["pmin"]),
        "p_max_mw": float(unit["pmax"]),
        "q_min_mvar": float(unit["qmin"]),
        "q_max_mvar": float(unit["qmax"]),
        "set_point_mw": unit["pg"],
        "set_point_mvar": unit["qg"],
    }


def branch_row(branch: Entry) -> Row:
    ends = branch.get("charging") or {"g_fr": 0.0, "b_fr": branch["b"] / 2, "g_to": 0.0, "b_to": branch["b"] / 2}
    return {
        "on": branch["in_service"],
        "from_bus": branch["from"],
        "to_bus": branch["to"],
        "name": branch.get("name") or "",
        "tap": branch["tap"] or 1.0,
        "shift_deg": branch["shift"],
        **series(complex(branch["r"], branch["x"])),
        **end_shunts(complex(ends["g_fr"], ends["b_fr"]), complex(ends["g_to"], ends["b_to"])),
        **ratings(branch["rate_a"], branch["rate_b"], branch["rate_c"]),
    }


def star_point(number: int, label: str) -> Row:
    """The inner bus of a three-winding transformer."""
    limits = {"vm_min_pu": STAR_VM_PU[0], "vm_max_pu": STAR_VM_PU[1]}
    return {"on": True, "number": number, "name": f"star point of {label}", "is_inner": True, **limits}


def before_first_star(numbers: Iterable[int]) -> int:
    """Star points are numbered on from here, clear of any number that PSS/E lets a planned bus have."""
    return int(10 ** max(6, len(str(max(numbers)))))


def series(impedance: complex) -> Row:
    if abs(impedance) < JUMPER_X_PU / 10:
        return {"r_pu": 0.0, "x_pu": JUMPER_X_PU, "is_jumper": True}
    return {"r_pu": impedance.real, "x_pu": impedance.imag}


def end_shunts(at_from_end: complex, at_to_end: complex) -> Row:
    both, more = 2 * at_from_end, 2 * (at_to_end - at_from_end)
    return {"g_pu": both.real, "b_pu": both.imag, "g_asymmetry_pu": more.real, "b_asymmetry_pu": more.imag}


def ratings(first: float, second: float, third: float) -> Row:
    return {"rate_mva": first or math.inf, "emergency_rate_mva": second or third}


def note_branches(draft: Draft) -> None:
    """Of those in service: which have no impedance, and whether none has a rating."""
    live = [row for row in draft.branches if row["on"]]
    for row in live:
        if row.get("is_jumper") and row["kind"] != "trafo3w":
            draft.note(f"Branches with no impedance get a reactance of {JUMPER_X_PU:.5f} p.u.", row["place"])
    if live and all(row["rate_mva"] == math.inf for row in live):
        draft.note("No branch has a rating, so no flow is limited")
