"""What is known of one plan in all the states of a study."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from typing import Self

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.outcomes import CLEARED, Batch, Margins
from tep_pymoo.evaluation.verdict import Verdict, verdict_of
from tep_pymoo.network.states import State
from tep_pymoo.objectives.base import Outcome
from tep_pymoo.opf.solutions import Solutions
from tep_pymoo.states.axes import Selection, States
from tep_pymoo.study import Study


class MarginTable(Mapping[State, Margins]):
    """The margins of many states, in one array."""

    _ROW = np.dtype(
        [(name, kind if kind in (float, int, bool) else object) for name, kind in Margins.__annotations__.items()]
    )

    def __init__(self, states: States) -> None:
        self._states = states
        self.rows, self.is_known = np.zeros(len(states), self._ROW), np.zeros(len(states), dtype=bool)

    def __len__(self) -> int:
        return int(np.count_nonzero(self.is_known))

    def __iter__(self) -> Iterator[State]:
        return iter(Selection(self._states, np.flatnonzero(self.is_known)))

    def __getitem__(self, state: State) -> Margins:
        if (number := self._states.find(state)) is None or not self.is_known[number]:
            raise KeyError(state)
        return Margins._make(self.rows[number].item())


class Sweep:
    """States go by their numbers.

    Attributes:
        outcomes: of the tested states, but for those that simply pass.
        dispatches: under preventive security, that of each state which outages start from.
        details: whole solutions, of a few states.
        has_rough_failures: whether failures come from a search, which does not solve them accurately enough to show.
        critical: the states that a search had found to matter, the likeliest to fail first.
    """

    def __init__(self, states: States, x: Integers, critical: Sequence[int] = ()) -> None:
        self.states, self.x, self.critical = states, x, list(critical)
        self.is_tested, self.margins = np.zeros(len(states), dtype=bool), MarginTable(states)
        self.outcomes: dict[int, Outcome] = {}
        self.dispatches: dict[int, Solutions] = {}
        self.details: dict[int, Batch] = {}
        self.has_rough_failures = False

    @property
    def failed(self) -> list[int]:
        """Worst first."""
        failed = [number for number, outcome in self.outcomes.items() if outcome.violation_mw]
        return sorted(failed, key=lambda number: (-self.outcomes[number].violation_mw, number))

    def outcome(self, number: int) -> Outcome | None:
        return self.outcomes.get(number, CLEARED) if self.is_tested[number] else None

    def verdict(self, study: Study, complete: bool, final: bool = False) -> Verdict:
        first = {int(self.is_tested.argmax()): CLEARED}
        return verdict_of(study, self.x, first | self.outcomes, complete, int(self.is_tested.sum()), final)

    def add(self, numbers: list[int], outcomes: Sequence[Outcome], margins: list[Margins] | None = None) -> None:
        self.is_tested[numbers] = True
        for number, outcome in zip(numbers, outcomes, strict=True):
            if outcome is not CLEARED and _tells(outcome):
                self.outcomes[number] = outcome
            elif number in self.outcomes:
                del self.outcomes[number]
        if margins:
            self.margins.rows[numbers], self.margins.is_known[numbers] = margins, True

    def forget_rough_failures(self) -> None:
        failed, self.has_rough_failures = self.failed if self.has_rough_failures else [], False
        self.is_tested[failed] = self.margins.is_known[failed] = False
        for number in failed:
            del self.outcomes[number]

    def copy(self) -> Self:
        other, table = copy(self), copy(self.margins)
        table.rows, table.is_known = table.rows.copy(), table.is_known.copy()
        other.is_tested, other.margins = self.is_tested.copy(), table
        other.outcomes, other.dispatches, other.details = dict(self.outcomes), dict(self.dispatches), dict(self.details)
        return other


def _tells(outcome: Outcome) -> bool:
    compensates = outcome.compensation_mvar is not None and outcome.compensation_mvar.any()
    return bool(
        outcome.gains is not None or outcome.violation_mw or outcome.shed_mw or outcome.hourly_cost or compensates
    )
