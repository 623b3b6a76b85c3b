"""The positions of tap changers, written into a net's transformers."""

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.io.pandapower.controls import bus_positions
from tep_pymoo.io.pandapower.tables import Frame, Net, fill, flags, numbers, texts
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import TapChangers


def write_taps(net: Net, case: Case, taps: TapChangers, rows: Integers, position: Floats) -> None:
    """`rows` are the indices of the taps' transformers."""
    kinds = case.branches.kind[taps.branch]
    is_own = np.isin(taps.branch, case.source.tap_changers.branch)
    for kind in dict.fromkeys(kinds):
        own = is_own & (kinds == kind)
        fill(net[kind], rows[own], "tap_pos", position[own])
        if "tap_changer_type" in net[kind] or "tap_phase_shifter" not in net[kind]:
            untyped = texts(net[kind].loc[rows[own]], "tap_changer_type") == ""
            _label(net[kind], rows[own][untyped], "tap_changer_type", _types(taps)[own][untyped])
        if kind in ("trafo", "trafo3w") and (these := ~is_own & (kinds == kind)).any():
            given = taps.take(these)
            sides = _sides(net[kind].loc[rows[these]], case, given)
            _add_tap_changers(net[kind], rows[these], given, sides, position[these])


def _sides(table: Frame, case: Case, taps: TapChangers) -> np.ndarray:
    if "mv_bus" not in table:
        return np.where(taps.at_to_end, "lv", "hv")
    far = case.branches.to_bus[taps.branch]
    return np.where(case.buses.is_inner[far], "hv", np.where(bus_positions(case, table.mv_bus) == far, "mv", "lv"))


def _add_tap_changers(table: Frame, rows: Integers, taps: TapChangers, sides: np.ndarray, position: Floats) -> None:
    """For a range that the study gave. It becomes a second tap changer where the first holds data of the user's."""
    own = table.loc[rows]
    has_first = (numbers(own, "tap_step_percent", 0) != 0) | (numbers(own, "tap_step_degree", 0) != 0)
    has_first |= flags(own, "tap_dependency_table")
    has_room = np.isnan(numbers(own, "tap2_pos")) & ("mv_bus" not in table)
    # With no room for another tap changer, the high side's rated voltage gives the same ratio.
    rewound, ratio = has_first & ~has_room & (sides == "hv"), 1 + (position - taps.position) * taps.ratio_step
    fill(table, rows[rewound], "vn_hv_kv", (numbers(own, "vn_hv_kv") * ratio)[rewound])
    values = {
        "pos": position,
        "neutral": taps.position,
        "min": taps.min_position,
        "max": taps.max_position,
        "step_percent": 100 * taps.ratio_step,
        "step_degree": np.where(sides == "hv", taps.shift_step_deg, 0.0 - taps.shift_step_deg),
    }
    for prefix, these in (("tap", ~has_first), ("tap2", has_first & has_room)):
        for name, column in values.items():
            fill(table, rows[these], f"{prefix}_{name}", column[these])
        _label(table, rows[these], f"{prefix}_side", sides[these])
        _label(table, rows[these], f"{prefix}_changer_type", _types(taps)[these])


def _types(taps: TapChangers) -> np.ndarray:
    return np.where(taps.ratio_step == 0, "Ideal", "Ratio")


def _label(table: Frame, rows: Integers, column: str, labels: np.ndarray) -> None:
    if len(rows):
        cells = texts(table, column)
        cells[table.index.get_indexer(rows)] = labels
        table[column] = np.array([cell or None for cell in cells], dtype=object)
