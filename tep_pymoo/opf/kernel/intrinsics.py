"""Machine operations that numba does not produce by itself: four-wide arithmetic, and atomic operations."""

from typing import Any

from llvmlite import ir

from tep_pymoo.opf.compiled import intrinsic

_ROW = ir.VectorType(ir.DoubleType(), 4)
_LANE = ir.IntType(32)
_FUSE = ("contract",)


class _Rows:
    """A contiguous array of doubles, seen as rows of four."""

    def __init__(self, context: Any, builder: Any, array_type: Any, array: Any) -> None:
        self.builder = builder
        self.data = context.make_array(array_type)(context, builder, array).data

    def _address(self, index: Any, offset: int) -> Any:
        return self.builder.gep(self.data, [self.builder.add(index, index.type(offset))])

    def load(self, start: Any, row: int = 0) -> Any:
        return self.builder.load(self.builder.bitcast(self._address(start, 4 * row), _ROW.as_pointer()), align=8)

    def store(self, value: Any, start: Any, row: int = 0) -> None:
        self.builder.store(value, self.builder.bitcast(self._address(start, 4 * row), _ROW.as_pointer()), align=8)

    def repeated(self, start: Any, offset: int) -> Any:
        """One entry, in all four lanes."""
        single = self.builder.insert_element(_ROW(None), self.builder.load(self._address(start, offset)), _LANE(0))
        return self.builder.shuffle_vector(single, single, ir.VectorType(_LANE, 4)(None))


def _subtract_mix(builder: Any, total: Any, factors: list[Any], rows: list[Any]) -> Any:
    for factor, row in zip(factors, rows, strict=True):
        total = builder.fsub(total, builder.fmul(factor, row, flags=_FUSE), flags=_FUSE)
    return total


@intrinsic
def subtract_product(_: Any, blocks: Any, target: Any, left: Any, right: Any) -> Any:
    """blocks[target] -= blocks[left].T @ blocks[right], on 4×4 blocks."""
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = _Rows(context, builder, signature.args[0], arguments[0])
        into, first, second = (builder.mul(index, index.type(16)) for index in arguments[1:])
        rows = [data.load(second, row) for row in range(4)]
        for row in range(4):
            factors = [data.repeated(first, 4 * inner + row) for inner in range(4)]
            data.store(_subtract_mix(builder, data.load(into, row), factors, rows), into, row)

    return types.void(blocks, types.intp, types.intp, types.intp), generate


@intrinsic
def subtract_row_product(_: Any, vectors: Any, target: Any, source: Any, blocks: Any, block: Any) -> Any:
    """vectors[target] -= vectors[source] @ blocks[block]."""
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector_data = _Rows(context, builder, signature.args[0], arguments[0])
        block_data = _Rows(context, builder, signature.args[3], arguments[3])
        into, origin = (builder.mul(index, index.type(4)) for index in arguments[1:3])
        start = builder.mul(arguments[4], arguments[4].type(16))
        factors = [vector_data.repeated(origin, inner) for inner in range(4)]
        rows = [block_data.load(start, row) for row in range(4)]
        vector_data.store(_subtract_mix(builder, vector_data.load(into), factors, rows), into)

    return types.void(vectors, types.intp, types.intp, blocks, types.intp), generate


@intrinsic
def fetch_and_increment(_: Any, counter: Any) -> Any:
    """Return counter[0] and raise it by one, so that no two threads get the same number."""
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", address, ir.IntType(64)(1), "monotonic")

    return types.int64(counter), generate


@intrinsic
def is_set(_: Any, flag: Any) -> Any:
    """Whether flag[0] is not zero, read anew each time, since another thread may set it."""
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.icmp_signed("!=", builder.load_atomic(address, "monotonic", 8), ir.IntType(64)(0))

    return types.boolean(flag), generate
