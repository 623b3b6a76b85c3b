"""A problem with two objectives, which keeps the plans that no other beats."""

from typing import Any

from numpy.typing import ArrayLike

from tep_pymoo.errors import InputError
from tep_pymoo.evaluation.verdict import REAL_PROGRESS, Verdict
from tep_pymoo.io.study import load_study
from tep_pymoo.problem import DEFAULT_CASE, TEPProblem


class TradeOffProblem(TEPProblem):
    """Two objectives: the investment, and the MW shed or the MVAr of compensation. Other options are `TEPProblem`'s.

    Where the other of those two has a price, its cost counts with the investment. `front` holds the verdicts that no
    other plan evaluated so far beats, cheapest first.
    """

    def __init__(self, case: Any = DEFAULT_CASE, *, against: str = "shed", **options: Any) -> None:
        if against not in ("shed", "compensation"):
            raise InputError(f"`against` must be shed or compensation, not {against!r}")
        self._adopt(load_study(case, options, against))
        self.against, self.n_obj = against, 2
        self.front: list[Verdict] = []

    def judge(self, plans: ArrayLike, **options: Any) -> list[Verdict]:
        verdicts = super().judge(plans, **options)
        while True:
            front = self._unbeaten([*self.front, *(verdict for verdict in verdicts if verdict.feasible)])
            # The critical states alone understate the second aim, so such a verdict must not beat a real point.
            if not (unswept := next((verdict for verdict in front if verdict.provisional), None)):
                self.front = front
                return verdicts
            with self.evaluator.lock:
                swept = self.run.swept_verdict(unswept.x)
            verdicts = [swept if verdict.key == swept.key else verdict for verdict in verdicts]

    def _unbeaten(self, verdicts: list[Verdict]) -> list[Verdict]:
        front: list[Verdict] = []
        for verdict in sorted(verdicts, key=self.objectives_of):
            amount = self.objectives_of(verdict)[1]
            if not front or amount < self.objectives_of(front[-1])[1] * (1 - REAL_PROGRESS) - self.tolerance_mw:
                front.append(verdict)
        return front

    def start_run(self) -> None:
        super().start_run()
        self.front = []

    def objectives_of(self, verdict: Verdict) -> tuple[float, ...]:
        if self.against == "shed":
            return verdict.investment + self.prices.of(0.0, verdict.compensation_mvar), verdict.shed_mw
        return verdict.investment + self.prices.of(verdict.shed_mw, 0.0), verdict.compensation_mvar
