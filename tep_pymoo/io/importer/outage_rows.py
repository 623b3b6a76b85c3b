"""The elements that one row of a planner's table of outages names."""

import re
from collections.abc import Callable
from functools import partial

from tep_pymoo.errors import InputError
from tep_pymoo.io.importer.phrases import in_english, phrase
from tep_pymoo.io.importer.sheet import Sheet
from tep_pymoo.io.tables.outage_names import Loss, OutageFinder, Parts, in_service
from tep_pymoo.io.tables.table import Row
from tep_pymoo.network.states import Outage

TYPES = {
    "generator": re.compile(r"\b(gen\w*|unit|machine|plant|g)\b"),
    "bus": re.compile(r"\b(bus\w*|node|substation|station)\b"),
    "dc": re.compile(r"\b((hv)?dc\w*)\b"),
    "other": re.compile(r"\b(load|shunt|capacitor|reactor|svc|statcom)\b"),
    "double": re.compile(r"\b(double|dct|tower|n 2|both)\b"),
}


def split_items(text: str) -> list[str]:
    return list(filter(None, (" ".join(part.split()) for part in re.split("[,;\n]", text))))


class RowReader:
    def __init__(self, row: Row, sheet: Sheet, finder: OutageFinder) -> None:
        self.row, self.sheet, self.finder, self.has_element = row, sheet, finder, False
        self.kinds = {kind for kind, pattern in TYPES.items() if pattern.search(in_english(row.text("type", "")))}

    def lists(self) -> list[Parts]:
        """The row's contingencies. They become one if the row has a name."""
        row = self.row
        if "other" in self.kinds:
            row.refuse(f"type is {row.text('type')[:40]!r}, and only circuits, generators and busbars can be lost")
            return []
        circuits = [part for suffix in self._suffixes("from_bus", "to_bus") for part in self._circuit(suffix)]
        units = [part for suffix in self._suffixes("gen_bus") for part in self._unit("gen_bus" + suffix)]
        if "bus" in row:
            units += self._bus(bool(circuits or units))
        elif "generator" in row and not (units or self._suffixes("gen_bus")):
            units += self._found(row.text("generator"), partial(self._generator, row.text("generator")))
        if circuits and units and "contingency" not in row:
            clause = "A circuit and a generator on one row are lost one at a time; a column contingency would join them"
            row.doubt(clause)
        texts = [self._texts("outage" + suffix) for suffix in self._suffixes("outage")]
        if not (circuits or units or texts) and "element" in row:
            texts = [self._texts("element")]
        items = texts[0] if len(texts) == 1 else [[part for each in texts for parts in each for part in parts]]
        if circuits and items and items[0]:  # a text that only repeats the row's buses adds nothing
            items = [parts for parts in items if len(parts) > 1 or not set(circuits[0]) <= set(parts[0])]
        if circuits and any(self._suffixes("outage")):  # a second element, as in "Outage 2"
            circuits, items = circuits + [part for parts in items for part in parts], []
        lists = [parts for parts in (circuits, units, *items) if parts]
        if "double" in self.kinds and "contingency" not in row and len(lists) == len(lists[0] if lists else ()) == 1:
            row.refuse(f"type is {row.text('type')[:40]!r}; name both circuits, as in 6-10+6-10")
        return lists

    def _suffixes(self, *columns: str) -> list[str]:
        names = [(name, column) for name in self.row.cells for column in columns if name.startswith(column)]
        return list(dict.fromkeys(name.removeprefix(column) for name, column in names))

    def _circuit(self, suffix: str) -> Parts:
        row, start, finish = self.row, "from_bus" + suffix, "to_bus" + suffix
        if self.kinds & {"generator", "bus"} and row.text(finish, "0") == "0":
            return self._unit(start) if "generator" in self.kinds else self._busbar(start)
        has_third = not suffix and row.text("third_bus", "0") != "0"
        found = [self._position(column) for column in (start, finish, *["third_bus"] * has_third)]
        if len(buses := [bus for bus in found if bus is not None]) < len(found):
            return []
        label, parts = f"{row.text(start)}-{row.text(finish)}", []
        for each in re.split(r" ?(?:[&+,]|and) ?", row.text("circuit" + suffix, "")):
            parts += self._found(label, partial(self.finder.between, *buses, circuit=each, is_dc="dc" in self.kinds))
        return parts

    def _bus(self, has_others: bool) -> Parts:
        if "generator" in self.kinds or "generator" in self.row:
            return self._unit("bus")
        header = self.sheet.named["bus"]
        if "bus" in self.kinds or header.is_mapped or "busbar" in header.words:
            return self._busbar("bus")
        self.row.refuse(
            f"{header.header[:40]!r} may mean the busbar or its generators; head the column busbar or gen_bus, or say "
            "which with `columns`" + ", or pass over it with `ignore_columns`" * has_others
        )
        return []

    def _busbar(self, column: str) -> Parts:
        return [] if (bus := self._position(column)) is None else [[(Outage("buses", bus),)]]

    def _unit(self, column: str) -> Parts:
        if (bus := self._position(column)) is None:
            return []
        finder, unit = self.finder, "" if column[-1].isdigit() else self.row.text("generator", "")
        if unit and "name" in self.sheet.named["generator"].words and not finder.units.matches(unit):
            self.row.doubt("The case has no generator of that name, so each at its bus is lost; else write gen#ROW")
            unit = ""
        elif column in ("from_bus", "bus"):
            unit = unit or self.row.text("circuit", "")
        return self._found(f"gen:{self.row.text(column)}", lambda: finder.generators(finder.units.at_bus(bus, unit)))

    def _generator(self, text: str) -> list[Loss]:
        if text.isdecimal() and {"row", "index"} & set(phrase(self.sheet.named["generator"].header).words):
            return self.finder.element("gen", int(text))
        return self.finder.generators(self.finder.units.named(text))

    def _texts(self, column: str) -> list[Parts]:
        found, self.has_element = [], True
        for item in split_items(self.row.text(column)):
            try:
                found.append(self.finder.parts_of(self._spelled_out(item, column), self.row))
            except InputError as error:
                self.row.refuse(f'"{item[:60]}": {error}')
        return found

    def _spelled_out(self, item: str, column: str) -> str:
        """With what the row's other cells and the header add to it."""
        row = self.row
        if not item.isdecimal():
            item = f"dc:{item}" if "dc" in self.kinds and item[0].isdigit() else item
            has_circuit = column in ("outage", "element") and "circuit" in row and "from_bus" not in row
            return f"{item}/{row.text('circuit')}" if has_circuit else item
        if "bus" in self.kinds:
            return f"bus:{item}"
        words = [*phrase(row.text("type", "")).words, *phrase(self.sheet.named[column].header).words]
        words = [word.replace("transformer", "trafo") for word in words]
        kind = next((word for word in words if word in self.finder.kinds and word not in ("row", "gen")), "")
        kind = kind or ("branch" if {"line", "trafo"} & set(words) and "branch" in self.finder.kinds else "")
        if not kind or "generator" in self.kinds:
            return item
        self.sheet.table.assume(f"A number in the outages stands for that row of the case, as {kind}#N does.")
        return f"{kind}#{item}"

    def _position(self, column: str) -> int | None:
        kv = self.row.cells.get("kv", [0.0])[0] if self.row.is_sound else 0.0
        by_name = column in self.sheet and "name" in self.sheet.named[column].words
        return self.finder.buses.in_row(self.row, column, kv, by_name=by_name)

    def _found(self, label: str, find: Callable[[], list[Loss]]) -> Parts:
        self.has_element = True
        try:
            return in_service(self.row, lambda _: find(), label)
        except InputError as error:
            self.row.refuse(f'"{label[:60]}": {error}')
            return []
