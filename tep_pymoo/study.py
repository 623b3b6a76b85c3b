"""A study: the network, what may be built, the states that a plan must be feasible in, and what a plan pays for."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from tep_pymoo import tuning
from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.investments.catalogue import Investments
from tep_pymoo.investments.staging import offer_along, offer_in_stages
from tep_pymoo.network.case import Case
from tep_pymoo.network.stages import Future, Stage
from tep_pymoo.network.states import Contingency, Scenario, State
from tep_pymoo.objectives.base import Objective
from tep_pymoo.objectives.economic import Economic, discount_rate
from tep_pymoo.objectives.trade_off import TradeOff
from tep_pymoo.opf.grid import PerUnitCase
from tep_pymoo.opf.objectives import Prices
from tep_pymoo.options import Options
from tep_pymoo.states.axes import States
from tep_pymoo.states.contingencies import Contingencies, every_circuit, every_generator
from tep_pymoo.states.hours import with_hours
from tep_pymoo.states.stages import scenarios_by_stage


class BestAlone(NamedTuple):
    """What a search for one future alone found."""

    cost: float  # infinite where it found no feasible plan
    searched_cost: float  # by the representative hours; with no feasible plan, the least that one could cost
    opf_solves: int
    is_finished: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class Study:
    """Plain data, which solves nothing.

    Attributes:
        options: as they were given, less the tables in memory.
        recorded_options: as a result records them, the case's name or path included.
        stages: by year. With futures, a year has one for each group of them that have been alike so far.
        best_alone: for each future. Under the criterion of regret, it is filled in once, before plans are compared.
        study_file: the record of the TOML file that the study was read from.
    """

    options: Options
    recorded_options: dict[str, Any]
    network: PerUnitCase
    stages: tuple[Stage, ...]
    states: States
    skipped_outages: tuple[Contingency, ...]
    objective: Objective
    futures: tuple[Future, ...] = ()
    best_alone: list[BestAlone] = field(default_factory=list)
    study_file: dict[str, Any] | None = None

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    @property
    def case(self) -> Case:
        return self.network.case

    @property
    def investments(self) -> Investments:
        return self.network.investments

    @property
    def reactive(self) -> str:
        return str(self.recorded_options["reactive"])

    @cached_property
    def security(self) -> Literal["corrective", "preventive"] | None:
        return None if not len(self.states.contingencies) else "preventive" if self.options.preventive else "corrective"

    @property
    def economic(self) -> Economic | None:
        return self.objective if isinstance(self.objective, Economic) else None

    @property
    def minimises_regret(self) -> bool:
        """With one future, the least regret is the least cost."""
        return self.options.criterion == "regret" and len(self.futures) > 1

    @cached_property
    def alone(self) -> tuple["Study", ...]:
        """For each future, the study in which it is certain. Its states equal this one's."""
        return tuple(map(self._certain_of, self.futures))

    def _certain_of(self, future: Future) -> "Study":
        stages, states = {stage: replace(stage, probability=1.0) for stage in future.stages}, self.states
        network = _network(offer_along(self.case, [*stages.values()]), self.options, self.reactive)
        intact = [replace(state, stage=stages[state.stage]) for state in states.intact if state.stage in stages]
        return replace(
            self,
            network=network,
            stages=tuple(stages.values()),
            states=States(intact, states.contingencies, states.ratings),
            objective=Economic(self.objective.prices, network, intact, self.options)
            if self.economic
            else self.objective,
            futures=(),
            best_alone=[],
        )

    @cached_property
    def is_screened(self) -> bool:
        """Whether a search tests plans in a critical set of states, and sweeps the rest only for its best ones."""
        if self.security == "preventive" or (self.economic and self.economic.is_reduced):
            return True
        many = len(self.states) > max(len(self.stages), 1)
        return many and len(self.states) * len(self.case.buses) > tuning.SCREENED_ABOVE

    @cached_property
    def identical_variables(self) -> Integers:
        """A number for each variable, which those share that build the same thing for the same cost."""
        rows, count = self.case.candidates, len(self.investments)
        apart = np.arange(count) + 1.0
        apart[: len(rows)] *= (
            (rows.replaces >= 0)
            | (rows.project != "")
            | (rows.exclusive != "")
            | (rows.year > 0)
            | (rows.device != rows.DEFAULT_DEVICE)
        )
        groups = np.pad(self.network.candidate_group, (0, count - len(rows)))
        return np.unique(np.column_stack([groups, self.investments.cost, apart]), axis=0, return_inverse=True)[
            1
        ].ravel()

    def built_in(self, x: Integers, state: State) -> Integers:
        return self.investments.built_by(x, state.stage) if state.stage else x

    def built_in_each(self, plans: Integers, numbers: Sequence[int]) -> Integers:
        """What stands under each plan in the state of the same place."""
        return self.investments.built_by(plans, [self.states[at].stage for at in numbers]) if self.stages else plans

    def possible(self, x: Integers, numbers: ArrayLike) -> Integers:
        """Those of the states that can happen under a plan."""
        return self.states.possible(numbers, lambda stage: self.built_in(x, State(stage=stage)))

    @property
    def screens_outages(self) -> bool:
        """Whether there are outages, and power flows take them before any OPF does."""
        is_large = self.is_screened or len(self.states) * len(self.case.buses) > tuning.POWER_FLOWS_FIRST_ABOVE
        return is_large and self.security is not None

    def hops_from(self, buses: Integers) -> Floats:
        """To each bus from the nearest of these, along existing circuits, and failing those along candidates."""
        from scipy.sparse.csgraph import dijkstra

        return dijkstra(self._graph, directed=False, indices=buses, min_only=True)

    @cached_property
    def _graph(self) -> Any:
        from scipy.sparse import coo_array

        ends, count = np.sort(self.network.grid.ends, axis=1).astype(np.int32), len(self.case.buses)
        is_built = coo_array((self.network.existing + 1e-9, tuple(ends.T)), (count, count)).tocsr()
        is_built.data = np.where(is_built.data > 0.5, 1.0, tuning.HOPS_OF_A_NEW_CORRIDOR)
        return is_built

    @cached_property
    def penalty(self) -> float:
        """For each MW of violation, so that any feasible plan beats any other."""
        most = float(self.investments.cost @ self.investments.upper) + self.objective.ceiling(
            self.case, self.states.intact
        )
        most += max(self.objective.floor, 0.0) * 2
        if self.minimises_regret:  # which may fall below 0, and counts an unlikely future's cost in full
            most *= 2 / min(future.probability for future in self.futures)
        return (most + 1) / self.network.tolerance_mw

    def without_source(self) -> Self:
        """Without the user's file, which only an export needs, and which could make a worker load pandapower."""
        network = copy(self.network)
        network.case = self.case.replace(source=None, reading=replace(self.case.reading, tables=()))
        network.investments = Investments(network.case)
        return replace(self, network=network)


def make_study(
    case: Case,
    options: Options,
    recorded_options: dict[str, Any],
    *,
    stages: tuple[Stage, ...] = (),
    futures: Sequence[Future] = (),
    scenarios: Sequence[Scenario] = (),
    outages: Sequence[Contingency] = (),
    skipped: Sequence[Contingency] = (),
    against: str | None = None,
) -> Study:
    """`against` makes shedding or compensation a second aim."""
    staged = offer_in_stages(case, stages, discount_rate(options)) if stages else case
    buys_compensation = options.compensation_cost is not None or against == "compensation"
    reactive = options.reactive or ("unlimited" if buys_compensation else case.default_reactive)
    network = _network(staged, options, reactive)
    groups = {"branches": network.branch_group, "candidates": network.candidate_group}
    circuits = every_circuit(case) if options.n_1 or options.n_1_1 else []
    singles = [*outages, *circuits, *(every_generator(case, stages, scenarios) if options.g_1 else ())]
    paired = circuits if options.n_1_1 else []
    contingencies = Contingencies(case, singles, skipped, groups, paired, ordered=bool(options.preventive))
    intact = [State(scenario, stage=stage) for stage, scenario in scenarios_by_stage(stages, scenarios)]
    intact = with_hours(intact) if options.economic else intact

    per_mw, per_mvar = (
        None if cost is None else float(cost) for cost in (options.shed_cost, options.compensation_cost)
    )
    prices = Prices(per_mw, per_mvar)
    objective = Economic(prices, network, intact, options) if options.economic else Objective(prices)
    if against:
        objective = TradeOff(prices, against, float(network.investments.cost.max(initial=1.0)))
    in_memory = [name for name, value in recorded_options.items() if name != "case" and _is_in_memory(value)]
    blanks: dict[str, Any] = dict.fromkeys(in_memory, "")
    return Study(
        options=replace(options, **blanks),
        recorded_options=recorded_options | {"reactive": reactive},
        network=network,
        stages=stages,
        states=States(intact, contingencies, "emergency" if options.emergency_ratings else "normal"),
        skipped_outages=tuple(skipped),
        objective=objective,
        futures=tuple(
            replace(future, stages=tuple(stage for stage in stages if future.name in stage.futures))
            for future in futures
        ),
    )


def _network(case: Case, options: Options, reactive: str) -> PerUnitCase:
    return PerUnitCase(
        case,
        compensated=reactive == "unlimited",
        economic=bool(options.economic),
        accept_islanding=bool(options.accept_islanding),
        controls=options.control_kinds,
    )


def _is_in_memory(value: Any) -> bool:
    return any(map(_is_in_memory, value)) if isinstance(value, list) else isinstance(value, dict)
