"""Outcomes that need no solving: those of this run, and those in its checkpoint."""

from collections import OrderedDict
from typing import NamedTuple, Protocol

from tep_pymoo import tuning
from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.evaluation.verdict import key_of
from tep_pymoo.objectives.base import Outcome

BYTES_OF_AN_ENTRY = 300


class Journal(Protocol):
    """Somewhere that outcomes outlive the process."""

    def recall(self, x: Integers, state: int, context: bytes) -> Outcome | None: ...

    def record(self, x: Integers, state: int, context: bytes, outcome: Outcome) -> None: ...


class Point(NamedTuple):
    """A feasible OPF solution, to start a power flow from."""

    voltages: Floats
    settings: Floats


class Store:
    """Keeps the outcomes used most recently.

    An outcome is keyed by all that it depends on: what stands in its state, the state's number, and a `context`, which
    names the contingencies that share its dispatch. A store serves one evaluator, and so one study and one solver.

    Attributes:
        points: each state's last feasible OPF solution, under whichever plan. A start can only lead to a checked point.
    """

    def __init__(self, caches: bool = True, journal: Journal | None = None, label: bytes = b"") -> None:
        """`label` tells the stores apart that share a journal."""
        self.journal, self.points = journal, dict[int, Point]()
        self._caches, self._label, self._bytes = caches, label, 0
        self._known: OrderedDict[tuple[bytes, int, bytes], Outcome] = OrderedDict()

    def recall(self, x: Integers, state: int, context: bytes = b"") -> Outcome | None:
        if outcome := self.cached(x, state, context):
            return outcome
        if self.journal and (outcome := self.journal.recall(x, state, self._label + context)):
            self.cache(x, state, context, outcome)
        return outcome

    def record(self, x: Integers, state: int, context: bytes, outcome: Outcome) -> None:
        if self.journal:
            self.journal.record(x, state, self._label + context, outcome)
        self.cache(x, state, context, outcome)

    def recall_swept(self, x: Integers, states: list[int]) -> list[Outcome] | None:
        """All of a part of a sweep, or nothing. The journal tells a sweep's outcomes by their negative numbers."""
        outcomes = []
        for state in states:
            if not (self.journal and (outcome := self.journal.recall(x, ~state, self._label))):
                return None
            outcomes.append(outcome)
        return outcomes

    def record_swept(self, x: Integers, states: list[int], outcomes: list[Outcome]) -> None:
        if self.journal:
            for state, outcome in zip(states, outcomes, strict=True):
                self.journal.record(x, ~state, self._label, outcome)

    def cached(self, x: Integers, state: int, context: bytes = b"") -> Outcome | None:
        """Its work was counted when it was solved."""
        if not self._caches or (outcome := self._known.get(key := (_compact(x), state, context))) is None:
            return None
        self._known.move_to_end(key)
        return outcome._replace(solves=0, fallbacks=0)

    def cache(self, x: Integers, state: int, context: bytes, outcome: Outcome) -> None:
        if self._caches and (key := (_compact(x), state, context)) not in self._known:
            self._known[key] = outcome
            self._bytes += _size(key, outcome)
            while self._bytes > tuning.CACHE_BYTES:
                self._bytes -= _size(*self._known.popitem(last=False))

    def keep_points(self, points: dict[int, Point]) -> None:
        for state, point in points.items():
            if state in self.points or len(self.points) * point.voltages.nbytes < tuning.BYTES_OF_STARTING_POINTS:
                self.points[state] = point


def _compact(x: Integers) -> bytes:
    built = x.nonzero()[0]
    return built.tobytes() + key_of(x[built])


def _size(key: tuple[bytes, int, bytes], outcome: Outcome) -> int:
    arrays = (outcome.gains, outcome.compensation_mvar)
    return BYTES_OF_AN_ENTRY + len(key[0]) + len(key[2]) + sum(array.nbytes for array in arrays if array is not None)
