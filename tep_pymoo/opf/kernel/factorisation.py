"""Block LDLᵀ of the KKT matrix, in place, with its inertia.

Afterwards a diagonal block holds its pivot's inverse, and a block to its right holds that inverse times itself.
The last block of the array is scratch space.
"""

import numpy as np

from tep_pymoo.arrays import Floats
from tep_pymoo.opf.compiled import fast, inlined
from tep_pymoo.opf.kernel.intrinsics import subtract_product, subtract_row_product
from tep_pymoo.opf.kernel.ordering import Pattern

SINGULAR = -1


@fast
def factorise(pattern: Pattern, blocks: Floats) -> int:
    """Return the number of negative eigenvalues, or SINGULAR."""
    scratch = len(blocks) - 1
    negative = update = 0
    for step in range(len(pattern.pivots)):
        pivot = pattern.pivots[step]
        found = _invert(blocks[pivot])
        if found == SINGULAR:
            return SINGULAR
        negative += found
        first = pattern.first_block[step]
        # Last block first, so that each is overwritten only when no later update needs it.
        for later in range(pattern.first_block[step + 1] - 1, first - 1, -1):
            for row in range(4):
                for column in range(4):
                    blocks[scratch, row, column] = 0.0
            subtract_product(blocks, scratch, pivot, later)
            for row in range(4):
                for column in range(4):
                    blocks[scratch, row, column] = -blocks[scratch, row, column]
            for earlier in range(first, later + 1):
                subtract_product(blocks, pattern.targets[update], earlier, scratch)
                update += 1
            for row in range(4):
                for column in range(4):
                    blocks[later, row, column] = blocks[scratch, row, column]
    return negative


@fast
def substitute(pattern: Pattern, blocks: Floats, vector: Floats) -> None:
    """Replace a right-hand side, four entries a bus, by the solution."""
    for step in range(len(pattern.pivots)):
        for block in range(pattern.first_block[step], pattern.first_block[step + 1]):
            subtract_row_product(vector, pattern.column[block], pattern.pivots[step], blocks, block)
    for step in range(len(pattern.pivots) - 1, -1, -1):
        pivot = pattern.pivots[step]
        x0, x1, x2, x3 = _times(blocks[pivot], vector[pivot])
        for block in range(pattern.first_block[step], pattern.first_block[step + 1]):
            y0, y1, y2, y3 = _times(blocks[block], vector[pattern.column[block]])
            x0, x1, x2, x3 = x0 - y0, x1 - y1, x2 - y2, x3 - y3
        vector[pivot, 0], vector[pivot, 1], vector[pivot, 2], vector[pivot, 3] = x0, x1, x2, x3


@inlined
def _times(a: Floats, x: Floats) -> tuple[float, float, float, float]:
    return _dot(a[0], x), _dot(a[1], x), _dot(a[2], x), _dot(a[3], x)


@inlined
def _dot(a: Floats, x: Floats) -> float:
    return a[0] * x[0] + a[1] * x[1] + a[2] * x[2] + a[3] * x[3]


@inlined
def _invert(a: Floats) -> int:
    """Invert a symmetric 4×4 block from its upper triangle, and count its negative eigenvalues.

    Cofactors need no pivot search, and are indifferent to the scales of the rows, which here differ by 10²⁰.
    """
    a00, a01, a02, a03 = a[0, 0], a[0, 1], a[0, 2], a[0, 3]
    a11, a12, a13, a22, a23, a33 = a[1, 1], a[1, 2], a[1, 3], a[2, 2], a[2, 3], a[3, 3]
    # 2×2 minors of the top two rows (t) and the bottom two (b), named by their columns
    t01, t02, t03 = a00 * a11 - a01 * a01, a00 * a12 - a01 * a02, a00 * a13 - a01 * a03
    t12, t13, t23 = a01 * a12 - a11 * a02, a01 * a13 - a11 * a03, a02 * a13 - a12 * a03
    b02, b03 = a02 * a23 - a03 * a22, a02 * a33 - a03 * a23
    b12, b13, b23 = a12 * a23 - a13 * a22, a12 * a33 - a13 * a23, a22 * a33 - a23 * a23
    determinant = t01 * b23 - t02 * b13 + t03 * b12 + t12 * b03 - t13 * b02 + t23 * t23
    if not 0 < abs(determinant) < np.inf:
        return SINGULAR
    scale = 1 / determinant
    trailing = a11 * b23 - a12 * b13 + a13 * b12
    a[0, 0] = trailing * scale
    a[0, 1] = a[1, 0] = (a02 * b13 - a01 * b23 - a03 * b12) * scale
    a[0, 2] = a[2, 0] = (a13 * t23 - a23 * t13 + a33 * t12) * scale
    a[0, 3] = a[3, 0] = (a22 * t13 - a12 * t23 - a23 * t12) * scale
    a[1, 1] = (a00 * b23 - a02 * b03 + a03 * b02) * scale
    a[1, 2] = a[2, 1] = (a23 * t03 - a03 * t23 - a33 * t02) * scale
    a[1, 3] = a[3, 1] = (a02 * t23 - a22 * t03 + a23 * t02) * scale
    a[2, 2] = (a03 * t13 - a13 * t03 + a33 * t01) * scale
    a[2, 3] = a[3, 2] = (a13 * t02 - a03 * t12 - a23 * t01) * scale
    a[3, 3] = (a02 * t12 - a12 * t02 + a22 * t01) * scale
    # Jacobi's rule: one negative eigenvalue for each change of sign along the nested principal minors.
    s1, s2, s3, s4 = a33 < 0, b23 < 0, trailing < 0, determinant < 0
    return int(s1) + int(s1 != s2) + int(s2 != s3) + int(s3 != s4)
