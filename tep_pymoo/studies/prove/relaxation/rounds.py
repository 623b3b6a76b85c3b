"""Solve the relaxation, cut its solution off, and solve again. Every round's bound is valid by itself."""

import math
from collections.abc import Callable

import numpy as np
from pyomo.core import Block, ConcreteModel

from tep_pymoo import tuning
from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.evaluation.stopping import Stopped, StopReason
from tep_pymoo.evaluation.verdict import Verdict
from tep_pymoo.network.states import State
from tep_pymoo.problem import TEPProblem
from tep_pymoo.states.axes import Selection
from tep_pymoo.studies.prove.evidence import Evidence
from tep_pymoo.studies.prove.relaxation.highs import Highs, Solution
from tep_pymoo.studies.prove.relaxation.investment import Investment
from tep_pymoo.studies.prove.relaxation.operation import Operation
from tep_pymoo.studies.prove.relaxation.service import in_service

SAFETY_MARGIN = 1e-6  # relative; taken off each bound for HiGHS's tolerances
MOST_DECIMALS = 6


def bound_by_relaxation(problem: TEPProblem, evidence: Evidence, check: Callable[[], None], deadline: float) -> None:
    """Go on until the bound meets the best cost, or the model cannot be made to refuse its cheapest plan.

    The model starts small. Any subset of the states gives a bound, so a state joins once one of the model's plans
    fails in it. Likewise a group gets a switch for each of its new circuits only once a plan needs them.
    """
    if evidence.bound >= evidence.cost:
        return
    states = [problem.judge([problem.xl], quick=True)[0].state]
    states = states if in_service(problem, states[0]) else [problem.states[0]]
    switches = _switches_for(problem, evidence.best.x if evidence.best else problem.case.candidates.min_new)
    relaxation = Relaxation(problem, evidence, states, switches, check, deadline)
    while cheapest := relaxation.cheapest_plan():
        verdict, stands = cheapest
        wanted = _switches_for(problem, verdict.x)
        if joining := _state_to_add(problem, verdict, states):
            states.append(joining)
        if (wanted > switches).any():
            switches = np.maximum(switches, wanted)
            relaxation = Relaxation(problem, evidence, states, switches, check, deadline)
        elif joining:
            relaxation.add_state(joining)
        elif stands:
            return


def _state_to_add(problem: TEPProblem, verdict: Verdict, included: list[State]) -> State | None:
    """Of those not yet included, the one in which the plan fares worst."""
    if verdict.feasible:
        ranked = [verdict.state]
    else:
        possible = problem.study.possible(verdict.x, problem.study.states.numbers())
        others = [state for state in Selection(problem.study.states, possible) if state not in included]
        violations = {state: problem.opf(verdict.x, state).violation_mw for state in others}
        ranked = sorted((state for state in others if violations[state]), key=lambda state: -violations[state])
    return next((state for state in ranked if state not in included and in_service(problem, state)), None)


def _switches_for(problem: TEPProblem, x: Integers) -> Integers:
    network = problem.study.network
    added = np.bincount(network.candidate_group, x - problem.case.candidates.min_new, len(network.existing))
    return added.clip(1, tuning.MOST_CHOICES - 1).astype(np.int64)


class Relaxation:
    def __init__(
        self,
        problem: TEPProblem,
        evidence: Evidence,
        states: list[State],
        switches: Integers,
        check: Callable[[], None],
        deadline: float,
    ) -> None:
        self._problem, self._evidence, self._check = problem, evidence, check
        self._model = ConcreteModel()
        self._model.investment = Block()
        self._investment = Investment(self._model.investment, problem, evidence.ceiling, switches)
        self._operations: list[Operation] = []
        costs = problem.case.candidates.cost
        self._step = 0.0 if problem.prices.highest else cost_step(costs)
        self._unit = float(np.median(costs[costs > 0])) if costs.any() else problem.prices.highest or 1.0
        self._highs = Highs(self._investment.cost / self._unit, check, deadline)
        self._highs.add(self._model.investment.constraints.values())
        for state in states:
            self.add_state(state)

    def add_state(self, state: State) -> None:
        if service := in_service(self._problem, state):
            self._model.add_component(f"state_{len(self._operations)}", block := Block())
            self._operations.append(Operation(block, self._problem, self._investment, service, self._check))
            self._highs.add(block.constraints.values())

    def cheapest_plan(self) -> tuple[Verdict, bool] | None:
        """Raise the bound by one integer solve. None once it has met the best cost.

        Returns the AC model's verdict on the relaxation's cheapest plan, and whether that plan stands all cuts.
        """
        evidence = self._evidence
        self._linear_rounds()
        if evidence.bound >= evidence.cost:
            return None
        solution = self._highs.solve_integer(cutoff=(evidence.cost - self._step / 2) / self._unit)
        if solution.solved and not solution.points:
            evidence.raise_bound(evidence.cost)
            return None
        self._note(solution.bound)
        self._check()
        if not solution.solved:
            raise Stopped(StopReason.SOLVER)
        plans, grown = [], False
        for point in solution.points:
            grown = self._cut(point)
            plans.append(self._investment.plan())
        verdicts = self._problem.judge(list(np.unique(plans, axis=0)), quick=True)
        evidence.plans_tried += len(verdicts)
        for verdict in verdicts:
            evidence.note(verdict)
        if evidence.bound >= evidence.cost:
            return None
        cheapest = next(verdict for verdict in verdicts if (verdict.x == plans[-1]).all())
        return cheapest, not grown or self._stands(solution)

    def _linear_rounds(self) -> None:
        before = -math.inf
        for _ in range(tuning.MOST_LINEAR_ROUNDS):
            solution = self._highs.solve_linear()
            self._note(solution.bound)
            if not solution.solved or not self._cut(solution.points[0]):
                return
            if solution.bound - before <= tuning.WORTHWHILE_GAIN * solution.bound:
                return
            before = solution.bound

    def _stands(self, cheapest: Solution) -> bool:
        """Cut at one plan, which takes only linear solves, and say whether another integer solve would be in vain."""
        with self._highs.integers_fixed(cheapest.points[-1]):
            for _ in range(tuning.MOST_ROUNDS_ON_A_PLAN):
                solution = self._highs.solve_linear()
                if not solution.solved:
                    return False
                if not self._cut(solution.points[0]):
                    break
        return solution.bound <= cheapest.bound * (1 + tuning.WORTHWHILE_GAIN / 10) + SAFETY_MARGIN

    def _cut(self, point: Floats) -> bool:
        self._highs.load(point)
        cuts = [cut for operation in self._operations for cut in operation.cut()]
        self._highs.add(cuts)
        return bool(cuts)

    def _note(self, objective: float) -> None:
        if math.isfinite(objective):
            bound = (objective - SAFETY_MARGIN * max(objective, 1.0)) * self._unit
            if self._step:
                bound = float(self._problem.study.investments.rounded(math.ceil(bound / self._step) * self._step))
            self._evidence.raise_bound(bound)


def cost_step(costs: Floats) -> float:
    """The largest decimal that every investment is a multiple of, or 0."""
    for decimals in range(MOST_DECIMALS + 1):
        scaled = costs * 10**decimals
        if np.allclose(scaled, np.rint(scaled), rtol=1e-14, atol=0):
            return math.gcd(*map(round, scaled.tolist())) / 10**decimals
    return 0.0
