"""What there is to say about how the user's tables were read."""

from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Unused:
    """A part of a file that was passed over. `name` is its header, its sheet's title, or a text such as "row 7".

    Giving that name in `ignore_columns` settles it.
    """

    file: str
    kind: Literal["column", "sheet", "row"]
    name: str
    examples: tuple[str, ...] = ()

    def describe(self) -> str:
        what = self.name if self.kind == "row" else f'{self.kind} "{self.name}"'
        return f"{self.file}: {what}" + (f" ({', '.join(self.examples)})" if self.examples else "")


@dataclass(frozen=True)
class Reading:
    """
    Attributes:
        doubts: sentences on what had to be guessed or looks mistaken, each with what settles it. They are among the
            case's warnings too.
        money_unit: that of the candidates' and banks' costs, such as "M$" or "k€", where their table gives one.
        tables: each as it was understood. Only `io` looks inside.
    """

    unused: tuple[Unused, ...] = ()
    doubts: tuple[str, ...] = ()
    money_unit: str = ""
    tables: tuple[Any, ...] = ()
