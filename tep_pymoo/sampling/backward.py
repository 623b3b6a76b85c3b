"""The backward method (section III-D of the paper)."""

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.verdict import Verdict, is_better
from tep_pymoo.problem import TEPProblem
from tep_pymoo.sampling.base import DeterministicSampling

TRIED_TOGETHER = 2  # a constant, so that the result does not depend on the cores


class BackwardSampling(DeterministicSampling):
    """Builds everything, and then in each round removes the circuit whose loss leaves the cheapest feasible plan."""

    def plan(self, problem: TEPProblem) -> Integers:
        current = problem.judge([problem.xu])[0]
        # Building more can do harm, so an infeasible start goes on for as long as it gets no worse.
        while (step := _best_removal(problem, current)) and not is_better(current, step):
            current = step
        return current.x


def _best_removal(problem: TEPProblem, current: Verdict) -> Verdict | None:
    """The paper solves every row. Going from the most expensive, the rest are ruled out once one is feasible."""
    x, cost = current.x, problem.step_cost
    rows = [row for row in np.argsort(-cost, kind="stable") if x[row] > problem.xl[row]]
    best, tried, floor = None, 0, problem.cost_floor(x)
    while rows[tried:] and (best is None or floor - cost[rows[tried]] < best.penalised_cost):
        batch = rows[tried : tried + TRIED_TOGETHER]
        for trial in problem.judge(problem.neighbours(x, batch, -1), quick=current.feasible):
            best = trial if best is None or is_better(trial, best) else best
        tried += len(batch)
    problem.count_skipped(problem.n_var - tried)
    return best
