"""The years in which a study may build, and the futures that pass through them."""

import re
from dataclasses import dataclass, field

from tep_pymoo.network.changes import Changes


@dataclass(frozen=True)
class Stage:
    """A year in which circuits may be built, and what the load and the generation have grown by then.

    With futures, the stages form a tree: futures share a stage for as long as they have been alike.

    Attributes:
        changes: all that have come by then, on top of the case's own.
        futures: the names of those that pass through it.
        probability: the sum of theirs.
    """

    year: int
    growth: float
    changes: Changes = field(default=Changes(), repr=False)  # a checkpoint knows a stage by its repr
    futures: tuple[str, ...] = field(default=(), repr=False)
    probability: float = field(default=1.0, repr=False, compare=False)

    @property
    def name(self) -> str:
        """Such as "2030", or "2035 (high)" for a stage that only some futures reach."""
        return f"{self.year}" + f" ({', '.join(self.futures)})" * (self.probability < 1)

    @property
    def short_name(self) -> str:
        """Such as "2030" or "2035/high". Any one of its futures tells a stage from the others of its year."""
        return f"{self.year}/{short_name(self.futures[0])}" if self.probability < 1 else f"{self.year}"

    def leads_to(self, other: "Stage") -> bool:
        """Whether what is built in this stage stands in the other."""
        return self.year <= other.year and set(other.futures) <= set(self.futures)


@dataclass(frozen=True)
class Future:
    name: str
    probability: float
    stages: tuple[Stage, ...]


def short_name(future: str) -> str:
    """As it stands in a plan's text and in a file's name."""
    return "_".join(re.findall(r"[^\W_]+", future.lower()))
