"""What planners may call the columns of one of our tables, and in which units they may give them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from tep_pymoo.io.importer.grids import Cell
from tep_pymoo.io.importer.phrases import Phrase, Unit, phrase
from tep_pymoo.io.tables.table import Form, Holds

ASIDES = re.compile(r"(?:optional|required|approx|est|estimated|total|each|ac|rms|no|id|name)*")
GLUED_UNIT = re.compile(r"(?<=[a-z])(pu|ohms?|mva|mvar|mw|kv|km|ka|pct|deg|hz)(?=per|$)|(?<=[a-z])(per)(?=km|mi)")
ELEMENT, UNKNOWN = "a column for each bus, area or generator", "a column for each scenario"
UNNAMED = "a first column with no header"


@dataclass(frozen=True, eq=False)
class Term:
    """One way to head a column.

    Attributes:
        pattern: matches the header's words, run together and without the unit.
        units: for each kind of unit, the column that it then is, with any further factor. One name stands for no unit.
            A column of "" is known to change nothing. One that our table lacks is the importer's to turn into ours.
        weak: it gives way to any other header for the same column.
        fits: whether the column's filled cells bear the meaning out.
        loose: anything may follow in brackets.
        alone: the units that head such a column with no word at all, where "$" is money.
        subject: what a note or a group's heading calls it, as in "Impedances in %".
        strict: a dash or "n/a" may mean 0 here, so it does not count as empty.
    """

    pattern: str
    units: str | Mapping[str, str | tuple[str, float]]
    holds: Holds = "number"
    weak: bool = False
    fits: Callable[[Sequence[Cell]], bool] | None = None
    loose: bool = False
    alone: tuple[str, ...] = ()
    subject: str = ""
    strict: bool = False

    def target(self, unit: Unit) -> tuple[str, float] | None:
        """The column in that unit, and the further factor."""
        units = {"": self.units} if isinstance(self.units, str) else self.units
        found = units.get("" if self.holds != "number" and self.loose else unit.kind)
        return (found, 1.0) if isinstance(found, str) else found

    def is_named(self, said: Phrase) -> bool:
        if not said.outside and (said.unit.kind in self.alone or (said.unit.is_money and "$" in self.alone)):
            return not said.words
        if self.holds == "bus" and said.unit.kind == "kv" and not any(len(word) > 1 for word in said.numbers):
            return False  # "From kV", unlike "From bus (230 kV)"
        if re.fullmatch(self.pattern, "".join(said.words)):
            return bool(said.words)
        aside = [word for word in said.words if word not in said.outside]
        is_idle = self.loose and not re.search(r"\bper [^\d]{2}|mw|km", " ".join(aside))
        is_idle = is_idle or bool(ASIDES.fullmatch("".join(aside)))
        return bool(said.outside and is_idle and re.fullmatch(self.pattern, "".join(said.outside)))


@dataclass(frozen=True, eq=False)
class Schema:
    """With a form alone, it reads our own headers.

    Attributes:
        titles: matches the other names of a sheet that is meant for this table.
        required: a header has all the columns of one of these sets or the form's; failing that, of one of `otherwise`.
        speaks: matches a word that speaks of something that we model. Such a column of numbers is never passed over.
        narrows: the same, for a column of any content.
        repeats: the columns that may come again with a number, as from_bus_2.
        lone: the columns in which one text is a whole row, and so is no footnote.
        also: further columns that messages name, which the importer turns into ours.
        is_element: whether a header names a part of the network, and so heads a column of its own.
    """

    form: Form
    terms: tuple[Term, ...] = ()
    titles: str = ""
    speaks: str = ""
    narrows: str = ""
    required: tuple[tuple[str, ...], ...] = ()
    otherwise: tuple[tuple[str, ...], ...] = ()
    repeats: tuple[str, ...] = ()
    lone: tuple[str, ...] = ()
    also: str = ""
    is_element: Callable[[str], bool] | None = None

    @property
    def columns(self) -> str:
        return ", ".join(filter(None, [*self.form.fields, self.also]))

    def readings(self, header: str) -> list[tuple[Term, Unit]]:
        """The terms that a header may be, with its unit."""
        found = [(term, unit) for term, unit in self.named(header) if term.target(unit)]
        if not found and (own := self.form.fields.get(name := "_".join(header.casefold().split()))):
            return [(Term("", bare_or(name.rpartition("_")[2], name), own.holds), Unit())]
        return found or [(term, Unit()) for term in self.terms if header and term.units == header][:1]

    def named(self, header: str) -> list[tuple[Term, Unit]]:
        """The same, whether or not the term can have that unit."""
        return _named(self.terms, header) if header and not header.replace(".", "").isdigit() else []


@lru_cache(maxsize=4096)
def _named(terms: tuple[Term, ...], header: str) -> list[tuple[Term, Unit]]:
    said = phrase(header)
    found = [term for term in terms if term.is_named(said)]
    if not found and not said.unit and len(said.words) < 4:  # as in "LENGTHKM"
        said = phrase(GLUED_UNIT.sub(r" \g<0> ", "".join(said.words)))
        found = [term for term in terms if said.unit and term.is_named(said)]
    return [(term, said.unit) for term in found]


def around(core: str, qualifiers: str) -> str:
    """A pattern for the core with a few qualifiers on either side, in any order."""
    return f"(?:{qualifiers}){{0,4}}(?:{core})(?:{qualifiers}){{0,4}}"


def bare_or(unit: str, name: str) -> dict[str, str]:
    """The units of a column that has one, which its header need not give."""
    return {"": name, unit: name}
