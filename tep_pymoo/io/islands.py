"""The islands of a network, and what a power flow needs of them."""

from collections.abc import Iterator

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.io.wording import listed
from tep_pymoo.network.elements import Branches, Buses, Generators


def islands(bus_count: int, ends: Integers) -> Integers:
    """For each bus, the first bus that these branches connect it to. Importing SciPy would outlast most reading."""
    label = np.arange(bus_count)
    while len(apart := label[ends][label[ends[:, 0]] != label[ends[:, 1]]]):
        np.minimum.at(label, apart.max(axis=1), apart.min(axis=1))
        while (label != label[label]).any():
            label = label[label]
    return label


def islands_of(buses: Buses, *circuits: Branches) -> Integers:
    return islands(len(buses), np.vstack([np.column_stack([table.from_bus, table.to_bus]) for table in circuits]))


def slack_warnings(buses: Buses, generators: Generators, branches: Branches, *offered: Branches) -> Iterator[str]:
    """An island that an `offered` circuit can join to a slack needs none of its own."""
    island = islands_of(buses, branches)
    shared = buses.is_slack & (np.bincount(island, weights=buses.is_slack)[island] > 1)
    if shared.any():
        yield (
            f"Several slack buses share an island: {listed(buses.number[shared])}. "
            "Their power is dispatched, and the angles between them are not held."
        )
    if any(map(len, offered)):
        island = islands_of(buses, branches, *offered)
    sources = np.unique(generators.bus[generators.forms_grid & (generators.p_max_mw > 0)])
    slacks = generators.bus[buses.is_slack[generators.bus]]
    if len(adrift := sources[~np.isin(island[sources], island[slacks])]):
        yield (
            f"No slack with a generator is connected to the generators at bus {listed(buses.number[adrift])}. "
            "They supply their own island unless a plan joins it to another, and an export gives it a slack."
        )
