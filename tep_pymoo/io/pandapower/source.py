"""What the reader keeps of a pandapower net, so that the writer can give the user's own data back."""

from dataclasses import dataclass, field
from typing import Any

from tep_pymoo.network.elements import Branches, Buses, Generators, TapChangers


@dataclass(frozen=True, eq=False, kw_only=True)
class PandapowerSource:
    exports = ("network.json",)

    frequency_hz: float
    line_types: dict[str, dict[str, Any]] = field(repr=False)
    # A private copy of the net. As a plain dict, it reaches a worker process without importing pandapower.
    entries: dict[str, Any] = field(repr=False)
    # The tables as they were read, to tell which limits the options have changed since.
    buses: Buses = field(repr=False)
    branches: Branches = field(repr=False)
    generators: Generators = field(repr=False)  # idle ones too
    tap_changers: TapChangers = field(repr=False)
    # A file's controllers and the like, still as JSON, by their name in the net.
    undecoded: dict[str, Any] = field(default_factory=dict, repr=False)
