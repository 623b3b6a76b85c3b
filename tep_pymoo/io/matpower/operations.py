"""MATLAB's operators, functions and subscripts, on matrices of real numbers or truth values."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.io.matpower.limits import MOST_VALUES
from tep_pymoo.io.matpower.syntax import CannotContinue, NotUnderstood

Matrix = NDArray[Any]  # always of two dimensions
Subscript = Matrix | None  # None stands for a colon

CONSTANTS = {"pi": np.pi, "eps": np.finfo(float).eps, "true": True, "false": False}
CONSTANTS |= {"Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
OPERATORS: dict[str, np.ufunc] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power},
    **{".*": np.multiply, "./": np.divide, ".^": np.power, "min": np.fmin, "max": np.fmax},
    **{"==": np.equal, "~=": np.not_equal, "!=": np.not_equal},
    **{"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal},
    **{"&": np.logical_and, "&&": np.logical_and, "|": np.logical_or, "||": np.logical_or},
}
ELEMENTWISE: dict[str, Callable[[Floats], Matrix]] = {
    **{name: getattr(np, name) for name in ("sqrt", "exp", "log", "log10", "abs", "sign", "floor", "ceil")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "deg2rad", "rad2deg")},
    **{"isinf": np.isinf, "isnan": np.isnan, "+": np.positive, "-": np.negative},
    **{"~": np.logical_not, "!": np.logical_not},
    "round": lambda values: np.trunc(values + np.copysign(0.5, values)),  # halves go away from zero
}
REDUCTIONS = {"sum": np.add, "min": np.fmin, "max": np.fmax, "any": np.logical_or, "all": np.logical_and}
MEASURES: dict[str, Callable[[Matrix], Any]] = {
    "size": lambda matrix: np.array(matrix.shape, dtype=float),
    "numel": lambda matrix: float(matrix.size),
    "length": lambda matrix: float(max(matrix.shape) if matrix.size else 0),
    "isempty": lambda matrix: matrix.size == 0,
}
FUNCTIONS = {*ELEMENTWISE, *REDUCTIONS, *MEASURES, "find", "zeros", "ones"}


class Calculator:
    """Counts the values that it makes, and refuses before it would pass its allowance."""

    def __init__(self, allowance: int) -> None:
        self.allowance = self._left = allowance

    def reserve(self, rows: float, columns: float = 1) -> None:
        size = max(rows, 1) * max(columns, 1)
        if not size <= MOST_VALUES:
            raise CannotContinue(f"this makes a table beyond the limit of {MOST_VALUES:,} values")
        self._left -= int(size)
        if self._left < 0:
            raise CannotContinue(f"the statements pass this file's limit of {self.allowance:,} computed values")

    def combine(self, operator: str, left: Matrix, right: Matrix) -> Matrix:
        both_single = left.size == right.size == 1
        allowed = {"*": 1 in (left.size, right.size), "/": right.size == 1, "^": both_single}
        if not allowed.get(operator, True):
            raise NotUnderstood(f"{operator} between tables is not understood; .{operator} works value by value")
        if operator in ("&&", "||") and not both_single:
            raise NotUnderstood(f"{operator} needs a single value on each side")
        try:
            self.reserve(*np.broadcast_shapes(left.shape, right.shape))
        except ValueError:
            raise NotUnderstood(f"the sizes {_size(left)} and {_size(right)} do not fit for {operator}") from None
        result = OPERATORS[operator](np.asarray(left, dtype=float), np.asarray(right, dtype=float))
        return _real(result, operator, left, right) if "^" in operator else result

    def call(self, name: str, arguments: list[Matrix]) -> Matrix:
        match name, arguments:
            case _, [matrix] if name in MEASURES:
                return np.atleast_2d(MEASURES[name](matrix))
            case "size", [matrix, axis] if axis.size == 1 and axis.item() in (1, 2):
                return np.atleast_2d(float(matrix.shape[int(axis.item()) - 1]))
            case "zeros" | "ones", [_] | [_, _]:
                return self._filled(float(name == "ones"), np.concatenate([part.ravel() for part in arguments]))
            case "min" | "max", [left, right]:
                return self.combine(name, left, right)
            case _, [matrix]:
                self.reserve(*matrix.shape)
                return _applied(name, np.asarray(matrix, dtype=float))
        raise NotUnderstood(f"{name} with these arguments is not understood")

    def span(self, parts: list[Matrix]) -> Floats:
        """start:stop or start:step:stop."""
        if len(parts) > 3 or not all(part.size == 1 and np.isfinite(part.item()) for part in parts):
            raise NotUnderstood("a range needs two or three finite numbers")
        start, stop = float(parts[0].item()), float(parts[-1].item())
        step = float(parts[1].item()) if len(parts) == 3 else 1.0
        count = max(np.floor((stop - start) / step + 1e-10) + 1, 0) if step else 0
        self.reserve(count)
        return start + step * np.arange(count, dtype=float)[None, :]

    def select(self, matrix: Matrix, subscripts: list[Subscript]) -> Matrix:
        if len(subscripts) == 2:
            rows, columns = map(self._within, subscripts, matrix.shape)
            self.reserve(len(rows), len(columns))
            return matrix[np.ix_(rows, columns)]
        subscript = subscripts[0]
        values = matrix.T.flat[self._within(subscript, matrix.size)]  # MATLAB counts down the columns
        if subscript is None:
            return values[:, None]
        if 1 in matrix.shape and matrix.size > 1 and 1 in subscript.shape:
            return values[None, :] if len(matrix) == 1 else values[:, None]
        if subscript.dtype == bool:
            return values[None, :] if len(subscript) == 1 else values[:, None]
        return values.reshape(subscript.shape, order="F")

    def store(self, matrix: Matrix, subscripts: list[Subscript], value: Matrix) -> Matrix:
        """Changes `matrix` itself, unless it has to grow."""
        if matrix.dtype == bool and value.dtype != bool:
            matrix = matrix.astype(float)
        if len(subscripts) == 1:
            positions = self._within(subscripts[0], matrix.size)
            if value.size not in (1, len(positions)):
                raise NotUnderstood(f"{value.size} values do not fit into {len(positions)} places")
            matrix.T.flat[positions] = value.ravel(order="F")
            return matrix
        rows, columns = map(self._positions, subscripts, value.shape if matrix.shape == (0, 0) else matrix.shape)
        shape = len(rows), len(columns)
        if value.size != 1 and [n for n in value.shape if n != 1] != [n for n in shape if n != 1]:
            raise NotUnderstood(f"{_size(value)} values do not fit into {shape[0]}×{shape[1]} places")
        self.reserve(*shape)
        needed = np.maximum(matrix.shape, [rows.max(initial=-1) + 1, columns.max(initial=-1) + 1]).tolist()
        if tuple(needed) != matrix.shape:
            self.reserve(*needed)
            matrix = np.pad(matrix, [(0, new - old) for new, old in zip(needed, matrix.shape, strict=True)])
        matrix[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(shape)
        return matrix

    def remove(self, matrix: Matrix, subscripts: list[Subscript]) -> Matrix:
        if len(subscripts) != 2 or all(subscript is not None for subscript in subscripts):
            raise NotUnderstood("only whole rows or columns can be removed, as in mpc.gen(3, :) = []")
        axis = 0 if subscripts[1] is None else 1
        self.reserve(*matrix.shape)
        return np.delete(matrix, self._within(subscripts[axis], matrix.shape[axis]), axis)

    def _filled(self, value: float, sizes: Matrix) -> Floats:
        if len(sizes) not in (1, 2) or not ((sizes >= 0) & (sizes == np.round(sizes))).all():
            raise NotUnderstood("the size of a table must be one or two whole numbers")
        self.reserve(float(sizes[0]), float(sizes[-1]))
        return np.full((int(sizes[0]), int(sizes[-1])), value)

    def _positions(self, subscript: Subscript, length: int) -> Integers:
        self.reserve(length if subscript is None else subscript.size)
        if subscript is None:
            return np.arange(length)
        flat = subscript.ravel(order="F")
        if flat.dtype == bool:
            return np.flatnonzero(flat)
        if (wrong := ~((flat >= 1) & (flat <= MOST_VALUES) & (flat == np.round(flat)))).any():
            raise NotUnderstood(f"the subscript {flat[wrong][0]:g} is not a whole number from 1 to {MOST_VALUES:,}")
        return flat.astype(np.int64) - 1

    def _within(self, subscript: Subscript, length: int) -> Integers:
        positions = self._positions(subscript, length)
        if positions.max(initial=-1) >= length:
            raise NotUnderstood(f"the subscript {positions.max() + 1} is beyond the last, which is {length}")
        return positions


def _applied(name: str, matrix: Floats) -> Matrix:
    if name in ELEMENTWISE:
        return _real(ELEMENTWISE[name](matrix), name, matrix)
    if name == "find":
        found = np.flatnonzero(matrix.ravel(order="F")) + 1.0
        return found[None, :] if len(matrix) == 1 else found[:, None]
    if matrix.size == 0 and name in ("min", "max"):
        return np.empty((0, 0))
    axis = None if len(matrix) == 1 or matrix.shape == (0, 0) else 0
    return REDUCTIONS[name].reduce(matrix, axis=axis, keepdims=True)


def _real(result: Matrix, name: str, *operands: Matrix) -> Matrix:
    """NumPy gives NaN where MATLAB gives a complex number."""
    if np.isnan(result).any() and not any(np.isnan(operand).any() for operand in operands):
        raise NotUnderstood(f"the result of {name} is not a real number")
    return result


def _size(matrix: Matrix) -> str:
    return f"{matrix.shape[0]}×{matrix.shape[1]}"
