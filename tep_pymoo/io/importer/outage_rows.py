"""A row of a planner's table of outages, put into the texts that name outages in a list."""

import re

from tep_pymoo.errors import InputError
from tep_pymoo.io.importer.phrases import in_english
from tep_pymoo.io.importer.sheet import Sheet
from tep_pymoo.io.tables.outage_names import OutageFinder
from tep_pymoo.io.tables.table import Row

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
        self.row, self.sheet, self.finder = row, sheet, finder
        self.kinds = {kind for kind, pattern in TYPES.items() if pattern.search(in_english(row.text("type", "")))}

    def texts(self) -> list[str]:
        """Of each of the row's contingencies. They become one if the row has a name."""
        row = self.row
        if "other" in self.kinds:
            raise InputError(f"type is {row.text('type')[:40]!r}; only circuits, generators and busbars can be lost")
        circuits = [part for suffix in self._suffixes("from_bus", "to_bus") for part in self._circuit(suffix)]
        units = [self._unit("gen_bus" + suffix) for suffix in self._suffixes("gen_bus")]
        if "bus" in row:
            units.append(self._bus())
        elif "generator" in row and not units and not (circuits and "generator" in self.kinds):
            is_row = re.search("row|index", self.sheet.named["generator"].words) and row.text("generator").isdecimal()
            found = self.finder.units.named("gen#" * bool(is_row) + row.text("generator"))
            units.append(self.finder.units.key(found[0]) if len(found) == 1 else row.text("generator"))
        if circuits and units and "contingency" not in row:
            row.doubt("A circuit and a generator on one row are lost one at a time; a column contingency joins them")
        lists = [self._items("outage" + suffix) for suffix in self._suffixes("outage")]
        if not (circuits or units or lists) and "element" in row:
            lists = [self._items("element")]
        items = lists[0] if len(lists) == 1 else ["+".join(item for each in lists for item in each)]
        if circuits:  # a text that only repeats the row's buses adds nothing
            items = [item for item in items if item and not self._covers(item, circuits[0])]
        if circuits and any(self._suffixes("outage")):  # a second element, as in "Outage 2"
            circuits, items = circuits + items, []
        texts = list(filter(None, ["+".join(circuits), "+".join(units), *items]))
        if not texts:
            raise InputError("the row names no element")
        if "double" in self.kinds and "contingency" not in row and len(texts) == 1 and "+" not in texts[0]:
            raise InputError(f"type is {row.text('type')[:40]!r}; name both circuits, as in 6-10+6-10")
        return texts

    def _suffixes(self, *columns: str) -> list[str]:
        names = [(name, column) for name in self.row.cells for column in columns if name.startswith(column)]
        return list(dict.fromkeys(name.removeprefix(column) for name, column in names))

    def _covers(self, item: str, circuit: str) -> bool:
        return "+" not in item and self.row.is_sound and {*self.finder.named(circuit)} <= {*self.finder.named(item)}

    def _circuit(self, suffix: str) -> list[str]:
        row, ends = self.row, ["from_bus" + suffix, "to_bus" + suffix]
        if self.kinds & {"generator", "bus"} and row.text(ends[1], "0") == "0":
            return [self._unit(ends[0]) if "generator" in self.kinds else f"bus:{self._number(ends[0])}"]
        ends += ["third_bus"] * (not suffix and row.text("third_bus", "0") != "0")
        corridor = "dc:" * ("dc" in self.kinds) + "-".join(map(self._number, ends))
        identifiers = re.split(r" ?(?:[&+,]|and) ?", row.text("circuit" + suffix, "").strip("'\" "))
        return [f"{corridor}/{each}" if each else corridor for each in identifiers]

    def _bus(self) -> str:
        if "generator" in self.kinds or "generator" in self.row:
            return self._unit("bus")
        if not ("bus" in self.kinds or (column := self.sheet.named["bus"]).is_mapped or "busbar" in column.words):
            self.sheet.ask(column, "may mean the busbar or its generators", "busbar", "gen_bus")
        return f"bus:{self._number('bus')}"

    def _unit(self, column: str) -> str:
        row, units, number = self.row, self.finder.units, self._number(column)
        unit = "" if column[-1].isdigit() else row.text("generator", "")
        if unit and "name" in self.sheet.named["generator"].words and not units.matches(unit):
            row.doubt("The case has no generator of that name, so each at its bus is lost; else write gen#ROW")
            unit = ""
        elif column in ("from_bus", "bus"):
            unit = unit or row.text("circuit", "")
        return units.key(units.at_bus(units.buses.named(number), unit)[0]) if unit and number else f"gen:{number}"

    def _items(self, column: str) -> list[str]:
        return [self._spelled_out(item, column) for item in split_items(self.row.text(column))]

    def _spelled_out(self, item: str, column: str) -> str:
        """With what the row's other cells and the header add to it."""
        row, known = self.row, self.finder.kinds
        if not item.isdecimal():
            item = f"dc:{item}" if "dc" in self.kinds and item[0].isdigit() else item
            has_circuit = column in ("outage", "element") and "circuit" in row and "from_bus" not in row
            return f"{item}/{row.text('circuit')}" if has_circuit else item
        if "bus" in self.kinds:
            return f"bus:{item}"
        words = in_english(f"{row.text('type', '')} {self.sheet.named[column].header}").replace("transformer", "trafo")
        kind = next((word for word in words.split() if word in known and word not in ("row", "gen")), "")
        kind = kind or "branch" * bool(re.search(r"\b(line|trafo)\b", words) and "branch" in known)
        if not kind or "generator" in self.kinds:
            return item
        row.table.assume(f"A number in the outages stands for that row of the case, as {kind}#N does.")
        return f"{kind}#{item}"

    def _number(self, column: str) -> str:
        bus = self.sheet.bus(self.row, column, self.finder.buses)
        return "" if bus is None else str(self.finder.case.buses.number[bus])
