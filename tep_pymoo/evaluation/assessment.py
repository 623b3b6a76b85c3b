"""Solving one plan in every state, for a person to read."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.evaluator import Evaluator
from tep_pymoo.evaluation.outcomes import Batch, Margins, margins, portions, summarise
from tep_pymoo.evaluation.search_log import SearchLog
from tep_pymoo.evaluation.security import Sweep
from tep_pymoo.evaluation.solved_plan import SolvedPlan
from tep_pymoo.evaluation.stopping import Stopped, StopReason
from tep_pymoo.evaluation.verdict import Verdict, key_of
from tep_pymoo.evaluation.years import YearTotals
from tep_pymoo.network.states import Stage, State
from tep_pymoo.objectives.base import Outcome, compensation_to_buy
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.objectives import Prices
from tep_pymoo.opf.point import OperatingPoint
from tep_pymoo.opf.readout import read_point, without_rounding
from tep_pymoo.opf.solutions import Solutions, new_solutions

BUSES_SHOWN_IN_DETAIL = 30_000  # summed over the binding states of a screened study


class _Severity(NamedTuple):
    """Compared in this order, the largest belongs to the worst state."""

    violation_mw: float
    price: float
    compensation_mvar: float
    loading: float


class _Worst(NamedTuple):
    severity: _Severity
    state: State
    solution: Solutions
    prices: Prices


def assess(
    evaluator: Evaluator, x: Integers, searched: Verdict | None = None, found: dict[State, Solutions] | None = None
) -> SolvedPlan:
    """Work that is stopped leaves states undecided.

    Args:
        searched: a verdict on this plan from this process. If it is feasible, it answers for those states.
        found: feasible points that Ipopt found, where the plan's own solver had none.
    """
    assessment, stopped_by = _Assessment(evaluator, x, found or {}), None
    try:
        assessment.run()
    except Stopped as stop:
        stopped_by = stop.reason
    return assessment.result(stopped_by, searched if searched and searched.feasible and searched.complete else None)


class _Assessment:
    def __init__(self, evaluator: Evaluator, x: Integers, found: dict[State, Solutions]) -> None:
        self._evaluator, self._study, self._x, self._found = evaluator, evaluator.study, x, found
        study = self._study
        self._positions = study.possible(x, range(len(study.states)))
        self._sweep = evaluator.sweep_of(x) if study.is_screened else Sweep(key_of(x))
        self._outcomes: dict[int, Outcome] = {}  # of the states solved in detail
        self._margins: dict[int, Margins] = {}
        self._shed_mw, self._needs = 0.0, [np.zeros(len(study.case.buses))]
        self._worst: dict[str | Stage | None, _Worst] = {}  # for each of the plan's points
        self._years = YearTotals(study.case, study.economic.hours if study.economic else {})

    def run(self) -> None:
        study, evaluator = self._study, self._evaluator
        if not study.is_screened:
            self._solve_in_detail(self._positions)
            return
        critical = [position for position in evaluator.critical.members if not study.states[position].outage]
        if evaluator.security.failures_are_final:
            self._solve_in_detail(critical)  # first, so that there is something to show if the sweep is stopped
            if study.economic:
                self._solve_in_detail([study.position[state] for state in study.economic.hours])
            for position in self._outcomes.keys() - self._sweep.outcomes.keys():
                self._sweep.outcomes[position], self._sweep.margins[position] = (
                    self._outcomes[position],
                    self._margins[position],
                )
        evaluator.finish_sweep(self._x, self._sweep, SearchLog())
        shown = max(BUSES_SHOWN_IN_DETAIL // len(study.case.buses), 2) if study.reactive == "unlimited" else 2
        priced = [study.position[state] for state in study.economic.hours] if study.economic else []
        binding = self._binding()
        intact = [position for position in binding if not study.states[position].outage]
        self._solve_in_detail(
            [*critical, *priced, *intact[:2], *binding[:shown], *map(study.position.__getitem__, self._found)]
        )

    def result(self, stopped_by: StopReason | None, searched: Verdict | None) -> SolvedPlan:
        study, x = self._study, self._x
        outcomes, known = self._sweep.outcomes | self._outcomes, self._sweep.margins | self._margins
        failures = {
            study.states[position]: outcome.violation_mw
            for position, outcome in sorted(outcomes.items(), key=lambda pair: (-pair[1].violation_mw, pair[0]))
            if outcome.violation_mw and (position not in known or known[position].decided)
        }
        if stopped_by and not self._evaluator.security.failures_are_final:
            failures = {state: mw for state, mw in failures.items() if not state.outage}  # another dispatch may do
        undecided = tuple(
            study.states[position]
            for position in self._positions
            if position not in outcomes or (outcomes[position].violation_mw and study.states[position] not in failures)
        )
        leans_on_search = bool(searched and undecided and not failures)
        undecided = () if leans_on_search else undecided

        passed = [outcome for outcome in self._sweep.outcomes.values() if not outcome.violation_mw]
        needs = [*self._needs, *(one.compensation_mvar for one in passed if one.compensation_mvar is not None)]
        sizes = capacitive, inductive = compensation_to_buy(needs)
        shed = max(
            [
                self._shed_mw,
                *(outcome.shed_mw for outcome in passed),
                *(one.shed_mw for at, one in known.items() if study.states[at] in failures),
            ]
        )
        investment, objective = float(study.investments.total_cost(x)), study.objective
        cost = investment + objective.price_of(shed, float(capacitive.sum() + inductive.sum()))
        years, operating_cost, searched_cost = self._years.finished(), None, None
        if study.economic and not (failures or undecided):
            tested = [(study.states[position], outcome) for position, outcome in sorted(outcomes.items())]
            operating_cost = searched_cost = objective.operating_cost(tested)
            if len(years) == len({state.stage for state in study.economic.hours}):
                operating_cost = objective.operating_cost(tested, exact=True)
            cost += operating_cost
        if searched and leans_on_search:
            cost, shed = searched.cost, searched.shed_mw
            operating_cost = searched_cost = searched.operating_cost if study.economic else None

        points = {kind: replace(self._read(worst), source_sizes_mvar=sizes) for kind, worst in self._worst.items()}
        stages = study.stages or (None,)
        point = next((points[stage] for stage in reversed(stages) if stage in points), None) or self._unsolved_point()
        return SolvedPlan(
            study=study,
            x=x,
            states=tuple(study.states[position] for position in self._positions),
            investment=investment,
            cost=cost,
            operating_cost=operating_cost,
            searched_operating_cost=searched_cost,
            shed_mw=shed,
            capacitive_mvar=capacitive,
            inductive_mvar=inductive,
            failures=failures,
            undecided=undecided,
            stopped_by=stopped_by,
            margins={study.states[position]: known[position] for position in sorted(known)},
            binding=tuple(study.states[position] for position in self._binding()),
            point=point,
            stage_points={stage: points[stage] for stage in stages if stage in points},
            worst_point=points.get("any", point),
            shedding_point=points.get("any" if failures else "shedding", point),
            has_points=bool(points),
            years=years if operating_cost is not None else {},
        )

    def _binding(self) -> list[int]:
        """Failures, then what has a price, then the critical set, then the rest that no power flow cleared."""
        outcomes, known = self._sweep.outcomes | self._outcomes, self._sweep.margins | self._margins
        recency = {position: -rank for rank, position in enumerate(self._evaluator.critical.by_last_failure)}

        def rank(position: int) -> tuple[float, ...]:
            outcome, own = outcomes[position], known.get(position)
            strain = (not own.by_power_flow, own.loading_percent) if own else (False, 0.0)
            price = self._study.objective.price_in(outcome)
            return outcome.violation_mw, price, recency.get(position, -np.inf), *strain, -position

        return sorted(outcomes, key=rank, reverse=True)

    def _solve_in_detail(self, wanted: list[int]) -> None:
        evaluator = self._evaluator
        positions = [position for position in dict.fromkeys(wanted) if position not in self._outcomes]
        try:
            for portion in portions(evaluator.engine, len(positions)):
                evaluator.progress = portion.start, len(positions)
                evaluator.on_call()
                for batch in evaluator.security.in_detail(self._x, positions[portion], self._sweep, exact=True):
                    self._take_in(batch)
        finally:
            evaluator.progress = None

    def _take_in(self, batch: Batch) -> None:
        study, engine, solutions, network = self._study, self._evaluator.engine, batch.solutions, self._study.network
        for row, state in enumerate(batch.states):
            if state in self._found:
                solutions.put(np.array([row]), self._found[state], ~solutions.feasible[[row]])
        outcomes = summarise(study, engine, batch)
        if self._evaluator.security.failures_are_final and not batch.prices.generation:  # else the dispatch is settled
            engine.spare_free_slack(batch.snapshots, solutions, batch.prices)
        for row, (state, outcome, own) in enumerate(
            zip(batch.states, outcomes, margins(study, solutions), strict=True)
        ):
            position = study.position[state]
            swept = self._sweep.outcomes.get(position)
            if outcome.violation_mw and swept and not swept.violation_mw:
                continue  # a checked point stands, though the OPF does not find it
            self._outcomes[position] = outcome
            if not (state.outage and position in self._sweep.margins and swept and not swept.violation_mw):
                self._margins[position] = own
            # Where shedding has a price, as the search saw it.
            shed = own.shed_mw if outcome.violation_mw or batch.prices.shed_per_mw == 0 else outcome.shed_mw
            need = without_rounding(network, solutions.compensation[row] * network.base_mva)
            self._shed_mw, size = max(self._shed_mw, shed), float(np.abs(need).sum())
            if size:
                capacitive, inductive = compensation_to_buy([*self._needs, need])
                self._needs = [capacitive, -inductive]
            price = study.objective.prices.of(shed, size) + outcome.hourly_cost
            severity = _Severity(outcome.violation_mw, price, size, own.loading_percent)
            ranks: dict[str | Stage | None, _Severity] = {"any": severity, "shedding": severity._replace(price=shed)}
            for kind, rank in (ranks if state.outage else ranks | {state.stage: severity}).items():
                if kind not in self._worst or rank > self._worst[kind].severity:
                    self._worst[kind] = _Worst(rank, state, solutions.take(np.array([row])), batch.prices)
            if not outcome.violation_mw and self._years.wants(state):
                self._years.add(read_point(engine, self._x, state, solutions, row, batch.prices), outcome.hourly_cost)

    def _read(self, worst: _Worst) -> OperatingPoint:
        return read_point(self._evaluator.engine, self._x, worst.state, worst.solution, 0, worst.prices)

    def _unsolved_point(self) -> OperatingPoint:
        grid, state = self._study.network.grid, self._study.states[self._study.intact_positions[-1]]
        flat = new_solutions(grid, 1)
        flat.unknowns[:, :, at.MAGNITUDE] = np.clip(1.0, grid.vm_min, grid.vm_max)
        return read_point(self._evaluator.engine, self._x, state, flat, 0, self._study.objective.prices)
