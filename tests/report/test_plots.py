"""What the plots draw, read back from their artists."""

import subprocess
import sys
from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from tep_pymoo import InputError, load_case, minimize
from tep_pymoo.network.elements import Candidates, DCLines
from tep_pymoo.plots import plot_convergence, plot_network, plot_prices, plot_timeline, plot_voltages
from tep_pymoo.report.plots import network as network_plots
from tep_pymoo.report.plots import style
from tep_pymoo.report.plots.positions import bus_places, is_on_coordinates, network_graph, schematic
from tep_pymoo.report.plots.sheet import whole_sheet
from tests.networks import network
from tests.report.studies import STAGED, congested, plan_of, with_remedies

BEST_FOR_GARVER = "2-6:1,3-5:1,4-6:2"


def garver_with(table, **columns):
    case = load_case("garver-a1")
    return case.replace(**{table: getattr(case, table).replace(**columns)})


def drawn(axes, label):
    return np.concatenate([line.get_xydata() for line in axes.lines if line.get_label() == label] or [np.empty((0, 2))])


def circuits(axes, label):
    """Each circuit's path ends in a gap."""
    return int(np.isnan(drawn(axes, label)[:, 0]).sum())


def texts(axes):
    return [text.get_text() for text in axes.texts]


def test_the_maps_show_what_is_shed_before_and_what_is_built_after():
    before, after = plot_network(plan_of("garver-a1", BEST_FOR_GARVER)).axes
    assert before.get_title() == "Before: 325.87 MW shed"
    assert after.get_title() == "After: all load served"
    assert (circuits(before, "new circuit"), circuits(after, "new circuit")) == (0, 4)
    assert sorted(text for text in texts(after) if text.startswith("+")) == ["+1", "+1", "+2"]
    assert sum(float(text[:-3]) for text in texts(before) if text.endswith(" MW")) == pytest.approx(325.87, abs=2)
    assert [marks.get_label() for marks in before.collections] == ["load shed"]
    assert not after.collections


def test_every_circuit_is_coloured_by_its_loading():
    plan = plan_of("ieee24-b1", "6-10:1,7-8:2")
    loading = np.append(plan.point.branches.loading_percent, np.repeat(plan.point.candidates.loading_percent, plan.x))
    expected, _ = np.histogram(loading, [0, 50, 80, 99.9, 101])
    after = plot_network(plan).axes[1]
    assert expected.all()
    assert [circuits(after, label) for label in ("under 50%", "50–80%", "80–100%", "at its rating")] == list(expected)


def test_parallel_circuits_lie_side_by_side():
    after = plot_network(plan_of("garver-a1", "4-6:3")).axes[1]
    bends = drawn(after, "new circuit")
    assert len(np.unique(bends[np.isfinite(bends[:, 0])], axis=0)) == 2 + 2 * 2  # the middle circuit is straight


def test_committed_circuits_are_in_the_picture_of_before():
    before, _ = plot_network(plan_of("garver-a1", BEST_FOR_GARVER, commit="4-6:2")).axes
    assert before.get_title().startswith("Before, with the committed circuits: ")
    assert circuits(before, "new circuit") == 2


def test_a_dead_island_a_dc_line_and_lines_with_no_rating():
    case = load_case("garver-a1")
    touches_bus_4 = (case.branches.from_bus == 3) | (case.branches.to_bus == 3)
    plan = plan_of(
        case.replace(
            branches=case.branches.take(~touches_bus_4).replace(rate_mva=np.inf),
            dc_lines=DCLines(from_bus=[5], to_bus=[1], p_min_mw=0, p_max_mw=100),
            candidates=Candidates.empty(),
        )
    )
    (axes,) = plot_network(plan).axes
    assert axes.get_title().startswith("As it stands: ")
    assert (circuits(axes, "no rating"), circuits(axes, "DC line")) == (4, 1)
    assert len(drawn(axes, "bus without supply")) == 1
    assert [label.get_text() for label in plot_voltages(plan).axes[0].get_xticklabels()] == ["1", "2", "3", "5", "6"]


def test_buses_keep_their_coordinates_and_the_others_find_a_place_of_their_own():
    case = garver_with("buses", map_x=[0, 900, 900, np.nan, 0, 0], map_y=[0, 0, 400, np.nan, 400, 0])
    places = bus_places(case, network_graph(case, case.candidates.min_new))
    np.testing.assert_array_equal(places[[0, 1, 2, 4]], [[0, 0], [900, 0], [900, 400], [0, 400]])
    assert np.hypot(*(places[3] - [450, 0])) < 100  # between buses 1 and 2, to which it is joined
    assert 0 < np.hypot(*places[5]) < 50


@pytest.mark.parametrize("map_x", [np.nan, 7.0, [1, 2, np.nan, np.nan, np.nan, np.nan]])
def test_coordinates_that_say_too_little_are_not_used(map_x):
    assert not is_on_coordinates(garver_with("buses", map_x=map_x, map_y=0.0))


def test_no_line_passes_under_a_bus_that_it_does_not_end_at():
    case = load_case("ieee24-b1")
    graph = network_graph(case, case.candidates.min_new)
    places = whole_sheet(case, graph).places
    for ends in graph.edges:
        along = np.linspace(*places[list(ends)])
        assert np.linalg.norm(np.delete(places, ends, axis=0)[:, None] - along, axis=2).min() > 9


def test_a_large_schematic_unfolds_a_grid():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 20))
    places = schematic(graph, list(graph))
    lengths = [np.hypot(*(places[a] - places[b])) for a, b in graph.edges]
    assert max(lengths) < 2 * min(lengths)
    assert np.ptp(places[:, 0]) > np.ptp(places[:, 1]) > 15 * np.median(lengths)


def test_voltages_at_a_limit_stand_out():
    plan = plan_of("garver-a1", "2-6:2,3-5:2,4-6:2", n_1=True)
    (axes,) = plot_voltages(plan).axes
    at_limit, within = drawn(axes, "at a limit"), drawn(axes, "within its limits")
    assert sorted([*at_limit[:, 1], *within[:, 1]]) == sorted(plan.point.vm_pu)
    assert np.abs(at_limit[:, 1] - 1) == pytest.approx(0.05, abs=1e-4)
    assert (np.abs(within[:, 1] - 1) < 0.0499).all()
    np.testing.assert_array_equal(drawn(axes, "in the worst state")[:, 1], plan.worst_point.vm_pu)


def test_convergence_falls_to_the_plan_and_runs_to_the_end_of_the_search():
    result = minimize("garver-a1", "lpso", ("n_gen", 10), sampling="traditional", seed=1)
    steps = drawn(plot_convergence(result).axes[0], "best feasible plan")
    assert steps[0, 1] > steps[-1, 1] == result.plan.cost
    assert steps[-1, 0] == result.search.opf_solves
    with pytest.raises(InputError, match=r"a result of tep_pymoo\.minimize"):
        plot_convergence(result.plan)


def test_convergence_says_when_nothing_was_feasible():
    result = minimize("garver-a1", max_new=0, seed=1)
    assert texts(plot_convergence(result).axes[0]) == ["No feasible plan was found"]


@pytest.mark.parametrize("plot", [plot_network, plot_voltages])
def test_names_are_not_read_as_formulas(plot):
    scenarios = pd.DataFrame({"scenario": ["$x$"], "load_scale": [0.9]})
    figure = plot(plan_of(load_case("garver-a1").replace(name=r"$\nonsense$"), scenarios=scenarios))
    figure.draw_without_rendering()
    assert figure.get_suptitle() == r"$\nonsense$, scenario $x$"


def test_slow_imports_stay_out():
    script = """
import sys
from tep_pymoo.cli.main import main
main(["solve", "garver-a1"])
assert not {"matplotlib", "networkx", "jinja2"} & set(sys.modules)
import tep_pymoo.report.page
assert "matplotlib" not in sys.modules  # a report in haste cannot wait for it
import tep_pymoo.plots, tep_pymoo.report.pictures
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_an_upgrade_takes_the_old_circuits_place_and_banks_and_years_are_marked():
    plan = plan_of(with_remedies(project=r"$\x$"), STAGED, years="2030:0.7,2035:1")
    before, after = (figure := plot_network(plan)).axes
    assert (circuits(after, "upgrade"), circuits(after, "new circuit")) == (1, 4)
    assert sum(circuits(after, look) for look in style.LOADINGS) == 6 - 1 + 5
    assert (len(drawn(before, "new capacitor bank")), len(drawn(after, "new capacitor bank"))) == (0, 2)
    assert {"upgrade in 2035", r"+2 in 2030 ($\x$)", "+40 MVAr"} <= set(texts(after))
    figure.draw_without_rendering()

    (axes,) = plot_timeline(plan).axes
    starts = {round(bar.get_center()[1]): bar.get_x() for bar in axes.patches}
    found = {label.get_text(): starts[at] for at, label in enumerate(axes.get_yticklabels())}
    assert found == {r"$\x$ +2": 0, "4-6 +2": 0, "bus 4 +40 MVAr": 0, "3-5 upgrade": 1, "bus 2 +40 MVAr": 1}


def test_prices_before_and_after_share_one_scale():
    figure = plot_prices(plan_of(congested(), "1-2:1", economic=True, cost_unit=1e6))
    before, after = (axes.collections[0] for axes in figure.axes[:2])
    assert sorted(before.get_array()) == pytest.approx([10, 50], abs=0.05)
    assert sorted(after.get_array()) == pytest.approx([10, 10], abs=0.05)
    assert after.get_clim() == before.get_clim() == pytest.approx((10, 50), abs=0.05)


@pytest.mark.parametrize(("plot", "option"), [(plot_prices, "`economic`"), (plot_timeline, "`years`")])
def test_a_plot_that_the_study_has_nothing_for_is_refused(plot, option):
    with pytest.raises(InputError, match=option):
        plot(plan_of("garver-a1"))


def test_a_bus_with_wider_limits_than_the_many_is_marked_so():
    star = {"from_bus": [0] * 99, "to_bus": range(1, 100), "x_pu": 0.01, "tap": [0.8] + [1] * 98}
    plan = plan_of(network([1] * 100, star, vm_min_pu=0.95, vm_max_pu=[1.05, 1.5] + [1.05] * 98))
    marked = drawn(plot_voltages(plan).axes[0], "within wider limits of its own")
    assert marked[:, 1] == pytest.approx([plan.point.vm_pu[0] / 0.8], abs=1e-3)


def test_buses_have_their_levels_colour_and_voltages_out_of_band_are_marked():
    plan = plan_of("ieee24-b1").solved()
    voltages = np.r_[0.9, 1.1, np.ones(22)]
    (axes,) = network_plots.plot_network(replace(plan, point=replace(plan.point, vm_pu=voltages))).axes
    buses = Counter()
    for line in axes.lines:
        buses[line.get_markeredgecolor()] += len(line.get_xdata()) * (line.get_label() in (style.BUS, style.GENERATOR))
    assert [buses[colour] for colour in style.LEVEL_COLOURS[:2]] == [14, 10]  # at 230 and at 138 kV
    assert (len(drawn(axes, "voltage too low")), len(drawn(axes, "voltage too high"))) == (1, 1)
    assert {"0.900 p.u.", "1.100 p.u."} <= set(texts(axes))
