"""The few states that a search tests every plan in, and the order in which a sweep tests the others."""

from collections.abc import Iterable

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.sweep import Sweep
from tep_pymoo.network.states import State
from tep_pymoo.objectives.base import Outcome
from tep_pymoo.study import Study


class CriticalSet:
    """In a small study, every state is critical. States go by their numbers.

    Attributes:
        members: in the order in which they joined.
        by_last_failure: the same, the one that failed last first.
        ignored: states that are left out, as no plan is feasible in them.
        longest_unswept_first: all the others.
    """

    def __init__(self, study: Study, ignored: Iterable[State] = ()) -> None:
        self._study, self.ignored, self._suspects = study, list[int](), list[int]()
        self.longest_unswept_first = study.states.numbers()
        self.members = first_members(study) if study.is_screened else self.longest_unswept_first.tolist()
        self.by_last_failure = list(self.members)
        self.ignore([study.states.index(state) for state in ignored])

    @property
    def suspects(self) -> Integers:
        """States outside the set that failed when they were last swept."""
        return np.array(sorted(self._suspects), dtype=np.int64)

    def order(self, first: State | None) -> list[int]:
        order, number = self.by_last_failure, self._study.states.find(first) if first else None
        return (
            order if number is None or number not in order else [number, *(other for other in order if other != number)]
        )

    def note_failure(self, state: State) -> None:
        if len(self.members) > 1:
            self.by_last_failure = self.order(state)

    def learn(self, sweep: Sweep) -> bool:
        """Take in the worst failures of a sweep, or else the states that raise the cost. Say whether the set grew."""
        members, objective = set(self.members), self._study.objective
        others = {number: outcome for number, outcome in sweep.outcomes.items() if number not in members}
        new = [number for number in sweep.failed if number in others]
        self._suspects = [*(at for at in self._suspects if not sweep.is_tested[at]), *new[tuning.JOINING_AT_ONCE :]]
        order = self.longest_unswept_first
        self.longest_unswept_first = order[np.argsort(sweep.is_tested[order], kind="stable")]
        if not new and objective.prices.highest:
            prices = {number: objective.price_in(outcome) for number, outcome in sweep.outcomes.items()}
            highest = max((prices[number] for number in members & prices.keys()), default=0.0)
            new = sorted((at for at in others if prices[at] > highest), key=lambda at: (-prices[at], at))
        new = new[: tuning.JOINING_AT_ONCE]
        if self._study.security == "preventive":
            self._suspects = []  # the outages that share a dispatch are swept together
            if sweep.failed or not objective.is_investment_alone:
                new += [number for number in sorted(others) if self._only_shapes_a_dispatch(number, others[number])]
        for number in reversed(new):
            self._join(number)
        return bool(new)

    def ignore(self, numbers: list[int]) -> None:
        """These, and the pairs of outages that they are in."""
        if numbers:
            self.ignored += numbers
            order = self.longest_unswept_first
            is_out = np.isin(order, numbers) | self._study.states.is_after(order, numbers)
            self.longest_unswept_first, out = order[~is_out], set(order[is_out].tolist())
            self.members, self.by_last_failure, self._suspects = (
                [number for number in kept if number not in out]
                for kept in (self.members, self.by_last_failure, self._suspects)
            )

    def _only_shapes_a_dispatch(self, number: int, outcome: Outcome) -> bool:
        study = self._study
        return not (study.states.is_intact(number) or outcome.violation_mw or study.objective.price_in(outcome))

    def _join(self, number: int) -> None:
        # A preventive dispatch is part of its intact state's outcome.
        intact = int(self._study.states.intact_of(number)) if self._study.security == "preventive" else number
        for one in (intact, number):
            if one not in self.members:
                self.members.append(one)
                self.by_last_failure = [one, *self.by_last_failure]


def first_members(study: Study) -> list[int]:
    """The states that set a plan's cost, and each stage's intact state with the most load."""
    peaks: dict[object, tuple[float, int]] = {}
    for number, state in enumerate(study.states.intact):
        load = float(state.scenario.load(study.case)[0].sum()) if state.scenario else 0.0
        peaks[state.stage] = max(peaks.get(state.stage, (load, -number)), (load, -number))
    first = [-number for _, number in reversed(peaks.values())]
    return list(dict.fromkeys([*first, *sorted(map(study.states.index, study.objective.priced_states))]))
