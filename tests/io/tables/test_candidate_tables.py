"""Candidates as planners write them: each table is read rightly, or refused with its cause."""

import math

import pytest
from openpyxl.styles import Font

from tep_pymoo.errors import InputError
from tep_pymoo.io.importer.settings import TableSettings
from tests.io.tables.reading import read_candidates
from tests.io.tables.town import TOWN

KA = 150 / (200 * math.sqrt(3))
LINE = {"from_bus": 0, "to_bus": 1, "r_pu": 0.01, "x_pu": 0.1, "rate_mva": 150, "cost": 30}
# Each is the one circuit above, which is 80 km or 49.7097 miles long.
SAME_LINE = [
    "fbus,tbus,r,x,b,rateA,rateB,rateC,ratio,angle,status,angmin,angmax,cost / "
    "11,12,.01,.1,0,150,0,0,0,0,1,-360,360,30",
    "I,J,CKT,R,X,B,RATEA,ST,Cost / 11,12,2,.01,.1,0,150,1,30",
    "i,j,r_ij,x_ij,Line limit,Cost,Permit status,Cost centre / 11,12,.01,.1,150,30,pending,4711",
    "FromBus,ToBus,Rpu,Xpu,RateMVA,CostMUSD / 11,12,.01,.1,150,30",
    "FROMBUS,TOBUS,RPU,XPU,RATEMVA,COST / 11,12,.01,.1,150,30",
    "Bus 1,Bus 2,Resistance [p.u.],Reactance [p.u.],Thermal limit,Investment (M€) / 11,12,.01,.1,150,30",
    "Sending end,Receiving end,R %,X %,Capacity (MW),CAPEX / north,SOUTH,1,10,150,30",
    "From Bus No.,From Bus Name,To Bus No.,To Bus Name,R (Ω),X (Ω),MVA,M$ / 11,North,12,South,4,40,150,30",
    "From substation,To substation,r_ohm,x_ohm,s_nom,Est. cost (2025 US$ million) / North,Bus 12,4,40,150,30",
    f"From,To,km,R1 (ohm/km),X1 (ohm/km),Ampacity (A),Cost (M$/km) / 11,12,80,.05,.5,{KA * 1000},.375",
    f"From,To,Length (mi),R (Ω/mi),X (Ω/mi),Imax [kA],$M per mile / 11,12,49.7097,.080467,.80467,{KA},.603504",
    f"From,To,Length,R ohm/mile,X ohm/mile,Ampacity,Cost / 11,12,49.7097,.080467,.80467,{KA * 1000},30",
    "From,To,length_m,R (mΩ/km),L (mH/km),Rating (kVA),Cost (M$/100km) / 11,12,80000,50,1.591549,150000,37.5",
    "From,To,Distance (km),r (pu/km),x (pu/km),Rating (pu),Cost (M$/ckm) / 11,12,80,.000125,.00125,1.5,.375",
    "From,To,R (% on 200 MVA),X (% on 200 MVA),Rating,Cost per MVA / 11,12,2,20,150,.2",
    "From,To,R,X,MVA base,Rating,Cost / 11,12,.02,.2,200,150,30",
    "From,To,R (% on own base),X (% on own base),Rating,Cost / 11,12,1.5,15,150,30",
    "hv_bus,lv_bus,sn_mva,vk_percent,vkr_percent,cost / 11,12,150,15.07481,1.5,30",
    "From,To,X,X/R,Rating,Cost / 11,12,.1,10,150,30",
    "Corridor,R,X,Cont. Rating,Total cost / 11-12,.01,.1,150,30",
    "Line,R,X,Normal rating (MVA),Price / North – South,.01,.1,150,30",
    f"From,To,R,X,Rating,Cost / 11 North,South (12),1%,10 %,{KA * 1000} A,$30M",
    "From,To,R,X,R (ohm),X (ohm),Rating,km,Cost/km,Cost / 11,12,.01,.1,4,40,150,80,375,30",
    "From,To,R,X,Rating,Cost / -,-,%,%,MVA,M$ / 11,12,1,10,150,30",
    "From,To,R,X,Rating,Cost / ,,[ohm],[ohm],[MVA], / 11,12,4,40,150,30",
    ",,%,%,MVA,M$ / From,To,R,X,Rating,Cost / 11,12,1,10,150,30",
    "Bus,,Impedance (%),,Rating,,Cost / From,To,R,X,Normal,Emergency,M$ / 11,12,1,10,150,170,30",
    "From,To,Impedance (ohm),,Rating,Cost / ,,R,X,MVA, / 11,12,4,40,150,30",
    "From,,To,,R,X,Rating,Cost / Bus,Name,Bus,Name,pu,pu,MVA,M$ / 11,North,12,South,.01,.1,150,30",
    "Plan 2035 / Impedances in % on a 200 MVA base / From,To,R,X,Rating,Cost / 11,12,2,20,150,30",
    "From,To,R,X,Rating,Cost / 11,12,4,40,150,30 / Note: R and X are in ohms",
    "From,To,R,X,Rating,Cost / 200 kV lines / 11,12,.01,.1,150,30 / Subtotal,,,,,30 / TOTAL:,,,,150,30 / Source: us",
    "From,To,R,X,Rating,Cost / #11,12,.01,.1,150,5 / // 11,12,.01,.1,150,6 / 11,12,.01,.1,150,30",
    "# from,to,cost / To,From,R,X,Rating,Cost / 12,11,.01,.1,150,30",
    "# from,to,r,x,rate_mva,cost / # 11,12,.01,.1,150,5 / 11,12,.01,.1,150,30",
    "# ID,From,To,R,X,Rating,Cost / # 1,11,12,.01,.1,150,30",
    "From,To,R,X,Rating,Cost,In service? / 11,12,.01,.1,150,5,No / 11,12,.01,.1,150,30,Yes",
    "From,To,R,X,Rating,Cost,Status / 11,12,.01,.1,150,5,Cancelled / 11,12,.01,.1,150,30,Proposed",
    "From,To,R,X,Rating,Cost,Exclude / 11,12,.01,.1,150,5,x / 11,12,.01,.1,150,30,",
    "From,To,R,X,Rating,Cost,Tap,Length,parallel,Voltage / 11,12,.01,.1,150,30,-,n/a,1,200 kV",
]


@pytest.fixture
def read(saved):
    return lambda text, **settings: read_candidates(saved(text), TOWN, TableSettings(**settings))


def only_row(case, names=LINE):
    assert len(case.candidates) == 1
    return {name: getattr(case.candidates, name)[0] for name in names}


@pytest.mark.parametrize("text", SAME_LINE)
def test_one_line_in_many_forms(read, text):
    assert only_row(read(text)) == pytest.approx(LINE, rel=1e-4)


@pytest.mark.parametrize(
    ("header", "cell", "column", "value"),
    [
        *((header, 3, "max_new", 3) for header in ("Max No.", "n_max", "Max. circuits", "Max number of new lines")),
        *((header, 1, "min_new", 1) for header in ("Min circuits", "Committed")),
        ("Must build", "yes", "min_new", 1),
        ("Status", "Under construction", "min_new", 1),
        *((header, 0.9, "tap", 0.9) for header in ("ratio", "Tap ratio", "Turns ratio (pu)")),
        *((header, 10, "shift_deg", 10) for header in ("angle", "Phase shift (°)", "shift_degree")),
        ("Shift [rad]", math.pi / 6, "shift_deg", 30),
        ("angmax", 20, "angle_max_deg", 20),
        *((header, 170, "emergency_rate_mva", 170) for header in ("Rate B", "LTE", "Rating (emergency)")),
        ("B (%)", 4, "b_pu", 0.04),
        ("B/2", 0.02, "b_pu", 0.04),
        ("B (µS)", 100, "b_pu", 0.04),
        ("Charging MVAr", 4, "b_pu", 0.04),
        ("C (nF)", 318.31, "b_pu", 0.04),
        *((header, "Q3 2031", "earliest_year", 2031) for header in ("earliest_year", "In-service date", "In service")),
    ],
)
def test_further_columns(read, header, cell, column, value):
    case = read(f"From,To,R,X,Rating,Cost,{header} / 11,12,.01,.1,150,30,{cell}")
    assert only_row(case, [*LINE, column]) == pytest.approx(LINE | {column: value}, rel=1e-4)


def test_harmless_columns_are_passed_over_and_named(read):
    cells = {"ID": 7, "Line No.": 3, "Owner": "us", "Notes": "max 2", "Cost source": "2019 study", "Priority": 1}
    cells |= {"Project name": "Link", "Region": 4, "Type": "OHL", "Conductor": "2x Drake", "From lat": 51.2}
    cells |= {"Risk rating": 2, "Tower height (m)": 40, "Currency": "EUR", "Cost year": 2024, "Circuit ID": 2}
    cells |= {"Existing circuits": 1, "Terrain": "hilly", "Lead time (years)": 5, "Source": "TSO", "Limit note": ""}
    case = read(f"from_bus,to_bus,cost,{','.join(cells)} / 11,12,30,{','.join(map(str, cells.values()))}")
    assert only_row(case, ["cost", "x_pu", "rate_mva", "project"]) == dict(cost=30, x_pu=0.2, rate_mva=90, project="")  # noqa: C408
    assert case.candidates.name[0] == cells.pop("Project name")
    assert {each.name: each.examples for each in case.reading.unused} == {
        header: (str(cell),) for header, cell in cells.items() if cell
    }


@pytest.mark.parametrize(
    "header",
    [
        *("Derating", "Tap position", "Z (%)", "No. of circuits", "Via bus ID", "Substation cost", "Max loading (%)"),
        *("Lenght", "Foo (MVA)", "Series compensation", "Cost per tower", "Rating (°C)", "Requires", "Winter rating 2"),
    ],
)
def test_a_column_that_may_matter_is_refused_until_it_is_ignored(read, header):
    text = f"From,To,Cost,{header} / 11,12,30,2"
    with pytest.raises(InputError, match=r"`columns=.*`ignore_columns="):
        read(text)
    assert header in read(text, ignore_columns=header.upper()).assumptions[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("From,To,Cost,Summer rating,Winter rating / 11,12,30,100,120", "several columns for rate_mva"),
        ("From,To,Cost,Decision / 11,12,30,rejected", "'Decision' is not known"),
        ("From,To,Cost,N / 11,12,30,3", "may count circuits"),
        ("From,To,Cost,Rating A / 11,12,30,100", "or in amperes"),
        ("From,To,Cost,R (%),X (%),B,MVA / 11,12,30,1,10,4,100", "'B' has no unit"),
        ("bus0,bus1,cost,r,x,s_nom / 11,12,30,4,40,100", "PyPSA"),
        ("From,To,Unit cost,km / 11,12,.3,80", "for each km"),
        ("From,To,Cost,Cost/km,km / 11,12,5,.3,80", "comes to 24"),
        ("From,To,Cost (M$/km) / 11,12,.3", "needs a column length_km"),
        ("From,To,Cost,km / 11,12,10,60 / 11,12,30,10", "different lengths"),
        ("From,To,Cost / 11,12,$30M / 11,12,$900k", "one unit"),
        ("From,To,Cost / 11,12,900000 / 11,12,1.2M", "one unit"),
        ("From,To,Cost / 11,12,€30 / 11,12,£40", "one unit"),
        ("From,To,Cost,Status / 11,12,30,maybe", "write yes or no"),
        ("From,To,Cost,Include / 11,12,30,x / 11,12,20,", "may mean yes or no"),
        ("From,To,Cost,Status / 11,12,30,0", "switched off"),
        ("From,To,Cost,Type / 11,12,30,HVDC", "needs a column rate_mw"),
        ("From,To,Cost,Type / 11,12,30,Upgrade", "column replaces"),
        ("From,To,Cost,Type / 11,12,30,Battery", "new AC line"),
        ("From,To,Cost,kV / 11,12,30,400", "it is for 400 kV"),
        ("From,To,Cost,Length,Length unit / 11,12,30,50,mi", "'Length unit' is not known"),
        ("From,To,Cost / 11,12,30 / Rejected options / 11,12,5", "set the rows below it apart"),
        ("From,To,Cost / 11,12,30 / #REF!,12,5", "no such bus"),
        ("From,To,Cost / 11,12,30 / 11;12;5", "no such bus"),
        ("From,To,Cost / 11,12,30 / Nort,12,5", "'Nort', and there is no such bus"),
        ("From,To,Cost / 11,12,30 / 11,12,40 / ,,5", "from_bus is empty"),
    ],
)
def test_what_is_unclear_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_rows_keep_their_numbers_where_some_are_off_and_an_unlabelled_sum_is_no_row(read):
    case = read("From,To,Cost,status / 11,12,10,0 / 11,12,30,1 / ,,40,")
    assert case.candidates.row.tolist() == [2]
    assert "left out as switched off: 2." in " ".join(case.assumptions)


def test_a_copy_takes_the_rows_own_rating(read):
    found = only_row(read("From,To,Limit MVA,Cost / 12,11,40,10"), ["x_pu", "rate_mva", "emergency_rate_mva"])
    assert found == {"x_pu": 0.2, "rate_mva": 40, "emergency_rate_mva": 0}


def test_columns_are_mapped_and_keep_their_own_units(saved):
    settings = TableSettings(
        "A=from_bus, b =to_bus,Geld=cost,Wirk (%)=r,Blind=x (ohm),Grenze=rate_mva,Nix=tap", "Rating"
    )
    path = saved("A,B,Geld,Wirk (%),Blind,Grenze,Rating / 11,12,30,1,40,150,5")
    assert only_row(read_candidates(path, TOWN, settings)) == pytest.approx(LINE)
    with pytest.raises(InputError, match=r"^the tables: `columns` names 'Nix'"):
        settings.close(TOWN)


@pytest.mark.parametrize(
    "settings",
    [{"columns": "Limit"}, {"columns": "a=r,A=x"}, {"sheet": 1.5}, {"columns": {"a": "r"}, "ignore_columns": ["A"]}],
)
def test_bad_settings(settings):
    with pytest.raises(InputError, match="`"):
        TableSettings(**settings)


def test_the_sheet_that_is_read_is_named_and_can_be_picked(workbook):
    old, new = [["from_bus", "to_bus", "cost"], [11, 12, 10]], [["From", "To", "CAPEX"], [11, 12, 30]]
    path = workbook({"Old 2019": old, "Candidates": new})
    case = read_candidates(path, TOWN, settings := TableSettings())
    assert case.candidates.cost.tolist() == [30]
    assert [(each.kind, each.name) for each in settings.close(case).reading.unused] == [("sheet", "Old 2019")]
    settings = TableSettings(sheet="old 2019, Winter")
    assert read_candidates(path, TOWN, settings).candidates.cost.tolist() == [10]
    with pytest.raises(InputError, match="`sheet` names 'Winter'"):
        settings.close(TOWN)
    new[0][2] = "Outlay"
    for title, cause in (("Candidates", "lacks cost"), ("2030", "pick one with `sheet`")):
        with pytest.raises(InputError, match=cause):
            read_candidates(workbook({"Old 2019": old, title: new}), TOWN)


def test_what_a_workbook_shows_by_its_formats(workbook):
    rows = {"A": [["From", "To", "R (%)", "X (%)", "MVA", "Cost"], [11, 12, 0.01, 10, 150, 30]]}

    def hide_and_format(sheet):
        sheet["C2"].number_format = "0.0%"
        sheet.row_dimensions[2].hidden = True

    case = read_candidates(workbook(rows, hide_and_format), TOWN)
    assert only_row(case) == pytest.approx(LINE)
    assert "hidden" in case.warnings[0]
    with pytest.raises(InputError, match="Cost is struck through"):
        read_candidates(workbook(rows, lambda sheet: setattr(sheet["F2"], "font", Font(strike=True))), TOWN)
