"""Lists what a program can lean on: names, arguments, attributes, flags, files and fields.

`surface-0.1.0.json` is what this script printed under the first release. Never regenerate it: add a later release's.
"""

import contextlib
import csv
import inspect
import io
import json
import re
import tempfile
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import tep_pymoo
from tep_pymoo.cli.main import COMMANDS, main

NAMED_IN_THE_DOCS = {
    "plots": ["plot_convergence", "plot_network", "plot_voltages"],
    "io.matpower.writer": ["matpower_text"],
    "io.pandapower.writer": ["expanded_net"],
}
RUNS = {
    "solve": "solve garver-a1 --outages 2-6 --seed 1 --out solve",
    "check": "check garver-a1 --plan 2-6:1",
    "info": "info garver-a1",
    "list": "list",
    "compare": "compare garver-a1 --sampling overload,percentage --trials 2 --iterations 2 --out compare",
    "prove": "prove garver-a1 --plan 2-6:1,3-5:1,4-6:2",
    "front": "front garver-a1 --against shed --max-new 2 --seed 1 --out front",
}


def signatures():
    """For each function and class, its parameters in order. `*` marks one given by name only, `=` its default."""
    found = {name: getattr(tep_pymoo, name) for name in tep_pymoo.__all__}
    for module, names in NAMED_IN_THE_DOCS.items():
        found |= {f"{module}.{name}": getattr(import_module(f"tep_pymoo.{module}"), name) for name in names}
    return {
        name: parameters(value.__init__ if isinstance(value, type) else value) for name, value in sorted(found.items())
    }


def parameters(function):
    def text(one):
        plain = one.default is None or isinstance(one.default, str | int | float | tuple)
        default = "" if one.default is one.empty else f"={one.default!r}" if plain else "=..."
        return "*" * (one.kind == one.KEYWORD_ONLY) + one.name + default

    given = inspect.signature(function).parameters.values()
    return [text(one) for one in given if one.name != "self" and one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)]


def returned_objects():
    """The public attributes of whatever the functions return, at any depth, and the signatures of their methods."""
    problem = tep_pymoo.TEPProblem("garver-a1", outages="2-6")
    result = tep_pymoo.minimize(problem, "ruin-repair", seed=1)
    roots = {
        "problem": problem,
        "result": result,
        "point": problem.opf(problem.xl),
        "verdict": problem.judge([problem.xl])[0],
        "proof": tep_pymoo.prove("garver-a1", plan="2-6:1,3-5:1,4-6:2"),
        "front": tep_pymoo.find_front(tep_pymoo.TradeOffProblem("garver-a1", against="shed", max_new=2), seed=1),
        "comparison": tep_pymoo.compare("garver-a1", ["overload", "percentage"], trials=2, iterations=2),
    }
    attributes, methods = {}, {}

    def visit(path, value):
        if isinstance(value, Sequence) and not (isinstance(value, str | bytes) or hasattr(value, "_fields")):
            return visit(f"{path}[]", value[-1]) if value else None
        if not any(cls.__module__.startswith("tep_pymoo") for cls in type(value).__mro__) and value is not result:
            return None
        if path.count(".") > 2 or path.endswith((".source", ".study", ".evaluator", ".problem", ".algorithm")):
            return None
        if path.endswith(".case") and path != "problem.case":
            return None
        members = {name: getattr(value, name) for name in dir(value) if not name.startswith("_")}
        attributes[path] = list(members)
        for name, member in members.items():
            if inspect.ismethod(member) and member.__module__.startswith("tep_pymoo"):
                methods[f"{path}.{name}"] = parameters(member)
            visit(f"{path}.{name}", member)
        return None

    for path, root in roots.items():
        visit(path, root)
    return attributes, methods


def printed(line):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main(line.split())
    return out.getvalue()


def flags():
    return {name: sorted(set(re.findall(r"^  (--[\w-]+)", printed(f"{name} --help"), re.M))) for name in COMMANDS}


def fields(value, path=""):
    """Each path into a JSON value, with the type found there."""
    if isinstance(value, dict):
        return {path + "{}"}.union(*(fields(item, f"{path}.{key}") for key, item in value.items()))
    if isinstance(value, list):
        return {path + "[]"}.union(*(fields(item, f"{path}[]") for item in value))
    kind = "number" if type(value) in (int, float) else type(value).__name__
    return {path} if value is None else {path, f"{path}: {kind}"}


def outputs():
    """What each command prints and writes. This writes to the working folder."""
    found = {name: sorted(fields(json.loads(printed(f"{line} --json")))) for name, line in RUNS.items()}
    files = [file for file in sorted(Path().glob("*/*")) if file.is_file()]
    found["files"] = [file.as_posix() for file in files]
    for file in files:
        if file.suffix == ".json":
            found[file.as_posix()] = sorted(fields(json.loads(file.read_text(encoding="utf-8"))))
        elif file.suffix == ".csv":
            found[file.as_posix()] = next(csv.reader(file.read_text(encoding="utf-8").splitlines()))
    return found


def surface():
    attributes, methods = returned_objects()
    return {"signatures": signatures() | methods, "attributes": attributes, "flags": flags(), "outputs": outputs()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        parts = surface()
    for part, entries in parts.items():
        parts[part] = ",\n".join(f"    {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    print("{\n" + ",\n".join(f'  "{part}": {{\n{text}\n  }}' for part, text in parts.items()) + "\n}")
