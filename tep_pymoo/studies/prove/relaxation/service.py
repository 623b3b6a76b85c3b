"""Which circuits and buses are in service in one state, as far as that is known before the plan is."""

from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Flags, Floats
from tep_pymoo.network.states import Outage, State
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.layout import Snapshot, pick_snapshot
from tep_pymoo.problem import TEPProblem


class Service(NamedTuple):
    snapshot: Snapshot  # with only the committed circuits built
    loses_first_new: int | None  # the group whose first new circuit is out, if the plan builds one
    sheddable: Floats
    surely_live: Flags  # under every feasible plan


def in_service(problem: TEPProblem, state: State) -> Service | None:
    """None for an outage that the relaxation cannot model."""
    network, rows, outage = problem.study.network, problem.case.candidates, state.outage
    group = None
    widens_voltages = state.ratings == "emergency" and not np.array_equal(*network.voltage_limits)
    if outage and (
        network.accept_islanding or widens_voltages or not isinstance(outage, Outage) or outage.table == "buses"
    ):
        return None
    if isinstance(outage, Outage) and outage.table == "candidates" and not rows.min_new[outage.position]:
        # The model counts circuits by group, so it cannot tell a row that may fail from its twin that may not.
        group = network.group_of(outage)
        twins = np.flatnonzero((network.candidate_group == group) & (rows.max_new > 0)).tolist()
        if not {Outage("candidates", row) for row in twins} <= {other.outage for other in problem.states}:
            return None
    snapshots = network.snapshots(rows.min_new[None], [state if group is None else state.intact])
    snapshot = pick_snapshot(network.grid, snapshots, 0)[1]
    if group is not None:
        # A plan that builds none must be feasible only in the intact network, at its normal ratings.
        snapshot = snapshot._replace(ratings=np.maximum(snapshot.ratings, network.ratings_in(state)))
    load, data = snapshot.buses[:, at.LOAD_P], snapshot.buses
    sheddable = load.clip(min=0) - data[:, at.P_MAX].clip(max=0)
    must_be_live = (data[:, at.P_MIN] > 0) | (load < 0)
    must_be_live |= (load == 0) & (data[:, at.LOAD_Q] != 0) & ~network.grid.may_compensate
    must_be_live |= (sheddable > 0) & (problem.prices.shed_per_mw is None)
    return Service(snapshot, group, sheddable, _joined_to(must_be_live | (data[:, at.SOURCE] > 0), problem, snapshot))


def _joined_to(buses: Flags, problem: TEPProblem, snapshot: Snapshot) -> Flags:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    grid = problem.study.network.grid
    near, far = np.concatenate([grid.ends[snapshot.circuits > 0], grid.dc_ends[snapshot.dc_in_service]]).T
    _, island = connected_components(coo_array((np.ones(len(near)), (near, far)), (len(buses),) * 2), directed=False)
    return np.isin(island, island[buses])
