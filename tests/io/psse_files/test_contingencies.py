import pytest

from tep_pymoo.errors import InputError
from tep_pymoo.io.load import load_case
from tep_pymoo.io.psse.contingencies import read_con
from tests.io.psse_files.samples import Sample


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    sample = Sample().line(1, 6, "X", "0,0.1,0", status=0).machine(4, "G3", 0, status=0)
    ends = [f"{bus},2,30,15,0,10,230,0.7" for bus in (1, 6)]
    sample.add("TWO-TERMINAL DC", "'Link A',1,10,40,400", *ends).add("MULTI-SECTION LINE", "2,5,'&1',1,3")
    return sample.read(tmp_path_factory.mktemp("grid"))


def read(text, case, folder):
    (folder / "list.con").write_text(text)
    return read_con(folder / "list.con", case)


def lost(statements, case, folder):
    _, (contingency,) = read(f"CONTINGENCY 'A b'\n{statements}\nEND\nEND\n", case, folder)
    assert contingency.name == "A b"
    return [(outage.table, outage.position) for outage in contingency.elements]


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("OPEN BRANCH FROM BUS 2 TO BUS 1", [("branches", 0)]),
        ("trip line from bus 1 to bus 2 ckt 'b ' /* the old one", [("branches", 1)]),
        (
            "COM both\nOPEN LINE FROM 1 TO 2 CIRCUIT 1\n\tOPEN LINE FROM 1 TO 2 CIRCUIT B",
            [("branches", 0), ("branches", 1)],
        ),
        ("DISCONNECT BRANCH FROM BUS 4 TO BUS 6 TO BUS 5 CKT T", [("branches", 5)]),
        ("OPEN LINE FROM BUS 5 TO BUS 2 CKT &1", [("branches", 3), ("branches", 4)]),
        ("DISCONNECT BUS 'MILL     110.00'", [("buses", 2)]),
        ("REMOVE MACHINE G2 FROM BUS 4", [("generators", 1)]),
        ("BLOCK TWOTERMDC 'LINK A'", [("dc_lines", 0)]),
    ],
)
def test_statements(statements, expected, grid, tmp_path):
    assert lost(statements, grid, tmp_path) == expected


def test_a_case_without_identifiers_counts_its_parallel_elements(tmp_path):
    case = load_case("ieee24-b1")
    parallel = [at for at in range(len(case.branches)) if case.corridor(case.branches, at) == "15-21"]
    found = lost("OPEN LINE FROM BUS 21 TO BUS 15 CKT 2\nREMOVE UNIT 1 FROM BUS 7", case, tmp_path)
    assert found == [
        ("branches", parallel[1]),
        ("generators", case.buses.number[case.generators.bus].tolist().index(7)),
    ]


def test_what_is_out_already_is_named(grid, tmp_path):
    text = "CONTINGENCY A\nOPEN LINE FROM 1 TO 6 CKT X\nEND\nCONTINGENCY B\nREMOVE UNIT G3 FROM 4\nTRIP BUS 3\nEND"
    case, contingencies = read(text, grid, tmp_path)
    assert [contingency.name for contingency in contingencies] == ["B"]
    assert [warning.rpartition(": ")[2] for warning in case.warnings[-2:]] == ["2, 5.", "A."]
    assert [file.role for file in case.inputs] == ["case", "outages"]


def test_everything_else_is_refused_with_its_line(grid, tmp_path):
    causes = {
        "SINGLE BRANCH IN SUBSYSTEM 'ALL'": "a rule for a subsystem",
        "OPEN LINE FROM BUS 1 TO BUS 2": "outside any CONTINGENCY",
        "CONTINGENCY A": "has no END",
        "SET BUS 3 LOAD TO 10 MW": "not modelled",
        "CLOSE LINE FROM BUS 1 TO BUS 6 CKT X": "not modelled",
        "OPEN THREEWINDING AT BUS 6 TO BUS 5 TO BUS 4 CKT T": "not modelled",
        "REMOVE UNIT G2 FROM BUS 4 DISPATCH": "not modelled",
        "OPEN LINE FROM BUS 1 TO BUS 2 CKT 2": "no circuit 2 of 1-2, which has 1, B",
        "OPEN LINE FROM BUS 6 TO BUS 5 CKT T": "no circuit T of 6-5",
        "REMOVE UNIT 1 FROM BUS 4": "no machine 1 at bus 4",
        "TRIP BUS 77": "bus 77 is not in the case",
    }
    with pytest.raises(InputError) as caught:
        read("\n".join([*causes, "CONTINGENCY B", "TRIP BUS 3", "END"]), grid, tmp_path)
    messages = str(caught.value).splitlines()
    assert any("line 3: this contingency has no END" in message for message in messages)
    for line, cause in enumerate(causes.values(), 1):
        assert any(f"line {line}: " in message and cause in message for message in messages), cause


@pytest.mark.parametrize("name", ["SUBSTATION12230.00", "substation12 230", "SUBSTATION12"])
def test_a_name_that_fills_its_field_has_no_space_before_its_voltage(name, tmp_path):
    case = Sample().bus(7, "Substation12", 230).bus(8, "Substation1", 230).read(tmp_path)
    assert lost(f"TRIP BUS '{name}'", case, tmp_path) == [("buses", 6)]


def test_units_and_circuits_keep_their_numbers_when_one_is_off(tmp_path):
    units = "".join(f"2 0 0 9 -9 1 100 {on} {most} {least};" for on, most, least in ((0, 0, 5), (1, 0, -5), (1, 70, 0)))
    circuits = "".join(f"{ends} 0 0.1 0 0 0 0 0 0 {on};" for ends, on in (("1 2", 0), ("2 1", 1), ("1 2", 1)))
    buses = "1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 2 50 5 0 0 1 1 0 230 1 1.1 0.9"
    text = f"mpc.baseMVA = 100; mpc.bus = [{buses}]; mpc.gen = [{units}]; mpc.branch = [{circuits}];"
    (tmp_path / "grid.m").write_text(text)
    statements = "REMOVE UNIT 1 FROM 2\nREMOVE UNIT 2 FROM 2\nTRIP LINE 1 TO 2 CKT 1\nTRIP LINE 1 TO 2 CKT 2"
    assert lost(statements, load_case(tmp_path / "grid.m"), tmp_path) == [("generators", 1), ("branches", 0)]


def test_an_end_outside_a_contingency_ends_the_file(grid, tmp_path):
    text = "CONTINGENCY A\nTRIP BUS 3\nEND\nend\nCOM parked\nCONTINGENCY B\nTRIP BUS 77\nEND\n"
    case, contingencies = read(text, grid, tmp_path)
    assert [contingency.name for contingency in contingencies] == ["A"]
    assert "line 4 ends the file, so nothing from line 6 on" in case.warnings[-1]
