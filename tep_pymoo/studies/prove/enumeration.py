"""Trying every plan that could cost no more than the best one, cheapest first."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice, takewhile

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Integers
from tep_pymoo.problem import TEPProblem
from tep_pymoo.studies.prove.evidence import Evidence


class PlanSpace:
    """The plans that differ by more than a swap of circuits between identical rows."""

    def __init__(self, problem: TEPProblem) -> None:
        investments, kinds = problem.study.investments, problem.study.identical_variables
        lost = {one for state in problem.states if state.outage for one in state.outage.elements}
        can_fail = {one.position for one in lost if one.table == "candidates"}
        self._committed, room = investments.lower, investments.upper - investments.lower
        self._least = float(problem.cost_floor(investments.lower))
        # A kind of circuit has one slot for each that may be added, which names the row that takes it.
        slots: dict[tuple[float, int, bool], list[int]] = defaultdict(list)
        for row in np.flatnonzero(room).tolist():
            slots[float(investments.cost[row]), kinds[row], row in can_fail] += [row] * room[row]
        self._costs, self._slots = [kind[0] for kind in sorted(slots)], [slots[kind] for kind in sorted(slots)]

    def count(self, ceiling: float, most: int) -> int | None:
        """How many plans invest at most `ceiling`, or None if there are more than `most`."""
        investments = np.array([self._least])
        for cost, slots in zip(self._costs, self._slots, strict=True):
            parts, total = [investments], len(investments)
            for _ in slots:
                with_one_more = parts[-1] + cost
                parts.append(with_one_more[with_one_more <= ceiling])
                if (total := total + len(parts[-1])) > most:
                    return None
            investments = np.concatenate(parts)
        return len(investments)

    def cheapest_first(self) -> Iterator[tuple[float, Integers]]:
        """Each plan once, with its investment.

        A plan is a rising list of (kind, slot). It leads to two plans that cost no less: one with the next free slot
        added, and one with its last circuit swapped for the first of the next kind.
        """
        waiting: list[tuple[float, tuple[tuple[int, int], ...]]] = [(self._least, ())]
        while waiting:
            investment, circuits = heapq.heappop(waiting)
            x = self._committed.copy()
            for kind, slot in circuits:
                x[self._slots[kind][slot]] += 1
            yield investment, x
            kind, slot = circuits[-1] if circuits else (0, -1)
            following = [(*circuits[:-1], (kind + 1, 0))] if circuits else []
            has_room = bool(self._slots) and slot + 1 < len(self._slots[kind])
            following.append((*circuits, (kind, slot + 1) if has_room else (kind + 1, 0)))
            for plan in following:
                if plan[-1][0] < len(self._slots):
                    heapq.heappush(waiting, (self._least + sum(self._costs[kind] for kind, _ in plan), plan))


def few_enough(problem: TEPProblem, evidence: Evidence) -> bool:
    return PlanSpace(problem).count(evidence.ceiling, tuning.MOST_EFFORT // _effort_of_a_plan(problem)) is not None


def enumerate_plans(problem: TEPProblem, evidence: Evidence) -> None:
    """No plan costs less than its investment, so the bound is the investment of the first plan not yet tried."""
    plans = PlanSpace(problem).cheapest_first()
    evidence.ties.clear()  # the best plan comes up again, perhaps on other identical rows
    size = max(1, tuning.EFFORT_OF_A_BATCH // _effort_of_a_plan(problem))
    while batch := list(takewhile(lambda plan: plan[0] <= evidence.ceiling, islice(plans, size))):
        investments, asked = problem.study.investments, np.array([x for _, x in batch])
        evidence.raise_bound(float(investments.total_cost(asked[0])) + problem.study.objective.floor)
        problem.clock.check()
        for verdict in problem.judge(asked[(investments.conformed(asked) == asked).all(axis=1)], quick=True):
            evidence.plans_tried += verdict.investment + problem.study.objective.floor <= evidence.ceiling
            evidence.note(verdict)
    evidence.raise_bound(np.inf)


def _effort_of_a_plan(problem: TEPProblem) -> int:
    # A plan that is too cheap mostly fails in its first state, unless it can pay its way through all of them.
    states = len(problem.states) if problem.prices.shed_per_mw is not None else 1
    return len(problem.case.buses) * states * (tuning.IPOPT_EFFORT if problem.solver == "ipopt" else 1)
