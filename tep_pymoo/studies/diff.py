"""What two saved results build differently, and how their costs, options and inputs differ."""

import json
import math
import numbers
import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tep_pymoo.errors import InputError
from tep_pymoo.io.saved_result import read_saved_result
from tep_pymoo.io.text import decode, read_input
from tep_pymoo.options import DEFAULTS
from tep_pymoo.report.layout import Table, counted, number
from tep_pymoo.studies.answer import Answer, Summary

Entry = dict[str, Any]

FIGURES = {
    "cost": "Cost",
    "investment": "Investment",
    "worst_regret": "Worst regret",
    "operating_cost": "Operating cost",
    "hourly_cost": "Cost of an hour",
    "shed_mw": "Load shed (MW)",
    "compensation_mvar": "Compensation (MVAr)",
    "violation_mw": "Violation (MW)",
}
SETTINGS = ("algorithm", "sampling", "seed", "tep_pymoo_version")
COUNTS = {"additions": "circuits", "shunts": "units"}  # the lists of a result, and what each counts
AMOUNTS = ("cost", "present_cost")
WHAT_IS_BUILT = ("bus", "mvar", "switched", "kind", "year", "futures")
_OFFERED_BY = {"case", "candidates", "shunts", "reinforce"}


@dataclass(frozen=True, eq=False, repr=False)
class Difference(Answer):
    """What `diff` found.

    Attributes:
        only_first, only_second: like a result's `additions`, with only the circuits that the other one lacks.
        shunts_only_first, shunts_only_second: the same for the banks.
        costs: for each figure that either result has, its `first` and `second` value, and the `change`.
        options, inputs: those that differ, each with its `first` and `second` value. Files are compared by content.
    """

    _NOUN, _SUBJECT = "diff", "How they differ"

    first: Entry
    second: Entry
    only_first: list[Entry]
    only_second: list[Entry]
    shunts_only_first: list[Entry]
    shunts_only_second: list[Entry]
    costs: dict[str, Entry]
    options: list[Entry]
    inputs: list[Entry]

    @property
    def same_plan(self) -> bool:
        return not any(self._built())

    def to_dict(self) -> dict[str, Any]:
        return {"same_plan": self.same_plan} | vars(self)

    def _built(self) -> Iterator[Entry]:
        for side in ("first", "second"):
            for entry in (*getattr(self, f"only_{side}"), *getattr(self, f"shunts_only_{side}")):
                yield {"only_in": side} | entry

    def _summary(self) -> Summary:
        count = Counter(entry["only_in"] for entry in self._built())
        built = f"{counted(count['first'], 'row')} only in the first, and {count['second']:,} only in the second"
        change = self.costs.get("cost", {}).get("change")
        cost = f"the second costs {number(abs(change))} {'more' if change > 0 else 'less'}" if change else ""
        headline = "; ".join(filter(None, ["the same plan" if self.same_plan else built, cost]))
        sides = {"First": self.first, "Second": self.second}
        notes = [f"{side}: {one['path']}, of {one['case']}, {one['status']}." for side, one in sides.items()]
        notes += ["Their options and inputs are the same."] * (not (self.options or self.inputs))
        return Summary("Two results", headline, "passed" if self.same_plan else "doubted", notes)

    def _tables(self) -> dict[str, Table]:
        def what(entry: Entry) -> str:
            if "bus" in entry:
                return f"{entry['mvar']:g} MVAr at bus {entry['bus']}"
            return f"{entry['from_bus']}-{entry['to_bus']}"

        def shown(value: Any) -> str:
            if value is None:
                return "none"
            return value["path"] if isinstance(value, dict) and "path" in value else json.dumps(value).strip('"')

        return {
            "Built differently": Table.of(
                {"Only in": entry["only_in"], "Row": entry["row"], "What": what(entry), "Name": entry.get("name")}
                | {"Count": entry.get("circuits", entry.get("units")), "Year": entry.get("year")}
                | {
                    "Futures": ", ".join(map(str, entry.get("futures", ()))),
                    "Cost": entry["cost"],
                    "Project": entry.get("project"),
                }
                for entry in self._built()
            ),
            "Costs": Table.of(
                {"Figure": FIGURES[name]} | {side.title(): value for side, value in values.items()}
                for name, values in self.costs.items()
                if name == "cost" or any(values.values())
            ),
            "Options that differ": Table.of(
                {
                    "Option": one["option"].replace("_", "-"),
                    "First": shown(one["first"]),
                    "Second": shown(one["second"]),
                }
                for one in self.options
            ),
            "Files whose content differs": Table.of(
                {"Input": one["role"], "First": shown(one["first"]), "Second": shown(one["second"])}
                for one in self.inputs
            ),
        }

    def _flat_table(self) -> Table:
        header = ["only_in", "row", "from_bus", "to_bus", "circuits", "bus", "mvar", "units", "year", "cost"]
        built = [entry | {"futures": "; ".join(map(str, entry.get("futures", ())))} for entry in self._built()]
        header += ["futures"] * any(entry["futures"] for entry in built)
        rows: list[Any] = [[entry.get(name) for name in header] for entry in built]
        return Table(header, rows, len(rows))

    def _input_paths(self) -> list[str]:
        return [self.first["path"], self.second["path"]]


def diff(first: str | os.PathLike[str], second: str | os.PathLike[str]) -> Difference:
    """Compare two results of `solve` or `check`. It solves nothing, and needs none of their input files.

    Args:
        first, second: each a result.json, or the folder that holds one.
    """
    one, other = _read(first), _read(second)
    inputs = list(_changed_inputs(one, other))
    options = list(_changed_options(one, other))
    rows_may_differ = bool(_OFFERED_BY & {entry.get("role") or entry["option"] for entry in (*inputs, *options)})
    lists = [
        unmatched
        for name, count in COUNTS.items()
        for unmatched in _unmatched(one.get(name, []), other.get(name, []), count, rows_may_differ)
    ]
    costs = {
        name: {"first": a, "second": b, "change": None if a is None or b is None else _tidy(b - a)}
        for name in FIGURES
        if ((a := one.get(name)), (b := other.get(name))) != (None, None)
    }
    sides = ({name: result.get(name) for name in ("path", "case", "status", "feasible")} for result in (one, other))
    return Difference(*sides, *lists, costs, options, inputs)  # type: ignore[arg-type, call-arg]


def _read(given: Any) -> Entry:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"diff takes the paths of two saved results, not {type(given).__name__}")
    path = os.fspath(Path(given, "result.json") if os.path.isdir(given) else given)  # noqa: PTH112, as it never raises
    if read_saved_result(path) is None:
        raise InputError(f"{path}: this is not a result.json, which solve and check write with `out`")
    result: Entry = json.loads(decode(read_input(path, "result")[0], path))
    entries = [entry for name in COUNTS for entry in result.get(name, [])]
    figures = [(name, result.get(name)) for name in FIGURES]
    figures += [(name, entry.get(name)) for entry in entries for name in (*AMOUNTS, "mvar")]
    for name, value in figures:
        if value is not None and not (isinstance(value, numbers.Real) and abs(float(str(value))) < 1e300):
            raise InputError(f"{path}: this result is damaged: its {name} is no number")
    status = result.get("status") or ("feasible" if result.get("feasible") else "infeasible")
    return result | {"path": path, "status": status}


def _unmatched(first: list[Entry], second: list[Entry], count: str, rows_may_differ: bool) -> list[list[Entry]]:
    """Entries match on their row. Where the tables of offers differ, a row may have moved, and its price tells."""
    left = [[entry[count] for entry in entries] for entries in (first, second)]

    def identity(entry: Entry, by_row: bool) -> str:
        ends = sorted(entry.get(end, 0) for end in ("from_bus", "to_bus"))
        which = entry["row"] if by_row else f"{entry['cost'] / (entry[count] or 1):.9g}"
        return repr([ends, which, *map(entry.get, WHAT_IS_BUILT)])

    for by_row in (True, False) if rows_may_differ else (True,):
        places: dict[str, list[int]] = {}
        for at, entry in enumerate(second):
            places.setdefault(identity(entry, by_row), []).append(at)
        for own, entry in enumerate(first):
            for at in places.get(identity(entry, by_row), ()):
                shared = min(left[0][own], left[1][at])
                left[0][own], left[1][at] = left[0][own] - shared, left[1][at] - shared
    return [
        [_share_of(entry, count, units) for entry, units in zip(entries, own, strict=True) if units > 0]
        for entries, own in zip((first, second), left, strict=True)
    ]


def _share_of(entry: Entry, count: str, units: int) -> Entry:
    amounts = {name: _tidy(entry[name] * units / entry[count]) for name in AMOUNTS if entry.get(name) is not None}
    return entry | {count: units} | amounts


def _changed_inputs(first: Entry, second: Entry) -> Iterator[Entry]:
    ours, theirs = _files(first), _files(second)
    for key in dict.fromkeys([*ours, *theirs]):
        one, other = ours.get(key), theirs.get(key)
        if not (one and other and one["sha256"] == other["sha256"]):
            yield {"role": key[0], "first": one, "second": other}


def _files(result: Entry) -> dict[tuple[str, int], Entry]:
    seen, files = Counter[str](), {}
    for file in result["inputs"]:
        seen[role := str(file["role"])] += 1
        files[role, seen[role]] = {"path": str(file["path"]), "sha256": file["sha256"]}
    return files


def _changed_options(first: Entry, second: Entry) -> Iterator[Entry]:
    """An option that a release lacked has its default. One that names a file in both is among the inputs."""
    both = [DEFAULTS | result["options"] | {name: result.get(name) for name in SETTINGS} for result in (first, second)]
    files = {role for role, _ in _files(first).keys() & _files(second).keys()}
    for name in dict.fromkeys([*both[0], *both[1]]):
        one, other = both[0].get(name), both[1].get(name)
        if one != other and name not in files and not (name in SETTINGS and None in (one, other)):
            yield {"option": name, "first": one, "second": other}


def _tidy(amount: float) -> float:
    return float(f"{amount:.12g}") if math.isfinite(amount) else amount
