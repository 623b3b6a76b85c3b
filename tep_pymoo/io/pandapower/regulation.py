"""The tap changers and switched shunts of a net. What equal steps cannot describe exactly stays as it is set."""

from functools import reduce

import numpy as np

from tep_pymoo.arrays import Flags, Integers
from tep_pymoo.io.pandapower.conversion import Converted
from tep_pymoo.io.pandapower.tables import FIXED_TAP, Frame, Net, flags, in_service, listed, numbers, texts
from tep_pymoo.network.elements import Branches, SwitchedShunts, TapChangers

MOST_STEPS = 1e6


def read_tap_changers(net: Net, converted: Converted, branches: Branches, warnings: list[str]) -> TapChangers:
    kinds = [_tap_changers(net, kind, converted, branches, warnings) for kind in ("trafo", "trafo3w")]
    return reduce(TapChangers.extended, kinds)


def _tap_changers(net: Net, kind: str, converted: Converted, branches: Branches, warnings: list[str]) -> TapChangers:
    at = np.flatnonzero(branches.kind == kind)
    table = net[kind].loc[branches.row[at]]
    side, position = texts(table, "tap_side"), numbers(table, "tap_pos")
    lowest, highest = np.ceil(numbers(table, "tap_min")), np.floor(numbers(table, "tap_max"))
    share, degrees = numbers(table, "tap_step_percent", 0) / 100, numbers(table, "tap_step_degree", 0)
    is_ratio, is_ideal = _types(table)
    # pandapower leaves a tap with no type or no position at neutral. Its steps show what it is.
    is_untyped = (texts(table, "tap_changer_type") == "") & ~(is_ratio | is_ideal)
    position = np.where(is_untyped | np.isnan(position), numbers(table, "tap_neutral"), position)
    is_ratio, is_ideal = is_ratio | is_untyped, is_ideal | is_untyped
    ratios = 1 + share * (np.array([position, lowest, highest]) - numbers(table, "tap_neutral"))
    # A ratio step at an angle, or a phase shifter's step in per cent, changes the shift unevenly.
    is_ratio &= (share != 0) & (degrees == 0) & (ratios > 0).all(axis=0)
    is_ideal &= (share == 0) & (degrees != 0) & np.isfinite(ratios[0] + degrees)
    moves = (is_ratio | is_ideal) & (lowest < highest) & (lowest <= position) & (position <= highest)
    moves &= np.maximum(-lowest, highest) < MOST_STEPS
    for column in ("tap_dependency_table", FIXED_TAP, "tap_at_star_point"):
        moves &= ~flags(table, column)
    if kind == "trafo3w":
        moves &= _is_tapped_winding(table, converted, branches.from_bus[at], branches.to_bus[at])
    else:
        moves &= (side == "hv") | (side == "lv")
    has_range = (lowest < highest) & ((share != 0) | (degrees != 0) | flags(table, "tap_dependency_table"))
    if len(stuck := np.setdiff1d(table.index[has_range], table.index[moves])):
        warnings.append(
            f"{listed(kind, stuck)}: the tap stays as set, even with `controls`, which moves only equal steps of ratio "
            "or of angle at tap_side, with a tap_neutral, and from a tap_pos within the range"
        )
    return TapChangers(
        branch=at[moves],
        position=position[moves],
        min_position=lowest[moves],
        max_position=highest[moves],
        ratio_step=share[moves] / ratios[0, moves],
        shift_step_deg=np.where(side == "hv", degrees, 0.0 - degrees)[moves],
        at_to_end=(side != "hv")[moves],
    )


def _types(table: Frame) -> tuple[Flags, Flags]:
    if "tap_changer_type" not in table and "tap_phase_shifter" in table:
        return ~flags(table, "tap_phase_shifter"), flags(table, "tap_phase_shifter")
    kind = texts(table, "tap_changer_type")
    return (kind == "Ratio") | (kind == "Symmetrical"), kind == "Ideal"


def _is_tapped_winding(table: Frame, converted: Converted, from_bus: Integers, to_bus: Integers) -> Flags:
    side = texts(table, "tap_side")
    hv, mv, lv = (
        np.array([converted.position.get(bus, -1) for bus in table[f"{name}_bus"]]) for name in ("hv", "mv", "lv")
    )
    lower = ((side == "mv") & (to_bus == mv)) | ((side == "lv") & (to_bus == lv))
    return ((side == "hv") & (from_bus == hv)) | (lower & (mv != lv))


def read_switched_shunts(net: Net, converted: Converted) -> SwitchedShunts:
    table = in_service(net, "shunt")
    step, most = numbers(table, "step"), np.floor(numbers(table, "max_step"))
    switches = (most >= 1) & (most < MOST_STEPS) & (step >= 0) & (step <= most) & (numbers(table, "q_mvar") != 0)
    table = table[switches & ~flags(table, "step_dependency_table")]
    bus = converted.positions(table.bus)
    scale = (converted.base_kv[bus] / numbers(table, "vn_kv", converted.base_kv[bus])) ** 2
    return SwitchedShunts(
        bus=bus,
        position=numbers(table, "step"),
        max_position=np.floor(numbers(table, "max_step")),
        step_mvar=-numbers(table, "q_mvar") * scale,
        step_mw=numbers(table, "p_mw") * scale,
        row=table.index.to_numpy(),
    )
