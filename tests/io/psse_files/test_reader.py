"""RAW files give the network that the format defines."""

import numpy as np
import pytest

from tep_pymoo import TEPProblem
from tep_pymoo.io.load import load_case
from tests.io.psse_files.samples import Sample, power_flow

# PowSyBl's own RAW reader and load flow (pypowsybl 1.16.1) on the sample in version 33: p.u. and degrees.
POWSYBL = {2: (1.014147, -2.47774), 3: (1.007039, -7.42906), 4: (1.01, -5.08239), 5: (1.007463, -5.77387)}


def warned(case, *words):
    return any(all(word in warning for word in words) for warning in case.warnings)


@pytest.mark.parametrize("version", [32, 33, 34, 35])
def test_each_version_gives_an_independent_power_flow(version, tmp_path):
    case = Sample(version).read(tmp_path)
    voltages, _ = power_flow(case, {1: 1.03, 4: 1.01})
    for bus, expected in POWSYBL.items():
        assert (abs(voltages[bus]), np.angle(voltages[bus], deg=True)) == pytest.approx(expected, abs=1e-5)
    assert len(case.warnings) == (version == 32)  # which has no voltage limits


def test_names_limits_and_ratings(tmp_path):
    case = Sample().machine(4, "G3", 10, status=0).read(tmp_path)
    buses, branches = case.buses, case.branches
    assert (buses.name[0], buses.area.tolist()[:2], case.source.frequency_hz) == ("North, 1/2", [2, 1], 50)
    limits = buses.vm_min_pu, buses.vm_max_pu, buses.emergency_vm_min_pu, buses.emergency_vm_max_pu
    assert [limit[0] for limit in limits] == [0.94, 1.06, 0.92, 1.08]
    assert buses.is_inner.tolist() == [False] * 6 + [True]
    assert branches.circuit_id.tolist() == ["1", "B", "1", "1", "1", "T", "T", "T"]
    assert branches.kind.tolist() == ["line"] * 4 + ["trafo"] + ["trafo3w"] * 3
    assert branches.row.tolist() == [1, 2, 3, 4, 1, 2, 2, 2]
    assert branches.emergency_rate_mva.tolist() == [180] * 4 + [140] * 4
    assert branches.limits_current.tolist() == [True] * 4 + [False] * 4  # NXFRAT 1, XFRRAT 0
    assert (case.generators.name.tolist(), case.idle_generators.name.tolist()) == (["1/1", "4/G2"], ["4/G3"])
    assert load_case(case, reinforce=1).candidates.like_branch.tolist() == [0, 2, 3, 4]


def test_the_ranges_of_taps_and_switched_shunts(tmp_path):
    sample = Sample()
    sample.transformer("1,6,0,'P',1,1,1,0,0", "0,0.1,100", sample.winding(1, 0, 5, "-3", 20, -20), "1,0")
    case = sample.read(tmp_path)
    changers, shunts = case.tap_changers, case.switched_shunts
    assert (changers.branch.tolist(), changers.max_position.tolist()) == ([4, 5, 8], [16] * 3)
    assert changers.position == pytest.approx([(236 - 207) / 2.875, 10, 10])
    assert 236 * (1 + (16 - changers.position[0]) * changers.ratio_step[0]) == pytest.approx(253)
    assert changers.shift_step_deg.tolist() == [0, 0, 2.5]
    assert (shunts.step_mvar.tolist(), shunts.position.tolist()) == ([-10, 5, 10], [0, 2, 1])


def test_settings_outside_their_range_stay_fixed(tmp_path):
    sample = Sample().switched_shunt(5, 50, [(2, 10)])
    sample.transformer("1,6,0,'P',1,1,1,0,0", "0,0.1,100", sample.winding(1.15, 0, 0, "1"), "1,0")
    case = sample.read(tmp_path)
    assert (len(case.tap_changers), len(case.switched_shunts), case.buses.shunt_mvar[4]) == (2, 3, 58)
    assert warned(case, "outside their own range", "1-6 'P'")
    assert warned(case, "cannot give their setting", "5/1")


@pytest.mark.parametrize(("status", "windings"), [(0, []), (1, [6, 5, 4]), (2, [6, 4]), (3, [6, 5]), (4, [5, 4])])
def test_each_winding_has_its_status(status, windings, tmp_path):
    sample = Sample()
    sample.sections["TRANSFORMER"][4] = sample.sections["TRANSFORMER"][4].replace("unit',1", f"unit',{status}")
    case = sample.read(tmp_path)
    assert case.buses.number[case.branches.from_bus[5:]].tolist() == windings
    assert case.buses.is_inner.sum() == bool(windings)


@pytest.mark.parametrize(
    ("version", "table", "control", "factor"),
    [
        (33, ["7, 0.9,1.4, 1.0,1.0, 1.1,0.8, 0,0"], "1", 0.9),
        (33, ["7, -30,2.0, 0,1.0, 30,1.6"], "3", 1.3),
        (35, ["7, 0.9,1.4,0, 1.0,1.0,0, 1.1,0.8,0.2, 0,0,0"], "0", 0.9 + 0.1j),
        (34, ["7, -50,2,0, -40,2,0, -30,2,0, -20,2,0, -10,2,0, 0,1,0", "30,1.6,0, 0,0,0"], "-3", 1.3),
    ],
)
def test_impedance_correction(version, table, control, factor, tmp_path):
    sample = Sample(version).add("IMPEDANCE CORRECTION", *table)
    sample.transformer("1,6,0,'P',1,1,1,0,0", "0.01,0.1,100", sample.winding(1.05, 0, 15, control, table=7), "1,0")
    branches = sample.read(tmp_path).branches
    assert complex(branches.r_pu[-1], branches.x_pu[-1]) == pytest.approx((0.01 + 0.1j) * factor)


@pytest.mark.parametrize(("zcod", "reactances"), [(0, [0.2, 0.1, 0.1]), (1, [0.2, 0.2, 1e-5])])
def test_impedance_correction_of_three_windings(zcod, reactances, tmp_path):
    sample = Sample(35).add("IMPEDANCE CORRECTION", "7, 0.9,2,0, 1.1,2,0, 0,0,0")
    windings = [sample.winding(1, 0, 0, table=table) for table in (7, 0, 0)]
    sample.transformer("1,3,4,'U',1,1,1,0,0", "0,0.2,100,0,0.2,100,0,0.2,100", *windings, tail=f",{zcod}")
    assert sample.read(tmp_path).branches.x_pu[-3:] == pytest.approx(reactances)


def test_loads_of_every_part(tmp_path):
    sample = Sample(34).add("LOAD", "2,'Z',1,1,1,10,5,3,2,7,-4,1,1,0,0,0,0", "1,'D',1,1,1,10,5,0,0,0,0,1,1,0,4,1,1")
    case = sample.add("LOAD", "4,'D',1,1,1,10,5,0,0,0,0,1,1,0,4,1,0", "4,'X',0,1,1,99,9").read(tmp_path)
    assert (case.buses.load_mw + 1j * case.buses.load_mvar)[[1, 0, 3]].tolist() == [20 + 11j, 6 + 4j, 10 + 5j]
    assert warned(case, "constant current", "2/Z")
    assert warned(case, "Distributed generation", "1/D")
    assert warned(case, "out of service", "4/X")


@pytest.mark.parametrize(
    ("wind", "limits"), [("1,0.8", (-70, 90)), ("2,0.8", (-30, 30)), ("3,0.8", (30, 30)), ("3,-0.8", (-30, -30))]
)
def test_reactive_modes_of_wind_machines(wind, limits, tmp_path):
    units = Sample().machine(4, "W", 40, wind=wind).read(tmp_path).generators
    assert (units.q_min_mvar[-1], units.q_max_mvar[-1]) == pytest.approx(limits)
    assert units.forms_grid.tolist() == [True, True, False]


def test_machines_that_regulate_afar_or_stand_at_a_load_bus(tmp_path):
    case = Sample().machine(4, "R", 5, remote=5).machine(3, "L", 5).read(tmp_path)
    assert case.idle_generators.name.tolist() == ["3/L"]
    assert warned(case, "Remote", "4/R")
    assert warned(case, "type 1", "3/L")


def test_omitted_fields_take_the_formats_defaults(tmp_path):
    case = Sample().add("GENERATOR", "4,'D',20").add("BRANCH", "1 -6 '7' 0.0 1.5D-1").read(tmp_path)
    units = case.generators
    assert (units.p_min_mw[-1], units.p_max_mw[-1], units.q_max_mvar[-1]) == (0, 9999, 9999)
    assert warned(case, "maximum is omitted", "4/D")
    assert (case.corridor(case.branches, 4), case.branches.x_pu[4], case.branches.rate_mva[4]) == ("1-6", 0.15, np.inf)


@pytest.mark.parametrize("version", [34, 35])
def test_jumpers_and_switches_join_their_buses(version, tmp_path):
    sample = Sample(version).bus(7, "Bar", 230).bus(8, "Bar", 230).line(6, 7, "1", "0,0,0")
    rates = sample.rates("50,60,70")
    sample.add("SYSTEM SWITCHING DEVICE", f"7,8,'@1',0.0001,{rates},1,1,1,2,''", f"1,8,'@1',0.0001,{rates},0,1,1,2,''")
    case = sample.add("LOAD", "8,'1',1,1,1,20,5").read(tmp_path)
    assert case.branches.rate_mva[case.branches.kind == "switch"].tolist() == [50]
    problem = TEPProblem(case, reinforce=1)
    point = problem.opf(problem.xl)
    assert point.feasible
    assert point.vm_pu[7] == pytest.approx(point.vm_pu[5], abs=1e-4)


def test_a_bus_of_type_4_is_left_out_until_a_candidate_reaches_it(tmp_path):
    case = Sample().bus(9, "New", 230, 4).add("LOAD", "9,'1',1,1,1,25,5").read(tmp_path)
    assert 9 not in case.bus_positions
    assert warned(case, "type 4", "25 MW")
    (tmp_path / "new.csv").write_text("from_bus,to_bus,cost,r,x,b,rate_mva\n1,9,5,0.01,0.1,0,100\n")
    planned = load_case(case, candidates=tmp_path / "new.csv")
    assert planned.buses.load_mw[planned.bus_positions[9]] == 25
    assert not warned(planned, "type 4")


@pytest.mark.parametrize(
    ("control", "sent_mw"), [("1,10,-400,400,0,0", 410), ("1,10,410,400,0,0", 410), ("2,10,1000,410,0,10", 410)]
)
def test_a_two_terminal_dc_line_keeps_its_schedule(control, sent_mw, tmp_path):
    ends = [f"{bus},2,30,{angle},0,10,230,0.7,1,1.5,0.5,0.00625,0,0,0,'1',0" for bus, angle in ((1, 15), (6, 18))]
    sample = Sample().add("TWO-TERMINAL DC", f"'Link',{control}", *ends, "'Off',0,10,100,400", *ends)
    lines = sample.read(tmp_path).dc_lines
    assert [*lines.p_min_mw, *lines.p_max_mw, *lines.loss_mw] == pytest.approx([sent_mw, sent_mw, 10])
    # The textbook's approximation: cos φ = V_d / V_d0, with V_d = V_d0 cos α - 3 X_c I_d / π for each bridge.
    for mvar, kv, angle in ((lines.from_q_min_mvar, 410, 15), (lines.to_q_max_mvar, 400, 18)):
        power_factor = kv * np.cos(np.radians(angle)) / (kv + 60 / np.pi)
        assert -mvar[0] == pytest.approx(kv * np.tan(np.arccos(power_factor)), rel=0.02)


def test_a_vsc_line_and_a_statcom(tmp_path):
    ends = "1,1,1,101,1.0,500,0,0,0,0,1,40,-30", "6,2,2,99.5,0.8,500,0,0,0,0,1,40,-30"
    case = Sample().add("VSC DC LINE", "'V',1,1.0", *ends).add("FACTS DEVICE", "'S',5,0,1,0,0,1.0,50").read(tmp_path)
    lines = case.dc_lines  # 1 kA at 101 kV reaches the far end as 100 MW
    assert (case.corridor(lines, 0), lines.p_max_mw[0], lines.loss_mw[0]) == ("1-6", 101.5, 2)
    assert (lines.from_q_min_mvar[0], lines.to_q_min_mvar[0]) == pytest.approx((-30, 99.5 * 0.75))
    assert (case.generators.p_max_mw[-1], case.generators.q_max_mvar[-1]) == (0, 50 * 0.94)


@pytest.mark.parametrize(
    ("section", "lines", "words"),
    [
        ("MULTI-TERMINAL DC", ["'M',1,1,1,1,0", "1,2,30", "1,1", "1,2,'1'"], "Multi-terminal"),
        ("FACTS DEVICE", ["'U',1,2,1,50"], "series element"),
        ("GNE", ["'G','MODEL',1,3,2,1,0", "0,1,3", "0.5,0.1", "0"], "GNE"),
        ("INDUCTION MACHINE", ["3,'1',1"], "Induction"),
        ("SUBSTATION", ["1,'S',0,0,0.1", "1,'N',1,1", "0 / END OF NODES", "0", "0"], "nodes and switches"),
        ("AREA", ["1,1,50,10,'A'", "2,4,-50,10,'B'"], "interchange"),
    ],
)
def test_what_is_not_modelled_is_named(section, lines, words, tmp_path):
    case = Sample(35).add(section, *lines).read(tmp_path)
    assert [words in warning for warning in case.warnings] == [True]
    assert len(case.switched_shunts) == 3
