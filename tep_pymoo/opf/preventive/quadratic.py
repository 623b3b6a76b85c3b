"""A small dense quadratic program, by Mehrotra's predictor-corrector method.

    minimise  ½ dᵀ H d + Σ (c1 z + c2 z²) + Σ weight × t    with    d = (the pieces z, summed by control) - origin,
    subject to   lower ≤ z ≤ upper,   t ≥ 0,   and   slopes · d + constant ≤ t   for each row and its group's t.

The pieces and the t are eliminated, which leaves one Cholesky factorisation in the controls for each iteration. The
loops are written out since a threaded BLAS could change the last digits, and with them a search.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.opf.compiled import entry_point, fast, inlined

LOWER, UPPER, LINEAR, QUADRATIC = range(4)  # columns of the pieces
ITERATIONS = 60
FLOPS_BETWEEN_POLLS = 2e8
REACH = 0.995  # of the way to a bound


class Program(NamedTuple):
    hessian: Floats
    origin: Floats
    owner: Integers  # the control of each piece
    pieces: Floats
    slopes: Floats
    constant: Floats
    first_row: Integers  # of each group, with one more entry for the end
    weight: Floats  # of each group


class _Iterate(NamedTuple):
    """The inequalities are the rows, then each t ≥ 0, then each piece's lower bound, and then its upper."""

    change: Floats  # d
    gap: Floats  # how far each inequality is from binding
    dual: Floats
    gap_step: Floats
    dual_step: Floats
    aim: Floats  # what each dual would be after a step that left its gap alone
    matrix: Floats  # its lower triangle, and then L of LᵀL. It has a spare row and column
    scratch: Floats  # [use, control]
    waiting: Floats  # vectors whose outer products are still to be added to the matrix


def solve_program(program: Program, accuracy: float, poll: Callable[[], None]) -> tuple[Floats, Floats, float]:
    """The change d, each row's multiplier, and the pieces' cost. `accuracy` is in the objective's unit."""
    rows, controls = program.slopes.shape
    lower, upper = program.pieces[:, LOWER], program.pieces[:, UPPER]
    # Start at the origin as nearly as the bounds allow, with every piece at the same share of its range.
    least, most = np.bincount(program.owner, lower, controls), np.bincount(program.owner, upper, controls)
    inset = np.minimum(0.05, 0.1 / (most - least))
    above = np.clip((program.origin - least) / (most - least), inset, 1 - inset)[program.owner] * (upper - lower)
    change = np.bincount(program.owner, lower + above, controls) - program.origin
    value, sizes = (program.slopes * change).sum(axis=1) + program.constant, np.diff(program.first_row)
    excess = np.maximum.reduceat(value, program.first_row[:-1]).clip(0)
    barrier = 1 + (program.weight * (excess + 0.01)).mean()
    t = excess + barrier * (sizes + 1) / program.weight
    gap = np.concatenate([np.repeat(t, sizes) - value, t, above, upper - lower - above])
    state = _Iterate(
        change,
        gap,
        barrier / gap,
        np.zeros_like(gap),
        np.zeros_like(gap),
        np.zeros_like(gap),
        np.zeros((controls + 1, controls + 1)),
        np.zeros((3, controls)),
        np.zeros((4, controls + 1)),
    )
    at_once = int(np.clip(FLOPS_BETWEEN_POLLS / (controls**2 * (rows + controls)), 1, ITERATIONS))
    for _ in range(0, ITERATIONS, at_once):
        poll()
        if _iterate(program, accuracy, at_once, state):
            break
    z = lower + gap[len(gap) - 2 * len(lower) : len(gap) - len(lower)]
    return change, state.dual[:rows], float(((program.pieces[:, LINEAR] + program.pieces[:, QUADRATIC] * z) * z).sum())


@entry_point
def _iterate(program: Program, accuracy: float, iterations: int, s: _Iterate) -> bool:
    """Say whether the end is reached. The gaps always agree with d and t, so any iterate can be used."""
    for _ in range(iterations):
        total = _dot(s.gap, s.dual)
        if not _factorise(program, s):
            return True
        for index in range(len(s.aim)):
            s.aim[index] = 0.0
        length, predicted = _find_step(program, s), 0.0
        for index in range(len(s.aim)):
            predicted += (s.gap[index] + length * s.gap_step[index]) * (s.dual[index] + length * s.dual_step[index])
        barrier = max(predicted / total, 0.05) ** 3 * total / len(s.aim)
        for index in range(len(s.aim)):
            s.aim[index] = (barrier - length * s.gap_step[index] * s.dual_step[index]) / s.gap[index]
        length = _find_step(program, s)
        if not 0 < length <= 1:
            return True
        for index in range(len(s.aim)):
            s.gap[index] += length * s.gap_step[index]
            s.dual[index] += length * s.dual_step[index]
        for control in range(len(s.change)):
            s.change[control] += length * s.scratch[0, control]
        if total < accuracy or (length > 0.9 and _dot(s.gap, s.dual) < accuracy):
            return True
    return False


@inlined
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@inlined
def _add(into: Floats, factor: float, vector: Floats, count: int) -> None:
    for index in range(count):
        into[index] += factor * vector[index]


@fast
def _add_outer(s: _Iterate, factor: float, vector: Floats, waiting: int) -> int:
    """Add factor × vector vectorᵀ to the matrix, four vectors at a time. Return how many are still waiting."""
    root = np.sqrt(factor)
    for control in range(len(vector)):
        s.waiting[waiting, control] = root * vector[control]
    if waiting == 3:
        _flush(s, 4, len(vector), 1.0)
    return (waiting + 1) % 4


@fast
def _flush(s: _Iterate, count: int, size: int, sign: float) -> None:
    """Add the waiting outer products to the first `size` rows, two at a time. One more row may be spoilt."""
    for unused in range(count, 4):
        for control in range(size):
            s.waiting[unused, control] = 0.0
    a, b, c, d = s.waiting[0], s.waiting[1], s.waiting[2], s.waiting[3]
    for row in range(0, size, 2):
        first, a1, b1, c1, d1 = s.matrix[row], sign * a[row], sign * b[row], sign * c[row], sign * d[row]
        second, a2, b2, c2, d2 = (
            s.matrix[row + 1],
            sign * a[row + 1],
            sign * b[row + 1],
            sign * c[row + 1],
            sign * d[row + 1],
        )
        for column in range(row + 2):
            w, x, y, z = a[column], b[column], c[column], d[column]
            first[column] += a1 * w + b1 * x + c1 * y + d1 * z
            second[column] += a2 * w + b2 * x + c2 * y + d2 * z


@fast
def _cholesky(s: _Iterate) -> bool:
    """From the last row up, so that every loop runs along a row."""
    waiting = 0
    for row in range(len(s.change) - 1, -1, -1):
        own = s.matrix[row]
        for earlier in range(waiting):
            _add(own, -s.waiting[earlier, row], s.waiting[earlier], row + 1)
        if not own[row] > 0:
            return False
        scale = 1 / np.sqrt(own[row])
        for column in range(row + 1):
            own[column] = s.waiting[waiting, column] = own[column] * scale
        waiting = (waiting + 1) % 4
        if waiting == 0:
            for earlier in range(4):
                s.waiting[earlier, row] = 0.0  # so that this row is not the one that is spoilt
            _flush(s, 4, row, -1.0)
    return True


@inlined
def _piece(program: Program, s: _Iterate, piece: int) -> tuple[int, int, float, float]:
    """Where a piece's two bounds stand, its compliance, and the force that would raise it."""
    low = len(s.gap) - 2 * len(program.owner) + piece
    high, data = low + len(program.owner), program.pieces[piece]
    compliance = 1 / (2 * data[QUADRATIC] + s.dual[low] / s.gap[low] + s.dual[high] / s.gap[high])
    cost = data[LINEAR] + 2 * data[QUADRATIC] * (data[LOWER] + s.gap[low])
    return low, high, compliance, s.aim[low] - s.aim[high] - cost


@fast
def _mean_slope(program: Program, s: _Iterate, group: int, into: Floats) -> float:
    """The slope with which a group's t follows d. Return the stiffness of that t."""
    own = len(program.constant) + group
    stiffness = s.dual[own] / s.gap[own]
    for row in range(program.first_row[group], program.first_row[group + 1]):
        stiffness += s.dual[row] / s.gap[row]
    for control in range(len(into)):
        into[control] = 0.0
    for row in range(program.first_row[group], program.first_row[group + 1]):
        _add(into, s.dual[row] / s.gap[row] / stiffness, program.slopes[row], len(into))
    return stiffness


@fast
def _factorise(program: Program, s: _Iterate) -> bool:
    matrix, mean, compliance, apart = s.matrix, s.scratch[0], s.scratch[1], s.scratch[2]
    for control in range(len(mean)):
        compliance[control] = 0.0
    for piece in range(len(program.owner)):
        compliance[program.owner[piece]] += _piece(program, s, piece)[2]
    for control in range(len(mean)):
        for column in range(control + 1):
            matrix[control, column] = program.hessian[control, column]
        matrix[control, control] += 1 / compliance[control]
    waiting = 0
    for group in range(len(program.weight)):
        own, first, end = len(program.constant) + group, program.first_row[group], program.first_row[group + 1]
        if end == first + 1:
            in_series = 1 / (s.gap[own] / s.dual[own] + s.gap[first] / s.dual[first])
            waiting = _add_outer(s, in_series, program.slopes[first], waiting)
            continue
        _mean_slope(program, s, group, mean)
        waiting = _add_outer(s, s.dual[own] / s.gap[own], mean, waiting)
        for row in range(first, end):
            for control in range(len(mean)):
                apart[control] = program.slopes[row, control] - mean[control]
            waiting = _add_outer(s, s.dual[row] / s.gap[row], apart, waiting)
    _flush(s, waiting, len(mean), 1.0)
    return _cholesky(s)


@fast
def _find_step(program: Program, s: _Iterate) -> float:
    """Newton's step for `aim`, with that of d in scratch[0]. Return how much of it can be taken."""
    step, compliance, free_move, rows = s.scratch[0], s.scratch[1], s.scratch[2], len(program.constant)
    for control in range(len(step)):
        free_move[control] = 0.0
    for piece in range(len(program.owner)):
        _, _, own, force = _piece(program, s, piece)
        free_move[program.owner[piece]] += own * force
    for control in range(len(step)):
        step[control] = free_move[control] / compliance[control] - _dot(program.hessian[control], s.change)
    for group in range(len(program.weight)):
        stiffness, force = _lift(program, s, group)
        for row in range(program.first_row[group], program.first_row[group + 1]):
            _add(step, s.dual[row] / s.gap[row] * force / stiffness - s.aim[row], program.slopes[row], len(step))
    for row in range(len(step) - 1, -1, -1):
        step[row] /= s.matrix[row, row]
        _add(step, -step[row], s.matrix[row], row)
    for row in range(len(step)):
        step[row] = (step[row] - _dot(s.matrix[row, :row], step[:row])) / s.matrix[row, row]

    for piece in range(len(program.owner)):
        (low, high, own, force), control = _piece(program, s, piece), program.owner[piece]
        s.gap_step[low] = own * (force + (step[control] - free_move[control]) / compliance[control])
        s.gap_step[high] = -s.gap_step[low]
    for group in range(len(program.weight)):
        stiffness, force = _lift(program, s, group)
        for row in range(program.first_row[group], program.first_row[group + 1]):
            s.gap_step[row] = -_dot(program.slopes[row], step)
            force -= s.dual[row] / s.gap[row] * s.gap_step[row]
        s.gap_step[rows + group] = force / stiffness
        for row in range(program.first_row[group], program.first_row[group + 1]):
            s.gap_step[row] += force / stiffness
    fastest = REACH
    for index in range(len(s.gap)):
        s.dual_step[index] = s.aim[index] - s.dual[index] * (1 + s.gap_step[index] / s.gap[index])
        fastest = max(fastest, -s.gap_step[index] / s.gap[index], -s.dual_step[index] / s.dual[index])
    return REACH / fastest if abs(_dot(step, step)) < np.inf else 0.0


@inlined
def _lift(program: Program, s: _Iterate, group: int) -> tuple[float, float]:
    """The stiffness of a group's t, and the force that would raise it."""
    own = len(program.constant) + group
    stiffness, force = s.dual[own] / s.gap[own], s.aim[own] - program.weight[group]
    for row in range(program.first_row[group], program.first_row[group + 1]):
        stiffness, force = stiffness + s.dual[row] / s.gap[row], force + s.aim[row]
    return stiffness, force
