"""Every export of a plan with DC links and STATCOMs solves to the plan's voltages."""

import numpy as np
import pandapower
import pytest

from tep_pymoo import TEPProblem, load_case
from tep_pymoo.io.matpower.writer import matpower_text
from tep_pymoo.io.pandapower.writer import as_pandapower, pandapower_text
from tep_pymoo.io.psse.writer import plan_raw_text
from tests.converters import link, offering, random_study, statcom
from tests.io.psse_files.samples import Sample
from tests.io.psse_files.test_writer import overlaid


def assert_solves_to(net, case, point):
    pandapower.runpp(net, numba=False, enforce_q_lims=True)
    assert net.res_bus.vm_pu.loc[case.buses.number].to_numpy() == pytest.approx(point.vm_pu, abs=1e-5)


@pytest.mark.parametrize(
    ("source", "text", "years"),
    [
        ("tables", "row3,row4:2,bank1:2,bank2", None),
        ("net", "row3,row4,row4@2035,bank1,bank1@2035,bank2", "2030:0.8,2035:1"),
    ],
)
def test_pandapower(source, text, years):
    case, _ = random_study(4)
    if source == "net":
        case = load_case(as_pandapower(case)).with_offers(*case.offers)
    plan = TEPProblem(case, years=years).plan(text)
    point = plan.stage_points[plan.study.stages[-1] if years else None]
    assert plan.feasible
    net = pandapower.from_json_string(pandapower_text(plan.case, plan.x, point))
    assert_solves_to(net, case, point)
    assert len(net.dcline) == 3
    assert net.res_dcline.pl_mw.sum() + net.res_line.pl_mw.sum() == pytest.approx(point.losses_mw, abs=1e-2)
    new = net.gen.name.str.startswith("New: STATCOM").fillna(False)
    assert net.gen.max_q_mvar[new].sum() == pytest.approx(case.banks.mvar @ [2, 1])


def test_matpower(tmp_path):
    case = offering(
        load_case("garver-a1"), link(1, 5, 55, 300, 2, 30), statcom(3, 9, 80), statcom(4, 9, 80), statcom(1, 9, 80)
    )
    plan = TEPProblem(case, reactive="none").plan("row16,3-5,4-6,bank1,bank2,bank3")
    assert plan.feasible
    (path := tmp_path / "network.m").write_text(matpower_text(plan.case, plan.x, plan.point))
    again = load_case(path)
    assert (len(again.candidates), len(again.dc_lines), len(again.generators)) == (15, 1, 6)
    assert TEPProblem(again).plan([0] * 15).feasible


@pytest.mark.parametrize("version", [33, 35])
def test_raw_records(version, tmp_path):
    case = offering(Sample(version).read(tmp_path), link(2, 0, 1, 40, 3, 10), statcom(2, 1, 25, max_new=2))
    problem = TEPProblem(case)
    point = problem.opf([1, 2])
    found = overlaid(case, plan_raw_text(case, np.array([1, 2]), point), tmp_path)
    sent, lines = max(point.candidates.from_mva[0].real, point.candidates.to_mva[0].real), found.dc_lines
    assert sent > 0.1
    assert (lines.p_max_mw[-1], lines.loss_mw[-1], lines.to_q_max_mvar[-1]) == pytest.approx((sent, 0.03 * sent, 10))
    assert lines.from_bus[-1] == (2 if point.candidates.from_mva[0].real > 0 else 0)
    assert (found.generators.bus[-1], found.generators.q_max_mvar[-1]) == pytest.approx((2, 50))
