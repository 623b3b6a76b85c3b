"""What a plan builds, in the user's terms."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Offers
from tep_pymoo.network.states import Outage

SIGNIFICANT_DIGITS = 12


@dataclass(frozen=True)
class Addition:
    """Circuits on one candidate row.

    Attributes:
        row: counts the user's candidates from 1.
        cost: for all of the row's circuits, when they are built.
        year, present_cost: in a staged plan, when they are built, and that cost discounted to the first year.
        futures: the names of those in which they are built.
        replaces: the existing circuit that goes.
        kind, details: where the table offers more than AC circuits: "ac" or "dc", and a link's own columns.
    """

    row: int
    from_bus: int
    to_bus: int
    circuits: int
    cost: float
    year: int | None = None
    present_cost: float | None = None
    replaces: str | None = None
    project: str | None = None
    kind: str | None = None
    details: tuple[tuple[str, float], ...] = ()
    futures: tuple[str, ...] | None = None

    @property
    def units(self) -> int:
        return self.circuits

    @property
    def buses(self) -> tuple[int, int]:
        return self.from_bus, self.to_bus


@dataclass(frozen=True)
class BankAddition:
    """Units of one bank. `mvar` is one unit's, and the other fields are as in `Addition`."""

    row: int
    bus: int
    mvar: float
    units: int
    cost: float
    switched: bool
    year: int | None = None
    present_cost: float | None = None
    project: str | None = None
    kind: str | None = None
    details: tuple[tuple[str, float], ...] = ()
    futures: tuple[str, ...] | None = None

    @property
    def buses(self) -> tuple[int, int]:
        return self.bus, self.bus


def list_additions(case: Case, x: Integers) -> list[Addition]:
    rows, numbers = case.candidates, case.buses.number
    return [
        Addition(
            row=int(rows.row[at]),
            from_bus=int(numbers[rows.from_bus[at]]),
            to_bus=int(numbers[rows.to_bus[at]]),
            circuits=int(x[at]),
            replaces=Outage("branches", int(rows.replaces[at])).describe(case) if rows.replaces[at] >= 0 else None,
            **_shared_fields(rows, at, x[at]),
        )
        for at in np.flatnonzero(x[: len(rows)]).tolist()
    ]


def list_banks(case: Case, x: Integers) -> list[BankAddition]:
    banks, units = case.banks, case.split(x)[1]
    return [
        BankAddition(
            row=int(banks.row[at]),
            bus=int(case.buses.number[banks.bus[at]]),
            mvar=float(banks.mvar[at]),
            units=int(units[at]),
            switched=bool(banks.switched[at]),
            **_shared_fields(banks, at, units[at]),
        )
        for at in np.flatnonzero(units).tolist()
    ]


def as_record(addition: Addition | BankAddition) -> dict[str, Any]:
    """The fields that apply."""
    record = {name: value for name, value in asdict(addition).items() if value is not None}
    details = record.pop("details")
    return record | dict(details) | ({"futures": list(addition.futures)} if addition.futures else {})


def rows_in_a_stage(offers: Offers) -> int:
    """A staged table repeats its rows. The first stage's come first, at their full cost."""
    return int(np.count_nonzero(offers.year == offers.year[:1])) if len(offers) else 0


def _shared_fields(offers: Offers, at: int, count: int) -> dict[str, Any]:
    def cost(position: int) -> float:
        return float(f"{count * offers.cost[position]:.{SIGNIFICANT_DIGITS}g}")

    return {
        "cost": cost(at % rows_in_a_stage(offers)),
        "year": int(offers.year[at]) or None,
        "present_cost": cost(at) if offers.year[at] else None,
        "futures": (offers.stage[at] and offers.stage[at].futures) or None,
        "project": offers.project[at] or None,
        "kind": offers.device[at] if (offers.device != offers.DEFAULT_DEVICE).any() else None,
        "details": tuple((offers.details[at] or {}).items()),
    }
