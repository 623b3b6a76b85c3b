"""A run: the history of judging plans. It owns the critical set, the counts, the store and its checkpoint."""

from collections import OrderedDict, defaultdict
from collections.abc import Collection, Iterator, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from tep_pymoo import tuning
from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.critical_set import CriticalSet
from tep_pymoo.evaluation.evaluator import Evaluator
from tep_pymoo.evaluation.outcomes import CLEARED, Batch
from tep_pymoo.evaluation.search_log import SearchLog
from tep_pymoo.evaluation.store import Journal, Store
from tep_pymoo.evaluation.sweep import Sweep
from tep_pymoo.evaluation.verdict import KEY_TYPE, StateResult, Verdict, key_of, result_of, verdict_of
from tep_pymoo.network.states import State
from tep_pymoo.objectives.base import Outcome


class Run:
    """Outside a search, each plan that passes the critical states is swept, unless the caller asks for less."""

    def __init__(
        self,
        evaluator: Evaluator,
        log: SearchLog,
        cache_size: int,
        ignored: Collection[State] = (),
        journal: Journal | None = None,
        label: bytes = b"",
    ) -> None:
        self.evaluator, self.study, self.log = evaluator, evaluator.study, log
        self.critical = CriticalSet(self.study, ignored)
        self.store = Store(len(self.study.states) > 1, journal, label)
        self._cache_size, self._verdicts = cache_size, OrderedDict[bytes, Verdict]()
        self._best_sweep: Sweep | None = None
        self._latest_sweep: Sweep | None = None
        self._just_solved: dict[tuple[bytes, int | None], tuple[Batch, int]] = {}

    def next(self, log: SearchLog) -> "Run":
        """A run that knows nothing by which a verdict could depend on this one."""
        return Run(self.evaluator, log, self._cache_size).after(self)

    def after(self, earlier: "Run") -> "Run":
        """Take over the verdicts that no history can have shaped: those of a study with one state."""
        if len(self.study.states) == 1 and earlier.evaluator.engine.falls_back == self.evaluator.engine.falls_back:
            self._verdicts = earlier._verdicts
        return self

    def beside(self, evaluator: Evaluator, label: bytes) -> "Run":
        """A run of a like study, whose work counts in this one's, and goes to its checkpoint."""
        log = SearchLog(self.log.kinds, started=self.log.started, part_of=self.log)
        evaluator = evaluator if self.evaluator.engine.falls_back else evaluator.without_fallback()
        ignored = [self.study.states[number] for number in self.critical.ignored]
        return type(self)(evaluator, log, self._cache_size, ignored, self.store.journal, label)

    def give_up(self, state: State) -> bool:
        return False

    def judge(self, plans: Integers, quick: bool, first: Sequence[State | None], provisional: bool) -> list[Verdict]:
        self._asked(len(plans))
        if self.study.is_screened and not provisional and self._sweeps_every_plan(quick):
            return [self.whole_verdict(x) for x in plans]
        swept: dict[bytes, Verdict] = {}
        while True:
            found = [swept.get(one.key, one) for one in self._in_critical_states(plans, quick, first)]
            unswept = [one for one in found if one.provisional and not provisional and self._is_worth_a_sweep(one)]
            if not unswept:
                return found
            cheapest = min(unswept, key=attrgetter("cost"))
            swept[cheapest.key] = self.swept_verdict(cheapest.x)
            if len(plans) == 1:
                return [swept[cheapest.key]]

    def failures(self, x: Integers, most: int | None) -> list[StateResult]:
        self._asked(1)
        if self.study.is_screened:
            outcomes = self._sweep_and_learn(x, most, suspects_suffice=False)[1].outcomes
        else:
            numbers = self.study.possible(x, self.critical.members).tolist()
            outcomes = dict(zip(numbers, self._outcomes(np.tile(x, (len(numbers), 1)), numbers), strict=True))
            self.note(verdict_of(self.study, x, outcomes, complete=True))
        failed = [result_of(self.study, *pair) for pair in sorted(outcomes.items()) if pair[1].violation_mw]
        return sorted(failed, key=lambda result: -result.violation_mw)

    def test(self, plans: Integers, numbers: list[int]) -> list[StateResult]:
        """A state that cannot happen under its plan passes, and so does one that was given up."""
        rows_of, asked = defaultdict(list), np.array(numbers, dtype=np.int64)
        for row, x in enumerate(plans):
            rows_of[x.tobytes()].append(row)
        self._asked(len(rows_of))
        is_open = ~np.isin(asked, self.critical.ignored)
        for rows in rows_of.values():
            is_open[rows] &= np.isin(asked[rows], self.study.possible(plans[rows[0]], asked[rows]))
        found = iter(list(self._outcomes(plans[is_open], asked[is_open].tolist())))
        outcomes = [next(found) if is_solved else CLEARED for is_solved in is_open.tolist()]
        return [result_of(self.study, *pair) for pair in zip(numbers, outcomes, strict=True)]

    def swept_verdict(self, x: Integers) -> Verdict:
        """Of a plan that passes the critical states. The sweep ends early if the plan has to change anyway."""
        return self._sweep_and_learn(x, tuning.ENOUGH_FAILURES, suspects_suffice=True)[0]

    def whole_verdict(self, x: Integers) -> Verdict:
        """From this plan alone, in every state."""
        if (known := self._verdicts.get(key_of(x))) and known.complete:
            return self.note(known)
        sweep = Sweep(self.study.states, x)
        self.evaluator.sweep(sweep, self.study.states.numbers(), log=self.log)
        return self.note(sweep.verdict(self.study, complete=True))

    def sweep_of(self, x: Integers) -> Sweep:
        """As far as this run has got with the plan."""
        known = (sweep for sweep in (self._best_sweep, self._latest_sweep) if sweep and np.array_equal(sweep.x, x))
        sweep = next(known, None) or Sweep(self.study.states, x)
        sweep.critical = self.critical.by_last_failure if self.study.is_screened else []
        return sweep

    def just_solved(self, x: Integers, state: State) -> tuple[Batch, int] | None:
        """A batch and a row of it, if the last test solved the plan in this state."""
        if not self._just_solved:
            return None
        solution = self._just_solved.get((self.study.built_in(x, state).tobytes(), self.study.states.find(state)))
        if solution is None:
            self._just_solved = {}  # the caller is about to solve another
        return solution

    def note(self, verdict: Verdict) -> Verdict:
        self.log.note(verdict)
        self._remember(verdict)
        return verdict

    def _sweeps_every_plan(self, quick: bool) -> bool:
        return not quick or self.evaluator.shares_dispatch  # a shared dispatch depends on the critical set

    def _is_worth_a_sweep(self, verdict: Verdict) -> bool:
        return True

    def _asked(self, plans: int) -> None:
        self.evaluator.clock.check()
        self.log.ask(plans)

    def _sweep_and_learn(self, x: Integers, enough: int | None, suspects_suffice: bool) -> tuple[Verdict, Sweep]:
        critical, sweep = self.critical, self.sweep_of(x)
        self._latest_sweep, self.log.sweeps = sweep, self.log.sweeps + 1
        suspects, order = critical.suspects, critical.longest_unswept_first
        rounds = [suspects, order[~np.isin(order, suspects)]]
        complete = True
        for numbers in rounds if suspects_suffice else [np.concatenate(rounds)]:
            may_go_on = complete and not (suspects_suffice and sweep.failed)
            complete = may_go_on and self.evaluator.sweep(sweep, numbers, self.store, self.log, enough)
        if critical.learn(sweep):
            # A provisional verdict, and the violation of a shared dispatch, depend on the set.
            self._verdicts = OrderedDict(
                (key, known)
                for key, known in self._verdicts.items()
                if known.complete or not (known.feasible or known.coupled)
            )
        self.log.unswept = None
        verdict = self.note(sweep.verdict(self.study, complete))
        if self.log.best is verdict:
            self._best_sweep = sweep
        return verdict, sweep

    def _in_critical_states(self, plans: Integers, quick: bool, first: Sequence[State | None]) -> list[Verdict]:
        keys = [row.tobytes() for row in plans.astype(KEY_TYPE)]
        # In a screened study, a failure may be known from a state outside the set.
        is_enough = quick or self.study.is_screened
        found = {key: known for key in keys if (known := self._verdicts.get(key)) and (is_enough or known.complete)}
        new = {key: row for row, key in enumerate(keys) if key not in found}
        for verdict in found.values():
            self.log.note(verdict)
        if new:
            found |= self._new_verdicts(plans, new, quick, first)
        for verdict in found.values():
            self._remember(verdict)
        return [found[key] for key in keys]

    def _new_verdicts(
        self, plans: Integers, new: dict[bytes, int], quick: bool, first: Sequence[State | None]
    ) -> dict[bytes, Verdict]:
        hints = dict(enumerate(first))
        orders = [self.critical.order(hints.get(row)) if quick else self.critical.members for row in new.values()]
        tested = {}
        for verdict in self._in_waves(plans[list(new.values())], orders, quick):
            self.log.note(verdict)
            tested[verdict.key] = verdict
        return {key: tested[key] for key in new}

    def _in_waves(self, plans: Integers, orders: list[list[int]], quick: bool) -> Iterator[Verdict]:
        """A quick test takes 1, 2, 4, ... states at a time, and gives a plan up after the wave in which it fails."""
        study = self.study
        if len(study.states) == 1:  # without the bookkeeping, which shows beside a small OPF
            for x, outcome in zip(plans, self._outcomes(plans, [0] * len(plans)), strict=True):
                yield verdict_of(study, x, {0: outcome}, complete=True)
            return
        waiting = {plan: study.possible(plans[plan], order).tolist() for plan, order in enumerate(orders)}
        tested: list[dict[int, Outcome]] = [{} for _ in plans]
        size = 1 if quick and not self.evaluator.shares_dispatch else len(study.states)
        while waiting:
            wave = [(plan, number) for plan, numbers in waiting.items() for number in numbers[:size]]
            waiting = {plan: numbers[size:] for plan, numbers in waiting.items()}
            last = dict(wave)
            outcomes = self._outcomes(plans[[plan for plan, _ in wave]], [number for _, number in wave])
            for (plan, number), outcome in zip(wave, outcomes, strict=True):
                tested[plan][number] = outcome
                if number == last[plan] and (
                    not waiting[plan] or any(one.violation_mw for one in tested[plan].values())
                ):
                    complete = not waiting.pop(plan) and not study.is_screened
                    yield verdict_of(study, plans[plan], tested[plan], complete)
            size = min(2 * size, tuning.LARGEST_WAVE)

    def _outcomes(self, plans: Integers, numbers: list[int]) -> Iterator[Outcome]:
        plans = self.study.built_in_each(plans, numbers) if self.study.stages else plans
        batch, tested = None, self.evaluator.test(plans, numbers, self.store, self.critical.members)
        for x, number, (outcome, solution) in zip(plans, numbers, tested, strict=True):
            if solution and not (outcome.violation_mw and self.evaluator.engine.is_rough):
                if solution[0] is not batch:
                    batch, self._just_solved = solution[0], {}
                self._just_solved[x.tobytes(), number] = solution
            self.log.count(outcome)
            yield outcome

    def _remember(self, verdict: Verdict) -> None:
        self._verdicts[verdict.key] = verdict
        self._verdicts.move_to_end(verdict.key)
        if len(self._verdicts) > self._cache_size:
            self._verdicts.popitem(last=False)
        if not verdict.feasible:
            self.critical.note_failure(verdict.state)


class SearchRun(Run):
    """During a search, a plan is swept only if it would be the best one, and a contingency may be given up."""

    def __init__(self, evaluator: Evaluator, *arguments: Any) -> None:
        super().__init__(evaluator.with_accuracy(rough=evaluator.study.is_screened), *arguments)

    def next(self, log: SearchLog) -> Run:
        """An algorithm starts its run inside that of `minimize`."""
        self.log = log
        return self

    def give_up(self, state: State) -> bool:
        if not (state.outage and self.study.is_screened) or (self.log.best is not None and self.log.best.feasible):
            return False
        if (number := self.study.states.index(state)) not in self.critical.ignored:
            self.critical.ignore([number])
            self._verdicts, self._best_sweep, self._latest_sweep = OrderedDict(), None, None
        return True

    def _sweeps_every_plan(self, quick: bool) -> bool:
        return False

    def _is_worth_a_sweep(self, verdict: Verdict) -> bool:
        return self.log.would_improve(verdict)
