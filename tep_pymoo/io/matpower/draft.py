"""A case written over the tables of the file that it came from, so that all else in them stays."""

from typing import Any

import numpy as np

from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.errors import InputError
from tep_pymoo.io.matpower.columns import (
    CANDIDATE_COLUMNS,
    CIRCUIT_COLUMNS,
    NONE,
    PQ,
    PV,
    REF,
    Branch,
    Bus,
    DCLine,
    Gen,
)
from tep_pymoo.io.matpower.convert import electrical_columns
from tep_pymoo.io.matpower.document import Document
from tep_pymoo.io.matpower.layout import lay_out
from tep_pymoo.io.matpower.omissions import shed_before
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Branches, DCLines, Generators

CIRCUIT_VALUES = {
    "r_pu": Branch.BR_R,
    "x_pu": Branch.BR_X,
    "b_pu": Branch.BR_B,
    "rate_mva": Branch.RATE_A,
    "emergency_rate_mva": Branch.RATE_B,
    "tap": Branch.TAP,
    "shift_deg": Branch.SHIFT,
}
ALMOST_ZERO_MW = -1e-9
BLANK = Document({"baseMVA": np.ones((1, 1)), **{name: np.empty((0, 0)) for name in ("bus", "gen", "branch")}})


class Draft:
    """MATPOWER's tables for a case. `bus_rows` and the like give the row of each of the case's elements."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.source = case.source if isinstance(case.source, Document) else BLANK
        self.original = lay_out(self.source, case.name)
        self.bus, self.bus_rows = self._buses()
        self.units = case.generators.extended(case.idle_generators)
        self.gen, self.unit_rows = self._generators()
        self.gen_rows = self.unit_rows[: len(case.generators)]
        self.branch, self.branch_rows = self._branches()
        self.dcline, self.dcline_rows = self._dc_lines()
        self.write_dc_losses((case.dc_lines.p_min_mw < 0) & (case.dc_lines.p_max_mw <= 0), case.dc_lines.loss_mw)
        self.ne_branch, self.ne_branch_rows, self.keeps_candidates = self._candidates()
        self.remarks: dict[tuple[str, int], str] = {}  # by table and row
        self.shed_mw = shed_before(self.source)

    def add_generators(self, count: int) -> Integers:
        self.gen = longer(self.gen, count)
        rows = np.arange(len(self.gen) - count, len(self.gen))
        _start_generators(self.gen, rows, self.case.base_mva)
        return rows

    def write_dc_losses(self, backwards: Flags, loss_mw: Floats) -> None:
        """MATPOWER's loss is LOSS0 + LOSS1 × PF, which needs other factors where PF is what leaves the line."""
        share = self.case.dc_lines.loss_share
        mirrored = backwards & (share > 0) & (share < 1)
        factors = np.column_stack([loss_mw, share])
        factors[mirrored] *= np.array([1, -1]) / (1 - share[mirrored, None])
        self.dcline[self.dcline_rows, DCLine.LOSS0 : DCLine.LOSS1 + 1] = factors

    def _buses(self) -> tuple[Floats, Integers]:
        buses, table = self.case.buses, self.original.bus
        if (buses.number < 0).any():
            raise InputError(f"{self.case.name}: MATPOWER has no negative bus numbers, such as {buses.number.min()}")
        known = {number: row for row, number in enumerate(table[:, Bus.BUS_I].tolist())}
        table, rows, fresh = _completed(table, np.array([known.get(number, -1) for number in buses.number.tolist()]))
        table[fresh[:, None], [Bus.BUS_AREA, Bus.VM, Bus.ZONE]] = 1
        for column, given in ((Bus.BUS_AREA, buses.area), (Bus.ZONE, buses.zone)):
            table[rows, column] = np.where(given != 0, given, table[rows, column])
        types = table[rows, Bus.BUS_TYPE]
        natural = np.where(self.case.is_load_bus, PQ, PV)
        table[:, Bus.BUS_TYPE] = NONE
        table[rows, Bus.BUS_TYPE] = np.where(buses.is_slack, REF, np.where(np.isin(types, [PQ, PV]), types, natural))
        columns = [Bus.BUS_I, Bus.PD, Bus.QD, Bus.GS, Bus.BS, Bus.BASE_KV, Bus.VMAX, Bus.VMIN]
        names = ["number", "load_mw", "load_mvar", "shunt_mw", "shunt_mvar", "base_kv", "vm_max_pu", "vm_min_pu"]
        _fill(table, rows, buses, dict(zip(names, columns, strict=True)))
        return table, rows

    def _generators(self) -> tuple[Floats, Integers]:
        units = self.units
        source = np.pad(self.original.gen, [(0, 0), (0, max(Gen.APF + 1 - self.original.gen.shape[1], 0))])
        table, rows, fresh = self._placed(source, units, Gen.GEN_STATUS, {Gen.GEN_BUS: units.bus})
        _start_generators(table, fresh, self.case.base_mva)
        is_on = np.arange(len(units)) < len(self.case.generators)
        table[rows, Gen.GEN_STATUS] = np.where(is_on, np.maximum(table[rows, Gen.GEN_STATUS], 1), 0)
        columns = [Gen.PG, Gen.QG, Gen.QMAX, Gen.QMIN, Gen.PMAX, Gen.PMIN]
        names = ["set_point_mw", "set_point_mvar", "q_max_mvar", "q_min_mvar", "p_max_mw", "p_min_mw"]
        _fill(table, rows, units, dict(zip(names, columns, strict=True)))
        # MATPOWER ties Q to P wherever PMAX is 0 and PMIN is below it, in the ratio of the limits.
        tied = units.mvar_per_mw != 0
        limits = np.column_stack([units.p_min_mw, units.p_max_mw])[tied] * units.mvar_per_mw[tied, None]
        table[rows[tied, None], [Gen.QMIN, Gen.QMAX]] = np.sort(limits)
        takes = (units.p_min_mw < 0) & (units.p_max_mw == 0) & ((units.q_min_mvar != 0) | (units.q_max_mvar != 0))
        table[rows[takes & ~tied], Gen.PMAX] = ALMOST_ZERO_MW
        return table, rows

    def _branches(self) -> tuple[Floats, Integers]:
        return self._circuits(self.original.branch, self.case.branches)

    def _dc_lines(self) -> tuple[Floats, Integers]:
        lines = self.case.dc_lines
        ends = {DCLine.F_BUS: lines.from_bus, DCLine.T_BUS: lines.to_bus}
        table, rows, fresh = self._placed(self.original.dcline, lines, DCLine.BR_STATUS, ends)
        table[fresh[:, None], [DCLine.VF, DCLine.VT]] = 1
        names = ["p_min_mw", "p_max_mw", "from_q_min_mvar", "from_q_max_mvar", "to_q_min_mvar", "to_q_max_mvar"]
        _fill(table, rows, lines, dict(zip(names, range(DCLine.PMIN, DCLine.LOSS0), strict=True)))
        return table, rows

    def _candidates(self) -> tuple[dict[str, Floats], Integers, bool]:
        """The source's rows stay only where the case still has them all, so that candidates keep their numbers."""
        candidates, columns = self.case.candidates, self.original.ne_branch
        source = np.column_stack([columns[name] for name in CIRCUIT_COLUMNS])
        table, rows = self._circuits(source, candidates)
        keeps = bool(np.isin(np.flatnonzero(columns["br_status"] > 0), rows).all())
        if not keeps:
            table, rows = self._circuits(source[:0], candidates)
            columns = {}
        known = {"construction_cost": candidates.cost, "max_new": candidates.max_new, "min_new": candidates.min_new}
        known["limits_current"] = candidates.limits_current.astype(float)
        result = dict(zip(CIRCUIT_COLUMNS, table.T, strict=True))
        for name in dict.fromkeys([*CANDIDATE_COLUMNS, *known, *columns]):
            if name not in result:
                values = columns.get(name, np.empty(0))
                result[name] = longer(values, len(table) - len(values))
                if name in known:
                    result[name][rows] = known[name]
        return result, rows, keeps

    def _circuits(self, source: Floats, circuits: Branches) -> tuple[Floats, Integers]:
        ends = {Branch.F_BUS: circuits.from_bus, Branch.T_BUS: circuits.to_bus}
        table, rows, fresh = self._placed(source, circuits, Branch.BR_STATUS, ends)
        table[fresh[:, None], [Branch.ANGMIN, Branch.ANGMAX]] = -360, 360
        # MATPOWER's tools know a transformer by a tap ratio that is not 0.
        near, far = (self.case.buses.base_kv[end] for end in ends.values())
        table[np.intersect1d(fresh, rows[(near != far) & (near > 0) & (far > 0)]), Branch.TAP] = 1
        # Only what differs is written, so the user's way of saying "no limit" or "no transformer" stays.
        stated = electrical_columns(table[rows])
        for name, column in CIRCUIT_VALUES.items():
            values = getattr(circuits, name)
            differs = values != stated[name]
            table[rows[differs], column] = np.where(np.isinf(values), 0, values)[differs]
        low, high = circuits.angle_min_deg, circuits.angle_max_deg
        differs = (low != stated["angle_min_deg"]) | (high != stated["angle_max_deg"])
        high = np.where((low == 0) & (high == 0), np.finfo(float).eps, high)  # two zeros would mean no limit
        table[rows[differs], Branch.ANGMIN] = np.maximum(low, -360)[differs]
        table[rows[differs], Branch.ANGMAX] = np.minimum(high, 360)[differs]
        return table, rows

    def _placed(
        self, source: Floats, elements: Generators | Branches | DCLines, status: int, ends: dict[Any, Integers]
    ) -> tuple[Floats, Integers, Integers]:
        """A table with a row for each element: its own if the source has it, else a new one below."""
        numbers = self.case.buses.number
        in_service: Flags = (source[:, status] > 0) & np.isin(source[:, list(ends)], numbers).all(axis=1)
        buses = numbers[np.column_stack(list(ends.values()))]
        rows = elements.row - 1
        own = np.zeros(len(elements), dtype=bool)
        own[np.unique(rows, return_index=True)[1]] = True
        own &= (rows >= 0) & (rows < len(source))
        usable = in_service | isinstance(elements, Generators)  # a generator may have been switched on
        own[own] = usable[rows[own]] & (source[rows[own]][:, list(ends)] == buses[own]).all(axis=1)
        table, rows, fresh = _completed(source, np.where(own, rows, -1))
        table[np.setdiff1d(np.flatnonzero(in_service), rows), status] = 0
        table[np.ix_(rows, list(ends))] = buses
        table[fresh, status] = 1
        return table, rows, fresh


def _completed(source: Floats, rows: Integers) -> tuple[Floats, Integers, Integers]:
    """A copy with a row of zeros for each -1 in `rows`; the rows with those filled in; and the new ones alone."""
    fresh = len(source) + np.arange(np.count_nonzero(rows < 0))
    rows = rows.copy()
    rows[rows < 0] = fresh
    return longer(source, len(fresh)), rows, fresh


def longer(table: Floats, count: int) -> Floats:
    return np.concatenate([table, np.zeros((count, *table.shape[1:]))])


def _fill(table: Floats, rows: Integers, elements: Any, columns: dict[str, Any]) -> None:
    for name, column in columns.items():
        table[rows, column] = getattr(elements, name)


def _start_generators(gen: Floats, rows: Integers, base_mva: float) -> None:
    gen[rows[:, None], [Gen.VG, Gen.MBASE, Gen.GEN_STATUS]] = 1, base_mva, 1
