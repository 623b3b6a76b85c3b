"""The machine code between Python and an entry point: `call(classes, arguments)`.

It checks and unpacks the arguments, and runs the entry point without the GIL. Where they do not fit its signature, it
runs nothing and returns `NotImplemented`. It needs only Python's stable interface and the head of numpy 2's arrays.
"""

from itertools import count
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils

from tep_pymoo.opf.native.references import Reference, field_address
from tep_pymoo.opf.native.signature import CONTIGUOUS, FLAGS, WRITEABLE, Array, Group, Scalar, Signature

_BYTE, _INT, _SIZE = ir.IntType(8), ir.IntType(32), cgutils.intp_t
_POINTER, _SIZES = _BYTE.as_pointer(), _SIZE.as_pointer()
_HEAD = ir.ArrayType(_BYTE, object.__basicsize__ - np.dtype(np.intp).itemsize)
_OBJECT = {"head": _HEAD, "class": _POINTER}
_ARRAY = _OBJECT | {
    "data": _POINTER,
    "dimensions": _INT,
    "shape": _SIZES,
    "strides": _SIZES,
    "base": _POINTER,
    "dtype": _POINTER,
    "flags": _INT,
}
_DTYPE = _OBJECT | {"scalar_class": _POINTER, "kind": _BYTE, "letter": _BYTE, "byte_order": _BYTE}
_SWAPPED = ord(np.dtype(float).newbyteorder().byteorder)


def numba_type(signature: Signature) -> Any:
    if isinstance(signature, Group):
        members = [numba_type(member) for member in signature.members]
        if signature.names and not all(isinstance(member, Scalar) for member in signature.members):
            return Reference(signature.kind, dict(zip(signature.names, members, strict=True)))
        return types.BaseTuple.from_types(members, signature.kind)
    dtype = from_dtype(np.dtype(signature.dtype))
    if isinstance(signature, Scalar):
        return dtype
    layout = "C" if signature.flags & CONTIGUOUS else "A"
    return types.Array(dtype, signature.dimensions, layout, readonly=not signature.flags & WRITEABLE)


def wrap(compiled: Any, signature: Group) -> ir.Module:
    """`compiled` is numba's result for this signature."""
    context, description = compiled.target_context, compiled.fndesc
    module = context.create_module("wrapper")
    function = ir.Function(module, ir.FunctionType(_POINTER, [_POINTER, _POINTER]), "call")
    builder = ir.IRBuilder(function.append_basic_block())
    python, unpacker = context.get_python_api(builder), _Unpacker(context, builder, function.args[0])
    arguments = cgutils.unpack_tuple(builder, unpacker.unpack(signature, function.args[1]))
    with builder.if_then(cgutils.is_not_null(builder, python.err_occurred())):  # an integer beyond 64 bits
        builder.ret(_POINTER(None))

    callee = context.declare_function(module, description)
    thread = python.save_thread()
    status, result = context.call_conv.call_function(
        builder, callee, description.restype, description.argtypes, arguments, attrs=("noinline",)
    )
    python.restore_thread(thread)
    with builder.if_then(status.is_error):
        python.err_set_string("PyExc_RuntimeError", f"{description.qualname} raised an exception")
        builder.ret(_POINTER(None))
    builder.ret(python.from_native_value(description.restype, result))
    return module


class _Unpacker:
    def __init__(self, context: Any, builder: Any, classes: Any) -> None:
        self.context, self.builder, self.python = context, builder, context.get_python_api(builder)
        self._classes, self._next_class = classes, count()
        self._refusal = builder.append_basic_block()
        with builder.goto_block(self._refusal):
            answer = self.python.get_c_object("_Py_NotImplementedStruct")
            self.python.incref(answer)
            builder.ret(answer)

    def unpack(self, signature: Signature, value: Any, place: Any = None) -> Any:
        """`place` is where a named tuple goes that is part of another."""
        builder, python = self.builder, self.python
        self._require_class(self._field(value, _OBJECT, "class"))
        if isinstance(signature, Array):
            return self._unpack_array(signature, value)
        if isinstance(signature, Group):
            self._require("==", python.tuple_size(value), len(signature.members))
            return self._unpack_tuple(signature, value, place)
        if signature.dtype == "bool":
            return builder.icmp_signed(">", python.object_istrue(value), _INT(0))
        return python.long_as_longlong(value) if signature.dtype == "int64" else python.float_as_double(value)

    def _unpack_tuple(self, signature: Group, value: Any, place: Any) -> Any:
        builder, kind = self.builder, numba_type(signature)
        members = ((member, self.python.tuple_getitem(value, at)) for at, member in enumerate(signature.members))
        if not isinstance(kind, Reference):
            return self.context.make_tuple(builder, kind, [self.unpack(*member) for member in members])
        place = place or cgutils.alloca_once(builder, self.context.get_value_type(kind).pointee)
        for name, member in zip(signature.names, members, strict=True):
            field = field_address(builder, kind, place, name)
            if (unpacked := self.unpack(*member, field)) is not field:
                builder.store(unpacked, field)
        return place

    def _unpack_array(self, signature: Array, value: Any) -> Any:
        builder, dtype = self.builder, self._field(value, _ARRAY, "dtype")
        self._require_class(self._field(dtype, _DTYPE, "scalar_class"))
        self._require("!=", self._field(dtype, _DTYPE, "byte_order"), _SWAPPED)
        self._require("==", self._field(value, _ARRAY, "dimensions"), signature.dimensions)
        self._require("==", builder.and_(self._field(value, _ARRAY, "flags"), _INT(FLAGS)), signature.flags)
        array = self.context.make_array(numba_type(signature))(self.context, builder)
        shape, strides = (
            [builder.load(builder.gep(sizes, [_SIZE(axis)])) for axis in range(signature.dimensions)]
            for sizes in (self._field(value, _ARRAY, "shape"), self._field(value, _ARRAY, "strides"))
        )
        data = builder.bitcast(self._field(value, _ARRAY, "data"), array.data.type)
        size = np.dtype(signature.dtype).itemsize
        self.context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
        return array._getvalue()

    def _field(self, address: Any, layout: dict[str, Any], name: str) -> Any:
        structure = self.builder.bitcast(address, ir.LiteralStructType(list(layout.values())).as_pointer())
        return self.builder.load(cgutils.gep_inbounds(self.builder, structure, 0, list(layout).index(name)))

    def _require_class(self, actual: Any) -> None:
        self._require("==", actual, self.python.tuple_getitem(self._classes, next(self._next_class)))

    def _require(self, comparison: str, actual: Any, expected: Any) -> None:
        expected = actual.type(expected) if isinstance(expected, int) else expected
        onward = self.builder.append_basic_block()
        self.builder.cbranch(self.builder.icmp_unsigned(comparison, actual, expected), onward, self._refusal)
        self.builder.position_at_end(onward)
