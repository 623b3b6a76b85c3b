"""The constants that trade time against thoroughness, and the sizes at which a method changes.

None can make a plan feasible, and none depends on the cores or the clock, so one seed gives one result. Those of the
compiled solvers stand beside their code, as a change to them needs a new compilation.
"""

# Judging plans in many states

# Buses times states. In a smaller study, OPFs in every state take a fraction of a second.
SCREENED_ABOVE = 12_000
# On a larger grid, one fall-back to Ipopt takes as long as hundreds of other plans, so a search does without.
MOST_BUSES_TO_FALL_BACK = 500
# A quick test takes 1, 2, 4, ... states at a time, up to this many.
LARGEST_WAVE = 16
# So many failures end a search's sweep, as the plan has to change anyway.
ENOUGH_FAILURES = 32
# The worst failures of a sweep join the critical set. Fixing them fixes many of the rest.
JOINING_AT_ONCE = 8
# The same for a preventive dispatch, where each round costs a whole contingency analysis.
BINDING_AT_ONCE = 16
# In a year of hours, it is left to the search to find the outages that no candidate fixes.
MOST_INTACT_STATES_CHECKED_FOR_BALANCE = 50
# A portion of snapshots is a few tenths of a second's work for the kernel, and enough to keep the threads busy.
BUSES_IN_A_PORTION, FEWEST_SNAPSHOTS_IN_A_PORTION = 30_000, 8
# A part of a sweep is larger, since most of its states take only a power flow.
PORTIONS_IN_A_PART = 8
# For verdicts, and as much again for outcomes; and for the points that power flows start from.
CACHE_BYTES, BYTES_OF_STARTING_POINTS = 100_000_000, 600_000_000
# The best plan, and the alternatives that a result lists.
BEST_PLANS_KEPT = 6

# The final plan

# Buses times states that are solved in detail, and that Ipopt confirms: about half a minute of Ipopt.
BUSES_IN_DETAIL = 30_000
# In a larger study, Ipopt confirms the intact states and the binding ones: so many buses, but at least so many states.
BUSES_CONFIRMED_WHERE_BINDING, FEWEST_BINDING = 8_000, 2
# What an addition is for is sought in the outages nearest to it and the most binding states, if there are many.
NEAREST_OUTAGES, LIKELIEST_STATES = 24, 100
