"""The case: a grid as it stands, and the circuits that may be added to it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from tep_pymoo.arrays import Flags
from tep_pymoo.errors import InputError
from tep_pymoo.network.changes import PLANT, Changes
from tep_pymoo.network.elements import (
    Banks,
    Branches,
    Buses,
    Candidates,
    DCLines,
    Generators,
    LeftOut,
    Loads,
    Offers,
    SwitchedShunts,
    TapChangers,
)
from tep_pymoo.network.reading import Reading
from tep_pymoo.network.validation import Element, find_problems

ReactivePolicy = Literal["none", "unlimited"]


@dataclass(frozen=True)
class InputFile:
    """A file that went into a case. `role` is "case", or the option that named the file."""

    role: str
    path: str
    sha256: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Case:
    """An immutable network. Building one validates it, and raises `InputError` with every problem found."""

    name: str
    base_mva: float
    buses: Buses
    generators: Generators
    branches: Branches
    candidates: Candidates = field(default_factory=Candidates.empty)
    dc_lines: DCLines = field(default_factory=DCLines.empty)
    banks: Banks = field(default_factory=Banks.empty)
    tap_changers: TapChangers = field(default_factory=TapChangers.empty)
    switched_shunts: SwitchedShunts = field(default_factory=SwitchedShunts.empty)
    idle_generators: Generators = field(default_factory=Generators.empty)  # switched off; a profile switches one on
    loads: Loads = field(default_factory=Loads.empty)
    left_out: tuple[LeftOut, ...] = ()
    changes: Changes = field(default_factory=Changes)  # of every state; `State.applied_to` writes them into the tables
    default_reactive: ReactivePolicy = "none"
    warnings: tuple[str, ...] = ()  # what was left out or is not modelled
    assumptions: tuple[str, ...] = ()  # what was filled in or changed by an option
    inputs: tuple[InputFile, ...] = ()
    reading: Reading = field(default_factory=Reading, repr=False)
    # Other numbers of the user's that mean a bus here, such as buses joined by a closed switch: (alias, number).
    bus_aliases: tuple[tuple[int, int], ...] = ()
    # What a reader keeps so that its writer can give the user's own data back. Nothing else looks inside.
    source: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if problems := find_problems(self.base_mva, self.buses, self._element_tables()):
            raise InputError.listing(self.name, problems)

    def _element_tables(self) -> list[Element]:
        return [self.generators, self.branches, self.candidates, self.dc_lines, self.banks]

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __repr__(self) -> str:
        sizes = f"{len(self.buses)} buses, {len(self.branches)} branches, {len(self.candidates)} candidates"
        return f"<Case {self.name}: {sizes}>"

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return replace(self, **changes)

    @property
    def offers(self) -> tuple[Offers, ...]:
        """The tables of what may be built. A plan has a count for each of their rows, in this order."""
        return self.candidates, self.banks

    def with_offers(self, *tables: Offers) -> Self:
        return self.replace(**dict(zip(("candidates", "banks"), tables, strict=True)))

    def offered(self, column: str) -> Any:
        """One column of the offers, with a value for each variable of a plan."""
        columns = [(getattr(table, column), len(table)) for table in self.offers]
        return np.concatenate([values if np.ndim(values) else np.full(count, values) for values, count in columns])

    def with_offered(self, column: str, values: Any) -> Self:
        pairs = zip(self.offers, self.split(values), strict=True)
        return self.with_offers(*(table.replace(**{column: part}) for table, part in pairs))

    def split(self, x: Any) -> list[Any]:
        """A view of a plan for each table of offers."""
        return np.split(x, [len(self.candidates)])

    def place(self, offers: Offers, position: int) -> str:
        """Such as "6-10" or "bus 4"."""
        start, finish = self.buses.number[offers.ends[position]]
        return f"bus {start}" if start == finish else f"{start}-{finish}"

    def offer_label(self, variable: int) -> str:
        """Such as "row 12 (6-10)"."""
        count = len(self.candidates)
        offers, at = self.offers[int(variable >= count)], variable - count * (variable >= count)
        return f"{offers.WORD} {offers.row[at]} ({self.place(offers, at)})"

    @cached_property
    def bus_positions(self) -> Mapping[int, int]:
        """The position in `buses` of each of the user's bus numbers."""
        numbers = self.buses.number.tolist()
        positions = {numbers[position]: position for position in np.flatnonzero(~self.buses.is_inner).tolist()}
        return positions | {alias: positions[number] for alias, number in self.bus_aliases}

    @property
    def is_load_bus(self) -> Flags:
        """The paper's load buses, where reactive sources may stand: those without a generator in the file."""
        mask, units = ~self.buses.is_inner, self.generators
        mask[units.bus[units.forms_grid & (units.kind != PLANT)]] = False
        return mask

    def in_service(self, table: str) -> Flags:
        """The elements of a table that are not retired. For one stage, ask the case that `State.applied_to` gives."""
        return ~np.isin(np.arange(len(getattr(self, table))), self.changes.retired_in(table))

    def corridor(self, table: Branches | DCLines, position: int) -> str:
        """The ends of one row in the user's numbers, such as "6-10"."""
        return f"{self.buses.number[table.from_bus[position]]}-{self.buses.number[table.to_bus[position]]}"

    def fingerprint(self) -> str:
        """A hash of the numbers that every study depends on, wherever and however the case was stored."""
        digest = hashlib.sha256(repr(float(self.base_mva)).encode())
        for table, names in _FINGERPRINTED.items():
            for name in names.split():
                digest.update(name.encode() + getattr(getattr(self, table), name).tobytes())
        return digest.hexdigest()


# Checkpoints and saved trials hold the fingerprint, so these lists never change. A later column enters a study's
# identity only where the study uses it.
_CIRCUIT_COLUMNS = (
    "from_bus to_bus r_pu x_pu g_pu b_pu r_asymmetry_pu x_asymmetry_pu g_asymmetry_pu b_asymmetry_pu tap shift_deg "
    "rate_mva emergency_rate_mva to_rate_factor limits_current angle_min_deg angle_max_deg row"
)
_FINGERPRINTED = {
    "buses": (
        "number is_slack is_inner load_mw load_mvar load_scale shunt_mw shunt_mvar vm_min_pu vm_max_pu base_kv "
        "map_x map_y"
    ),
    "generators": "bus p_min_mw p_max_mw q_min_mvar q_max_mvar set_point_mw set_point_mvar forms_grid row",
    "branches": _CIRCUIT_COLUMNS,
    "candidates": f"{_CIRCUIT_COLUMNS} cost min_new max_new like_branch length_km",
    "dc_lines": (
        "from_bus to_bus p_min_mw p_max_mw loss_mw loss_share from_q_min_mvar from_q_max_mvar to_q_min_mvar "
        "to_q_max_mvar row"
    ),
}
