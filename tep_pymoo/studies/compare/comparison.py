"""`compare`, and what it returns."""

import os
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tep_pymoo import registry
from tep_pymoo.errors import InputError, TEPError
from tep_pymoo.evaluation.stopping import StopReason
from tep_pymoo.studies.arguments import check_numbers
from tep_pymoo.studies.compare import paper
from tep_pymoo.studies.compare.design import (
    OWN_SAMPLING,
    RIVALS,
    Combination,
    entrants,
    settings_for,
    suite_settings,
)
from tep_pymoo.studies.compare.files import comparison_record, prepare_comparison, save_comparison
from tep_pymoo.studies.compare.gaps import EFFORTS, Effort
from tep_pymoo.studies.compare.ranking import Standing, rank
from tep_pymoo.studies.compare.results import Results
from tep_pymoo.studies.compare.store import TrialStore
from tep_pymoo.studies.compare.summary import goal_of, summarise
from tep_pymoo.studies.compare.text import comparison_text
from tep_pymoo.studies.compare.trial import Trial, run_trial
from tep_pymoo.studies.minimize import DEFAULT_ALGORITHM
from tep_pymoo.studies.workers import Workers, open_workers, require_count

if TYPE_CHECKING:
    from matplotlib.figure import Figure

QUICK_TRIALS = 5


class Comparison(Results):
    """Printing it gives the tables.

    Attributes:
        rows: one for each case, algorithm and sampling.
        trials: in the order of the rows, and then by seed.
        resumed: how many of them an earlier run had saved.
    """

    def to_dict(self) -> dict[str, Any]:
        """The fields of `compare --json`."""
        return comparison_record(self)

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write comparison.json, comparison.csv, trials.csv and the plots."""
        return save_comparison(self, folder)

    def plot_convergence(self) -> "Figure":
        """The best feasible cost against OPF solves."""
        from tep_pymoo.studies.compare.plots import plot_convergence

        return plot_convergence(self)

    def plot_starts(self) -> "Figure":
        """Each ISA's starting costs."""
        from tep_pymoo.studies.compare.plots import plot_starts

        return plot_starts(self)

    def ranking(self, at_equal: Effort = "seconds") -> list[Standing]:
        """On the suite: the methods, best first, at the end of the trials or at equal "opf_solves"."""
        self._require_suite(at_equal)
        return rank(self, at_equal)

    def plot_gaps(self, against: Effort = "seconds") -> "Figure":
        """On the suite: the gap to the best known cost, against "seconds" or "opf_solves"."""
        from tep_pymoo.studies.compare.suite_plots import plot_gaps

        self._require_suite(against)
        return plot_gaps(self, against)

    def plot_ranking(self) -> "Figure":
        """On the suite: both rankings, with their intervals."""
        from tep_pymoo.studies.compare.suite_plots import plot_ranking

        self._require_suite()
        return plot_ranking(self)

    def _require_suite(self, effort: Effort = "seconds") -> None:
        if not self.is_suite:
            raise InputError("gaps and rankings need best known costs, so compare with `suite`")
        if effort not in EFFORTS:
            raise InputError(f"effort is counted in {' or '.join(EFFORTS)}, not in {effort!r}")

    def __str__(self) -> str:
        return comparison_text(self)


def compare(
    cases: Any = None,
    samplings: Any = None,
    algorithms: Any = None,
    *,
    suite: str | Sequence[str] | None = None,
    trials: int | None = None,
    seed: int = 1,
    iterations: int | None = None,
    target: float | None = None,
    time_limit: float | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    dask: str | None = None,
    on_trial: Callable[[Trial, int, int], None] = lambda trial, done, total: None,
    **options: Any,
) -> Comparison:
    """Run every sampling with every algorithm on every case. With no arguments, this is the paper's experiment.

    Args:
        cases: one or a list, of whatever `TEPProblem` takes, or of problems.
        samplings, algorithms: one or a list, of registered names, classes or instances. "paper" stands for the
            paper's six ISAs. LPSO is the paper's plain one, unless it is given as an instance. "own" stands for each
            algorithm's own ISA.
        suite: in place of `cases`: "hard", "quick", "tuning" or "held-out", or names of their cases. Each trial then
            runs to the case's budget on one thread, and is measured against the best known cost. The defaults are the
            default search, ruin-repair, LPSO and GA, each as `minimize` runs it.
        trials, seed: each combination runs with the seeds `seed`, `seed + 1`, ... There are 10, or 5 on "quick".
        iterations, target, time_limit: where each trial stops. On the paper's scenarios the defaults are its
            iterations and the known optimum, and elsewhere each algorithm stops by its own rule.
        out: a folder for the results. Trials are saved there as they end, and are not run a second time.
        jobs, dask: processes on this machine (-1 for all cores), or the address of a Dask scheduler.
        on_trial: called as each trial ends, with how many are done and how many there are.
        options: for `TEPProblem`.
    """
    if trials is None:
        trials = QUICK_TRIALS if suite in ("quick", ["quick"], ("quick",)) else paper.TRIALS
    require_count(trials, 1, "`trials`")
    require_count(seed, 0, "`seed`")
    require_count(0 if iterations is None else iterations, 0, "`iterations`")
    check_numbers(seed, target, time_limit)
    if suite is not None:
        if cases is not None:
            raise InputError("give cases or `suite`, not both. `suite` also takes the names of its cases")
        samplings = OWN_SAMPLING if samplings is None else samplings
        algorithms = [DEFAULT_ALGORITHM, *RIVALS] if algorithms is None else algorithms
    isas, searches = entrants(registry.SAMPLINGS, samplings), entrants(registry.ALGORITHMS, algorithms)
    limits = target, iterations, time_limit
    settings = settings_for(cases, options, *limits) if suite is None else suite_settings(suite, options, *limits)
    combinations = [Combination(setting, isa, search) for setting, search, isa in product(settings, searches, isas)]
    planned = list(product(combinations, range(seed, seed + trials)))

    store = None if out is None else TrialStore(prepare_comparison(settings, out)[0].parent / "trials")
    ended = {at: trial for at, pair in enumerate(planned) if store and (trial := store.recall(*pair))}
    resumed = len(ended)
    if waiting := {at: pair for at, pair in enumerate(planned) if at not in ended}:
        with open_workers(jobs, dask) as workers, closing(_run(workers, waiting)) as results:
            for at, trial in results:
                ended[at] = trial
                if store and trial.error is None:  # a failure may not come again, so the next run retries it
                    store.save(planned[at][0], trial)
                on_trial(trial, len(ended), len(planned))

    ordered = tuple(ended[at] for at in range(len(planned)))
    goals = {setting.name: goal_of(setting, ordered) for setting in settings}
    rows = tuple(
        summarise(combination, ordered[at * trials : (at + 1) * trials], goals[combination.setting.name])
        for at, combination in enumerate(combinations)
    )
    comparison = Comparison(rows, ordered, resumed, tuple(settings))
    if out is not None:
        comparison.save(out)
    return comparison


def _run(workers: Workers, waiting: dict[int, tuple[Combination, int]]) -> Generator[tuple[int, Trial], None, None]:
    positions, pairs = list(waiting), list(waiting.values())
    if workers.slots > 1:
        pairs[0][0].setting.problem.start_run()  # compiles once, for all the processes
    with closing(workers.run([partial(run_trial, *pair) for pair in pairs])) as results:
        for at, result in results:
            combination, seed = pairs[at]
            if isinstance(result, TEPError):
                result = Trial(*combination.names, seed, error=str(result))
            if result.stopped_by == StopReason.INTERRUPT:
                raise KeyboardInterrupt  # the search caught it, and its figures are those of half a trial
            yield positions[at], result
