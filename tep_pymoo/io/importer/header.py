"""Finding a table's header, which may take several rows, and the sheet that holds it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from tep_pymoo.errors import InputError
from tep_pymoo.io.importer.cells import as_number, as_text, is_blank, is_quantity
from tep_pymoo.io.importer.grids import Grid, Row
from tep_pymoo.io.importer.phrases import phrase
from tep_pymoo.io.importer.schema import ELEMENT, UNKNOWN, UNNAMED, Schema
from tep_pymoo.io.importer.settings import TableSettings
from tep_pymoo.io.tables.table import plain

MOST_TITLE_ROWS = 100
OUTDATED = re.compile(r"\b(old|backup|copy|superseded|archived?|obsolete|previous|rejected|example|template)\b", re.I)


class Header(NamedTuple):
    grid: Grid
    number: int
    texts: list[str]  # one for each column, with what its other rows add
    above: list[Row]
    own: list[Row]
    below: Iterator[Row]
    names: frozenset[str]  # every column that the texts may be
    tier: int  # 0 with the schema's `required`, 1 with its `otherwise`, 2 with neither


class HeaderFinder:
    def __init__(self, schema: Schema, settings: TableSettings, source: str) -> None:
        self.schema, self.settings, self.source = schema, settings, source
        self._titles, self._required = (
            f"{schema.form.role}|{schema.titles}".strip("|"),
            schema.form.required + schema.required,
        )
        self._known: dict[str, frozenset[str]] = {}

    def find(self, grids: list[Grid]) -> Header:
        headers, errors = list[Header](), list[InputError]()
        for grid in grids:
            try:
                headers += filter(None, [self._in_grid(grid)])
            except InputError as error:  # perhaps only with this delimiter
                errors.append(error)
        if errors and all(header.tier == 2 for header in headers):
            raise errors[0]
        if not headers:
            raise InputError(f"{self.source}: the table is empty")
        headers.sort(key=lambda header: 0 if header.grid.sheet else -len(header.texts))
        headers.sort(key=lambda header: (header.tier, 0 if header.grid.sheet and header.tier < 2 else -_known(header)))
        header = self._sheet(headers) if headers[0].grid.sheet else headers[0]
        if header.tier == 2:
            raise self._lacking(header)
        return header

    def _sheet(self, headers: list[Header]) -> Header:
        titled = [each for each in headers if re.fullmatch(self._titles, plain(each.grid.sheet))]
        asked = [each for each in headers if self.settings.has("sheet", each.grid.sheet)]
        # One workbook may hold several tables, and the sheet that was asked for may be another's.
        if asked and (asked[0].tier < 2 or not (titled or headers[0].tier < 2)):
            chosen = self._one_of(asked)
            self.settings.note("sheet", chosen.grid.sheet)
            return chosen
        if titled and (titled[0].tier < 2 or _known(titled[0]) > 1):
            return self._one_of(titled)
        chosen = self._one_of(headers)
        rivals = [each for each in headers if each is chosen or _known(each) > 1]
        if len(rivals) > 1 and OUTDATED.search(chosen.grid.sheet.replace("_", " ")):
            raise self._several(rivals)
        return chosen

    def _one_of(self, headers: list[Header]) -> Header:
        best = [header for header in headers if header.tier == headers[0].tier]
        if len(best) == 1 or best[0].tier == 2:
            return best[0]
        for fits in (re.fullmatch, re.search):
            titled = [header for header in best if fits(self._titles, plain(header.grid.sheet))]
            if len(titled) == 1 and not OUTDATED.search(titled[0].grid.sheet.replace("_", " ")):
                return titled[0]
        raise self._several(best)

    def _several(self, headers: list[Header]) -> InputError:
        sheets = ", ".join(header.grid.sheet for header in headers)
        return InputError(
            f"{self.source}: these sheets may hold the {self.schema.form.role}: {sheets}; pick one with `sheet`"
        )

    def _lacking(self, header: Header) -> InputError:
        source = f'{self.source}, sheet "{header.grid.sheet}"' if header.grid.sheet else self.source
        seen = ", ".join(repr(text[:40]) for text in header.texts[:20] if text) or "no text"
        missing = min(([name for name in each if name not in header.names] for each in self._required), key=len)
        cause = f"the header lacks {', '.join(missing)}; it has" if _known(header) else "there is no header; row 1 has"
        pairs = ",".join(f"HEADER={name}" for name in missing)
        way = f'Say what each is with `columns`, as in "{pairs}". The columns are {self.schema.columns}'
        return InputError(f"{source}: {cause.replace('row 1', f'row {header.number}')} {seen}. {way}")

    def _in_grid(self, grid: Grid) -> Header | None:
        head = list(islice(grid.rows, MOST_TITLE_ROWS + 3))
        best: Header | None = None
        for at in range(min(len(head), MOST_TITLE_ROWS)):
            is_settled = best is not None and best.tier == 0 and not best.texts[0].startswith("#")
            if is_settled and best is not None and head[at][0] <= best.own[-1][0]:
                continue
            if (is_settled or (best and sum(map(self._is_term, best.texts)) > 1)) and any(
                as_number(cell) is not None for cell in head[at][1]
            ):
                break
            is_data = any(map(as_number, head[at][1])) and not any(self._is_term(as_text(cell)) for cell in head[at][1])
            if is_data and best and self._is_term(best.texts[0]) and len(best.texts) == len(head[at][1]):
                break
            header = self._at(grid, head, at)
            if best is None or (header.tier, -_known(header)) < (best.tier, -_known(best)):
                best = header
            elif is_settled and sum(cell != "" for cell in head[at][1]) > 1:
                break
            elif header.tier == best.tier < 2 and best.texts[0].startswith("#") and header.number > best.own[-1][0]:
                best = header  # the first was a comment
            if best.tier < 2 and any(as_number(cell) is not None for cell in head[at][1]) and best is not header:
                break  # what follows is data
        return self._turned(grid, head, best) or best if best and best.tier and len(head) < MOST_TITLE_ROWS else best

    def _turned(self, grid: Grid, head: list[Row], best: Header) -> Header | None:
        """A table whose headers run down its first column. Its columns then count as its rows."""
        columns = zip_longest(*(cells for _, cells in head), fillvalue="")
        rows = [(at, list(cells)) for at, cells in enumerate(columns, 1) if any(cell != "" for cell in cells)]
        header = self._at(replace(grid, hidden_rows=frozenset(), merged=frozenset()), rows, 0)
        count, known = (sum(map(self._is_term, each.texts)) for each in (header, best))
        return header if header.tier < 2 and count > max(known, 2) and 2 * count > len(header.texts) else None

    def _at(self, grid: Grid, head: list[Row], at: int) -> Header:
        texts, first, last = [as_text(cell) for cell in head[at][1]], at, at
        while last + 1 < len(head) and last < at + 2 and (joined := self._continued(texts, head[last + 1])):
            texts, last = joined, last + 1
        while first and first > at - 2 and self._is_heading(head[first - 1], head[first]):
            first -= 1
            texts = self._joined([as_text(cell) for cell in head[first][1]], texts)
        wanted = [text for text in texts if not self.settings.has("ignore_columns", text)]
        names = frozenset(name for text in wanted for name in self._names(text))
        is_indexed = not texts[0] and first == at == 0
        names |= {UNNAMED} if is_indexed else set()
        # A header such as "Bus 1" may be either end, and is not both.
        sets = (self._required, self.schema.otherwise, [()])
        count = sum(bool(self._names(text)) for text in wanted) + is_indexed
        tier = next(
            tier for tier, each in enumerate(sets) if any(names >= {*one} and count >= len(one) for one in each)
        )
        below = chain(head[last + 1 :], grid.rows)
        return Header(grid, head[at][0], texts, head[:first], head[first : last + 1], below, names, tier)

    def _names(self, text: str) -> frozenset[str]:
        if text not in self._known:
            meant = self.settings.meaning(text) or text
            found = self.schema.readings(meant) or self.schema.readings(text)
            names = {target[0] for term, unit in found if (target := term.target(unit))}
            if text and not names:
                names = {ELEMENT if self.schema.is_element and self.schema.is_element(meant) else UNKNOWN}
            # Any form of a quantity will do for its usual one.
            names |= {target[0] for term, _ in found if (target := term.target(phrase("").unit))}
            self._known[text] = frozenset(names - {""})
        return self._known[text]

    def _is_term(self, text: str) -> bool:
        return bool(self._names(text) - {UNKNOWN, ELEMENT})

    def _is_heading(self, row: Row, below: Row) -> bool:
        """Whether a row holds the units or the groups of the header below it, and is no title."""
        filled = [at for at, cell in enumerate(row[1]) if cell != ""]
        start = next(at for at, cell in enumerate(below[1]) if cell != "")
        is_comment = as_text(row[1][filled[0]]).startswith("# ")
        is_text = all(as_number(cell) is None for cell in row[1])
        if all(_is_unit(as_text(row[1][at])) for at in filled):
            return is_text and filled != [start]
        return is_text and not is_comment and row[0] + 1 == below[0] and filled[-1] > start

    def _continued(self, texts: list[str], row: Row) -> list[str] | None:
        """The header with the row below it, if that holds units or the rest of its words."""
        lower = [as_text(cell) for cell in row[1]]
        pairs = [(up, low) for up, low in zip_longest(texts, lower, fillvalue="") if not is_blank(low) and low != up]
        if all(map(is_blank, lower)) and len(lower) > 1:  # a row of units, where no column has one
            return texts
        if not pairs or not any(map(self._is_term, texts)) or (len(pairs) == 1 and self._holds_text(pairs[0][0])):
            return None
        if any(is_quantity(low) and not _is_unit(low) and not self._is_term(low) for _, low in pairs):
            start = next(at for at, text in enumerate(texts) if text)
            is_spanned = lower[start : start + 1] in ([""], [texts[start]]) and any(not up for up, _ in pairs)
            if not (is_spanned and all(ELEMENT in self._names(low) for _, low in pairs)):
                return None
            return self._joined(texts, lower)
        units = sum(_is_unit(low) and not self._holds_text(up) for up, low in pairs)
        words = sum(
            not _is_unit(low) and (self._is_term(f"{up} {low}") or (self._is_term(low) and not self._holds_text(up)))
            for up, low in pairs
        )
        return self._joined(texts, lower) if 2 * (units + words) > len(pairs) - (units > 1) else None

    def _holds_text(self, text: str) -> bool:
        return any(term.holds not in ("number", "whole") for term, _ in self.schema.readings(text))

    def _joined(self, upper: list[str], lower: list[str]) -> list[str]:
        texts, group = [], ""
        for up, low in zip_longest(upper, lower, fillvalue=""):
            up, low = ("" if is_blank(text) or text in ("[-]", "(-)") else text for text in (up, low))
            group = (up if low and not _is_unit(up) else "") if up or not low else group
            texts.append(self._pair(up, low, group))
        return texts

    def _pair(self, up: str, low: str, group: str) -> str:
        """A group's heading reaches over the empty cells to its right, as far as it makes sense."""
        if not low or up == low or not (up or group):
            return up or low
        if up and (_is_unit(low) or _is_unit(up)):
            name, unit = (up, low) if _is_unit(low) else (low, up)
            if self._is_term(name) or not self._is_term(unit) or self._is_term(f"{name} ({unit})"):
                return name if phrase(name).unit == phrase(unit).unit else f"{name} ({unit.strip('()[]')})"
        both, above = f"{group} {low}", phrase(group)
        if self._is_term(both) or ELEMENT in self._names(both):
            return both
        if self._is_term(low):
            is_about = any(
                re.search(term.subject or "$^", " ".join(above.words)) for term, _ in self.schema.readings(low)
            )
            stated = re.search(r"[(\[].*|\bin\b.*|%", group)
            return f"{low} {stated[0]}" if is_about and stated and above.unit and not phrase(low).unit else low
        if ELEMENT in self._names(low):
            return both if above.unit or self._is_term(group) else low
        return both if up else low


def _is_unit(text: str) -> bool:
    said = phrase(text)
    if is_blank(text) or not said.unit or (is_quantity(text) and not re.search("(?i)base|/|000", text)):
        return is_blank(text)
    return all(word == "in" or (said.unit.is_money and len(word) == 4 and word.isdigit()) for word in said.words)


def _known(header: Header) -> int:
    return len(header.names - {UNKNOWN, UNNAMED})
