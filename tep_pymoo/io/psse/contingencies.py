"""Reading a list of outages from a PSS/E .con file."""

import os
import re
from collections.abc import Iterator

from tep_pymoo.errors import InputError
from tep_pymoo.io.psse.lookup import Lookup, NotFound
from tep_pymoo.io.text import decode, read_input
from tep_pymoo.io.wording import listed
from tep_pymoo.network.case import Case
from tep_pymoo.network.states import Contingency, MultipleOutage, Outage

MOST_BYTES = 32 * 2**20
MOST_WORDS = 20
WORD = re.compile(r"""'[^']*'|"[^"]*"|[^\s,/]+|/""")
TEXT = r"""('[^']*'|"[^"]*"|\S+)"""
BUS = rf"(?:BUS )?{TEXT}"
OPEN = "(?:OPEN|TRIP|DISCONNECT)"
BRANCH = re.compile(
    rf"{OPEN} (?:BRANCH|LINE|TRANSFORMER) (?:FROM )?{BUS} TO {BUS}(?: TO {BUS})?(?: (?:CIRCUIT|CKT) {TEXT})?", re.I
)
BUSBAR = re.compile(rf"{OPEN} BUS {TEXT}", re.I)
MACHINE = re.compile(rf"(?:REMOVE|{OPEN}) (?:MACHINE|UNIT) {TEXT} (?:FROM|AT) {BUS}", re.I)
LOAD = re.compile(rf"(?:REMOVE|{OPEN}) LOADS? (?:{TEXT} )?(?:FROM|AT) {BUS}", re.I)
DC_LINE = re.compile(rf"BLOCK (?:TWOTERMDC|DCLINE|VSCDC) {TEXT}", re.I)
SUPPORTED = "only the loss of a branch, a whole transformer, a bus, a machine, a load or a DC line is"


def read_con(path: str | os.PathLike[str], case: Case) -> tuple[Case, tuple[Contingency, ...]]:
    """The case with this file among its inputs, and the file's contingencies under their labels."""
    data, record = read_input(path, "outages", MOST_BYTES)
    lookup, problems, warnings = Lookup(case), list[str](), list[str]()
    contingencies, already_out, empty = [], [], []
    for label, statements in _blocks(decode(data, str(path)), problems, warnings):
        lost: list[Outage] = []
        for line, statement in statements:
            try:
                found = _outages(statement, lookup)
            except NotFound as cause:
                problems.append(f"line {line}: {cause}")
                continue
            lost += found
            already_out += [] if found else [line]
        if lost:
            contingencies.append(MultipleOutage(tuple(dict.fromkeys(lost)), label))
        else:
            empty.append(label)
    if problems or not contingencies:
        problems.sort(key=lambda problem: int(problem.split()[1].rstrip(":")))
        raise InputError.listing(str(path), problems or [*warnings, "no contingency takes anything out of service"])
    if already_out:
        warnings.append(f"what these lines name is out of service already: {listed(already_out)}")
    if empty:
        warnings.append(f"these contingencies take nothing out of service: {listed(empty)}")
    inputs = (*(file for file in case.inputs if file.role != "outages"), record)
    sentences = (*case.warnings, *(f"{path}: {warning}." for warning in warnings))
    return lookup.case.replace(inputs=inputs, warnings=sentences), tuple(contingencies)


def _blocks(text: str, problems: list[str], warnings: list[str]) -> Iterator[tuple[str, list[tuple[int, str]]]]:
    """Each contingency's label, and its statements with their lines."""
    label, start, statements = "", 0, list[tuple[int, str]]()
    ended = 0
    for line, content in enumerate(text.split("\n"), 1):
        if content.lstrip().startswith(("#", "!", "@!")):
            continue
        words = WORD.findall(content)
        words = words[: words.index("/")] if "/" in words else words
        keyword = words[0].upper() if words else "COM"
        if keyword in ("COM", "BUSNUMBERS", "BUSNAMES"):
            continue
        if ended and keyword != "END":
            warnings.append(f"the END on line {ended} ends the file, so nothing from line {line} on is tested")
            return
        if keyword == "CONTINGENCY":
            if start:
                problems.append(f"line {start}: this contingency has no END")
                yield label, statements
            label, start, statements = _bare(" ".join(words[1:])) or f"line {line}", line, []
        elif keyword == "END" and len(words) == 1:
            if start:
                yield label, statements
            start, ended = 0, 0 if start else ended or line
        elif start:
            statements.append((line, " ".join(words[:MOST_WORDS])))
        elif keyword in ("SINGLE", "DOUBLE", "BUSDOUBLE", "PARALLEL"):
            problems.append(f"line {line}: a rule for a subsystem is not read; list its outages, or use `n_1`")
        else:
            problems.append(f"line {line}: {' '.join(words)[:80]!r} stands outside any CONTINGENCY")
    if start:
        problems.append(f"line {start}: this contingency has no END, so the file may be cut short")


def _outages(statement: str, lookup: Lookup) -> list[Outage]:
    """Empty where the element exists and is out of service."""
    if match := BRANCH.fullmatch(statement):
        buses = [lookup.bus_number(_bare(text)) for text in match.groups()[:3] if text and text != "0"]
        return lookup.branch(buses, _bare(match[4] or "") or "1")
    if match := BUSBAR.fullmatch(statement):
        return lookup.busbar(lookup.bus_number(_bare(match[1])))
    if match := MACHINE.fullmatch(statement):
        return lookup.machine(lookup.bus_number(_bare(match[2])), _bare(match[1]))
    if match := LOAD.fullmatch(statement):
        return lookup.load(lookup.bus_number(_bare(match[2])), match[1] and _bare(match[1]))
    if match := DC_LINE.fullmatch(statement):
        return lookup.dc_line(_bare(match[1]))
    raise NotFound(f"{statement[:80]!r} is not modelled: {SUPPORTED}")


def _bare(text: str) -> str:
    return text.strip("'\"").strip()
