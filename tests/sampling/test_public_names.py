"""A built-in ISA or algorithm uses only what anyone's can use."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import tep_pymoo
from tep_pymoo import TEPProblem

PYMOOS_OWN = {"n_var", "n_obj", "xl", "xu"}
SEARCHES = ("algorithms", "cover", "moves", "sampling")
TOOLS = ("arrays", "opf.compiled", "tuning")  # which know nothing of a problem
ROOT = Path(tep_pymoo.__file__).parent
FILES = sorted(file for file in ROOT.rglob("[a-z]*.py") if file.relative_to(ROOT).parts[0].startswith(SEARCHES))
each_file = pytest.mark.parametrize("file", FILES, ids=lambda file: str(file.relative_to(ROOT)))


def nodes(file, kind):
    return [node for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))) if isinstance(node, kind)]


@each_file
def test_it_asks_the_problem_only_for_what_its_docstrings_describe(file):
    attributes = re.findall(r"^ +(\w+):", inspect.getdoc(TEPProblem).partition("Attributes:")[2], re.MULTILINE)
    methods = [name for name, value in vars(TEPProblem).items() if inspect.isfunction(value) and value.__doc__]
    documented = {name for name in (*attributes, *methods) if not name.startswith("_")} | PYMOOS_OWN
    used = {node.attr for node in nodes(file, ast.Attribute) if ast.unparse(node.value).endswith("problem")}
    assert used <= documented - {"study", "evaluator", "run"}


@each_file
def test_it_imports_only_public_names_and_touches_no_private_one(file):
    for node in nodes(file, ast.ImportFrom):
        package, _, module = node.module.partition(".")
        if package == "tep_pymoo" and not module.startswith((*SEARCHES, *TOOLS)):
            # A state is what `problem.states` holds.
            assert {alias.name for alias in node.names} <= {*tep_pymoo.__all__, *TOOLS, "State"}
    others = [node for node in nodes(file, ast.Attribute) if ast.unparse(node.value) not in ("self", "super()")]
    private = {node.attr for node in others if re.match("_[^_]", node.attr)}
    assert private <= {"_do"}  # pymoo's name for what a Sampling implements
