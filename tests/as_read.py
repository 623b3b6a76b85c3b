"""Every table that a test reads is also written as it was read, and must then give the same under `strict`."""

import dataclasses

import numpy as np

from tep_pymoo.io.as_read import as_read_files
from tep_pymoo.io.importer.banks import import_banks
from tep_pymoo.io.importer.candidates import import_candidates
from tep_pymoo.io.importer.generators import import_generators
from tep_pymoo.io.importer.outages import import_outages
from tep_pymoo.io.importer.scenarios import import_scenarios
from tep_pymoo.io.importer.settings import TableSettings
from tep_pymoo.io.tables import banks, candidates, generators, outages, scenarios
from tep_pymoo.network.case import Case
from tep_pymoo.network.reading import Reading

TABLES = ("buses", "candidates", "banks", "generators", "idle_generators")
IMPORTERS = {
    (candidates, "read_candidates"): lambda path, case, settings, role: import_candidates(path, case, settings),
    (banks, "read_banks"): lambda path, case, settings, role: import_banks(path, case, settings),
    (generators, "read_generators"): lambda path, case, settings, role: import_generators(path, case, settings),
    (outages, "read_outages"): import_outages,
    (scenarios, "read_scenarios"): lambda path, places, settings, role: import_scenarios(
        [(path, role)], places, settings
    ),
}


def check_every_table(monkeypatch, new_folder):
    for (module, name), importer in IMPORTERS.items():
        monkeypatch.setattr(module, name, _checking(getattr(module, name), importer, new_folder))


def _checking(read, importer, new_folder):
    def checked(table, network):
        result, tables = read(table, network), table if isinstance(table, list) else [table]
        if tables[0].rows or isinstance(table, list):
            ((name, text),) = as_read_files(_case(result).replace(reading=Reading(tables=tuple(tables)))).items()
            (path := new_folder() / name).write_text(text, encoding="utf-8")
            imported = importer(path, network, TableSettings(strict=True), path.stem)
            again = read(imported, network)
            assert _case(again).reading.unused == getattr(network, "case", network).reading.unused, text
            np.testing.assert_equal(_contents(again), _contents(result), text)
        return result

    return checked


def _case(result):
    return result if isinstance(result, Case) else result[0]


def _contents(result):
    case = _case(result)
    columns = {name: {key: values.tolist() for key, values in getattr(case, name).columns().items()} for name in TABLES}
    states = [] if case is result else [dataclasses.asdict(each) for each in result[1]]
    return columns, states, case.reading.money_unit
