"""The tables of a case. Only elements in service appear in them.

`bus`, `from_bus` and `to_bus` are positions in `Buses`; the user's numbers are in `Buses.number`.
`row` says where an element came from: its row in the user's table, counted from 1, or its pandapower index.
A missing limit is infinite.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from tep_pymoo.arrays import Complexes, Flags, Floats, Integers, Texts
from tep_pymoo.network.table import Table, column


@dataclass(frozen=True, eq=False, kw_only=True)
class Buses(Table):
    number: Integers = column(np.int64)
    name: Texts = column(object, "")
    is_slack: Flags = column(bool, False)
    is_inner: Flags = column(bool, False)  # a point inside an element, such as a star point; no bus of the user's
    load_mw: Floats = column(float, 0.0)
    load_mvar: Floats = column(float, 0.0)
    load_scale: Floats = column(float, 1.0)  # what growth and scenarios have multiplied the file's load by
    # The part of the load that no growth or scenario scales.
    fixed_load_mw: Floats = column(float, 0.0)
    fixed_load_mvar: Floats = column(float, 0.0)
    shunt_mw: Floats = column(float, 0.0)  # drawn at 1 p.u.
    shunt_mvar: Floats = column(float, 0.0)  # injected at 1 p.u.
    vm_min_pu: Floats = column(float, 0.95)
    vm_max_pu: Floats = column(float, 1.05)
    base_kv: Floats = column(float, 0.0)  # 0 where unknown
    map_x: Floats = column(float, np.nan)
    map_y: Floats = column(float, np.nan)
    area: Integers = column(np.int64, 0)  # 0 where unknown
    zone: Integers = column(np.int64, 0)  # 0 where unknown
    is_monitored: Flags = column(bool, True)  # else its limits are not kept, and nothing is lost there
    # With emergency ratings, these hold after an outage. NaN means the normal limit.
    emergency_vm_min_pu: Floats = column(float, np.nan)
    emergency_vm_max_pu: Floats = column(float, np.nan)

    def scaled_load(self, factor: Floats | float) -> tuple[Floats, Floats]:
        """MW and MVAr."""
        active, reactive = self.load_mw - self.fixed_load_mw, self.load_mvar - self.fixed_load_mvar
        return active * factor + self.fixed_load_mw, reactive * factor + self.fixed_load_mvar


@dataclass(frozen=True, eq=False, kw_only=True)
class Loads(Table):
    """Those that a contingency takes off. Each is a part of its bus's load."""

    bus: Integers = column(np.int64)
    mw: Floats = column(float)
    mvar: Floats = column(float)
    is_scalable: Flags = column(bool, True)
    name: Texts = column(object, "")  # its identifier at the bus


@dataclass(frozen=True, eq=False, kw_only=True)
class Generators(Table):
    bus: Integers = column(np.int64)
    p_min_mw: Floats = column(float, 0.0)
    p_max_mw: Floats = column(float)
    q_min_mvar: Floats = column(float, -np.inf)
    q_max_mvar: Floats = column(float, np.inf)
    set_point_mw: Floats = column(float, 0.0)
    set_point_mvar: Floats = column(float, 0.0)
    forms_grid: Flags = column(bool, True)  # false for a static generator, which cannot keep an island alive
    kind: Texts = column(object, "gen")  # the user's table that `row` refers to
    row: Integers = column(np.int64, 0)
    name: Texts = column(object, "")
    cost_curve: Texts = column(object, None)  # a `CostCurve`, or None where the file gives none
    mvar_per_mw: Floats = column(float, 0.0)  # of a dispatchable load, whose power factor is fixed; else 0
    is_controllable: Flags = column(bool, True)  # false where the file says that its output is fixed
    is_scalable: Flags = column(bool, True)  # false for a STATCOM or the like, whose rating does not grow


class LeftOut(NamedTuple):
    """A circuit or a generator that the file has out of service. It still counts among its parallels."""

    kind: str
    row: int
    buses: tuple[int, ...]  # by the user's numbers; a generator has one
    identifier: str = ""  # a circuit's `circuit_id`, or a generator's `name`


class Admittances(NamedTuple):
    """One circuit as a two-port, in per unit: I_f = ff V_f + ft V_t and I_t = tf V_f + tt V_t."""

    ff: Complexes
    ft: Complexes
    tf: Complexes
    tt: Complexes


@dataclass(frozen=True, eq=False, kw_only=True)
class Branches(Table):
    """One circuit a row, as MATPOWER models it: an ideal transformer at the from end, then a π section."""

    from_bus: Integers = column(np.int64)
    to_bus: Integers = column(np.int64)
    r_pu: Floats = column(float, 0.0)
    x_pu: Floats = column(float)
    g_pu: Floats = column(float, 0.0)  # shunt conductance of both ends together
    b_pu: Floats = column(float, 0.0)  # charging of both ends together
    # What pandapower adds to each of those four as seen from the to end.
    r_asymmetry_pu: Floats = column(float, 0.0)
    x_asymmetry_pu: Floats = column(float, 0.0)
    g_asymmetry_pu: Floats = column(float, 0.0)
    b_asymmetry_pu: Floats = column(float, 0.0)
    tap: Floats = column(float, 1.0)
    shift_deg: Floats = column(float, 0.0)
    is_transformer: Flags = column(bool, False)  # by the file's word, though its ratio is 1 and its `kind` is plain
    rate_mva: Floats = column(float, np.inf)
    emergency_rate_mva: Floats = column(float, 0.0)  # 0 means rate_mva
    to_rate_factor: Floats = column(float, 1.0)  # the to end's ratings over the from end's
    limits_current: Flags = column(bool, False)  # if so, a rating holds at 1 p.u. and scales with the voltage
    angle_min_deg: Floats = column(float, -np.inf)
    angle_max_deg: Floats = column(float, np.inf)
    name: Texts = column(object, "")
    kind: Texts = column(object, "branch")  # the user's table that `row` refers to
    row: Integers = column(np.int64, 0)
    circuit_id: Texts = column(object, "")  # tells parallel circuits apart, where the file does
    rated_by: Texts = column(object, "")  # the element in series, such as a switch, that sets the rating
    section_of: Texts = column(object, "")  # the multi-section line that it is part of, and trips with

    def with_ratings_scaled(self, factor: float) -> Self:
        if factor == 1:
            return self
        return self.replace(rate_mva=self.rate_mva * factor, emergency_rate_mva=self.emergency_rate_mva * factor)

    def admittances(self) -> Admittances:
        impedance = np.asarray(self.r_pu + 1j * self.x_pu, dtype=np.complex128)
        series_from = 1 / impedance
        series_to = 1 / (impedance + self.r_asymmetry_pu + 1j * self.x_asymmetry_pu)
        shunt_from = np.asarray(self.g_pu + 1j * self.b_pu, dtype=np.complex128) / 2
        shunt_to = shunt_from + (self.g_asymmetry_pu + 1j * self.b_asymmetry_pu) / 2
        ratio = np.asarray(self.tap * np.exp(1j * np.radians(self.shift_deg)), dtype=np.complex128)
        return Admittances(
            ff=(series_from + shunt_from) / self.tap**2,
            ft=-series_from / ratio.conj(),
            tf=-series_to / ratio,
            tt=series_to + shunt_to,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Candidates(Branches):
    """One kind of circuit a row. A plan says how many of each to add, and `row` is the number that users see."""

    WORD = "row"  # before a row's number, in a plan's text
    NOUN = "candidate"
    DEFAULT_DEVICE = "ac"

    cost: Floats = column(float)  # of one circuit
    min_new: Integers = column(np.int64, 0)  # already committed
    max_new: Integers = column(np.int64, 1)
    like_branch: Integers = column(np.int64, -1)  # position of the existing branch that this row copies, if any
    length_km: Floats = column(float, np.nan)
    std_type: Texts = column(object, "")
    replaces: Integers = column(np.int64, -1)  # position of the existing branch that goes when this row is built
    project: Texts = column(object, "")  # rows that share one are built together, in full, or not at all
    exclusive: Texts = column(object, "")  # of the rows or projects that share one, at most one is built
    earliest_year: Integers = column(np.int64, 0)
    year: Integers = column(np.int64, 0)  # a staged problem repeats each row for each stage that it may be built in
    stage: Texts = column(object, None)  # that `Stage`
    device: Texts = column(object, DEFAULT_DEVICE)  # the user's `kind`. A "dc" row is a link, with no AC path
    details: Texts = column(object, None)  # a dict of that kind's own columns, such as a link's rate_mw

    @property
    def ends(self) -> Integers:
        return np.column_stack([self.from_bus, self.to_bus])


@dataclass(frozen=True, eq=False, kw_only=True)
class Banks(Table):
    """What is on offer at one bus: capacitor banks, reactors and STATCOMs. Shared columns are as in `Candidates`."""

    WORD = "bank"
    NOUN = "bank"
    DEFAULT_DEVICE = "bank"
    replaces = -1

    bus: Integers = column(np.int64)
    mvar: Floats = column(float)  # injected by one unit at 1 p.u., so a reactor's is negative
    cost: Floats = column(float)  # of one unit
    min_new: Integers = column(np.int64, 0)
    max_new: Integers = column(np.int64, 1)
    switched: Flags = column(bool, False)  # if so, each state has any whole number of the units on
    earliest_year: Integers = column(np.int64, 0)
    year: Integers = column(np.int64, 0)
    stage: Texts = column(object, None)
    row: Integers = column(np.int64, 0)
    name: Texts = column(object, "")
    project: Texts = column(object, "")
    exclusive: Texts = column(object, "")
    device: Texts = column(object, DEFAULT_DEVICE)
    details: Texts = column(object, None)

    @property
    def ends(self) -> Integers:
        return np.column_stack([self.bus, self.bus])


Offers = Candidates | Banks


@dataclass(frozen=True, eq=False, kw_only=True)
class TapChangers(Table):
    """Tap changers and phase shifters. They take whole positions, and `Branches` holds them at `position`.

    n steps above `position`, an ideal transformer of ratio 1 + n ratio_step stands between the branch and its bus at
    one end, which divides the bus's voltage by that ratio. The branch's shift grows by n shift_step_deg.
    """

    branch: Integers = column(np.int64)
    position: Floats = column(float)  # a file's own setting may lie between two steps
    min_position: Integers = column(np.int64)
    max_position: Integers = column(np.int64)
    ratio_step: Floats = column(float, 0.0)
    shift_step_deg: Floats = column(float, 0.0)
    at_to_end: Flags = column(bool, False)


@dataclass(frozen=True, eq=False, kw_only=True)
class SwitchedShunts(Table):
    """Existing shunts of equal steps, from 0 to `max_position`. `Buses` holds them at `position`."""

    bus: Integers = column(np.int64)
    position: Floats = column(float)
    max_position: Integers = column(np.int64)
    step_mvar: Floats = column(float)  # injected at 1 p.u.
    step_mw: Floats = column(float, 0.0)  # drawn at 1 p.u.
    row: Integers = column(np.int64, 0)
    in_order: Flags = column(bool, False)  # if so, the blocks of one `row` come on in turn: reactors, or capacitors


@dataclass(frozen=True, eq=False, kw_only=True)
class DCLines(Table):
    """Of the power P that enters at either end, P - loss_mw - loss_share × P leaves at the other.

    A flow below 0 enters at the to end, and the limits are on what enters. Reactive limits are injections into the bus.
    """

    from_bus: Integers = column(np.int64)
    to_bus: Integers = column(np.int64)
    p_min_mw: Floats = column(float)
    p_max_mw: Floats = column(float)
    loss_mw: Floats = column(float, 0.0)
    loss_share: Floats = column(float, 0.0)
    from_q_min_mvar: Floats = column(float, 0.0)
    from_q_max_mvar: Floats = column(float, 0.0)
    to_q_min_mvar: Floats = column(float, 0.0)
    to_q_max_mvar: Floats = column(float, 0.0)
    row: Integers = column(np.int64, 0)
    name: Texts = column(object, "")
