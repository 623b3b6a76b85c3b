import math

import numpy as np
import pytest

from tep_pymoo import Case, TEPProblem, prove
from tep_pymoo.network.elements import Branches, Buses, Candidates, Generators
from tep_pymoo.studies.prove.evidence import Evidence
from tep_pymoo.studies.prove.relaxation.rounds import bound_by_relaxation, cost_step
from tep_pymoo.studies.prove.relaxation.share import fit_sine
from tests.networks import network
from tests.studies.prove.networks import feeder, planted

OPTIONS = [{}, {"reactive": "unlimited"}, {"shed_cost": 0.1}, {"compensation_cost": 0.1}]


class Blind(Evidence):
    """Learns of no plan, so that no plan's cost can cap a bound that is too high."""

    def note(self, verdict):
        pass


def bound(case, **options):
    evidence = Blind(same_cost=0.0, bound=0.0)
    bound_by_relaxation(TEPProblem(case, **options), evidence, lambda: None, math.inf)
    return evidence.bound


def test_never_exceeds_the_enumerated_optimum_and_mostly_meets_it():
    shares = []
    for seed in range(8, 32):
        (case, x), options = planted(seed), OPTIONS[seed % len(OPTIONS)]
        optimum = prove(case, plan=x, method="enumeration", time_limit=None, **options).cost
        lower = bound(case, **options)
        assert lower <= optimum <= case.candidates.cost @ x + 1e-9, seed
        shares.append(lower / optimum)
    assert np.median(shares) > 0.9


@pytest.mark.parametrize("seed", range(100, 160))
def test_contains_a_planted_operating_point(seed):
    case, x = planted(seed)
    committed = case.replace(candidates=case.candidates.replace(min_new=x, max_new=x))
    assert bound(committed) == pytest.approx(case.candidates.cost @ x)


@pytest.mark.parametrize(
    ("options", "optimum"),
    [({}, 110), ({"n_1": True, "max_new": 2}, 160), ({"shed_cost": 1}, 90.26), ({"compensation_cost": 1}, 148.83)],
)
def test_comes_close_to_the_known_optima_of_garver(options, optimum):
    assert 0.85 * optimum <= bound("garver-a1", **options) <= optimum + 0.005


def ring(count, load_mw, generators, branches, candidates):
    buses = Buses(number=np.arange(1, count + 1), is_slack=np.arange(count) == 0, load_mw=load_mw)
    return Case(name="ring", base_mva=100, buses=buses, generators=generators, branches=branches, candidates=candidates)


def test_knows_the_voltage_law():
    # Two thirds of 180 MW take the direct circuit, though the long way has room.
    branches = Branches(from_bus=[0, 1, 0], to_bus=[1, 2, 2], x_pu=0.1, rate_mva=100)
    candidates = Candidates(from_bus=[0], to_bus=2, x_pu=0.1, rate_mva=100, cost=5, row=1)
    case = ring(3, [0, 0, 180], Generators(bus=[0], p_max_mw=500), branches, candidates)
    assert bound(case, reactive="unlimited") == 5


def test_allows_angles_that_sum_to_a_whole_turn():
    # Five shifts of 72° leave the ring idle, with its angles a turn apart.
    around = {"from_bus": np.arange(5), "to_bus": (np.arange(5) + 1) % 5, "x_pu": 0.1, "rate_mva": 50}
    candidates = Candidates(from_bus=[0], to_bus=1, x_pu=0.1, cost=5, row=1)
    case = ring(5, [0, 9, 0, 0, 0], Generators(bus=[0], p_max_mw=50), Branches(**around, shift_deg=72), candidates)
    assert bound(case) == 0


def test_allows_a_flow_that_winds_around_a_long_ring():
    # Only 45° on each of eight circuits draws the reactive power that the generators must give.
    around = {"from_bus": np.arange(8), "to_bus": (np.arange(8) + 1) % 8, "x_pu": 1.0, "rate_mva": 80}
    drawn = 200 * (1 - math.cos(math.pi / 4))
    generators = Generators(bus=np.arange(8), p_max_mw=1, q_min_mvar=drawn, q_max_mvar=drawn)
    candidates = Candidates(from_bus=[0], to_bus=1, x_pu=0.1, cost=5, row=1)
    assert bound(ring(8, 1, generators, Branches(**around), candidates)) == 0


def test_a_dead_bus_sheds_its_load_and_its_shunt_draws_nothing():
    case = feeder(10, cost=[50], buses={"shunt_mw": [0, 5], "load_mvar": [0, 5]})
    assert bound(case, shed_cost=2) == pytest.approx(20, abs=0.01)
    assert bound(case) == 50


def test_allows_what_the_check_tolerates():
    limits = {"vm_min_pu": 1.0, "vm_max_pu": 1.0}
    case = feeder(100.00005, cost=[1], rate_mva=100, x_pu=1e-4, max_new=2, buses=limits)
    assert bound(case, reactive="unlimited") == 1


def test_every_scenario_and_outage_counts(tmp_path):
    (path := tmp_path / "scenarios.csv").write_text("scenario,bus,load_scale,gen_scale\nlow,,1,\nhigh,,3,\n")
    case = feeder(80, cost=[10], rate_mva=100, max_new=12)
    assert bound(case) == 10
    assert bound(case, n_1=True) == 20
    assert bound(case, scenarios=path) == 30
    assert bound(case, scenarios=path, n_1=True) == 40
    assert bound(case, growth=12.0) == 100


def test_does_not_lose_the_twin_of_a_row_that_may_fail():
    assert bound(feeder(50, cost=[7, 8], rate_mva=100), outages="row1") <= 8


def test_proves_that_no_plan_exists():
    proof = prove(feeder(500, cost=[1], rate_mva=100, max_new=3), method="relaxation", seed=1)
    assert proof.no_plan_exists
    assert "no feasible plan exists" in str(proof)


@pytest.mark.parametrize(
    ("costs", "step"), [([20, 30, 0], 10), ([0.1, 0.25], 0.05), ([7e6, 3e6], 1e6), ([1, 1 / 3], 0), ([0, 0], 0)]
)
def test_cost_step(costs, step):
    assert cost_step(np.array(costs, dtype=float)) == step


@pytest.mark.parametrize("widest", [0.01, 0.5, 2.0, math.pi])
def test_the_sine_stays_within_its_fit(widest):
    angles, (slope, misfit) = np.linspace(-widest, widest, 1001), fit_sine(widest)
    assert np.abs(np.sin(angles) - slope * angles).max() == pytest.approx(misfit)


def test_limits_that_leave_a_circuit_no_angle():
    """The shifter's rating holds it within a degree of -8°, and its angle limit is 2°."""
    ring = {"from_bus": [0, 0, 1], "to_bus": [1, 2, 2], "x_pu": 0.02, "rate_mva": 50.0}
    ring |= {"shift_deg": [-8, 0, 0], "angle_min_deg": -2.0, "angle_max_deg": 2.0}
    offered = {"from_bus": [0], "to_bus": [2], "x_pu": 0.1, "cost": 1.0}
    assert bound(network([0, 10, 10], ring, offered)) == math.inf
