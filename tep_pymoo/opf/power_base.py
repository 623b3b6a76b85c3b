"""The solvers' base of power. Their tolerances, and what stands in for an infinite limit, are multiples of it."""

import numpy as np

from tep_pymoo.network.case import Case

SHARE_OF_OTHER_POWER = 0.1  # so that it counts only where the active load is far less
NEGLIGIBLE_SHARE = 1e-7  # of a typical circuit's short-circuit power; the solvers cannot resolve less


def power_base_mva(case: Case) -> float:
    """The mean load of a bus, unless next to none is left, as in a network whose load has been shed."""
    buses, branches = case.buses, case.branches
    must_run = case.generators.p_min_mw.clip(0)
    other = np.concatenate([buses.load_mvar, buses.shunt_mw, buses.shunt_mvar, branches.b_pu * case.base_mva, must_run])
    base = float(max(np.abs(buses.load_mw).sum(), SHARE_OF_OTHER_POWER * np.abs(other).sum())) / len(buses)
    impedance = np.median(np.hypot(branches.r_pu, branches.x_pu)) if len(branches) else 1.0
    return base if base * impedance > NEGLIGIBLE_SHARE * case.base_mva else case.base_mva
