"""Tables of scenarios that have a column for each scenario or hour, turned into ones with a row for each."""

import re
from collections import defaultdict

import numpy as np

from tep_pymoo.io.importer.cells import are_numbers, is_quantity, unit_of_cells
from tep_pymoo.io.importer.columns import Column
from tep_pymoo.io.importer.headings import ENDINGS, heading, side_and_unit
from tep_pymoo.io.importer.notes import unit_in_notes
from tep_pymoo.io.importer.phrases import Unit
from tep_pymoo.io.importer.scenario_terms import LABELS, PLACES, VALUES, are_dates
from tep_pymoo.io.importer.schema import Term
from tep_pymoo.io.importer.screening import is_for_people
from tep_pymoo.io.importer.sheet import Sheet
from tep_pymoo.io.tables.places import PlaceFinder

NOT_A_SCENARIO = re.compile(r"area|zone|status|service|voltage|pf|factor|cos|type|^column\d+$")
TIME_OF_DAY = re.compile(r"(?i)(?:he|hb|h|hr|hour|sp|hh|period)?[ _]?(\d\d?:\d\d|\d{1,3})(?::00)?")
Stack = dict[str, list[Column]]  # the columns of each scenario or time


def settle_layout(sheet: Sheet, finder: PlaceFinder) -> None:
    for column in sheet.unknown:  # dates are known by their cells, and pandas leaves its index with no header
        is_index = column.at == 0 and not sheet.header.texts[0] and not sheet.first(*LABELS, *PLACES)
        if is_index or (are_dates(column.filled) and not sheet.first("date", "scenario")):
            sheet.take(column, "period" if are_numbers(column.filled) else "date")
    _check_names(sheet, finder)
    if sheet.first(*PLACES) and not sheet.first(*LABELS, *VALUES):
        _stack(sheet, "scenario", _scenario_columns(sheet))
    elif times := _time_columns(sheet, finder):
        _stack(sheet, "hour" if len(times) <= 25 else "period", times)


def as_quantity(column: Column, sheet: Sheet, side: str, unit: Unit) -> Column:
    """A column of load or generation, in the unit that its header, its cells or a note gives."""
    subject = "values|figures|" + ("load|demand" if side == "load" else "gen|output|availab")
    unit = unit if unit.kind else unit_of_cells(column.filled) or unit_in_notes(sheet.notes, subject)[0]
    unit = unit if unit.kind in ENDINGS else Unit()
    kinds = ("", "pu") if unit.kind in ("", "pu") else (unit.kind,)
    return column.read_as(Term("", dict.fromkeys(kinds, side + ENDINGS[unit.kind]), strict=True), unit)


def _check_names(sheet: Sheet, finder: PlaceFinder) -> None:
    """A column "Name" that goes with the bus or the generator is that one's name, and no scenario's."""
    names, places = sheet.first("scenario"), sheet.first(*PLACES)
    if not (names and places) or names.is_mapped or names.words not in ("name", "label") or "" in places.cells:
        return
    if len(set(zip(names.cells, places.cells, strict=True))) == len(set(places.cells)) == len(set(names.cells)):
        if all(heading(name, finder) for name in names.texts) or not sheet.first(*VALUES):
            sheet.pass_over("scenario")
        elif len(names.filled) > 1:
            sheet.ask(names, "may name the scenarios or the buses", "scenario")


def _scenario_columns(sheet: Sheet) -> Stack:
    found, names = defaultdict(list), dict[str, str]()
    for column in sheet.unknown:
        _, unit, words = side_and_unit(sheet.meaning(column))
        is_other = is_for_people(column.header) or NOT_A_SCENARIO.search(column.words)
        if is_quantity(column.filled[0]) and unit.kind in ENDINGS and not is_other:
            key = " ".join(words) or column.header.casefold()
            name = key if key.isdecimal() else re.sub(r" ?[(\[].*", "", column.header) or key
            found[names.setdefault(key, name)].append(column)
    if not found:
        sheet.table.refuse(f"there is no column of a scenario. The columns are {sheet.schema.columns}")
        sheet.table.finish()
    return found


def _time_columns(sheet: Sheet, finder: PlaceFinder) -> Stack:
    found = {match[1]: [each] for each in sheet.unknown if (match := TIME_OF_DAY.fullmatch(sheet.meaning(each)))}
    if len(found) < 2 or sheet.first("time", "hour", "period", *VALUES) or not sheet.first(*LABELS):
        return {}
    if sheet.first(*PLACES) or not all(sheet.meaning(column).isdecimal() for (column,) in found.values()):
        return found
    # Bare numbers are times only beside a date, and where they count through a whole day.
    date, numbers = sheet.first("date"), list(map(int, found))
    if not date or ":" in date.texts[0] or len(found) not in (24, 25, 48, 96) or set(np.diff(numbers)) != {1}:
        return {}
    if all(map(finder.buses.matches, found)):
        sheet.ask_about_numbers("may be hours or buses", "hour ", "bus ")
    return found


def _stack(sheet: Sheet, key: str, stack: Stack) -> None:
    """Each row becomes one for each scenario or time at which it has a value."""
    count, values, headers = len(sheet.lines), dict[str, np.ndarray](), dict[str, str]()
    for at, columns in enumerate(stack.values()):
        for column in columns:
            side, unit, _ = side_and_unit(sheet.meaning(column) if key == "scenario" else "")
            quantity = as_quantity(column, sheet, side or ("gen" if "generator" in sheet else "load"), unit)
            grid = values.setdefault(quantity.name, np.full((count, len(stack)), np.nan))
            if not np.isnan(grid[:, at]).all():
                sheet.ask(column, "is a second column of its kind for its scenario")
            grid[:, at] = sheet.reader.numbers(quantity)
            headers.setdefault(quantity.name, f"{column.header} and so on")
            sheet.take(column)
    is_given = np.asarray(~np.isnan(list(values.values())).all(axis=0))
    for row, _ in np.argwhere(~is_given[:, :24]) if key != "scenario" else ():  # the clock may go forward
        sheet.table.doubt("An hour with no value is left out; if the day has it, fill it in", sheet.lines[row])
    rows, keys = np.nonzero(is_given) if key != "scenario" else np.nonzero(is_given.T)[::-1]
    names = np.array(list(stack))[keys].tolist()
    sheet.select(rows.tolist())
    sheet.take(Column(key, -1, names), key)
    if any(years := [name if re.fullmatch(r"(19|2[01])\d\d", name) else "" for name in names]):
        sheet.take(Column("year", -2, years), "year", Term("", "year"))
    for name, grid in values.items():
        cells = ["" if value != value else value for value in grid[rows, keys].tolist()]
        sheet.take(Column(headers[name], -3, cells), name, Term("", name))
