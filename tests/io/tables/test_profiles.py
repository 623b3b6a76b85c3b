"""Scenarios as planners write them: in MW, by area or generator, and hour by hour."""

import numpy as np
import pandas as pd
import pytest

from tep_pymoo.errors import InputError
from tep_pymoo.io.importer.settings import TableSettings
from tep_pymoo.network.adjust import grow
from tests.io.tables.reading import read_scenarios
from tests.io.tables.town import TOWN


@pytest.fixture
def read(saved):
    def read(text, *profiles, case=TOWN, **settings):
        files = [saved(each, f"{at}.csv") for at, each in enumerate(profiles)]
        return read_scenarios(text and saved(text), case, TableSettings(**settings), files)

    return read


def loads(case, scenarios):
    return np.array([each.load(case)[0] for each in scenarios])


@pytest.mark.parametrize(
    "text",
    [
        "Scenario,Bus No.,Load scale / high,12,1.5 / high,13,1.5 / low,14,.5",
        "Case,Node ID,Demand (MW) / high,12,450 / ,13,150 / ,Total,600 / low,14,200 / Grand Total,,800",
        "Scenario,Bus name,Load (kW) / high,South,450000 / high,Mill-End,150000 / high Total,,600000 / low,Quay,200000",
        "scenario,area,Load (%) / high,1,150 / low,Area 2,50",
        "scenario,region,Pd / high,1,600 / low,2,200",
        "scenario,bus,Load growth (%) / high,all,50 / high,14,0 / low,14,-50",
        "scenario,load_scale,14 / high,1.5,1 / low,1,.5",
        "Hour,Bus 12,Bus 13,Bus 14 / 1,1.5,1.5,1 / 2,1,1,.5",
        "Time,South,Mill-End,Quay,Total / 18:00,450,150,400,1000 / 19:00,300,100,200,600",
        "Year,Month,Day,Period,1,2 / 2020,1,1,1,600,400 / 2020,1,1,2,400,200",
        "Season,Area 1 load (MW),load_14_pu,Temperature / winter,600,1,-5 / summer,400,.5,30",
        ",Load (%),, / Scenario,12,13,14 / high,150,150,100 / low,100,100,50",
        "Scenario,Load (MW),, / ,12,13,14 / high,450,150,400 / low,300,100,200",
        "Scenario,12,13,14 / ,%,%,% / high,150,150,100 / low,100,100,50",
        ",12,13,14 / 2030-01-01 00:00,450,150,400 / 2030-01-01 01:00,300,100,200",
        "Bus,Name,Winter peak (MW),Summer (MW) / 12,South,450,300 / 13,Mill-End,150,100 / 14,Quay,400,200",
        "Bus,2030,2035 / 12,450,300 / 13,150,100 / 14,400,200 / Total,1000,600",
    ],
)
def test_two_scenarios_in_many_forms(read, text):
    assert loads(*read(text)) == pytest.approx(np.array([[0, 450, 150, 400], [0, 300, 100, 200]]))


def test_a_load_in_mw_keeps_its_power_factor_and_an_empty_bus_can_get_one(read):
    case, (scenario,) = read("scenario,bus,MW,MVAr / a,12,150, / a,11,40,8 / a,14,-20, / a,13,,30")
    assert np.array(scenario.load(case)) == pytest.approx(np.array([[40, 150, 100, -20], [8, 30, 30, 100]]))


def test_growth_multiplies_mw_too(read):
    case, (scenario,) = read("scenario,Bus 11 (MW),Bus 12 (MW),Dam (MW) / a,10,150,40", case=grow(TOWN, 2))
    assert scenario.load(case)[0].tolist() == [20, 300, 200, 800]
    assert scenario.active_limits(case)[1].tolist() == [1200, 400, 80]
    assert "growth multiplies them by 2" in " ".join(case.assumptions)


@pytest.mark.parametrize(
    "text",
    [
        "scenario,Dam,14_WIND_1 / a,40,25 / b,80,0",
        "scenario,gen#3,14_wind_1 / a,.5,.5 / b,1,0",
        "scenario,Dam (%),14_WIND_1 (kW) / a,50,25000 / b,100,0",
        "scenario,generator,available_mw / a,Dam,40 / a,14_WIND_1,25 / b,Dam,80",
        "scenario,bus,generator,gen_scale / a,13,,.5 / a,,gen#4,.5 / b,,,",
        "Generator,a,b / Dam,40,80 / 14_WIND_1,25,0",
    ],
)
def test_generators_follow_their_profiles_and_an_idle_one_is_switched_on(read, text):
    case, scenarios = read(text)
    assert [each.active_limits(case)[1].tolist() for each in scenarios] == [[600, 200, 40, 25], [600, 200, 80, 0]]
    assert case.idle_generators.name.tolist() == ["14_PV_2"]
    assert "switched on by their profiles: 14_WIND_1." in " ".join(case.assumptions)


def test_a_buses_mw_are_shared_among_its_generators_and_cut_to_their_maximum(read):
    case, (scenario,) = read("scenario,bus,Generation (MW) / a,11,400 / a,13,90")
    assert scenario.active_limits(case)[1].tolist() == [300, 100, 80]
    assert "bus 13 passes its maximum of 80 MW" in case.warnings[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("scenario,load_scale / day,1 / night,.5", [("day", None, None), ("night", None, None)]),
        ("scenario,hours,load_scale / a,760,1 / b,0,1", [("a", 760, None), ("b", 0, None)]),
        ("scenario,Hrs,load_scale / Planning,, / b,,1", [("Planning", None, None), ("b", None, None)]),
        ("scenario,Probability,load_scale / a,25%,1 / b,75%,1", [("a", 2190, None), ("b", 6570, None)]),
        (
            "scenario,year,load_scale / a,2030,1 / a,2035,1 / b,,1",
            [("a 2030", None, 2030), ("a 2035", None, 2035), ("b", None, None)],
        ),
        ("Date,load_scale / -,- / 47498.5,1 / 47498.75,1", [("47498.5", 6, None), ("47498.75", 6, None)]),
        ("Year,load_scale / 2030,1 / 2035,2", [("2030", None, 2030), ("2035", None, 2035)]),
        (
            "Year,Month,Day,Period,load_scale / 2020,1,1,24,1 / 2020,1,2,1,1",
            [("2020-01-01 23:00", 1, None), ("2020-01-02 00:00", 1, None)],
        ),
        (
            "Date,Time,load_scale / 1/2/2030,11:30 PM,1 / 2/2/2030,12:00 AM,1",
            [("1/2/2030 11:30 PM", 0.5, None), ("2/2/2030 12:00 AM", 0.5, None)],
        ),
        (
            "Timestamp,load_scale / 2030-01-15,1 / 2030-07-15,1",
            [("2030-01-15", None, None), ("2030-07-15", None, None)],
        ),
        ("scenario,hour,load_scale / dry,1,1 / dry,2,1", [("dry hour 1", 1, None), ("dry hour 2", 1, None)]),
        ("scenario,Date,Season,load_scale / Average,2030-01-15,winter,1", [("Average", None, None)]),
    ],
)
def test_names_hours_and_years(read, text, expected):
    assert [(each.name, each.hours, each.year) for each in read(text)[1]] == expected


def test_profiles_are_joined_on_their_times_however_those_are_written(read):
    load = "Year,Month,Day,Period,1,2 / 2020,1,1,1,600,400 / 2020,1,1,2,400,200"
    case, scenarios = read(None, load, "time,14_WIND_1 / 2020-01-01T01:00,7 / 2020-01-01T00:00,30")
    assert [(each.load(case)[0].sum(), each.available_mw[3]) for each in scenarios] == [(1000, 30), (600, 7)]
    assert [file.role for file in case.inputs] == ["profiles"] * 2
    with pytest.raises(InputError, match="it lacks 2020-01-01 01:00"):
        read(load, "time,14_WIND_1 / 2020-01-01T00:00,30")
    with pytest.raises(InputError, match=r"table\.csv already gives a value for area 1"):
        read(load, load)


def test_a_frame_with_an_index_of_times():
    frame = pd.DataFrame({12: [450.0, 300.0]}, index=pd.date_range("2030-01-01", periods=2, freq="15min"))
    case, scenarios = read_scenarios(frame, TOWN)
    assert (loads(case, scenarios)[:, 1].tolist(), scenarios[0].hours) == ([450, 300], 0.25)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("scenario,zone,load_scale / a,East,2", "no zone 'East'"),
        ("scenario,load_scale,Wind / a,1,.3", "'Wind' is not known"),
        ("scenario,load_scale,Power factor / a,1,.9", "'Power factor' is not known"),
        ("hour,Dam,Damm / 1,3,4", "'Damm' is not known"),
        ("hour,12,99 / 1,1,1", "'99' is no bus or area"),
        ("scenario,load / a,90", "may be MW, factors or percentages"),
        ("hour,12 / 1,300 / 2,", "row 3: 12 is empty"),
        ("scenario,area,load_scale / a,3,1", "no area '3'"),
        ("scenario,bus,load_mw / a,12,50 / a,12,50", "row 2 already gives a value for bus 12"),
        ("scenario,load_scale,load_mw / a,1.1,900", "another column already gives"),
        ("scenario,hours,load_scale / a,10,1 / b,,1", "row 3: hours is empty"),
        ("scenario,Dam (MW) / a,-3", "must be from 0"),
    ],
)
def test_what_is_unclear_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_mapping_can_overrule_a_headers_unit(read):
    assert read("scenario,Load (%) / a,1.2", columns="Load (%)=load_scale (pu)")[1][0].load_scale[1] == 1.2


def test_a_column_is_mapped_to_a_place(read):
    case, (scenario,) = read("scenario,Wind,City / a,.2,90", columns={"Wind": "gen#4 (pu)", "City": "bus 12 (MW)"})
    assert (scenario.available_mw[3], scenario.load(case)[0][1]) == (10, 90)
