import pytest

from tep_pymoo import TEPProblem
from tests.as_read import check_every_table


@pytest.fixture(autouse=True)
def every_table_reads_back(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        check_every_table(patch, lambda: tmp_path_factory.mktemp("as-read"))
        yield


@pytest.fixture
def a1():
    return TEPProblem("garver-a1")
