"""Reading a case from a PSS/E RAW or RAWX file."""

import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from tep_pymoo.io.psse.checks import complete
from tep_pymoo.io.psse.convert import to_draft
from tep_pymoo.io.psse.rawx import split_rawx
from tep_pymoo.io.psse.records import Raw, split_raw
from tep_pymoo.io.text import decode, read_input
from tep_pymoo.network.case import Case


@dataclass(frozen=True, eq=False)
class RawSource:
    """The file's text, which is far smaller than its records when a case is sent to other processes.

    The `row` of a line, a switch, a transformer, a generator or a switched shunt counts the records of its section.
    """

    exports = ("network.m", "plan.raw")

    text: str
    frequency_hz: float | None
    isolated: frozenset[int]  # the buses of type 4

    def records(self) -> Raw:
        return _records(self.text, "the RAW file")

    def read(self, source: str, name: str, planned: Collection[int] = ()) -> Case:
        """With those buses of type 4 that are `planned`."""
        return _case(self.text, source, name, planned)


def read_raw(path: str | os.PathLike[str]) -> Case:
    """Raises `InputError` with the line and cause of each problem."""
    data, record = read_input(path, "case")
    return _case(decode(data, str(path)), str(path), Path(path).name).replace(inputs=(record,))


def _records(text: str, source: str) -> Raw:
    return complete((split_rawx if text.lstrip().startswith("{") else split_raw)(text, source), source)


def _case(text: str, source: str, name: str, planned: Collection[int] = ()) -> Case:
    raw = _records(text, source)
    draft = to_draft(raw, source)
    isolated = frozenset(bus["number"] for bus in draft.buses if not bus["on"])
    return draft.to_case(source, name, planned).replace(source=RawSource(text, raw.header["basfrq"] or None, isolated))
