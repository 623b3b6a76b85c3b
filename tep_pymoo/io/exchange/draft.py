"""A case in the making: rows under the file's own bus numbers, whether in service or not."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from tep_pymoo.errors import InputError
from tep_pymoo.io.exchange.rows import JUMPER_X_PU, Row
from tep_pymoo.io.wording import isolated_buses, listed, planned_buses
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Branches, Buses, DCLines, Generators, LeftOut, SwitchedShunts, TapChangers
from tep_pymoo.network.table import Table
from tep_pymoo.network.validation import broken_rows, sound_rows

DEMAND_COLUMNS = ("load_mw", "load_mvar", "fixed_load_mw", "fixed_load_mvar", "shunt_mw", "shunt_mvar")
ENDS = ("bus", "from_bus", "to_bus")
NO_LIMIT_MW = 9999  # and above: what files hold in place of a limit that is not known
Kind = TypeVar("Kind", bound=Table)


@dataclass
class Draft:
    base_mva: float
    buses: list[Row] = field(default_factory=list)
    demands: list[Row] = field(default_factory=list)  # loads and shunts: what they add to the columns of their bus
    generators: list[Row] = field(default_factory=list)
    branches: list[Row] = field(default_factory=list)
    dc_lines: list[Row] = field(default_factory=list)
    switched_shunts: list[Row] = field(default_factory=list)
    notes: dict[str, list[str]] = field(default_factory=dict)

    def note(self, sentence: str, place: str = "") -> None:
        """One warning for each sentence, which lists its places."""
        self.notes.setdefault(sentence, []).extend([place] if place else [])

    def add_branch(self, row: Row, from_on: bool, to_on: bool) -> None:
        """One that is open at an end, or bypassed, carries nothing through. What it draws is exactly a shunt."""
        carries = from_on and to_on and row["from_bus"] != row["to_bus"]
        self.branches.append(row | {"on": carries, "is_shunt": (from_on or to_on) and not carries})
        if self.branches[-1]["is_shunt"]:
            ff, ft, tf, tt = (values.item() for values in table(Branches, [row]).admittances())
            drawn = ff + ft + tf + tt if from_on and to_on else ff - ft * tf / tt if from_on else tt - ft * tf / ff
            shunt = {"shunt_mw": drawn.real * self.base_mva, "shunt_mvar": drawn.imag * self.base_mva}
            self.demands.append({"on": True, "bus": row["from_bus" if from_on else "to_bus"]} | shunt)
            self.note(
                "Branches that are open at one end, or bypassed, are shunts of their no-load current", row["place"]
            )

    def choose_slacks(self, stated: Collection[int]) -> list[int]:
        """Those of the stated buses that have a generator, or else the largest generator's."""
        units = [unit for unit in self.generators if unit["on"] and unit["forms_grid"]]
        slacks = [bus for bus in stated if any(unit["bus"] == bus for unit in units)]
        if units and not slacks:
            largest = max(
                units, key=lambda unit: unit["p_max_mw" if unit["p_max_mw"] < NO_LIMIT_MW else "set_point_mw"]
            )
            slacks = [largest["bus"]]
            for bus in stated:
                self.note("The slack is the largest generator, as there is none at the file's slack bus", str(bus))
        for row in self.buses:
            row["is_slack"] = row["number"] in slacks
        return slacks

    def to_case(self, source: str, name: str, planned: Collection[int] = ()) -> Case:
        """Isolated buses are left out, but for the `planned` ones."""
        self._settle_placeholders()
        self._note_branches()
        buses, assumptions = self._kept_buses(planned)
        position = {row["number"]: at for at, row in enumerate(buses)}

        def connected(rows: list[Row]) -> list[Row]:
            reached = (row for row in rows if all(row[end] in position for end in ENDS if end in row))
            return [row | {end: position[row[end]] for end in ENDS if end in row} for row in reached]

        def in_service(rows: list[Row], what: str) -> list[Row]:
            for row in rows:
                if not (row["on"] or row.get("is_shunt")):
                    self.note(f"{what} that are out of service are left out", row["place"])
            return [row for row in connected(rows) if row["on"]]

        for row in in_service(self.demands, "Loads and shunts"):
            for column in DEMAND_COLUMNS:
                buses[row["bus"]][column] = buses[row["bus"]].get(column, 0.0) + row.get(column, 0.0)
        branches = in_service(self.branches, "Branches")
        problems: list[str] = []

        def checked(kind: Any, rows: list[Row]) -> Any:
            built = table(kind, rows)
            problems.extend(f"{rows[at]['place']}: {cause}" for at, cause in broken_rows(built, len(buses)))
            return built

        tables = {
            "buses": checked(Buses, buses),
            "generators": checked(Generators, in_service(self.generators, "Generators")),
            "branches": checked(Branches, branches),
            "dc_lines": checked(DCLines, in_service(self.dc_lines, "DC lines")),
        }
        if problems or not buses:
            raise InputError.listing(source, problems or ["there is no bus in service"])
        idle = table(Generators, [row for row in connected(self.generators) if not row["on"]])
        changers = [row["changer"] | {"branch": at} for at, row in enumerate(branches) if row.get("changer")]
        return Case(
            name=name,
            base_mva=self.base_mva,
            **tables,
            idle_generators=sound_rows(idle, len(buses)),
            left_out=tuple(self._left_out(position)),
            tap_changers=table(TapChangers, changers),
            switched_shunts=table(SwitchedShunts, connected(self.switched_shunts)),
            warnings=tuple(
                f"{text}: {listed(places)}." if places else f"{text}." for text, places in self.notes.items()
            ),
            assumptions=assumptions,
        )

    def _left_out(self, kept: Collection[int]) -> Iterator[LeftOut]:
        for kind, rows in (("gen", self.generators), ("branch", self.branches), ("dcline", self.dc_lines)):
            for row in rows:
                buses = tuple(row[end] for end in ENDS if end in row)
                if not (row["on"] and all(bus in kept for bus in buses)):
                    identifier = row.get("circuit_id" if kind == "branch" else "name", "")
                    yield LeftOut(row.get("kind", kind), row["row"], buses, identifier)

    def _settle_placeholders(self) -> None:
        """Without a minimum, a unit would draw power to relieve a line."""
        slacks = {row["number"] for row in self.buses if row.get("is_slack")}
        for unit in self.generators:
            if unit.get("p_min_mw", 0) <= -NO_LIMIT_MW and not unit.get("may_draw"):
                unit["p_min_mw"] = min(unit["set_point_mw"], unit["p_max_mw"], 0.0)
            if unit["on"] and unit["p_max_mw"] >= NO_LIMIT_MW and unit["bus"] not in slacks:
                sentence = "Machines whose maximum is omitted, or 9999 or more, may give that much"
                self.note(f"{sentence}, unless `dispatch` is fixed", unit["place"])

    def _note_branches(self) -> None:
        live = [row for row in self.branches if row["on"]]
        for row in live:
            if row.get("is_jumper") and row["kind"] != "trafo3w":
                self.note(f"Branches with no impedance get a reactance of {JUMPER_X_PU:.5f} p.u.", row["place"])
        if live and all(row["rate_mva"] == math.inf for row in live):
            self.note("No branch has a rating, so no flow is limited")

    def _kept_buses(self, planned: Collection[int]) -> tuple[list[Row], tuple[str, ...]]:
        real = {row["number"] for row in self.buses if row["on"] or row["number"] in planned}
        stars = {row["to_bus"] for row in self.branches if row["on"] and row["from_bus"] in real}
        kept = [row for row in self.buses if row["number"] in (stars if row.get("is_inner") else real)]
        if dropped := [row["number"] for row in self.buses if row["number"] not in real]:
            loads = [row for row in self.demands if row["on"] and row["bus"] not in real and "load_mw" in row]
            self.note(isolated_buses(dropped, [(row["bus"], row["load_mw"], row["load_mvar"]) for row in loads]))
        return [dict(row) for row in kept], planned_buses([row["number"] for row in kept if not row["on"]])


def table(kind: type[Kind], rows: list[Row]) -> Kind:
    return kind(**{spec.name: [row.get(spec.name, spec.default) for row in rows] for spec in fields(kind)})
