"""An operating point, written into MATPOWER's tables as the set-points that make runpf find it again."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.io.expansion import Expansion, dc_flows
from tep_pymoo.io.matpower.columns import NONE, PV, REF, Branch, Bus, DCLine, Gen
from tep_pymoo.io.matpower.draft import Draft
from tep_pymoo.io.matpower.omissions import listed

if TYPE_CHECKING:
    from tep_pymoo.opf.point import OperatingPoint

COMPENSATION_MARGIN = 0.01  # of a source's output, so that the point does not sit on the limit
NEGLIGIBLE_SHARE = 1e-7  # of an average bus's load: what an interior-point solver leaves in place of 0


def write_point(draft: Draft, expansion: Expansion, built_rows: Integers, point: OperatingPoint) -> Iterator[str]:
    """Says what the point changed in the network. `built_rows` are the new circuits' rows of mpc.branch."""
    case, bus, rows = draft.case, draft.bus, draft.bus_rows
    live, numbers = point.energised, case.buses.number
    bus[rows[live], Bus.VM], bus[rows[live], Bus.VA] = point.vm_pu[live], point.va_deg[live]
    vm_pu, units = bus[rows, Bus.VM], case.generators
    mvar = np.where(units.mvar_per_mw != 0, units.mvar_per_mw * point.generator_mw, point.generator_mvar)
    draft.gen[draft.gen_rows[:, None], [Gen.PG, Gen.QG, Gen.VG]] = np.column_stack(
        [point.generator_mw, mvar, vm_pu[units.bus]]
    )
    _write_flows(draft, expansion.built, built_rows, point)
    _write_dc_lines(draft, point, vm_pu)
    yield "Voltages, dispatch and flows are those of the solved operating point."
    if not point.feasible:
        yield f"That point is NOT FEASIBLE: its violation is {point.violation_mw:.6g} MW."
    yield from _write_bus_types(draft, expansion.islands(), point)
    negligible = NEGLIGIBLE_SHARE * np.abs(case.buses.load_mw).mean()
    if (shed := point.bus_shed_mw > negligible).any():
        bus[rows[shed], Bus.PD] -= point.bus_shed_mw[shed]
        draft.shed_mw += point.shed_mw
        yield f"The load is reduced by the {point.shed_mw:.6g} MW shed at bus {listed(numbers[shed])}."
    if not live.all():
        bus[rows[~live], Bus.BUS_TYPE] = NONE
        # Exactly nothing, since the smallest load on a dead bus counts as unserved.
        bus[rows[~live], Bus.PD] = np.minimum(case.buses.load_mw[~live], 0)
        bus[rows[~live & (shed | point.feasible)], Bus.QD] = 0
        yield f"Buses that no source reaches have type 4: {listed(numbers[~live])}."
    lowest, highest = point.compensation_range_mvar
    if (needed := np.flatnonzero(highest - lowest > negligible)).size:
        _compensate(draft, needed, point, vm_pu)
        yield f"The last {len(needed)} rows of mpc.gen are reactive compensation, and make no active power."


def _write_bus_types(draft: Draft, island: Integers, point: OperatingPoint) -> Iterator[str]:
    """A generator holds its bus's voltage, and each live island has one reference, at a source."""
    buses, units, lines = draft.case.buses, draft.case.generators, draft.case.dc_lines
    types = draft.bus[draft.bus_rows, Bus.BUS_TYPE]
    is_machine = units.forms_grid & (units.mvar_per_mw == 0)
    types[types == REF] = PV
    types[units.bus[is_machine & (units.q_min_mvar < units.q_max_mvar)]] = PV
    capacity = np.full(len(buses), -np.inf)
    capacity[lines.from_bus] = capacity[lines.to_bus] = -np.finfo(float).max
    np.maximum.at(capacity, units.bus[is_machine], units.p_max_mw[is_machine])
    has_machine = np.isin(np.arange(len(buses)), units.bus[is_machine])
    preferences = (point.is_reference, buses.is_slack)
    ranked = np.lexsort((-capacity, *(~(has_machine & preferred) for preferred in preferences)))
    ranked = ranked[point.energised[ranked]]
    references = ranked[np.unique(island[ranked], return_index=True)[1]]
    types[references] = REF
    draft.bus[draft.bus_rows, Bus.BUS_TYPE] = types
    if len(changed := buses.number[point.energised & ((types == REF) != buses.is_slack)]):
        yield f"Each island needs one reference bus with a source, which changes the type of bus {listed(changed)}."


def _write_flows(draft: Draft, built: Integers, built_rows: Integers, point: OperatingPoint) -> None:
    draft.branch = np.pad(draft.branch, [(0, 0), (0, max(Branch.QT + 1 - draft.branch.shape[1], 0))])
    flows = draft.branch[:, Branch.PF : Branch.QT + 1]
    flows[:] = 0
    for rows, near, far in (
        (draft.branch_rows, point.branches.from_mva, point.branches.to_mva),
        (built_rows, point.candidates.from_mva[built], point.candidates.to_mva[built]),
    ):
        flows[rows] = np.column_stack([near.real, near.imag, far.real, far.imag])


def _write_dc_lines(draft: Draft, point: OperatingPoint, vm_pu: Floats) -> None:
    # A DC line's PF is taken from its from bus, while PT, QF and QT are given to the buses.
    start, finish, lines = point.dc_from_mva, point.dc_to_mva, draft.case.dc_lines
    draft.dcline[draft.dcline_rows, DCLine.PF : DCLine.VT + 1] = np.column_stack(
        [start.real, -finish.real, -start.imag, -finish.imag, vm_pu[lines.from_bus], vm_pu[lines.to_bus]]
    )
    backwards, _, loss_mw = dc_flows(lines, point)
    live = point.energised[lines.from_bus] & point.energised[lines.to_bus]
    draft.write_dc_losses(backwards, np.where(live, loss_mw, lines.loss_mw))


def _compensate(draft: Draft, buses: Integers, point: OperatingPoint, vm_pu: Floats) -> None:
    rows = draft.add_generators(len(buses))
    lowest, highest = (limit * (1 + COMPENSATION_MARGIN) for limit in point.compensation_range_mvar)
    draft.gen[rows[:, None], [Gen.GEN_BUS, Gen.QG, Gen.QMAX, Gen.QMIN, Gen.VG]] = np.column_stack(
        [draft.case.buses.number, point.bus_compensation_mvar, highest, lowest, vm_pu]
    )[buses]
    draft.remarks |= {("gen", row): "compensation" for row in rows.tolist()}
