"""The options that several commands share. They mean the same on every one."""

import argparse
from typing import TYPE_CHECKING, Any

from tep_pymoo.options import DESCRIPTIONS, Description

if TYPE_CHECKING:
    from tep_pymoo.problem import TEPProblem

CASE_HELP = "a built-in case (see list); a MATPOWER, pandapower, PSS/E, UCTE or PowSyBl file; or a study's .toml file"
STUDY_HELP = "take options from this TOML file. CASE and options given here prevail; --no-n-1 and the like switch off"


class OnlyOnce(argparse.Action):
    """argparse keeps the last of a repeated option. A list that went unread could let a plan pass."""

    def __call__(self, parser: Any, given: argparse.Namespace, value: Any, flag: str | None = None) -> None:
        if getattr(given, self.dest) is not None:
            raise argparse.ArgumentError(self, "it is given twice. Put all the items in one list, or in one file")
        setattr(given, self.dest, value)


PROBLEM_OPTIONS = [name for name, about in DESCRIPTIONS.items() if about.topic]
COMMON = ("case", "cases", "plan", "candidates", "reinforce", "growth", "n_1", "scenarios", "time_limit", "out", "json")
_ONCE_ONLY = ("FILE", "LIST", "PLAN", "PAIRS", "NAMES", "KINDS", "STAGES")


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def add_case(
    parser: argparse.ArgumentParser, text: str = CASE_HELP, *, many: bool = False
) -> "argparse._ArgumentGroup":
    parser.usage = f"%(prog)s {'[CASE ...]' if many else 'CASE'} [options]"
    group = parser.add_argument_group("the study")
    group.add_argument("cases" if many else "case", nargs="*" if many else "?", metavar="CASE", help=text)
    group.add_argument("--study", metavar="FILE", action=OnlyOnce, help=STUDY_HELP)
    return group


def add_output(parser: argparse.ArgumentParser, files: str | None = None) -> None:
    group = parser.add_argument_group("the output")
    if files:
        group.add_argument("--out", metavar="DIR", help=f"write {files}")
    group.add_argument("--json", action="store_true", help="print one JSON object and nothing else")


def add_worker_options(group: "argparse._ArgumentGroup", tasks: str) -> None:
    group.add_argument("--jobs", type=int, default=1, metavar="N", help=f"run N {tasks} at a time; -1 for all cores")
    group.add_argument("--dask", metavar="ADDRESS", help=f"run the {tasks} on this Dask scheduler's workers")


def lead_with_common_options(parser: argparse.ArgumentParser) -> None:
    """argparse shows groups in the order in which they were made, and has no public way to move an option."""
    if not parser.usage:  # a command without a case has few options
        return
    common = parser.add_argument_group("start with these")
    common._group_actions = [action for dest in COMMON for action in parser._actions if action.dest == dest]
    for group in parser._action_groups[:-1]:
        group._group_actions = [action for action in group._group_actions if action.dest not in COMMON]
    parser._action_groups.insert(0, parser._action_groups.pop())


def add_problem_options(parser: argparse.ArgumentParser) -> None:
    groups = {
        topic: parser.add_argument_group(topic)
        for topic in dict.fromkeys(DESCRIPTIONS[name].topic for name in PROBLEM_OPTIONS)
    }
    for name in PROBLEM_OPTIONS:
        about = DESCRIPTIONS[name]
        groups[about.topic].add_argument(flag_of(name), help=about.text.replace("%", "%%"), **_how_it_is_read(about))
        if about.kind is bool:
            off = flag_of(f"no_{name}")
            groups[about.topic].add_argument(off, dest=name, action="store_false", default=None, help=argparse.SUPPRESS)


def _how_it_is_read(about: Description) -> dict[str, Any]:
    if about.kind is bool:
        return {"action": "store_true", "default": None}
    if about.choices:
        return {"choices": about.choices}
    if about.kind is list:
        return {"metavar": about.value, "action": "append"}
    return {"metavar": about.value, "type": about.kind, "action": OnlyOnce if about.value in _ONCE_ONLY else "store"}


def problem_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those that were given, as keywords of `TEPProblem`."""
    return {name: value for name in PROBLEM_OPTIONS if (value := getattr(arguments, name)) is not None}


def build_problem(case: Any, options: dict[str, Any]) -> "TEPProblem":
    from tep_pymoo.problem import TEPProblem

    return TEPProblem(case, **options)
