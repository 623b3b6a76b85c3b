"""The counts of a run, and the best plans that it has met."""

import time
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.verdict import Verdict, is_better
from tep_pymoo.objectives.base import Outcome


class Improvement(NamedTuple):
    """A moment at which the best feasible plan became cheaper."""

    opf_solves: int
    evaluations: int
    seconds: float
    cost: float


@dataclass
class SearchLog:
    kinds: Integers | None = None  # a number for each variable, which identical rows share
    evaluations: int = 0  # plans asked about
    opf_solves: int = 0  # OPFs really solved
    fallbacks: int = 0  # those of them that the kernel left to Ipopt
    opf_solves_to_best: int = 0
    sweeps: int = 0  # of all the states, where there is a critical set
    best: Verdict | None = None  # the cheapest feasible plan, or else the least infeasible
    unswept: Verdict | None = None  # the cheapest plan that passes the present critical set
    leaders: list[Verdict] = field(default_factory=list)  # cheapest first; none merely adds circuits to another
    improvements: list[Improvement] = field(default_factory=list)
    started: float = field(default_factory=time.perf_counter)
    part_of: "SearchLog | None" = None  # whose counts include these

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def ask(self, plans: int) -> None:
        self.evaluations += plans
        if self.part_of:
            self.part_of.ask(plans)

    def count(self, outcome: Outcome) -> None:
        self.opf_solves += outcome.solves
        self.fallbacks += outcome.fallbacks
        if self.part_of:
            self.part_of.count(outcome)

    def would_improve(self, verdict: Verdict) -> bool:
        """Whether a plan would be the best one, once it is shown to be feasible in every state."""
        return self.best is None or is_better(verdict, self.best)

    def note(self, verdict: Verdict) -> None:
        if verdict.provisional:
            if self.unswept is None or is_better(verdict, self.unswept):
                self.unswept = verdict
            return
        if self.best is None or self._takes_the_lead(verdict, self.best):
            self.best, self.opf_solves_to_best = verdict, self.opf_solves
            if verdict.feasible:
                self.improvements.append(Improvement(self.opf_solves, self.evaluations, self.seconds, verdict.cost))
        if verdict.feasible and (len(self.leaders) < tuning.BEST_PLANS_KEPT or verdict.cost < self.leaders[-1].cost):
            self._admit(verdict)

    @staticmethod
    def _takes_the_lead(new: Verdict, old: Verdict) -> bool:
        if new.feasible or old.feasible:
            return is_better(new, old)
        if not (new.complete and old.complete) and new.states_passed != old.states_passed:
            return new.states_passed > old.states_passed  # a quick test sees only part of the violation
        return is_better(new, old) or (new.investment < old.investment and not is_better(old, new))

    def _admit(self, verdict: Verdict) -> None:
        if not any(self._only_adds_to(verdict, leader) for leader in self.leaders):
            others = [leader for leader in self.leaders if not self._only_adds_to(leader, verdict)]
            self.leaders = sorted([*others, verdict], key=lambda leader: leader.cost)[: tuning.BEST_PLANS_KEPT]

    def _only_adds_to(self, larger: Verdict, smaller: Verdict) -> bool:
        if larger.cost < smaller.cost:
            return False
        more = larger.x - smaller.x
        return bool(((more if self.kinds is None else np.bincount(self.kinds, more)) >= 0).all())
