"""Upgrades, projects, planned buses, banks and generators' costs."""

import pandas as pd
import pytest

from tep_pymoo.errors import InputError
from tep_pymoo.io.load import load_case
from tep_pymoo.network.costs import CostCurve
from tests.io.tables.reading import read_banks, read_candidates, read_generators
from tests.io.tables.town import TOWN


def test_an_upgrade_takes_what_it_does_not_give_from_the_old_circuit(saved):
    text = "from,to,cost,replaces,r,rate_mva / ,,8,Main line,,180 / 14,13,9,13-14/B,.01, / 11,12,7,yes,, / 11,12,6,-,,"
    found = read_candidates(saved(text), TOWN).candidates
    assert found.replaces.tolist() == [0, 4, 0, -1]
    assert list(zip(found.from_bus, found.r_pu, found.x_pu, found.rate_mva, found.max_new, strict=True)) == [
        (0, 0.02, 0.2, 180, 1),
        (2, 0.01, 0.5, 90, 1),
        (0, 0.02, 0.2, 90, 1),
        (0, 0.02, 0.2, 90, 1),
    ]


@pytest.mark.parametrize(
    ("old", "cause"),
    [("13-14", "branch#4 or branch#5"), ("gen:13", "not one existing circuit"), ("11-14", "no circuit")],
)
def test_what_cannot_be_replaced(saved, old, cause):
    with pytest.raises(InputError, match=cause):
        read_candidates(saved(f"replaces,cost / {old},8"), TOWN)


def test_projects_and_their_rivals(saved):
    text = "from,to,cost,Project,Exclusive,earliest_year / 11,12,1,East,route,2035 / 11,12,2,east,,  / 11,12,3,-,no,"
    found = read_candidates(saved(text), TOWN).candidates
    assert (found.project.tolist(), found.exclusive.tolist()) == (["East", "East", ""], ["route", "", ""])
    assert found.earliest_year.tolist() == [2035, 0, 0]


def test_a_table_brings_planned_buses(saved):
    text = (
        "from,to,from_kv,to_kv,cost,r,x,rate_mva / 11,20,,200,1,0,.1,99 / 20,12,,,1,0,.1,99 / "
        "20,South,,66,1,0,.1,99 / South,14,66,,1,0,.1,99"
    )
    case = read_candidates(saved(text), TOWN)
    new = case.buses.take([4, 5])
    assert list(zip(new.number, new.name, new.base_kv, new.vm_min_pu, new.area, strict=True)) == [
        (20, "", 200, 0.92, 1),
        (21, "South", 66, 0.9, 2),
    ]
    assert (case.candidates.from_bus.tolist(), case.candidates.to_bus.tolist()) == ([0, 4, 4, 5], [4, 1, 5, 3])
    with pytest.raises(InputError, match="to_bus is 20, and there is no such bus in service; a planned bus needs its"):
        read_candidates(saved(text.replace(",200,", ",,")), TOWN)


def test_a_copy_of_a_line_has_its_own_length_and_a_planned_bus_an_unused_number():
    import pandapower

    net = pandapower.create_empty_network()
    pandapower.create_buses(net, 3, 110, in_service=[True, True, False])
    pandapower.create_ext_grid(net, 0)
    pandapower.create_line_from_parameters(net, 0, 1, 10, 0.121, 0.363, 0, 0.5)
    case = load_case(net)
    rows = pd.DataFrame({"from_bus": 0, "to_bus": 1, "length_km": [60, 10], "cost": 1})
    found = read_candidates(rows, case).candidates
    assert found.x_pu / case.base_mva == pytest.approx([60 * 0.363 / 110**2, 10 * 0.363 / 110**2])
    with pytest.raises(InputError, match="bus 2 is out of service"):
        read_candidates(rows.assign(to_bus=2, to_kv=110), case)


@pytest.mark.parametrize(
    "text",
    [
        "bus,mvar,cost,max_new,switched / 12,20,3,4,yes / 14,-50,5,,",
        "Substation,Type,Size (kvar),Cost (k$/MVAr),Max banks / "
        "South,Switched capacitor,20000,.15,4 / Quay,Reactor,50000,.1,1",
    ],
)
def test_banks(saved, text):
    case = read_banks(saved(text), TOWN)
    banks = case.banks
    assert list(zip(banks.bus, banks.mvar, banks.cost, banks.max_new, banks.switched, strict=True)) == [
        (1, 20, 3, 4, True),
        (3, -50, 5, 1, False),
    ]
    assert case.inputs[-1].role == "shunts"


def test_every_bad_bank_is_reported_at_once(saved):
    with pytest.raises(
        InputError, match=r"(?s)row 2: .*no such bus.*row 3: mvar is 0.*row 4: .*negative.*row 5: switched"
    ):
        read_banks(saved("bus,mvar,cost,switched / 9,1,1, / 12,0,1, / 12,1,-1, / 12,1,1,often"), TOWN)


def curves(saved, text):
    case = read_generators(saved(text), TOWN)
    return [*case.generators.cost_curve, *case.idle_generators.cost_curve]


@pytest.mark.parametrize(
    "text",
    [
        "generator,cost_per_mwh,quadratic,fixed / coal a,20,, / gen#2,30,.1,5 / 14_WIND_1,0,,",
        "Bus,Unit ID,Marginal cost ($/MWh),c2,No-load cost ($/h) / 11,2,30,.1,5 / 11,,20,, / 14,1,0,,",
        "Row,Fuel,c1,c2,c0,Pmax / 1,coal,20,0,0,600 / 2,coal,30,.1,5,200 / 4,wind,0,0,0,50",
        "Name,Cost (€/kWh),Quadratic cost ($/MW²h),Fixed cost / Coal A,.02,, / Coal B,.03,.1,5 / 14_WIND_1,0,,",
    ],
)
def test_polynomial_costs(saved, text):
    assert curves(saved, text) == [CostCurve((0, 20)), CostCurve((5, 30, 0.1)), None, CostCurve((0, 0)), None]


@pytest.mark.parametrize(
    "text",
    [
        "generator,mw,cost_per_h / Dam,0,0 / Dam,80,1100 / Dam,50,500",
        "generator,P1,Cost 1,P2,Cost 2,P3,Cost 3 / Dam,0,0,50,500,80,1100",
        "bus,Output (MW),Price ($/MWh) / 13,50,10 / 13,80,20",
    ],
)
def test_piecewise_costs(saved, text):
    assert curves(saved, text)[2] == CostCurve(points=((0, 0), (50, 500), (80, 1100)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("generator,cost / Oil,3", "no generator 'Oil'"),
        ("generator,cost / 3,3", "row or its bus"),
        ("generator,bus,cost / Dam,11,3", "not at bus 11"),
        ("bus,cost / 11,3 / 11,4", "row 2 already gives"),
        ("generator,cost,Heat rate / Dam,3,9", "'Heat rate' has a unit that is not known"),
        ("generator,mw,cost / Dam,80,3", "two points"),
    ],
)
def test_bad_costs(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        curves(saved, text)
