"""What the OPFs of one plan add up to."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, reduce

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.network.states import Outage, State
from tep_pymoo.objectives.base import Gains, Outcome, Tested, shedding_and_compensation
from tep_pymoo.study import Study

KEY_TYPE = np.int16
SAME_COST = 1e-9  # relative; sums of the same prices in another order differ by less
REAL_PROGRESS = 1e-4  # relative; the solvers' violations are not more accurate


@dataclass(frozen=True, eq=False, slots=True)
class Verdict:
    """One plan, over all the states of its study.

    Attributes:
        cost: the investment, and for a feasible plan the price of its shedding, compensation and operation. With
            futures it is the criterion: the expected cost, or the worst regret.
        penalised_cost: pymoo's `F`.
        violation_mw: pymoo's `G`: the weighted slack that has no price, summed over the states tested.
        shed_mw, compensation_mvar: what a feasible plan pays for.
        state: the state with the most violation, or else the most expensive.
        gains: for each variable, by how much one more unit is expected to lower the violation, or at a feasible plan
            the rest of its cost.
        complete: false where some states went untested: after a failure in a quick test, or outside the critical set.
        states_passed: of those tested.
        key: the plan as bytes, to look it up by.
        operating_cost: the part of `cost` that pays for generation.
        coupled: whether one dispatch serves all critical outages, which are then tested together.
        future_costs: in each future, and `expected_cost` their mean. Without futures, that is `cost`.
    """

    investment: float
    cost: float
    penalised_cost: float
    violation_mw: float
    shed_mw: float
    compensation_mvar: float
    state: State = field(repr=False)
    gains: Gains = field(repr=False)
    complete: bool
    states_passed: int = field(repr=False)
    key: bytes = field(repr=False)
    operating_cost: float = 0.0
    coupled: bool = field(default=False, repr=False)
    future_costs: tuple[float, ...] = field(default=(), repr=False)
    expected_cost: float = field(default=0.0, repr=False)

    @property
    def feasible(self) -> bool:
        return self.violation_mw == 0

    @property
    def provisional(self) -> bool:
        """Whether the plan passes the critical states, and has not been tested in the others."""
        return self.violation_mw == 0 and not self.complete

    @property
    def shows_all_violation(self) -> bool:
        """Whether the test went on past its first failure."""
        return self.complete or self.coupled

    @property
    def x(self) -> Integers:
        """The plan, as a new array."""
        return np.frombuffer(self.key, dtype=KEY_TYPE).astype(np.int64)


@dataclass(frozen=True, eq=False, slots=True)
class StateResult:
    """One plan in one state.

    Attributes:
        violation_mw: the weighted slack that has no price, or 0 where the plan is feasible.
        gains: for each variable, by how much one more unit is expected to lower the violation.
    """

    state: State
    violation_mw: float
    gains: Gains = field(repr=False)

    @property
    def feasible(self) -> bool:
        return self.violation_mw == 0

    @property
    def lost(self) -> tuple[Outage, ...]:
        """The elements that are out, each with the `table` of the case that it is in, and its `position` there."""
        return self.state.outage.elements if self.state.outage else ()


def verdict_of(
    study: Study,
    x: Integers,
    outcomes: Mapping[int, Outcome],
    complete: bool,
    count: int | None = None,
    final: bool = False,
) -> Verdict:
    """From a plan's outcomes, by the numbers of their states. This is the one place that adds up a plan's cost.

    Args:
        count: of the states tested, where `outcomes` leaves out those that pass and cost nothing.
        final: price all hours, and what an infeasible plan sheds and compensates too, as a search does not.
    """
    # Sums and ties must not depend on the order of testing.
    tested = [(study.states[number], outcomes[number]) for number in sorted(outcomes)]
    failed, objective = [pair for pair in tested if pair[1].violation_mw], study.objective
    shed, compensation = shedding_and_compensation(tested) if final or not failed else (0.0, 0.0)
    investment, violation, operating_cost = float(study.investments.total_cost(x)), 0.0, 0.0
    if failed:
        state = max(failed, key=lambda pair: pair[1].violation_mw)[0]
        violation = sum(outcome.violation_mw for _, outcome in failed)
        each = [outcome.gains for _, outcome in failed if outcome.gains is not None]
        gains = reduce(np.add, each) if each else None
    else:
        operating_cost, (state, gains) = objective.operating_cost(tested, final), objective.savings(tested)
    remedies, future_costs = objective.price_of(shed, compensation, final), []
    if study.futures:
        each_future = [_in_future(study, place, tested) for place in range(len(study.futures))]
        prices = [
            objective.price_of(*shedding_and_compensation(own), final) if own and remedies else 0.0
            for own in each_future
        ]
        remedies = sum(future.probability * price for future, price in zip(study.futures, prices, strict=True))
        for future, alone, own, price in zip(study.futures, study.alone, each_future, prices, strict=True):
            operation = 0.0 if failed else alone.objective.operating_cost(own, final)
            future_costs.append(study.investments.cost_by(x, future.stages[-1]) + (price + operation))
    cost = expected_cost = investment + (remedies + operating_cost)
    if study.best_alone:
        regrets = [own - best.searched_cost for own, best in zip(future_costs, study.best_alone, strict=True)]
        worst = int(np.argmax(regrets))
        cost = regrets[worst]
        if not failed:
            gains = study.alone[worst].objective.savings(each_future[worst])[1] if each_future[worst] else None
    return Verdict(
        investment=investment,
        cost=cost,
        penalised_cost=cost + study.penalty * violation,
        violation_mw=violation,
        shed_mw=shed,
        compensation_mvar=compensation,
        state=state,
        gains=_read_only(gains, len(x)),
        complete=complete,
        states_passed=(len(tested) if count is None else count) - len(failed),
        key=key_of(x),
        operating_cost=operating_cost,
        coupled=study.security == "preventive",
        future_costs=tuple(future_costs),
        expected_cost=expected_cost,
    )


def _in_future(study: Study, place: int, tested: Tested) -> Tested:
    name = study.futures[place].name
    return [(state, outcome) for state, outcome in tested if state.stage and name in state.stage.futures]


def result_of(study: Study, number: int, outcome: Outcome) -> StateResult:
    return StateResult(study.states[number], outcome.violation_mw, _read_only(outcome.gains, len(study.investments)))


def _read_only(gains: Gains | None, variables: int) -> Gains:
    """So that a plugin cannot change them under the cache."""
    if gains is None:
        return _no_gains(variables)
    gains = gains.view()
    gains.flags.writeable = False
    return gains


@cache
def _no_gains(variables: int) -> Gains:
    return np.broadcast_to(np.float32(0), (variables,))


def key_of(x: Integers) -> bytes:
    return x.astype(KEY_TYPE).tobytes()


def is_better(new: Verdict, old: Verdict) -> bool:
    """Whether a plan is feasible and cheaper than another, or else less infeasible, by more than the solvers' noise."""
    if new.feasible and old.feasible:
        if new.cost == old.cost:  # of two plans with the same worst regret, the other futures decide
            return new.expected_cost < old.expected_cost - SAME_COST * abs(old.expected_cost)
        return new.cost < old.cost - SAME_COST * abs(old.cost)
    if new.feasible or old.feasible:
        return new.feasible
    return new.violation_mw < old.violation_mw * (1 - REAL_PROGRESS)
