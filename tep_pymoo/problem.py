"""Transmission expansion planning as a pymoo problem: equations (1) and (2)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from tep_pymoo import tuning
from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.errors import NO_CANDIDATES, InputError
from tep_pymoo.evaluation.alone import search_alone
from tep_pymoo.evaluation.corrective import Corrective
from tep_pymoo.evaluation.evaluator import Evaluator
from tep_pymoo.evaluation.one_point import operating_point
from tep_pymoo.evaluation.run import Run
from tep_pymoo.evaluation.search_log import SearchLog
from tep_pymoo.evaluation.stopping import Clock
from tep_pymoo.evaluation.store import Store
from tep_pymoo.evaluation.verdict import StateResult, Verdict
from tep_pymoo.io.study import load_study
from tep_pymoo.network.plan_text import parse_plan
from tep_pymoo.network.states import State
from tep_pymoo.opf.engine import Engine
from tep_pymoo.opf.kernel.solver import available_cores
from tep_pymoo.opf.point import OperatingPoint
from tep_pymoo.options import DESCRIPTIONS, takes_options
from tep_pymoo.plan import Plan
from tep_pymoo.study import BestAlone, Study

DEFAULT_CASE = "garver-a1"


class TEPProblem(Problem):
    """What to build, at least cost, so that the grid carries its load in every state asked for.

    `X` holds the circuits added on each candidate row, and then the units of each bank. With `years` or `futures`, each
    row stands once for each stage. `G` is the violation in MW, 0 for a feasible plan, and `F` is the cost + `penalty`
    × `G`. With futures, that cost is the criterion: the expected cost, or the worst regret.

    Attributes:
        case: the network, with the options applied.
        states: those that a plan must be feasible in, as a sequence.
        step_cost: of the smallest step up on each variable. For a row of a project, that is the whole project.
        tolerance_mw: a smaller violation counts as none.
        penalty: for each MW of violation, so high that any feasible plan beats any other.
        tally: the counts of the present run.
    """

    last_search: tuple[int, Store | None] = 1, None  # its seed and outcomes, for the searches of each future alone

    @takes_options(list(DESCRIPTIONS))
    def __init__(self, case: Any = DEFAULT_CASE, **options: Any) -> None:
        """Read the case and its tables.

        Args:
            case: a built-in name, the path of a network or of a study file, a `Case` or a pandapower net.
        """
        self._adopt(load_study(case, options))

    def _adopt(self, study: Study) -> None:
        self.study, options, investments = study, study.options, study.investments
        self.case, self.states, self.inputs = study.case, study.states, study.case.inputs
        self.options, self.skipped_outages = study.recorded_options, study.skipped_outages
        self.reactive, self.solver, self.prices = study.reactive, options.solver, study.objective.prices
        self.tolerance_mw, self.penalty = study.network.tolerance_mw, study.penalty
        self.step_cost = investments.step_cost
        self.threads = int(options.threads or available_cores())
        given = options.cache_size
        self.cache_size = tuning.CACHE_BYTES // (600 + 6 * len(investments)) if given is None else int(given)
        self.tally = SearchLog(kinds=study.identical_variables)
        super().__init__(n_var=len(investments), n_ieq_constr=1, xl=investments.lower, xu=investments.upper, vtype=int)

    def judge(
        self, plans: ArrayLike, *, quick: bool = False, first: Sequence[State | None] = (), provisional: bool = False
    ) -> list[Verdict]:
        """The verdict on each row of `plans`, solved together on all cores.

        Args:
            quick: test the states likeliest to fail first, and give a plan up at its first failure. Feasibility is
                then still exact, and the violation only a part.
            first: a state that is likely to fail, for each plan.
            provisional: in a large study, test only the critical states. During `minimize`, that also goes for any
                plan that could not be the best one. Such a verdict is marked `provisional` if the plan passes.
        """
        checked = self.study.investments.as_plans(plans, dimensions=2)
        self.prepare_regrets()
        with self.evaluator.lock:
            return self.run.judge(checked, quick, first, provisional)

    def failures(self, x: ArrayLike, most: int | None = None) -> list[StateResult]:
        """Every state in which a plan fails, worst first. With `most`, the sweep may end once so many are known."""
        self.prepare_regrets()
        with self.evaluator.lock:
            return self.run.failures(self.study.investments.as_plans(x, dimensions=1), most)

    def test(self, plans: ArrayLike, states: Sequence[State] | State) -> list[StateResult]:
        """Each plan in the state of the same place, solved together on all cores. One plan or state may serve all.

        The loss of a circuit that the plan does not build passes. A preventive dispatch is chosen against the critical
        states and those given with the plan, so only `failures` has the last word.
        """
        checked = self.study.investments.as_plans(np.atleast_2d(np.asarray(plans)), dimensions=2)
        states = [states] * len(checked) if isinstance(states, State) else states
        numbers = [self.states.find(state) if isinstance(state, State) else None for state in states]
        if None in numbers or len(checked) not in (1, len(numbers)):
            raise InputError("test: give one of problem.states for each plan, or one plan for them all")
        with self.evaluator.lock:
            return self.run.test(np.broadcast_to(checked, (len(numbers), self.n_var)), cast(list[int], numbers))

    def twins(self, state: State) -> Flags:
        """The variables that build in the corridor of a lost circuit, whose worth the gains understate."""
        ends = np.sort(self.study.investments.buses, axis=1)
        beside = np.zeros(len(ends), dtype=bool)
        for lost in state.outage.elements if state.outage else ():
            if lost.table in ("branches", "candidates", "dc_lines"):
                table = getattr(self.case, lost.table)
                beside |= (ends == sorted((table.from_bus[lost.position], table.to_bus[lost.position]))).all(axis=1)
        return beside

    def give_up(self, state: State) -> bool:
        """Leave a contingency that nothing fixes out of the rest of a large search, and say whether that was allowed.

        It is, inside `minimize`, until a feasible plan is known. The result names it, and is judged in it too.
        """
        with self.evaluator.lock:
            return self.run.give_up(state)

    def corrective(self) -> "TEPProblem":
        """The same problem with redispatch after outages. It has its own best plan, and its work counts in this run."""
        if self.study.security != "preventive":
            return self
        self.prepare_regrets()
        other = self._posing(replace(self.study, options=replace(self.study.options, preventive=False)))
        other.run = self.run.beside(other.evaluator, b"corrective")
        other.tally = other.run.log
        return other

    def best_alone(self, start: Integers | None = None, seconds: float = math.inf) -> list[BestAlone]:
        """The best that a search finds for each future alone, from the feasible plan `start` if one is given."""
        seed, store = self.last_search
        return self.study.best_alone or search_alone(self.study, self._posing, store or Store(), seed, seconds, start)

    def prepare_regrets(self, seconds: float = math.inf) -> None:
        """Under the criterion of regret, no plan can be judged until each future's best cost is known."""
        if self.study.minimises_regret and not self.study.best_alone:
            self.study.best_alone.extend(self.best_alone(seconds=seconds))

    def _posing(self, study: Study) -> "TEPProblem":
        other = TEPProblem.__new__(TEPProblem)
        other._adopt(study)
        other.evaluator = evaluator_for(study, self.threads, self.clock)
        return other

    def opf(
        self, x: ArrayLike, state: State | None = None, *, flow_limits: bool = True, stand_ins: bool = False
    ) -> OperatingPoint:
        """The operating point of one plan. By default it is that of a state that the plan fails in, if there is one.

        Args:
            state: one of `states`, to solve instead.
            flow_limits: false lifts the ratings.
            stand_ins: puts a very weak circuit on each empty candidate row, so that every bus has an angle.
        """
        plan = self.study.investments.as_plans(x, dimensions=1)
        if state is not None and not isinstance(state, State):
            raise InputError(f"opf: the state must be one of problem.states, not {state!r}")
        with self.evaluator.lock:
            return operating_point(self.run, plan, state, flow_limits, stand_ins)

    def plan(self, x: ArrayLike | str) -> Plan:
        """The plan in the user's terms, solved in every state. It may be given as text, such as "6-10:1,7-8:2"."""
        plan = self.parse(x) if isinstance(x, str) else self.study.investments.as_plans(x, dimensions=1)
        return Plan(self, plan)

    def parse(self, text: str) -> Integers:
        """A plan from text, with what is committed added. One that breaks a rule is refused."""
        return self.study.investments.with_commitments(parse_plan(text, self.case))

    def investment(self, plans: ArrayLike) -> Any:
        """The present cost of what one plan builds, or each of several. This needs no OPF."""
        investments = self.study.investments
        if investments.circuits_only:
            return investments.total_cost(np.rint(plans))
        return investments.total_cost(investments.as_plans(plans, dimensions=np.ndim(plans)))

    def cost_floor(self, plans: ArrayLike) -> Any:
        """What each plan costs at the least, whatever its OPFs give. The worst regret is at least the expected one."""
        self.prepare_regrets()
        study = self.study
        best = sum(
            one.probability * alone.searched_cost for one, alone in zip(study.futures, study.best_alone, strict=False)
        )
        return self.investment(plans) + (study.objective.floor - best)

    def step_cost_at(self, verdict: Verdict) -> Floats:
        """`step_cost` as it bears on a verdict's cost. Under the criterion of regret, only the worst future counts."""
        study = self.study
        if not study.best_alone:
            return self.step_cost
        regrets = np.subtract(verdict.future_costs, [alone.searched_cost for alone in study.best_alone])
        investments, worst = study.investments, study.futures[int(regrets.argmax())]
        return self.step_cost / investments.probability * investments.stands_in(worst.stages[-1])

    def can_add(self, x: ArrayLike, state: State | None = None) -> Flags:
        """The variables on which one more unit changes the plan, and does so by the stage of `state`."""
        investments = self.study.investments
        is_open = investments.can_add(np.asarray(x))
        return is_open & investments.stands_in(state.stage) if state and state.stage else is_open

    def neighbours(self, x: ArrayLike, variables: ArrayLike, change: int) -> Integers:
        """A copy of the plan for each of `variables`, one unit up or down there, within the rules."""
        return self.study.investments.neighbours(np.asarray(x), variables, change)

    def within_rules(self, plans: ArrayLike) -> Integers:
        """The nearest plans that can be built, where there are stages, projects or rows that exclude each other."""
        return self.study.investments.conformed(np.asarray(plans, dtype=np.int64))

    def postponed(self, x: ArrayLike, variable: int) -> Integers | None:
        """The plan with one unit of a variable built a stage later, or None if it cannot be."""
        return self.study.investments.postponed(np.asarray(x), variable)

    def to_pyomo(self) -> Any:
        """The paper's problem, equations (1) to (12), as a Pyomo `ConcreteModel`. `model.circuits[i]` is `X[i]`."""
        from tep_pymoo.io.minlp.model import to_pyomo

        return to_pyomo(self.study)

    def count_skipped(self, plans: int) -> None:
        """Count among the evaluations some plans that were ruled out by their investment alone."""
        self.tally.ask(plans)

    def start_run(self) -> None:
        """Count from zero, and forget what earlier runs taught about the states."""
        if not self.n_var:
            raise InputError(f"{self.case.name}: {NO_CANDIDATES}")
        self.evaluator.warm_up()
        self.tally = SearchLog(self.tally.kinds)
        self.run = self.run.next(self.tally)

    def objectives_of(self, verdict: Verdict) -> tuple[float, ...]:
        """pymoo's `F`."""
        return (verdict.penalised_cost,)

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        verdicts = self.judge(x)
        out["F"] = np.array([self.objectives_of(verdict) for verdict in verdicts])
        out["G"] = np.array([verdict.violation_mw for verdict in verdicts])
        if self.study.investments.has_rules:
            out["X"] = np.array([verdict.x for verdict in verdicts])  # pymoo writes it back into the population

    @cached_property
    def evaluator(self) -> Evaluator:
        return evaluator_for(self.study, self.threads, Clock())

    @cached_property
    def run(self) -> Run:
        return Run(self.evaluator, self.tally, self.cache_size)

    @property
    def clock(self) -> Clock:
        return self.evaluator.clock

    def __getstate__(self) -> dict[str, Any]:
        # Solver handles cannot be pickled, and a cache would fill every entry of pymoo's history.
        return {name: value for name, value in vars(self).items() if name not in ("evaluator", "run", "last_search")}


def evaluator_for(study: Study, threads: int, clock: Clock) -> Evaluator:
    screened = study.is_screened and study.security == "corrective"
    engine = Engine(study.network, study.options.solver, threads, screened, clock.check)
    if study.security != "preventive":
        return Corrective(study, engine, clock)
    from tep_pymoo.evaluation.preventive import Preventive

    return Preventive(study, engine, clock)
