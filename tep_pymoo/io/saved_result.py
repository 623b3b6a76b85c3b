"""Reading a result.json back: the plan, and the problem that it was made for."""

import json
import math
import operator
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.errors import InputError, warn_of_input
from tep_pymoo.io.builtin import BUILTIN_CASES
from tep_pymoo.io.suite.recipes import RECIPES
from tep_pymoo.io.text import decode, read_input
from tep_pymoo.network.additions import Addition, BankAddition, rows_in_a_stage
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Banks, Offers
from tep_pymoo.options import DESCRIPTIONS, overridden

FORMAT, FORMAT_VERSION = "tep-pymoo result", 1
_MARK = re.compile(rf'"format"\s*:\s*"{FORMAT}"')
_FILE_OPTIONS = (
    "case",
    "outages",
    "skip_outages",
    *(name for name, one in DESCRIPTIONS.items() if one.value == "FILE"),
)


@dataclass(frozen=True)
class SavedResult:
    path: Path
    options: dict[str, Any]
    inputs: list[dict[str, str]]
    additions: list[Addition]
    shunts: list[BankAddition]

    def problem_options(self, replaced: dict[str, Any]) -> dict[str, Any]:
        """The saved options, but for those given anew. Each file that is still needed must be unchanged."""
        options = overridden(self.options, replaced)
        for name in _FILE_OPTIONS:
            if name not in replaced and options.get(name) is not None:
                given = options[name]
                is_list = isinstance(given, list)
                options[name] = (
                    [self._locate(name, one, at) for at, one in enumerate(given)]
                    if is_list
                    else self._locate(name, given)
                )
        return options

    def plan_for(self, case: Case) -> Integers:
        """The candidates may have been sorted, added to or priced anew since."""
        x = np.zeros_like(case.offered("row"))
        saved: tuple[Sequence[Addition | BankAddition], ...] = self.additions, self.shunts
        for offers, counts, built in zip(case.offers, case.split(x), saved, strict=True):
            for one in built:
                positions = _in_stages(offers, self._row_meant(one, case, offers), one)
                if not positions or not 0 <= one.units <= min(offers.max_new[positions] - counts[positions]):
                    raise InputError(f"{self.path}: the plan has {_named(one)}, which {case.name} does not offer")
                counts[positions] += one.units
        return x

    def _row_meant(self, one: Addition | BankAddition, case: Case, offers: Offers) -> int | None:
        ends = sorted(case.bus_positions.get(bus, -1) for bus in one.buses)
        alike = (np.sort(offers.ends) == ends).all(axis=1) & (offers.device == (one.kind or offers.DEFAULT_DEVICE))
        if isinstance(one, BankAddition) and isinstance(offers, Banks):
            alike &= (offers.mvar == one.mvar) & (offers.switched == one.switched)
        there = np.flatnonzero(alike[: rows_in_a_stage(offers)]).tolist()
        same_cost = [at for at in there if math.isclose(offers.cost[at] * one.units, one.cost)]
        choices = same_cost or there
        choices = [at for at in choices if offers.row[at] == one.row] or choices
        if isinstance(one, BankAddition):  # they differ at most in cost
            return next(iter(choices), None)
        if len(choices) > 1:
            names = " or ".join(f"row{offers.row[at]}" for at in choices)
            raise InputError(f"{self.path}: the plan's {_named(one)} may now be {names}. Give the plan as text")
        if choices and not same_cost:
            warn_of_input(
                [f"The plan's {_named(one)} is taken to be row {offers.row[choices[0]]}, whose cost differs."]
            )
        return next(iter(choices), None)

    def _locate(self, name: str, given: Any, ordinal: int = 0) -> Any:
        remedy = "check CASE `plan=RESULT`" if name == "case" else f"`{name}`"
        if isinstance(given, dict):
            raise InputError(f"{self.path}: its {name} came from memory, not from a file. Give it with {remedy}")
        saved = next(iter([file for file in self.inputs if file["role"] == name][ordinal:]), None)
        if saved is None or (name == "case" and given in [*BUILTIN_CASES, *RECIPES]):
            return given
        places = [place for place in (self.path.parent / saved["from_result"], saved["path"]) if os.path.isfile(place)]  # noqa: PTH113
        for place in places:
            if read_input(place, name)[1].sha256 == saved["sha256"]:
                return place
        trouble = "has changed since" if places else "is no longer there"
        raise InputError(f"{self.path}: its {name} file, {saved['path']}, {trouble}. To use another, run with {remedy}")


def result_in(path: Any) -> Any:
    """A folder of results stands for its result.json, unless it bears a built-in case's name."""
    if not isinstance(path, str) or not path or path in BUILTIN_CASES or path in RECIPES:
        return path
    inside = os.fspath(Path(path, "result.json"))
    return inside if os.path.isfile(inside) else path  # noqa: PTH113, as it never raises


def read_saved_result(path: str) -> SavedResult | None:
    """None where the path names something else, such as a pandapower net."""
    if not path.lower().endswith(".json"):
        return None
    text = decode(read_input(path, "JSON")[0], path)
    if not _MARK.search(text):
        return None
    try:
        data = json.loads(text)
        if int(data["format_version"]) > FORMAT_VERSION:
            raise InputError(f"{path}: this result has format {data['format_version']}; upgrade tep-pymoo to open it")
        inputs = [{key: str(file[key]) for key in ("role", "path", "from_result", "sha256")} for file in data["inputs"]]
        additions = [_addition(entry) for entry in data["additions"]]
        shunts = [_bank(entry) for entry in data.get("shunts", [])]
        return SavedResult(
            Path(path), dict(data["options"]) | {"case": data["options"]["case"]}, inputs, additions, shunts
        )
    except KeyError as error:
        raise InputError(f"{path}: this result is damaged: the field {error} is missing") from None
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: this result is damaged: {error}") from None


def _addition(entry: dict[str, Any]) -> Addition:
    row, from_bus, to_bus, circuits = counts = [entry[name] for name in ("row", "from_bus", "to_bus", "circuits")]
    if not all(type(value) is int and abs(value) < 2**63 for value in counts):
        raise TypeError("an addition holds something other than whole numbers")
    return Addition(row, from_bus, to_bus, circuits, float(entry["cost"]), **_timing_and_kind(entry))


def _bank(entry: dict[str, Any]) -> BankAddition:
    row, bus, units = (operator.index(entry[name]) for name in ("row", "bus", "units"))
    return BankAddition(
        row,
        bus,
        float(entry["mvar"]),
        units,
        float(entry["cost"]),
        bool(entry["switched"]),
        **_timing_and_kind(entry),
    )


def _timing_and_kind(entry: dict[str, Any]) -> dict[str, Any]:
    year = operator.index(entry["year"]) if "year" in entry else None
    return {"year": year, "futures": tuple(map(str, entry.get("futures", ()))) or None, "kind": entry.get("kind")}


def _in_stages(offers: Offers, position: int | None, one: Addition | BankAddition) -> list[int]:
    """The same row in the first year that is no earlier, in its futures. Without stages, everything stands."""
    copies = range(position, len(offers), rows_in_a_stage(offers)) if position is not None else ()
    later = [at for at in copies if not offers.year[at] or (offers.year[at] >= (one.year or 0) and offers.max_new[at])]
    first = [at for at in later if offers.year[at] == offers.year[later[0]]]
    if not one.futures:
        return first
    own = [at for at in first if offers.stage[at] and set(offers.stage[at].futures) & set(one.futures)]
    return own if {name for at in own for name in offers.stage[at].futures} == set(one.futures) else []


def _named(one: Addition | BankAddition) -> str:
    futures = f" for just the futures {', '.join(one.futures)}" if one.futures else ""
    if isinstance(one, BankAddition):
        return f"{one.units} of {one.mvar:g} MVAr at bus {one.bus}{futures}"
    return f"{one.from_bus}-{one.to_bus}:{one.circuits} (row {one.row}){futures}"
