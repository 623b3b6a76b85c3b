"""From what the user names to a study: the case, its tables, and the options."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tep_pymoo.io.changes import pose
from tep_pymoo.io.load import case_with_options, table_settings, warn_anew
from tep_pymoo.io.study_file import is_study_file, read_study_file
from tep_pymoo.io.suite.recipes import with_recipe_options
from tep_pymoo.io.tables.settings import TableSettings
from tep_pymoo.network import adjust
from tep_pymoo.network.case import Case, InputFile
from tep_pymoo.network.states import Contingency, Scenario
from tep_pymoo.options import Options, overridden, plain
from tep_pymoo.study import Study, make_study


def load_study(source: Any, given: Mapping[str, Any], against: str | None = None) -> Study:
    """The given options prevail over a study file's, and those over the ones that a case of the suite brings."""
    if not is_study_file(source):
        return _load(source, Options(**with_recipe_options(source, given)), against)
    file = read_study_file(source)
    with file.blaming(given if file.other_case is None else {**given, "case": file.other_case}):
        options = Options(**with_recipe_options(file.case, overridden(file.options, given)))
        return replace(_load(file.case, options, against, file.file), study_file=file.record())


def _load(source: Any, options: Options, against: str | None, *also_read: InputFile) -> Study:
    if against:
        options.check_for_front(against)
    settings = table_settings(options)
    case = case_with_options(source, options, settings)
    scenarios: tuple[Scenario, ...] = ()
    if options.scenarios is not None or options.profiles is not None:
        from tep_pymoo.io.tables.scenarios import read_scenarios

        profiles = options.profiles if isinstance(options.profiles, list | tuple | None) else [options.profiles]
        case, scenarios = read_scenarios(options.scenarios, case, settings, profiles or ())
    case, scenarios, stages = pose(case, scenarios, options)
    case, outages = _contingencies(options.outages, case, settings, "outages")
    case, skipped = _contingencies(options.skip_outages, case, settings, "skip_outages")
    settings.refuse_unused()
    if options.zero_minimum:
        case = adjust.zero_minimum_outputs(case)
    if options.tap_range is not None:
        case = adjust.allow_taps(case, *adjust.parse_tap_range(options.tap_range))
    warn_anew(case, source)
    if also_read:
        case = case.replace(inputs=(*also_read, *case.inputs))
    recorded = {"case": plain(source)} | options.as_json()
    return make_study(
        case, options, recorded, stages=stages, scenarios=scenarios, outages=outages, skipped=skipped, against=against
    )


def _contingencies(source: Any, case: Case, settings: TableSettings, role: str) -> tuple[Case, tuple[Contingency, ...]]:
    if source is None:
        return case, ()
    if isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(".con"):
        from tep_pymoo.io.psse.contingencies import read_con

        case, outages = read_con(source, case)
        return case.replace(inputs=(*case.inputs[:-1], replace(case.inputs[-1], role=role))), outages
    from tep_pymoo.io.tables.outages import read_outages

    return read_outages(source, case, settings, role)
