"""What plans do to the solvers' tables, for each table of equipment."""

from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.investments.catalogue import Investments
from tep_pymoo.network.case import Case
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.layout import Snapshots


class Built(NamedTuple):
    """With a row for each plan."""

    circuits: Floats | Integers  # on each candidate row
    replaced_by: Integers | None  # for each existing branch, the candidate row that took its place, or -1
    shunt_mvar: Floats | None  # at each bus, always on
    switched_units: Floats  # of each switched shunt
    links: Floats  # in parallel on each new DC line
    sources: Floats  # the units of each reactive source


class NewEquipment:
    """The parallel DC links of one row, over all the stages, are one line of the grid. Such lines follow the case's.

    Attributes:
        links, sources: one unit of each row of the user's tables.
        link_variables, source_variables: [stage, row of those].
        line_of: the grid's DC line for each candidate row, or -1.
    """

    def __init__(self, case: Case, investments: Investments, base_mva: float) -> None:
        self._shunts, self._buses, self._branches = investments.shunts, len(case.buses), len(case.branches)
        self.links, self.link_variables = investments.once(investments.dc_lines)
        self.sources, self.source_variables = investments.once(investments.sources)
        self.line_of = np.full(len(case.candidates), -1)
        self.line_of[self.link_variables] = len(case.dc_lines) + np.arange(len(self.links))
        self._is_circuit = np.isin(np.arange(len(case.candidates)), investments.circuits.variables)
        rows, variables = investments.circuits
        self._upgrades, self._replaced = variables[rows.replaces >= 0], rows.replaces[rows.replaces >= 0]
        links, sources = self.links, self.sources
        # The converters, at their from ends and then at their to ends, and then the sources.
        self.reactive_bus = np.concatenate([links.from_bus, links.to_bus, sources.bus])
        lowest = np.concatenate([links.from_q_min_mvar, links.to_q_min_mvar, sources.q_min_mvar])
        highest = np.concatenate([links.from_q_max_mvar, links.to_q_max_mvar, sources.q_max_mvar])
        self._reactive_range = np.array([lowest, highest]) / base_mva

    def __bool__(self) -> bool:
        """Whether any DC link or reactive source is on offer."""
        return bool(len(self.reactive_bus))

    def built(self, plans: Floats | Integers) -> Built:
        replaced_by = shunt_mvar = None
        if len(self._upgrades):
            replaced_by = np.full((len(plans), self._branches), -1)
            plan, upgrade = np.nonzero(plans[:, self._upgrades] >= 1)
            replaced_by[plan, self._replaced[upgrade]] = self._upgrades[upgrade]
        shunts, variables = self._shunts
        units = plans[:, variables].astype(float)
        plan, row = np.nonzero(units * ~shunts.switched)
        if len(row):
            shunt_mvar = np.zeros((len(plans), self._buses))
            np.add.at(shunt_mvar, (plan, shunts.bus[row]), units[plan, row] * shunts.mvar[row])
        links, sources = (np.floor(plans[:, own].sum(axis=1)) for own in (self.link_variables, self.source_variables))
        circuits = plans[:, : len(self._is_circuit)] * self._is_circuit
        return Built(circuits, replaced_by, shunt_mvar, units[:, shunts.switched], links, sources)

    def reactive_range(self, links: Floats, sources: Floats) -> Floats:
        """[minimum or maximum Q, place in `reactive_bus`], with so many units in service."""
        return self._reactive_range * np.concatenate([links, links, sources])

    def add_to(self, snapshots: Snapshots, dc_units: Floats, sources: Floats) -> Snapshots:
        """With the limits of the units that are in service in each snapshot."""
        index = snapshots.table.copy()
        units, own = np.unique(np.maximum(dc_units, 1), axis=0, return_inverse=True)
        index[:, at.DC_TABLE] = own.ravel()
        dc_tables = snapshots.dc_tables[:1].repeat(len(units), axis=0)
        dc_tables[:, :, [at.DC_MIN, at.DC_MAX, at.DC_LOSS]] *= units[:, :, None]

        links = dc_units[:, dc_units.shape[1] - len(self.links) :]
        keys = np.column_stack([index[:, at.BUS_TABLE], links, sources])
        _, first, own = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        bus_tables = snapshots.bus_tables[index[first, at.BUS_TABLE]]
        index[:, at.BUS_TABLE] = own.ravel()
        for table, snapshot in zip(bus_tables, first.tolist(), strict=True):
            lowest, highest = self.reactive_range(links[snapshot], sources[snapshot])
            for column, values in ((at.Q_MIN, lowest), (at.Q_MAX, highest), (at.Q_IDLE, np.clip(0.0, lowest, highest))):
                np.add.at(table[:, column], self.reactive_bus, values)
        return snapshots._replace(table=index, dc_tables=dc_tables, bus_tables=bus_tables)
