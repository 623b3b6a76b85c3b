import pandas as pd
import pytest

from tep_pymoo.errors import InputError
from tep_pymoo.network.outage_text import outage_text
from tep_pymoo.network.states import Outage
from tests.io.samples import CANDIDATE_NAMES, THREE_BUSES, load_text
from tests.io.tables.reading import read_outages

NETWORK = f"""{THREE_BUSES}
mpc.branch(3, :) = mpc.branch(1, :);
mpc.gen = [mpc.gen; mpc.gen; mpc.gen]; mpc.gen(3, 1) = 20;
mpc.dcline = [30 20 1 0 0 0 0 1 1 0 70 0 0 0 0 0 0];
{CANDIDATE_NAMES}mpc.ne_branch = [10 30 0.01 0.1 50 7 3];
"""
CORRIDOR = [("branches", 0), ("branches", 2), ("candidates", 0)]


@pytest.fixture
def case(tmp_path):
    return load_text(tmp_path, NETWORK)


def found(source, case):
    return [(outage.table, outage.position) for outage in read_outages(source, case)[1]]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("10-30", CORRIDOR),
        ("gen:30; 20 - 10,10-20", [("generators", 0), ("generators", 1), ("branches", 1)]),
        ("Branch#3,row1,gen#2,dc:20-30", [("branches", 2), ("candidates", 0), ("generators", 1), ("dc_lines", 0)]),
        (["dcline#1", Outage("branches", 2)], [("dc_lines", 0), ("branches", 2)]),
        ("", []),
    ],
)
def test_text(case, source, expected):
    assert found(source, case) == expected


@pytest.mark.parametrize(
    "content", ["30-10\ngen:20\n", "Outage;Note\n30-10;storm\ngen:20;\n", "from_bus,to_bus,gen_bus\n30.0,10,\n,,20\n"]
)
def test_files(tmp_path, case, content):
    (path := tmp_path / "outages.csv").write_text(content)
    assert found(str(path), case) == [*CORRIDOR, ("generators", 2)]
    assert read_outages(path, case)[0].inputs[-1].role == "outages"


def test_each_outage_has_a_text_that_names_it_alone(case):
    parallel = case.replace(branches=case.branches.replace(kind="line", row=[0, 1, 0]))
    for network, branches in ((case, "branch#1 10-20 branch#3"), (parallel, "line#0.1 10-20 line#0.2")):
        tables = ("branches", "candidates", "dc_lines", "generators")
        outages = [Outage(table, at) for table in tables for at in range(len(getattr(network, table)))]
        texts = [outage_text(outage, network) for outage in outages]
        assert " ".join(texts) == f"{branches} row1 dc:30-20 gen#1 gen#2 gen:20"
        assert [read_outages(text, network)[1] for text in texts] == [(outage,) for outage in outages]


def test_every_bad_item_is_reported_at_once(case):
    bad = {
        "10-99": "no bus 99",
        "20-30": "its DC line is dc:30-20",
        "gen:10": "no generator",
        "branch#9": "no branch in service has row 9",
        "trafo#1": "has no trafo",
        "branch#1.2": "from 1 to 1",
        "ten": "write FROM-TO",
    }
    for source in (",".join(bad), pd.DataFrame({"outage": list(bad)})):
        with pytest.raises(InputError) as error:
            read_outages(source, case)
        for line, (item, cause) in zip(str(error.value).split("\n")[1:], bad.items(), strict=True):
            assert f'"{item}": ' in line
            assert cause in line


def test_a_missing_file_is_not_taken_for_text(case):
    with pytest.raises(InputError, match="does not exist"):
        read_outages("absent.csv", case)
