"""The importer and the reader together, for one table at a time."""

from tep_pymoo.io.importer.settings import TableSettings
from tep_pymoo.io.load import case_with_options
from tep_pymoo.io.study import load_outages, load_scenarios
from tep_pymoo.options import Options


def _reader(role):
    return lambda source, case, settings=None: case_with_options(
        case, Options(**{role: source}), settings or TableSettings()
    )


read_candidates, read_banks, read_generators = map(_reader, ("candidates", "shunts", "generators"))


def read_scenarios(source, case, settings=None, profiles=()):
    return load_scenarios(source, case, settings or TableSettings(), profiles)


def read_outages(source, case, settings=None, role="outages"):
    return load_outages(source, case, settings or TableSettings(), role)
