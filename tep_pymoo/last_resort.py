"""What a repair does with a state in which one circuit at a time gets nowhere."""

from collections.abc import Iterator

import numpy as np

from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.evaluation.verdict import Verdict
from tep_pymoo.network.states import State
from tep_pymoo.problem import TEPProblem

BUNDLE_SIZES = (6, 24, 96)


def build_around_the_failure(problem: TEPProblem, failed: Verdict) -> Integers | None:
    """A plan to go on from, or None.

    Many circuits at once are tried in the failing state alone. If none of those plans holds, and the state is an
    outage that no plan of this search has survived, the search gives that state up.
    """
    x, state = failed.x, failed.state
    if not _holds(problem, x, state):
        for bundle in _bundles(problem, failed):
            if len(bundle) and _holds(problem, _with(problem, x, bundle), state):
                return _with(problem, x, _needed(problem, x, bundle, state))
    return x if problem.give_up(state) else None


def _holds(problem: TEPProblem, x: Integers, state: State) -> bool:
    if problem.study.security != "preventive" or not state.outage:
        return problem.opf(x, state).feasible
    return all(result.feasible for result in problem.test(x, [state.intact, state]))  # an OPF would redispatch


def _bundles(problem: TEPProblem, failed: Verdict) -> Iterator[Integers]:
    """Variables to raise together: those beside the loss, the most promising, and those nearest to the violation."""
    is_open = np.flatnonzero(problem.can_add(failed.x, failed.state))
    by_gain = is_open[np.argsort(-failed.gains[is_open], kind="stable")]
    by_distance = is_open[np.argsort(_hops_from_the_violation(problem, failed)[is_open], kind="stable")]
    yield is_open[is_beside_the_loss(problem, failed.state)[is_open]]
    for size in BUNDLE_SIZES:
        yield by_gain[:size][failed.gains[by_gain[:size]] > 0]
        yield by_distance[:size]
    yield np.repeat(by_distance[: BUNDLE_SIZES[1]], 2)


def is_beside_the_loss(problem: TEPProblem, state: State) -> Flags:
    """The variables in the corridor of a lost circuit, which multipliers miss where the loss splits the grid."""
    ends = np.sort(problem.study.investments.buses, axis=1)
    beside = np.zeros(len(ends), dtype=bool)
    for lost in state.outage.elements if state.outage else ():
        if lost.table in ("branches", "candidates"):
            table = getattr(problem.case, lost.table)
            beside |= (ends == sorted((table.from_bus[lost.position], table.to_bus[lost.position]))).all(axis=1)
    return beside


def _hops_from_the_violation(problem: TEPProblem, failed: Verdict) -> Floats:
    point = problem.opf(failed.x, failed.state)
    slack = (
        point.bus_shed_mw + point.bus_spill_mw + np.abs(point.bus_reactive_gap_mvar) + np.abs(point.bus_imbalance_mw)
    )
    strain = slack if slack.any() else np.abs(point.p_multiplier)
    return problem.study.hops_from(np.flatnonzero(strain >= 0.1 * strain.max()))[problem.study.investments.buses].sum(
        axis=1
    )


def _needed(problem: TEPProblem, x: Integers, bundle: Integers, state: State) -> Integers:
    """Drop halves, quarters, and so on of a bundle that the state holds without, the least promising first."""
    size = len(bundle)
    while size > 1:
        size, end = (size + 1) // 2, len(bundle)
        while end > 0:
            rest = np.delete(bundle, slice(max(end - size, 0), end))
            if len(rest) and _holds(problem, _with(problem, x, rest), state):
                bundle = rest
            end -= size
    return bundle


def _with(problem: TEPProblem, x: Integers, bundle: Integers) -> Integers:
    return problem.study.investments.conformed(
        np.minimum(x + np.bincount(bundle, minlength=len(x)), problem.xu.astype(int))[None]
    )[0]
