"""From whatever the user names to a case, with the planner's controls applied."""

import os
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from tep_pymoo.errors import InputError, warn_of_input
from tep_pymoo.io.builtin import BUILTIN_CASES, load_builtin
from tep_pymoo.io.formats import FORMATS, UNREAD, describe_formats, read_case_file
from tep_pymoo.io.importer.settings import TableSettings
from tep_pymoo.io.suite.recipes import RECIPES, recipe_of, with_recipe_options
from tep_pymoo.network import adjust
from tep_pymoo.network.case import Case
from tep_pymoo.options import DESCRIPTIONS, Options, takes_options
from tep_pymoo.states.stages import parse_stages

CASE_OPTIONS = [name for name, about in DESCRIPTIONS.items() if about.on_case]


@takes_options(CASE_OPTIONS)
def load_case(source: Any, **options: Any) -> Case:
    """A case, with the planner's controls applied.

    Args:
        source: a built-in name, a path, a `Case` or a pandapower net.
    """
    if unknown := options.keys() - set(CASE_OPTIONS):
        raise TypeError(f"load_case() got an unexpected keyword argument {min(unknown)!r}")
    settings = table_settings(chosen := Options(**with_recipe_options(source, options)))
    case = settings.close(case_with_options(source, chosen, settings))
    warn_anew(case, source)
    return case


def table_settings(options: Options) -> TableSettings:
    years = [stage.year for stage in parse_stages(options.years)]
    return TableSettings(
        options.columns, options.ignore_columns, options.sheet, options.strict, years, options.economic
    )


def case_with_options(source: Any, options: Options, settings: TableSettings) -> Case:
    """The order matters: `max_new` covers the rows of `reinforce`, and "fixed" holds the grown set-points."""
    case = _read(source)
    if options.candidates is not None:
        from tep_pymoo.io.importer.candidates import import_candidates
        from tep_pymoo.io.tables.candidates import read_candidates

        case = read_candidates(import_candidates(options.candidates, case, settings), case)
    if options.shunts is not None:
        from tep_pymoo.io.importer.banks import import_banks
        from tep_pymoo.io.tables.banks import read_banks

        case = read_banks(import_banks(options.shunts, case, settings), case)
    if options.generators is not None:
        from tep_pymoo.io.importer.generators import import_generators
        from tep_pymoo.io.tables.generators import read_generators

        case = read_generators(import_generators(options.generators, case, settings), case)
    if options.reinforce is not None:
        case = adjust.reinforce_corridors(case, options.reinforce)
    if options.max_new is not None:
        case = adjust.limit_new_circuits(case, options.max_new)
    case = adjust.set_dispatch(adjust.grow(case, options.growth), options.dispatch)
    if options.max_loading is not None:
        case = adjust.limit_loading(case, options.max_loading)
    case = adjust.limit_voltages(case, options.vmin, options.vmax)
    return case if options.commit is None else adjust.commit_circuits(case, options.commit)


def warn_anew(case: Case, source: Any) -> None:
    """A `Case` that the user gives has warned already."""
    already_given = source.warnings if isinstance(source, Case) else ()
    warn_of_input(sentence for sentence in case.warnings if sentence not in already_given)


def _read(source: Any) -> Case:
    if isinstance(source, Case):
        return source
    if any(kind.__name__ == "pandapowerNet" for kind in type(source).__mro__):
        from tep_pymoo.io.pandapower.reader import from_pandapower

        return from_pandapower(source)
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"a case must be a built-in name, a path, a Case or a pandapower net, not {kind}")
    if isinstance(source, str) and source in BUILTIN_CASES:
        return load_builtin(source)
    if isinstance(source, str) and recipe_of(source):
        from tep_pymoo.io.suite.build import load_suite_case

        return load_suite_case(source)
    if Path(source).suffix.lower() == ".toml":
        raise InputError(f"{source}: a study file holds more than a case. Use TEPProblem(path).case")
    if Path(source).suffix.lower() in FORMATS:
        return read_case_file(Path(source))
    raise InputError(_why_unknown(os.fspath(source)))


def _why_unknown(name: str) -> str:
    formats = describe_formats()
    # os.path answers False, where Path raises, for a name that no file can have.
    if os.path.isdir(name):  # noqa: PTH112
        return f"{name}: this is a folder, and a case is {formats}"
    if os.path.exists(name):  # noqa: PTH110
        if what := UNREAD.get(Path(name).suffix.lower()):
            return f"{name}: this is {what}, which is not read; export the case as {formats}"
        return f"{name}: the format is not known from this name; a case is {formats}"
    files = [name + suffix for suffix in (*FORMATS, ".toml") if os.path.exists(name + suffix)]  # noqa: PTH110
    nearest = files or get_close_matches(name.lower(), [*BUILTIN_CASES, *RECIPES], n=2)
    hint = f" Did you mean {' or '.join(nearest)}?" if nearest else ""
    return f'"{name}" is neither a built-in case nor a file.{hint} Give one of {", ".join(BUILTIN_CASES)}, {formats}.'
