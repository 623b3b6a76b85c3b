"""What `solve` and `check` do once they have a plan, within the time that is left."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from tep_pymoo import tuning
from tep_pymoo.cli.output import INFEASIBLE, Output, progress
from tep_pymoo.evaluation.stopping import DEFAULT_GRACE, Deadline

if TYPE_CHECKING:
    from tep_pymoo.evaluation.search_record import Search
    from tep_pymoo.plan import Plan
    from tep_pymoo.problem import TEPProblem


def add_time_limit(group: "argparse._ActionsContainer", purpose: str) -> None:
    group.add_argument("--time-limit", type=float, metavar="SECONDS", help=purpose)
    text = f"after the time limit, for judging the plan and confirming it (default: {DEFAULT_GRACE:g})"
    group.add_argument("--grace", type=float, default=DEFAULT_GRACE, metavar="SECONDS", help=text)


def prepare_to_write(problem: "TEPProblem", out: str, also_read: str | None) -> None:
    from tep_pymoo.evaluation.baseline import warm_up_baseline
    from tep_pymoo.report.files import prepare_results

    prepare_results(problem.study, out, also_read)
    warm_up_baseline(problem.evaluator)


@contextmanager
def step(title: str, problem: "TEPProblem", deadline: Deadline) -> Iterator[None]:
    """Work that ends at the deadline, and shows how far it has got."""

    def status() -> str:
        counts = problem.clock.progress
        return title + (f": {counts[0]:,} done, {counts[1] - counts[0]:,} left" if counts else "")

    with deadline.catching_signals(), problem.clock.polling(deadline.check), progress(status):
        yield


def finish(problem: "TEPProblem", plan: "Plan", search: "Search | None", deadline: Deadline) -> Output:
    from tep_pymoo.report.record import plan_record
    from tep_pymoo.report.text import plan_text

    with step("Confirming the plan with Ipopt", problem, deadline):
        solved = plan.solved(confirmed=True)
    if problem.study.futures:
        with step("Planning for each future alone, to find the regrets", problem, deadline):
            plan.with_regrets(deadline.seconds_left * tuning.SHARE_FOR_REGRETS)
    if search is None or problem.study.economic:
        with step("Taking out each new circuit", problem, deadline):
            plan.solved(explained=True)

    def save(folder: str) -> list[Path]:
        from tep_pymoo.report.files import save_results

        with step("Writing the results", problem, deadline):
            plan.solved(explained=True)
            with problem.clock.polling(Deadline(deadline.seconds_left / 2).check):  # the rest is for the pictures
                whole = plan.solved(with_baseline=True)
            in_haste = deadline.seconds_left <= 0 or deadline.interrupted
            return save_results(whole, folder, search, in_haste=in_haste, poll=deadline.check)

    return Output(
        lambda: plan_record(solved, search),
        lambda: plan_text(solved, explained=search is None, search=search),
        0 if solved.feasible else INFEASIBLE,
        save,
    )
