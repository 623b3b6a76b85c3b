"""Solve the relaxation, cut its answer off, and solve again. Every round's bound is valid by itself."""

import math
from collections.abc import Callable

import numpy as np
from pyomo.core import Block, ConcreteModel

from tep_pymoo.arrays import Floats
from tep_pymoo.evaluation.verdict import without_float_noise
from tep_pymoo.network.states import State
from tep_pymoo.problem import TEPProblem
from tep_pymoo.studies.prove.evidence import Evidence
from tep_pymoo.studies.prove.relaxation.highs import Highs
from tep_pymoo.studies.prove.relaxation.investment import Investment
from tep_pymoo.studies.prove.relaxation.operation import Operation
from tep_pymoo.studies.prove.relaxation.service import in_service
from tep_pymoo.studies.stopping import SearchStopped

MOST_LINEAR_ROUNDS = 12
WORTHWHILE_GAIN = 1e-3  # relative, of a linear round
SAFETY_MARGIN = 1e-6  # relative; taken off each bound for HiGHS's tolerances
MOST_DECIMALS = 6
SWITCHES = 2


def bound_by_relaxation(problem: TEPProblem, evidence: Evidence, check: Callable[[], None], deadline: float) -> None:
    """Go on until the bound meets the best cost, or nothing is left to add to the model."""
    if evidence.bound >= evidence.cost:
        return
    relaxation = Relaxation(problem, evidence, check, deadline)
    if not relaxation.add_state(problem.judge([problem.xl], quick=True)[0].state):
        relaxation.add_state(problem.states[0])
    while evidence.bound < evidence.cost:
        relaxation.linear_rounds()
        if evidence.bound >= evidence.cost or not relaxation.integer_round():
            return


class Relaxation:
    """Any subset of the states gives a bound, so a state joins only once one of the model's plans fails in it."""

    def __init__(self, problem: TEPProblem, evidence: Evidence, check: Callable[[], None], deadline: float) -> None:
        self._problem, self._evidence, self._check = problem, evidence, check
        self._model = ConcreteModel()
        self._model.investment = Block()
        self._investment = Investment(self._model.investment, problem, evidence.ceiling, SWITCHES)
        self._operations: dict[State, Operation] = {}
        self._tried: set[bytes] = set()
        costs = problem.case.candidates.cost
        self._step = 0.0 if problem.prices.highest else cost_step(costs)
        self._unit = float(np.median(costs[costs > 0])) if costs.any() else problem.prices.highest or 1.0
        self._highs = Highs(self._investment.cost / self._unit, check, deadline)
        self._highs.add(self._model.investment.constraints.values())

    def add_state(self, state: State) -> bool:
        if state in self._operations or (service := in_service(self._problem, state)) is None:
            return False
        self._model.add_component(f"state_{len(self._operations)}", block := Block())
        self._operations[state] = Operation(block, self._problem, self._investment, service, self._check)
        self._highs.add(block.constraints.values())
        return True

    def linear_rounds(self) -> None:
        before = -math.inf
        for _ in range(MOST_LINEAR_ROUNDS):
            solution = self._highs.solve_linear()
            self._note(solution.bound)
            if not solution.solved or not self._cut(solution.points[0]):
                return
            if solution.bound - before <= WORTHWHILE_GAIN * solution.bound:
                return
            before = solution.bound

    def integer_round(self) -> bool:
        """Say whether the model has grown, so that another round could do better."""
        problem, evidence = self._problem, self._evidence
        cutoff = (evidence.cost - self._step / 2) / self._unit
        solution = self._highs.solve_integer(cutoff)
        if solution.solved and solution.bound >= cutoff:
            evidence.raise_bound(evidence.cost)
            return False
        self._note(solution.bound)
        self._check()
        if not solution.solved:
            raise SearchStopped("solver")
        grown, plans = False, []
        for point in solution.points:
            grown |= self._cut(point)
            plans.append(self._investment.plan())
        self._tried |= {plan.tobytes() for plan in plans}
        verdicts = problem.judge(plans, quick=True)
        evidence.plans_tried = len(self._tried)
        for verdict in verdicts:
            evidence.note(verdict)
        return self.add_state(verdicts[-1].state) or grown

    def _cut(self, point: Floats) -> bool:
        self._highs.load(point)
        cuts = [cut for operation in self._operations.values() for cut in operation.cut()]
        self._highs.add(cuts)
        return bool(cuts)

    def _note(self, objective: float) -> None:
        if math.isfinite(objective):
            bound = (objective - SAFETY_MARGIN * max(objective, 1.0)) * self._unit
            if self._step:
                costs = self._problem.case.candidates.cost
                bound = float(without_float_noise(math.ceil(bound / self._step) * self._step, costs))
            self._evidence.raise_bound(bound)


def cost_step(costs: Floats) -> float:
    """The largest decimal that every investment is a multiple of, or 0."""
    for decimals in range(MOST_DECIMALS + 1):
        scaled = costs * 10**decimals
        if np.allclose(scaled, np.rint(scaled), rtol=1e-14, atol=0):
            return math.gcd(*map(round, scaled.tolist())) / 10**decimals
    return 0.0
