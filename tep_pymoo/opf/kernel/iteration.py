"""The primal-dual interior-point iteration."""

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.compiled import fast
from tep_pymoo.opf.kernel import termination as end
from tep_pymoo.opf.kernel.assembly import assemble, convexify_branches, eliminate_bounds
from tep_pymoo.opf.kernel.controls import eliminate_controls
from tep_pymoo.opf.kernel.direction import clip_steps, find_direction, longest_steps
from tep_pymoo.opf.kernel.equations import update_incremental_costs, update_residuals
from tep_pymoo.opf.kernel.factorisation import factorise
from tep_pymoo.opf.kernel.intrinsics import is_set
from tep_pymoo.opf.kernel.line_search import search_line, step_duals
from tep_pymoo.opf.kernel.ordering import Pattern
from tep_pymoo.opf.kernel.settings import Settings
from tep_pymoo.opf.kernel.start import start_cold
from tep_pymoo.opf.kernel.workspace import CONTROLS, VARIABLES, Workspace
from tep_pymoo.opf.layout import Grid, Islands, Objective, Snapshot

# The Hessian is regularised in proportion to the barrier: always a little, and more while the inertia is wrong.
FIRST_REGULARISATION, NEGLIGIBLE_REGULARISATION = 6e-3, 2e-2
REGULARISATION_GROWTH, REGULARISATION_DECAY, LEAST_REGULARISATION, MOST_REGULARISATION = 5.0, 0.3, 5e-7, 1e12
WORST_ERROR_GROWTH, HARMLESS_ERROR = 400.0, 0.5  # of the first residual, and of the gap
LEAST_BARRIER = 0.02  # of the gap that is enough
FAILED, SOLVED, ROUGHLY_SOLVED = range(3)  # after the last, only the slack and the multipliers have settled


@fast
def iterate(
    grid: Grid,
    pattern: Pattern,
    snapshot: Snapshot,
    islands: Islands,
    objective: Objective,
    settings: Settings,
    stop: Integers,
    work: Workspace,
) -> int:
    """Solve a snapshot that has been laid out, and say how that ended."""
    buses, bounds, economic = len(grid.vm_min), 2 * work.sizes[VARIABLES], objective.generation_weight > 0
    tolerance = end.SHARE_OF_TOLERANCE * min(at.TOLERANCE_PER_BUS * buses, at.TOLERANCE_AT_ONE_PLACE)
    start_cold(grid, pattern, snapshot, islands, settings, work)
    error = update_residuals(work)
    ceiling = WORST_ERROR_GROWTH * max(error, float(buses))
    regularisation, progress, settled = 0.0, 0.0, 0
    for _ in range(settings.iterations):
        if is_set(stop):
            return FAILED
        if not economic and end.needs_no_slack(work):
            return SOLVED  # nothing can be better
        cost, gap = end.cost_and_gap(work)
        regularisation = _correct_inertia(
            grid, pattern, snapshot, islands, settings, regularisation, gap / bounds, work
        )
        if regularisation > MOST_REGULARISATION:
            return FAILED
        if end.is_plainly_infeasible(settings.rough_gap, gap, work):
            return ROUGHLY_SOLVED
        if economic:
            cost = abs(cost) + end.LEAST_COST_PER_BUS * buses
            enough = end.ECONOMIC_ACCURACY * cost
            amount, penalty = end.violation(work)
            if gap < end.CLEAR_SHARE * penalty and error < end.CLEAR_SHARE * amount:
                return SOLVED  # infeasible at this penalty, and a closer look would be of no use
            close = gap < enough and error < max(enough, tolerance) and end.needs_no_slack(work)
            if gap < enough and error < amount and not close:
                enough = end.CLEAR_SHARE * penalty
        else:
            enough = tolerance * objective.precision + end.RELATIVE_ACCURACY * cost
            close = gap < enough and error < max(end.RESIDUAL_SHARE * enough, tolerance)
            if gap < settings.acceptable_error * cost and end.is_acceptable(
                settings.acceptable_error, cost, error, work
            ):
                return SOLVED
        settled = settled + 1 if close else 0
        stalled_gradient = end.STALLED_GRADIENT * cost if settled > end.STALLED_AFTER else 0.0
        if settled and end.dual_error(work) < max(end.DUAL_LENIENCY * enough, stalled_gradient):
            finer = end.finer_tolerance(work)
            if finer >= tolerance:
                return SOLVED
            tolerance = finer

        # The barrier falls fast after a long step, and hardly at all after a short one.
        barrier = min(max(settings.centering, (1 - progress) ** 2) * gap / bounds, settings.initial_barrier)
        barrier = max(barrier, LEAST_BARRIER * enough / bounds)
        find_direction(grid, pattern, barrier, work)
        reach = settings.fraction_to_boundary * (settings.overshoot if gap > settings.wide_gap * buses else 1.0)
        primal, dual = longest_steps(grid, reach, settings.max_angle_step, work)
        if reach > 1:
            clip_steps(primal, dual, work)
        primal, error = search_line(
            grid, snapshot, islands, barrier, primal, error, HARMLESS_ERROR * gap, ceiling, work
        )
        if not error < np.inf:
            return FAILED
        step_duals(barrier, dual, work)
        update_incremental_costs(work)
        progress = min(primal, dual)
    return FAILED


@fast
def _correct_inertia(
    grid: Grid,
    pattern: Pattern,
    snapshot: Snapshot,
    islands: Islands,
    settings: Settings,
    last: float,
    barrier: float,
    work: Workspace,
) -> float:
    """Factorise with enough regularisation that the step leads downhill: two negative eigenvalues for each bus."""
    eliminate_bounds(grid, settings, work)
    regularisation = REGULARISATION_DECAY * last if last > NEGLIGIBLE_REGULARISATION * barrier else 0.0
    while regularisation <= MOST_REGULARISATION:
        total = regularisation + settings.hessian_regularisation * barrier
        assemble(grid, pattern, snapshot, islands, total, work)
        if settings.convexifies_branches and regularisation > 0:
            convexify_branches(grid, pattern, work)
        eliminated = eliminate_controls(grid, pattern, snapshot, total, work) if work.sizes[CONTROLS] else 0
        if factorise(pattern, work.blocks) == 2 * len(grid.vm_min) - eliminated:
            return regularisation
        regularisation = max(
            LEAST_REGULARISATION, REGULARISATION_GROWTH * regularisation, FIRST_REGULARISATION * barrier
        )
    return np.inf
