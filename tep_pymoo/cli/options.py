"""The options that describe the problem. They mean the same on every command."""

import argparse
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tep_pymoo.problem import TEPProblem

CASE_HELP = "a built-in case (see list), a MATPOWER .m or .mat file, or a pandapower .json file"


class OnlyOnce(argparse.Action):
    """argparse keeps the last of a repeated option. A list that went unread could let a plan pass."""

    def __call__(self, parser: Any, given: argparse.Namespace, value: Any, flag: str | None = None) -> None:
        if getattr(given, self.dest) is not None:
            raise argparse.ArgumentError(self, "it is given twice. Put all the items in one list, or in one file")
        setattr(given, self.dest, value)


_FILE, _LIST, _PLAN = ({"metavar": kind, "action": OnlyOnce} for kind in ("FILE", "LIST", "PLAN"))
_SWITCH = {"action": "store_true", "default": None}
_GROUPS: dict[str, dict[str, tuple[str, dict[str, Any]]]] = {
    "what may be built": {
        "--candidates": ("a CSV or XLSX table of possible circuits, in place of the case's own", _FILE),
        "--reinforce": ("offer N more circuits on each corridor, at an assumed cost", {"type": int, "metavar": "N"}),
        "--max-new": ("replace every row's limit", {"type": int, "metavar": "N"}),
        "--commit": ("circuits that every plan must hold, such as 6-10:1,7-8:2", _PLAN),
    },
    "how the grid runs": {
        "--growth": ("multiply the load and the generation", {"type": float, "metavar": "FACTOR"}),
        "--dispatch": ("fixed holds all but the slack bus at their set-points", {"choices": ("free", "fixed")}),
        "--max-loading": ("the share of its rating that a circuit may carry", {"type": float, "metavar": "PERCENT"}),
        "--vmin": ("replace the buses' lowest voltage", {"type": float, "metavar": "PU"}),
        "--vmax": ("replace the buses' highest voltage", {"type": float, "metavar": "PU"}),
        "--reactive": (
            "free reactive sources at buses without a generator (default: unlimited on built-in cases, else none)",
            {"choices": ("none", "unlimited")},
        ),
        "--shed-cost": ("allow shedding, at this price", {"type": float, "metavar": "PER_MW"}),
        "--compensation-cost": ("buy reactive compensation, at this price", {"type": float, "metavar": "PER_MVAR"}),
    },
    "what the plan must survive": {
        "--n-1": ("the loss of any one circuit, with generation redispatched", _SWITCH),
        "--outages": ("your own outages: a table, or a list such as 6-10,gen:13", _LIST),
        "--skip-outages": ("outages to leave out, in the same form", _LIST),
        "--emergency-ratings": ("use rateB after an outage", _SWITCH),
        "--scenarios": ("a CSV or XLSX table of states of load and generation", _FILE),
    },
    "the OPF": {
        "--solver": ("default: kernel", {"choices": ("kernel", "ipopt")}),
        "--threads": ("for the kernel (default: all cores)", {"type": int, "metavar": "N"}),
    },
}
PROBLEM_OPTIONS = [flag[2:].replace("-", "_") for group in _GROUPS.values() for flag in group]


def add_problem_options(parser: argparse.ArgumentParser) -> None:
    for title, options in _GROUPS.items():
        group = parser.add_argument_group(title)
        for flag, (text, settings) in options.items():
            group.add_argument(flag, help=text, **settings)


def problem_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those that were given, as keywords of `TEPProblem`."""
    return {name: value for name in PROBLEM_OPTIONS if (value := getattr(arguments, name)) is not None}


def build_problem(case: Any, options: dict[str, Any]) -> "TEPProblem":
    from tep_pymoo.problem import TEPProblem

    return TEPProblem(case, **options)
