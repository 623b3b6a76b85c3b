"""UCTE and IIDM files of our own, against PowSyBl's readers and load flow (pypowsybl 1.16 and 1.17)."""

import json
from pathlib import Path

import numpy as np
import pytest

from tep_pymoo.errors import InputError
from tep_pymoo.io.load import load_case
from tests.io.psse_files.samples import power_flow

HERE = Path(__file__).parent


def assert_voltages(case, held_pu, expected):
    voltages, _ = power_flow(case, held_pu)
    for name, (vm_pu, va_deg) in expected.items():
        found = voltages[case.buses.number[case.buses.name.tolist().index(name)]]
        assert abs(found) == pytest.approx(vm_pu, abs=1e-5)
        assert np.angle(found, deg=True) == pytest.approx(va_deg, abs=1e-3)


def test_ucte_with_phase_shifters_a_coupler_and_a_border_node():
    case = load_case(HERE / "grid.uct")
    expected = {"FDAM  21": (1.036364, 0.27756), "FSOUTH11": (1.072878, -0.52497), "FSOUTH21": (1.047628, -1.10502)}
    assert_voltages(case, {1: 410 / 380, 5: 228 / 220}, expected)
    assert case.branches.rate_mva[0] == pytest.approx(3**0.5 * 380 * 1.5)
    assert case.branches.limits_current.all()
    assert case.generators.p_max_mw[1:].tolist() == [30, 100]  # the first of them states no limits


def test_iidm_with_a_tap_a_battery_and_a_dc_line_that_runs_backwards():
    case = load_case(HERE / "grid.xiidm")
    lines, buses = case.dc_lines, case.buses
    drawn = np.zeros(3, dtype=complex)
    drawn[lines.from_bus] += lines.p_max_mw - 1j * lines.from_q_max_mvar
    drawn[lines.to_bus] += lines.loss_mw - lines.p_max_mw - 1j * lines.to_q_max_mvar
    loaded = case.replace(
        buses=buses.replace(load_mw=buses.load_mw + drawn.real, load_mvar=buses.load_mvar + drawn.imag)
    )
    assert_voltages(loaded, {1: 1.02}, {"South": (1.001703, -2.30587), "Town": (1.023475, -6.36311)})
    assert (buses.vm_min_pu[0], buses.vm_max_pu[0]) == (0.95, 1.05)
    ratings = case.branches.rate_mva[1], case.branches.emergency_rate_mva[1]
    assert ratings == pytest.approx((3**0.5 * 400, 3**0.5 * 400 * 1.2))


def test_iidm_as_json_or_in_another_encoding(tmp_path):
    import powerio

    content = json.loads(powerio.emit(powerio.parse(HERE / "grid.xiidm"), "jiidm").text)
    (tmp_path / "grid.jiidm").write_text(json.dumps(content, sort_keys=True))
    (tmp_path / "grid.xiidm").write_text((HERE / "grid.xiidm").read_text().replace("UTF-8", "UTF-16"), "utf-16")
    expected = load_case(HERE / "grid.xiidm").branches.admittances()
    for name in ("grid.jiidm", "grid.xiidm"):
        np.testing.assert_allclose(load_case(tmp_path / name).branches.admittances(), expected)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("a.epc", r"PSLF case, which is not read; .*\.raw"), ("a.uct", "a.uct: "), ("a.xiidm", "a.xiidm: ")],
)
def test_other_files_are_refused(name, cause, tmp_path):
    (tmp_path / name).write_text("something else\n")
    with pytest.raises(InputError, match=cause):
        load_case(tmp_path / name)


def variant(name, old, new, folder):
    text = (HERE / name).read_text()
    assert old in text
    (folder / name).write_text(text.replace(old, new))
    return load_case(folder / name)


def test_iidm_with_breakers_a_tie_line_three_windings_and_a_half_open_cable():
    case = load_case(HERE / "stations.xiidm")
    expected = {"Hill": (1.086873, -1.69313), "Town": (1.074384, -4.19475), "Tertiary": (1.063109, -4.38128)}
    units = case.generators
    at_targets = case.replace(generators=units.replace(set_point_mvar=np.where(units.forms_grid, 0, units.q_min_mvar)))
    assert_voltages(at_targets, {1: 1.03}, expected)
    assert dict(zip(case.branches.name, case.branches.rate_mva, strict=True))["Tie"] == 450
    assert (units.name.tolist(), units.q_max_mvar.tolist()) == (["Plant", "Abroad", "SVC"], [400, 6, -12])
    assert (units.p_min_mw[0], case.buses.name[case.buses.is_slack].tolist()) == (0, ["Coast bar"])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("iidm/1_18", "iidm/1_40", "IIDM 1.40; save it"),
        ('p0="260"', 'p0="2,60"', "load Homes: p0 is '2,60', which is not a number"),
        (' x="40"', "", "line Overhead: x is missing"),
        ('sectionCount="2"', 'sectionCount="4"', "Bank: sectionCount is 4"),
        ('tapPosition="0"', 'tapPosition="1"', "T: the tapPosition"),
        ('bus3="Tertiary"', 'bus3="Town"', "T: voltage level H1 has no bus or node Town"),
        ('Id2="Tie east"', 'Id2="East"', "tieLine Tie: boundaryLineId2 names nothing"),
        ("</network>", "", "cut short"),
    ],
)
def test_faults_in_iidm_are_named(old, new, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        variant("stations.xiidm", old, new, tmp_path)


def test_ucte_without_a_slack_node_takes_the_largest_generator(tmp_path):
    case = variant("grid.uct", "North        0 3", "North        0 2", tmp_path)
    assert case.buses.name[case.buses.is_slack].tolist() == ["FDAM  21"]
    assert any("No node is of type 3" in warning for warning in case.warnings)


def test_a_ucte_tap_table_gives_the_values_at_the_present_tap(tmp_path):
    rows = ("  1 0.6000 44.000 1.000 0.000", "{:3} 0.8000 52.000 5.000 0.000")
    table = "ASYM\n##TT" + "".join(f"\nFSOUTH11 FSOUTH21 1   {row}" for row in rows)
    plain = load_case(HERE / "grid.uct").branches
    tabled, at = variant("grid.uct", "ASYM", table.format(3), tmp_path).branches, plain.kind.tolist().index("trafo")
    ratios = [getattr(tabled, name)[at] / getattr(plain, name)[at] for name in ("r_pu", "x_pu", "tap")]
    assert ratios == pytest.approx([0.7 / 0.5, 48 / 40, 1.03 / 1.025])
    with pytest.raises(InputError, match="does not reach the present tap position, 2"):
        variant("grid.uct", "ASYM", table.format(-3), tmp_path)
