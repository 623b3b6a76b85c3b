"""Verdicts on plans: from the cache, by testing each plan in the critical states, or by a sweep of all the states."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from operator import attrgetter, itemgetter

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.evaluation.corrective import Corrective
from tep_pymoo.evaluation.critical_set import CriticalSet
from tep_pymoo.evaluation.memory import Journal
from tep_pymoo.evaluation.mending import is_unbalanced
from tep_pymoo.evaluation.search_log import SearchLog
from tep_pymoo.evaluation.security import Security, Sweep
from tep_pymoo.evaluation.verdict import KEY_TYPE, StateResult, Verdict, key_of
from tep_pymoo.network.states import State
from tep_pymoo.objectives.base import Outcome
from tep_pymoo.opf.engine import Engine
from tep_pymoo.study import Study

# A quick test takes 1, 2, 4, ... states at a time. The sizes do not depend on the threads, so neither does a verdict.
LARGEST_WAVE = 16
ENOUGH_FAILURES = 32  # end a search's sweep, as the plan has to change anyway
# On a larger grid, one fall-back takes as long as hundreds of other plans, so a search passes over such a plan.
MOST_BUSES_TO_FALL_BACK = 500

Hook = Callable[[], None]
_Tested = list[tuple[int, Outcome]]


def _nothing() -> None:
    pass


def _in_turn(first: Hook, second: Hook) -> Hook:
    def both() -> None:
        first()
        second()

    return both


class Evaluator:
    """Hold `lock` while using it.

    Attributes:
        progress: the states done and in all, while a sweep goes on.
        is_searching: during a search, a plan is swept only if it would be the best one.
    """

    def __init__(self, study: Study, threads: int, penalty: float, cache_size: int) -> None:
        self.study, self.lock = study, threading.RLock()
        screened = study.is_screened and study.security == "corrective"
        self.engine = Engine(study.network, study.options.solver, threads, screened)
        self.security = _security_for(study, self.engine)
        self.on_call: Hook = _nothing
        self.progress: tuple[int, int] | None = None
        self.is_searching = False
        self._penalty, self._cache_size = penalty, cache_size
        self._no_gains = np.broadcast_to(np.float32(0), (len(study.investments),))
        self._cache: OrderedDict[bytes, Verdict] = OrderedDict()
        self.start_over()

    def __reduce__(self) -> tuple[type, tuple[Study, int, float, int]]:
        """Solver handles cannot be pickled."""
        return Evaluator, (self.study, self.engine.threads, self._penalty, self._cache_size)

    def warm_up(self) -> None:
        """Compile what the study needs now, so that no clock counts it."""
        self.engine.warm_up()
        self.security.warm_up()
        if self.study.security:
            is_unbalanced(self.study, self.study.investments.lower, self.study.states[0])

    def start_over(self, ignored: Collection[State] = ()) -> None:
        """Forget whatever could make a verdict depend on earlier ones."""
        self.critical = CriticalSet(self.study, ignored)
        self.security.start_over(self.critical.members)
        self._best_sweep = self._latest_sweep = Sweep(b"")
        if len(self.study.states) > 1:
            self._cache.clear()

    @contextmanager
    def polling(self, on_call: Hook, before_solving: Hook | None = None) -> Iterator[None]:
        """These are called often meanwhile, as are those of any outer call, and may raise to stop the work."""
        before = self.on_call, self.security.before_solving, self.engine.poll
        self.on_call = self.engine.poll = _in_turn(self.on_call, on_call)
        self.security.before_solving = _in_turn(self.security.before_solving, before_solving or on_call)
        try:
            yield
        finally:
            self.on_call, self.security.before_solving, self.engine.poll = before

    @contextmanager
    def searching(self, ignored: Collection[State], journal: Journal | None) -> Iterator[None]:
        """For the length of one run. What it learns of the states stays, for judging its plan."""
        self.start_over(ignored)
        self.is_searching, self.security.memory.journal = True, journal
        self.engine.falls_back = len(self.study.case.buses) <= MOST_BUSES_TO_FALL_BACK
        try:
            yield
        finally:
            self.is_searching, self.security.memory.journal, self.engine.falls_back = False, None, True
            if self.critical.ignored:
                self._cache.clear()
                self.critical.heed_all()

    def give_up(self, state: State) -> None:
        """Leave a critical state out for the rest of the search."""
        self.critical.ignore(self.study.position[state])
        self._cache.clear()

    def forget_outcomes(self) -> None:
        self._cache.clear()
        self.security.memory.clear()
        self._best_sweep = self._latest_sweep = Sweep(b"")

    def verdicts(
        self,
        plans: Integers,
        log: SearchLog,
        quick: bool,
        first: Sequence[State | None] = (),
        provisional: bool = False,
    ) -> list[Verdict]:
        self.on_call()
        log.evaluations += len(plans)
        if not self.study.is_screened:
            return self._in_critical_states(plans, log, quick, first)
        if not (quick or provisional or self.is_searching):
            return [self.whole_verdict(x, log) for x in plans]
        while True:
            found = self._in_critical_states(plans, log, quick, first)
            unswept = [one for one in found if one.provisional and (not self.is_searching or log.would_improve(one))]
            if provisional or not unswept:
                return found
            swept = self._sweep_for_search(min(unswept, key=attrgetter("cost")), log)
            if swept and len(plans) == 1:
                return [swept]

    def failures(self, x: Integers, log: SearchLog, most: int | None) -> list[StateResult]:
        self.on_call()
        log.evaluations += 1
        if not self.study.is_screened:
            positions = self.study.possible(x, self.critical.members)
            outcomes = dict(
                zip(positions, self.security.outcomes(np.tile(x, (len(positions), 1)), positions), strict=True)
            )
            for outcome in outcomes.values():
                log.count(outcome)
            complete = True
        else:
            sweep = self._latest_sweep = Sweep(key_of(x))
            log.sweeps += 1
            suspects, others = self.critical.sweep_order()
            complete = self._sweep(x, suspects + others, sweep, log, most)
            outcomes = sweep.outcomes
            self._learn(outcomes)
        verdict = self._combine(key_of(x), x, list(outcomes.items()), complete)
        if verdict.feasible or self.security.failures_are_final:
            log.note(verdict)
            self._remember(verdict)
        if log.best is verdict and self.study.is_screened:
            self._best_sweep = sweep
        failed = [self._result(at, outcome) for at, outcome in sorted(outcomes.items()) if outcome.violation_mw]
        return sorted(failed, key=lambda result: -result.violation_mw)

    def test(self, plans: Integers, states: Sequence[State], log: SearchLog) -> list[StateResult]:
        self.on_call()
        positions = [self.study.position[state] for state in states]
        if not self.security.failures_are_final and set(positions) - set(self.critical.members):
            for position in positions:
                self.critical._join(position)
            self._cache.clear()
        outcomes = list(self.security.outcomes(plans, positions))
        for outcome in outcomes:
            log.count(outcome)
        return [self._result(*pair) for pair in zip(positions, outcomes, strict=True)]

    def _result(self, position: int, outcome: Outcome) -> StateResult:
        gains = self._no_gains if outcome.gains is None else outcome.gains
        return StateResult(self.study.states[position], outcome.violation_mw, gains)

    def holds_in(self, x: Integers, state: State, log: SearchLog) -> bool:
        """Whether a plan holds in a critical outage and in the state before it, whatever the others do."""
        position = self.study.position[state]
        outcomes = list(self.security.outcomes(np.array([x, x]), [self.study.intact_of(position), position]))
        for outcome in outcomes:
            log.count(outcome)
        return not _failures(outcomes)

    def note_outcome(self, x: Integers, outcome: Outcome, log: SearchLog) -> None:
        """Of a plan that was solved elsewhere, in a study of one state."""
        verdict = self._combine(key_of(x), x, [(0, outcome)], complete=True)
        log.note(verdict)
        self._remember(verdict)

    def whole_verdict(self, x: Integers, log: SearchLog) -> Verdict:
        """In every state, those that a search gave up included."""
        if not self.study.is_screened:
            return self._in_critical_states(x[None], log, False, ())[0]
        sweep = self.sweep_of(x)
        self.finish_sweep(x, sweep, log)
        verdict = self._combine(sweep.key, x, list(sweep.outcomes.items()), complete=True)
        log.note(verdict)
        return verdict

    def sweep_of(self, x: Integers) -> Sweep:
        """As far as it has got."""
        if self._best_sweep.key == key_of(x):
            return self._best_sweep
        if self._latest_sweep.key != key_of(x):
            self._latest_sweep = Sweep(key_of(x))
        return self._latest_sweep

    def finish_sweep(self, x: Integers, sweep: Sweep, log: SearchLog) -> None:
        """Test the plan in each state that `sweep` lacks, however many fail."""
        while True:
            self._sweep(x, [at for at in range(len(self.study.states)) if at not in sweep.outcomes], sweep, log, None)
            ignored = set(self.critical.ignored)
            heeded = {position: outcome for position, outcome in sweep.outcomes.items() if position not in ignored}
            if self.security.failures_are_final or any(
                heeded[at].violation_mw for at in self.critical.members if at in heeded
            ):
                return
            if not (any(outcome.violation_mw for outcome in heeded.values()) and self._learn(heeded)):
                return
            for known in (sweep.outcomes, sweep.margins, sweep.dispatches):
                known.clear()

    def _sweep_for_search(self, verdict: Verdict, log: SearchLog) -> Verdict | None:
        """None where the plan needs another dispatch, against the larger critical set."""
        x, sweep = verdict.x, Sweep(verdict.key)
        self._latest_sweep, log.sweeps = sweep, log.sweeps + 1
        suspects, others = self.critical.sweep_order()
        self._sweep(x, suspects, sweep, log, ENOUGH_FAILURES)
        complete = not _failures(sweep.outcomes.values()) and self._sweep(x, others, sweep, log, ENOUGH_FAILURES)
        verdict = self._combine(verdict.key, x, list(sweep.outcomes.items()), complete)
        grew = self._learn(sweep.outcomes)
        log.unswept = None
        if grew and not verdict.feasible and not self.security.failures_are_final:
            self._latest_sweep = Sweep(b"")
            return None
        log.note(verdict)
        if log.best is verdict:
            self._best_sweep = sweep
        self._remember(verdict)
        return verdict

    def _sweep(self, x: Integers, positions: list[int], sweep: Sweep, log: SearchLog, enough: int | None) -> bool:
        """Say whether it came to the end before `enough` states had failed."""
        positions, done, failures = self.study.possible(x, positions), 0, 0
        self.progress = 0, len(positions)
        try:
            with closing(self.security.sweep(x, positions, sweep)) as parts:
                for outcomes in parts:
                    for outcome in outcomes:
                        log.count(outcome)
                    done, failures = done + len(outcomes), failures + _failures(outcomes)
                    self.progress = done, len(positions)
                    if enough and failures >= enough:
                        break
                    if done < len(positions):
                        self.on_call()
        finally:
            self.progress = None
        return done == len(positions)

    def _learn(self, swept: dict[int, Outcome]) -> bool:
        if grew := self.critical.learn(swept):
            # A provisional verdict, and the violation of a shared dispatch, depend on the set.
            self._cache = OrderedDict(
                (key, known)
                for key, known in self._cache.items()
                if not known.provisional and (known.feasible or not known.coupled)
            )
        return grew

    def _in_critical_states(
        self, plans: Integers, log: SearchLog, quick: bool, first: Sequence[State | None]
    ) -> list[Verdict]:
        keys = [row.tobytes() for row in plans.astype(KEY_TYPE)]
        # In a screened study, a failure may be known from a state outside the set.
        is_enough = quick or self.study.is_screened
        found = {key: known for key in keys if (known := self._cache.get(key)) and (is_enough or known.complete)}
        new = {key: row for row, key in enumerate(keys) if key not in found}
        for verdict in found.values():
            log.note(verdict)
        if new:
            hints = dict(enumerate(first))
            orders = [self.critical.order(hints.get(row)) if quick else self.critical.members for row in new.values()]
            found |= self._test(list(new), plans[list(new.values())], orders, quick, log)
        for verdict in found.values():
            self._remember(verdict)
        return [found[key] for key in keys]

    def _remember(self, verdict: Verdict) -> None:
        self._cache[verdict.key] = verdict
        self._cache.move_to_end(verdict.key)
        if len(self._cache) > self._cache_size:
            self._cache.popitem(last=False)
        if not verdict.feasible:
            self.critical.note_failure(verdict.state)

    def _test(
        self, keys: list[bytes], plans: Integers, orders: list[list[int]], quick: bool, log: SearchLog
    ) -> dict[bytes, Verdict]:
        verdicts: dict[bytes, Verdict] = {}
        if len(self.study.states) == 1:  # without the bookkeeping of waves, which shows beside a small OPF
            for key, x, outcome in zip(keys, plans, self.security.outcomes(plans, [0] * len(keys)), strict=True):
                log.count(outcome)
                verdicts[key] = self._combine(key, x, [(0, outcome)], complete=True)
                log.note(verdicts[key])
            return verdicts
        waiting = [self.study.possible(x, order) for x, order in zip(plans, orders, strict=True)]
        tested: list[_Tested] = [[] for _ in keys]
        size = 1 if quick and self.security.failures_are_final else len(self.study.states)
        while undecided := [plan for plan, key in enumerate(keys) if key not in verdicts]:
            wave = [(plan, state) for plan in undecided for state in waiting[plan][len(tested[plan]) :][:size]]
            ends = {plan: place for place, (plan, _) in enumerate(wave)}
            outcomes = self.security.outcomes(plans[[plan for plan, _ in wave]], [state for _, state in wave])
            for place, ((plan, state), outcome) in enumerate(zip(wave, outcomes, strict=True)):
                log.count(outcome)
                tested[plan].append((state, outcome))
                done = len(tested[plan]) == len(waiting[plan])
                if done or (place == ends[plan] and any(seen.violation_mw for _, seen in tested[plan][-size:])):
                    complete = done and not self.study.is_screened
                    verdicts[keys[plan]] = self._combine(keys[plan], plans[plan], tested[plan], complete)
                    log.note(verdicts[keys[plan]])
            size = min(2 * size, LARGEST_WAVE)
        return {key: verdicts[key] for key in keys}

    def _combine(self, key: bytes, x: Integers, by_position: _Tested, complete: bool) -> Verdict:
        # Sums and ties must not depend on the order of testing.
        tested = [
            (self.study.states[position], outcome) for position, outcome in sorted(by_position, key=itemgetter(0))
        ]
        failed = [pair for pair in tested if pair[1].violation_mw]
        investment = float(self.study.investments.total_cost(x))
        violation = price = shed = compensation = operating_cost = 0.0
        if failed:
            state, worst = max(failed, key=lambda pair: pair[1].violation_mw)
            violation = sum(outcome.violation_mw for _, outcome in failed)
            gains = np.array([outcome.gains for _, outcome in failed]).sum(axis=0) if failed[1:] else worst.gains
        else:
            price, shed, compensation, operating_cost, state, gains = self.study.objective.operation(tested)
        if gains is not None:
            gains = gains.view()
            gains.flags.writeable = False  # so that a plugin cannot change it under the cache
        return Verdict(
            investment=investment,
            cost=investment + price,
            penalised_cost=investment + price + self._penalty * violation,
            violation_mw=violation,
            shed_mw=shed,
            compensation_mvar=compensation,
            state=state,
            gains=self._no_gains if gains is None else gains,
            complete=complete,
            states_passed=len(tested) - len(failed),
            key=key,
            operating_cost=operating_cost,
            coupled=not self.security.failures_are_final,
        )


def _failures(outcomes: Collection[Outcome]) -> int:
    return sum(outcome.violation_mw > 0 for outcome in outcomes)


def _security_for(study: Study, engine: Engine) -> Security:
    if study.security != "preventive":
        return Corrective(study, engine)
    from tep_pymoo.evaluation.preventive import Preventive

    return Preventive(study, engine)
