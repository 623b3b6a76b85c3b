"""What a RAW file says of growth, switching and outages holds in a study."""

import numpy as np
import pytest

from tep_pymoo import TEPProblem
from tep_pymoo.io.load import load_case
from tests.io.psse_files.samples import Sample


def judged(case, **options):
    problem = TEPProblem(case, reinforce=1, **options)
    return problem.plan(problem.xl)


def served_mw(problem):
    """In each state, by the balance of its operating point."""
    points = (problem.opf(problem.xl, state=state) for state in problem.states)
    return [
        point.generator_mw.sum() - point.losses_mw - problem.case.buses.shunt_mw @ point.vm_pu**2 for point in points
    ]


def test_a_fixed_load_and_a_statcom_do_not_grow(tmp_path):
    sample = Sample().add("LOAD", "6,'F',1,1,1,12,3,0,0,0,0,1,0").add("FACTS DEVICE", "'S',5,0,1,0,0,1.0,50")
    case = sample.read(tmp_path)
    grown = load_case(case, growth=1.2)
    assert (grown.buses.load_mw[5], grown.buses.load_mvar[5]) == pytest.approx((48, 9))
    assert grown.generators.q_max_mvar == pytest.approx([108, 108, 47])
    (tmp_path / "s.csv").write_text("scenario,load_scale\nlow,0.5\n")
    problem = TEPProblem(grown, reinforce=1, years="2030:1,2040:1.5", scenarios=tmp_path / "s.csv")
    assert served_mw(problem) == pytest.approx([12 + 78, 12 + 117], abs=1e-2)
    network = problem.study.network
    assert network.generator_limits(problem.states[1])[3] * network.base_mva == pytest.approx([162, 162, 47])


def test_a_contingency_removes_a_load_as_it_stands_in_that_state(tmp_path):
    case = Sample().add("LOAD", "6,'F',1,1,1,12,3,0,0,0,0,1,0").read(tmp_path)
    statements = ("remove load 'A' at bus 6", "TRIP LOAD F FROM BUS 6", "REMOVE LOAD FROM BUS 6")
    (tmp_path / "list.con").write_text("".join(f"CONTINGENCY C{n}\n{it}\nEND\n" for n, it in enumerate(statements)))
    problem = TEPProblem(case, reinforce=1, growth=1.1, years="2030:1.2", outages=tmp_path / "list.con")
    whole = 130 * 1.32 + 12
    assert served_mw(problem) == pytest.approx([whole, whole - 30 * 1.32, whole - 12, 100 * 1.32], abs=1e-2)
    problem.plan(problem.xl).save(tmp_path / "out")
    assert "load F at bus 6" in (tmp_path / "out" / "contingencies.csv").read_text()


@pytest.mark.parametrize(
    ("order", "blocks", "mvar"), [(1, "1,150,2,25", 50), (0, "1,150,2,25", None), (0, "2,25,1,150", 50)]
)
def test_the_blocks_of_a_switched_shunt_come_on_in_their_order(order, blocks, mvar, tmp_path):
    sample = Sample().bus(7, "Far", 230).line(1, 7, "1", "0.02,0.4,0").add("LOAD", "7,'1',1,1,1,30,60")
    case = sample.add("SWITCHED SHUNT", f"7,1,{order},1,1.05,0.95,0,100,'',0,{blocks}").read(tmp_path)
    plan = judged(case, controls="shunts")
    assert plan.feasible == (mvar is not None)
    if plan.feasible:
        assert (plan.point.shunt_position * case.switched_shunts.step_mvar)[3:].sum() == mvar


def test_the_sections_of_a_line_trip_together(tmp_path):
    sample = Sample().bus(7, "Tee", 230).bus(8, "Tee", 230).add("MULTI-SECTION LINE", "6,1,'&A',1,8,7")
    for ends in ((1, 7), (8, 7), (8, 6)):
        sample.line(*ends, "1", "0.01,0.05,0.1")
    problem = TEPProblem(sample.read(tmp_path), reinforce=1, n_1=True)
    lost = [{(one.table, one.position) for one in state.outage.elements} for state in problem.states if state.outage]
    sections = {("branches", at) for at in (4, 5, 6)}
    assert [event for event in lost if event & sections] == [sections]


@pytest.mark.parametrize(
    ("mw", "limits", "expected"), [(20, "50,-99999", 0), (-30, "50,-9999", -30), (20, "50,-40", -40)]
)
def test_a_placeholder_is_no_minimum(mw, limits, expected, tmp_path):
    case = Sample().add("GENERATOR", f"4,'P',{mw},0,9,-9,1,0,100,0,1,0,0,1,1,100,{limits}").read(tmp_path)
    assert case.generators.p_min_mw[-1] == expected


def test_a_placeholder_for_a_maximum_is_named(tmp_path):
    case = Sample().add("GENERATOR", "4,'P',5,0,9,-9,1,0,100,0,1,0,0,1,1,100,99990,0").read(tmp_path)
    assert ["9999 or more" in warning and "4/P" in warning for warning in case.warnings] == [True]
    assert np.isfinite(case.generators.p_max_mw).all()
