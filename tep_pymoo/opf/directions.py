"""Which way each lossy DC line runs.

Its loss is charged to whichever end receives, so its equations have a step and a kink at zero flow. The solvers are
given one direction at a time, as a line that draws f at its from end and gives `arriving` f - `loss` at its to end.
A line that takes P at its to end has f = loss - arriving P, and so is of that form too.
"""

from collections.abc import Callable
from itertools import product

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Flags, Floats
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.layout import Objective, Snapshots
from tep_pymoo.opf.ranking import has_price, is_better
from tep_pymoo.opf.solutions import Solutions

Solve = Callable[[Snapshots, Objective], Solutions]

IDLE_SHARE = 1e-2  # of a line's range; one that carries less may want to run the other way
WORTH_TURNING = 1e-5  # relative
BARELY_BACKWARD = -1e-100  # a flow of 0 counts as forward


def in_best_directions(solve: Solve, snapshots: Snapshots, objective: Objective) -> Solutions:
    """Start from the way that lossless lines would run, and turn lines round for as long as that helps."""
    lines = _own_lines(snapshots)
    reversible = (lines[..., at.DC_REVERSIBLE] > 0) & snapshots.dc_in_service
    two_way = reversible & (lines[..., at.DC_MAX] > 0)
    if not two_way.any():
        return in_directions(solve, snapshots, objective, reversible)
    lossless = lines.copy()
    lossless[two_way, at.DC_LOSS :] = 0.0, 1.0, 0.0
    guide = in_directions(solve, snapshots.with_own(at.DC_TABLE, lossless), objective, reversible & ~two_way)
    backward = reversible & (~two_way | (guide.dc_flow < 0))
    solutions = in_directions(solve, snapshots, objective, backward)
    solutions.fallbacks[:] += guide.fallbacks

    idle_flow = IDLE_SHARE * (lines[..., at.DC_MAX] - lines[..., at.DC_MIN]) + 2 * np.abs(lines[..., at.DC_LOSS])
    for row in np.flatnonzero(~solutions.feasible | has_price(objective))[:, None]:
        tried, turned = {backward[row].tobytes()}, True
        while turned and (has_price(objective) or not solutions.feasible[row]):
            # The cost is smooth around a busy line's flow. Only a verdict is worth the search of every line.
            doubtful = two_way[row] & (~solutions.feasible[row] | (np.abs(solutions.dc_flow[row]) <= idle_flow[row]))
            turned = False
            for trial in backward[row] ^ _turns(doubtful[0])[:, None]:
                if trial.tobytes() not in tried:
                    tried.add(trial.tobytes())
                    other = in_directions(solve, snapshots.take(row), objective, trial)
                    other.solves[:] = 0
                    better = is_better(other, solutions.take(row), objective, WORTH_TURNING)
                    solutions.put(row, other, better)
                    if better[0]:
                        backward[row], turned = trial, True
                        break
    return solutions


def in_directions(solve: Solve, snapshots: Snapshots, objective: Objective, backward: Flags) -> Solutions:
    """`backward` is [snapshot, line]."""
    solutions = solve(directed(snapshots, backward), objective)
    solutions.dc_flow[:] = entering_flow(snapshots, backward, solutions.dc_flow)
    return solutions


def runs_backward(snapshots: Snapshots, dc_flow: Floats) -> Flags:
    return (_own_lines(snapshots)[..., at.DC_REVERSIBLE] > 0) & (dc_flow < 0)


def directed(snapshots: Snapshots, backward: Flags) -> Snapshots:
    """With each reversible line held to one direction, and its flow counted at its from end."""
    lines = _own_lines(snapshots)
    forward = (lines[..., at.DC_REVERSIBLE] > 0) & ~backward
    lines[forward, at.DC_MIN] = np.minimum(0.0, lines[forward, at.DC_MAX])
    least, most, loss, arriving, _ = lines[backward].T
    limits = loss + arriving * least, loss + arriving * np.minimum(most, 0.0)
    lines[backward, : at.DC_REVERSIBLE] = np.column_stack([*limits, loss / arriving, 1 / arriving])
    lines[..., at.DC_REVERSIBLE] = 0.0
    return snapshots.with_own(at.DC_TABLE, lines)


def from_end_flow(snapshots: Snapshots, backward: Flags, entering: Floats) -> Floats:
    lines = _own_lines(snapshots)
    return np.where(backward, lines[..., at.DC_LOSS] + lines[..., at.DC_ARRIVING] * entering, entering)


def entering_flow(snapshots: Snapshots, backward: Flags, at_from_end: Floats) -> Floats:
    """The inverse of `from_end_flow`: what enters each line, below 0 where that is at the to end."""
    least, most, loss, arriving, _ = _own_lines(snapshots)[backward].T
    entering = at_from_end.copy()
    entering[backward] = np.clip((at_from_end[backward] - loss) / arriving, least, np.minimum(most, BARELY_BACKWARD))
    return entering


def _own_lines(snapshots: Snapshots) -> Floats:
    return snapshots.dc_tables[snapshots.table[:, at.DC_TABLE]]


def _turns(lines: Flags) -> Flags:
    """Sets of lines to turn round: every set of a few lines, and otherwise each line alone."""
    count = int(lines.sum())
    few = count <= tuning.MOST_DC_LINES_TO_ENUMERATE
    choices = sorted(product((False, True), repeat=count), key=sum)[1:] if few else list(np.eye(count, dtype=bool))
    turns = np.zeros((len(choices), len(lines)), dtype=bool)
    turns[:, lines] = np.reshape(choices, (len(choices), count))
    return turns
