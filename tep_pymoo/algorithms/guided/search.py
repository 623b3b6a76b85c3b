"""The search as a pymoo algorithm: when to prune, when to sweep, and when to stop."""

import numpy as np
from pymoo.core.population import Population

from tep_pymoo.algorithms.guided.walk import Walk
from tep_pymoo.algorithms.ruin_repair import RuinRepair
from tep_pymoo.evaluation.verdict import Verdict, is_better
from tep_pymoo.moves import prune, repair

TESTS_IN_A_GENERATION = 60
POWER_FLOWS_FOR_AN_OPF = 25  # which take about the same time
SHARE_THAT_PASS = 0.15  # of the plans tested; the others fail in the first state tried
# Generations without a better plan: this many for each row built, and fewer where that would take too long.
PATIENCE_FOR_A_ROW, LEAST_PATIENCE, MOST_PATIENCE = 20, 3, 300
PATIENCE_IN_BUSES = 1_000_000  # summed over the OPFs
WEIGHT_OF_AN_OUTAGE = 2  # in a large study, an OPF that fails takes about this much longer
PRUNE_AFTER, JUMP_AFTER = 8, 10  # tests without a better plan, for each row built


class GuidedSearch(RuinRepair):
    """Replaces, inserts and recombines investments, by the multipliers and by what earlier OPFs have shown.

    Until it has a feasible plan, it is `RuinRepair`. After that a generation tests about 60 plans, and `pop` holds the
    best one.

    Args:
        pop_size: how many plans to take from the ISA. The search starts from the best.
        patience: with no termination given, stop when the best plan has stood for this many generations. The default
            grows with the plan, and shrinks as its OPFs get larger.
    """

    def generations_to_wait(self) -> float:
        if not (as_ruin_repair := super().generations_to_wait()) or not self.opt[0].feas:
            return as_ruin_repair
        wanted = min(max(self._rows_built, 1) * min(PATIENCE_FOR_A_ROW, self.problem.n_var / 2), MOST_PATIENCE)
        affordable = PATIENCE_IN_BUSES / (len(self.problem.case.buses) * self._opfs_in_a_generation)
        if self.problem.study.screens_outages:
            affordable /= WEIGHT_OF_AN_OUTAGE
        return int(max(min(wanted, affordable), LEAST_PATIENCE))

    def _initialize_advance(self, infills: Population, **kwargs: object) -> None:
        super()._initialize_advance(infills, **kwargs)
        self._walk: Walk | None = None
        self._next_sweep = 0.0  # a generation

    def _infill(self) -> Population:
        problem, asked = self.problem, self.problem.tally.evaluations
        if self.n_gen == 2 or not self.opt[0].feas:
            return super()._infill()
        if is_first := self._walk is None:
            self._swept = problem.judge([self.opt[0].X], quick=True, provisional=True)[0]
        walk = self._walk = self._walk or Walk(problem, self.random_state, self._swept)
        stood = self.n_gen - self.improved_at
        is_last = stood >= (self.generations_to_wait() if self.patience is None else self.patience)
        is_due = stood * TESTS_IN_A_GENERATION > PRUNE_AFTER * self._rows_built
        if walk.fruitless > JUMP_AFTER * self._rows_built:
            walk.jump_to(self._rebuild(walk.best, provisional=True))
        walk.run(TESTS_IN_A_GENERATION, prune=is_first or is_last or is_due)
        if is_last or not problem.study.is_screened or self.n_gen >= self._next_sweep:
            self._sweep(walk)
        self.evaluator.n_eval += problem.tally.evaluations - asked
        return Population.new(X=[self._swept.x])

    def _sweep(self, walk: Walk) -> None:
        """Test the walk's best plan in every state. Mend it where it fails, for as long as it stays the cheaper."""
        problem = self.problem
        while is_better(walk.best, self._swept):
            if not walk.best.provisional:
                self._swept = walk.best
                return
            verdict = problem.judge([walk.best.x], quick=True)[0]
            self._next_sweep = max(self._next_sweep, self.n_gen) + self._opfs_in_a_sweep / self._opfs_in_a_generation
            if verdict.feasible and is_better(verdict, self._swept):
                self._swept = verdict
                if not is_better(walk.best, verdict):
                    return
            walk.go_on_from(self._mended(verdict))

    def _mended(self, verdict: Verdict) -> Verdict:
        if not verdict.feasible:
            repaired = repair(self.problem, verdict.x, provisional=True)
            verdict = prune(self.problem, repaired.x, provisional=True, needed_in=self._needed_in)
        return verdict if is_better(verdict, self._swept) else self._swept

    @property
    def _rows_built(self) -> int:
        return int(np.count_nonzero(self.problem.xl < self.opt[0].X))

    @property
    def _opfs_in_a_generation(self) -> float:
        """Roughly, from the study alone, so that no cache or clock changes the path."""
        study, others = self.problem.study, len(self.problem.run.critical.members) - 1
        opfs = others / POWER_FLOWS_FOR_AN_OPF if study.screens_outages else others
        return TESTS_IN_A_GENERATION * (1 + SHARE_THAT_PASS * opfs)

    @property
    def _opfs_in_a_sweep(self) -> float:
        intact = len(self.problem.study.intact_positions)
        return intact + (len(self.problem.states) - intact) / POWER_FLOWS_FOR_AN_OPF
