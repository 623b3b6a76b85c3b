"""What a plan builds, of whatever kind, in the words of a report."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.investments.kind import Kind, kinds_in
from tep_pymoo.network.additions import Addition, BankAddition, as_record, list_additions, list_banks, rows_in_a_stage
from tep_pymoo.network.case import Case
from tep_pymoo.network.stages import Stage

SHARED_HEADINGS = {
    "year": "year",
    "futures": "futures",
    "present_cost": "present cost",
    "project": "project",
    "replaces": "replaces",
}


@dataclass(frozen=True)
class Part:
    """The units on one variable of a plan. The last four fields are the kind's `Words`."""

    variable: int
    kind: type[Kind]
    addition: Addition | BankAddition
    name: str  # as in a plan's text
    buses: tuple[int, int]  # positions, which are the same for what stands at one bus
    stage: Stage | None
    place: str
    units: int
    noun: str
    size: str
    meaning: str
    marker: str | None

    def stands_in(self, stage: Stage | None) -> bool:
        return not (self.stage and stage) or self.stage.leads_to(stage)

    @property
    def futures(self) -> str:
        """Those in which it is built, in words."""
        stage = self.stage
        return "" if not (stage and stage.futures) else ", ".join(stage.futures) if stage.probability < 1 else "all"

    @property
    def cells(self) -> dict[str, Any]:
        """Its line of a table, by heading."""
        record = as_record(self.addition) | ({"futures": self.futures} if self.futures else {})
        return {
            title: record[field] for field, title in (self.kind.headings | SHARED_HEADINGS).items() if field in record
        }


def parts(case: Case, x: Integers) -> list[Part]:
    return sorted((part for built in by_kind(case, x).values() for part in built), key=lambda part: part.variable)


def by_kind(case: Case, x: Integers) -> dict[type[Kind], list[Part]]:
    listed: list[Addition | BankAddition] = [*list_additions(case, x), *list_banks(case, x)]
    additions = dict(zip(np.flatnonzero(x).tolist(), listed, strict=True))
    found: dict[type[Kind], list[Part]] = {}
    for kind in kinds_in(case):
        rows, ends = kind.rows, kind.rows.ends
        for at in np.flatnonzero(x[kind.variables]).tolist():
            variable, buses = int(kind.variables[at]), (int(ends[at, 0]), int(ends[at, 1]))
            name, place, units = f"{rows.WORD}{rows.row[at]}", case.place(rows, at), int(x[variable])
            words = kind.words(at, units)
            if project := rows.project[at]:
                words = words._replace(meaning=f"{words.meaning or f'{words.noun} {place}'}, in project {project}")
            part = Part(variable, type(kind), additions[variable], name, buses, rows.stage[at], place, units, *words)
            found.setdefault(type(kind), []).append(part)
    return found


def on_offer(case: Case) -> dict[type[Kind], int]:
    """How many rows the user gave of each kind."""
    return {type(kind): rows_in_a_stage(kind.rows) for kind in kinds_in(case)}
