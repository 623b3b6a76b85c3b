"""A study kept in a TOML file: its keys are the commands' long options, and its paths start from its own folder."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from tep_pymoo.errors import InputError, PluginError
from tep_pymoo.io.text import decode, read_input
from tep_pymoo.network.case import InputFile
from tep_pymoo.options import DESCRIPTIONS, overridden

MOST_BYTES = 2**20
_WORKERS = {"jobs": int, "dask": str}
_SEARCH = {"algorithm": str, "sampling": str, "seed": int, "time_limit": float, "target": float}
_QUESTION = {**_WORKERS, "plan": str, "time_limit": float, "out": str}
# The options of each command that do not describe the problem.
SETTINGS: dict[str, dict[str, type]] = {
    "solve": {**_SEARCH, **_WORKERS, "grace": float, "restarts": int, "checkpoint": str, "out": str},
    "check": {**_WORKERS, "plan": str, "time_limit": float, "grace": float, "out": str},
    "info": {"out": str},
    "template": {"out": str},
    "prove": {"plan": str, "method": str, "time_limit": float, "seed": int},
    "front": {"against": str, "seed": int, "time_limit": float, "grace": float, "checkpoint": str, "out": str},
    "headroom": {**_QUESTION, "buses": str, "direction": str, "skip_failing": bool},
    "appraise": {**_QUESTION, "rows": str},
    "compare": {**_SEARCH, **_WORKERS, "suite": str, "trials": int, "iterations": int, "out": str},
}
_WRITTEN = ("out", "checkpoint")  # outside a command's table these are solve's, so that check cannot replace its result
_PROBLEM = {"case": str} | {name: about.kind for name, about in DESCRIPTIONS.items()}
_KINDS = _PROBLEM | {name: kind for settings in SETTINGS.values() for name, kind in settings.items()}
_PATHS = {*_WRITTEN, *(name for name, about in DESCRIPTIONS.items() if about.value == "FILE")}
_LISTS = {"outages", "skip_outages", "controls", "ignore_columns", "sheet"}
_LISTS |= {"add_load", "add_generation", "retire", "monitor_areas", "buses", "rows"}
_JOINED = {"commit": ",", "plan": ",", "years": ",", "tap_range": ":", "algorithm": ",", "sampling": ",", "suite": ","}
_WANTED = {
    bool: "true or false, without quotes",
    int: "a whole number, without quotes",
    float: "a number, without quotes",
    str: "text in quotes",
    list: "a file's name in quotes, or a list of them",
}
_BACKSLASHES = "In a path, write / for \\, or put it in single quotes"
_SLIPS = (
    (r"[“”‘’]", "Use straight quotes"),
    (r"\xa0", "It holds a no-break space, perhaps from pasting. Type its spaces again"),
    (r'=.*".*\\', _BACKSLASHES),
    (r"(?i)=\s*(true|false|yes|no|on|off)\s*(#|$)", "A switch is true or false, in lower case"),
    (r"=\s*\d+,\d+\s*(#|$)", "A number has a decimal point, and no commas"),
    (r"=\s*\.\d", "A number starts with a digit, as in 0.9"),
    (r"^\s*[^=\[]*$", "Each line is key = value, as in n-1 = true, or a comment after #"),
    (r"=\s*[^\s\"'\[{]*[^\s\d.\"'\[{][^\"']*$", "Text goes in quotes"),
)


class Entry(NamedTuple):
    command: str | None  # the table that it stands in
    name: str
    value: Any
    place: str


@dataclass(frozen=True, eq=False)
class StudyFile:
    """What a study file says.

    Attributes:
        content: as it was written.
        entries: with Python's names, and with paths from the working folder.
        other_case: one that replaces the file's own.
    """

    name: str
    file: InputFile
    content: dict[str, Any]
    entries: tuple[Entry, ...]
    other_case: str | None = None

    @property
    def has_case(self) -> bool:
        return "case" in self.content

    @property
    def case(self) -> Any:
        case = self.other_case or next((entry.value for entry in self.entries if entry.name == "case"), None)
        if case is None:
            raise InputError(f'{self.name}: it names no case. Add a line such as case = "grid.m", above any [table]')
        return case

    def record(self) -> dict[str, Any]:
        return {"name": Path(self.name).name, "sha256": self.file.sha256, "settings": self.content}

    @contextmanager
    def under(self, given: Mapping[str, Any], command: str | None = None) -> Iterator[dict[str, Any]]:
        """A command's settings, or else the problem's options. An error about a value of the file gets its line.

        What is given prevails over the command's own table, and that over the rest of the file.
        """
        known = {*SETTINGS.get(command, ())} - set(() if command == "solve" else _WRITTEN) if command else _PROBLEM
        entries = {entry.name: entry for entry in self.entries if entry.command is None and entry.name in known}
        entries |= {entry.name: entry for entry in self.entries if command and entry.command == command}
        try:
            yield overridden({name: entry.value for name, entry in entries.items() if name != "case"}, given)
        except (InputError, PluginError) as error:
            message, replaced = str(error), {*given, self.other_case and "case"}
            named = [
                (match.start(), entry.place)
                for name, entry in entries.items()
                if name not in replaced and (match := re.search(_mention(entry), message))
            ]
            if not named or message.startswith(self.name):
                raise
            raise type(error)(f"{self.name}: {min(named)[1]}: {message}") from error


def is_study_file(source: Any) -> bool:
    return isinstance(source, StudyFile) or (
        isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(".toml")
    )


def read_study_file(path: str | os.PathLike[str] | StudyFile) -> StudyFile:
    """One error lists every key that is unknown, and every value of the wrong type."""
    if isinstance(path, StudyFile):
        return path
    data, file = read_input(path, "study", MOST_BYTES)
    name, folder = os.fspath(path), Path(path).expanduser().parent
    text = decode(data, name)
    content, lines = _parse(text, name), text.split("\n")
    entries: dict[tuple[str | None, str], Entry] = {}
    problems = []
    for command, key, value in _items(content):
        place, option = _place(lines, command, key), key.strip("-").replace("-", "_")
        try:
            _check_key(option, value, command)
            if (command, option) in entries:
                raise InputError(f"this is given twice. See {entries[command, option].place}")
            entries[command, option] = Entry(command, option, _located(option, _typed(option, value), folder), place)
        except InputError as error:
            problems.append(f"{place}: {error}")
    if problems:
        raise InputError.listing(name, problems)
    return StudyFile(name, file, content, tuple(entries.values()))


def _parse(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text + "\n")
    except RecursionError:
        raise InputError(f"{name}: this is nested too deeply to be a study") from None
    except ValueError as error:
        cause, _, where = str(error).partition(" (at ")
        if not (match := re.match(r"line (\d+)", where)):
            raise InputError(f"{name}: this is not valid TOML: {cause}. Is a quote or a bracket left open?") from None
        line = (text + "\n").split("\n")[int(match[1]) - 1].strip()
        advice = next((f". {advice}" for pattern, advice in _SLIPS if re.search(pattern, line)), "")
        cause = "this is given twice" if re.search("overwrite|twice", cause) else f"this is not TOML ({cause}){advice}"
        raise InputError(f"{name}: line {match[1]}: {line[:80]}: {cause}") from None


def _items(content: dict[str, Any]) -> Iterator[tuple[str | None, str, Any]]:
    for key, value in content.items():
        if key in SETTINGS and isinstance(value, dict):
            yield from ((key, *item) for item in value.items())
        else:
            yield None, key, value


def _place(lines: list[str], command: str | None, key: str) -> str:
    """tomllib keeps no positions, so the key is looked for, from its table's header on."""

    def line_of(word: str, after: int) -> int:
        pattern = re.compile(rf"""\s*\[*\s*(?:{command}\s*\.\s*)?["']?{re.escape(word)}["']?\s*[=.\]]""")
        return next((at for at, line in enumerate(lines, 1) if at >= after and pattern.match(line)), after)

    number = line_of(key, line_of(command, 0) if command else 0)
    return f"line {number}, {key[:60]}" if number else key[:60]


def _check_key(name: str, value: Any, command: str | None) -> None:
    known = SETTINGS[command] if command else _KINDS
    if name in known:
        return
    if name in _PROBLEM:
        raise InputError(f"this describes the problem for every command, so move it above [{command}] and any other")
    if name in _KINDS:
        raise InputError(f"{command} has no such option. It has {', '.join(known).replace('_', '-')}")
    if name == "json":
        raise InputError("this is for the command line alone")
    is_table = isinstance(value, dict)
    nearest = get_close_matches(name.lower(), [*known, *(SETTINGS if is_table else _PROBLEM)], n=1, cutoff=0.7)
    hint = f"Did you mean {nearest[0].replace('_', '-')}?" if nearest else "The keys are the long options in --help"
    if is_table and not nearest:
        hint = f"The options need no table, and only these commands can have one: {', '.join(SETTINGS)}"
    raise InputError(f"there is no such {'table' if is_table else 'option'}. {hint}")


def _typed(name: str, value: Any) -> Any:
    """The value as Python's keyword of that name takes it."""
    kind = _KINDS[name]
    if isinstance(value, dict) and name in ("years", "columns"):
        for key, item in value.items():
            if not (key.isdigit() and _is_number(item) if name == "years" else isinstance(item, str)):
                form = "2030 = 1.2" if name == "years" else 'Limit = "rate_mva"'
                raise InputError(f"it takes pairs such as {form}, not {key[:60]}. Other options go above any [table]")
        return value
    items = value if isinstance(value, list) else [value]
    if items and name in _JOINED and all(isinstance(item, str) or _is_number(item) for item in items):
        return _JOINED[name].join(map(str, items))
    if (kind is list or name in _LISTS) and all(type(item) in (str, int) for item in items):
        return [str(item) for item in items] or None if kind is list or isinstance(value, list) else str(value)
    if kind is float and _is_number(value):
        return float(value)
    if type(value) is kind and kind not in (float, list):
        return value
    shown = str(value).lower() if isinstance(value, bool) else f'"{value}"' if isinstance(value, str) else str(value)
    raise InputError(f"this must be {_WANTED[kind]}, not {shown[:60]}")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300


def _located(name: str, value: Any, folder: Path) -> Any:
    if name == "profiles" and isinstance(value, list):
        return [_located(name, item, folder) for item in value]
    if name in ("outages", "skip_outages") and isinstance(value, list) and len(value) == 1:
        value = value[0]
    if not isinstance(value, str) or not _names_a_file(name, value, folder):
        return value
    if re.search(r"[\x00-\x1f]", value):  # "data\new.csv" holds a line feed
        raise InputError(f"this path holds a control character. {_BACKSLASHES}")
    if not value.strip():
        raise InputError("this path is empty. Leave the line out")
    if name == "case" and is_study_file(value):
        raise InputError("the case must be a network, not another study file")
    return os.fspath(folder / os.path.expanduser(value.replace("\\", "/")))  # noqa: PTH111


def _names_a_file(name: str, value: str, folder: Path) -> bool:
    if name in ("outages", "skip_outages"):
        from tep_pymoo.io.importer.outages import FILE_NAME

        return bool(FILE_NAME.search(value)) or os.path.isfile(folder / value)  # noqa: PTH113
    if name == "case":
        return not re.fullmatch(r"[\w-]+", value)
    return name in _PATHS or (name == "plan" and value.lower().endswith(".json"))


def _mention(entry: Entry) -> str:
    """A pattern for the ways in which an error names an option: by its keyword, its file, or its value in quotes."""
    texts = entry.value if isinstance(entry.value, list) else [entry.value]
    values = [re.escape(text) for text in texts if isinstance(text, str) and text]
    forms = [rf"`{entry.name}[`=]", *(rf"""["']{value}["']""" for value in values)]
    return "|".join(forms + [rf"^{value}: (?:the .* file does not exist|this is a folder)" for value in values])
