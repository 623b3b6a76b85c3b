"""Parts of a draft's rows. Its branches are MATPOWER's, with a shunt of its own at each end."""

import math
from collections.abc import Iterable
from typing import Any

JUMPER_X_PU = 1e-5  # stands in for no impedance: the ends then differ by 0.0001 p.u. at most, at 10 p.u. of flow
STAR_VM_PU = (0.5, 1.5)  # no limit in effect, and a finite range for the solvers to start in
STAR_END_RATING = 10.0  # a winding's rating holds at its terminal, so this factor keeps the inner end from binding
DEFAULT_LIMITS_NOTE = "Buses without voltage limits get 0.9 and 1.1 p.u., and `vmin` and `vmax` set others"
REMOTE_CONTROL_NOTE = "Remote voltage control is not modelled, so these machines set their own bus's voltage"
# Columns of one of the case's tables, with `place`, which names it in messages, and `on`, its status.
# A branch may also have `changer`, a row of `TapChangers`.
Row = dict[str, Any]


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
