"""Whether a dispatch survives outages with no redispatch, and the search for one that does."""

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Flags, Floats
from tep_pymoo.network.states import State
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.engine import Engine
from tep_pymoo.opf.layout import Snapshots
from tep_pymoo.opf.objectives import Prices
from tep_pymoo.opf.powerflow.screen import Screen
from tep_pymoo.opf.preventive.analysis import Analysis
from tep_pymoo.opf.preventive.descent import Descent, Result, rank
from tep_pymoo.opf.preventive.quadratic import Program, solve_program
from tep_pymoo.opf.preventive.trials import Trials
from tep_pymoo.opf.regulation import with_settings
from tep_pymoo.opf.solutions import Solutions, new_solutions

DAMPING_OF_COSTS = 0.2
FIRST = np.zeros(1, dtype=np.int64)


def ordinary_outcomes(
    engine: Engine, intact: Snapshots, point: Solutions, outages: Snapshots, prices: Prices
) -> Solutions:
    """The ordinary contingency analysis of the first row of `point`, with each outage's result checked.

    A row that fails has its violation in `totals`, and that violation's multipliers and gains at this dispatch.
    """
    intact, outages = _held(engine, point, intact, outages)
    analysis = Analysis(engine, intact, prices)
    return _in_user_units(engine, analysis.flows(outages, analysis.set_points_of(point)).solutions, 1.0)


def secure_dispatch(
    engine: Engine,
    intact: Snapshots,
    solved: Solutions,
    outages: Snapshots,
    prices: Prices,
    start: Solutions | None = None,
) -> tuple[Solutions, Solutions]:
    """A feasible intact point from which all the outages pass, and their outcomes. With prices, it is the cheapest.

    The intact row's gains and multipliers then count the outages' limits too. Where no such point is found, this is
    the least-violating one, and the failing rows' gains add up to the fall in the least violation.
    `start` is a point of the same snapshot to look near first. A rough engine gives up sooner, and so finds either the
    same dispatch or none.
    """
    intact, solved = intact.take(FIRST), solved.take(FIRST)
    solved.solves[:] = solved.fallbacks[:] = 0
    found = _at_its_settings(engine, intact, solved, outages, prices, start)
    for _ in range(tuning.OTHER_SETTINGS if len(engine.network.regulators) and solved.feasible[0] else 0):
        violation = engine.violation_mw(found[1], prices)
        if not violation.any():
            break
        # The taps and shunts that suit the worst outage may do for the intact state as well.
        worst = outages.take(violation.argmax(axis=0, keepdims=True))
        settings = (
            engine.with_accuracy(rough=False)
            .solve(worst, Prices(prices.shed_per_mw, prices.compensation_per_mvar))
            .settings
        )
        if np.array_equal(settings, found[0].settings):
            break
        other = engine.with_accuracy(rough=False).solve(with_settings(engine.network, intact, settings), prices)
        again = _at_its_settings(engine, intact, other, outages, prices, None)
        if not other.feasible[0] or engine.violation_mw(again[1], prices).sum() >= violation.sum():
            break
        found = again
    return found


def warm_up_ordinary(engine: Engine) -> None:
    network = engine.network
    intact, flat = network.snapshots(np.zeros((1, len(network.investments))), [State()]), new_solutions(network.grid, 1)
    flat.unknowns[:, :, at.MAGNITUDE] = 1.0
    ordinary_outcomes(engine, intact, flat, intact, Prices())


def warm_up(engine: Engine) -> None:
    """Compile now, so that no clock counts it."""
    warm_up_ordinary(engine)
    Screen(engine).warm_up()
    one, bounds = np.ones((1, 1)), np.array([[0.0, 1.0, 0.0, 0.0]])
    solve_program(Program(one, one[0], FIRST, bounds, one, one[0], np.arange(2), one[0]), 1.0, engine.poll)


def _at_its_settings(
    engine: Engine, intact: Snapshots, solved: Solutions, outages: Snapshots, prices: Prices, start: Solutions | None
) -> tuple[Solutions, Solutions]:
    intact, outages = _held(engine, solved, intact, outages)
    analysis = Analysis(engine, intact, prices)
    points, has_costs = analysis.set_points_of(solved), bool(engine.cost_objectives(prices))
    as_it_stands = _in_user_units(engine, analysis.flows(outages, points).solutions, 1.0)
    if as_it_stands.feasible.all() or not solved.feasible[0] or not points.live.any():
        return solved, as_it_stands

    trials = Trials(analysis, points, outages, prices)
    if not len(trials.controls.places):
        return solved, as_it_stands
    metric = trials.metric(points)
    result = _least_violation(trials, metric, solved, start, has_costs)
    if result is None or not result.trial.intact.feasible[0]:
        return solved, as_it_stands
    if not result.trial.is_secure:
        return _priced_violation(trials, result)
    if not has_costs:
        return result.trial.intact, _in_user_units(engine, result.trial.outcomes, 1.0)

    curvature = trials.curvature_of_losses(points) * _mean_price(solved, points.live) / trials.unit
    cheapest = Descent(trials, metric, DAMPING_OF_COSTS, curvature=curvature).run(result.trial)
    point, outcomes = (_in_user_units(engine, rows, trials.unit) for rows in trials.priced(*cheapest))
    point.gains[0] += outcomes.gains.sum(axis=0)
    point.unknowns[0, :, at.P_MULTIPLIER :] += outcomes.unknowns[:, :, at.P_MULTIPLIER :].sum(axis=0)
    return point, outcomes


def _least_violation(
    trials: Trials, metric: Floats, solved: Solutions, start: Solutions | None, has_costs: bool
) -> Result | None:
    """PV buses that meet a limit on Q make local minima, so a near miss is tried again with steps of another length."""
    analysis, results = trials.analysis, list[Result]()

    def descend(point: Solutions, damping: float, most_trials: int = tuning.MOST_DISPATCHES) -> None:
        if first := trials.attempt(analysis.set_points_of(point)):
            results.append(Descent(trials, metric, damping).run(first, most_trials))
            results.sort(key=lambda result: rank(result.trial))

    def is_settled() -> bool:
        return bool(results) and (results[0].trial.is_secure or results[0].trial.violation > tuning.NEAR_MISS)

    if start is not None and np.array_equal(start.settings, solved.settings):
        descend(start, tuning.FIRST_DAMPINGS[0])
    elif has_costs:  # the least cost is often near that of the intact state alone
        descend(solved, tuning.FIRST_DAMPINGS[0], tuning.DISPATCHES_NEARBY)
        results = [result for result in results if result.trial.is_secure]
    if not is_settled():
        roomy = _with_room(analysis, solved, trials.prices)
        for damping in tuning.FIRST_DAMPINGS:
            if not is_settled():
                descend(roomy, damping)
    if not results or results[0].trial.is_secure or analysis.engine.is_rough:
        return next(iter(results), None)
    return Descent(trials, metric, tuning.FIRST_DAMPINGS[0], tuning.STALLED_FINAL_DISPATCH).run(results[0].trial)


def _with_room(analysis: Analysis, solved: Solutions, prices: Prices) -> Solutions:
    start, point = Screen(analysis.engine).starting_point(analysis.intact, solved, prices), solved.take(FIRST)
    point.unknowns[:, :, : at.MAGNITUDE + 1], point.dc_flow[:] = start.voltages, start.dc_flow
    return point


def _priced_violation(trials: Trials, result: Result) -> tuple[Solutions, Solutions]:
    """Limits that bind in states that pass keep the dispatch from doing better, so their gains count too."""
    point, outcomes = (_in_user_units(trials.analysis.engine, rows, 1.0) for rows in trials.priced(*result))
    worst = np.argmax(trials.analysis.engine.violation_mw(outcomes, trials.prices))
    outcomes.gains[worst] += point.gains[0] + outcomes.gains[outcomes.feasible].sum(axis=0)
    outcomes.gains[outcomes.feasible] = point.gains[:] = point.unknowns[:, :, at.P_MULTIPLIER :] = 0.0
    return point, outcomes


def _held(engine: Engine, point: Solutions, *batches: Snapshots) -> list[Snapshots]:
    return [with_settings(engine.network, snapshots, point.settings[:1]) for snapshots in batches]


def _mean_price(solved: Solutions, live: Flags) -> float:
    return float(np.abs(solved.unknowns[0, live, at.P_MULTIPLIER]).mean())


def _in_user_units(engine: Engine, solutions: Solutions, unit: float) -> Solutions:
    solutions.gains[:] *= unit * engine.network.base_mva
    solutions.unknowns[:, :, at.P_MULTIPLIER :] *= unit
    return solutions
