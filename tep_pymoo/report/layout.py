"""Numbers, tables, CSV and JSON as text."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

from tep_pymoo.options import DESCRIPTIONS

_OPTIONS_OF_COMMANDS = {
    *("against", "algorithm", "checkpoint", "dask", "grace", "iterations", "jobs", "method", "out", "plan"),
    *("restarts", "sampling", "seed", "suite", "target", "time_limit", "trials"),
    *("buses", "direction", "rows", "skip_failing"),
}
_FORMULA_STARTS = ("=", "+", "-", "@")
_KEYWORD = re.compile(r"`(\w+)(?:=([^`\n]*))?`")
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Table(NamedTuple):
    """Plain values, for a terminal, a page, a CSV file or a sheet. `rows` are the first of `total`."""

    header: Sequence[str]
    rows: list[Sequence[Any]]
    total: int

    @classmethod
    def of(cls, rows: Iterable[dict[str, Any]], total: int | None = None, most: int | None = None) -> "Table":
        """From a dict for each row. A column with nothing in it is left out."""
        kept = list(islice(rows, most))
        titles = dict.fromkeys(title for row in kept for title in row)
        header = [title for title in titles if any(row.get(title) not in (None, "") for row in kept)]
        return cls(header, [[row.get(title) for title in header] for row in kept], total or len(kept))

    def text(self, most_rows: int | None = None) -> str:
        return table([title[:1].lower() + title[1:] for title in self.header], self.rows, most_rows, self.total)


def number(value: float) -> str:
    """To five significant digits, but never rounding whole units away."""
    digits = max(0, 5 - len(str(int(abs(value))))) if abs(value) >= 1 else 4
    text = f"{value:,.{digits}f}"
    return f"{value:.2g}" if 0 < abs(value) < 1e-3 else text.rstrip("0").rstrip(".") if "." in text else text


def roughly(value: float) -> str:
    """To three significant digits, for a sentence."""
    return number(round(value) if abs(value) >= 100 else float(f"{value:.3g}"))


def sentence(clause: str) -> str:
    """One that ends in "p.u." has its full stop already."""
    return f"{clause[0].upper()}{clause[1:].removesuffix('.')}."


def listed(names: Sequence[str], most: int = 3) -> str:
    """Such as "a, b and c", or "a, b and 7 more"."""
    *others, last = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def as_flags(message: str) -> str:
    """Errors name an option by its keyword, as `max_new` or `reinforce=N`. A person at a terminal types its flag."""

    def flag(match: re.Match[str]) -> str:
        if match[1] not in DESCRIPTIONS and match[1] not in _OPTIONS_OF_COMMANDS:
            return match[0]
        return f"--{match[1].replace('_', '-')}{'' if match[2] is None else f' {match[2]}'}"

    return _KEYWORD.sub(flag, message)


def printable(text: str) -> str:
    """A name from a user's file cannot steer the terminal."""
    return _CONTROL_CHARACTERS.sub("?", text)


def document(parts: Iterable[str], assumptions: Sequence[str]) -> str:
    """A command's text, which ends with what it rests on."""
    last = ["\n  ".join(["Assumptions", *assumptions])] if assumptions else []
    return printable("\n\n".join([*parts, *last]))


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], most_rows: int | None = None, total: int = 0) -> str:
    """Indented columns, with numbers to the right."""
    rows = list(rows)
    numeric = [
        all(isinstance(row[at], int | float) or row[at] in ("", None) for row in rows) for at in range(len(header))
    ]
    cells = [[re.sub(r"[\n\t]", " ", _cell(value)) for value in row] for row in (header, *rows[:most_rows])]
    columns = [_padded(column, right) for column, right in zip(zip(*cells, strict=True), numeric, strict=True)]
    lines = [f"  {'  '.join(row).rstrip()}" for row in zip(*columns, strict=True)]
    if left_out := (total or len(rows)) - len(rows[:most_rows]):
        lines.append(f"  and {left_out:,} more; --json lists them all")
    return "\n".join(lines)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""

    def inert(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS) else value

    output = io.StringIO()
    csv.writer(output).writerows([header, *([inert(value) for value in row] for row in rows)])
    return output.getvalue()


def to_json(record: Any) -> str:
    """Strict JSON, in ASCII so that any terminal can carry it."""
    return json.dumps(record, indent=2, allow_nan=False) + "\n"


def _padded(column: Sequence[str], to_the_right: bool) -> list[str]:
    sizes = list(map(len, column))
    if not all(map(str.isascii, column)):
        from rich.cells import cell_len  # a letter may fill two places on a terminal, or none

        sizes = list(map(cell_len, column))
    widest = max(sizes)
    gaps = (" " * (widest - size) for size in sizes)
    return [gap + text if to_the_right else text + gap for text, gap in zip(column, gaps, strict=True)]


def _cell(value: Any) -> str:
    return "" if value is None else number(value) if isinstance(value, float) else printable(str(value))
