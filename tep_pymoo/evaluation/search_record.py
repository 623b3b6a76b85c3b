"""How a plan was found, as plain data."""

from dataclasses import dataclass

from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.search_log import Improvement
from tep_pymoo.evaluation.stopping import StopReason
from tep_pymoo.evaluation.verdict import Verdict
from tep_pymoo.network.states import State


@dataclass(frozen=True)
class Start:
    """What the ISA took, and what it gave."""

    evaluations: int
    opf_solves: int
    seconds: float
    plans: Integers


@dataclass(frozen=True)
class Search:
    """How a plan was found. The counts and the time include the ISA's.

    Attributes:
        stopped_by: "termination", "target", "time limit" or "interrupt".
        start: None where the search was stopped before its ISA had finished.
        alternatives: the best few other feasible plans that the search met.
        beyond_mending: outages that the search found no way to survive. It left them out, and the verdict does not.
        restarts: each one's own search, where there were several. The counts add them up, as if run in turn.
    """

    sampling: str
    algorithm: str
    seed: int
    evaluations: int
    opf_solves: int
    opf_solves_to_best: int
    fallbacks: int
    generations: int
    seconds: float
    stopped_by: StopReason
    start: Start | None
    improvements: tuple[Improvement, ...]
    alternatives: tuple[Verdict, ...]
    beyond_mending: tuple[State, ...]
    restarts: tuple["Search", ...] = ()

    @property
    def cost(self) -> float | None:
        """Of the best feasible plan that it met, if any."""
        return self.improvements[-1].cost if self.improvements else None

    @property
    def seconds_to_best(self) -> float | None:
        """When the plan last improved. If that was just before the end, a longer search may well do better."""
        return self.improvements[-1].seconds if self.improvements else None
