"""A RAW file as records with named fields, and back."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from tep_pymoo.errors import InputError
from tep_pymoo.io.psse.layouts import REQUIRED, SECTIONS, VERSIONS, Layout, layouts, sections

# A quoted text, a bare word, a comma, or the slash that starts a comment.
TOKEN = re.compile(r"""'[^']*'(?=[\s,/]|$)|"[^"]*"|'.*?'(?=\s*(?:[,/]|$))|[^\s,/]+|,|/""")
NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][+-]?[0-9]+)?")
SMALLEST, LARGEST = 1e-30, 1e15
MOST_PROBLEMS = 1000
Record = dict[str, Any]  # its fields, and `place`, which says where it stands in the file


@dataclass
class Raw:
    header: Record
    records: defaultdict[str, list[Record]] = field(default_factory=lambda: defaultdict(list))

    @property
    def version(self) -> int:
        return int(self.header["rev"])


def split_line(line: str) -> tuple[list[str], str]:
    """The fields, which commas or blanks separate, and the comment. An omitted field is empty."""
    values, is_open = list[str](), True
    for match in TOKEN.finditer(line):
        token = match.group()
        if token == "/":
            return values, line[match.end() :]
        if token != ",":
            values.append(token)
        elif is_open:
            values.append("")
        is_open = token == ","
    return values, ""


def typed(values: Sequence[str], layout: Layout, place: str, problems: list[str]) -> Record:
    record = dict(layout)
    for (name, default), text in zip(layout.items(), values, strict=False):
        if not text:
            continue
        if isinstance(default, str) and default != REQUIRED:
            record[name] = (text[1:-1] if text[0] == text[-1] in "'\"" else text).strip() or default
            if text[0] in "'\"" and (len(text) == 1 or text[-1] != text[0]):
                problems.append(f"{place}: the quote that opens {name.upper()} is not closed")
            continue
        value, is_whole = number(text), default == REQUIRED or isinstance(default, int)
        if math.isnan(value) or (is_whole and value % 1):
            problems.append(f"{place}: {name.upper()} is {text[:30]!r}, which is not a {'whole ' * is_whole}number")
            value = 0
        record[name] = int(value) if is_whole else value
    for name, default in layout.items():
        if default == REQUIRED and record[name] == REQUIRED:
            problems.append(f"{place}: {name.upper()} is missing")
            record[name] = 0
    return record


@lru_cache(maxsize=4096)  # most fields of a large file repeat a few values
def number(text: str) -> float:
    """NaN for anything else. Fortran's D for an exponent is allowed."""
    value = float(text.lower().replace("d", "e")) if NUMBER.fullmatch(text) else math.nan
    return 0.0 if abs(value) < SMALLEST else value if abs(value) < LARGEST else math.nan


def split_raw(text: str, source: str) -> Raw:
    return _Splitter(text, source).split()


class _Splitter:
    def __init__(self, text: str, source: str) -> None:
        self.source, self.problems = source, list[str]()
        self.lines = ((at, line) for at, line in enumerate(text.split("\n"), 1) if not line.lstrip().startswith("@!"))
        self.place, self.comment = "line 1", ""
        self.held: list[str] | None = None

    def next_values(self) -> list[str] | None:
        if self.held is not None:
            held, self.held = self.held, None
            return held
        for at, line in self.lines:
            values, self.comment = split_line(line)
            if values:
                self.place = f"line {at}"
                return values
        return None

    def continuation(self) -> list[str]:
        if (values := self.next_values()) is None:
            raise self.failure(f"the file ends at {self.place}, inside a record, so it is cut short")
        return values

    def failure(self, problem: str) -> InputError:
        return InputError.listing(self.source, [*self.problems, problem])

    def split(self) -> Raw:
        raw = Raw(self.header())
        ahead = sections(raw.version)
        while ahead:
            section, values = ahead[0], self.next_values()
            if values is None and "swshunt" in ahead:
                raise self.failure(f"the file ends at {self.place}, in its {_title(section)}, so it is cut short")
            if values is None or (values[0].upper() == "Q" and len(values) == 1):
                break
            if values[0] == "0" and section != "sub":
                ahead = self.after(ahead, bool(raw.records[section]))
            elif values[0] != "0":
                raw.records[section].append(self.record(section, values, raw.version))
            if len(self.problems) > MOST_PROBLEMS:
                break
        if self.problems:
            raise InputError.listing(self.source, self.problems)
        return raw

    def header(self) -> Record:
        values = self.next_values() or []
        header = typed(values, layouts("caseid", 0)[0], self.place, self.problems)
        if self.problems or not values:
            raise InputError(f"{self.source}: this is not a PSS/E RAW file, whose first line gives IC, SBASE and REV")
        if header["rev"] not in VERSIONS:
            found = f"is RAW version {header['rev']}" if header["rev"] else "states no RAW version"
            raise self.failure(f"{self.place}: the file {found}; save it as one of versions 32 to 35")
        next(self.lines, None), next(self.lines, None)  # the two titles, which may be blank
        first = self.next_values()
        has_system_data = False
        while first and first[0][:1].isalpha() and first[0].upper() != "Q":
            first, has_system_data = self.next_values(), True
        if not (first and first[0] == "0" and (has_system_data or header["rev"] >= 34)):
            if has_system_data:
                raise self.failure(f"{self.place}: text stands between the two title lines and the bus data")
            self.held = first
        return header

    def after(self, ahead: list[str], has_records: bool) -> list[str]:
        """The sections still to come. Some programs leave empty ones out, which only their comments show."""
        closed, opened = (_named(word, self.comment) for word in ("END OF", "BEGIN"))
        if has_records and closed not in (None, ahead[0]):
            raise self.failure(f"{self.place}: the {_title(closed)} ends here, where the {_title(ahead[0])} belongs")
        return ahead[ahead.index(opened) :] if opened in ahead[1:] else ahead[1:]

    def record(self, section: str, values: list[str], version: int) -> Record:
        record: Record = {"place": self.place}
        windings = 3 if section == "transformer" and values[2:3] and values[2] and number(values[2]) else 2
        for index, layout in enumerate(layouts(section, version, windings)):
            record |= typed(self.continuation() if index else values, layout, self.place, self.problems)
        if section == "impcor":
            record |= self.correction_table(values, 3 if version >= 34 else 2)
        for _ in range(_further_lines(section, record, values)):
            self.continuation()
        return record

    def correction_table(self, values: list[str], width: int) -> Record:
        """Points of a ratio or an angle, and a factor. From version 34 the factor is complex, and lines run on."""
        numbers = [number(text or "0") for text in values]
        while width == 3 and len(values) >= 18 and any(numbers[-3:]):
            values = self.continuation()
            if values == ["0"]:
                self.held = values
                break
            numbers += [number(text or "0") for text in values]
        if any(map(math.isnan, numbers)):
            self.problems.append(f"{self.place}: the impedance correction table holds something that is not a number")
        points = [(numbers[at], complex(*numbers[at + 1 : at + width])) for at in range(1, len(numbers) - 1, width)]
        return {"itable": numbers[0], "points": [point for point in points if point[1]]}


def _further_lines(section: str, record: Record, values: list[str]) -> int:
    if section == "ntermdc":
        return int(record["nconv"] + record["ndcbs"] + record["ndcln"])
    if section == "gne":  # a line for its status, then its reals, integers and texts, ten to a line
        return 1 + sum(math.ceil(count / 10) for count in map(number, values[-3:]) if count > 0)
    return 0


def _title(section: str) -> str:
    return f"{SECTIONS[section][0].lower()} data"


def _named(word: str, comment: str) -> str | None:
    text = " ".join(comment.upper().split())
    return next((name for name, titles in SECTIONS.items() if any(f"{word} {t} DATA" in text for t in titles)), None)


def raw_text(header: Record, titles: tuple[str, str], records: Mapping[str, Iterable[Record]]) -> str:
    """In the version that the header states. A record's `comment` follows its first line."""
    version = header["rev"]
    names = sections(version)
    lines = [*_record_lines("caseid", header, version), *titles]
    if version >= 34:
        lines.append("0 / END OF SYSTEM-WIDE DATA, BEGIN BUS DATA")
    for section, following in zip(names, [*names[1:], None], strict=True):
        for record in records.get(section, ()):
            lines += _record_lines(section, record, version)
        begins = f", BEGIN {SECTIONS[following][0]} DATA" if following else ""
        lines.append(f"0 / END OF {SECTIONS[section][0]} DATA{begins}")
    return "\n".join([*lines, "Q", ""])


def _record_lines(section: str, record: Record, version: int) -> Iterator[str]:
    for index, layout in enumerate(layouts(section, version, 3 if record.get("kbus") else 2)):
        line = ", ".join(_field(record.get(name, default)) for name, default in layout.items())
        yield f"{line} / {record['comment']}" if index == 0 and record.get("comment") else line


@lru_cache(maxsize=4096, typed=True)
def _field(value: Any) -> str:
    if isinstance(value, str):
        return "'" + re.sub(r"['\"\s]", " ", value) + "'"
    return repr(float(f"{value:.12g}")) if isinstance(value, float) else str(value)
