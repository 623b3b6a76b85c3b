"""The visible sheets of an XLSX file."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from tep_pymoo.errors import InputError
from tep_pymoo.io.tables.grids import MOST_CELLS, MOST_TABLE_BYTES, Grid, Row, Unusable, filled_rows

MERGED_RANGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)["']""")
NUMBER = re.compile(r"[-+]?[.,]?\d")
UNCALCULATED = Unusable("a formula with no saved result; open the workbook in a spreadsheet program and save it")


def read_sheets(data: bytes, source: str) -> list[Grid]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_TABLE_BYTES:
                raise InputError(f"{source}: unpacked, it is larger than the limit of {MOST_TABLE_BYTES // 2**20} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            with closing(_open(data, results=True)) as results, closing(_open(data, results=False)) as formulas:
                return [
                    Grid(iter(_rows(sheet, formulas[sheet.title], source)), sheet.title)
                    for sheet in results.worksheets
                    if sheet.sheet_state == "visible"
                ]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its ZIP and XML parsers raise
        raise InputError(f"{source}: this is not an XLSX workbook, or it is damaged ({str(error)[:100]})") from None


def _open(data: bytes, results: bool) -> Any:
    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)


def _rows(sheet: Any, formulas: Any, source: str) -> list[Row]:
    """A merged cell counts in each of its rows, and a number in each of its columns too."""
    rows = list(filled_rows(_values(sheet, formulas), source))
    by_number, filled = dict(rows), 0
    with sheet._get_source() as xml:  # in its streaming mode, openpyxl does not report merged cells
        ranges = MERGED_RANGE.findall(xml.read())
    for reference in ranges:
        column, top, last, bottom = range_boundaries(reference.decode())
        if len(by_number.get(top, ())) < column:
            continue
        value = by_number[top][column - 1]
        last = last if NUMBER.match(str(value)) else column  # a wide title or header is still one
        for number in range(top, min(bottom, rows[-1][0]) + 1):
            filled += last
            if filled > MOST_CELLS:
                raise InputError(f"{source}: the merged cells pass the limit of {MOST_CELLS:,}")
            if cells := by_number.get(number):
                cells += [""] * (last - len(cells))
                cells[column - 1 : last] = [value] * (last - column + 1)
    return rows


def _values(sheet: Any, formulas: Any) -> Iterator[list[Any]]:
    for each in (sheet, formulas):
        each.reset_dimensions()  # some programs state them wrongly
    for cells, written in zip(sheet.iter_rows(), formulas.iter_rows(values_only=True), strict=True):
        yield [
            UNCALCULATED if cell.value is None and cell.data_type == "n" and formula is not None else cell.value
            for cell, formula in zip(cells, written, strict=True)
        ]
