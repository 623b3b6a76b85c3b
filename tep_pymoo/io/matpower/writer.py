"""The expanded network as a MATPOWER file."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from tep_pymoo.errors import InputError
from tep_pymoo.io.expansion import Expansion, expand
from tep_pymoo.io.matpower.columns import (
    CIRCUIT_COLUMNS,
    CURRENT_LIMITS,
    NONE,
    SHED_MW,
    UNKNOWN_COSTS,
    Branch,
    Bus,
    DCLine,
)
from tep_pymoo.io.matpower.companions import companion_fields
from tep_pymoo.io.matpower.dispatch import write_point
from tep_pymoo.io.matpower.document import Document, Field
from tep_pymoo.io.matpower.draft import BLANK, Draft
from tep_pymoo.io.matpower.omissions import listed
from tep_pymoo.io.matpower.render import render
from tep_pymoo.io.new_equipment import NEW
from tep_pymoo.network.case import Case
from tep_pymoo.network.plan_text import format_plan

if TYPE_CHECKING:
    from tep_pymoo.opf.point import OperatingPoint


def matpower_text(case: Case, added: ArrayLike, point: OperatingPoint | None = None) -> str:
    """The case with a plan built, at `point` if that is given."""
    expansion = expand(case, added, point)
    circuits = format_plan(expansion.circuits, expansion.case)
    notes = [f"New circuits: {circuits or 'none'}.", *case.assumptions]
    if point and point.state.scenario:
        notes.append(f"Load and generation are those of scenario {point.state.scenario.name}.")
    if point and point.state.stage:
        notes.append(f"This is the network of {point.state.stage.name}, with a growth of {point.state.stage.growth:g}.")
    case = expansion.settled()
    if point and 0 in (numbers := case.buses.number):
        notes.append(f"MATPOWER has no bus 0, so that is bus {numbers.max() + 1} here.")
        case = case.replace(buses=case.buses.replace(number=np.where(numbers == 0, numbers.max() + 1, numbers)))
    export = _Export(case, expansion)
    notes += [*export.withdraw_offers(), *export.write_remedies(), *export.approximate()]
    if expansion.point:
        notes += write_point(export, expansion, export.built_rows, expansion.point)
    return export.text(notes)


class _Export(Draft):
    def __init__(self, case: Case, expansion: Expansion) -> None:
        super().__init__(case)
        self.expansion, built, kept = expansion, expansion.built, ~expansion.replaced
        self.built_rows = len(self.branch) + np.arange(len(built))
        circuits = np.zeros((len(built), self.branch.shape[1]))
        for column, name in enumerate(CIRCUIT_COLUMNS):
            circuits[:, column] = self.ne_branch[name][self.ne_branch_rows[built]]
        self.branch = np.vstack([self.branch, circuits])
        self.remarks |= {
            ("branch", int(row)): f"new, from candidate row {case.candidates.row[at]} {case.candidates.name[at]}"
            for row, at in zip(self.built_rows, built, strict=True)
        }
        self.in_service = (
            (case.branches.take(kept), self.branch_rows[kept]),
            (case.candidates.take(built), self.built_rows),
        )
        if self.source is not BLANK:
            stated = self.original.bus[self.original.bus[:, Bus.BUS_TYPE] != NONE, Bus.BUS_I]
            unbuilt = expansion.unreached() & ~np.isin(case.buses.number, stated)
            self.bus[self.bus_rows[unbuilt], Bus.BUS_TYPE] = NONE

    def withdraw_offers(self) -> Iterator[str]:
        """What is built is no longer on offer, and nor is what mpc.ne_branch would misstate."""
        candidates = self.case.candidates
        bound = (candidates.replaces >= 0) | (candidates.project != "") | (candidates.exclusive != "")
        for name in ("min_new", "max_new"):
            left = np.maximum(getattr(candidates, name) - self.expansion.circuits, 0)
            self.ne_branch[name][self.ne_branch_rows] = np.where(bound, 0, left)
        if bound.any():
            yield "mpc.ne_branch has no columns for upgrades, projects and alternatives, so their max_new is 0."

    def write_remedies(self) -> Iterator[str]:
        case, expansion = self.case, self.expansion
        if len(rows := self.branch_rows[expansion.replaced]):
            self.branch[rows, Branch.BR_STATUS] = 0
            self.remarks |= {("branch", row): "replaced" for row in rows.tolist()}
            self.remarks |= {
                ("branch", row): "retired" for row in self.branch_rows[~case.in_service("branches")].tolist()
            }
            yield f"Rows of mpc.branch that are replaced or retired have status 0: {listed(rows + 1)}."
        for new in expansion.shunts:
            self.bus[self.bus_rows[new.bus], Bus.BS] += new.mvar * new.units_on
            units = f"{new.units_on:g} of {new.units} new units of {new.mvar:g} MVAr"
            self._remark("bus", self.bus_rows[new.bus], f"BS holds {units}")
        if len(buses := np.unique(case.buses.number[[new.bus for new in expansion.shunts]])):
            yield f"New banks are part of BS at bus {listed(buses)}."
        for name, table, rows in (("dcline", case.dc_lines, self.dcline_rows), ("gen", case.generators, self.gen_rows)):
            for at in np.flatnonzero(table.row == NEW).tolist():
                self._remark(name, rows[at], table.name[at])
                yield f"{table.name[at]}, is row {rows[at] + 1} of mpc.{name}."
        taps, shunts = case.tap_changers, case.switched_shunts
        for at in np.flatnonzero(expansion.tap_position != taps.position).tolist():
            move = f"tap moved from {taps.position[at]:g} to {expansion.tap_position[at]:g}"
            self._remark("branch", self.branch_rows[taps.branch[at]], move)
        for at in np.flatnonzero(expansion.shunt_position != shunts.position).tolist():
            move = f"shunt moved from step {shunts.position[at]:g} to {expansion.shunt_position[at]:g}"
            self._remark("bus", self.bus_rows[shunts.bus[at]], move)

    def _remark(self, table: str, row: int, text: str) -> None:
        earlier = self.remarks.get((table, int(row)))
        self.remarks[table, int(row)] = f"{earlier}; {text}" if earlier else text

    def approximate(self) -> Iterator[str]:
        """Write in what MATPOWER has no column for, and say how."""
        case, tables = self.case, (self.case.branches, self.case.candidates)
        for circuits, rows in self.in_service:
            if (uneven := np.flatnonzero((circuits.r_asymmetry_pu != 0) | (circuits.x_asymmetry_pu != 0))).size:
                corridor = case.corridor(circuits, uneven[0])
                raise InputError(f"circuit {corridor}: MATPOWER has no impedance that differs with the direction")
            from_shunt = circuits.g_pu / 2 / circuits.tap**2 + 0j
            to_shunt = (circuits.g_pu + circuits.g_asymmetry_pu + 1j * circuits.b_asymmetry_pu) / 2
            for buses, shunt in ((circuits.from_bus, from_shunt), (circuits.to_bus, to_shunt)):
                np.add.at(self.bus[:, Bus.GS], self.bus_rows[buses], shunt.real * case.base_mva)
                np.add.at(self.bus[:, Bus.BS], self.bus_rows[buses], shunt.imag * case.base_mva)
            self.branch[rows[:, None], [Branch.RATE_A, Branch.RATE_B]] *= np.maximum(circuits.to_rate_factor, 1)[
                :, None
            ]
        if any(table.g_pu.any() or table.g_asymmetry_pu.any() or table.b_asymmetry_pu.any() for table in tables):
            yield "Conductance and uneven charging of circuits stand as bus shunts, and mpc.ne_branch leaves them out."
        if any((table.to_rate_factor != 1).any() for table in tables):
            yield "A circuit whose ends are rated differently has the larger rating at both."

    def text(self, notes: list[str]) -> str:
        fields: dict[str, Field] = {"version": "2"} | companion_fields(self)
        column_names = dict(self.source.column_names)
        fields |= {"version": "2", "baseMVA": np.array([[float(self.case.base_mva)]])}
        fields |= {"bus": self.bus, "gen": self.gen, "branch": self.branch}
        for name in ("bus", "gen", "branch", "dcline", "ne_branch"):
            column_names.pop(name, None)
        if self.shed_mw:
            fields[SHED_MW] = np.array([[self.shed_mw]])
        if len(self.dcline):
            # toggle_dcline fails on a line in service at a bus of type 4.
            dead = self.bus[self.bus[:, Bus.BUS_TYPE] == NONE, Bus.BUS_I]
            self.dcline[np.isin(self.dcline[:, : DCLine.BR_STATUS], dead).any(axis=1), DCLine.BR_STATUS] = 0
            fields["dcline"] = self.dcline
        if UNKNOWN_COSTS in fields:
            notes = [
                *notes,
                f"Generators flagged in mpc.{UNKNOWN_COSTS} have a stand-in cost of 1, as runopf needs one.",
            ]
        optional = ("min_new", "limits_current")
        new = {name: values for name, values in self.ne_branch.items() if name not in optional or values.any()}
        fields.pop("ne_branch", None)
        if len(new["f_bus"]):
            fields["ne_branch"], column_names["ne_branch"] = np.column_stack(list(new.values())), list(new)
        fields |= self._current_limits()
        summary = [f" {self.case.name}, expanded by tep-pymoo.", *(f" {note}" for note in notes), ""]
        heading = "\n".join([*(" " + " ".join(line.split()) for line in summary), self.source.heading])
        return render(Document(fields, column_names, heading=heading.rstrip()), self.remarks)

    def _current_limits(self) -> dict[str, Field]:
        flags = np.zeros((len(self.branch), 1))
        flags[: len(self.original.limits_current), 0] = self.original.limits_current
        for circuits, rows in self.in_service:
            flags[rows, 0] = circuits.limits_current
        return {CURRENT_LIMITS: flags} if flags.any() or CURRENT_LIMITS in self.source.fields else {}
