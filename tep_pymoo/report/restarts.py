"""What each restart of a search came to."""

from collections.abc import Sequence
from typing import Any

from tep_pymoo.report.layout import table
from tep_pymoo.report.text import MOST_ROWS
from tep_pymoo.studies.result import Search


def restarts_record(restarts: Sequence[Search]) -> list[dict[str, Any]]:
    """`cost` is None for a restart that found no feasible plan."""
    names = ("evaluations", "opf_solves", "seconds", "stopped_by")
    return [
        {"seed": search.seed, "cost": search.improvements[-1].cost if search.improvements else None}
        | {name: getattr(search, name) for name in names}
        for search in restarts
    ]


def restarts_text(restarts: Sequence[Search]) -> str:
    rows = [(one["seed"], one["cost"], one["opf_solves"], one["stopped_by"]) for one in restarts_record(restarts)]
    grid = table(["seed", "cost", "OPF solves", "stopped by"], rows, MOST_ROWS)
    return f"Restarts, which the search's counts add up\n{grid}"
