"""The case: a grid as it stands, and the circuits that may be added to it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from tep_pymoo.arrays import Flags
from tep_pymoo.errors import InputError
from tep_pymoo.network.elements import Branches, Buses, Candidates, DCLines, Generators
from tep_pymoo.network.validation import find_problems

ReactivePolicy = Literal["none", "unlimited"]


@dataclass(frozen=True)
class InputFile:
    """A file that went into a case. `role` is "case", "candidates", "scenarios" or "outages"."""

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
    default_reactive: ReactivePolicy = "none"
    warnings: tuple[str, ...] = ()  # what was left out or is not modelled
    assumptions: tuple[str, ...] = ()  # what was filled in or changed by an option
    inputs: tuple[InputFile, ...] = ()
    # Other numbers of the user's that mean a bus here, such as buses joined by a closed switch: (alias, number).
    bus_aliases: tuple[tuple[int, int], ...] = ()
    # What a reader keeps so that its writer can give the user's own data back. Nothing else looks inside.
    source: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if problems := find_problems(self):
            raise InputError.listing(self.name, problems)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __repr__(self) -> str:
        sizes = f"{len(self.buses)} buses, {len(self.branches)} branches, {len(self.candidates)} candidates"
        return f"<Case {self.name}: {sizes}>"

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return replace(self, **changes)

    @cached_property
    def bus_positions(self) -> Mapping[int, int]:
        """The position in `buses` of each of the user's bus numbers."""
        numbers = self.buses.number.tolist()
        positions = {numbers[position]: position for position in np.flatnonzero(~self.buses.is_inner).tolist()}
        return positions | {alias: positions[number] for alias, number in self.bus_aliases}

    @property
    def is_load_bus(self) -> Flags:
        """The paper's load buses, where reactive sources may stand: those without a generator."""
        mask = ~self.buses.is_inner
        mask[self.generators.bus[self.generators.forms_grid]] = False
        return mask

    def corridor(self, table: Branches | DCLines, position: int) -> str:
        """The ends of one row in the user's numbers, such as "6-10"."""
        return f"{self.buses.number[table.from_bus[position]]}-{self.buses.number[table.to_bus[position]]}"

    def fingerprint(self) -> str:
        """A hash of every number in the case. It does not depend on where or how the case was stored."""
        digest = hashlib.sha256(repr(float(self.base_mva)).encode())
        for table in (self.buses, self.generators, self.branches, self.candidates, self.dc_lines):
            for name, values in table.columns().items():
                if values.dtype != object:
                    digest.update(name.encode() + values.tobytes())
        return digest.hexdigest()
