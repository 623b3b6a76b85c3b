"""What a comparison runs: each case with its settings, crossed with the samplings and the algorithms."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from tep_pymoo import registry
from tep_pymoo.algorithms.lpso import LPSO
from tep_pymoo.errors import NO_CANDIDATES, InputError
from tep_pymoo.io.suite.recipes import RECIPES, SUITES
from tep_pymoo.io.suite.records import read_records
from tep_pymoo.options import DESCRIPTIONS
from tep_pymoo.problem import TEPProblem
from tep_pymoo.sampling.base import DeterministicSampling
from tep_pymoo.sampling.percentage import DEFAULT_SHARE, PercentageSampling
from tep_pymoo.studies.arguments import as_problem
from tep_pymoo.studies.compare import paper
from tep_pymoo.studies.workers import for_travel

PAPERS_SAMPLINGS = "paper"  # stands for all six
OWN_SAMPLING = "own"  # whichever the algorithm starts from by default
RIVALS = ("ruin-repair", "lpso", "ga")  # of the default search, on the suite


@dataclass(frozen=True)
class Setting:
    """One case, and when its trials stop.

    With no `iterations`, each algorithm stops by its own rule. On the suite, which alone has a `best_known` cost, it
    goes on to the time limit.
    """

    name: str
    problem: TEPProblem
    scenario: paper.Scenario | None
    target: float | None
    iterations: int | None
    time_limit: float | None
    best_known: float | None = None


class Entrant(NamedTuple):
    """A sampling or an algorithm, as the user gave it: a name, a class or an instance. None is `OWN_SAMPLING`."""

    name: str
    given: Any


@dataclass(frozen=True)
class Combination:
    setting: Setting
    sampling: Entrant
    algorithm: Entrant

    @property
    def names(self) -> tuple[str, str, str]:
        return self.setting.name, self.sampling.name, self.algorithm.name

    def build(self, kind: registry.Kind) -> Any:
        tuned = self.tuned(kind)
        return None if tuned is None else registry.choose(kind, tuned).instance

    @property
    def starts_from_one_plan(self) -> bool:
        isa = self.build(registry.SAMPLINGS) or getattr(self.build(registry.ALGORITHMS), "sampling", None)
        return issubclass(isa if isinstance(isa, type) else type(isa), DeterministicSampling)

    def tuned(self, kind: registry.Kind) -> Any:
        """As it was given, unless the experiment has a setting for it. An instance is the user's, and gets none."""
        given = (self.sampling if kind == registry.SAMPLINGS else self.algorithm).given
        if given is None or self.setting.best_known is not None:
            return given
        built, scenario = registry.choose(kind, given).instance, self.setting.scenario
        if built is given:
            return given
        if type(built) is LPSO:
            return LPSO(paper.POPULATION, reseed_after=None)
        has_default_share = (
            isinstance(built, PercentageSampling | DeterministicSampling) and built.share == DEFAULT_SHARE
        )
        if has_default_share and scenario and scenario.share != DEFAULT_SHARE:
            built.share = scenario.share
            return built
        return given

    @property
    def published(self) -> dict[str, float | None] | None:
        """The paper's figures, where it ran this combination."""
        scenario, (sampling, algorithm) = self.setting.scenario, (self.sampling, self.algorithm)
        as_built = all(isinstance(entrant.given, str | type) for entrant in (sampling, algorithm))
        name = sampling.name.removeprefix("tep-pymoo:")
        is_papers = name in paper.SAMPLINGS and algorithm.name.removeprefix("tep-pymoo:") == paper.ALGORITHM
        return scenario.figures(name) if scenario and as_built and is_papers else None


def settings_for(
    cases: Any, options: dict[str, Any], target: float | None, iterations: int | None, time_limit: float | None
) -> list[Setting]:
    problems = [_problem(case, options) for case in _listed(cases, paper.SCENARIOS, "case")]
    settings = []
    for name, problem in zip(_distinct(problem.case.name for problem in problems), problems, strict=True):
        scenario = paper.scenario_of(problem)
        own_target = scenario.optimum if scenario and target is None else target
        own_iterations = scenario.iterations if scenario and iterations is None else iterations
        settings.append(Setting(name, for_travel(problem), scenario, own_target, own_iterations, time_limit))
    return settings


def suite_settings(
    suite: Any, options: dict[str, Any], target: float | None, iterations: int | None, time_limit: float | None
) -> list[Setting]:
    """`suite` names one or more suites, or cases of them."""
    given = _listed(suite, (), "suite")
    if unknown := [one for one in given if not (isinstance(one, str) and (one in SUITES or one in RECIPES))]:
        raise InputError(f"`suite` takes {', '.join(SUITES)}, or names of their cases, not {unknown[0]!r}")
    if changes := [name for name in options if name in DESCRIPTIONS and name != "solver" and DESCRIPTIONS[name].saved]:
        raise InputError(
            f"`{changes[0]}` changes the problem, so the best known costs would not apply. "
            "Leave it out, or name the cases without `suite`"
        )
    if iterations is None and time_limit is not None and math.isinf(time_limit):
        raise InputError("on the suite a trial runs until `time_limit`, so that must be finite, or give `iterations`")
    records, options = read_records(), options | {"threads": options.get("threads") or 1}
    return [
        Setting(
            name,
            for_travel(_problem(name, options)),
            None,
            target,
            iterations,
            time_limit or RECIPES[name].budget,
            records[name].cost,
        )
        for name in dict.fromkeys(name for one in given for name in SUITES.get(one, [one]))
    ]


def entrants(kind: registry.Kind, wanted: Any) -> list[Entrant]:
    """An unknown name is refused here. A plugin that is installed but faulty fails in its own trials."""
    default = paper.SAMPLINGS if kind == registry.SAMPLINGS else [paper.ALGORITHM]
    given = _listed(wanted, default, kind.noun)
    if kind == registry.SAMPLINGS:
        expanded = [paper.SAMPLINGS if isinstance(one, str) and one == PAPERS_SAMPLINGS else [one] for one in given]
        given = _listed([one for group in expanded for one in group], default, kind.noun)
    for one in given:
        if isinstance(one, str) and not _is_own(kind, one):
            registry.find(kind, one)
    names = _distinct(one if isinstance(one, str) else registry.choose(kind, one).name for one in given)
    return [Entrant(name, None if _is_own(kind, one) else one) for name, one in zip(names, given, strict=True)]


def _is_own(kind: registry.Kind, given: Any) -> bool:
    return kind == registry.SAMPLINGS and isinstance(given, str) and given == OWN_SAMPLING


def _problem(case: Any, options: dict[str, Any]) -> TEPProblem:
    problem = as_problem("compare", case, options)
    if problem.n_obj != 1:
        raise InputError(f"{problem.case.name}: compare needs a problem with one objective")
    if not problem.n_var:
        raise InputError(f"{problem.case.name}: {NO_CANDIDATES}")
    return problem


def _listed(wanted: Any, default: Iterable[str], noun: str) -> list[Any]:
    """One thing or several, with each name once."""
    given = default if wanted is None else wanted if isinstance(wanted, list | tuple) else [wanted]
    if not given:
        raise InputError(f"compare needs at least one {noun}")
    return list({one if isinstance(one, str) else id(one): one for one in given}.values())


def _distinct(names: Iterable[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return distinct
