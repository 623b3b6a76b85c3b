"""From a CSV file, a workbook or a DataFrame to its grids."""

import csv
import io
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from tep_pymoo.errors import InputError
from tep_pymoo.io.importer.grids import MOST_TABLE_BYTES, OLD_EXCEL_MARK, ZIP_MARK, Grid, filled_rows
from tep_pymoo.io.text import decode, read_input
from tep_pymoo.network.case import InputFile

DELIMITERS = ",;\t|"


def read_grids(source: Any, role: str, is_asked_for: Callable[[str], bool]) -> tuple[list[Grid], str, InputFile | None]:
    """The grids in which the table may be, the name of their source in messages, and its record."""
    if is_frame(source):
        name = f"the {role} DataFrame"
        return [Grid(filled_rows(_frame_rows(source), name, first=0), decimal_mark=".")], name, None
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the {role} must be a CSV or XLSX file or a DataFrame, not {type(source).__name__}")
    data, record = read_input(source, role, MOST_TABLE_BYTES)
    name = os.fspath(source)
    if data.startswith(OLD_EXCEL_MARK):
        raise InputError(f"{name}: this is an .xls or a password-protected workbook; save it as plain XLSX or as CSV")
    if data.startswith(ZIP_MARK) or Path(name).suffix.lower() in (".xlsx", ".xlsm"):
        from tep_pymoo.io.importer.workbook import read_sheets

        return read_sheets(data, name, is_asked_for), name, record
    text = decode(data, name)
    grids = [
        Grid(filled_rows(_csv_rows(text, delimiter, name), name), "", delimiter, "." if delimiter == "," else "")
        for delimiter in [each for each in DELIMITERS if each in text] or [","]
    ]
    return grids, name, record


def is_frame(source: Any) -> bool:
    """Without importing pandas."""
    return all(hasattr(source, name) for name in ("itertuples", "columns", "isna"))


def _csv_rows(text: str, delimiter: str, source: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    has_odd_quote = text.count('"') % 2 == 1  # it would swallow the rows below it
    try:
        for row in reader:
            if has_odd_quote and any("\n" in cell for cell in row):
                raise csv.Error("a quotation mark above is not closed")
            yield row
    except csv.Error as error:
        raise InputError(f"{source}: line {reader.line_num}: {error}") from None


def _frame_rows(frame: Any) -> Iterable[Sequence[Any]]:
    """A named index, or one of times, counts as columns."""
    if frame.index.name is None and hasattr(frame.index, "to_pydatetime") and "timestamp" not in frame.columns:
        frame = frame.rename_axis("timestamp")
    if named := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(named)
    values = frame.astype(object).where(~frame.isna(), None)
    return chain([[_header(name) for name in frame.columns]], values.itertuples(index=False, name=None))


def _header(name: Any) -> Any:
    """The levels of a two-row header are joined."""
    if not isinstance(name, tuple):
        return name
    return " ".join(str(part) for part in name if not str(part).startswith("Unnamed: "))
