"""What a kind of investment says: how it is read, what it is made of, what it gains, and what it is called."""

import pkgutil
from abc import ABC, abstractmethod
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar, cast

import numpy as np

from tep_pymoo.arrays import Complexes, Floats, Integers
from tep_pymoo.errors import InputError
from tep_pymoo.investments.equipment import Equipment
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Banks, Candidates, Offers

Rows = TypeVar("Rows", Candidates, Banks)


class Sensitivities(NamedTuple):
    """By how much each OPF's objective would fall, with a row for each OPF."""

    per_circuit: Floats  # for one more circuit on each candidate row
    per_branch: Floats  # for one more circuit like each existing branch
    per_rating: Floats  # for one more MVA on each existing branch's rating
    per_mvar: Floats  # for a shunt of one MVAr at each bus
    voltage: Complexes
    per_injection: Complexes  # for one more MW + j MVAr given to each bus


class Words(NamedTuple):
    """What a report says of some units on one row."""

    noun: str
    size: str  # a label for a map
    meaning: str = ""  # for a reader who has only the row's name
    marker: str | None = None  # matplotlib's


class Kind(ABC, Generic[Rows]):
    """The rows of one table whose `device` is this kind's name.

    Stages, projects, a plan's text and saved results work on the table, whatever its kinds. The OPF and the exports
    work on `equipment`.

    Attributes:
        name, aliases: in the column `kind` of the user's table.
        table: `Candidates` for what joins two buses, and `Banks` for what stands at one.
        columns: the numbers that the user gives on each row, with their defaults. None means that there is none.
        headings: in a report's table, the title of each field of an addition.
        positions, variables: of its rows in the table, and in a plan.
    """

    name: ClassVar[str]
    aliases: ClassVar[tuple[str, ...]] = ()
    table: ClassVar[type[Offers]]
    columns: ClassVar[dict[str, float | None]] = {}
    noun: ClassVar[str]
    plural: ClassVar[str]
    unit: ClassVar[str]
    headings: ClassVar[dict[str, str]]

    def __init__(self, case: Case) -> None:
        at = [type(table) for table in case.offers].index(self.table)
        table: Any = case.offers[at]
        self.case = case
        self.positions: Integers = np.flatnonzero(table.device == self.name)
        self.variables: Integers = self.positions + sum(map(len, case.offers[:at]))
        self.rows: Rows = table if len(self.positions) == len(table) else table.take(self.positions)

    @classmethod
    def read(cls, values: dict[str, float]) -> dict[str, Any]:
        """The table's columns for a row with these `columns`. Raises `InputError` with the cause."""
        return {"device": cls.name, "details": dict(values)}

    def detail(self, column: str) -> Floats:
        """One of `columns`, for each row."""
        return np.array([details[column] for details in self.rows.details], dtype=float)

    @abstractmethod
    def equipment(self) -> Equipment:
        """What one unit of each row puts into the network."""

    @abstractmethod
    def gains(self, sensitivities: Sensitivities) -> Floats:
        """What one more unit on each row would gain, with a row for each OPF."""

    @abstractmethod
    def words(self, at: int, units: int) -> Words: ...


@cache
def kinds_of(table: Any) -> dict[str, type[Kind]]:
    """Of `Candidates` or `Banks`, by name, with the table's default kind first."""
    found = {}
    for module in pkgutil.iter_modules([str(Path(__file__).with_name("kinds"))]):
        for kind in vars(import_module(f"{__package__}.kinds.{module.name}")).values():
            if isinstance(kind, type) and issubclass(kind, Kind) and getattr(kind, "table", None) is table:
                found[kind.name] = kind
    return dict(sorted(found.items(), key=lambda item: item[0] != table.DEFAULT_DEVICE))


def kinds_in(case: Case) -> list[Kind]:
    """Those of which the case offers some."""
    kinds = []
    for table in case.offers:
        known, named = kinds_of(cast(Any, type(table))), set(table.device.tolist())
        if unknown := named - known.keys():
            raise InputError(f"{case.name}: a {table.NOUN}'s kind is {' or '.join(known)}, not {min(unknown)!r}")
        kinds += [kind(case) for name, kind in known.items() if name in named]
    return kinds
