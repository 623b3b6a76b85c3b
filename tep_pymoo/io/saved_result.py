"""Reading a result.json back: the plan, and the problem that it was made for."""

import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.errors import InputError
from tep_pymoo.io.builtin import BUILTIN_CASES
from tep_pymoo.io.text import decode, read_input
from tep_pymoo.network.case import Case

FORMAT, FORMAT_VERSION = "tep-pymoo result", 1
_MARK = re.compile(rf'"format"\s*:\s*"{FORMAT}"')
_FILE_OPTIONS = ("case", "candidates", "scenarios", "outages", "skip_outages")


@dataclass(frozen=True)
class SavedResult:
    path: Path
    options: dict[str, Any]
    inputs: list[dict[str, str]]
    additions: list[tuple[int, int, int, int]]  # row, from bus, to bus, circuits

    def problem_options(self, replaced: dict[str, Any]) -> dict[str, Any]:
        """The saved options, but for those given anew. Each file that is still needed must be unchanged."""
        options = self.options | replaced
        for name in _FILE_OPTIONS:
            if name not in replaced and options.get(name) is not None:
                options[name] = self._locate(name, options[name])
        return options

    def plan_for(self, case: Case) -> Integers:
        rows, numbers = case.candidates, case.buses.number
        ends = zip(rows.row.tolist(), numbers[rows.from_bus].tolist(), numbers[rows.to_bus].tolist(), strict=True)
        positions = {key: position for position, key in enumerate(ends)}
        x = np.zeros(len(rows), dtype=np.int64)
        for row, from_bus, to_bus, circuits in self.additions:
            position = positions.get((row, from_bus, to_bus))
            if position is None or not 0 <= circuits <= rows.max_new[position]:
                what = f"{circuits} circuits {from_bus}-{to_bus} on row {row}"
                raise InputError(f"{self.path}: the plan has {what}, which {case.name} does not offer")
            x[position] = circuits
        return x

    def _locate(self, name: str, given: Any) -> Any:
        remedy = "check CASE --plan RESULT" if name == "case" else f"--{name.replace('_', '-')}"
        if isinstance(given, dict):
            raise InputError(f"{self.path}: its {name} came from memory, not from a file. Give it with {remedy}")
        saved = next((file for file in self.inputs if file["role"] == name), None)
        if saved is None or (name == "case" and given in list(BUILTIN_CASES)):
            return given
        places = [place for place in (self.path.parent / saved["from_result"], saved["path"]) if os.path.isfile(place)]  # noqa: PTH113
        for place in places:
            if read_input(place, name)[1].sha256 == saved["sha256"]:
                return place
        trouble = "has changed since" if places else "is no longer there"
        raise InputError(f"{self.path}: its {name} file, {saved['path']}, {trouble}. To use another, run with {remedy}")


def read_saved_result(path: str) -> SavedResult | None:
    """None where the path names something else, such as a pandapower net."""
    if not path.lower().endswith(".json"):
        return None
    text = decode(read_input(path, "JSON")[0], path)
    if not _MARK.search(text):
        return None
    try:
        data = json.loads(text)
        if data["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path}: this result has format {data['format_version']}; upgrade tep-pymoo to open it")
        inputs = [{key: str(file[key]) for key in ("role", "path", "from_result", "sha256")} for file in data["inputs"]]
        additions = [(a["row"], a["from_bus"], a["to_bus"], a["circuits"]) for a in data["additions"]]
        if not all(type(value) is int for addition in additions for value in addition):
            raise TypeError("an addition holds something other than whole numbers")
        return SavedResult(Path(path), dict(data["options"]) | {"case": data["options"]["case"]}, inputs, additions)
    except KeyError as error:
        raise InputError(f"{path}: this result is damaged: the field {error} is missing") from None
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{path}: this result is damaged: {error}") from None
