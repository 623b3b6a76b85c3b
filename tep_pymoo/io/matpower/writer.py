"""The expanded network as a MATPOWER file."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.errors import InputError
from tep_pymoo.io.matpower.columns import CIRCUIT_COLUMNS, CURRENT_LIMITS, NONE, REF, SHED_MW, Branch, Bus, DCLine, Gen
from tep_pymoo.io.matpower.document import Document, Field
from tep_pymoo.io.matpower.draft import Draft
from tep_pymoo.io.matpower.omissions import listed, shed_before
from tep_pymoo.io.matpower.render import render
from tep_pymoo.network.case import Case
from tep_pymoo.network.plan_text import format_plan

if TYPE_CHECKING:
    from tep_pymoo.opf.point import OperatingPoint

COMPENSATION_MARGIN = 0.01  # of a source's output, so that the point does not sit on the limit
NEGLIGIBLE_SHARE = 1e-7  # of an average bus's load: what an interior-point solver leaves in place of 0


def matpower_text(case: Case, added: ArrayLike, point: OperatingPoint | None = None) -> str:
    """The case with `added` circuits built on each candidate row, at `point` if that is given."""
    counts = _counts(added, case)
    if point and point.state.outage:
        raise InputError("a network is exported intact, so the operating point cannot be that of an outage")
    notes = [f"New circuits: {format_plan(counts, case) or 'none'}.", *case.assumptions]
    if point and point.state.scenario:
        case = point.state.scenario.applied_to(case)
        notes.append(f"Load and generation are those of scenario {point.state.scenario.name}.")
    export = _Export(case, counts)
    notes += export.approximate()
    if point:
        notes += export.operate(point)
    return export.text(notes)


def _counts(added: ArrayLike, case: Case) -> Integers:
    counts, most = np.asarray(added), case.candidates.max_new
    if counts.shape != most.shape or counts.dtype.kind not in "biuf":
        raise InputError(f"a plan needs one number for each of the {len(most)} candidate rows")
    if (wrong := np.flatnonzero(~((counts >= 0) & (counts <= most) & (counts == np.floor(counts * 1.0))))).size:
        at = wrong[0]
        raise InputError(f"candidate row {case.candidates.row[at]} allows 0 to {most[at]} circuits, not {counts[at]}")
    return counts.astype(np.int64)


class _Export(Draft):
    def __init__(self, case: Case, counts: Integers) -> None:
        super().__init__(case)
        self.built = np.repeat(np.arange(len(counts)), counts)  # the candidate behind each new circuit
        self.built_rows = len(self.branch) + np.arange(len(self.built))
        circuits = np.zeros((len(self.built), self.branch.shape[1]))
        for column, name in enumerate(CIRCUIT_COLUMNS):
            circuits[:, column] = self.ne_branch[name][self.ne_branch_rows[self.built]]
        self.branch = np.vstack([self.branch, circuits])
        for name in ("min_new", "max_new"):
            self.ne_branch[name][self.ne_branch_rows] = np.maximum(getattr(case.candidates, name) - counts, 0)
        self.remarks = {
            ("branch", int(row)): f"new, from candidate row {case.candidates.row[at]} {case.candidates.name[at]}"
            for row, at in zip(self.built_rows, self.built, strict=True)
        }
        self.shed_mw = shed_before(self.source)
        self.in_service = ((case.branches, self.branch_rows), (case.candidates.take(self.built), self.built_rows))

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

    def operate(self, point: OperatingPoint) -> Iterator[str]:
        """Write in the operating point, and say what that changed in the network."""
        case, bus, rows = self.case, self.bus, self.bus_rows
        live, numbers = point.energised, case.buses.number
        bus[rows[live], Bus.VM], bus[rows[live], Bus.VA] = point.vm_pu[live], point.va_deg[live]
        bus[rows[point.is_reference], Bus.BUS_TYPE] = REF
        vm_pu = bus[rows, Bus.VM]
        self.gen[self.gen_rows, Gen.PG], self.gen[self.gen_rows, Gen.QG] = point.generator_mw, point.generator_mvar
        self.gen[self.gen_rows, Gen.VG] = vm_pu[case.generators.bus]
        self._write_flows(point, vm_pu)
        yield "Voltages, dispatch and flows are those of the solved operating point."
        if not point.feasible:
            yield f"That point is NOT FEASIBLE: its violation is {point.violation_mw:.6g} MW."
        negligible = NEGLIGIBLE_SHARE * np.abs(case.buses.load_mw).mean()
        if (shed := point.bus_shed_mw > negligible).any():
            bus[rows[shed], Bus.PD] -= point.bus_shed_mw[shed]
            self.shed_mw += point.shed_mw
            yield f"The load is reduced by the {point.shed_mw:.6g} MW shed at bus {listed(numbers[shed])}."
        if not live.all():
            bus[rows[~live], Bus.BUS_TYPE] = NONE
            # Exactly nothing, since the smallest load on a dead bus counts as unserved.
            bus[rows[~live], Bus.PD] = np.minimum(case.buses.load_mw[~live], 0)
            bus[rows[~live & (shed | point.feasible)], Bus.QD] = 0
            yield f"Buses that no source reaches have type 4: {listed(numbers[~live])}."
        lowest, highest = point.compensation_range_mvar
        if (needed := np.flatnonzero(highest - lowest > negligible)).size:
            self._compensate(needed, point, vm_pu)
            yield f"The last {len(needed)} rows of mpc.gen are reactive compensation, and make no active power."

    def _write_flows(self, point: OperatingPoint, vm_pu: Floats) -> None:
        self.branch = np.pad(self.branch, [(0, 0), (0, max(Branch.QT + 1 - self.branch.shape[1], 0))])
        flows = self.branch[:, Branch.PF : Branch.QT + 1]
        flows[:] = 0
        for rows, found, which in (
            (self.branch_rows, point.branches, slice(None)),
            (self.built_rows, point.candidates, self.built),
        ):
            start, finish = found.from_mva[which], found.to_mva[which]
            flows[rows] = np.column_stack([start.real, start.imag, finish.real, finish.imag])
        # A DC line's PF is taken from its from bus, while PT, QF and QT are given to the buses.
        start, finish, lines = point.dc_from_mva, point.dc_to_mva, self.case.dc_lines
        self.dcline[self.dcline_rows, DCLine.PF : DCLine.VT + 1] = np.column_stack(
            [start.real, -finish.real, -start.imag, -finish.imag, vm_pu[lines.from_bus], vm_pu[lines.to_bus]]
        )

    def _compensate(self, buses: Integers, point: OperatingPoint, vm_pu: Floats) -> None:
        rows = self.add_generators(len(buses))
        lowest, highest = (limit * (1 + COMPENSATION_MARGIN) for limit in point.compensation_range_mvar)
        self.gen[rows[:, None], [Gen.GEN_BUS, Gen.QG, Gen.QMAX, Gen.QMIN, Gen.VG]] = np.column_stack(
            [self.case.buses.number, point.bus_compensation_mvar, highest, lowest, vm_pu]
        )[buses]
        self.remarks |= {("gen", row): "compensation" for row in rows.tolist()}

    def text(self, notes: list[str]) -> str:
        fields: dict[str, Field] = {"version": "2"} | self.other_fields()
        column_names = dict(self.source.column_names)
        fields |= {"version": "2", "baseMVA": np.array([[float(self.case.base_mva)]])}
        fields |= {"bus": self.bus, "gen": self.gen, "branch": self.branch}
        for name in ("bus", "gen", "branch", "dcline", "ne_branch"):
            column_names.pop(name, None)
        if self.shed_mw:
            fields[SHED_MW] = np.array([[self.shed_mw]])
        if len(self.dcline):
            fields["dcline"] = self.dcline
        optional = ("min_new", "limits_current")
        new = {name: values for name, values in self.ne_branch.items() if name not in optional or values.any()}
        fields.pop("ne_branch", None)
        if len(new["f_bus"]):
            fields["ne_branch"], column_names["ne_branch"] = np.column_stack(list(new.values())), list(new)
        fields |= self._names() | self._current_limits()
        summary = [f" {self.case.name}, expanded by tep-pymoo.", *(f" {note}" for note in notes), ""]
        heading = "\n".join([*(" " + " ".join(line.split()) for line in summary), self.source.heading])
        return render(Document(fields, column_names, heading=heading.rstrip()), self.remarks)

    def _names(self) -> dict[str, Field]:
        names, stated = self.case.buses.name, self.source.names("bus_name")
        stated = stated if len(stated) == len(self.original.bus) else []
        merged = np.array(stated + [""] * (len(self.bus) - len(stated)), dtype=object)
        if (merged[self.bus_rows] == names).all():
            return {}
        merged[self.bus_rows] = names
        return {"bus_name": [[str(name)] for name in merged]}

    def _current_limits(self) -> dict[str, Field]:
        flags = np.zeros((len(self.branch), 1))
        flags[: len(self.original.limits_current), 0] = self.original.limits_current
        for circuits, rows in self.in_service:
            flags[rows, 0] = circuits.limits_current
        return {CURRENT_LIMITS: flags} if flags.any() or CURRENT_LIMITS in self.source.fields else {}
