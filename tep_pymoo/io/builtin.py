"""The paper's four scenarios. Importing this module loads nothing heavy, so that help texts can list them."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tep_pymoo.network.case import Case

BUILTIN_CASES: dict[str, str] = {
    "garver-a1": "Garver's 6 buses, with generation free to be redispatched",
    "garver-a2": "Garver's 6 buses, with generation fixed but for the slack bus",
    "ieee24-b1": "IEEE 24 buses at triple load, with generation free to be redispatched",
    "ieee24-b2": "IEEE 24 buses at triple load, with generation fixed but for the slack bus",
}


def builtin_path(name: str) -> Path:
    """The files lie inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "cases" / f"{name}.m"
    return installed if installed.exists() else package.parent / "cases" / f"{name}.m"


def load_builtin(name: str) -> Case:
    """A scenario as the paper poses it, with free reactive power at the load buses."""
    from tep_pymoo.io.matpower import read_matpower

    return read_matpower(builtin_path(name)).replace(name=name, default_reactive="unlimited")
