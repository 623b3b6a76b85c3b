"""Outage tables as planners write them, and elements that are lost together."""

import pytest

from tep_pymoo.errors import InputError
from tep_pymoo.io.tables import outage_names
from tep_pymoo.network.elements import Branches, Buses, Candidates
from tep_pymoo.network.outage_text import outage_text
from tests.io.tables.reading import read_outages
from tests.io.tables.town import TOWN

OFFERED = TOWN.replace(candidates=Candidates(from_bus=[0], to_bus=[1], x_pu=0.1, cost=1, max_new=2, row=1))


def texts(source, case=TOWN, **options):
    return " ".join(outage_text(each, case) for each in read_outages(source, case, **options)[1])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("11-12+gen:13", "11-12+gen:13"),
        ("12-13+12-13", "branch#2+branch#3"),
        ("11-12+12-13", "11-12+branch#2"),
        ("13-14+11-12", "11-12+branch#4 11-12+branch#5"),
        ("gen:11+gen:11", "gen#1+gen#2"),
        ("13-14/b,12-13/2", "branch#5 branch#3"),
        ("bus:12,bus:Quay", "bus:12 bus:14"),
        ("North-South,Mill-End - Quay/A,Dam,gen:11/2", "11-12 branch#4 gen:13 gen#2"),
    ],
)
def test_text(text, expected):
    assert texts(text) == expected
    assert texts(expected.replace(" ", ",")) == expected


def test_new_circuits_join_a_double_circuit(monkeypatch):
    assert texts("11-12+11-12", OFFERED) == "branch#1+row1 row1+row1"
    with pytest.raises(InputError, match="more often than it exists"):
        texts("11-12+11-12")
    monkeypatch.setattr(outage_names, "MOST_COMBINATIONS", 3)
    with pytest.raises(InputError, match="more than 3 combinations"):
        texts("11-12+13-14", OFFERED)


def test_a_three_winding_transformer_goes_with_all_its_legs():
    legs = Branches(from_bus=[0, 4, 4], to_bus=[4, 1, 3], x_pu=0.1, kind="trafo3w", row=7)
    case = TOWN.replace(
        buses=TOWN.buses.extended(Buses(number=[15], is_inner=True)), branches=TOWN.branches.extended(legs)
    )
    whole = "trafo3w#7.1+trafo3w#7.2+trafo3w#7.3"
    assert [texts(name, case) for name in ("trafo3w#7", "11-12-14", "11-14", whole)] == [whole] * 4
    assert texts("11-12", case) == "11-12"
    assert texts("trafo3w#7", case, role="skip_outages") == f"{whole} {whole.replace('+', ' ')}"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("# winter list / 11-12  # storm / branch #2", "11-12 branch#2"),
        ("North-South / Dam", "11-12 gen:13"),
        ("From Bus,To Bus,Gen Bus No. / 11,12, / ,,13", "11-12 gen:13"),
        ("from_bus,to_bus,from_bus_2,to_bus_2 / 11,12,12,13 / 11,12,,", "11-12+branch#2 11-12"),
        ("From,To,Ckt,From,To,Ckt / 13,14,A,13,14,B", "branch#4+branch#5"),
        ("Line 1 from,Line 1 to,Line 2 from,Line 2 to / 11,12,12,13", "11-12+branch#2"),
        ("From,To,Second circuit / 12,13,11-12", "11-12+branch#2"),
        ("Outage 1,Outage 2 / 11-12,gen:13", "11-12+gen:13"),
        ("Contingency,From,To,gen_bus / a,11,12, / b,12,13, / A.,,,13 / b,12,13,", "11-12+gen:13 branch#2+branch#3"),
        ("Contingency,From,To,gen_bus / N-1,11,12, / N-1,,,13", "11-12 gen:13"),
        ("Name,From,To,gen_bus / storm,11,12, / storm,,,13", "11-12 gen:13"),
        ("Outage,From name,To name,Circuit ID / first,Mill-End,Quay,B", "branch#5"),
        ("Contingency / 11-12 / bus:14", "11-12 bus:14"),
        ("Type,From bus,To bus,ID / Line,11,12,1 / Generator,13,,2 / Busbar,14,,3", "11-12 gen:13 bus:14"),
        ("Gen bus,Unit ID / 11,2", "gen#2"),
        ("Element,Active / Main line,yes / Dam,no", "11-12"),
        ("Branch No.,Owner / 3,us", "branch#3"),
        ("Line,From,To,kV,Length (km) / L1,11,12,200,80 / Total,,,,80", "11-12"),
        ("Busbar / South", "bus:12"),
    ],
)
def test_tables(saved, text, expected):
    assert texts(saved(text)) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("From,To,Ckt / 13,14,C", "no circuit 'C' in service, only a, b"),
        ("Bus / 13", "the busbar or its generators"),
        ("Generator / 3", "row or its bus"),
        ("From,To,Other bus / 11,12,13", "'Other bus' is not known"),
        ("From,To,Type / 12,13,Double circuit", "name both"),
        ("From,To,Status / 11,12,Out", "write yes or no"),
        ("Contingency,From,To / a,11,12 / ,12,13 / b,13,14", "belong to the one above"),
    ],
)
def test_what_is_unclear_is_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        texts(saved(text))
