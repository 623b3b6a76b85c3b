"""Reading and writing columns of pandapower's tables, many of which are optional or partly filled."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tep_pymoo.arrays import Flags, Floats, Texts

Net: TypeAlias = Any  # a pandapowerNet
Frame: TypeAlias = Any  # one of its tables

NO_LIMIT = 1e9  # what pandapower puts for a missing limit on power
LEAST_DC_FLOW_MW = 1e-9  # a DC line at 0 MW runs backwards
ROUNDING = 1e-7  # MW or MVAr: less than this is a solver's noise
MOST_ROWS_NAMED = 6
BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")
LIMIT_COLUMNS = ("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar")
OUTAGE_LIMITS = ("max_loading_percent_nminus1", "max_loading_nminus1_percent")  # pandapower has both spellings
# The names of the elements that an export adds for what a plan leaves unmet.
SHED, SPILL, IMBALANCE, REACTIVE_GAP = "Shed load", "Spilled generation", "Active imbalance", "Missing reactive power"
FIXED_TAP = "tap_is_fixed"  # the reader's own column, for a transformer whose impedance holds at one tap only
SWITCH_TARGETS = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}


def numbers(table: Frame, column: str, default: ArrayLike = np.nan) -> Floats:
    """A column of numbers, with `default` wherever it is empty or absent."""
    values = table[column].to_numpy(dtype=float, na_value=np.nan) if column in table else np.full(len(table), np.nan)
    return or_else(values, default)


def or_else(values: Floats, default: ArrayLike) -> Floats:
    return np.where(np.isnan(values), default, values)


def flags(table: Frame, column: str, default: bool = False) -> Flags:
    return numbers(table, column, default) != 0


def texts(table: Frame, column: str) -> Texts:
    if column not in table:
        return np.full(len(table), "", dtype=object)
    cells = zip(table[column], table[column].isna(), strict=True)
    return np.array(["" if missing else str(text) for text, missing in cells], dtype=object)


def names(table: Frame) -> list[str]:
    return texts(table, "name").tolist()


def in_service(net: Net, kind: str) -> Frame:
    """The rows of a table that are in service, at buses that are."""
    table = net[kind]
    live = flags(table, "in_service", True)
    for column in BUS_COLUMNS:
        if column in table:
            live &= table[column].isin(net.bus.index[flags(net.bus, "in_service")]).to_numpy()
    return table[live]


def is_flexible_load(loads: Frame) -> Flags:
    """A controllable load with limits is dispatched. Without them it is demand like any other."""
    has_limits = ~np.isnan([numbers(loads, column) for column in LIMIT_COLUMNS]).all(axis=0)
    return flags(loads, "controllable") & has_limits


def fill(table: Frame, rows: ArrayLike, column: str, values: ArrayLike) -> None:
    """Write numbers into some rows of a column, which is made, or made to hold fractions, if need be."""
    positions = table.index.get_indexer(pd.Index(rows))
    if len(positions):
        filled = numbers(table, column)
        filled[positions] = values
        table[column] = filled


def listed(kind: str, rows: Iterable[Any]) -> str:
    """Some rows of a table for a message, such as "line 3, 4 and 7"."""
    labels = [str(row) for row in dict.fromkeys(rows)]
    if len(labels) > MOST_ROWS_NAMED:
        labels[MOST_ROWS_NAMED - 1 :] = [f"{len(labels) - MOST_ROWS_NAMED + 1} more"]
    return f"{kind} {labels[0]}" if len(labels) == 1 else f"{kind} {', '.join(labels[:-1])} and {labels[-1]}"
