"""What the intact state can choose: each bus's P, each regulated voltage, each other bus's Q, and the DC flows."""

import numpy as np

from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.layout import FROM, Grid, Snapshot
from tep_pymoo.opf.objectives import Prices
from tep_pymoo.opf.powerflow.weights import NARROWEST_RANGE
from tep_pymoo.opf.preventive.limits import DC_CONTROL, P_CONTROL, Q_CONTROL, V_CONTROL
from tep_pymoo.opf.preventive.quadratic import LINEAR, LOWER, QUADRATIC, UPPER
from tep_pymoo.opf.preventive.set_points import SetPoints

# Steps of these sizes count alike: in mean bus loads, and in per unit for a voltage.
NATURAL_STEPS = {P_CONTROL: 1.0, Q_CONTROL: 0.5, V_CONTROL: 0.03, DC_CONTROL: 1.0}
MOST_NEW_COMPENSATION = 100.0  # in mean bus loads; far bounds would only slow the quadratic program


class Controls:
    """Each control is the sum of pieces with convex costs, such as cost segments and shedding.

    Costs are in `unit`, a price per MWh, times per unit. A slack bus's shedding and a regulated bus's compensation stay
    as they are.
    """

    def __init__(
        self, grid: Grid, snapshot: Snapshot, points: SetPoints, prices: Prices, unit: float, base_mva: float
    ) -> None:
        data, live, buses = snapshot.buses, points.live, np.arange(len(points.live))
        self._data, self.is_slack = data, points.reference == buses
        regulating_range = data[:, at.Q_MAX] - data[:, at.STATIC_Q_MAX] - data[:, at.Q_MIN] + data[:, at.STATIC_Q_MIN]
        self.regulated = self.is_slack | (regulating_range > NARROWEST_RANGE)
        self._stride = stride = max(len(buses), len(grid.dc_ends))
        parts: list[Floats] = []

        def offer(kind: int, places: Integers, where: Flags, *columns: Floats | float) -> None:
            table = np.zeros((len(places), 5))
            for column, values in enumerate((kind * stride + places, *columns)):
                table[:, column] = values
            parts.append(table[where])

        constant_cost = 0.0
        if prices.generation:
            bus, segments = np.repeat(buses, np.diff(grid.first_segment)), snapshot.supply
            costs = segments[:, [at.LINEAR_COST, at.QUADRATIC_COST]].T / (unit * base_mva)
            offer(P_CONTROL, bus, live[bus], segments[:, at.SEGMENT_MIN], segments[:, at.SEGMENT_MAX], *costs)
            constant_cost = segments[live[bus], at.CONSTANT_COST].sum() / (unit * base_mva)
        else:
            offer(P_CONTROL, buses, live, data[:, at.P_MIN], data[:, at.P_MAX])
        if prices.shed_per_mw is not None:
            sheddable = data[:, at.LOAD_P].clip(0) + (-data[:, at.P_MAX]).clip(0)
            offer(P_CONTROL, buses, live & ~self.is_slack, 0.0, sheddable, prices.shed_per_mw / unit)
        free = live & ~self.regulated
        offer(Q_CONTROL, buses, free, data[:, at.Q_MIN], data[:, at.Q_MAX])
        most, price = np.abs(points.remedies[:, 1]) + MOST_NEW_COMPENSATION, (prices.compensation_per_mvar or 0) / unit
        offer(Q_CONTROL, buses, free & grid.may_compensate, 0.0, most, price)
        offer(Q_CONTROL, buses, free & grid.may_compensate, -most, 0.0, -price)
        offer(V_CONTROL, buses, live & self.regulated, grid.vm_min, grid.vm_max)
        flowing = snapshot.dc_in_service & live[grid.dc_ends[:, FROM]]
        offer(DC_CONTROL, np.arange(len(flowing)), flowing, grid.dc_lines[:, at.DC_MIN], grid.dc_lines[:, at.DC_MAX])

        table = np.concatenate(parts)
        number, pieces = table[:, 0].astype(np.int64), table[:, 1:]
        moves = pieces[:, UPPER] - pieces[:, LOWER] > NARROWEST_RANGE
        self._numbers, self.owner = np.unique(number[moves], return_inverse=True)
        self.pieces, self.places = pieces[moves], np.column_stack(np.divmod(self._numbers, stride))
        self.fixed_part = np.bincount(number[~moves], pieces[~moves, LOWER], len(NATURAL_STEPS) * stride)[self._numbers]
        self._least, self._most = (
            self.fixed_part + np.bincount(self.owner, self.pieces[:, limit]) for limit in (LOWER, UPPER)
        )
        self.stiffness = np.array([NATURAL_STEPS[kind] ** -2 for kind in sorted(NATURAL_STEPS)])[self.places[:, 0]]
        fixed, at_fixed = pieces[~moves], pieces[~moves, LOWER]
        self.fixed_cost = float(((fixed[:, LINEAR] + fixed[:, QUADRATIC] * at_fixed) * at_fixed).sum()) + constant_cost
        self._is_chosen = np.column_stack([~self.is_slack, ~self.regulated])  # [bus, P or Q]

    def values(self, points: SetPoints) -> Floats:
        """A voltage may lie beyond its limits, where the power flow has put it to keep a limit on Q."""
        values = self._table(points).ravel()[self._numbers]
        return np.where(self.places[:, 0] == V_CONTROL, values, values.clip(self._least, self._most))

    def moved(self, points: SetPoints, change: Floats) -> SetPoints:
        table, buses = self._table(points), len(points.live)
        table.ravel()[self._numbers] = (self.values(points) + change).clip(self._least, self._most)
        supply, voltages = table[: Q_CONTROL + 1, :buses].T, points.voltages.copy()
        generated = supply.clip(self._data[:, [at.P_MIN, at.Q_MIN]], self._data[:, [at.P_MAX, at.Q_MAX]])
        voltages[:, at.MAGNITUDE] = table[V_CONTROL, :buses]
        return points._replace(
            voltages=voltages,
            generated=np.ascontiguousarray(generated),
            remedies=np.ascontiguousarray(np.where(self._is_chosen, supply - generated, points.remedies)),
            dc_flow=table[DC_CONTROL, : len(points.dc_flow)],
        )

    def _table(self, points: SetPoints) -> Floats:
        """[kind, place]."""
        table, buses = np.zeros((len(NATURAL_STEPS), self._stride)), len(points.live)
        table[: Q_CONTROL + 1, :buses] = (points.generated + points.remedies * self._is_chosen).T
        table[V_CONTROL, :buses] = points.voltages[:, at.MAGNITUDE]
        table[DC_CONTROL, : len(points.dc_flow)] = points.dc_flow
        return table
