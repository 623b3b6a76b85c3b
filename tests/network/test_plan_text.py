import itertools

import pytest

from tep_pymoo.errors import InputError
from tep_pymoo.network.plan_text import format_plan, parse_plan
from tests.io.samples import CANDIDATE_NAMES, THREE_BUSES, load_text

# Two like rows on 30-20, and two unlike ones on 10-20.
ROWS = "mpc.ne_branch = [30 20 0 0.1 50 7 1; 20 30 0 0.1 50 7 2; 10 20 0 0.2 50 8 2; 10 20 0 0.3 50 9 1];"


@pytest.fixture
def case(tmp_path):
    return load_text(tmp_path, THREE_BUSES + CANDIDATE_NAMES + ROWS)


@pytest.mark.parametrize(
    ("text", "added"),
    [
        ("", [0, 0, 0, 0]),
        ("20-30:2", [1, 1, 0, 0]),
        ("30 - 20; Row 3 x2", [1, 0, 2, 0]),
        ("30-20:2,row1", [1, 2, 0, 0]),
    ],
)
def test_parsing(case, text, added):
    assert parse_plan(text, case).tolist() == added


def test_every_plan_reads_back_from_its_text(case):
    for added in itertools.product(range(2), range(3), range(3), range(2)):
        assert tuple(parse_plan(format_plan(added, case), case)) == added
    assert format_plan([1, 1, 0, 1], case) == "30-20:2,row4:1"


def test_every_bad_item_is_reported_at_once(case):
    with pytest.raises(InputError, match="6 problems") as error:
        parse_plan("10-20:1,30-10:1,30-99:1,row9,30-20:4,two", case)
    for cause in ("unlike candidates", "no candidate on", "no bus 99", "has row 9", "at most 3", "write FROM-TO"):
        assert cause in str(error.value)
