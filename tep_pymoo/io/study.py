"""From what the user names to a study: the case, its tables, and the options."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from tep_pymoo.io.changes import pose
from tep_pymoo.io.importer.settings import TableSettings
from tep_pymoo.io.load import case_with_options, table_settings, warn_anew
from tep_pymoo.io.study_file import is_study_file, read_study_file
from tep_pymoo.io.suite.recipes import with_recipe_options
from tep_pymoo.network import adjust
from tep_pymoo.network.case import Case, InputFile
from tep_pymoo.network.stages import Future
from tep_pymoo.network.states import Contingency, Scenario
from tep_pymoo.options import Options, plain
from tep_pymoo.states.stages import merged
from tep_pymoo.study import Study, make_study


def load_study(source: Any, given: Mapping[str, Any], against: str | None = None) -> Study:
    """The given options prevail over a study file's, and those over the ones that a case of the suite brings."""
    if not is_study_file(source):
        return _load(source, Options(**with_recipe_options(source, given)), against)
    file = read_study_file(source)
    with file.under(given) as chosen:
        options = Options(**with_recipe_options(file.case, chosen))
        return replace(_load(file.case, options, against, file.file), study_file=file.record())


def _load(source: Any, options: Options, against: str | None, *also_read: InputFile) -> Study:
    if against:
        options.check_for_front(against)
    settings = table_settings(options)
    case, futures = _case_and_futures(source, options, settings)
    scenarios: tuple[Scenario, ...] = ()
    if options.scenarios is not None or options.profiles is not None:
        profiles = options.profiles if isinstance(options.profiles, list | tuple | None) else [options.profiles]
        case, scenarios = load_scenarios(options.scenarios, case, settings, profiles or ())
    case, scenarios, stages = pose(case, scenarios, options, merged(futures) if futures else ())
    case, outages = load_outages(options.outages, case, settings, "outages")
    case, skipped = load_outages(options.skip_outages, case, settings, "skip_outages")
    case = _with_cost_unit_checked(settings.close(case), options.cost_unit)
    if options.zero_minimum:
        case = adjust.zero_minimum_outputs(case)
    if options.tap_range is not None:
        case = adjust.allow_taps(case, *adjust.parse_tap_range(options.tap_range))
    warn_anew(case, source)
    if also_read:
        case = case.replace(inputs=(*also_read, *case.inputs))
    recorded = {"case": plain(source)} | options.as_json()
    return make_study(
        case,
        options,
        recorded,
        stages=stages,
        futures=futures,
        scenarios=scenarios,
        outages=outages,
        skipped=skipped,
        against=against,
    )


def _case_and_futures(source: Any, options: Options, settings: TableSettings) -> tuple[Case, list[Future]]:
    if options.futures is None:
        return case_with_options(source, options, settings), []
    from tep_pymoo.io.futures import import_futures, read_futures, years_of

    table = import_futures(options.futures, settings)
    settings.years = years_of(table)  # by which the other tables are read
    return read_futures(table, case_with_options(source, options, settings))


def load_scenarios(
    source: Any, case: Case, settings: TableSettings, profiles: Sequence[Any] = ()
) -> tuple[Case, tuple[Scenario, ...]]:
    from tep_pymoo.io.importer.scenarios import import_scenarios
    from tep_pymoo.io.tables.places import PlaceFinder
    from tep_pymoo.io.tables.scenarios import read_scenarios

    sources = [(source, "scenarios")] * (source is not None) + [(profile, "profiles") for profile in profiles]
    places = PlaceFinder(case)
    return read_scenarios(import_scenarios(sources, places, settings), places) if sources else (case, ())


def load_outages(source: Any, case: Case, settings: TableSettings, role: str) -> tuple[Case, tuple[Contingency, ...]]:
    if source is None:
        return case, ()
    from tep_pymoo.io.importer.outages import import_outages
    from tep_pymoo.io.tables.outages import as_table, read_outages

    if isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(".con"):
        from tep_pymoo.io.psse.contingencies import read_con

        case, outages = read_con(source, case)
        table = as_table(outages, case, os.fspath(source), role)
        return table.noted_in(case.replace(inputs=(*case.inputs[:-1], replace(case.inputs[-1], role=role)))), outages
    return read_outages(import_outages(source, case, settings, role), case)


def _with_cost_unit_checked(case: Case, cost_unit: float | None) -> Case:
    if not (unit := case.reading.money_unit) or cost_unit is None:
        return case
    from tep_pymoo.io.importer.money import money_in

    if (size := money_in(unit).size) == 1 or 0.5 < size / cost_unit < 2:
        return case
    doubt = f"The costs are in {unit}, and `cost_unit` is {cost_unit:g}. In one currency, that is `cost_unit={size:g}`."
    reading = replace(case.reading, doubts=(*case.reading.doubts, doubt))
    return case.replace(warnings=(*case.warnings, doubt), reading=reading)
