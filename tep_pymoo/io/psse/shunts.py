"""The blocks of a switched shunt, and how much of each is on."""

from tep_pymoo.io.exchange.draft import Draft, Row
from tep_pymoo.io.psse.layouts import SHUNT_BLOCKS
from tep_pymoo.io.psse.records import Record

CONTINUOUS = 2  # MODSW
IN_INPUT_ORDER = 0  # ADJM
PARTS_OF_A_CONTINUOUS_STEP = 100
ROUNDING_MVAR = 0.011


def blocks(record: Record) -> list[tuple[int, float, int]]:
    """The number of steps, the MVAr of one, and the status. The first empty block ends the list."""
    found = []
    for n in range(1, SHUNT_BLOCKS + 1):
        if record.get(f"n{n}", 0) <= 0 or record[f"b{n}"] == 0:
            break
        found.append((record[f"n{n}"], record[f"b{n}"], record.get(f"s{n}", 1)))
    return found


def block_rows(record: Record, row: int, place: str, draft: Draft) -> list[Row]:
    """Blocks come on in their order, reactors or capacitors, until they give BINIT."""
    parts = PARTS_OF_A_CONTINUOUS_STEP if record["modsw"] == CONTINUOUS else 1
    rows, left = [], record["binit"]
    for steps, mvar, status in blocks(record):
        if status:
            on = min(max(left / mvar, 0.0), steps)
            on = round(on) if abs((on - round(on)) * mvar) < ROUNDING_MVAR else on
            left -= on * mvar
            block = {"position": on * parts, "max_position": steps * parts, "step_mvar": mvar / parts}
            rows.append(block | {"bus": record["ibus"], "row": row})
    if rows and abs(left) > ROUNDING_MVAR:
        draft.note("Switched shunts whose blocks cannot give their setting stay at it, even with `controls`", place)
        return []
    in_order = record["adjm"] == IN_INPUT_ORDER and parts == 1 and len(rows) > 1
    return [block | {"in_order": in_order} for block in rows]
