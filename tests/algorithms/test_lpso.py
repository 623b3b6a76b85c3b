import numpy as np
import pytest

from tep_pymoo import LPSO, TEPProblem, minimize


class SolvingEverything(LPSO):
    def _worth_solving(self):
        return np.arange(len(self.pop))


@pytest.mark.parametrize("options", [{}, {"n_1": True}], ids=str)
def test_skipping_changes_neither_the_trajectory_nor_the_evaluations(options):
    ours, plain = (
        minimize(TEPProblem(**options), algorithm, ("n_gen", 15), sampling="traditional", seed=1)
        for algorithm in (LPSO, SolvingEverything)
    )
    assert np.array_equal(ours.pop.get("X"), plain.pop.get("X"))
    assert ours.search.evaluations == plain.search.evaluations == ours.algorithm.evaluator.n_eval == 15 * 60
    assert ours.search.opf_solves < plain.search.opf_solves
    assert np.array_equal(ours.pop.get("F"), TEPProblem(**options).evaluate(ours.pop.get("X"))[0])


def test_a_row_that_allows_one_circuit_can_change():
    nothing = np.zeros((20, 15), dtype=int)
    assert minimize(TEPProblem(max_new=1), LPSO(reseed_after=None), ("n_gen", 3), sampling=nothing, seed=1).X.any()


@pytest.mark.parametrize(("reseed_after", "forgets"), [(None, False), (5, True)])
def test_reseeding_can_be_switched_off(reseed_after, forgets):
    totals = []
    algorithm = LPSO(reseed_after=reseed_after)
    result = minimize(
        TEPProblem, algorithm, ("n_gen", 20), seed=1, callback=lambda a: totals.append(a.pop.get("F").sum())
    )
    assert (np.diff(totals) > 0).any() == forgets
    assert result.algorithm.opt[0].F[0] == 110
