"""The sheets of an XLSX file."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any

import openpyxl
from openpyxl.comments.comment_sheet import CommentSheet
from openpyxl.packaging.relationship import get_dependents, get_rels_path
from openpyxl.utils import range_boundaries
from openpyxl.xml.constants import COMMENTS_NS
from openpyxl.xml.functions import fromstring

from tep_pymoo.errors import InputError
from tep_pymoo.io.importer.grids import MOST_CELLS, MOST_TABLE_BYTES, Grid, Percent, Row, Scaled, Unusable, filled_rows
from tep_pymoo.io.importer.phrases import phrase

MERGED_RANGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)["']""")
HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s(?=[^>]*\bhidden=["'](?:1|true))[^>]*?\br=["'](\d+)""")
FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
STRUCK = Unusable("struck through; delete it, or remove the line through it")
NUMBER = re.compile(r"[-+]?[.,]?\d")
LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].')
UNCALCULATED = Unusable("a formula with no saved result; open the workbook in a spreadsheet program and save it")


def read_sheets(data: bytes, source: str, is_asked_for: Callable[[str], bool]) -> list[Grid]:
    """A hidden sheet is empty unless it is asked for."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_TABLE_BYTES:
                raise InputError(f"{source}: unpacked, it is larger than the limit of {MOST_TABLE_BYTES // 2**20} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            with closing(_open(data, results=True)) as results, closing(_open(data, results=False)) as formulas:
                return [
                    _grid(sheet, formulas[sheet.title], source)
                    if sheet.sheet_state == "visible" or is_asked_for(sheet.title)
                    else Grid(iter(()), sheet.title, first_rows=[(1, ["hidden"])] * 2)
                    for sheet in results.worksheets
                ]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its ZIP and XML parsers raise
        raise InputError(f"{source}: this is not an XLSX workbook, or it is damaged ({str(error)[:100]})") from None


def _open(data: bytes, results: bool) -> Any:
    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)


def _grid(sheet: Any, formulas: Any, source: str) -> Grid:
    with sheet._get_source() as stream:  # in its streaming mode, openpyxl reports no merged cells or hidden rows
        xml = stream.read()
    rows = list(filled_rows(_values(sheet, formulas if FORMULA.search(xml) else None), source))
    merged, hidden = _fill_merged(rows, MERGED_RANGE.findall(xml), source), map(int, HIDDEN_ROW.findall(xml))
    return Grid(iter(rows), sheet.title, "", "", frozenset(hidden), frozenset(merged), rows[:2], _comments(sheet))


def _comments(sheet: Any) -> list[str]:
    """In its streaming mode, openpyxl reads none. A template's own say nothing new."""
    archive, path = sheet.parent._archive, get_rels_path(sheet._worksheet_path)
    links = get_dependents(archive, path).find(COMMENTS_NS) if path in archive.namelist() else ()
    found = [each for link in links for each in CommentSheet.from_tree(fromstring(archive.read(link.target))).comments]
    return [f"{place} {' '.join(comment.text.split())}" for place, comment in found if comment.author != "tep-pymoo"]


def _fill_merged(rows: list[Row], ranges: list[bytes], source: str) -> Iterator[tuple[int, int]]:
    """A merged cell counts in each of its rows, and a number in each of its columns too."""
    by_number, filled = dict(rows), 0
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
                yield from [(number, column - 1)] * (number > top)


def _values(sheet: Any, formulas: Any) -> Iterator[list[Any]]:
    for each in filter(None, (sheet, formulas)):
        each.reset_dimensions()  # some programs state them wrongly
    written = formulas.iter_rows(values_only=True) if formulas else None
    looks: dict[int, tuple[bool, str]] = {}
    for cells in sheet.iter_rows():
        texts = next(written) if written else [None] * len(cells)
        yield [_value(cell, formula, looks) for cell, formula in zip(cells, texts, strict=True)]


def _value(cell: Any, formula: Any, looks: dict[int, tuple[bool, str]]) -> Any:
    if cell.value is None:
        return UNCALCULATED if cell.data_type == "n" and formula is not None else None
    if cell._style_id not in looks:
        looks[cell._style_id] = bool(cell.font.strike), (cell.number_format or "").partition(";")[0]
    is_struck, form = looks[cell._style_id]
    if is_struck:
        return STRUCK
    return _as_shown(cell.value, form) if cell.data_type == "n" and form != "General" else cell.value


def _as_shown(value: float, form: str) -> Any:
    """With what its format adds to a number's meaning: a percentage, a scale, a plus sign or a unit."""
    digits, label = LITERAL.sub("", form), "".join(map("".join, LITERAL.findall(form))).strip()
    if "%" in digits:
        return Percent(value)
    if commas := re.search(r"[0#](,+)[^0#]*$", digits):
        scaled = Scaled(value)
        scaled.divisor, scaled.shows_size = 1000.0 ** len(commas[1]), bool(re.search("(?i)[kmb]", label + digits))
        return scaled
    if "+" in digits + label and value > 0:
        return f"+{value:.10f}"
    unit = phrase(f"({label})")
    is_unit = unit.unit.kind not in ("", "m", "h", "kv") and not unit.words and not unit.unit.is_money
    return f"{value:.10f} {label}" if is_unit else value
