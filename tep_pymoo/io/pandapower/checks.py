"""What makes a net unusable, found before pandapower's converter can trip over it or pass it on."""

from collections.abc import Iterator
from numbers import Real

import numpy as np
import pandas as pd

from tep_pymoo.io.pandapower.tables import (
    BUS_COLUMNS,
    OUTAGE_LIMITS,
    SWITCH_TARGETS,
    Frame,
    Net,
    flags,
    listed,
    numbers,
)

HIGHEST_INDEX = 100_000_000  # pandapower allocates arrays as long as the highest index
MOST_PARALLEL = 1000

# The columns of each modelled table that must hold a number.
NEEDED = {
    "bus": "vn_kv",
    "load": "bus p_mw q_mvar scaling",
    "motor": "bus pn_mech_mw loading_percent cos_phi efficiency_percent scaling",
    "asymmetric_load": "bus p_a_mw p_b_mw p_c_mw q_a_mvar q_b_mvar q_c_mvar scaling",
    "asymmetric_sgen": "bus p_a_mw p_b_mw p_c_mw q_a_mvar q_b_mvar q_c_mvar scaling",
    "sgen": "bus p_mw q_mvar scaling",
    "storage": "bus p_mw q_mvar scaling",
    "gen": "bus p_mw vm_pu scaling",
    "ext_grid": "bus vm_pu",
    "shunt": "bus p_mw q_mvar step",
    "ward": "bus ps_mw qs_mvar pz_mw qz_mvar",
    "xward": "bus ps_mw qs_mvar pz_mw qz_mvar r_ohm x_ohm vm_pu",
    "line": "from_bus to_bus length_km r_ohm_per_km x_ohm_per_km c_nf_per_km g_us_per_km df parallel",
    "trafo": "hv_bus lv_bus sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent pfe_kw i0_percent shift_degree df parallel",
    "trafo3w": "hv_bus mv_bus lv_bus sn_hv_mva sn_mv_mva sn_lv_mva vn_hv_kv vn_mv_kv vn_lv_kv pfe_kw i0_percent "
    "vk_hv_percent vk_mv_percent vk_lv_percent vkr_hv_percent vkr_mv_percent vkr_lv_percent",
    "impedance": "from_bus to_bus rft_pu xft_pu rtf_pu xtf_pu sn_mva",
    "dcline": "from_bus to_bus p_mw loss_percent loss_mw",
    "switch": "bus element",
}
POSITIVE = ("vn_", "vm_pu", "sn_", "length_km", "df", "parallel")  # how the names of such columns begin
OPTIONAL = (
    *(f"{side}_{what}" for side in ("min", "max") for what in ("p_mw", "q_mvar", "vm_pu", "q_from_mvar", "q_to_mvar")),
    *("max_loading_percent", "max_i_ka", "in_ka", "z_ohm", "controllable", "slack"),
    *(*OUTAGE_LIMITS, "min_vm_nminus1_pu", "max_vm_nminus1_pu"),
)


def find_problems(net: Net) -> list[str]:
    problems = [
        f"{name} is {net.get(name)!r}, and must be a number above 0"
        for name in ("sn_mva", "f_hz")
        if not (isinstance(net.get(name), Real) and 0 < net[name] < np.inf)
    ]
    for kind in NEEDED:
        problems += _layout_problems(kind, net.get(kind))
    if problems:
        return problems
    if not flags(net.bus, "in_service").any():
        return ["no bus is in service"]
    for kind in NEEDED:
        problems += _value_problems(net, kind)
    return problems or list(_switch_problems(net))


def _state_column(kind: str) -> str:
    return "closed" if kind == "switch" else "in_service"


def _layout_problems(kind: str, table: Frame) -> Iterator[str]:
    if not isinstance(table, pd.DataFrame):
        yield f"the table {kind} is missing"
        return
    if table.empty and not len(table.index):
        return
    if not pd.api.types.is_integer_dtype(table.index) or table.index.min() < 0 or table.index.max() > HIGHEST_INDEX:
        yield f"{kind}: the indices must be whole numbers from 0 to {HIGHEST_INDEX:,}"
    elif table.index.has_duplicates:
        yield f"{listed(kind, table.index[table.index.duplicated()])}: the index is used twice"
    if table.columns.has_duplicates:
        yield f"{kind}: the column {table.columns[table.columns.duplicated()][0]} appears twice"
        return
    needed = [*NEEDED[kind].split(), _state_column(kind)]
    yield from (f"{kind}: the column {column} is missing" for column in needed if column not in table)
    for column in (*needed, *OPTIONAL):
        if column in table and not pd.api.types.is_numeric_dtype(table[column]):
            is_number = table[column].map(lambda value: isinstance(value, Real | np.bool_)).astype(bool)
            if (wrong := ~is_number & table[column].notna()).any():
                yield f"{listed(kind, table.index[wrong])}: {column} is not a number"


def _value_problems(net: Net, kind: str) -> Iterator[str]:
    table, state = net[kind], _state_column(kind)
    rules = [(np.isnan(numbers(table, state)), f"{state} is empty")]
    used = flags(table, "in_service", True)
    for column in NEEDED[kind].split():
        values = numbers(table, column)
        if column in BUS_COLUMNS:
            rules.append((~np.isin(values, net.bus.index), f"{column} is not in net.bus"))
        else:
            rules.append((used & ~np.isfinite(values), f"{column} is not a finite number"))
            if column.startswith(POSITIVE):
                rules.append((used & (values <= 0), f"{column} must be above 0"))
    parallel = numbers(table, "parallel", 1) if "parallel" in NEEDED[kind] else np.ones(len(table))
    rules += [
        (used & ((parallel > MOST_PARALLEL) | (parallel % 1 > 0)), f"parallel must be whole, up to {MOST_PARALLEL}"),
        (used & (numbers(table, "max_i_ka") < 0), "max_i_ka is negative"),
        (used & (numbers(table, "max_loading_percent") < 0), "max_loading_percent is negative"),
        (
            used & (np.abs(numbers(table, "vkr_percent")) > np.abs(numbers(table, "vk_percent"))),
            "vkr_percent is above vk_percent",
        ),
    ]
    yield from (f"{listed(kind, table.index[broken])}: {cause}" for broken, cause in rules if broken.any())


def _switch_problems(net: Net) -> Iterator[str]:
    switches = net.switch
    if not len(switches):
        return
    if "et" not in switches:
        yield "switch: the column et is missing"
        return
    if (unknown := ~switches.et.isin(SWITCH_TARGETS)).any():
        yield f"{listed('switch', switches.index[unknown])}: et must be one of {', '.join(SWITCH_TARGETS)}"
    for code, kind in SWITCH_TARGETS.items():
        these = switches[switches.et == code]
        if (lost := ~these.element.isin(net[kind].index)).any():
            yield f"{listed('switch', these.index[lost])}: element is not in net.{kind}"
        these = these[~lost]
        if not len(these):
            continue
        elements, closed = net[kind].loc[these.element], flags(these, "closed")
        if kind == "bus":
            wrong = closed & (numbers(elements, "vn_kv") != numbers(net.bus.loc[these.bus], "vn_kv"))
            cause = "it joins buses whose vn_kv differ"
        else:
            ends = elements[[column for column in BUS_COLUMNS if column in elements]].to_numpy()
            wrong = ~closed & ~(ends == these.bus.to_numpy()[:, None]).any(axis=1)
            cause = f"its bus is not an end of its {kind}"
        if wrong.any():
            yield f"{listed('switch', these.index[wrong])}: {cause}"
