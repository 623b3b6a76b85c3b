"""Compare ISAs and algorithms. With no arguments, repeat the paper's Tables III and IV."""

import argparse
from typing import TYPE_CHECKING, Any

from tep_pymoo.cli.options import (
    CASE_HELP,
    add_case,
    add_output,
    add_problem_options,
    add_worker_options,
    build_problem,
    problem_options,
)
from tep_pymoo.cli.output import INFEASIBLE, Output, progress, warn
from tep_pymoo.errors import TEPError
from tep_pymoo.io.builtin import BUILTIN_CASES

if TYPE_CHECKING:
    from tep_pymoo.studies.compare.trial import Trial


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser, f"{CASE_HELP} (default: the paper's four)", many=True)
    add_output(parser, "JSON, CSV and plots; the same command goes on from there")
    group = parser.add_argument_group("the experiment")
    names: dict[str, Any] = {"action": "extend", "type": _split, "metavar": "NAMES"}
    group.add_argument(
        "--suite",
        **names,
        help="rank methods on hard cases: hard, quick, tuning, held-out, or names of their cases",
    )
    group.add_argument("--sampling", "--samplings", **names, help="ISAs, with commas (default: paper; on a suite, own)")
    group.add_argument(
        "--algorithm",
        "--algorithms",
        **names,
        help="with commas (default: the paper's lpso; on a suite, the default search, ruin-repair, lpso, ga)",
    )
    group.add_argument("--trials", type=int, metavar="N", help="of each combination (default: 10; 5 on quick)")
    group.add_argument("--seed", type=int, default=1, help="of the first trial; the others count up (default: 1)")
    group.add_argument("--iterations", type=int, metavar="N", help="default: the paper's, or else the algorithm's own")
    group.add_argument("--target", type=float, metavar="COST", help="ends a trial (default: the known optimum, if any)")
    group.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="for each trial, the ISA included (on a suite: the case's budget)",
    )
    add_worker_options(group, "trials")
    add_problem_options(parser)


def run(arguments: argparse.Namespace) -> Output:
    from tep_pymoo.studies.compare.comparison import compare
    from tep_pymoo.studies.compare.files import FILES, SUITE_FILES

    cases, options = arguments.cases or None, problem_options(arguments)
    if arguments.suite is None:
        cases, options = [build_problem(case, options) for case in dict.fromkeys(cases or BUILTIN_CASES)], {}
    names = ("suite", "trials", "seed", "iterations", "target", "time_limit", "out", "jobs", "dask")
    settings = {name: getattr(arguments, name) for name in names} | options
    status = _Status()
    try:
        with progress(lambda: status.line):
            comparison = compare(cases, arguments.sampling, arguments.algorithm, on_trial=status.note, **settings)
    except KeyboardInterrupt:
        saved = f"the finished trials are in {arguments.out}, and the same command goes on from them"
        warn("with --out DIR, an interrupted comparison can go on" if arguments.out is None else saved, "note")
        raise
    if all(trial.error is not None for trial in comparison.trials):
        raise TEPError(f"every trial failed. The first: {comparison.trials[0].error}")
    if arguments.out is not None:
        warn(f"wrote {', '.join(SUITE_FILES if comparison.is_suite else FILES)} in {arguments.out}", "note")
    solved = {trial.case for trial in comparison.trials if trial.feasible}
    return Output(
        comparison.to_dict, lambda: str(comparison), 0 if len(solved) == len(comparison.settings) else INFEASIBLE
    )


class _Status:
    def __init__(self) -> None:
        self.line = "Starting"
        self._errors: set[str] = set()

    def note(self, trial: "Trial", done: int, total: int) -> None:
        self.line = f"Comparing: {done} of {total} trials"
        if trial.error is not None and trial.error not in self._errors:
            self._errors.add(trial.error)
            warn(f"a trial of {trial.case} with {trial.algorithm} from {trial.sampling} failed: {trial.error}")


def _split(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]
