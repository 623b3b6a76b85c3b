"""What an outage cuts off, where that is accepted."""

import pytest

from tep_pymoo.network.states import MultipleOutage, Outage, State
from tep_pymoo.opf import layout as at
from tests.networks import network
from tests.outages import Planned

STATUS = {at.LIVE: "L", at.CUT_OFF: "c", at.DEAD: "d"}


def after(links, sources, lost, *, loads=None, accept=True, **tables):
    """Each bus's status as a letter, and whether the state is feasible."""
    loads = loads or [10] * (max(map(max, links)) + 1)
    branches = {"from_bus": [a for a, _ in links], "to_bus": [b for _, b in links], "r_pu": 0.01, "x_pu": 0.05}
    plan = Planned(
        network(loads, branches, generators={"bus": sources, "p_max_mw": 200.0}, **tables), accept_islanding=accept
    )
    outage = MultipleOutage(tuple(Outage("branches", item) if isinstance(item, int) else item for item in lost))
    solved = plan.engine.solve(plan.snapshots([State(outage=outage), State()]), plan.prices)
    assert at.CUT_OFF not in solved.bus_status[1]
    return "".join(STATUS[status] for status in solved.bus_status[0]), bool(solved.feasible[0])


CHAIN = [(0, 1), (1, 2), (2, 3), (3, 4)]


@pytest.mark.parametrize(
    ("links", "sources", "lost", "expected"),
    [
        (CHAIN, [0], [2], ("LLLcc", True)),
        (CHAIN, [0], [0], ("cdddd", False)),  # the main island needs no source
        (CHAIN, [0, 4], [0], ("cLLLL", True)),
        (CHAIN, [0, 2, 4], [0, 3], ("cLLLc", True)),
        (CHAIN, [0], [Outage("buses", 3)], ("LLLcc", True)),
        (CHAIN, [0], [Outage("generators", 0)], ("ddddd", False)),  # nothing is cut off
        (CHAIN, [0], [3, Outage("generators", 0)], ("ddddc", False)),
        ([*CHAIN, (3, 4)], [0], [3], ("LLLLL", True)),
        ([(0, 1), (1, 2), (3, 4)], [0, 3], [1], ("LLcLL", True)),  # the other system is not the outage's doing
        ([(0, 1), (1, 2), (3, 4)], [0], [1], ("LLcdd", False)),
    ],
)
def test_what_is_cut_off(links, sources, lost, expected):
    assert after(links, sources, lost) == expected


@pytest.mark.parametrize(
    ("loads", "lost", "expected"),
    [
        ([0, 0, 0, 0, 90], 3, ("ccccd", False)),  # a fifth of the buses, but all the load
        ([10, 10, 10, 10, 50], 3, ("LLLLc", True)),
        ([90, 1, 1, 1, 1], 0, ("Lcccc", True)),
        ([10, 10, 0, 10, 10], 1, ("ccddd", False)),
    ],
)
def test_the_main_island_goes_by_buses_and_load_together(loads, lost, expected):
    assert after(CHAIN, [0], [lost], loads=loads) == expected


def test_of_two_equal_halves_the_one_with_a_source_is_the_main_island():
    assert after(CHAIN[:3], [3], [1]) == ("ccLL", True)


def test_nothing_is_cut_off_unless_that_is_accepted():
    assert after(CHAIN, [0], [2], accept=False) == ("LLLdd", False)


def test_a_dc_line_joins_pieces():
    line = {
        "from_bus": [0],
        "to_bus": [4],
        "p_min_mw": 0.0,
        "p_max_mw": 50.0,
        "to_q_min_mvar": -9.0,
        "to_q_max_mvar": 9.0,
    }
    assert after(CHAIN, [0], [2], dc_lines=line) == ("LLLLL", True)
    assert after(CHAIN, [0], [2, Outage("dc_lines", 0)], dc_lines=line) == ("LLLcc", True)
