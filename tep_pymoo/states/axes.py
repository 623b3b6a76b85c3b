"""The states of a study, as axes: each stage of each future, each scenario, and each contingency.

A `State` is made only when it is asked for. In bulk, states go by their numbers, which this module alone interprets.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, overload

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Flags, Integers
from tep_pymoo.errors import InputError
from tep_pymoo.network.states import Stage, State
from tep_pymoo.states.contingencies import MOST_STATES, NONE, Contingencies


class _StateSequence(Sequence[State]):
    """Stands in for a tuple of states."""

    _count: int

    def __len__(self) -> int:
        return self._count

    def _at(self, place: int) -> State:
        raise NotImplementedError

    @overload
    def __getitem__(self, place: int) -> State: ...

    @overload
    def __getitem__(self, place: slice) -> tuple[State, ...]: ...

    def __getitem__(self, place: int | slice) -> State | tuple[State, ...]:
        places = range(self._count)[place]
        return tuple(map(self._at, places)) if isinstance(places, range) else self._at(places)

    def __iter__(self) -> Iterator[State]:
        return map(self._at, range(len(self)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, tuple | _StateSequence) and len(self) == len(other) and tuple(self) == tuple(other)

    def __add__(self, other: Sequence[State]) -> tuple[State, ...]:
        return (*self, *other)

    def __radd__(self, other: Sequence[State]) -> tuple[State, ...]:
        return (*other, *self)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return f"<{len(self):,} states>"


class States(_StateSequence):
    """The intact states, and then each contingency in each of them. A state's number is its index here."""

    def __init__(
        self, intact: Sequence[State], contingencies: Contingencies, ratings: Literal["normal", "emergency"]
    ) -> None:
        self.intact, self.contingencies, self.ratings = tuple(intact), contingencies, ratings
        self._count = len(intact) * (1 + len(contingencies))
        if self._count > MOST_STATES:
            raise InputError(
                f"{len(contingencies):,} outages in each of {len(intact):,} scenarios and stages make "
                f"{self._count:,} states, and the limit is {MOST_STATES:,}. Give fewer outages or fewer scenarios"
            )
        self._made = dict(enumerate(intact))
        self._numbers = {state: number for number, state in enumerate(intact)}
        self.stages = list(dict.fromkeys(state.stage for state in intact))
        self._stage_of = np.array([self.stages.index(state.stage) for state in intact])

    def __contains__(self, state: object) -> bool:
        return isinstance(state, State) and self.find(state) is not None

    def index(self, state: Any, *_: Any) -> int:
        if not isinstance(state, State) or (number := self.find(state)) is None:
            raise ValueError(f"{state!r} is no state of this study")
        return number

    def find(self, state: State) -> int | None:
        if (number := self._numbers.get(state)) is not None or not state.outage or state.ratings != self.ratings:
            return number
        intact, contingency = self._numbers.get(state.intact), self.contingencies.find(state.outage)
        return None if intact is None or contingency is None else self._after(intact, contingency)

    def numbers(self) -> Integers:
        return np.arange(self._count)

    def is_intact(self, numbers: Any) -> Any:
        return numbers < len(self.intact)

    def is_pair(self, numbers: Integers) -> Flags:
        return self._contingencies_before(numbers)[1] != NONE

    def intact_of(self, numbers: Any) -> Any:
        return self._split(numbers)[0]

    def event_of(self, numbers: Integers) -> Integers:
        """A number that states share if they differ only in their scenario."""
        intact, contingency = self._split(numbers)
        return self._stage_of[intact] * (len(self.contingencies) + 1) + contingency - NONE

    def parents(self, numbers: Any) -> Any:
        """The states before the last outage. An intact state is its own."""
        return self._join(*self._contingencies_before(numbers))

    def family(self, parent: int) -> Integers:
        """The states whose parent this is."""
        intact = int(self.intact_of(parent))
        numbers = self._join(intact, np.arange(NONE, len(self.contingencies)))
        return numbers[self.parents(numbers) == parent]

    def is_after(self, numbers: Integers, singles: Sequence[int]) -> Flags:
        """Whether each state is a pair of outages with one of these states in it, first or second."""
        intact, contingency = self._split(numbers)
        found = np.zeros(len(numbers), dtype=bool)
        if len(pairs := np.flatnonzero(self.is_pair(numbers))):
            for member in self.contingencies.singles_in(contingency[pairs]):
                found[pairs] |= np.isin(self._join(intact[pairs], member), singles)
        return found

    def possible(self, numbers: Any, built_in: Callable[[Stage | None], Integers]) -> Integers:
        """Those that can happen, where so much stands in each stage."""
        numbers = np.asarray(numbers, dtype=np.int64)
        if not len(self.contingencies):
            return numbers
        intact, contingency = np.divmod(numbers - len(self.intact), len(self.contingencies))
        kept = intact < 0
        if len(self.stages) == 1:
            return numbers[kept | self.contingencies.can_happen(contingency, built_in(self.stages[0]))]
        for place, stage in enumerate(self.stages):
            own = (intact >= 0) & (self._stage_of[intact] == place)
            kept[own] = self.contingencies.can_happen(contingency[own], built_in(stage))
        return numbers[kept]

    def _at(self, number: int) -> State:
        if state := self._made.get(number):
            return state
        intact, contingency = divmod(number - len(self.intact), len(self.contingencies))
        before = self.intact[intact]
        state = State(before.scenario, self.contingencies[contingency], self.ratings, before.stage)
        if self._count <= tuning.MOST_STATES_KEPT:
            self._made[number], self._numbers[state] = state, number
        return state

    def _split(self, numbers: Any) -> tuple[Any, Any]:
        """Each state's place on the axis of intact states, and on that of contingencies."""
        numbers = np.asarray(numbers, dtype=np.int64)
        intact, contingency = np.divmod(numbers - len(self.intact), max(len(self.contingencies), 1))
        return np.where(intact < 0, numbers, intact), np.where(intact < 0, NONE, contingency)

    def _join(self, intact: Any, contingency: Any) -> Any:
        return np.where(contingency == NONE, intact, self._after(intact, contingency))

    def _after(self, intact: Any, contingency: Any) -> Any:
        return len(self.intact) + intact * len(self.contingencies) + contingency

    def _contingencies_before(self, numbers: Any) -> tuple[Any, Any]:
        intact, contingency = self._split(numbers)
        return intact, self.contingencies.before(contingency)


class Selection(_StateSequence):
    """Some of a study's states, by their numbers."""

    def __init__(self, states: States, numbers: Any) -> None:
        self._states, self.numbers = states, np.asarray(numbers, dtype=np.int64)
        self._count = len(self.numbers)

    def __contains__(self, state: object) -> bool:
        number = self._states.find(state) if isinstance(state, State) else None
        return number is not None and number in self.numbers

    def _at(self, place: int) -> State:
        return self._states[int(self.numbers[place])]
