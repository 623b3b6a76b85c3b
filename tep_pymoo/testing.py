"""The contract of an ISA, as a check for its author's own tests."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import joblib
import numpy as np

from tep_pymoo import registry
from tep_pymoo.arrays import Integers
from tep_pymoo.errors import PluginError
from tep_pymoo.problem import DEFAULT_CASE, TEPProblem
from tep_pymoo.studies.supervised import SupervisedSampling, changed_problem

POPULATION, SEED = 20, 1


def check_sampling(sampling: Any, case: Any = DEFAULT_CASE, **options: Any) -> None:
    """Raise a `PluginError` that says what is wrong, unless the ISA keeps its contract on this case.

    The population must have the size asked for, and hold integers within the bounds. One seed must give one
    population, with nothing drawn from a global generator. The problem must be left as it was.

    Args:
        sampling: a registered name, a class or an instance.
        case, options: for `TEPProblem`.
    """
    isa = registry.choose(registry.SAMPLINGS, sampling)

    def draw(size: int) -> Integers:
        problem = TEPProblem(case, **options)
        problem.start_run()
        with _problem_unchanged(problem, isa.label), _global_generators_unused(isa.label):
            supervised = SupervisedSampling(isa.instance, isa.label)
            return supervised.do(problem, size, random_state=np.random.default_rng(SEED)).get("X")

    if not np.array_equal(draw(POPULATION), draw(POPULATION)):
        raise PluginError(
            f"{isa.label} returned two different populations for one seed. "
            "Draw from `random_state` alone, and keep nothing from one call to the next"
        )
    draw(1)  # as ruin-repair asks for


@contextmanager
def _problem_unchanged(problem: TEPProblem, label: str) -> Iterator[None]:
    def snapshot() -> dict[str, Any]:
        attributes = problem.__getstate__() | {
            "case": problem.case.fingerprint(),
            "tally": id(problem.tally),
            "study": id(problem.study),
            "states": id(problem.states),  # which keeps each state that it has made
        }
        return {name: joblib.hash(attributes[name]) if name in known else None for name in attributes}

    known = set(problem.__getstate__())
    before = snapshot()
    yield
    after = snapshot()
    if changed := sorted(name for name in before | after if before.get(name, "") != after.get(name, "")):
        raise changed_problem(label, changed)


@contextmanager
def _global_generators_unused(label: str) -> Iterator[None]:
    generators: dict[str, Any] = {
        "numpy.random": (np.random.get_state, np.random.set_state, np.random.random),
        "random": (random.getstate, random.setstate, random.random),
    }
    callers = {name: get() for name, (get, _, _) in generators.items()}
    try:
        for _, _, advance in generators.values():
            advance()  # or an ISA that seeds the generator could leave it just where its last call did
        before = {name: joblib.hash(get()) for name, (get, _, _) in generators.items()}
        yield
        for name, (get, _, _) in generators.items():
            if joblib.hash(get()) != before[name]:
                raise PluginError(
                    f"{label} used the global generator of `{name}`, which the run's seed does not reach. "
                    "Draw from the `random_state` that `_do` is given"
                )
    finally:
        for name, (_, restore, _) in generators.items():
            restore(callers[name])
