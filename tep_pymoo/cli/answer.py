"""What the commands that answer a planner's question share."""

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from tep_pymoo.cli.given_plan import problem_and_plan
from tep_pymoo.cli.options import add_worker_options
from tep_pymoo.cli.output import INFEASIBLE, Output, progress

if TYPE_CHECKING:
    from tep_pymoo.studies.answer import Answer


def add_time_and_workers(parser: argparse.ArgumentParser, items: str) -> None:
    group = parser.add_argument_group("time and workers")
    group.add_argument("--time-limit", type=float, metavar="SECONDS", help=f"then give the {items} that are done")
    add_worker_options(group, f"batches of {items}")


def ask(arguments: argparse.Namespace, question: Callable[..., Any], kind: "type[Answer]", **settings: Any) -> Any:
    """Put a question to the problem and the plan of the command line, and show how far it has got."""
    from tep_pymoo.studies.answer import prepare_to_save

    problem, x = problem_and_plan(arguments)
    if arguments.out is not None:
        prepare_to_save(kind, arguments.out, [file.path for file in problem.case.inputs])
    status = ["Testing the plan as it is"]

    def note(done: int, count: int) -> None:
        status[0] = f"{arguments.command.title()}: {done:,} done, {count - done:,} left"

    shared = {name: getattr(arguments, name) for name in ("time_limit", "jobs", "dask")}
    with progress(lambda: status[0]):
        return question(problem, plan=x, progress=note, **shared, **settings)


def output_of(answer: "Answer", succeeded: bool = True) -> Output:
    return Output(answer.to_dict, answer.__str__, 0 if succeeded else INFEASIBLE, answer.save)
