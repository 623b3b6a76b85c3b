"""The paper's finding on the 24-bus scenarios, over 30 seeds. A trial that fails counts with all that it spent."""

from functools import cache
from statistics import fmean

from scipy.stats import mannwhitneyu

from tep_pymoo import compare


@cache
def evaluations(case, sampling):
    return [trial.evaluations for trial in compare(case, sampling, trials=30).trials]


def chance_of_so_few(case, sampling, rival):
    return mannwhitneyu(evaluations(case, sampling), evaluations(case, rival), alternative="less").pvalue


def test_percentage_needs_fewer_than_traditional_on_b1_but_overload_no_fewer_than_percentage():
    """The second half is not what the paper found; docs/compare.md gives the figures."""
    assert fmean(evaluations("ieee24-b1", "percentage")) < fmean(evaluations("ieee24-b1", "traditional"))
    assert chance_of_so_few("ieee24-b1", "percentage", "traditional") < 0.01
    assert chance_of_so_few("ieee24-b1", "overload", "percentage") > 0.05


def test_the_papers_order_holds_on_b2():
    means = [fmean(evaluations("ieee24-b2", sampling)) for sampling in ("overload", "percentage", "traditional")]
    assert means[0] < means[1] < means[2]
    assert chance_of_so_few("ieee24-b2", "percentage", "traditional") < 0.01
