"""What a text such as "6-10", "gen:13", "bus:7" or "branch#7" names, and the ways to lose several together."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

from tep_pymoo.errors import InputError
from tep_pymoo.io.tables.generator_names import AT_BUS, GeneratorFinder
from tep_pymoo.io.tables.table import Row, plain
from tep_pymoo.network.case import Case
from tep_pymoo.network.outage_text import element_keys, outage_text
from tep_pymoo.network.plan_text import corridors
from tep_pymoo.network.states import Outage

MOST_COMBINATIONS = 1000
NUMBER = r"(\d{1,18})"
BUSBAR = re.compile(rf"bus(?:bar)?(?: ?: ?(.+)| {NUMBER})", re.IGNORECASE)
ELEMENT = re.compile(rf"(?:(row) ?#? ?|([a-z]\w{{0,30}}) ?# ?){NUMBER}(?:\.{NUMBER})?")
CIRCUIT = re.compile(
    r"(dc ?: ?)?(?:(?:line|branch|circuit|trafo|transformer):? )?(.+?)"
    r"(?:(?: ?/ ?|,? (?:ckt|circuit) ?| ?\((?=\w{1,3}\)))([\w@*]{1,4})\)?)?",
    re.IGNORECASE,
)
BETWEEN = re.compile(r" ?(?:->|[-–—→]) ?| to ", re.IGNORECASE)
SYNTAX = (
    "write FROM-TO, FROM-TO/CIRCUIT, gen:BUS, bus:BUS or dc:FROM-TO, or name one element as branch#7, gen#2, dcline#1 "
    "or row12"
)
TABLES: tuple[Any, ...] = ("branches", "candidates", "dc_lines", "generators")
LABELS = ("name", "kind", "row", "circuit_id")
Loss = tuple[Outage, ...]  # what goes together, such as the legs of a three-winding transformer
Parts = list[list[Loss]]  # one loss is taken from each


class OutOfService(InputError):
    """The case's file has the element, but switched off."""

    def __init__(self) -> None:
        super().__init__("it is out of service in the case")


class OutageFinder:
    """Each method gives the losses to test one at a time, or raises `InputError` with the cause."""

    def __init__(self, case: Case) -> None:
        self.case, self.units = case, GeneratorFinder(case, with_idle=True)
        self.buses = self.units.buses

    def parts_of(self, text: str, row: Row) -> Parts:
        """Of "a+b". What is out of service already cannot be lost, and is left out with a warning."""
        parts = []
        for part in re.split(r"\+| & ", text):
            try:
                parts.append(self.named(part.strip()))
            except OutOfService:
                row.table.warn(f"{part[:60]} is out of service already, so its outage is not tested", row.line)
        return parts

    def named(self, text: str) -> list[Loss]:
        if match := ELEMENT.fullmatch(text.lower()):
            return self.element(match[1] or match[2], int(match[3]), int(match[4]) if match[4] else None)
        loads = [Outage("loads", at) for at in range(len(self.case.loads))] if text.startswith("load:") else []
        if lost := [load for load in loads if outage_text(load, self.case) == text]:
            return [tuple(lost)]
        if AT_BUS.fullmatch(text):
            return self.generators(self.units.named(text))
        if (match := BUSBAR.fullmatch(text)) and (":" in text or match[2]):
            return [(Outage("buses", self.buses.named(match[1] or match[2])),)]
        match = CIRCUIT.fullmatch(text)
        ends = BETWEEN.split(match[2]) if match else []
        if match and len(ends) in (2, 3) and all(end.isdecimal() for end in ends):
            return self.between(*map(self.buses.named, ends), circuit=match[3] or "", is_dc=bool(match[1]))
        if len(found := self._named.get(plain(text), [])) > 1:
            raise InputError("several elements have that name, so name one by its buses or its row")
        if found:
            return self.element(*found[0])
        if idle := self.units.matches(text):
            return self.generators(idle)
        for dash in BETWEEN.finditer(match[2]) if match else ():  # a bus's name may hold a dash itself
            ends = [dash.string[: dash.start()], dash.string[dash.end() :]]
            if match and all(map(self.buses.matches, ends)):
                return self.between(*map(self.buses.named, ends), circuit=match[3] or "", is_dc=bool(match[1]))
        raise InputError(SYNTAX)

    def generators(self, positions: list[int]) -> list[Loss]:
        if not (running := [position for position in positions if position < len(self.case.generators)]):
            raise OutOfService
        return [(Outage("generators", position),) for position in running]

    def between(self, *buses: int, circuit: str = "", is_dc: bool = False) -> list[Loss]:
        """`buses` are two positions, or the three of a transformer."""
        found = self._corridors.get(frozenset(buses), [])
        wanted = [loss for loss in found if (loss[0].table == "dc_lines") == is_dc or self._is_link(loss[0])]
        if is_dc and not wanted:
            raise InputError("there is no DC line in service on that corridor")
        numbers = {self.case.buses.number[bus] for bus in buses}
        if not wanted and any({*each.buses} >= numbers for each in self.case.left_out):
            raise OutOfService
        if not wanted:
            hint = (
                f"; its DC line is dc:{self.case.corridor(self.case.dc_lines, found[0][0].position)}" if found else ""
            )
            raise InputError(f"there is no circuit or candidate on that corridor{hint}")
        return self._circuit(wanted, circuit.strip("'\" "), numbers) if circuit else wanted

    def element(self, kind: str, row: int, ordinal: int | None = None) -> list[Loss]:
        """Several circuits share a row where pandapower has a `parallel` line or a three-winding transformer."""
        if not (found := self._elements.get((kind, row))):
            if any(each[:2] == (kind, row) for each in self.case.left_out) or self.units.matches(f"{kind}#{row}"):
                raise OutOfService
            if kind in self.kinds:
                raise InputError(f"no {'candidate' if kind == 'row' else kind} in service has row {row}")
            raise InputError(f"this case has no {kind}, only {', '.join(self.kinds)}")
        if ordinal is None:
            return [tuple(found)] if kind == "trafo3w" else [(outage,) for outage in found]
        if not 1 <= ordinal <= len(found):
            raise InputError(f"the number after the point must be from 1 to {len(found)}")
        return [(found[ordinal - 1],)]

    def together(self, parts: Sequence[list[Loss]]) -> list[Loss]:
        """Each distinct way to take one loss from every part. Like circuits are not told apart."""
        if len(parts) <= 1:
            return parts[0] if parts else []
        ways: list[Loss] = [()]
        for part in parts:
            # The outage of a circuit is also that of whatever replaces it.
            part = [loss for loss in part if (self._replaced(loss[0]),) not in part or self._may_double(loss[0])]
            grown: dict[Hashable, Loss] = {}
            for way in ways:
                for loss in part:
                    if all(way.count(outage) < self._most(outage) for outage in loss):
                        likeness = Counter(self.likeness((outage,)) for outage in way + loss)
                        grown.setdefault(frozenset(likeness.items()), way + loss)
                if len(grown) > MOST_COMBINATIONS:
                    raise InputError(f"this has more than {MOST_COMBINATIONS:,} combinations; name single circuits")
            if not (ways := list(grown.values())):
                raise InputError("an element is named more often than it exists or may be built")
        return [tuple(sorted(way, key=lambda outage: (outage.table, outage.position))) for way in ways]

    def likeness(self, loss: Loss) -> Hashable:
        """Equal for existing circuits that nothing but their labels tells apart."""
        if len(loss) > 1 or loss[0].table != "branches" or loss[0].position in self._distinct:
            return loss
        return tuple(values[loss[0].position] for values in self._physical)

    @cached_property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(kind for kind, _ in self._elements))

    def _circuit(self, losses: list[Loss], circuit: str, numbers: set[int]) -> list[Loss]:
        """Where the case has no identifiers, its file's circuits count from 1, whether on or off."""
        existing, branches = [loss for loss in losses if loss[0].table != "candidates"], self.case.branches
        own = [loss[0].position for loss in existing if loss[0].table == "branches"]
        off = [each for each in self.case.left_out if {*each.buses} == numbers and len(own) == len(existing)]
        names = [str(branches.circuit_id[at]) for at in own] + [each.identifier for each in off]
        if not any(names):
            keys = [(branches.kind[at], branches.row[at], at) for at in own] + [(*each[:2], 0) for each in off]
            names = [str(sorted(keys).index(key) + 1) for key in keys] or [str(at + 1) for at in range(len(existing))]
        found = [at for at, name in enumerate(names) if plain(name).lstrip("0") == plain(circuit).lstrip("0")]
        if found and found[0] >= len(existing):
            raise OutOfService
        if found:
            return [existing[at] for at in found if at < len(existing)]
        names = [plain(name) for name in names[: len(existing)]]
        known = f"only {', '.join(names[:20])}" if names else "and a candidate is named by its row, as row12"
        raise InputError(f"that corridor has no circuit {circuit[:20]!r} in service, {known}")

    def _replaced(self, outage: Outage) -> Outage | None:
        return (
            Outage("branches", int(self.case.candidates.replaces[outage.position]))
            if outage.table == "candidates"
            else None
        )

    def _is_link(self, outage: Outage) -> bool:
        return outage.table == "candidates" and self.case.candidates.details[outage.position] is not None

    def _may_double(self, outage: Outage) -> bool:
        return self._most(outage) > 1

    def _most(self, outage: Outage) -> int:
        return max(int(self.case.candidates.max_new[outage.position]), 1) if outage.table == "candidates" else 1

    @cached_property
    def _distinct(self) -> set[int]:
        return {*self.case.candidates.replaces.tolist(), *self.case.tap_changers.branch.tolist()}

    @cached_property
    def _physical(self) -> list[list[Any]]:
        return [values.tolist() for name, values in self.case.branches.columns().items() if name not in LABELS]

    @cached_property
    def _corridors(self) -> dict[frozenset[int], list[Loss]]:
        found: dict[frozenset[int], list[Loss]] = defaultdict(list)
        for table in TABLES[:3]:
            for corridor, positions in corridors(getattr(self.case, table)).items():
                found[frozenset(corridor)] += [(Outage(table, position),) for position in positions]
        branches, is_inner = self.case.branches, self.case.buses.is_inner
        for legs in (legs for (kind, _), legs in self._elements.items() if kind == "trafo3w"):
            ends = {int(end[leg.position]) for leg in legs for end in (branches.from_bus, branches.to_bus)}
            outer = frozenset(end for end in ends if not is_inner[end])
            if len(outer) < len(ends):
                for buses in {outer} | {outer - {end} for end in outer if len(outer) == 3}:
                    # Two of its buses name the transformer only where no circuit joins them.
                    if buses == outer or all(len(loss) > 1 for loss in found[buses]):
                        found[buses].append(tuple(legs))
        return dict(found)

    @cached_property
    def _elements(self) -> dict[tuple[str, int], list[Outage]]:
        found = defaultdict(list)
        for table in TABLES:
            for position, key in enumerate(element_keys(self.case, table)):
                found[key].append(Outage(table, position))
        return dict(found)

    @cached_property
    def _named(self) -> dict[str, list[tuple[str, int]]]:
        """A candidate that copies a circuit has its name too, and gives way to it."""
        found: dict[str, dict[tuple[str, int], None]] = defaultdict(dict)
        for table in ("branches", "generators", "candidates"):
            taken = set(found) if table == "candidates" else ()
            for name, key in zip(getattr(self.case, table).name.tolist(), element_keys(self.case, table), strict=True):
                if name and plain(str(name)) not in taken:
                    found[plain(str(name))][key] = None
        return {name: list(keys) for name, keys in found.items()}
