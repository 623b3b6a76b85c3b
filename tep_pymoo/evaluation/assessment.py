"""Solving one plan in every state, for a person to read."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.critical_set import first_members
from tep_pymoo.evaluation.evaluator import Evaluator
from tep_pymoo.evaluation.outcomes import Batch, Margins, margins, portions, summarise
from tep_pymoo.evaluation.solved_plan import SolvedPlan
from tep_pymoo.evaluation.stopping import Stopped, StopReason
from tep_pymoo.evaluation.sweep import Sweep
from tep_pymoo.evaluation.verdict import Verdict
from tep_pymoo.evaluation.years import YearTotals
from tep_pymoo.network.states import Stage, State
from tep_pymoo.objectives.base import Outcome, compensation_to_buy
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.outside import spare_outside_limits
from tep_pymoo.opf.point import OperatingPoint
from tep_pymoo.opf.readout import read_point, without_rounding
from tep_pymoo.opf.solutions import Solutions, new_solutions
from tep_pymoo.states.axes import Selection


class _Severity(NamedTuple):
    """Compared in this order, the largest belongs to the worst state."""

    violation_mw: float
    price: float
    compensation_mvar: float
    loading: float


def assess(
    evaluator: Evaluator,
    x: Integers,
    searched: Verdict | None = None,
    sweep: Sweep | None = None,
    *,
    found: dict[State, Solutions] | None = None,
    all_hours: bool = True,
) -> SolvedPlan:
    """Work that is stopped leaves states undecided.

    Args:
        searched: a verdict on this plan from this process. If it is feasible, it answers for those states.
        sweep: what is known of the plan already.
        found: feasible points that Ipopt found, where the plan's own solver had none.
        all_hours: false prices only the representative hours.
    """
    sweep = sweep.copy() if sweep else Sweep(evaluator.study.states, x)
    sweep.forget_rough_failures()
    assessment, stopped_by = _Assessment(evaluator, sweep, found or {}, all_hours), None
    try:
        assessment.run()
    except Stopped as stop:
        stopped_by = stop.reason
    return assessment.result(stopped_by, searched if searched and searched.feasible and searched.complete else None)


class _Assessment:
    def __init__(self, evaluator: Evaluator, sweep: Sweep, found: dict[State, Solutions], all_hours: bool) -> None:
        self._evaluator, self._study, self._sweep, self._found = evaluator, evaluator.study, sweep, found
        study, economic = self._study, self._study.economic
        self._numbers = study.possible(sweep.x, study.states.numbers())
        self._in_detail: set[int] = set()
        self._worst: dict[str | Stage | None, tuple[_Severity, Batch]] = {}  # for each of the plan's points
        self._all_hours = all_hours
        self._hours = {} if not economic else economic.hours if all_hours else economic.search_hours
        self._years = YearTotals(study.case, self._hours)

    def run(self) -> None:
        study, states, evaluator = self._study, self._study.states, self._evaluator
        if not study.is_screened:
            self._solve_in_detail(self._numbers.tolist())
            return
        intact = [
            *first_members(study),
            *filter(states.is_intact, self._sweep.critical),
            *map(states.index, self._hours),
        ]
        if not evaluator.shares_dispatch:
            self._solve_in_detail(intact)  # first, so that there is something to show if the sweep is stopped
        evaluator.sweep(self._sweep, self._numbers)
        shown = max(tuning.BUSES_IN_DETAIL // len(study.case.buses), 2) if study.reactive == "unlimited" else 2
        binding = self._binding()
        worst_intact = binding[states.is_intact(binding)][:2].tolist()
        self._solve_in_detail([*intact, *worst_intact, *binding[:shown].tolist(), *map(states.index, self._found)])

    def result(self, stopped_by: StopReason | None, searched: Verdict | None) -> SolvedPlan:
        study, states, sweep = self._study, self._study.states, self._sweep
        known, failed = sweep.margins, np.array(sweep.failed, dtype=np.int64)
        is_decided = known.rows["decided"][failed] | ~known.is_known[failed]
        failures = {states[number]: sweep.outcomes[number].violation_mw for number in failed[is_decided].tolist()}
        is_moot = ~sweep.is_tested[self._numbers] & states.is_after(self._numbers, failed[is_decided].tolist())
        numbers = self._numbers[~is_moot]
        undecided = np.union1d(numbers[~sweep.is_tested[numbers]], failed[~is_decided])
        for number in failed[is_decided & known.is_known[failed]].tolist():
            sweep.outcomes[number] = sweep.outcomes[number]._replace(shed_mw=float(known.rows["shed_mw"][number]))

        years = self._years.finished()
        is_priced = len(years) == len({state.stage for state in self._hours})
        verdict = as_searched = sweep.verdict(study, complete=not len(undecided))
        if failures or len(undecided) or (is_priced and self._all_hours):
            verdict = sweep.verdict(study, complete=not len(undecided), final=True)
        if searched and len(undecided) and not failures:
            verdict, as_searched, undecided = searched, searched, undecided[:0]
        is_feasible = not (failures or len(undecided))
        has_operating_cost = is_feasible and study.economic is not None

        by_state = [one.compensation_mvar for one in sweep.outcomes.values() if one.compensation_mvar is not None]
        sizes = capacitive, inductive = compensation_to_buy([np.zeros(len(study.case.buses)), *by_state])
        points = {kind: replace(self._read(batch), source_sizes_mvar=sizes) for kind, (_, batch) in self._worst.items()}
        stages = study.stages or (None,)
        point = next((points[stage] for stage in reversed(stages) if stage in points), None) or self._unsolved_point()
        return SolvedPlan(
            study=study,
            x=sweep.x,
            sweep=sweep,
            states=Selection(states, numbers),
            pairs_left_out=int(is_moot.sum()),
            investment=verdict.investment,
            cost=verdict.expected_cost - (0.0 if is_feasible else verdict.operating_cost),
            future_costs=verdict.future_costs,
            operating_cost=verdict.operating_cost if has_operating_cost else None,
            searched_operating_cost=as_searched.operating_cost if has_operating_cost else None,
            shed_mw=verdict.shed_mw,
            capacitive_mvar=capacitive,
            inductive_mvar=inductive,
            failures=failures,
            undecided=Selection(states, undecided),
            stopped_by=stopped_by,
            margins=known,
            binding=Selection(states, self._binding()),
            point=point,
            stage_points={stage: points[stage] for stage in stages if stage in points},
            worst_point=points.get("any", point),
            shedding_point=points.get("any" if failures else "shedding", point),
            has_points=bool(points),
            years=years if has_operating_cost else {},
        )

    def _binding(self) -> Integers:
        """Failures, then what has a price, then the critical set, then the rest that no power flow cleared."""
        sweep, objective = self._sweep, self._study.objective
        violation, price, recency = np.zeros((3, len(sweep.is_tested)))
        for number, outcome in sweep.outcomes.items():
            violation[number], price[number] = outcome.violation_mw, objective.price_in(outcome)
        recency[sweep.critical] = np.arange(len(sweep.critical), 0, -1)
        rows, tested = sweep.margins.rows, np.flatnonzero(sweep.is_tested)
        needed_opf = sweep.margins.is_known & ~rows["by_power_flow"]
        keys = (rows["loading_percent"], needed_opf, recency, price, violation)
        return tested[np.lexsort([-key[tested].astype(float) for key in keys])]

    def _solve_in_detail(self, wanted: list[int]) -> None:
        evaluator = self._evaluator
        numbers = [number for number in dict.fromkeys(wanted) if number not in self._in_detail]
        with evaluator.clock.counting(len(numbers)):
            for portion in portions(evaluator.engine, len(numbers)):
                evaluator.clock.progress = portion.start, len(numbers)
                evaluator.clock.check()
                for batch in evaluator.in_detail(self._sweep, numbers[portion]):
                    self._take_in(batch, [numbers[portion][row] for row in batch.rows])

    def _take_in(self, batch: Batch, numbers: list[int]) -> None:
        study, engine, sweep, solutions = self._study, self._evaluator.engine, self._sweep, batch.solutions
        for row, state in enumerate(batch.states):
            if state in self._found:
                solutions.put(np.array([row]), self._found[state], ~solutions.feasible[[row]])
        outcomes = summarise(study, engine, batch)
        if not (self._evaluator.shares_dispatch or batch.prices.generation):  # else the dispatch is settled
            snapshots = spare_outside_limits(engine, batch.states, batch.snapshots, solutions, batch.prices)
            engine.spare_free_slack(snapshots, solutions, batch.prices)
        for row, (number, outcome, own) in enumerate(zip(numbers, outcomes, margins(study, solutions), strict=True)):
            state, swept = batch.states[row], sweep.outcome(number)
            had_passed = swept is not None and not swept.violation_mw
            if (len(sweep.details) + 1) * len(study.case.buses) <= tuning.BUSES_IN_DETAIL or not sweep.details:
                sweep.details[number] = batch.row(row)
            if outcome.violation_mw and had_passed:
                continue  # a checked point stands, though the OPF does not find it
            self._in_detail.add(number)
            outcome = self._with_free_slack(outcome, own, batch, row)
            keeps_margins = state.outage and had_passed and sweep.margins.is_known[number]
            sweep.add([number], [outcome], None if keeps_margins else [own])
            self._rank(batch, row, outcome, own)
            if not outcome.violation_mw and self._years.wants(state):
                self._years.add(read_point(engine, sweep.x, state, solutions, row, batch.prices), outcome.hourly_cost)

    def _with_free_slack(self, outcome: Outcome, own: Margins, batch: Batch, row: int) -> Outcome:
        """A search's outcome has only the shedding and compensation that it pays for."""
        network = self._study.network
        mvar = without_rounding(network, batch.solutions.compensation[row] * network.base_mva)
        shed = own.shed_mw if outcome.violation_mw or batch.prices.shed_per_mw == 0 else outcome.shed_mw
        return outcome._replace(shed_mw=shed, compensation_mvar=mvar if mvar.any() else None)

    def _rank(self, batch: Batch, row: int, outcome: Outcome, own: Margins) -> None:
        state, mvar = batch.states[row], outcome.compensation_mvar
        price = self._study.objective.price_in(outcome) + outcome.hourly_cost
        severity = _Severity(
            outcome.violation_mw, price, 0.0 if mvar is None else np.abs(mvar).sum(), own.loading_percent
        )
        ranks: dict[str | Stage | None, _Severity] = {
            "any": severity,
            "shedding": severity._replace(price=outcome.shed_mw),
        }
        for kind, rank in (ranks if state.outage else ranks | {state.stage: severity}).items():
            if kind not in self._worst or rank > self._worst[kind][0]:
                self._worst[kind] = (
                    rank,
                    batch._replace(states=[state], solutions=batch.solutions.take(np.array([row]))),
                )

    def _read(self, batch: Batch) -> OperatingPoint:
        return read_point(self._evaluator.engine, self._sweep.x, batch.states[0], batch.solutions, 0, batch.prices)

    def _unsolved_point(self) -> OperatingPoint:
        grid, state = self._study.network.grid, self._study.states.intact[-1]
        flat = new_solutions(grid, 1)
        flat.unknowns[:, :, at.MAGNITUDE] = np.clip(1.0, grid.vm_min, grid.vm_max)
        return read_point(self._evaluator.engine, self._sweep.x, state, flat, 0, self._study.objective.prices)
