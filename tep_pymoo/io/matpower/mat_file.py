"""MATLAB's binary files of level 5, as `save -v6` and `save -v7` write them.

SciPy's reader trusts the sizes and type codes in a file, so a damaged one can crash the interpreter or fill the memory.
This one checks each against the bytes that are there, and passes over objects and function handles unread.
"""

import math
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tep_pymoo.errors import InputError
from tep_pymoo.io.matpower.document import Cells, Document, Field, case_fields
from tep_pymoo.io.matpower.limits import MOST_NESTING, MOST_TOKENS, MOST_VALUES
from tep_pymoo.io.text import MOST_BYTES

HEADER_BYTES = 128
NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
TEXT_TYPES = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}
ARRAY, COMPRESSED = 14, 15  # the other types of element
CELL, STRUCT, CHAR, OPAQUE, NUMERIC = 1, 2, 4, 17, range(6, 16)  # classes of array
COMPLEX_FLAG = 0x800
IDENTIFIER = re.compile(r"[A-Za-z]\w*", re.ASCII)
Element = tuple[int, memoryview]  # type and content
Content = Field | dict[str, Any] | None  # a dict is a struct, and None anything that a case has no use for


def read_mat(data: bytes, source: str) -> Document:
    order = {b"\0\1IM": "<", b"\1\0MI": ">"}.get(data[HEADER_BYTES - 4 : HEADER_BYTES])
    if order is None:
        what = "of version 7.3" if data.startswith(b"MATLAB 7.3") else "not a MATLAB file of version 6 or 7"
        raise InputError(f"{source}: this is {what}; write it with save('case.mat', 'mpc', '-v7')")
    try:
        variables = dict(_flattened(dict(_Reader(order, source).variables(memoryview(data)[HEADER_BYTES:]))))
    except (ValueError, zlib.error) as error:
        raise InputError(f"{source}: the file is damaged: {error}") from None
    names = case_fields(variables, source)
    fields = {field: value for field, name in names.items() if (value := variables[name]) is not None}
    skipped = tuple(field for field in names if field not in fields)
    if unusable := [field for field in skipped if field in ("baseMVA", "bus", "gen", "branch", "dcline", "ne_branch")]:
        raise InputError.listing(source, (f"mpc.{field} must be a full matrix of real numbers" for field in unusable))
    if "bus" in variables and names.get("bus") == "bus" and "version" not in fields:
        # MATPOWER tells the version of loose tables by the width of gen.
        fields["version"] = "2" if np.shape(fields.get("gen", ""))[1:] >= (21,) else "1"
    return Document(fields, skipped=skipped)


def _flattened(fields: dict[str, Content], prefix: str = "") -> Iterator[tuple[str, Field | None]]:
    for name, content in fields.items():
        if not IDENTIFIER.fullmatch(name):
            if name:  # MATLAB keeps the data of objects in a variable with no name
                raise ValueError(f"{name[:40]!r} is not a name")
        elif isinstance(content, dict):
            yield from _flattened(content, f"{prefix}{name}.")
        else:
            yield prefix + name, content


class _Reader:
    """Raises `ValueError` where the file contradicts itself."""

    def __init__(self, order: str, source: str) -> None:
        self.order, self.source = order, source
        self.bytes_left, self.arrays_left, self.values_left = MOST_BYTES, MOST_TOKENS, 2 * MOST_VALUES

    def variables(self, data: memoryview) -> Iterator[tuple[str, Content]]:
        for element in self._elements(data):
            if element[0] == COMPRESSED:
                element = _next(self._elements(self._inflated(element[1])))
            yield self._array(element, depth=0)

    def _inflated(self, data: memoryview) -> memoryview:
        stream = zlib.decompressobj()
        content = stream.decompress(data, self.bytes_left + 1)
        self.bytes_left -= len(content)
        self._require(self.bytes_left >= 0, f"{MOST_BYTES // 2**20} MB once unpacked")
        if not stream.eof:
            raise ValueError("a compressed part ends early")
        return memoryview(content)

    def _elements(self, data: memoryview) -> Iterator[Element]:
        position = 0
        while position < len(data):
            if position + 8 > len(data):
                raise ValueError("it ends early")
            kind, size = struct.unpack_from(f"{self.order}II", data, position)
            if kind >> 16:  # up to four bytes share the eight of their tag
                kind, size, start, following = kind & 0xFFFF, kind >> 16, position + 4, position + 8
            else:
                start = position + 8
                following = start + size + (0 if kind == COMPRESSED else -size % 8)
            if start + size > min(following, len(data)):
                raise ValueError("it ends early")
            yield kind, data[start : start + size]
            position = following

    def _array(self, element: Element, depth: int) -> tuple[str, Content]:
        self.arrays_left -= 1
        self._require(self.arrays_left >= 0, f"{MOST_TOKENS:,} arrays and cells")
        self._require(depth <= MOST_NESTING, f"{MOST_NESTING} levels of nesting")
        if element[0] != ARRAY:
            raise ValueError("an array is missing")
        if not element[1]:
            return "", np.empty((0, 0))
        parts = self._elements(element[1])
        flags, _ = self._counts(_next(parts))
        kind = flags & 0xFF
        if not CELL <= kind <= OPAQUE:
            raise ValueError("an array is of no known class")
        shape = [] if kind == OPAQUE else self._counts(_next(parts))
        name = str(_next(parts)[1], "latin-1")
        if len(shape) != 2 or flags & COMPLEX_FLAG:
            return name, None
        self._require(max(*shape, math.prod(shape)) <= MOST_VALUES, f"{MOST_VALUES:,} values in a table")
        if kind in NUMERIC:
            self.values_left -= math.prod(shape)
            self._require(self.values_left >= 0, f"{2 * MOST_VALUES:,} values")
            with np.errstate(invalid="ignore"):  # a signalling NaN
                return name, self._numbers(_next(parts)).astype(float).reshape(shape, order="F")
        if kind == CHAR:
            return name, self._text(_next(parts), shape[0]) if all(shape) else ""
        if kind == CELL:
            return name, self._cells(parts, shape, depth)
        return name, self._struct(parts, depth) if kind == STRUCT and shape == [1, 1] else None

    def _numbers(self, element: Element) -> NDArray[Any]:
        if element[0] not in NUMBER_TYPES:
            raise ValueError("numbers are of no known type")
        return np.frombuffer(element[1], self.order + NUMBER_TYPES[element[0]])

    def _counts(self, element: Element) -> list[int]:
        counts = self._numbers(element)
        if counts.dtype.kind == "f" or len(counts) > MOST_NESTING or (counts < 0).any():
            raise ValueError("a size makes no sense")
        return list(counts.tolist())

    def _text(self, element: Element, rows: int) -> str | Cells:
        if element[0] not in TEXT_TYPES:
            raise ValueError("a text is of no known type")
        encoding = TEXT_TYPES[element[0]]
        if encoding in ("utf-16", "utf-32"):
            encoding += "-le" if self.order == "<" else "-be"
        text = str(element[1], encoding, "replace")
        self._require(rows <= MOST_TOKENS, f"{MOST_TOKENS:,} rows of text")
        if rows > len(text):
            raise ValueError("a text ends early")
        return text if rows == 1 else [[text[row::rows].rstrip()] for row in range(rows)]

    def _cells(self, parts: Iterator[Element], shape: list[int], depth: int) -> Cells | None:
        values: list[str | float] = []
        for _ in range(math.prod(shape)):
            content = self._array(_next(parts), depth + 1)[1]
            if isinstance(content, np.ndarray) and content.size <= 1:
                values.append(content.item() if content.size else "")
            elif isinstance(content, str):
                values.append(content)
            else:
                return None
        return [values[row :: shape[0]] for row in range(shape[0])] if values else []

    def _struct(self, parts: Iterator[Element], depth: int) -> dict[str, Content]:
        (width,) = self._counts(_next(parts))
        names, fields = _next(parts)[1], dict[str, Content]()
        for start in range(0, len(names), width or 1):
            name = str(names[start : start + width], "latin-1").partition("\0")[0]
            if not name or name in fields:
                raise ValueError("a field has no name of its own")
            fields[name] = self._array(_next(parts), depth + 1)[1]
        if next(parts, None):
            raise ValueError("a struct has more fields than names")
        return fields

    def _require(self, holds: bool, limit: str) -> None:
        if not holds:
            raise InputError(f"{self.source}: the file passes the limit of {limit}")


def _next(parts: Iterator[Element]) -> Element:
    if (element := next(parts, None)) is None:
        raise ValueError("an array ends early")
    return element
