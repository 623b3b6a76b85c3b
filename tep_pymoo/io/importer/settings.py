"""What the user says about their tables, and what the study needs to know of them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from tep_pymoo.errors import InputError
from tep_pymoo.io.tables.table import option
from tep_pymoo.network.case import Case
from tep_pymoo.network.reading import Unused

ANY_NUMBER = "NUMBER"  # as a header in `columns`, it stands for each one that is a bare number
UNMATCHED = {
    "columns": "no table has such a header with such a meaning",
    "sheet": "no workbook has such a sheet with a table in it",
}


class TableSettings:
    """These apply to every table of a study. Case and spaces in a header or a sheet's name do not matter.

    Args:
        columns: what headers mean, as "Limit=rate_mva,Len=length_km" or as a dict.
        ignore_columns: the headers, sheets and rows to pass over, as text with commas or as a list.
        sheet: the sheet to read, or several with commas, of which each workbook takes the one that it has.
        years: of the study's stages.
    """

    def __init__(
        self,
        columns: str | Mapping[str, str] | None = None,
        ignore_columns: str | Sequence[str] | None = None,
        sheet: str | Sequence[str] | None = None,
        strict: bool = False,
        years: Sequence[int] = (),
        economic: bool = False,
    ) -> None:
        self.strict, self.years, self.economic = strict, years, economic
        self.sheets: dict[tuple[str, str], Unused | None] = {}  # by file and title; None once one is read
        self._matched: set[tuple[str, str]] = set()
        self._meanings: dict[str, str] = {}
        for header, meaning in (pairs := _pairs(columns)):
            if self._meanings.setdefault(_key(header), meaning) != meaning:
                raise InputError(f"`columns` gives {header[:60]!r} two meanings")
        names = {"ignore_columns": _listed(ignore_columns, "ignore_columns"), "sheet": _listed(sheet, "sheet")}
        names["columns"] = [header for header, _ in pairs]
        self._names = {option: {_key(name): name for name in each} for option, each in names.items()}
        if both := self._meanings.keys() & self._names["ignore_columns"].keys():
            raise InputError(f"`columns` and `ignore_columns` both name {self._names['columns'][min(both)]!r}")

    def meaning(self, header: str) -> str:
        """What `columns` says that this header means, or ""."""
        if header.isdecimal() and header not in self._meanings and self.note("columns", ANY_NUMBER):
            return self._meanings[_key(ANY_NUMBER)].replace(ANY_NUMBER, header)
        return self._meanings.get(_key(header), "")

    def has(self, option: str, name: str) -> bool:
        return _key(name) in self._names[option]

    def note(self, option: str, name: str) -> bool:
        """Whether the option holds this name, which then counts as used."""
        if found := self.has(option, name):
            self._matched.add((option, _key(name)))
        return found

    def close(self, case: Case) -> Case:
        """Once every table is read: the case with the sheets that none took. Refuses names that matched nothing."""
        problems = [
            f"`{given}` names {name[:60]!r}, and {cause}"
            for given, cause in UNMATCHED.items()
            for key, name in self._names[given].items()
            if (given, key) not in self._matched
        ]
        unused = tuple(dict.fromkeys([*case.reading.unused, *filter(None, self.sheets.values())]))
        for each in unused if self.strict else ():
            way = "say what it is with `columns`, or " * (each.kind == "column") + "pass over it with"
            problems.append(
                f"{each.describe()} is not used, which `strict` refuses; {way} {option('ignore_columns', each.name)}"
            )
        if problems:
            raise InputError.listing("the tables", problems)
        return case if unused == case.reading.unused else case.replace(reading=replace(case.reading, unused=unused))


def _pairs(columns: Any) -> list[tuple[str, str]]:
    if isinstance(columns, Mapping):
        pairs = [(str(header), meaning) for header, meaning in columns.items()]
    elif isinstance(columns, str):  # a header may hold commas and signs of equality itself
        items = re.findall(r"(.*?=[^=,]*)(?:,|$)|(.+)", columns.strip(", "))
        pairs = [(whole or rest).rpartition("=")[::2] for whole, rest in items]
    else:
        pairs = [item.rpartition("=")[::2] for item in _listed(columns, "columns")]
    for header, meaning in pairs:
        if not (isinstance(meaning, str) and header.strip() and meaning.strip()):
            raise InputError(f'`columns` takes pairs such as "Limit=rate_mva", not {str(meaning or header)[:60]!r}')
    return [(header.strip(), meaning.strip()) for header, meaning in pairs]


def _listed(value: Any, option: str) -> list[str]:
    if value is None:
        return []
    if isinstance(value, str):
        value = [*re.split(r",(?![^(\[]*[)\]])", value), *[value] * (option == "ignore_columns")]
    if not isinstance(value, list | tuple | set | frozenset) or not all(isinstance(item, str | int) for item in value):
        raise InputError(f"`{option}` must be text with commas, or a list of texts, not {type(value).__name__}")
    return [name for item in value if (name := str(item).strip())]


def _key(name: str) -> str:
    """Commas do not count, so that a name that holds one can be given without it."""
    return "".join(name.casefold().replace(",", "").split())
