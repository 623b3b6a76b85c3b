"""A case in the solvers' terms. This is the one place that converts to per unit."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Branches, Generators
from tep_pymoo.network.states import Outage, Scenario, State
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.layout import Grid, Jobs

RATING_SETS = {"normal": 0, "emergency": 1, "none": 2}
LOWEST_VOLTAGE_PU = 1e-3  # the polar equations are singular at 0
MOST_BUS_TABLES = 256

# What decides a bus table: the scenario, and the generator or DC line that is out.
_TableKey = tuple[Scenario | None, Outage | None]


class PerUnitCase:
    """Groups a case's circuits, and turns plans and states into jobs."""

    def __init__(self, case: Case, compensated: bool) -> None:
        self.case = case
        load = float(np.abs(case.buses.load_mw).sum() or np.abs(case.buses.load_mvar).sum())
        self.base_mva = load / len(case.buses) or case.base_mva
        self.tolerance_mw = at.TOLERANCE_PER_BUS * len(case.buses) * self.base_mva
        self.unlimited = at.UNLIMITED_PER_BUS * len(case.buses)

        as_branches = Branches(**{spec.name: getattr(case.candidates, spec.name) for spec in fields(Branches)})
        circuits = case.branches.extended(as_branches)
        first, group = _group_alike(circuits)
        self.branch_group, self.candidate_group = group[: len(case.branches)], group[len(case.branches) :]
        self.existing = np.bincount(self.branch_group, minlength=len(first)).astype(float)
        groups = circuits.take(first)
        self.grid = self._grid(groups, compensated)
        self.ratings = self._ratings(groups)
        self._bus_tables: dict[_TableKey, Floats] = {}

    def group_of(self, outage: Outage) -> int | None:
        """The group that loses a circuit, or None for the loss of a generator or a DC line."""
        if outage.table == "branches":
            return int(self.branch_group[outage.position])
        return int(self.candidate_group[outage.position]) if outage.table == "candidates" else None

    def jobs(self, plans: Floats | Integers, states: Sequence[State]) -> Jobs:
        """One job for each row of `plans`, in the state of the same position."""
        count = len(states)
        circuits = self.existing[None].repeat(count, axis=0)
        plan, row = np.nonzero(plans)
        np.add.at(circuits, (plan, self.candidate_group[row]), plans[plan, row].astype(float))
        dc_in_service = np.ones((count, len(self.grid.dc_ends)), dtype=bool)
        table_index, rating_index = np.empty(count, dtype=np.int64), np.empty(count, dtype=np.int64)
        tables: dict[_TableKey, int] = {(None, None): 0}
        for job, state in enumerate(states):
            outage = state.outage
            if outage and (group := self.group_of(outage)) is not None:
                circuits[job, group] = max(circuits[job, group] - 1, 0)
                outage = None
            elif outage and outage.table == "dc_lines":
                dc_in_service[job, outage.position] = False
            table_index[job] = tables.setdefault((state.scenario, outage), len(tables))
            rating_index[job] = RATING_SETS[state.ratings]
        bus_tables = np.array([self._bus_table(key) for key in tables])
        return Jobs(circuits, dc_in_service, table_index, rating_index, bus_tables, self.ratings)

    def generator_limits(self, scenario: Scenario | None, outage: Outage | None) -> Floats:
        """Rows of minimum P, maximum P, minimum Q and maximum Q for each generator, all finite."""
        generators: Generators = (scenario.applied_to(self.case) if scenario else self.case).generators
        limits = self._limits(generators.p_min_mw, generators.p_max_mw, generators.q_min_mvar, generators.q_max_mvar)
        if outage and outage.table == "generators":
            limits[:, outage.position] = 0
        return limits

    def dc_terminal_limits(self, outage: Outage | None) -> Floats:
        """[minimum or maximum Q, DC line, end]."""
        lines = self.case.dc_lines
        limits = self._limits(lines.from_q_min_mvar, lines.to_q_min_mvar, lines.from_q_max_mvar, lines.to_q_max_mvar)
        if outage and outage.table == "dc_lines":
            limits[:, outage.position] = 0
        return limits.reshape(2, 2, len(lines)).transpose(0, 2, 1)

    def _limits(self, *columns: Floats) -> Floats:
        return np.clip(np.array(columns) / self.base_mva, -self.unlimited, self.unlimited)

    def _bus_table(self, key: _TableKey) -> Floats:
        if key not in self._bus_tables:
            if len(self._bus_tables) >= MOST_BUS_TABLES:
                self._bus_tables.clear()
            self._bus_tables[key] = self._new_bus_table(*key)
        return self._bus_tables[key]

    def _new_bus_table(self, scenario: Scenario | None, outage: Outage | None) -> Floats:
        buses, generators = self.case.buses, self.case.generators
        table = np.zeros((len(buses), at.SOURCE + 1))
        scale = (scenario.load_scale if scenario else 1.0) / self.base_mva
        table[:, at.LOAD_P], table[:, at.LOAD_Q] = buses.load_mw * scale, buses.load_mvar * scale
        limits = self.generator_limits(scenario, outage)
        np.add.at(table[:, at.P_MIN : at.Q_MAX + 1], generators.bus, limits.T)
        table[generators.bus[generators.forms_grid & (limits[1] > 0)], at.SOURCE] = 1
        for column, terminals in zip((at.Q_MIN, at.Q_MAX), self.dc_terminal_limits(outage), strict=True):
            np.add.at(table[:, column], self.grid.dc_ends, terminals)
        return table

    def _grid(self, groups: Branches, compensated: bool) -> Grid:
        case, buses, lines = self.case, self.case.buses, self.case.dc_lines
        admittance = np.column_stack(groups.admittances()) * (case.base_mva / self.base_mva)
        dc_limits = self._limits(lines.p_min_mw, lines.p_max_mw)
        return Grid(
            vm_min=np.minimum(np.maximum(buses.vm_min_pu, LOWEST_VOLTAGE_PU), buses.vm_max_pu),
            vm_max=np.minimum(buses.vm_max_pu, np.maximum(buses.vm_min_pu, 10.0)),
            shunt=(buses.shunt_mw + 1j * buses.shunt_mvar).astype(complex) / self.base_mva,
            is_slack=buses.is_slack.copy(),
            may_compensate=case.is_load_bus & compensated,
            ends=np.column_stack([groups.from_bus, groups.to_bus]),
            admittance=admittance,
            shift=np.radians((groups.shift_deg + 180) % 360 - 180),
            limits_current=groups.limits_current.copy(),
            angle_min=np.radians(groups.angle_min_deg),
            angle_max=np.radians(groups.angle_max_deg),
            stiffest_first=np.argsort(-np.abs(admittance[:, at.FT]), kind="stable"),
            dc_ends=np.column_stack([lines.from_bus, lines.to_bus]),
            dc_lines=np.column_stack([*dc_limits, lines.loss_mw / self.base_mva, 1 - lines.loss_share]),
        )

    def _ratings(self, groups: Branches) -> Floats:
        """[rating set, group, end]."""
        emergency = np.where(groups.emergency_rate_mva > 0, groups.emergency_rate_mva, groups.rate_mva)
        at_from_end = np.array([groups.rate_mva, emergency, np.full(len(groups), np.inf)]) / self.base_mva
        return np.stack([at_from_end, at_from_end * groups.to_rate_factor], axis=-1)


def _group_alike(circuits: Branches) -> tuple[Integers, Integers]:
    """The first circuit of each group, and the group of each circuit."""
    physics = [values for name, values in circuits.columns().items() if values.dtype != object and name != "row"]
    _, first, group = np.unique(np.column_stack(physics), axis=0, return_index=True, return_inverse=True)
    return first, group.ravel()
