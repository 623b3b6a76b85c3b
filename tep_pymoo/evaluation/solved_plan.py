"""A plan and all that is known of it, as plain data."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.evaluation.envelope import Envelope
from tep_pymoo.evaluation.outcomes import Margins
from tep_pymoo.evaluation.stopping import StopReason
from tep_pymoo.evaluation.sweep import Sweep
from tep_pymoo.evaluation.verdict import REAL_PROGRESS, SAME_COST
from tep_pymoo.network.additions import Addition, BankAddition, list_additions, list_banks
from tep_pymoo.network.case import Case
from tep_pymoo.network.states import Stage, State
from tep_pymoo.opf.engine import Opinion
from tep_pymoo.opf.point import OperatingPoint
from tep_pymoo.study import BestAlone, Study


class Status(StrEnum):
    FEASIBLE = "feasible"  # every state has a checked operating point
    INFEASIBLE = "infeasible"  # in some state, a solver ran to its end and found none
    UNDECIDED = "undecided"


class Confirmation(NamedTuple):
    """Ipopt's second opinion. It was to go to the states `asked`, and agreed in the first `agreed` of them."""

    agreement: Opinion
    asked: Sequence[State]
    agreed: int


class Purpose(NamedTuple):
    """What happens with one circuit or unit fewer on a row, in the state that then fares worst.

    Attributes:
        extra_cost: of the shedding, compensation and generation that would take its place.
        yearly_saving: in generation cost, over the years that it stands, in the unit of the circuits' costs.
        benefit_cost_ratio: `extra_cost` over the present cost of what was taken away.
        states_tested: None where all were.
        point: that state solved in detail, where it fails.
        first_year: of the earliest stage that was found to fail.
    """

    addition: Addition | BankAddition
    state: State
    feasible: bool
    violation_mw: float
    shed_mw: float
    extra_cost: float
    committed: bool
    yearly_saving: float | None = None
    benefit_cost_ratio: float | None = None
    states_tested: int | None = None
    point: OperatingPoint | None = None
    first_year: int | None = None


class YearOfOperation(NamedTuple):
    """The sums over one stage's hours. Money is in the cost curves' currency."""

    hours: float
    hourly_cost: float  # the mean
    curtailed_mwh: float  # of generators that have a profile
    losses_mwh: float
    shed_mwh: float
    price_per_mwh: Floats  # the mean at each bus, or NaN where it is never supplied


class FutureCost(NamedTuple):
    """How a plan fares in one future. The last two are None for a plan that is not feasible."""

    future: str
    probability: float
    cost: float
    best_alone: float | None  # the least cost found for this future alone, this plan's included
    regret: float | None


class Baseline(NamedTuple):
    """The network with only what is committed, to set beside a plan.

    Attributes:
        point: in the state of the plan's own `point`.
        years: over the representative hours, for each stage in which they are all feasible.
        margins: after each outage: an ordinary power flow from the plan's intact dispatch. None where it has no
            solution. States that were not reached in time are left out.
        verdict: in every state, judged as a plan is.
        envelopes: of those power flows, and of the same with the plan.
    """

    point: OperatingPoint
    years: dict[Stage | None, YearOfOperation]
    margins: dict[State, Margins | None]
    verdict: "SolvedPlan | None" = None
    envelopes: tuple[Envelope, Envelope] | None = None


@dataclass(eq=False, kw_only=True)
class SolvedPlan:
    """One plan, in every state of its study.

    Attributes:
        x: the circuits added on each candidate row, and then the units of each bank.
        pairs_left_out: pairs of outages that are not among `states`, since the plan fails in one of the two by itself.
        cost: the investment, plus the price of shedding, compensation and generation where they have one.
            With futures, these are expected values.
        future_costs: the whole cost in each future.
        operating_cost: the present value of generation cost; None unless the study is economic and the plan feasible.
        searched_operating_cost: the same as a search sees it, from the representative hours.
        shed_mw: in the state that sheds most.
        capacitive_mvar, inductive_mvar: the least compensation needed at each bus, in the state that needs most there.
        failures: the violation in MW of each state that fails, worst first.
        undecided: the states with no verdict, since the work was stopped or no solver converged.
        margins: of each state's checked point.
        binding: the states that shape the plan, the likeliest first.
        point: the intact network of the last stage, in its worst scenario.
        stage_points: the same for each stage.
        worst_point: the state with the most violation; failing that the most expensive, the one that needs the most
            compensation, or the most heavily loaded.
        shedding_point: for a feasible plan the state that sheds most, which sets the price; else the worst.
        has_points: false where the work was stopped before any OPF had ended, so that the points mean nothing.
        years: each stage's operation, once all its hours are priced.
        confirmation, purposes, baseline, best_alone: None until they are worked out. `purposes` is shorter than the
            plan where that work was stopped.
    """

    study: Study
    x: Integers
    sweep: Sweep = field(repr=False)
    states: Sequence[State]
    pairs_left_out: int
    investment: float
    cost: float
    future_costs: tuple[float, ...]
    operating_cost: float | None
    searched_operating_cost: float | None
    shed_mw: float
    capacitive_mvar: Floats
    inductive_mvar: Floats
    failures: dict[State, float]
    undecided: Sequence[State]
    stopped_by: StopReason | None
    margins: Mapping[State, Margins] = field(repr=False)
    binding: Sequence[State]
    point: OperatingPoint
    stage_points: dict[Stage | None, OperatingPoint]
    worst_point: OperatingPoint
    shedding_point: OperatingPoint
    has_points: bool
    years: dict[Stage | None, YearOfOperation]
    confirmation: Confirmation | None = None
    purposes: list[Purpose] | None = None
    baseline: Baseline | None = None
    best_alone: list[BestAlone] | None = None

    @property
    def case(self) -> Case:
        return self.study.case

    @property
    def status(self) -> Status:
        return Status.INFEASIBLE if self.failures else Status.UNDECIDED if self.undecided else Status.FEASIBLE

    @property
    def feasible(self) -> bool:
        return self.status is Status.FEASIBLE

    @property
    def verified(self) -> bool:
        return self.confirmation is not None and self.confirmation.agreement is Opinion.AGREES

    @property
    def worst_state(self) -> State:
        """That of `worst_point`, unless the work was stopped before a worse failure was solved in detail."""
        solved = self.worst_point.state
        worst = next(iter(self.failures), solved)
        is_as_bad = self.failures.get(solved, 0.0) >= self.failures.get(worst, 0.0) * (1 - REAL_PROGRESS)
        return solved if is_as_bad else worst

    @property
    def violation_mw(self) -> float:
        return float(sum(self.failures.values()))

    @property
    def compensation_mvar(self) -> float:
        return float(self.capacitive_mvar.sum() + self.inductive_mvar.sum())

    @property
    def hourly_cost(self) -> float | None:
        """The mean over the hours of all stages, each stage counted once, in the cost curves' currency."""
        hours = {stage: year.hours * (stage.probability if stage else 1.0) for stage, year in self.years.items()}
        total = sum(hours.values())
        return sum(self.years[stage].hourly_cost * own for stage, own in hours.items()) / total if total else None

    @property
    def futures(self) -> list[FutureCost]:
        found = []
        for place, (future, cost) in enumerate(zip(self.study.futures, self.future_costs, strict=True)):
            best = min(self.best_alone[place].cost, cost) if self.best_alone else None
            regret = None if best is None else 0.0 if math.isclose(cost, best, rel_tol=SAME_COST) else cost - best
            found.append(FutureCost(future.name, future.probability, cost, best, regret))
        return found

    @property
    def worst_regret(self) -> float | None:
        return max((one.regret for one in self.futures if one.regret is not None), default=None)

    @property
    def additions(self) -> list[Addition]:
        return list_additions(self.case, self.x)

    @property
    def shunts(self) -> list[BankAddition]:
        return list_banks(self.case, self.x)
