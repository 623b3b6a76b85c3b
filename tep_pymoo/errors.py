"""The project's errors and warnings."""

from collections.abc import Iterable

MOST_PROBLEMS_SHOWN = 25


class TEPError(Exception):
    """The root of the project's errors."""


class InputError(TEPError):
    """A file, table or option cannot be used. The message names the place and the cause."""

    @classmethod
    def listing(cls, source: str, problems: Iterable[str]) -> "InputError":
        """One error for all the problems found in `source`."""
        found = list(problems)
        if len(found) == 1:
            return cls(f"{source}: {found[0]}")
        lines = [f"{source}: {len(found)} problems", *(f"  {problem}" for problem in found[:MOST_PROBLEMS_SHOWN])]
        if len(found) > MOST_PROBLEMS_SHOWN:
            lines.append(f"  and {len(found) - MOST_PROBLEMS_SHOWN} more")
        return cls("\n".join(lines))


class PluginError(TEPError):
    """An ISA or algorithm is unknown, cannot be loaded, or breaks its contract."""


class TEPWarning(UserWarning):
    """Something in the input was left out, or is not modelled."""
