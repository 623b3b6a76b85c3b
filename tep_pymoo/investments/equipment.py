"""What investments are made of. The OPF and the exports know these four tables, and no kind of investment."""

# ruff: noqa: RUF009
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.network.elements import Candidates, DCLines
from tep_pymoo.network.table import Table, column


@dataclass(frozen=True, eq=False, kw_only=True)
class Shunts(Table):
    """Susceptances, whose output goes with the square of the voltage."""

    bus: Integers = column(np.int64)
    mvar: Floats = column(float)  # injected at 1 p.u.
    switched: Flags = column(bool, False)  # if so, each state has any whole number of the units on


@dataclass(frozen=True, eq=False, kw_only=True)
class ReactiveSources(Table):
    """Each gives any output in its range, in each state."""

    bus: Integers = column(np.int64)
    q_min_mvar: Floats = column(float)
    q_max_mvar: Floats = column(float)


Equipment = Candidates | Shunts | DCLines | ReactiveSources
Rows = TypeVar("Rows", Candidates, Shunts, DCLines, ReactiveSources)


class Offered(NamedTuple, Generic[Rows]):
    """All the equipment of one table that can be built: one unit of each row, and the variable that counts them."""

    rows: Rows
    variables: Integers

    @staticmethod
    def among(equipment: Iterable[tuple[Any, Integers]], table: type[Rows]) -> "Offered[Rows]":
        found = [pair for pair in equipment if type(pair[0]) is table] or [(table.empty(), np.zeros(0, dtype=np.int64))]
        rows, variables = zip(*found, strict=True)
        return Offered(reduce(lambda top, below: top.extended(below), rows), np.concatenate(variables))
