"""The contingencies of a study, and the states that they make."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.errors import InputError
from tep_pymoo.network.case import Case
from tep_pymoo.network.states import Contingency, MultipleOutage, Outage, State

MOST_STATES = 2_000_000


def every_circuit(case: Case) -> list[Contingency]:
    return [
        *(Outage("branches", position) for position in range(len(case.branches))),
        *(Outage("candidates", position) for position in range(len(case.candidates))),
        *(Outage("dc_lines", position) for position in range(len(case.dc_lines))),
    ]


def distinct(
    outages: Iterable[Contingency], skipped: Iterable[Contingency], case: Case, groups: dict[str, Integers]
) -> list[Contingency]:
    """Each event once. `groups` has a number for each branch and candidate, which identical parallel circuits share."""
    left_out = {_event(outage) for outage in _with_all_legs(skipped, case)}
    whole = reversed(list(_with_all_legs(outages, case)))
    events = {event: outage for outage in whole if (event := _event(outage)) not in left_out}
    replaces = case.candidates.replaces
    replaceable = set(replaces[replaces >= 0].tolist())
    covered: set[int] = set()
    kept = []
    for event in sorted(events, key=lambda event: (len(event) > 1, event)):
        table, position = event[0]
        if len(event) == 1 and table in groups:
            group = int(groups[table][position])
            if table == "candidates" and (("branches", int(replaces[position])),) in events:
                continue  # that outage follows the replacement
            if table == "candidates" or position not in replaceable:
                if group in covered:
                    continue  # the loss of an identical circuit beside it is the same event
                if table == "branches":
                    covered.add(group)
        kept.append(events[event])
    return kept


def with_outages(intact: Sequence[State], outages: Sequence[Contingency], emergency_ratings: bool) -> tuple[State, ...]:
    """The intact states, and then each outage in each of them."""
    if (count := len(intact) * (1 + len(outages))) > MOST_STATES:
        raise InputError(
            f"{len(outages):,} outages in each of {len(intact):,} scenarios and stages make {count:,} states, "
            f"and the limit is {MOST_STATES:,}. Give fewer outages or fewer scenarios"
        )
    return (
        *intact,
        *(
            State(state.scenario, outage, "emergency" if emergency_ratings else "normal", state.stage)
            for state in intact
            for outage in outages
        ),
    )


def can_happen(state: State, built: Integers) -> bool:
    """A circuit that is not built by the state's stage cannot be lost."""
    if state.outage is None:
        return True
    return any(lost.table != "candidates" or built[lost.position] > 0 for lost in state.outage.elements)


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


def _event(outage: Contingency) -> tuple[tuple[str, int], ...]:
    return tuple(sorted((element.table, element.position) for element in outage.elements))
