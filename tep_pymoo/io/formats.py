"""The formats of a network. A new reader or writer is one function, and one line here."""

from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, NamedTuple, Protocol

from tep_pymoo.arrays import Integers
from tep_pymoo.network.case import Case

if TYPE_CHECKING:
    from tep_pymoo.opf.point import OperatingPoint


class Writer(Protocol):
    def __call__(self, case: Case, added: Integers, point: "OperatingPoint | None") -> str:
        """A file's text for the case with a plan built, and at the operating point if there is one."""


class Format(NamedTuple):
    name: str
    reader: str  # a function from a path to a case, which is imported only when needed


FORMATS = {
    ".m": Format("MATPOWER", "tep_pymoo.io.matpower:read_matpower"),
    ".mat": Format("MATPOWER", "tep_pymoo.io.matpower:read_matpower"),
    ".json": Format("pandapower", "tep_pymoo.io.pandapower.reader:read_pandapower_json"),
    ".raw": Format("PSS/E", "tep_pymoo.io.psse.reader:read_raw"),
    ".rawx": Format("PSS/E", "tep_pymoo.io.psse.reader:read_raw"),
    ".uct": Format("UCTE", "tep_pymoo.io.exchange.ucte:read_ucte"),
    ".ucte": Format("UCTE", "tep_pymoo.io.exchange.ucte:read_ucte"),
    ".xiidm": Format("PowSyBl", "tep_pymoo.io.iidm.reader:read_iidm"),
    ".jiidm": Format("PowSyBl", "tep_pymoo.io.iidm.reader:read_iidm"),
}
# By the name of the file. A case's source lists those that it wants in `exports`, with the whole network's first.
WRITERS = {
    "network.m": "tep_pymoo.io.matpower.writer:matpower_text",
    "network.json": "tep_pymoo.io.pandapower.writer:pandapower_text",
    "plan.raw": "tep_pymoo.io.psse.writer:plan_raw_text",
}
# Formats that users may well try, and that are not read.
UNREAD = {
    ".sav": "a binary PSS/E or PSLF case",
    ".epc": "a PSLF case",
    ".pwb": "a PowerWorld case",
    ".aux": "a PowerWorld case",
    ".pfd": "a PowerFactory project",
    ".xml": "perhaps a CGMES profile",
    ".zip": "perhaps a set of CGMES profiles",
}


def read_case_file(path: Path) -> Case:
    return resolve_name(FORMATS[path.suffix.lower()].reader)(path)


def writers_for(case: Case) -> list[str]:
    return list(getattr(case.source, "exports", ["network.m"]))


def writer(name: str) -> Writer:
    return resolve_name(WRITERS[name])


def describe_formats() -> str:
    suffixes: dict[str, list[str]] = {}
    for suffix, entry in FORMATS.items():
        suffixes.setdefault(entry.name, []).append(suffix)
    *others, last = (f"{name} ({', '.join(endings)})" for name, endings in suffixes.items())
    return f"a file of {', '.join(others)} or {last}"
