"""How boldly each attempt at a snapshot goes. The next one is made only where the last has not converged."""

from typing import NamedTuple


class Settings(NamedTuple):
    initial_barrier: float
    centering: float  # the barrier's factor after a full step
    fraction_to_boundary: float  # how much of the way to a bound a step may go
    max_angle_step: float  # radians across a circuit, in one step
    iterations: int
    limit_regularisation: float  # the least entry of D in a limit's row
    balance_regularisation: float  # the same in a bus's rows. Without it, rounding makes the inertia come out wrong
    hessian_regularisation: float  # what is always added, in barriers
    initial_violation: float  # the least that a penalised variable starts at
    smoothing_passes: int  # over the first voltages; with none, the start is flat
    convexifies_branches: bool  # where the inertia is wrong, each branch's own negative curvature goes first
    acceptable_error: float  # as a share of a violation: an infeasible point that is this good ends the attempt
    overshoot: float  # while the gap is wide, steps are this many times longer, and what would cross a bound is clipped
    wide_gap: float  # for each bus
    rough_gap: float  # as a share of a violation: with this gap, the attempt ends before the buses are balanced


AGGRESSIVE = Settings(
    initial_barrier=0.25,
    centering=0.02,
    fraction_to_boundary=0.997,
    max_angle_step=1.5,
    iterations=130,
    limit_regularisation=2e-5,
    balance_regularisation=3e-10,
    hessian_regularisation=5e-4,
    initial_violation=0.05,
    smoothing_passes=0,
    convexifies_branches=False,
    acceptable_error=0.0,
    overshoot=1.0,
    wide_gap=0.0,
    rough_gap=0.0,
)
CONSERVATIVE = AGGRESSIVE._replace(
    initial_barrier=1.0, centering=0.3, fraction_to_boundary=0.95, max_angle_step=0.3, iterations=200
)
CONVEXIFIED = AGGRESSIVE._replace(
    centering=0.1,
    iterations=400,
    fraction_to_boundary=0.99,
    hessian_regularisation=0.1,
    smoothing_passes=1,
    convexifies_branches=True,
    acceptable_error=1e-4,
)
DAMPED = CONVEXIFIED._replace(
    initial_barrier=1.0,
    centering=0.2,
    iterations=130,
    limit_regularisation=1e-6,
    hessian_regularisation=10.0,
    initial_violation=0.0,
)

# All are of one length, so that they compile as one.
FOR_VIOLATION = (AGGRESSIVE, CONSERVATIVE, CONVEXIFIED, DAMPED)
# Nearly all that a power flow leaves to the OPF is infeasible, where a large grid's Hessian is far from convex.
AFTER_SCREENING = (
    AGGRESSIVE._replace(
        hessian_regularisation=0.1, smoothing_passes=1, convexifies_branches=True, acceptable_error=1e-4
    ),
    *FOR_VIOLATION[1:],
)
# For a search, which only compares violations. Half of a failing OPF's iterations go on balancing the buses where
# nothing binds, long after the violation and the multipliers have settled. The violation comes out within about 1%.
# A small violation needs a small barrier, at which the least regularisation of the balances is lost in rounding.
_LONG_STEPS = AFTER_SCREENING[0]._replace(
    initial_barrier=0.05, initial_violation=0.0, hessian_regularisation=0.5, overshoot=2.0, wide_gap=1e-6, iterations=60
)
ROUGH = tuple(
    settings._replace(rough_gap=gap, balance_regularisation=1e-6)
    for settings, gap in (
        (_LONG_STEPS, 0.03),
        (CONVEXIFIED._replace(iterations=130), 0.1),
        (CONSERVATIVE, 0.2),
        (DAMPED, 0.2),
    )
)
FOR_DISPATCH = (
    AGGRESSIVE._replace(
        initial_barrier=0.5,
        limit_regularisation=2e-7,
        initial_violation=0.0,
        smoothing_passes=1,
        convexifies_branches=True,
    ),
    CONVEXIFIED._replace(initial_barrier=100.0, iterations=200, limit_regularisation=2e-9, initial_violation=0.0),
    CONSERVATIVE._replace(initial_barrier=100.0, limit_regularisation=2e-9, initial_violation=0.0, smoothing_passes=3),
    DAMPED._replace(initial_barrier=1000.0),
)
