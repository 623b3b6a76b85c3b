"""The contingencies of a study: each event once, and pairs of them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from tep_pymoo.arrays import Flags, Integers
from tep_pymoo.errors import InputError
from tep_pymoo.network.case import Case
from tep_pymoo.network.monitoring import may_fail
from tep_pymoo.network.states import Contingency, MultipleOutage, Outage, OutagePair, Scenario, Stage, State

NONE = -1
MOST_STATES = 10_000_000  # what is known of a plan takes some 70 bytes in each
_Event = tuple[tuple[str, int], ...]


class Contingencies:
    """The single events, and then the pairs. A pair is two indices, and becomes an object only when it is asked for.

    Args:
        outages, skipped: what is asked for, and what is left out.
        paired: those of the outages that are also lost one after the other.
        groups: a number for each branch and candidate, which identical parallel circuits share.
        ordered: whether it matters which of a pair is lost first.
    """

    def __init__(
        self,
        case: Case,
        outages: Iterable[Contingency],
        skipped: Sequence[Contingency],
        groups: dict[str, Integers],
        paired: Iterable[Contingency] = (),
        ordered: bool = False,
    ) -> None:
        self.singles, twins = _distinct(outages, skipped, case, groups)
        events = {_event(outage) for outage in _with_all_legs(paired, case)}
        circuits = [  # a listed outage, such as that of a retired circuit, may stand for others that are paired
            place for place, outage in enumerate(self.singles) if events & {*map(_event, [outage, *twins[place]])}
        ]
        if (count := len(circuits) ** 2 // (1 if ordered else 2)) > MOST_STATES:
            raise InputError(
                f"{len(circuits):,} circuits make {count:,} pairs, and the limit is {MOST_STATES:,} states. "
                "Narrow the study with `monitor_areas` or `monitor_kv`"
            )
        # The second circuit of a corridor is no event by itself, but can be lost after the first.
        seconds = [(place, twin) for place in circuits for twin in _twins(self.singles[place], twins[place], case)]
        self._events = [*self.singles, *(twin for _, twin in seconds)]
        self._single = np.array([*range(len(self.singles)), *(place for place, _ in seconds)], dtype=np.int64)
        self._place = {outage.elements: place for place, outage in enumerate(self.singles)}
        self._twin_place = {
            (first, twin.elements): place for place, (first, twin) in enumerate(seconds, len(self.singles))
        }
        self._pairs = self._pair_up(np.array(circuits, dtype=np.int64), skipped, ordered)

        is_same_row = [False] * len(self.singles) + [_is_same_row(self.singles[at], twin, case) for at, twin in seconds]
        new_circuits = [  # an event, a row, and the circuits that must stand on it
            (place, lost.position, 1 + is_same_row[place])
            for place, outage in enumerate(self._events)
            if all(lost.table == "candidates" for lost in outage.elements)
            for lost in outage.elements
        ]
        self._new_circuits = np.array(new_circuits, dtype=np.int64).reshape(-1, 3).T

    def __len__(self) -> int:
        return len(self.singles) + len(self._pairs)

    def __getitem__(self, place: int) -> Contingency:
        if place < len(self.singles):
            return self.singles[place]
        first, second = (
            self._events[one] for one in divmod(int(self._pairs[place - len(self.singles)]), len(self._events))
        )
        return OutagePair((*first.elements, *second.elements), split=len(first.elements))

    def find(self, outage: Contingency) -> int | None:
        if not isinstance(outage, OutagePair):
            return self._place.get(outage.elements)
        first, then = self._place.get(outage.first.elements, NONE), outage.second.elements
        second = self._twin_place.get((first, then), self._place.get(then, NONE))
        place = int(np.searchsorted(self._pairs, code := first * len(self._events) + second))
        is_listed = NONE not in (first, second) and place < len(self._pairs) and self._pairs[place] == code
        return len(self.singles) + place if is_listed else None

    def before(self, places: Any) -> Any:
        """The single event that each starts with, or `NONE` for what is no pair."""
        if not len(self._pairs):
            return np.full_like(places, NONE)
        return np.where(places < len(self.singles), NONE, self._members(np.maximum(places, len(self.singles)))[0])

    def singles_in(self, pairs: Integers) -> tuple[Integers, Integers]:
        first, second = self._members(pairs)
        return first, self._single[second]

    def can_happen(self, places: Integers, built: Integers) -> Flags:
        """A circuit that is not built cannot be lost."""
        event, row, circuits = self._new_circuits
        exists = np.ones(len(self._events), dtype=bool)
        exists[event] = False
        exists[event[built[row] >= circuits]] = True
        if not len(self._pairs):
            return exists[places]
        is_single, (first, second) = places < len(self.singles), self._members(np.maximum(places, len(self.singles)))
        return np.where(is_single, exists[places * is_single], exists[first] & exists[second])

    def _members(self, pairs: Integers) -> tuple[Integers, Integers]:
        return np.divmod(self._pairs[pairs - len(self.singles)], len(self._events))

    def _pair_up(self, circuits: Integers, skipped: Sequence[Contingency], ordered: bool) -> Integers:
        """Sorted codes, each of a first and a second event."""
        size = len(self._events)
        codes = [
            first * size + circuits[circuits != first if ordered else circuits > first] for first in circuits.tolist()
        ]
        codes.append(self._single[len(self.singles) :] * size + np.arange(len(self.singles), size))
        places = defaultdict(list)
        for place, outage in enumerate(self._events if len(circuits) else ()):
            for lost in outage.elements:
                places[lost].append(place)
        left_out = [
            first * size + second
            for outage in skipped
            for one in outage.elements
            for first in places[one]
            for other in outage.elements
            for second in places[other]
            if {*self._events[first].elements, *self._events[second].elements} >= set(outage.elements)
        ]
        return np.setdiff1d(np.concatenate(codes), np.array(left_out, dtype=np.int64))


def every_circuit(case: Case) -> list[Contingency]:
    return [outage for table in ("branches", "candidates", "dc_lines") for outage in _every(case, table)]


def every_generator(case: Case, stages: Sequence[Stage], scenarios: Sequence[Scenario]) -> list[Contingency]:
    """Each unit that can give active or reactive power in some stage or scenario. A load that bids is none."""
    gives, has_profile = np.zeros((2, len(case.generators)), dtype=bool)
    for scenario in scenarios:
        if scenario.available_mw is not None:
            has_profile |= scenario.available_mw > 0
    every_stage: Sequence[Stage | None] = stages or [None]
    for stage in every_stage:
        own = State(stage=stage).applied_to(case).generators
        gives |= may_fail(case, "generators", stage) & (
            (own.p_max_mw > 0) | has_profile | ((own.p_min_mw == 0) & (own.q_max_mvar > own.q_min_mvar))
        )
    return [Outage("generators", position) for position in np.flatnonzero(gives).tolist()]


def _every(case: Case, table: Any) -> list[Contingency]:
    return [Outage(table, position) for position in np.flatnonzero(may_fail(case, table)).tolist()]


def _distinct(
    outages: Iterable[Contingency], skipped: Iterable[Contingency], case: Case, groups: dict[str, Integers]
) -> tuple[list[Contingency], dict[int, list[Contingency]]]:
    """Each event once; and by an event's place, the identical or replacing circuits, whose loss is the same event."""
    left_out = {_event(outage) for outage in _with_all_legs(skipped, case)}
    whole = reversed(list(_with_all_legs(outages, case)))
    events = {event: outage for outage in whole if (event := _event(outage)) not in left_out}
    replaces = case.candidates.replaces
    replaceable = set(replaces[replaces >= 0].tolist())
    covered: dict[int, int] = {}
    places: dict[_Event, int] = {}
    kept: list[Contingency] = []
    twins = defaultdict(list)
    for event in sorted(events, key=lambda event: (len(event) > 1, event)):
        table, position = event[0]
        if len(event) == 1 and table in groups:
            group = int(groups[table][position])
            if table == "candidates" and (replaced := (("branches", int(replaces[position])),)) in places:
                twins[places[replaced]].append(events[event])
                continue  # that outage follows the replacement, and takes one of its circuits
            if table == "candidates" or position not in replaceable:
                if group in covered:
                    twins[covered[group]].append(events[event])
                    continue
                if table == "branches":
                    covered[group] = len(kept)
        places[event] = len(kept)
        kept.append(events[event])
    return kept, twins


def _twins(outage: Contingency, alike: list[Contingency], case: Case) -> list[Contingency]:
    """What may be lost next in the same corridor: one more existing circuit, or else a new one on any row."""
    lost = outage.elements[0]
    if lost.table == "candidates" and case.candidates.max_new[lost.position] > 1:
        return [outage]
    if alike and alike[0].elements[0].table == "branches":
        return alike[:1]
    most = case.candidates.max_new
    return [twin for twin in alike if most[twin.elements[0].position] > _is_same_row(outage, twin, case)]


def _is_same_row(first: Contingency, twin: Contingency, case: Case) -> bool:
    """Whether both take a circuit from one candidate row, be it as the replacement of an existing circuit."""
    lost = twin.elements[0]
    if lost.table != "candidates":
        return False
    return first.elements[0] in (lost, Outage("branches", int(case.candidates.replaces[lost.position])))


def _with_all_legs(outages: Iterable[Contingency], case: Case) -> Iterator[Contingency]:
    """A three-winding transformer is one element, whose legs go together. So is a multi-section line."""
    stars, branches = defaultdict(list), case.branches
    for position in np.flatnonzero((branches.kind == "trafo3w") | (branches.section_of != "")).tolist():
        stars[branches.section_of[position] or branches.row[position]].append(Outage("branches", position))
    legs = {leg: star for star in stars.values() for leg in star}
    for outage in outages:
        others = [other for one in outage.elements for other in legs.get(one, ()) if other not in outage.elements]
        name = outage.name if isinstance(outage, MultipleOutage) else ""
        yield MultipleOutage((*outage.elements, *dict.fromkeys(others)), name) if others else outage


def _event(outage: Contingency) -> _Event:
    return tuple(sorted((element.table, element.position) for element in outage.elements))
