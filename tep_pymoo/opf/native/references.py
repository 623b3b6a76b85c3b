"""Named tuples of arrays that come from Python are passed by address, and read by their fields' names.

numba would hand on every array's header in each call: hundreds of arguments, which take most of the time to compile.
"""

from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model


class Reference(types.Type):
    """The address of a named tuple, with those inside it laid out in place. It lasts as long as the call."""

    def __init__(self, kind: type, fields: dict[str, Any]) -> None:
        self.fields, self._key = fields, (kind, *fields.items())
        self._hash = hash(self._key)
        super().__init__(kind.__name__)

    @property
    def key(self) -> tuple[Any, ...]:
        return self._key

    def __hash__(self) -> int:
        return self._hash


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        members = [manager.lookup(member) for member in reference.fields.values()]
        self.layout = ir.global_context.get_identified_type(f"{reference.name}.{reference._code}")
        self.layout.set_body(*(one.layout if isinstance(one, _Model) else one.get_value_type() for one in members))
        super().__init__(manager, reference, self.layout.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return reference.fields.get(name)


def field_address(builder: Any, reference: Reference, address: Any, name: str) -> Any:
    return cgutils.gep_inbounds(builder, address, 0, list(reference.fields).index(name))


@lower_getattr_generic(Reference)
def _read_field(_: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    field = field_address(builder, reference, address, name)
    return field if isinstance(reference.fields[name], Reference) else builder.load(field)


def mark_constant(module: ir.Module, target_data: Any) -> None:
    """Tell LLVM that no store changes these tuples, so that it reads their fields outside of loops."""
    for function in module.functions:
        for argument in function.args:
            layout = getattr(argument.type, "pointee", None)
            if isinstance(layout, ir.IdentifiedStructType):
                argument.attributes.add("noalias")
                argument.attributes.align, argument.attributes.dereferenceable = 8, _size(layout, target_data)


@cache
def _size(layout: ir.IdentifiedStructType, target_data: Any) -> int:
    return int(layout.get_abi_size(target_data))
