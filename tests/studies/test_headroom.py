"""Headroom. The figures for five buses come from bisection with Ipopt."""

import json
import signal

import pytest

from tep_pymoo import InputError, TEPProblem, headroom
from tep_pymoo.cli.main import main
from tests.io.test_changes import LINE, PJM, feeder, neighbours
from tests.networks import awkward_network, network


def is_feasible(case, plan, direction, bus, mw, **options):
    problem = TEPProblem(case, **options, **{f"add_{direction}": f"{bus}:{mw}"})
    return not problem.failures(problem.parse(plan))


@pytest.mark.parametrize(
    ("bus", "options", "mw", "state", "limit"),
    [
        (2, {}, 441.2, "intact", "rating of circuit 1-2"),
        (4, {"economic": True, "cost_unit": 1, "voll": 1, "solver": "ipopt"}, 330.8, "intact", "rating of circuit 4-5"),
        (2, {"n_1": True}, 64.5, "circuit 2-3", "rating of circuit 1-2"),
        (2, {"n_1": True, "direction": "generation"}, 700.0, "circuit 2-3", "rating of circuit 1-2"),
    ],
)
def test_the_known_answers(bus, options, mw, state, limit):
    (found,) = headroom(PJM, buses=[bus], **options).buses
    assert mw - 0.3 < found.mw <= mw + 0.05 < found.fails_at_mw + 0.1
    assert state in found.state
    assert limit in found.limit


@pytest.mark.parametrize("direction", ["load", "generation"])
@pytest.mark.parametrize(
    ("case", "plan", "options"),
    [
        (awkward_network(), "1-3:1,1-5:1,5-2:1", {"solver": "ipopt"}),
        (PJM, "1-2:1@2035", {"reinforce": 1, "n_1": True, "years": "2030:0.9,2035:1.05"}),
        (PJM, "", {"n_1": True, "preventive": True}),
        (PJM, "1-2:1,1-5:1", {"reinforce": 1, "n_1_1": True}),
        (PJM, "", {"outages": "bus:2,gen:1", "growth": 0.7}),
    ],
)
def test_check_passes_each_figure_and_fails_just_above_it(case, plan, options, direction):
    found = headroom(case, plan=plan, buses="2,4", direction=direction, **options | {"solver": "kernel"})
    for bus, _, mw, *_ in found.buses:
        assert mw > 0
        assert is_feasible(case, plan, direction, bus, mw, **options)
        assert not is_feasible(case, plan, direction, bus, mw + max(1, 0.005 * mw), **options)


def test_without_redispatch_the_slack_must_make_up_for_the_new_plant():
    """The slack at bus 4 has 60 MW of range."""
    options = {"g_1": True, "preventive": True, "growth": 0.3, "skip_outages": "gen:5"}
    (found,) = headroom(PJM, buses=[2], direction="generation", **options).buses
    assert (found.mw, found.state) == (pytest.approx(60, abs=1), "the loss of the new plant itself")


@pytest.mark.parametrize(
    ("case", "options", "mw", "kind"),
    [
        (feeder(0), {}, 50 * 0.95, "rating"),
        (network([0, 40], LINE | {"rate_mva": 5000}), {}, 960, "generation"),
        # V₂ = 0.95 and V₁ = 1.05: (0.95² + 0.5 Q)² + (0.5 P)² = (0.95 × 1.05)², with Q = 0.329 P
        (network([0, 0], LINE | {"x_pu": 0.5, "rate_mva": 5000}), {}, 43.3, "low voltage"),
        (network([0, 0], LINE | {"x_pu": 0.1, "angle_max_deg": 1.0}), {}, 19.1, "angle"),
        (feeder(0), {"n_1": True}, 0, "islanding"),
    ],
)
def test_each_kind_of_limit(case, options, mw, kind):
    (found,) = headroom(case, buses=[2], **options).buses
    assert (found.mw, found.limit_kind) == (pytest.approx(mw, abs=0.5), kind)


def test_a_source_without_limits_sets_none():
    (found,) = headroom(network([5, 5], LINE, generators={"bus": [0], "p_max_mw": float("inf")}), buses=[1]).buses
    assert (found.mw, found.state, found.limit) == (500, None, None)


def test_what_fails_already_leaves_no_room_unless_it_is_skipped(capsys):
    case = neighbours().replace(buses=neighbours().buses.replace(load_mw=[0, 20, 0, 30]))
    strict, lenient = (headroom(case, n_1=True, buses=[2], skip_failing=skip) for skip in (False, True))
    assert (strict.feasible, strict.buses[0].mw, strict.buses[0].limit_kind) == (False, 0, "islanding")
    assert [one["outage"] for one in lenient.to_dict()["failing_already"]] == ["branch#5"]
    assert lenient.buses[0].mw == pytest.approx(48.7, abs=0.2)  # (50 + m)² + (0.329 m)² = 100²
    assert main(["headroom", "garver-a1"]) == 1
    assert "no room at any bus" in capsys.readouterr().out


def test_workers_and_threads_change_nothing():
    alone = headroom(PJM, n_1=True, threads=1).to_dict()
    assert headroom(PJM, n_1=True, threads=2).to_dict() == headroom(PJM, n_1=True, jobs=2).to_dict() == alone


def test_an_interrupt_gives_the_buses_that_are_done():
    def interrupt(done, _):
        if done == 1:
            signal.raise_signal(signal.SIGINT)

    found = headroom("ieee24-b1", plan="6-10:1,7-8:2", threads=1, progress=interrupt)
    assert 0 < len(found.buses) == 24 - len(found.to_dict()["undecided_buses"]) < 24
    assert not found.complete
    assert "undecided" in str(headroom(PJM, time_limit=1e-9))


def test_the_command_takes_a_study_file_and_writes_its_files(tmp_path, capsys):
    study = tmp_path / "study.toml"
    study.write_text(f"case = '{PJM}'\nn-1 = true\nadd-load = ['2:14:0']\n[headroom]\nbuses = [2]\nout = 'room'")
    assert main(["headroom", str(study), "--json"]) == 0
    (bus,) = json.loads(capsys.readouterr().out)["buses"]
    assert 50 < bus["mw"] < 53
    assert json.loads((tmp_path / "room/headroom.json").read_text())["buses"] == [bus]
    assert f"2,,{bus['mw']}," in (tmp_path / "room/headroom.csv").read_text()
    assert "Map of the network" in (tmp_path / "room/headroom.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [({"buses": "2,9"}, "no bus 9"), ({"buses": []}, "names no bus"), ({"direction": "up"}, "load or generation")],
)
def test_bad_values_are_named(options, message):
    with pytest.raises(InputError, match=message):
        headroom(PJM, **options)
