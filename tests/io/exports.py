"""Solved plans that put every kind of change into an export."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandapower as pp

from tep_pymoo.io.expansion import expand
from tep_pymoo.io.load import load_case
from tep_pymoo.network.costs import CostCurve
from tep_pymoo.network.elements import Banks, Buses, Candidates, SwitchedShunts, TapChangers
from tep_pymoo.network.states import Scenario, Stage, State
from tep_pymoo.opf.point import Flows
from tep_pymoo.problem import TEPProblem
from tests.io.pandapower_nets.nets import net_named


def in_stages(offers, *stages):
    first, second = (offers.replace(year=stage.year, stage=np.full(len(offers), stage)) for stage in stages)
    return first.extended(second)


@cache
def remedied():
    """(case, x, point) in the first of two stages: an upgrade, a planned bus, banks, taps, and a unit switched on.

    The point is solved on a plain case that has all of this as existing equipment.
    """
    net = net_named("small")
    net.line.loc[7, "parallel"], net.trafo.loc[2, ["parallel", "tap_side"]] = 2, (2, "lv")
    net.trafo["shift_degree"] = 5.0  # runopf starts from flat angles, and does not converge across 150°
    medium, low = pp.create_bus(net, 20, index=50), pp.create_bus(net, 10, index=51)
    pp.create_transformer3w(net, 20, medium, low, "63/25/38 MVA 110/20/10 kV", tap_pos=1)
    pp.create_loads(net, [medium, low], [6, 4], [2, 1])
    pp.create_shunt(net, 45, -1.0, 0.01, step=1, max_step=3, vn_kv=21)
    pp.create_sgen(net, 10, 12, name="Wind", in_service=False)
    case = load_case(net)
    units = case.generators.extended(case.idle_generators)
    curves = [CostCurve(polynomial=(4, 30, 0.01)), CostCurve(polynomial=(0, 20)), CostCurve(polynomial=(0,))]
    first, now = len(case.buses), Stage(2030, 1.1)
    later = Stage(2035, 1.2)
    offers = Candidates(
        from_bus=[0, first, 1],
        to_bus=[1, 2, first + 1],
        r_pu=0.001,
        x_pu=0.01,
        b_pu=[0.02, -0.001, 0],
        tap=[1, 1.02, 1],
        rate_mva=90,
        cost=1,
        replaces=[0, -1, -1],
        row=[1, 2, 3],
    )
    banks = Banks(bus=[3, 1], mvar=[1.5, -2], cost=1, max_new=3, switched=[True, False], row=[1, 2])
    case = case.replace(
        buses=case.buses.extended(Buses(number=[80, 81], base_kv=[20, 110], load_mw=[3, 0], vm_max_pu=1.1)),
        generators=units.replace(cost_curve=np.array(curves)),
        idle_generators=units.take(np.zeros(0, dtype=int)),
        candidates=in_stages(offers, now, later),
        banks=in_stages(banks, now, later),
    )
    ones, added = np.ones(len(case.buses)), np.zeros(len(case.buses), dtype=complex)
    added[2] = 2 + 1j
    wind = Scenario("wind", 0.9 * ones, ones, added_load_mva=added, available_mw=np.array([np.nan, np.nan, 5]))
    state, x = State(wind, stage=now), [1, 1, 0, 0, 0, 1, 3, 1, 0, 2]
    settings = {
        "state": state,
        "tap_position": case.tap_changers.position + np.array([3, 1, -2]),
        "shunt_position": np.array([3.0]),
        "bank_units_on": np.array([2.0, 1, 0, 0]),
    }
    blank = TEPProblem(net_named("small")).opf([])
    blank = replace(blank, candidates=Flows(*np.zeros((4, len(case.candidates)))))
    plain = expand(case, x, replace(blank, **settings)).settled()
    bank_mvar = np.bincount(banks.bus, [3.0, -2.0], len(ones))
    plain = plain.replace(
        buses=plain.buses.replace(shunt_mvar=plain.buses.shunt_mvar + bank_mvar),
        branches=plain.branches.take(np.arange(1, len(plain.branches))),
        candidates=plain.candidates.replace(replaces=-1),
        banks=Banks.empty(),
        tap_changers=TapChangers.empty(),
        switched_shunts=SwitchedShunts.empty(),
    )
    point = TEPProblem(plain).opf(x[:3])
    assert point.feasible
    branches = Flows(*(np.append(0, values) for values in vars(point.branches).values()))
    candidates = Flows(*(np.append(values, np.zeros(3)) for values in vars(point.candidates).values()))
    return case, x, replace(point, branches=branches, candidates=candidates, **settings)
