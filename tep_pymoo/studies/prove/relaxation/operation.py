"""One state of the network: its buses' balances, and the choice of circuits on each corridor."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import product
from typing import Any

import numpy as np
from pyomo.core import Binary, ConstraintList, Var, VarList, quicksum

from tep_pymoo import tuning
from tep_pymoo.opf import layout as at
from tep_pymoo.problem import TEPProblem
from tep_pymoo.studies.prove.relaxation.corridor import Corridor, tolerance
from tep_pymoo.studies.prove.relaxation.investment import Investment
from tep_pymoo.studies.prove.relaxation.loops import Link, Loops
from tep_pymoo.studies.prove.relaxation.service import Service
from tep_pymoo.studies.prove.relaxation.share import Share


class Operation:
    """Builds the state's part of the model on `block`. A dead bus has `live` 0, and then nothing else but 0."""

    def __init__(
        self, block: Any, problem: TEPProblem, investment: Investment, service: Service, check: Callable[[], None]
    ) -> None:
        self._block, self._investment, self._service = block, investment, service
        self._network, self._prices = problem.study.network, problem.prices
        buses = range(len(problem.case.buses))
        block.live = Var(buses, domain=Binary, bounds=lambda _, bus: (int(service.surely_live[bus]), 1))
        block.square = Var(buses)  # |V|²
        block.variables, block.constraints = VarList(), ConstraintList()
        self._active: list[list[Any]] = [[] for _ in buses]  # what leaves each bus
        self._reactive: list[list[Any]] = [[] for _ in buses]
        self._shares: list[Share] = []
        self._links: list[Link] = []
        for corridor in self._corridors():
            check()
            self._add_corridor(corridor)
        self._add_dc_lines()
        shed = [self._add_bus(bus) for bus in buses]
        if self._prices.shed_per_mw:
            self._require([quicksum(shed) <= investment.shed + investment.unpriced])
        self._loops = Loops(self._links)
        self._require(self._loops.constraints())

    def cut(self) -> list[Any]:
        """Add the constraints that the present point calls for, and return them."""
        return self._require([*(cut for share in self._shares for cut in share.cuts()), *self._loops.cuts()])

    def _corridors(self) -> Iterable[Corridor]:
        network, snapshot = self._network, self._service.snapshot
        taps = np.empty(len(snapshot.circuits))
        taps[network.branch_group] = network.case.branches.tap
        taps[network.candidate_group] = network.case.candidates.tap
        between = defaultdict(list)
        for group in np.argsort(snapshot.circuits == 0, kind="stable").tolist():
            if snapshot.circuits[group] or group in self._investment.offers:
                between[frozenset(network.grid.ends[group].tolist())].append(group)
        return (Corridor(network, groups, float(taps[groups[0]]), snapshot.ratings) for groups in between.values())

    def _add_corridor(self, corridor: Corridor) -> None:
        switches = self._switches(corridor)
        standing = self._service.snapshot.circuits
        choices: list[tuple[dict[int, int], Any]] = []  # the new circuits of each group, and the weight
        shares = []
        for counts in product(*(range(len(own) + 1) for own in switches.values())):
            added, weight = dict(zip(switches, counts, strict=True)), self._variable(0, 1)
            choices.append((added, weight))
            if circuits := {group: count for group in added if (count := int(standing[group]) + added[group])}:
                shares.append(self._add_share(corridor, circuits, weight))

        # Circuits between two dead buses carry nothing, whatever is built.
        may_be_dark = not self._service.surely_live[corridor.buses].any()
        dark = self._variable(0, int(may_be_dark))
        self._require([quicksum(weight for _, weight in choices) + dark == 1])
        self._require(dark + self._block.live[bus] <= 1 for bus in corridor.buses if may_be_dark)
        for group, own in switches.items():
            for earlier, switch in enumerate(own):
                chosen = quicksum(weight for added, weight in choices if added[group] > earlier)
                self._require([chosen <= switch, switch <= chosen + dark] if may_be_dark else [chosen == switch])
        if shares:
            self._join(corridor, shares, always_on=len(shares) == len(choices) and not may_be_dark)

    def _switches(self, corridor: Corridor) -> dict[int, list[Any]]:
        """The new circuits that make up the corridor's choices.

        Any others of a group share one point of their own, which keeps their limits and not the buses' voltages.
        """
        switches: dict[int, list[Any]] = {}
        for group in corridor.groups:
            own, further = self._investment.offers.get(group, ([], None))
            own = own[1:] if group == self._service.loses_first_new else own
            fit = tuning.MOST_CHOICES // math.prod(len(earlier) + 1 for earlier in switches.values()) - 1
            switches[group] = own[:fit]
            if others := [*own[fit:], *([] if further is None else [further])]:
                energised = self._variable(0, None)
                self._require([energised <= quicksum(others)])
                self._add_share(corridor, {group: 1}, energised)
        return switches

    def _add_share(self, corridor: Corridor, circuits: dict[int, int], weight: Any) -> Share:
        share = Share(self._block, corridor, circuits, weight)
        self._shares.append(share)
        self._require(share.constraints())
        for side, bus in enumerate(corridor.buses):
            active, reactive = share.power(side)
            self._active[bus].append(active)
            self._reactive[bus].append(reactive)
        return share

    def _join(self, corridor: Corridor, shares: list[Share], always_on: bool) -> None:
        """Give the corridor its buses' voltages, and a place in the loops."""
        block, on = self._block, self._variable(0, 1)
        self._require([on == quicksum(share.weight for share in shares)])
        for side, bus in enumerate(corridor.buses):
            rest = block.square[bus] - quicksum(share.linear(corridor.squares[side]) for share in shares)
            self._require([rest == 0] if always_on else self._voltage_limits(bus, rest, block.live[bus] - on))
        low, high = min(share.angle_range[0] for share in shares), max(share.angle_range[1] for share in shares)
        if high - low < math.tau:
            angles = [self._variable(None, None) for _ in shares]
            for share, angle in zip(shares, angles, strict=True):
                self._require(share.tie_to(angle))
            near, far = corridor.buses
            self._links.append(Link(near, far, corridor.shift, quicksum(angles), low, high, on, always_on))

    def _add_dc_lines(self) -> None:
        grid, live = self._network.grid, self._block.live
        for line in np.flatnonzero(self._service.snapshot.dc_in_service):
            (near, far), data = grid.dc_ends[line].tolist(), grid.dc_lines[line].tolist()
            self._require([live[near] == live[far]])
            if data[at.DC_REVERSIBLE]:
                self._add_reversible_line(near, far, data)
                continue
            flow = self._variable(None, None)
            self._require([flow >= data[at.DC_MIN] * live[near], flow <= data[at.DC_MAX] * live[near]])
            self._active[near].append(flow)
            self._active[far].append(data[at.DC_LOSS] * live[near] - data[at.DC_ARRIVING] * flow)

    def _add_reversible_line(self, near: int, far: int, data: list[float]) -> None:
        """It runs one way or the other, and the end that receives bears the loss."""
        least, most, backward = data[at.DC_MIN], data[at.DC_MAX], self._variable(0, 1)
        backward.domain = Binary
        forward = self._block.live[near] - backward
        self._require([forward >= 0])
        for sending, receiving, on, low, high in ((near, far, forward, 0, most), (far, near, backward, -most, -least)):
            entering = self._variable(0, None)
            self._require([entering >= low * on, entering <= high * on])
            self._active[sending].append(entering)
            self._active[receiving].append(data[at.DC_LOSS] * on - data[at.DC_ARRIVING] * entering)

    def _add_bus(self, bus: int) -> Any:
        """Return what the bus sheds."""
        grid, investment, slack = self._network.grid, self._investment, tolerance(self._network)
        live, square = self._block.live[bus], self._block.square[bus]
        data, shunt = self._service.snapshot.buses[bus].tolist(), complex(grid.shunt[bus])
        self._require(self._voltage_limits(bus, square, live))

        def balance(leaving: Any, load: int, low: int, high: int, below: Any = 0, above: Any = 0) -> list[Any]:
            generation = self._variable(None, None)
            return [
                generation == leaving + data[load] * live,
                generation >= data[low] * live - slack - below,
                generation <= data[high] * live + slack + above,
            ]

        sheddable = 0.0 if self._prices.shed_per_mw is None else float(self._service.sheddable[bus])
        shed = self._variable(0, sheddable)  # (8)
        active = quicksum(self._active[bus]) + shunt.real * square
        self._require(balance(active, at.LOAD_P, at.P_MIN, at.P_MAX, above=shed))  # (4) and (6)
        reactive = quicksum(self._reactive[bus]) - shunt.imag * square
        if not grid.may_compensate[bus]:
            self._require(balance(reactive, at.LOAD_Q, at.Q_MIN, at.Q_MAX))  # (5) and (7)
        elif self._prices.compensation_per_mvar:
            below, above = (
                bought[bus] + investment.unpriced for bought in (investment.inductive, investment.capacitive)
            )
            self._require(balance(reactive, at.LOAD_Q, at.Q_MIN, at.Q_MAX, below, above))  # and (9)
        return shed + sheddable * (1 - live)

    def _voltage_limits(self, bus: int, square: Any, weight: Any) -> list[Any]:  # (10)
        low, high = float(self._network.grid.vm_min[bus]), float(self._network.grid.vm_max[bus])
        return [square >= low**2 * weight, square <= high**2 * weight]

    def _variable(self, low: float | None, high: float | None) -> Any:
        variable = self._block.variables.add()
        variable.bounds = low, high
        return variable

    def _require(self, constraints: Iterable[Any]) -> list[Any]:
        return [self._block.constraints.add(constraint) for constraint in constraints]
