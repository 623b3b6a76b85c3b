"""Tables as one Excel workbook."""

import io
import zipfile
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

from tep_pymoo.report.layout import Table, printable

MOST_ROWS = 20_000  # of a sheet; each takes about half a millisecond
WIDEST_COLUMN, ROWS_MEASURED = 90, 200
NO_DATE = (1980, 1, 1, 0, 0, 0)  # so that one result gives one file


def workbook(sheets: Mapping[str, Table]) -> bytes:
    """A sheet for each table that has rows. Numbers stay numbers, and text is never a formula."""
    book = Workbook(write_only=True)
    book.properties.creator = "tep-pymoo"
    book.properties.created = book.properties.modified = datetime(*NO_DATE)
    for title, table in sheets.items():
        if table.rows:
            _fill(book.create_sheet(title), table)
    draft, output = io.BytesIO(), io.BytesIO()
    ExcelWriter(book, zipfile.ZipFile(draft, "w")).save()
    with zipfile.ZipFile(draft) as dated, zipfile.ZipFile(output, "w") as undated:
        for name in dated.namelist():
            undated.writestr(zipfile.ZipInfo(name, NO_DATE), dated.read(name), zipfile.ZIP_DEFLATED)
    return output.getvalue()


def _fill(sheet: Any, table: Table) -> None:
    rows = table.rows[:MOST_ROWS]
    for at, column in enumerate(zip(table.header, *rows[:ROWS_MEASURED], strict=True), 1):
        longest = max(len(value) if isinstance(value, str) else 8 for value in column)
        sheet.column_dimensions[get_column_letter(at)].width = min(longest, WIDEST_COLUMN) + 4
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(table.header))}{len(rows) + 1}"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True

    header = [_cell(sheet, title) for title in table.header]
    for cell in filter(None, header):
        cell.font = Font(name="Calibri", size=11, bold=True)
    sheet.append(header)
    for row in rows:
        sheet.append([_cell(sheet, value) if isinstance(value, str) else value for value in row])
    if left_out := table.total - len(rows):
        sheet.append([f"And {left_out:,} more, which result.json or the CSV file lists."])


def _cell(sheet: Any, text: str) -> Any:
    if not text:
        return None
    cell = WriteOnlyCell(sheet, printable(text))
    cell.data_type = "s"
    if text.lstrip().startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True  # so that it is still text after an edit
    if len(text) > WIDEST_COLUMN:
        cell.alignment = Alignment(wrap_text=True, vertical="top")
    return cell
