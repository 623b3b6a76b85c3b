import pytest

from tep_pymoo import TEPProblem
from tep_pymoo.opf.native.entry import EntryPoint
from tests.as_read import check_every_table


@pytest.fixture(autouse=True)
def one_signature_for_each_solver():
    """A call with other types would compile anew, even from the wheel."""
    yield
    for entry in EntryPoint.imported:
        if entry.__module__.startswith("tep_pymoo.") and len(entry._code) > 1:
            entry._code.popitem()
            pytest.fail(f"{entry.name} was called with a second set of argument types")


@pytest.fixture(autouse=True)
def every_table_reads_back(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        check_every_table(patch, lambda: tmp_path_factory.mktemp("as-read"))
        yield


@pytest.fixture
def a1():
    return TEPProblem("garver-a1")
