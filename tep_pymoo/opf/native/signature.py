"""The types of a call's arguments. Machine code is made for one signature, and refuses any other."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

CONTIGUOUS, ALIGNED, WRITEABLE = 0x1, 0x100, 0x400  # numpy's flags
FLAGS = CONTIGUOUS | ALIGNED | WRITEABLE


class Scalar(NamedTuple):
    dtype: str


class Array(NamedTuple):
    dtype: str
    dimensions: int
    flags: int


class Group(NamedTuple):
    """A tuple, plain or named."""

    kind: type
    names: tuple[str, ...]
    members: tuple["Signature", ...]


Signature = Scalar | Array | Group


def signature_of(value: Any) -> Signature:
    if isinstance(value, tuple):
        return Group(type(value), getattr(value, "_fields", ()), tuple(map(signature_of, value)))
    if type(value) in (np.ndarray, np.memmap) and value.dtype.kind in "biufc" and value.dtype.isnative:
        return Array(value.dtype.name, value.ndim, value.flags.num & FLAGS)
    for kinds, dtype in ((bool | np.bool_, "bool"), (int | np.integer, "int64"), (float | np.floating, "float64")):
        if isinstance(value, kinds):
            return Scalar(dtype)
    raise TypeError(f"compiled code takes numbers, plain arrays of numbers and tuples of these, and not {value!r}")


def classes_of(value: Any) -> Iterator[type]:
    """What the machine code compares a later call's classes with, in its order."""
    yield type(value)
    if isinstance(value, np.ndarray):
        yield value.dtype.type
    elif isinstance(value, tuple):
        for member in value:
            yield from classes_of(member)
