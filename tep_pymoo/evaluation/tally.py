"""The counts of a run, and the best plans that it has met."""

import time
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.verdict import Outcome, Verdict

BEST_PLANS_KEPT = 6
SAME_COST = 1e-9  # relative; sums of the same prices in another order differ by less


class Improvement(NamedTuple):
    """A moment at which the best feasible plan became cheaper."""

    opf_solves: int
    evaluations: int
    seconds: float
    cost: float


@dataclass
class Tally:
    kinds: Integers | None = None  # a number for each candidate row, which identical rows share
    evaluations: int = 0  # plans asked about
    opf_solves: int = 0  # OPFs really solved
    fallbacks: int = 0  # those of them that the kernel left to Ipopt
    opf_solves_to_best: int = 0
    best: Verdict | None = None  # the cheapest feasible plan, or else the least infeasible
    leaders: list[Verdict] = field(default_factory=list)  # cheapest first; none merely adds circuits to another
    improvements: list[Improvement] = field(default_factory=list)
    started: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def count(self, outcome: Outcome) -> None:
        self.opf_solves += outcome.solves
        self.fallbacks += outcome.fallbacks

    def note(self, verdict: Verdict) -> None:
        if self.best is None or _is_better(verdict, self.best):
            self.best, self.opf_solves_to_best = verdict, self.opf_solves
            if verdict.feasible:
                self.improvements.append(Improvement(self.opf_solves, self.evaluations, self.seconds, verdict.cost))
        if verdict.feasible and (len(self.leaders) < BEST_PLANS_KEPT or verdict.cost < self.leaders[-1].cost):
            self._admit(verdict)

    def _admit(self, verdict: Verdict) -> None:
        if not any(self._only_adds_to(verdict, leader) for leader in self.leaders):
            others = [leader for leader in self.leaders if not self._only_adds_to(leader, verdict)]
            self.leaders = sorted([*others, verdict], key=lambda leader: leader.cost)[:BEST_PLANS_KEPT]

    def _only_adds_to(self, larger: Verdict, smaller: Verdict) -> bool:
        if larger.cost < smaller.cost:
            return False
        more = larger.x - smaller.x
        return bool(((more if self.kinds is None else np.bincount(self.kinds, more)) >= 0).all())


def _is_better(new: Verdict, old: Verdict) -> bool:
    if new.feasible != old.feasible:
        return new.feasible
    if not new.feasible and not (new.complete and old.complete) and new._states_passed != old._states_passed:
        return new._states_passed > old._states_passed  # a quick test sees only part of the violation
    return new.penalised_cost < old.penalised_cost * (1 - SAME_COST)
