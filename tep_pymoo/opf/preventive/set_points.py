"""What an intact point fixes for its outages, and what each outage leaves of that."""

from typing import NamedTuple

from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.compiled import fast, inlined
from tep_pymoo.opf.layout import FROM, TO, Grid, Islands, Snapshot
from tep_pymoo.opf.powerflow.newton import RIGID
from tep_pymoo.opf.powerflow.weights import NARROWEST_RANGE
from tep_pymoo.opf.powerflow.workspace import ACTIVE, REACTIVE, Workspace


class SetPoints(NamedTuple):
    voltages: Floats  # [bus, ANGLE or MAGNITUDE]: where Newton starts, and what the generators hold
    generated: Floats  # [bus, ACTIVE or REACTIVE]
    remedies: Floats  # [bus, ACTIVE or REACTIVE]: load shed and compensation, which stay as they are
    dc_flow: Floats
    segment_output: Floats  # empty unless the study is economic
    # Of the intact state:
    buses: Floats
    circuits: Floats
    dc_lines: Floats
    live: Flags
    reference: Integers


@fast
def choose_slack_buses(snapshot: Snapshot, points: SetPoints, islands: Islands) -> int:
    """Only a slack bus can balance an island, so any piece without one goes dark. Return a stand-in, or NO_BUS.

    Where the outage takes the slack bus's generators or cuts it off, the main island's largest source stands in.
    """
    size, main, slack, reference = islands.scratch[0], islands.scratch[1], islands.scratch[2], islands.reference
    for bus in range(len(reference)):
        size[bus], main[bus], slack[bus] = 0, at.NO_BUS, at.NO_BUS
    for bus in range(len(reference)):
        size[reference[bus]] += islands.size[bus]
    for bus in range(len(reference)):
        before, is_source = points.reference[bus], snapshot.buses[bus, at.SOURCE] > 0
        if islands.live[bus] and bus == before and (is_source or reference[bus] == bus):
            slack[reference[bus]] = bus
        is_largest_source = islands.live[bus] and is_source and reference[bus] == bus
        if is_largest_source and (main[before] == at.NO_BUS or size[bus] > size[main[before]]):
            main[before] = bus
    stand_in = at.NO_BUS
    for bus in main:
        if bus != at.NO_BUS and slack[bus] == at.NO_BUS:
            slack[bus] = stand_in = bus
    for bus in range(len(reference)):
        islands.live[bus] = slack[reference[bus]] != at.NO_BUS
        if islands.live[bus]:
            reference[bus] = slack[reference[bus]]
    return stand_in


@fast
def own_snapshot(grid: Grid, snapshot: Snapshot, islands: Islands, work: Workspace) -> Snapshot:
    """With no DC line to a dark island, and with circuits that the power flow may change."""
    own = work.ordinary
    for line in range(len(grid.dc_ends)):
        ends_live = islands.live[grid.dc_ends[line, FROM]] and islands.live[grid.dc_ends[line, TO]]
        own.dc_in_service[line] = snapshot.dc_in_service[line] and ends_live
    for group in range(len(grid.ends)):
        own.circuits[group] = snapshot.circuits[group]
    return Snapshot(
        own.circuits,
        snapshot.buses,
        snapshot.ratings,
        own.dc_in_service,
        snapshot.supply,
        snapshot.severed,
        snapshot.controls,
    )


@fast
def apply_set_points(grid: Grid, snapshot: Snapshot, islands: Islands, points: SetPoints, work: Workspace) -> None:
    """Fill in each bus's supply, and free what a slack bus or a voltage regulator is to find."""
    own = work.ordinary
    for bus in range(len(work.angle)):
        before, now, is_slack = points.buses[bus], snapshot.buses[bus], islands.reference[bus] == bus
        active, own.kept[bus, ACTIVE] = _active_left(grid, snapshot, points, bus)
        static, own.kept[bus, REACTIVE] = _share_left(
            points.generated[bus, REACTIVE],
            (before[at.Q_MIN], before[at.Q_IDLE], before[at.Q_MAX]),
            (now[at.STATIC_Q_MIN], now[at.STATIC_Q_IDLE], now[at.STATIC_Q_MAX]),
        )
        fixed = static + points.remedies[bus, REACTIVE]
        least = own.q_range[bus, 0] = now[at.Q_MIN] - now[at.STATIC_Q_MIN] + fixed
        most = own.q_range[bus, 1] = now[at.Q_MAX] - now[at.STATIC_Q_MAX] + fixed
        work.supply[bus, ACTIVE], work.supply[bus, REACTIVE] = active + points.remedies[bus, ACTIVE], least
        work.compliance[bus, ACTIVE] = RIGID if is_slack else 0.0
        work.compliance[bus, REACTIVE] = RIGID if is_slack or most - least > NARROWEST_RANGE else 0.0
        own.switched_in[bus] = 0
    for line in range(len(grid.dc_ends)):
        # Of parallel links, those that remain keep their flow.
        whole = points.dc_lines[line, at.DC_MAX] - points.dc_lines[line, at.DC_MIN]
        left = grid.dc_lines[line, at.DC_MAX] - grid.dc_lines[line, at.DC_MIN]
        own.dc_kept[line] = left / whole if whole > 0 else 1.0
        work.dc_flow[line], work.dc_compliance[line] = points.dc_flow[line] * own.dc_kept[line], 0.0


@inlined
def _active_left(grid: Grid, snapshot: Snapshot, points: SetPoints, bus: int) -> tuple[float, float]:
    """What the units that remain were giving, and its slope by the bus's whole output."""
    before, now = points.buses[bus], snapshot.buses[bus]
    limits_before = before[at.P_MIN], before[at.P_IDLE], before[at.P_MAX]
    limits = now[at.P_MIN], now[at.P_IDLE], now[at.P_MAX]
    if limits == limits_before:
        return points.generated[bus, ACTIVE], 1.0
    left, slope = _share_left(points.generated[bus, ACTIVE], limits_before, limits)
    if len(snapshot.supply):  # the units shared by cost
        left = 0.0
        for segment in range(grid.first_segment[bus], grid.first_segment[bus + 1]):
            lower, upper = snapshot.supply[segment, at.SEGMENT_MIN], snapshot.supply[segment, at.SEGMENT_MAX]
            left += min(max(points.segment_output[segment], lower), upper)
    return left, slope


@inlined
def _share_left(
    total: float, whole: tuple[float, float, float], part: tuple[float, float, float]
) -> tuple[float, float]:
    """Units leave their idle output in proportion to their room. Each triple is least, idle and most."""
    upward = total > whole[1] or whole[0] == whole[1]
    room, room_of_part = (
        (whole[2] - whole[1], part[2] - part[1]) if upward else (whole[1] - whole[0], part[1] - part[0])
    )
    slope = room_of_part / room if room > 0 else 1.0
    return part[1] + slope * (total - whole[1]), slope
