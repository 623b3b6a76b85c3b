"""Values that are well formed, but that the network or the other rows make hard to believe."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.io.tables.table import Row, option
from tep_pymoo.network.adjust import first_circuits
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Candidates

# Beyond these, a slip is likelier than a real circuit.
MOST_TIMES_THE_OTHERS = 90
MOST_REACTANCE_PU = 2  # on its own rating; real ones have less than 1
MOST_CHARGING = 1.5  # of the rating
OHM_PER_KM = (0.04, 1.2)
CURRENT_KA = (0.03, 6)
MOST_TIMES_THE_CORRIDOR = 4
MOST_APART = 12  # the reactances of two circuits in one corridor
MOST_SHIFT_APART_DEG = 25  # vector groups differ by 30°
LOWEST_TRANSMISSION_KV = 60
MISSING_VALUE_CODES = [sign * (10.0**digits - 1) for sign in (1, -1) for digits in range(3, 10)]


def check_costs(rows: Sequence[Row], column: str, costs: Floats, also: Sequence[float] = ()) -> None:
    """`also` are further costs of the same kind. The highest tenth is left out of what counts as usual."""
    known = sorted(cost for cost in (*costs, *also) if cost > 0)
    usual = known[int(0.9 * (len(known) - 1))] if len(known) > 1 else math.inf
    for row, cost in zip(rows, costs.tolist(), strict=True):
        if cost > MOST_TIMES_THE_OTHERS * usual or (cost in MISSING_VALUE_CODES[1:] and cost > 3 * usual):
            row.doubt(f"{column} is read as {cost:,.10g}, where others are up to {usual:,.6g}; write all in one unit")
        elif column == "cost" and not (cost or "project" in row or row.number("min_new", 0)):
            row.doubt("A cost of 0 makes the row free to build; if it is unknown, leave the row out")


def check_circuits(rows: Sequence[Row], candidates: Candidates, case: Case) -> None:
    beside = first_circuits(case)
    for at, row in enumerate(rows):
        ends = int(candidates.from_bus[at]), int(candidates.to_bus[at])
        if candidates.details[at] is None and "std_type" not in row:
            for clause in _slips(row, candidates, at, case, beside.get((min(ends), max(ends)))):
                row.doubt(clause)
                break  # one wrong unit has several effects


def _slips(row: Row, new: Candidates, at: int, case: Case, beside: int | None) -> Iterator[str]:
    kv, far_kv = case.buses.base_kv[[new.from_bus[at], new.to_bus[at]]]
    is_line, rating, x, old = kv == far_kv >= LOWEST_TRANSMISSION_KV, new.rate_mva[at], new.x_pu[at], case.branches
    headers = {name: row.table.headers[name] for name in "rxb" if name in row.table.headers}
    in_ohms = ",".join(f"{header}={name} ({'uS' if name == 'b' else 'ohm'})" for name, header in headers.items())
    in_percent = ",".join(f"{header}={name} (%)" for name, header in headers.items())
    x_units = f"For Ω and µS, say {option('columns', in_ohms)}. For per cent, say {option('columns', in_percent)}"
    rating_header = row.table.headers.get("rate_mva", "")
    rating_units = f"If it is in amperes, say {option('columns', f'{rating_header}=rating (A)')}"
    is_rated = "rate_mva" in row and rating < math.inf
    if is_rated and is_line and not CURRENT_KA[0] < rating / kv / math.sqrt(3) < CURRENT_KA[1]:
        yield f"A rating is read as {rating:,.5g} MVA, which no {kv:g} kV line has. {rating_units}"
    if "x" in row and MOST_REACTANCE_PU < abs(x) * rating / case.base_mva < math.inf:
        yield f"There is far too much reactance to carry the rating, on a base of {case.base_mva:g} MVA. {x_units}"
    per_km = x * kv**2 / case.base_mva / (row.number("length_km", 0) or math.nan)
    if "x" in row and is_line and (per_km < OHM_PER_KM[0] or per_km > OHM_PER_KM[1]):
        yield f"The reactance comes to {per_km:.2g} Ω/km at {kv:g} kV, where lines have 0.1 to 0.5. {x_units}"
    if "r" in row and is_line and new.r_pu[at] > 2 * abs(x):
        yield f"The resistance is far above the reactance, as in no {kv:g} kV line; check that they are not swapped"
    if "b" in row and is_line and new.b_pu[at] * case.base_mva > MOST_CHARGING * rating:
        way = option("columns", f"{headers.get('b')}=b (uS)")
        yield f"The charging is read as {new.b_pu[at] * case.base_mva:,.0f} MVAr, above the rating. For µS, say {way}"
    if 0 < new.emergency_rate_mva[at] < rating < math.inf:
        yield "The emergency rating is below the normal one; check that they are not swapped"
    if beside is None:
        return
    is_bare = "rate_mva" not in row.table.confirmed and "va" not in rating_header.lower()
    if is_rated and is_bare and rating > MOST_TIMES_THE_CORRIDOR * old.rate_mva[beside]:
        yield f"A rating is read as {rating:,.5g} MVA, beside a circuit of {old.rate_mva[beside]:g}. {rating_units}"
    if "x" in row and not 1 / MOST_APART < abs(x / (old.x_pu[beside] or x or 1)) < MOST_APART:
        yield f"The reactance is read as {x:.3g} p.u., beside a circuit of {old.x_pu[beside]:.3g}. {x_units}"
    shift = old.shift_deg[beside] * (1 if old.from_bus[beside] == new.from_bus[at] else -1)
    if "x" in row and math.cos(math.radians(shift - new.shift_deg[at])) < math.cos(math.radians(MOST_SHIFT_APART_DEG)):
        yield f"The circuit beside it has a shift_deg of {shift:g}; give the candidate the same"


def missing_value_codes(values: Floats, own: float) -> Integers:
    """Where a series has a code such as -9999, far from its other values, or else from the case's own."""
    if not (is_code := np.isin(values, MISSING_VALUE_CODES)).any():
        return np.flatnonzero(is_code)
    others = np.append(values[~is_code], own)
    return np.flatnonzero(is_code & ((values > 2 * others.max()) | (values < 2 * min(others.min(), 0))))
