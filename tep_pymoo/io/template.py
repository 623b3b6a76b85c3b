"""A workbook to fill in, with a sheet for each kind of table and the case's own elements to pick from."""

import io
import math
import re
from collections import Counter
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.comments import Comment
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from tep_pymoo.errors import InputError
from tep_pymoo.io.importer.sheet import REFERENCE_SHEET
from tep_pymoo.io.tables.forms import FORMS
from tep_pymoo.io.tables.outage_names import OutageFinder
from tep_pymoo.io.tables.table import Field, Form
from tep_pymoo.network.case import Case
from tep_pymoo.network.outage_text import outage_text
from tep_pymoo.network.states import Outage

ROWS_WITH_LISTS = 2000
# The importer turns these into per unit.
PHYSICAL = {
    "r_ohm_per_km": Field("number", "With length_km, in place of r."),
    "x_ohm_per_km": Field("number", "With length_km, in place of x."),
    "c_nf_per_km": Field("number", "With length_km, in place of b."),
    "max_i_ka": Field("number", "The rating in kA, in place of rate_mva."),
    "frequency_hz": Field("number", "For c_nf_per_km. Empty means the case's, or else 50."),
}
LISTS = {"from_bus": "bus", "to_bus": "bus", "replaces": "circuit", "outage": "circuit", "std_type": "line type"}


def template(case: Case) -> bytes:
    book, reference = Workbook(), _reference(case)
    book.remove(book.active)
    letters = {title: get_column_letter(at) for at, title in enumerate(reference, 1)}
    ranges = {
        title: f"'{REFERENCE_SHEET}'!${letters[title]}$2:${letters[title]}${len(cells) + 1}"
        for title, cells in reference.items()
        if cells
    }
    for form in FORMS:
        _add_form(book.create_sheet(form.role.title()), form, ranges)
    sheet = book.create_sheet(REFERENCE_SHEET)
    for at, (title, cells) in enumerate(reference.items(), 1):
        _add_header(sheet, at, title, max(map(len, map(str, cells[:200])), default=0))
        for line, value in enumerate(cells, 2):
            if isinstance(value, str):
                sheet.cell(line, at, ILLEGAL_CHARACTERS_RE.sub("?", value)).data_type = "s"  # never a formula
            elif math.isfinite(value):
                sheet.cell(line, at, value)
    book.save(output := io.BytesIO())
    return output.getvalue()


def _add_form(sheet: Any, form: Form, ranges: dict[str, str]) -> None:
    fields: dict[str, Field] = {}
    for name, field in form.fields.items():
        fields |= {name: field} | (PHYSICAL if name == "length_km" else {})
    for at, (name, field) in enumerate(fields.items(), 1):
        letter = _add_header(sheet, at, name, 16 * (field.holds in ("text", "bus")))
        sheet.cell(1, at).comment = Comment(field.note, "tep-pymoo", height=110, width=300)
        if field.holds == "text":  # or a spreadsheet turns 6-10 into a date
            sheet.column_dimensions[letter].number_format = "@"
        if source := f'"{",".join(field.choices)}"' if field.choices else ranges.get(LISTS.get(name, name)):
            choice = DataValidation("list", source, allow_blank=True, showErrorMessage=bool(field.choices))
            choice.add(f"{letter}2:{letter}{ROWS_WITH_LISTS}")
            sheet.add_data_validation(choice)


def _add_header(sheet: Any, at: int, title: str, width: int) -> str:
    sheet.cell(1, at, title).font = Font(name="Calibri", size=11, bold=True)
    sheet.column_dimensions[letter := get_column_letter(at)].width = min(max(len(title), width), 40) + 3
    sheet.freeze_panes = "A2"
    return str(letter)


def _reference(case: Case) -> dict[str, list[Any]]:
    """Columns of the case's buses, circuits and generators, each named as a table may name it."""
    finder, branches = OutageFinder(case), case.branches
    own = (~case.buses.is_inner).nonzero()[0].tolist()
    buses, units = case.buses.take(own), finder.units.units
    labels: list[Any] = [f"{number} {name}" for number, name in zip(buses.number, buses.name, strict=True)]
    labels = [
        label if re.search(r" [^\W\d]", label) and finder.buses.matches(label) == [at] else int(number)
        for label, number, at in zip(labels, buses.number, own, strict=True)
    ]
    return {
        "bus": labels,
        "kV": buses.base_kv.tolist(),
        "load (MW)": buses.load_mw.tolist(),
        "circuit": _circuit_names(finder),
        "circuit's name": branches.name.tolist(),
        "rating (MVA)": branches.rate_mva.tolist(),
        "x (p.u.)": branches.x_pu.tolist(),
        "generator": [
            name if finder.units.matches(name) == [at] else finder.units.key(at)
            for at, name in enumerate(map(str, units.name))
        ],
        "at bus": case.buses.number[units.bus].tolist(),
        "maximum (MW)": units.p_max_mw.tolist(),
        "area": sorted(set(buses.area.tolist()) - {0}),
        "zone": sorted(set(buses.zone.tolist()) - {0}),
        "line type": list(getattr(case.source, "line_types", ())),
    }


def _circuit_names(finder: OutageFinder) -> list[str]:
    """Such as 6-10, or 6-10/2 where the corridor has several."""
    case, seen, names = finder.case, Counter[frozenset[str]](), []
    for at in range(len(case.branches)):
        corridor, outage = case.corridor(case.branches, at), Outage("branches", at)
        seen[ends := frozenset(corridor.split("-"))] += 1
        texts = (corridor, f"{corridor}/{case.branches.circuit_id[at] or seen[ends]}")
        names.append(next((text for text in texts if _names_only(text, outage, finder)), outage_text(outage, case)))
    return names


def _names_only(text: str, outage: Outage, finder: OutageFinder) -> bool:
    try:
        return [loss for loss in finder.named(text) if loss[0].table != "candidates"] == [(outage,)]
    except InputError:
        return False
