"""The rows below a header that hold no data: comments, headings, footnotes and totals."""

import math
import re

from tep_pymoo.io.importer.cells import as_number, as_text, is_blank
from tep_pymoo.io.importer.grids import Cell, Row
from tep_pymoo.io.importer.header import Header
from tep_pymoo.io.importer.phrases import in_english
from tep_pymoo.io.tables.table import plain

SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+$)")
FOOTNOTE = re.compile(r"//|[%!*†] ?[^\W\d]|% |(notes?|sources?|remarks?|comments?|nb|n\.b\.|legend)( \d)? ?:", re.I)
RULE = re.compile(r"[-=_:+`]{3,}")
TOTAL = re.compile(
    r"(?:(?:grand|sub|overall|annual|system)[ -]?)?(?:totals?|totale|sum|summe|suma|gesamt\w*|σ|итого|合计)"
    r"(?: (?:of )?(?:all|costs?|capex|investment|load|hours|general|scenarios|lines|circuits))*(?: ?\(.*\))?[:.]?"
)
SUMMARY = re.compile(r".*\b(sub)?totals?\b.*|(sum|average|avg|mean|max|maximum|min|minimum|count|median)\b.{0,20}")
REPLACING = re.compile(r"reconduct|re ?string|re ?buil[dt]|uprat|\breplac|re ?tension|upgrad\w* (of )?(the )?existing")
# Below such a heading, the rows may not be meant like the others.
SETS_APART = re.compile(
    r"\b(not|rejected|cancell?ed|withdrawn|excluded|dropped|existing|committed|old|superseded|obsolete|ignore|"
    r"exclusive|together|double)\b",
    re.IGNORECASE,
)


class Rows:
    """Sorts them into `data`, `comments` and the `unused` rest. `headings` has the one above each row of data.

    `keys` are the positions of the columns that say what a row is about, `lone` of those in which one text is a whole
    row, `numeric` of our columns of numbers and buses, and `times` of the keys if they are all times.
    """

    def __init__(self, header: Header, keys: list[int], lone: list[int], numeric: list[int], times: list[int]) -> None:
        self.header, self._keys, self._lone, self._numeric, self._times = header, keys, lone, numeric, times
        self.data: list[Row] = []
        self.headings: list[str] = []
        self.comments: list[int] = []
        self.unused = [row for row in header.above if not _text(row[1]).startswith(("#", "//", "sep="))]
        self.problems: list[tuple[int, str, bool]] = []  # and whether the row is only a heading
        self.notes = [_text(cells) for _, cells in header.above]
        self._labels: set[str] = set()
        rows, width = list(header.below), len(header.texts)
        # A first column such as "# ID" numbers its rows "# 1", "# 2".
        marked = header.texts[0].startswith("#") or all(as_text(cells[0]).startswith("#") for _, cells in rows)
        self._hash_numbers = marked and 0 not in (*keys, *lone, *numeric)
        repeated, heading, line = [cells for _, cells in header.own], " ".join([header.grid.sheet, *self.notes]), 0
        for number, cells in rows:
            if cells in repeated:
                continue
            cells = cells + [""] * (width - len(cells))
            if kind := self._kind(cells):
                self.comments += [number] * (kind == "comment")
                self.unused += [(number, cells)] * (kind != "comment")
                self.notes += [_text(cells)] * (kind != "total")
                if kind == "heading" or (kind == "comment" and cells.count("") == len(cells) - 1):
                    heading, line = _text(cells), number * (kind == "heading")
            elif header.grid.delimiter and _text(cells[width:])[:2] not in ("", "# "):
                cause = f"there are more cells than headers; put a value that holds {header.grid.delimiter!r} in quotes"
                self.problems.append((number, cause, False))
            else:
                if line and SETS_APART.search(heading) and not REPLACING.search(in_english(heading)):
                    way = f'remove them, or to read them as usual, pass over it with `ignore_columns="row {line}"`'
                    self.problems.append((line, f"{heading[:60]!r} may set the rows below it apart; {way}", True))
                line = 0
                self.data.append((number, cells))
                self.headings.append(heading)
                self._labels.update(plain(as_text(cells[at])) for at in lone)

    def _kind(self, cells: list[Cell]) -> str:
        filled = [at for at, cell in enumerate(cells) if cell != ""]
        first = cells[filled[0]]
        if isinstance(first, str) and not first[0].isdigit():
            if first[0] == "#" and filled[0] == 0 and self._is_comment(first, cells, len(filled)):
                return "comment"
            has_numbers = any(as_number(cells[at]) is not None for at in self._numeric)
            if first.startswith(("//", "% ")) or all(RULE.fullmatch(as_text(cells[at])) for at in filled):
                return "comment"
            if FOOTNOTE.match(first) and not has_numbers:
                return "footnote"
        if len(filled) == 1 and isinstance(first, str) and _is_prose(first, filled[0] in self._lone):
            return "heading"
        return "total" if self.data and self._is_total(cells, filled) else ""

    def _is_comment(self, first: str, cells: list[Cell], count: int) -> bool:
        if SPREADSHEET_ERROR.match(first):
            return False
        if self._hash_numbers and any(as_number(cell) is not None for cell in cells) and len(first.split()) <= 2:
            return False
        return count == 1 or first.startswith("# ") or 0 in self._numeric

    def _is_total(self, cells: list[Cell], filled: list[int]) -> bool:
        keys = [as_text(cells[at]).casefold() for at in self._keys]
        if all(key[:1].isdigit() for key in keys) and keys:
            return not self._lone and as_text(cells[0]).casefold() == "total"
        # Below a series of times, a row with a word in place of its time sums them up.
        is_word = self._times and len(self.data) > 2 and any(keys) and not re.search(r"\d", "".join(keys))
        if is_word and all(re.search(r"\d", _text([row[at] for at in self._times])) for _, row in self.data[-24:]):
            return True
        if any(map(TOTAL.fullmatch, keys)):
            # A scenario whose only row says "Total" for its bus is no sum of other rows.
            labels = [
                text for at in self._lone if (text := as_text(cells[at])) and not TOTAL.fullmatch(text.casefold())
            ]
            return all(plain(label) in self._labels for label in labels)
        if any(
            re.search(r"\btotal\b", key) and plain(key).replace("total", "").strip("-:") in self._labels for key in keys
        ):
            return True
        if any(SUMMARY.fullmatch(as_text(cells[at]).casefold()) for at in filled[:2]):
            above = [as_text(row[at]) for _, row in self.data[-24:] for at in self._keys]
            is_series = len(self.data) >= 24 and all(text[:1].isdigit() for text in above if text)
            return not any(keys) or is_series or (not self._lone and len(keys) > 1 and sum(map(bool, keys)) == 1)
        return not any(keys) and len(self.data) > 1 and all(self._is_sum(at, cells[at]) for at in filled)

    def _is_sum(self, at: int, cell: Cell) -> bool:
        if not (value := as_number(cell)) or len(self.problems) + len(self.unused) > 100:
            return False
        return math.isclose(
            value, sum(as_number(row[at]) or 0 for _, row in self.data[-5000:] if at < len(row)), rel_tol=1e-3
        )


def _is_prose(text: str, may_be_data: bool) -> bool:
    if is_blank(text) or SPREADSHEET_ERROR.match(text) or re.search(r"[;,|] ?[\d.]+ ?[;,|]|\d [\d.]+ [\d.]+", text):
        return False
    return (
        not may_be_data
        and re.search(r"[^\W\d]{3}", text) is not None
        and not re.search(r"\d ?[-–] ?\d{1,3}\b(?!-)", text)
    )


def _text(cells: list[Cell]) -> str:
    return " ".join(as_text(cell) for cell in cells if cell != "")
