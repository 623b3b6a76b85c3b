"""Which offers go together, and which exclude each other."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.errors import InputError
from tep_pymoo.network.case import Case


class Rules:
    """Plans are seen here as [plan, stage, row], with the counts that stand by each stage.

    A *decision* is a project, or a row that is in none. It is known by its first row.
    """

    def __init__(self, case: Case, variables: Integers, committed: Integers, most: Integers) -> None:
        """`variables` has one for each row of the user's tables."""
        self._project, exclusive, self._replaces, self._word, self._row = (
            case.offered(name)[variables] for name in ("project", "exclusive", "replaces", "WORD", "row")
        )
        self._most = most
        members = defaultdict(list)
        for row, name in enumerate(self._project.tolist()):
            if name:
                members[name].append(row)
        self.projects = [np.array(project) for project in members.values()]
        self.decision = np.arange(len(variables))
        for project in self.projects:
            self.decision[project] = project[0]
        self._is_committed = np.isin(self.decision, self.decision[committed > 0])

        rivals: dict[str | int, dict[int, None]] = defaultdict(dict)  # by exclusive's value, or by the branch replaced
        for row, (name, branch) in enumerate(zip(exclusive.tolist(), self._replaces.tolist(), strict=True)):
            for key in [name] * bool(name) + [branch] * (branch >= 0):
                rivals[key][int(self.decision[row])] = None
        self._exclusive = {key: np.array(list(decisions)) for key, decisions in rivals.items() if len(decisions) > 1}
        self._rivals: dict[int, list[int]] = defaultdict(list)
        self._rival_rows: dict[int, Integers] = {}
        for decisions in self._exclusive.values():
            for decision in decisions.tolist():
                self._rivals[decision] += [other for other in decisions.tolist() if other != decision]
        if problems := list(self._contradictions()):
            raise InputError.listing("the candidates", problems)

    def __bool__(self) -> bool:
        return bool(self.projects or self._exclusive)

    def project_of(self, row: int) -> Integers | None:
        return np.flatnonzero(self.decision == self.decision[row]) if self._project[row] else None

    def rivals_of(self, row: int) -> Integers:
        """The rows that must go if this one is built."""
        if (decision := int(self.decision[row])) not in self._rival_rows:
            self._rival_rows[decision] = np.flatnonzero(np.isin(self.decision, self._rivals.get(decision, [])))
        return self._rival_rows[decision]

    def barred(self) -> Integers:
        """The rows that a committed one excludes."""
        rivals = [self.rivals_of(row) for row in np.flatnonzero(self._is_committed).tolist()]
        return np.concatenate([np.zeros(0, dtype=np.int64), *rivals])

    def enforce(self, standing: Integers) -> None:
        """Any part of a project builds all of it. Of rivals, the first row stays."""
        for project in self.projects:
            standing[:, :, project] = standing[:, :, project].any(axis=2, keepdims=True) * self._most[project]
        for plan in standing if self._rivals else ():
            if len(built := self._rivals.keys() & self.decision[plan[-1] > 0].tolist()) > 1:
                for decision in sorted(built):
                    if plan[-1, self.decision == decision].any():
                        plan[:, self.rivals_of(decision)] = 0

    def broken_by(self, standing: Integers) -> Iterator[str]:
        """Of one plan."""
        for project in self.projects:
            counts = standing[:, project]
            if (counts.any(axis=1, keepdims=True) & (counts != self._most[project])).any():
                whole = ",".join(f"{self._word[row]}{self._row[row]}:{self._most[row]}" for row in project)
                yield f"project {self._project[project[0]]!r} is built whole and at once, or not at all: {whole}"
        built = self.decision[standing[-1] > 0]
        for key, decisions in self._exclusive.items():
            if len(both := decisions[np.isin(decisions, built)]) > 1:
                yield f"{self._named(both)} {self._why_exclusive(key)}"

    def _contradictions(self) -> Iterator[str]:
        for key, decisions in self._exclusive.items():
            if len(both := decisions[self._is_committed[decisions]]) > 1:
                yield f"{self._named(both)} are committed, but {self._why_exclusive(key)}"
        for project in self.projects:
            replaced = self._replaces[project]
            if len(np.unique(replaced[replaced >= 0])) < np.count_nonzero(replaced >= 0):
                yield f"project {self._project[project[0]]!r} replaces one circuit twice"

    def _named(self, decisions: Integers) -> str:
        return " and ".join(
            f"project {self._project[at]!r}" if self._project[at] else f"{self._word[at]} {self._row[at]}"
            for at in decisions
        )

    @staticmethod
    def _why_exclusive(key: str | int) -> str:
        return f"exclude each other ({key!r})" if isinstance(key, str) else "replace the same circuit"
