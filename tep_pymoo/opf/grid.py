"""A case in the solvers' terms. This is the one place that converts to per unit."""

from collections.abc import Sequence
from dataclasses import fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.investments.catalogue import Investments
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Branches, Buses
from tep_pymoo.network.monitoring import with_limits_in_force
from tep_pymoo.network.states import Contingency, Outage, Scenario, Stage, State, changes_in
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.built import NewEquipment
from tep_pymoo.opf.controls import Controls
from tep_pymoo.opf.layout import Grid, Snapshots
from tep_pymoo.opf.power_base import power_base_mva
from tep_pymoo.opf.supply import SupplyCurves

RATING_SETS = {"normal": 0, "emergency": 1, "none": 2}
LOWEST_VOLTAGE_PU = 1e-3  # the polar equations are singular at 0


class Injections(NamedTuple):
    """What decides a snapshot's bus table and supply table."""

    stage: Stage | None
    scenario: Scenario | None
    lost: tuple[Outage, ...]  # generators, loads, DC lines and busbars


class PerUnitCase:
    """Groups a case's circuits, and turns plans and states into snapshots.

    Args:
        compensated: whether the buses without a generator have a reactive source.
        economic: whether snapshots carry the generators' cost curves.
        accept_islanding: whether what an outage cuts off from the main island may be lost.
        controls: which of "taps" and "shunts" the OPF may move.
    """

    def __init__(
        self,
        case: Case,
        compensated: bool,
        *,
        economic: bool = False,
        accept_islanding: bool = False,
        controls: tuple[str, ...] = (),
    ) -> None:
        self.case, self.investments, self.supply = case, Investments(case), SupplyCurves(case, economic)
        self.accept_islanding, self.controls = accept_islanding, controls
        self.base_mva = power_base_mva(case)
        self.tolerance_mw = at.TOLERANCE_PER_BUS * len(case.buses) * self.base_mva
        self.unlimited = at.UNLIMITED_PER_BUS * len(case.buses)

        circuits = _all_circuits(case)
        first, group = _group_alike(circuits, case.tap_changers.branch if "taps" in controls else np.zeros(0, int))
        self.branch_group, self.candidate_group = group[: len(case.branches)], group[len(case.branches) :]
        self.existing = np.bincount(self.branch_group, minlength=len(first)).astype(float)
        self.regulators = Controls(case, controls, self.branch_group, self.investments.shunts.rows, self.base_mva)
        self.new = NewEquipment(case, self.investments, self.base_mva)
        limited, self._groups = with_limits_in_force(case), circuits.take(first)
        groups = self._groups if limited is case else _all_circuits(limited).take(first)
        self.grid = grid = self._grid(groups, limited.buses, compensated)
        self.ratings = self._ratings(groups)
        self.voltage_limits = _voltage_limits(limited.buses)
        as_in_file = grid.shunt[None], grid.admittance[None], grid.dc_lines[None], np.zeros((1, 0, 3))
        self._shared = self.ratings, self.voltage_limits, *as_in_file
        self._tables: dict[Injections, tuple[Floats, Floats]] = {}
        self._last_intact: tuple[State, Snapshots] | None = None

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_tables": {}, "_last_intact": None}

    def group_of(self, outage: Contingency) -> int | None:
        """The group that loses a circuit, or None unless the outage is that of one circuit."""
        if not isinstance(outage, Outage) or outage.table not in ("branches", "candidates"):
            return None
        if outage.table == "candidates" and self.new.line_of[outage.position] >= 0:
            return None
        return int((self.branch_group if outage.table == "branches" else self.candidate_group)[outage.position])

    def snapshots(self, plans: Floats | Integers, states: Sequence[State]) -> Snapshots:
        """One for each row of `plans`, in the state of the same position. One plan may serve all the states."""
        is_plain = len(states) == 1 and not (states[0].outage or states[0].stage or self.case.changes.retired)
        if not (is_plain and self.investments.circuits_only):
            return self._new_snapshots(plans, states)
        # Only the circuits depend on the plan. Making the rest anew would show beside a small OPF.
        if self._last_intact is None or self._last_intact[0] is not states[0]:
            self._last_intact = states[0], self._new_snapshots(plans, states)
        circuits = self.existing + np.bincount(self.candidate_group, plans[0], len(self.existing))
        return Snapshots(circuits[None], *self._last_intact[1][1:])

    def _new_snapshots(self, plans: Floats | Integers, states: Sequence[State]) -> Snapshots:
        count = len(states)
        if count and states[0].stage:
            stages = [state.stage for state in states]
            plans = self.investments.built_by(plans, stages if len(plans) > 1 or len(set(stages)) > 1 else stages[:1])
        changes = self.new.built(plans)
        plan_of = np.arange(count) if len(plans) == count else np.zeros(count, dtype=np.int64)
        circuits = self.existing[None].repeat(len(plans), axis=0)
        plan, row = np.nonzero(changes.circuits)
        np.add.at(circuits, (plan, self.candidate_group[row]), changes.circuits[plan, row].astype(float))
        if changes.replaced_by is not None:
            plan, branch = np.nonzero(changes.replaced_by >= 0)
            np.add.at(circuits, (plan, self.branch_group[branch]), -1.0)

        # In a year of hours each outage comes many times, and is worked out once.
        events: dict[tuple[int, Stage | None, Contingency | None], int] = {}
        event_of = [
            events.setdefault((own, state.stage, state.outage), len(events))
            for own, state in zip(plan_of.tolist(), states, strict=True)
        ]
        owners = [own for own, _, _ in events]
        circuits = circuits[owners]
        dc_units = np.hstack([np.ones((len(events), len(self.case.dc_lines))), changes.links[owners]])
        lost: list[tuple[Outage, ...]] = [()] * len(events)
        severed: dict[int, Integers] = {}
        for event, (own, stage, outage) in enumerate(events):
            replaced_by = None if changes.replaced_by is None else changes.replaced_by[own]
            for name, position in changes_in(self.case, stage).retired:
                if name == "branches" and (replaced_by is None or replaced_by[position] < 0):
                    circuits[event, self.branch_group[position]] -= 1
                elif name == "dc_lines":
                    dc_units[event, position] = 0
            if outage:
                groups, lines, lost[event] = self._take_out(
                    outage, circuits[event], dc_units[event], changes.circuits[own], replaced_by
                )
                if self.accept_islanding:
                    severed[event] = np.concatenate([self.grid.ends[groups], self.grid.dc_ends[lines]])
        links = np.full((len(events), max(map(len, severed.values()), default=0), 2), at.NO_BUS)
        for event, ends in severed.items():
            links[event, : len(ends)] = ends
        if len(events) < count:
            circuits, dc_units, links = circuits[event_of], dc_units[event_of], links[event_of]

        table = np.zeros((count, at.TABLE_KINDS), dtype=np.int64)
        injections: dict[tuple[Stage | None, Scenario | None, tuple[Outage, ...]], int] = {}
        table[:, at.BUS_TABLE] = table[:, at.SUPPLY_TABLE] = [
            injections.setdefault((state.stage, state.scenario, lost[event]), len(injections))
            for state, event in zip(states, event_of, strict=True)
        ]
        table[:, at.RATING_TABLE] = [RATING_SETS[state.ratings] for state in states]
        table[:, at.VOLTAGE_TABLE] = table[:, at.RATING_TABLE] == RATING_SETS["emergency"]
        tables = [self._tables_for(Injections(*key)) for key in injections or [(None, None, ())]]
        bus_tables, supply_tables = tables[0] if len(tables) == 1 else map(np.concatenate, zip(*tables, strict=True))
        switched = changes.switched_units[plan_of]
        snapshots = Snapshots(circuits, dc_units > 0, links, switched, table, bus_tables, supply_tables, *self._shared)
        if self.new and count:
            snapshots = self.new.add_to(snapshots, dc_units, changes.sources[plan_of])
        if any(state.scenario and state.scenario.rating_scale != 1 for state in states):
            snapshots = snapshots.with_own(at.RATING_TABLE, np.array([self.ratings_in(state) for state in states]))
        if changes.shunt_mvar is None:
            return snapshots
        snapshots.table[:, at.SHUNT_TABLE] = plan_of
        return snapshots._replace(shunts=self.grid.shunt + 1j * changes.shunt_mvar / self.base_mva)

    def ratings_in(self, state: State) -> Floats:
        """[group, end]."""
        ratings: Floats = self.ratings[RATING_SETS[state.ratings]]
        return ratings * state.scenario.rating_scale if state.scenario else ratings

    def with_all_limits(self, snapshots: Snapshots, states: Sequence[State]) -> Snapshots:
        """With the ratings and voltage limits in force outside the monitored part as well."""
        scales = np.array([state.scenario.rating_scale if state.scenario else 1.0 for state in states])
        ratings = self._ratings(self._groups)[[RATING_SETS[state.ratings] for state in states]] * scales[:, None, None]
        voltages = _voltage_limits(self.case.buses)[[int(state.ratings == "emergency") for state in states]]
        return snapshots.with_own(at.RATING_TABLE, ratings).with_own(at.VOLTAGE_TABLE, voltages)

    def _take_out(
        self,
        outage: Contingency,
        circuits: Floats,
        dc_units: Floats,
        added: Floats | Integers,
        replaced_by: Integers | None,
    ) -> tuple[list[int], list[int], tuple[Outage, ...]]:
        """Lower `circuits` and `dc_units`. Return the groups and DC lines that lost one, and the injections lost."""
        groups: list[int] = []
        lines: list[int] = []
        lost: list[Outage] = []
        for at_element, element in enumerate(outage.elements):
            position = element.position
            if element.table == "branches":
                successor = -1 if replaced_by is None else replaced_by[position]
                groups.append(self.branch_group[position] if successor < 0 else self.candidate_group[successor])
            elif element.table == "candidates" and (line := self.new.line_of[position]) >= 0:
                lines += [line] * int(dc_units[line] > 0)
            elif element.table == "candidates":
                if added[position] > outage.elements[:at_element].count(element):
                    groups.append(self.candidate_group[position])
            elif element.table == "buses":
                joined = np.flatnonzero((self.grid.ends == position).any(axis=1))
                groups += np.repeat(joined, np.ceil(circuits[joined]).astype(int)).tolist()
                at_bus = np.flatnonzero((self.grid.dc_ends == position).any(axis=1))
                lines += np.repeat(at_bus, dc_units[at_bus].astype(int)).tolist()
                lost += [element, *(Outage("dc_lines", int(line)) for line in at_bus if line < len(self.case.dc_lines))]
            else:
                lines += [position] * (element.table == "dc_lines")
                lost.append(element)
        for group in groups:
            circuits[group] = max(circuits[group] - 1, 0)
        for line in lines:
            dc_units[line] = max(dc_units[line] - 1, 0)
        return groups, lines, tuple(lost)

    def circuits_in_service(self, added: Floats | Integers, state: State) -> tuple[Flags, Flags]:
        """Which branches, and which candidate rows, have a circuit or a link in service under one plan."""
        rows, investments = self.case.candidates, self.investments
        retired = changes_in(self.case, state.stage).retired_in("branches")
        if investments.circuits_only and not (state.outage or state.stage or retired or np.count_nonzero(rows.year)):
            return self.branch_group >= 0, added > 0
        built = added[: len(rows)] * investments.stands_in(state.stage)[: len(rows)]
        branches = np.ones(len(self.case.branches), dtype=bool)
        replacing = np.flatnonzero((built >= 1) & (rows.replaces >= 0))
        branches[rows.replaces[replacing]] = branches[retired] = False
        per_stage = len(rows) // len(investments.stages)
        for element in state.outage.elements if state.outage else ():
            if element.table == "branches":
                branches[element.position] = False
                built[replacing[rows.replaces[replacing] == element.position][:1]] -= 1
            elif element.table == "candidates":
                copies = np.arange(element.position, len(rows), per_stage)
                built[copies[built[copies] > 0][:1]] -= 1
        return branches, built > 0

    def new_in_service(self, added: Floats | Integers, state: State) -> tuple[Floats, Floats]:
        """The units of each new DC line and of each reactive source, under one plan."""
        built = self.new.built(self.investments.built_by(added, state.stage)[None] if state.stage else added[None])
        dc_units = np.append(np.ones(len(self.case.dc_lines)), built.links)
        if state.outage:
            self._take_out(state.outage, self.existing.copy(), dc_units, built.circuits[0], None)
        return dc_units[len(self.case.dc_lines) :], built.sources[0]

    def generator_limits(self, state: State) -> Floats:
        """Rows of minimum P, maximum P, minimum Q and maximum Q for each generator, all finite."""
        return self._generator_limits(
            Injections(state.stage, state.scenario, state.outage.elements if state.outage else ())
        )

    def dc_terminal_limits(self, lost: Sequence[Outage], stage: Stage | None = None) -> Floats:
        """[minimum or maximum Q, DC line of the case, end]."""
        lines = self.case.dc_lines
        limits = self._limits(lines.from_q_min_mvar, lines.to_q_min_mvar, lines.from_q_max_mvar, lines.to_q_max_mvar)
        limits[:, _positions(lost, "dc_lines") + changes_in(self.case, stage).retired_in("dc_lines")] = 0
        limits[:, np.isin(self.grid.dc_ends[: len(lines)], _positions(lost, "buses")).any(axis=1)] = 0
        return limits.reshape(2, 2, len(lines)).transpose(0, 2, 1)

    def _generator_limits(self, key: Injections) -> Floats:
        units, growth = self.case.generators, key.stage.growth if key.stage else 1.0
        least, most = key.scenario.active_limits(self.case) if key.scenario else (units.p_min_mw, units.p_max_mw)
        ranges = np.array([least, most, units.q_min_mvar, units.q_max_mvar])
        if (loads := units.mvar_per_mw != 0).any():
            # The solvers cannot tie Q to P, so a dispatchable load stays at one output with its power factor.
            mw = np.clip(units.set_point_mw if len(self.supply.generator) else 0.0, least, most)[loads]
            ranges[:, loads] = np.repeat([mw, mw * units.mvar_per_mw[loads]], 2, axis=0)
        ranges *= np.where(units.is_scalable, growth, 1.0)
        changes_in(self.case, key.stage).change_limits(ranges, units)
        limits = self._limits(*ranges)
        if key.lost:
            limits[:, _positions(key.lost, "generators")] = 0
            limits[:, np.isin(units.bus, _positions(key.lost, "buses"))] = 0
        return limits

    def _limits(self, *columns: Floats) -> Floats:
        return np.clip(np.array(columns) / self.base_mva, -self.unlimited, self.unlimited)

    def _tables_for(self, key: Injections) -> tuple[Floats, Floats]:
        """Each as an array of one table."""
        if (tables := self._tables.get(key)) is None:
            tables = self._new_tables(key)
            # Whatever is kept stays, since a sweep that is longer than the room would defeat any other rule.
            if len(self._tables) * (tables[0].nbytes + tables[1].nbytes) < tuning.BYTES_OF_TABLES:
                self._tables[key] = tables
        return tables

    def _new_tables(self, key: Injections) -> tuple[Floats, Floats]:
        buses, units, growth = self.case.buses, self.case.generators, key.stage.growth if key.stage else 1.0
        table = np.zeros((len(buses), at.BUS_COLUMNS))
        scale = (key.scenario.load_scale if key.scenario else 1.0) * growth / self.base_mva
        table[:, at.LOAD_P], table[:, at.LOAD_Q] = buses.load_mw * scale, buses.load_mvar * scale
        if self._fixed_load.any():
            table[:, : at.LOAD_Q + 1] += self._fixed_load * np.reshape(1 / self.base_mva - scale, (-1, 1))
        loads = self.case.loads
        for lost in _positions(key.lost, "loads"):
            bus = loads.bus[lost]
            share = np.broadcast_to(scale, len(buses))[bus] if loads.is_scalable[lost] else 1 / self.base_mva
            left = table[bus, : at.LOAD_Q + 1] - (loads.mw[lost] * share, loads.mvar[lost] * share)
            table[bus, : at.LOAD_Q + 1] = left.round(12)  # a trace would count as load on a bus that is cut off
        if key.scenario and (added := key.scenario.added_load_mva) is not None:
            table[:, : at.LOAD_Q + 1] += np.column_stack([added.real, added.imag]) * growth / self.base_mva
        changes = changes_in(self.case, key.stage)
        changes.change_load(table[:, : at.LOAD_Q + 1], self.base_mva)
        limits = self._generator_limits(key)
        for column, values in enumerate(limits, at.P_MIN):
            table[:, column] = np.bincount(units.bus, values, len(buses))
        idle_p, idle_q, static = np.clip(0.0, *limits[:2]), np.clip(0.0, *limits[2:]), ~units.forms_grid
        further = idle_p, idle_q, limits[2] * static, idle_q * static, limits[3] * static
        for column, values in enumerate(further, at.P_IDLE):
            table[:, column] = np.bincount(units.bus, values, len(buses))
        # A slack that can only take power still holds the voltage up.
        is_source = units.forms_grid & ((limits[1] > 0) | (buses.is_slack[units.bus] & (limits[0] < 0)))
        table[units.bus[is_source], at.SOURCE] = 1
        if lines := len(self.case.dc_lines):
            is_intact = not (key.lost or changes.retired)
            terminals = self._intact_terminal_limits if is_intact else self.dc_terminal_limits(key.lost, key.stage)
            for column, values in zip(
                (at.Q_MIN, at.Q_MAX, at.Q_IDLE), (*terminals, np.clip(0.0, *terminals)), strict=True
            ):
                np.add.at(table[:, column], self.grid.dc_ends[:lines], values)
        if key.lost:
            table[_positions(key.lost, "buses")] = 0
        if not len(self.supply.generator):
            return table[None], np.zeros((1, 0, at.QUADRATIC_COST + 1))
        supply = self.supply.table(limits[0] * self.base_mva, limits[1] * self.base_mva, self.base_mva)
        if retired := changes.retired_in("generators"):
            supply[np.isin(self.supply.generator, retired), at.CONSTANT_COST] = 0.0
        return table[None], supply[None]

    @cached_property
    def _fixed_load(self) -> Floats:
        return np.column_stack([self.case.buses.fixed_load_mw, self.case.buses.fixed_load_mvar])

    @cached_property
    def _intact_terminal_limits(self) -> Floats:
        return self.dc_terminal_limits(())

    def _grid(self, groups: Branches, buses: Buses, compensated: bool) -> Grid:
        case, lines = self.case, self.case.dc_lines.extended(self.new.links)
        admittance = np.column_stack(groups.admittances()) * (case.base_mva / self.base_mva)
        dc_limits = self._limits(lines.p_min_mw, lines.p_max_mw)
        reversible = (lines.p_min_mw < 0) & ((lines.loss_mw != 0) | (lines.loss_share != 0))
        vm_min, vm_max = _voltage_range(buses.vm_min_pu, buses.vm_max_pu)
        return Grid(
            vm_min=vm_min,
            vm_max=vm_max,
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
            dc_lines=np.column_stack([*dc_limits, lines.loss_mw / self.base_mva, 1 - lines.loss_share, reversible]),
            first_segment=self.supply.first_segment,
            control_place=self.regulators.place,
            control_step=self.regulators.step,
        )

    def _ratings(self, groups: Branches) -> Floats:
        """[rating set, group, end]."""
        emergency = np.where(groups.emergency_rate_mva > 0, groups.emergency_rate_mva, groups.rate_mva)
        at_from_end = np.array([groups.rate_mva, emergency, np.full(len(groups), np.inf)]) / self.base_mva
        return np.stack([at_from_end, at_from_end * groups.to_rate_factor], axis=-1)


def _all_circuits(case: Case) -> Branches:
    return case.branches.extended(
        Branches(**{spec.name: getattr(case.candidates, spec.name) for spec in fields(Branches)})
    )


def _voltage_limits(buses: Buses) -> Floats:
    """[normal or emergency, minimum or maximum, bus]."""
    emergency = (
        np.where(np.isnan(buses.emergency_vm_min_pu), buses.vm_min_pu, buses.emergency_vm_min_pu),
        np.where(np.isnan(buses.emergency_vm_max_pu), buses.vm_max_pu, buses.emergency_vm_max_pu),
    )
    return np.array([_voltage_range(buses.vm_min_pu, buses.vm_max_pu), _voltage_range(*emergency)])


def _voltage_range(lowest: Floats, highest: Floats) -> tuple[Floats, Floats]:
    return np.minimum(np.maximum(lowest, LOWEST_VOLTAGE_PU), highest), np.minimum(highest, np.maximum(lowest, 10.0))


def _positions(lost: Sequence[Outage], table: str) -> list[int]:
    return [element.position for element in lost if element.table == table]


def _group_alike(circuits: Branches, regulated: Integers) -> tuple[Integers, Integers]:
    """The first circuit of each group, and the group of each circuit. One whose tap may move is a group by itself."""
    labels = ("row", "is_transformer")
    physics = [values for name, values in circuits.columns().items() if values.dtype != object and name not in labels]
    apart = np.zeros(len(circuits))
    apart[regulated] = 1 + regulated
    _, first, group = np.unique(np.column_stack([*physics, apart]), axis=0, return_index=True, return_inverse=True)
    return first, group.ravel()
