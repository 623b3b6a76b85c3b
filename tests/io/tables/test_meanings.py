"""Words and cells that bear on a study are used, or refused with advice that works, or named beside the verdict."""

import re

import pandas as pd
import pytest
from openpyxl.comments import Comment

from tep_pymoo import InputError, TEPProblem
from tep_pymoo.io.importer.schema import Schema
from tep_pymoo.io.importer.settings import TableSettings
from tep_pymoo.io.importer.sheet import import_table
from tep_pymoo.io.tables.table import Field, Form
from tep_pymoo.network.costs import CostCurve
from tep_pymoo.network.elements import LeftOut
from tep_pymoo.network.outage_text import outage_text
from tests.io.tables.reading import read_banks, read_candidates, read_generators, read_outages, read_scenarios
from tests.io.tables.town import TOWN

STAGES = {"years": [2030, 2040]}
OFFERING = read_candidates(pd.DataFrame({"from_bus": [11], "to_bus": 12, "cost": 1}), TOWN)


def columns(table, *names):
    return [getattr(table, name).tolist() for name in names]


def following_advice(read, path, case=TOWN, **settings):
    """Reads a table with the first option that its refusal names for each column."""
    with pytest.raises(InputError) as error:
        read(path, case, TableSettings(**settings))
    advice = [re.search(r"`columns=.(.*?).`", line) for line in str(error.value).splitlines()]
    return read(path, case, TableSettings(",".join(match[1] for match in advice if match), **settings))


@pytest.mark.parametrize(
    "text",
    [
        "From,To,Work,Rating,Cost / 12,13,Second circuit,90,9 / 11,12,Restring with HTLS,150,4",
        "From,To,Notes,Rating,Cost / 12,13,,90,9 / 11,12,Rebuild the old wood-pole line,150,4",
        "Von;Nach;Maßnahme;Belastbarkeit;Kosten / 12;13;Neubau;90;9 / 11;12;Umbeseilung;150;4",
        "From,To,Rating,Cost / Additions / 12,13,90,9 / Uprating of existing circuits / 11,12,150,4",
        "From,To,Present MVA,Proposed MVA,Cost / 12,13,,90,9 / 11,12,90,150,4",
        "Item,First,Second / From,12,11 / To,13,12 / Work,New,Rebuild / Rating,90,150 / Cost,9,4",
        "From,To,Uprate?,Rating,Cost / 12,13,N,90,9 / 11,12,Y,150,4",
        "From substation,From kV,To substation,To kV,Scope,MVA,Cost / South,200,Mill-End,200,New,90,9 / "
        "North 200,200,South (200 kV),200,Reconductor,150,4",
    ],
)
def test_an_upgrade_replaces_its_circuit(saved, text):
    found = read_candidates(saved(text), TOWN).candidates
    assert columns(found, "from_bus", "replaces", "rate_mva", "cost") == [[1, 0], [-1, 0], [90, 150], [9, 4]]


@pytest.mark.parametrize(
    "text",
    [
        "Programme,From,To,Cost / Ring,11,12,5 / Ring,12,13,0 / Spur,13,14,2",
        'Project,From,To,Cost / Ring,11,12,5 / """",12,13,0 / Independent,13,14,2',
        "Project,From,To,Project cost / Ring,11,12,5 / Ring,12,13,5 / -,13,14,2",
        "Project,From,To,Cost / Ring,11,12,5 / Ring,12,13, / Spur,13,14,2",
        "Project,From,To,Line cost (M€),Bays (k€) / Ring,11,12,4,1000 / Ring,12,13,0,0 / Spur,13,14,1.5,500",
    ],
)
def test_a_project_is_paid_for_once(saved, text):
    found = read_candidates(saved(text), TOWN).candidates
    assert (found.project[:2].tolist(), found.cost.tolist()) == (["Ring", "Ring"], [5, 0, 2])
    assert found.project[2] in ("", "Spur")


def test_merged_and_scaled_costs(workbook):
    def dress(sheet):
        sheet.merge_cells("A2:A3")
        sheet.merge_cells("D2:D3")
        sheet["D2"].number_format = "#,##0,"
        sheet["C3"].comment = Comment("Cancelled", "A planner")

    path = workbook({"A": [["Project", "From", "To", "Cost (k£)"], ["Ring", 11, 12, 5000], [None, 12, 13]]}, dress)
    case = read_candidates(path, TOWN)
    assert (case.candidates.cost.tolist(), case.reading.money_unit) == ([5, 0], "k£")
    assert "C3 Cancelled" in " ".join(case.reading.doubts)


@pytest.mark.parametrize(
    ("header", "cells", "column", "expected"),
    [
        ("Problem", ("south", "south", "quay"), "exclusive", ["south", "south", "quay"]),
        ("WBS", (71, 71, 72), "project", ["71", "71", "72"]),
        ("Fertig", (2035, "Q1 2041", 2030), "earliest_year", [2035, 2041, 2030]),
        ("Layout", ("Double circuit", "Single circuit", "Single circuit"), "cost", [3, 6, 6]),
        ("Station cost", (1, 2, ""), "cost", [7, 8, 6]),
        ("angmax", (0.5236,) * 3, "angle_max_deg", [30] * 3),
    ],
)
def test_the_advice_of_a_refusal_gives_the_right_table(saved, header, cells, column, expected):
    rows = " / ".join(f"{bus},{bus + 1},6,{cell}" for bus, cell in enumerate(cells, 11))
    found = following_advice(read_candidates, saved(f"From,To,Cost,{header} / {rows}"), **STAGES).candidates
    assert getattr(found, column).tolist() == (pytest.approx(expected, rel=1e-4) if "angle" in column else expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Project,From,To,Cost / Ring,11,12,5 / ,12,13,4", "may belong to the project above"),
        ("From,To,Cost,Remark / 11,12,5,New line instead of a rebuild", "add a column replaces"),
        ("From,To,Cost,Description / 11,12,5,320 kV HVDC cable", "may be a DC link"),
        ("From,To,Cost,Tap-off / 11,12,5,Quay", "names buses"),
        ("From,To,Cost,Contingency (%) / 11,12,5,20", "percentage of something"),
        ("ID,From,To,Cost,Exclusive / a,11,12,5,b / b,12,13,5,a", "names other rows"),
        ("Ref,From,To,Cost,After / a,11,12,5, / b,12,13,5,a", "Where B needs A"),
        ("From,To,Cost,n0,Max (total) / 11,12,5,1,3", "existing circuits too"),
        ("From,To,Cost / 200,12,5", "a voltage level"),
        ("from_bus,to_bus,cost,q_mvar / 11,12,5,30", "kind ac cannot have"),
    ],
)
def test_what_bears_on_the_candidates_is_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_candidates(saved(text), TOWN)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("From,To,Cost / 11,12,5 / 12,13,7 / 13,14,9000", "read as 9,000"),
        ("From,To,Cost,Rating / 11,12,5,150", "built beside the old circuit"),
        ("From,To,Cost,R,X,Rating / 11,12,5,4,40,150", '`columns="R=r (ohm),X=x (ohm)"`'),
        ("From,To,Cost,R,X,B,Rating / 11,12,5,.01,.1,90,150", "B=b (uS)"),
        ("From,To,Cost,R,X,km,Rating / 11,12,5,.05,.4,20,150", "8 Ω/km"),
        ("From,To,Cost,Work / 11,12,5,Rebuild / 12,13,5,Phase shifter", "new AC circuits: Phase shifter"),
        ("From,To,To kV,Cost,X,MVA / 11,Sooth,200,5,.1,90", "lacks 'Sooth'"),
        ("From,From name,To,Cost / 11,Quay,12,5", "another bus"),
    ],
)
def test_what_makes_no_sense_is_doubted(saved, text, doubt):
    assert doubt in " ".join(read_candidates(saved(text), TOWN).reading.doubts)


@pytest.mark.parametrize(
    "text",
    [
        "from_bus,to_bus,cost,kind,rate_mw,loss_percent / 11,14,50,DC,300,2 / 11,12,5,,,",
        "From,To,Cost,Technology,MW,Losses (%) / 11,14,50,VSC-HVDC,300,2 / 11,12,5,OHL,,",
        "From,To,Cost,System,X,MVA,Loss (%) / 11,14,50,DC,.1,300,2 / 11,12,5,AC,.1,90,",
    ],
)
def test_a_dc_row_is_never_an_ac_line(saved, text):
    devices, details = columns(read_candidates(saved(text), TOWN).candidates, "device", "details")
    assert (devices, details) == (["dc", "ac"], [{"rate_mw": 300, "loss_percent": 2, "q_mvar": 0}, None])


@pytest.mark.parametrize(
    "text",
    [
        "Bus,Equipment,MVAr,Cost / 12,MSC,20,1 / 14,MSR,50,2",
        "Knoten;Typ;Q (Mvar);Kosten;Schaltbar / 12;Kondensator;20;1;ja / 14;Drossel;50;2;ja",
        "Project,Bus,MVAr,Max,Cost,Switched / South caps,12,20,2,1,yes / Quay reactor,14,50,1,2,yes",
        "Bus,Capacitor (MVAr),Reactor (MVAr),Cost,Control / 12,20,,1,auto / 14,,50,2,auto",
        "Bus,MVAr,Rated voltage (kV),Cost,Switched / 12,24.2,220,1,1 / 14,-50,200,2,1",
    ],
)
def test_a_reactor_absorbs(saved, text):
    banks = read_banks(saved(text), TOWN).banks
    assert banks.name[1] == "Quay reactor" * text.startswith("Project")
    assert columns(banks, "mvar", "switched", "project") == [pytest.approx([20, -50]), [True, True], ["", ""]]


def test_statcoms_unknown_types_and_another_unit_of_money(saved):
    case = read_candidates(saved("From,To,Cost (M$) / 11,12,5"), TOWN)
    banks = read_banks(saved("Name,Bus,Type,MVAr,Cost (k$) / Quay unit,14,STATCOM,±80,9000"), case).banks
    assert columns(banks, "device", "mvar", "cost", "name") == [["statcom"], [80], [9], ["Quay unit"]]
    with pytest.raises(InputError, match="'Type' is 'Dławik', which is not plainly"):
        read_banks(saved("Bus,Type,MVAr,Cost / 14,Dławik,80,9"), TOWN)
    assert read_banks(saved("Bus,Type,MVAr,Cost,kind / 14,Dławik,80,9,reactor"), TOWN).banks.mvar[0] == -80


@pytest.mark.parametrize(
    ("text", "curve"),
    [
        ("Unit,Price (ct/kWh) / Dam,2.5", CostCurve((0, 25))),
        ("Unit,Heat rate (kJ/kWh),Fuel price (€/GJ),Variable O&M / Dam,8000,3,1", CostCurve((0, 25))),
        ("Unit,Fuel cost ($/MWh),VOM,CO2 cost ($/MWh) / Dam,20,2,3", CostCurve((0, 25))),
        ("Unit,Efficiency (%),Fuel price (€/MWh) / Dam,40,10", CostCurve((0, 25))),
        ("Unit,Block width (MW),Price / Dam,30,10 / Dam,50,20", CostCurve(points=((0, 0), (30, 300), (80, 1300)))),
    ],
)
def test_prices(saved, text, curve):
    found = read_generators(saved(text), TOWN).generators.cost_curve[2]
    assert (found.polynomial, found.points) == (pytest.approx(curve.polynomial), curve.points)


def test_an_empty_price_is_not_zero(saved):
    with pytest.raises(InputError, match="cost_per_mwh is empty"):
        read_generators(saved("generator,cost_per_mwh,quadratic / Dam,,.1"), TOWN)


def test_outages_keep_their_groups_units_and_names(saved):
    def texts(found):
        return [(each.name, outage_text(each, TOWN)) for each in found[1]]

    text = "Pylon line,From,To,Ckt / east,13,14,A / east,13,14,B / west,11,12,1"
    assert texts(following_advice(read_outages, saved(text))) == [("east", "branch#4+branch#5"), ("west", "11-12")]
    assert texts(read_outages(saved("From,To,Circuit / 13,14,A & B"), TOWN)) == [("", "branch#4+branch#5")]
    text = "Label,Type,Bus 1,Bus 2,ID / coal,Generator,11,,2 / main,Line,11,12,1"
    assert texts(read_outages(saved(text), TOWN)) == [("coal", "gen#2"), ("main", "11-12")]


def test_what_is_out_of_service_is_left_out_with_a_warning():
    town = TOWN.replace(left_out=(LeftOut("branch", 0, (11, 12)), LeftOut("branch", 9, (11, 14))))
    case, found = read_outages("gen#4,branch#9,11-14,11-12/1,11-12/2+gen:14", town)
    assert ([outage_text(each, town) for each in found], len(case.warnings)) == (["11-12"], 5)
    with pytest.raises(InputError, match="out of service already"):
        read_outages("gen#4", town)


@pytest.mark.parametrize(
    ("text", "loads", "hours"),
    [
        ("Case,Bus,MW / mill,12,+40", [340], [None]),
        ("Case,Bus,Extra load (MW),Weeks / mill,12,40,52", [340], [8736]),
        ("Case,Bus 12 (MW),Duration (days) / a,310,65 / b,320,300", [310, 320], [1560, 7200]),
        ("Hour,12 / 1,310 / 2,320 / 3,330 / Highest,330 / Mean,320", [310, 320, 330], [1] * 3),
        ("Start,Bus 12 (MWh) / 2031-05-01 10:00,155 / 2031-05-01 10:30,160", [310, 320], [0.5] * 2),
        ("Trading day,Settlement period,12 / 02-May-31,1,310 / 02-May-31,2,320", [310, 320], [0.5] * 2),
        ("Date,Bus,00:00,00:30 / 2031-05-01,12,310,320", [310, 320], [0.5] * 2),
        ("Date,Bus,H1,H2 / 2031-05-01,12,310,320 / 2031-05-02,12,330,340", [310, 320, 330, 340], [1] * 4),
        (
            "Time,Bus,MW / 26.10.2031 01:00,12,310 / 26.10.2031 02:00,12,320 / 26.10.2031 02:00,12,330",
            [310, 320, 330],
            [1] * 3,
        ),
    ],
)
def test_loads_and_hours(saved, text, loads, hours):
    case, found = read_scenarios(saved(text), TOWN)
    assert ([each.load(case)[0][1] for each in found], [each.hours for each in found]) == (pytest.approx(loads), hours)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Hour,12 / 1,300 / 2,-999", "row 3: 12 is -999, and looks like a code"),
        ("Time,12 / 2031-06-04 01:00,300 / 2031-06-04 01:00,310", "already gives"),
        ("scenario,bus,load_scale,rating_scale / a,12,1,.9 / a,13,1,1", "another rating_scale"),
        ("Scenario,Foo (%),Bar (%) / a,5,40 / b,10,100", "the header lacks"),
        ("scenario,Bus 12 (MWh) / a,300", "is energy"),
    ],
)
def test_what_bears_on_the_scenarios_is_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_scenarios(saved(text), TOWN)


def test_a_zone_is_not_the_area_of_its_number_and_ratings_may_be_scaled(saved):
    town = TOWN.replace(buses=TOWN.buses.replace(zone=[2, 2, 1, 1]))
    case, (found,) = read_scenarios(saved("Season,Zone 1 (MW),Rating factor / winter,250,1.1"), town)
    assert (found.load(case)[0].tolist(), found.rating_scale) == ([0, 300, 50, 200], 1.1)


@pytest.mark.parametrize(
    ("start", "days", "years", "total"),
    [("2030", 7, [], 8760), ("2029", 730, [], 8760), ("2030", 730, [2030, 2031], 17520)],
)
def test_times_are_weighted_to_a_year_in_each_stage(start, days, years, total):
    frame = pd.DataFrame({"load_scale": 1.0}, index=pd.date_range(start, periods=days, freq="D"))
    _, found = read_scenarios(frame, OFFERING, TableSettings(years=years, economic=True))
    assert sum(each.hours for each in found) == pytest.approx(total)
    assert {each.year for each in found} == set(years or [None])


def test_numbers_that_fit_a_nets_loads_are_not_taken_for_buses(saved):
    class Net:
        entries = {"load": pd.DataFrame({"bus": [13, 12], "in_service": True}, index=[12, 13])}  # noqa: RUF012

    path = saved("hour,12,13 / 1,110,310")
    case, (found,) = following_advice(read_scenarios, path, TOWN.replace(source=Net()))
    assert found.load(case)[0].tolist() == pytest.approx([0, 310, 110, 400])


def test_strict_refuses_each_unused_column_sheet_and_row_until_it_is_ignored(workbook):
    rows = [["Draft 3"], ["From", "To", "Cost", "Owner"], [11, 12, 5, "us"]]
    path = workbook({"Candidates": rows, "Prices": [["Steel"], [7]]})
    unused = TEPProblem(TOWN, candidates=path).case.reading.unused
    named = [("column", "Owner", ("us",)), ("row", "row 1", ("Draft 3",)), ("sheet", "Prices", ("Steel",))]
    assert [(each.kind, each.name, each.examples) for each in unused] == named
    with pytest.raises(InputError, match="3 problems"):
        TEPProblem(TOWN, candidates=path, strict=True)
    assert not TEPProblem(TOWN, candidates=path, strict=True, ignore_columns="Owner,row 1,Prices").case.reading.unused


def test_a_new_kind_of_table_is_one_declaration(saved):
    form = Form("futures", {"future": Field("text", ""), "growth": Field("number", "")}, (("future", "growth"),))
    table = import_table(saved("Title / Future;Growth;Author / high;1,25;us"), Schema(form), TableSettings())
    assert [row.cells for row in table.active_rows()] == [{"future": "high", "growth": 1.25}]
    assert [each.name for each in table.unused] == ["Author", "row 1"]
