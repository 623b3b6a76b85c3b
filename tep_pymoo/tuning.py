"""The constants that trade time against thoroughness, and the sizes at which a method changes.

None can make a plan feasible, and none depends on the cores, so without a time limit one seed gives one result. Those
of the compiled solvers stand beside their code, as a change to them needs a new compilation.
"""

# Judging plans in many states

# Buses times states. In a smaller study, OPFs in every state take a fraction of a second.
SCREENED_ABOVE = 12_000
# From this size on, power flows come before OPFs, even where all states are tested. Below it they save next to nothing.
POWER_FLOWS_FIRST_ABOVE = 3_000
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
# Power flows are quicker, and a sweep's OPFs are uneven, so both come in larger batches. Memory sets these limits.
PORTIONS_OF_POWER_FLOWS, PORTIONS_OF_OPFS = 8, 4
# A part of a sweep is what a worker takes and a checkpoint records. About one state in a hundred needs an OPF, and a
# part should have several of those.
BUSES_IN_A_PART, FEWEST_STATES_IN_A_PART = 240_000, 500
# For verdicts, and as much again for outcomes; and for the points that power flows start from.
CACHE_BYTES, BYTES_OF_STARTING_POINTS = 100_000_000, 600_000_000
# For the tables of load and generation of the states met so far. The rest are worked out again each time.
BYTES_OF_TABLES = 100_000_000
# In a smaller study each `State` is made once, as making it shows beside a small OPF.
MOST_STATES_KEPT = 50_000
# Parts of a sweep that go out together. More keep the workers busy, but those after a sweep's end are wasted.
PARTS_FOR_A_WORKER = 3
# The best plan, and the alternatives that a result lists.
BEST_PLANS_KEPT = 6

# A year of hours

# Above so many hours, a search prices only this many representatives, as each costs an OPF for every plan.
HOURS_REDUCED_ABOVE, REPRESENTATIVE_HOURS = 100, 24
# They are chosen by k-means, which is kept quick by seeing only the first principal components, for so many rounds.
MOST_COMPONENTS, CLUSTERING_ROUNDS = 40, 30

# The solvers

# Ipopt gives up after so many iterations, and sooner from a warm start, as other starts follow that one.
IPOPT_ITERATIONS, WARM_IPOPT_ITERATIONS = 500, 100
# With more unbuilt corridors than this, an Ipopt model of what is built is quicker than one for all plans.
MOST_IDLE_GROUPS = 100
# Every choice of direction is tried for so many reversible DC lines. Each further line doubles the OPFs.
MOST_DC_LINES_TO_ENUMERATE = 4
# From this size on, an OPF that screening leaves starts with a convexified Hessian, which is quicker where it fails.
LARGE_GRID_BUSES = 1000
# Summed over snapshots. Less work than this is done before another thread has woken.
BUSES_FOR_AN_OPF_THREAD, BUSES_FOR_A_POWER_FLOW_THREAD = 40, 400
# A fall-back to Ipopt is bounded by its work, and never by the clock: buses times iterations, within this range.
FALLBACK_BUS_ITERATIONS, FALLBACK_ITERATIONS = 500_000, (100, 500)
# The preventive dispatches that are tried from one start, and from the least-cost point before a roomier one.
MOST_DISPATCHES, DISPATCHES_NEARBY = 50, 5
# The descent ends when a step promises less than this share of the violation. A secure dispatch takes a few steps, and
# creeping towards the least violation takes dozens, so only a result that is reported goes on to the second.
STALLED_DISPATCH, STALLED_FINAL_DISPATCH = 0.06, 0.002
# A weighted violation below this, in mean bus loads, is often only a local minimum. The descent is then run again,
# with the next of these dampings for its first step.
NEAR_MISS, FIRST_DAMPINGS = 2.0, (30.0, 8.0, 15.0)
# The worst outage's taps and shunts are tried in the intact state so many times.
OTHER_SETTINGS = 2

# Rounding taps and switched shunts to whole steps

# Summed over snapshots, each of which gets its own admittances. This bounds the memory.
GROUPS_AT_ONCE = 500_000
# A cost within this share of the continuous one is not worth a search, where few controls move and where many do.
CLOSE_ENOUGH, CLOSE_ENOUGH_FOR_MANY = 1e-4, 1e-3
# The rounds of a descent, and the controls that each round tries a step of singly. Each trial costs an OPF.
DESCENTS, SINGLE_STEPS = 8, 2
# Branching grows exponentially, so it takes only so many controls, and ends after so many branchings.
FEW_CONTROLS, BRANCHINGS = 8, 40

# The final plan

# Buses times states that are solved in detail, and that Ipopt confirms: about half a minute of Ipopt.
BUSES_IN_DETAIL = 30_000
# In a larger study, Ipopt confirms the intact states and the binding ones: so many buses, but at least so many states.
BUSES_CONFIRMED_WHERE_BINDING, FEWEST_BINDING = 8_000, 2
# What an addition is for is sought in the outages nearest to it and the most binding states, if there are many.
NEAREST_OUTAGES, LIKELIEST_STATES = 24, 100

# Cuts, and the first plan that covers them

# Each step of the local search reads every cut. A few dozen decisions do nearly all that can be done for one.
MOST_CUTS, HELPERS_OF_A_CUT = 1024, 32
# A gain is close to an upper bound on what a unit really does. Taken as it is, it rules out plans that only just pass.
OPTIMISM = 1.05
# What a further unit would gain says less of what removing one loses: cuts that count it all are wrong twice as often.
SHARE_OF_A_REMOVAL = 0.5
# Steps of the local search for a cover of the whole grid, and for each unit in it. Thousands take a millisecond.
STEPS_FOR_A_COVER, STEPS_FOR_A_UNIT = 500, 30
# Covers may take everything back for so many rounds, or more until they have given so many cuts. Covers rise slowly
# towards a feasible plan, so after that the nearest is kept every few rounds, until that has been in vain a few times.
FIRST_ROUNDS, FIRST_CUTS, LATER_ROUNDS, FRUITLESS_STAGES = 14, 20, 3, 4
# So many failures are enough to plan with. The next sweep goes on where this one ended.
FAILURES_IN_A_SWEEP = 64
# Whatever a corrective plan wastes is slow to remove under preventive security, so it first gets this work for a row.
CORRECTIVE_WORK_FOR_A_ROW = 25

# Rebuilding a region at a time

# The most decisions that a region may take back, and the most plans tested for it. Its cuts remain for the next.
LARGEST_REGION, TESTS_OF_A_REGION = 12, 12
# Steps of the local search for each of those plans.
STEPS_FOR_A_TEST = 100
# How a region starts: with its centre barred, with all its units gone, or with a unit that no gain points to.
CHANCE_TO_BAR, CHANCE_TO_CLEAR, CHANCE_TO_INSERT = 0.3, 0.2, 0.1
# A plan that misses the cuts by this share of a violation is tested about one time in three.
DOUBT = 0.1
# Where voltages bind, gains promise several times too much. So most regions ask each cut for up to this share of the
# room that the present plan leaves in it.
CHANCE_OF_CAUTION, MOST_CAUTION = 0.7, 0.9
# Half of the regions may end at a plan that costs more than the best, by about a share of the mean price of its units.
# That share rises with the work for each unit since the last gain, which also brings alternatives to light.
CHANCE_OF_LEEWAY, TEMPERATURE, WARMING, HIGHEST_TEMPERATURE = 0.5, 0.15, 0.01, 1.0
# Under preventive security regions start small, and reach their full size after this much work in vain for each unit.
WORK_TO_FULL_EFFORT = 2
# Proposing a region takes about as long as a test on so many buses, but on no grid less than this share of one.
BUSES_FOR_A_PROPOSAL, LEAST_SHARE_OF_A_TEST = 15, 0.04
# Regions whose plans are tested together, and the states that each is tested in one by one, as it mostly fails there.
REGIONS_TOGETHER, LIKELIEST_FAILURES = 2, 3
# A sweep is due once the tests since the last have taken as long. One takes about as long as this many power flows.
POWER_FLOWS_FOR_A_TEST = 50
# It is asked for this often, as the longer a plan goes unswept, the more it leans on states that are not critical.
WORK_BETWEEN_SWEEPS = 15

# When the default search stops

# In tests of plans, or in proposals that take as long.
WORK_IN_A_GENERATION = 60
# A generation after one in vain also ruins and repairs a few times, where that takes no longer than its tests.
BUSES_FOR_RUINS, MOST_RUINS = 120, 8
# Generations without a better plan: so many for each row built, within these bounds. A gain seldom takes over two.
PATIENCE_FOR_A_ROW, LEAST_PATIENCE, MOST_PATIENCE = 6, 3, 300
# On a large grid they are fewer: about so many buses, summed over the OPFs.
PATIENCE_IN_BUSES = 1_000_000
# The OPFs that a test takes in a screened study, and under preventive security. In a smaller study, the share of the
# plans that pass their first state, and so are solved in all.
OPFS_IN_A_SCREENED_TEST, OPFS_IN_A_PREVENTIVE_TEST, SHARE_THAT_PASS = 2.5, 10, 0.15
# The network without the plan is analysed in all scenarios up to the first number, and otherwise in the worst few.
MOST_SCENARIOS_ANALYSED, WORST_SCENARIOS_ANALYSED = 50, 10
# Where "nearest" is counted in circuits, a corridor that has none yet is a last resort.
HOPS_OF_A_NEW_CORRIDOR = 10.0

# Sharing out a time limit

# Of the grace, for testing the best plan in every state. The rest is for Ipopt's opinion and the files.
SHARE_OF_GRACE_FOR_A_SWEEP = 0.6
# Of the limit, for each future's best cost, without which the search for the least regret cannot start.
SHARE_ALONE = 0.5
# By expected cost, the search comes first and gets this share. The regrets then get this share of what is left.
SHARE_BEFORE_REGRETS, SHARE_FOR_REGRETS = 0.75, 0.7
# The least and the most generations that the search for one future alone waits for a better plan.
PATIENCE_ALONE = 3, 30
# Of the limit, for the search before a proof, as the bound mostly takes longer than a good plan.
SHARE_BEFORE_A_PROOF = 1 / 3

# Proofs

# Buses, summed over the kernel's OPFs, so that the choice of method is the same on any machine. Enumeration is chosen
# up to the first, in batches of the second. One of Ipopt's OPFs counts as so many of the kernel's.
MOST_EFFORT, EFFORT_OF_A_BATCH, IPOPT_EFFORT = 1_500_000, 6_000, 75
# The relaxation has a copy of a corridor's variables for each choice of circuits on it, up to so many.
MOST_CHOICES = 8
# Rounds of cuts, without integers and on one plan. They end sooner once the bound rises by less than this share.
MOST_LINEAR_ROUNDS, MOST_ROUNDS_ON_A_PLAN, WORTHWHILE_GAIN = 12, 40, 1e-3

# Fronts

# The paper's population, and the generations without a change to the front that end the search.
FRONT_POPULATION, FRONT_PATIENCE = 60, 40
# A mutation mostly adds a circuit that the multipliers favour, and otherwise any, so that none is out of reach.
CHANCE_TO_FOLLOW_GAINS = 0.7

# Headroom and appraisal

# Several batches of buses or rows for each worker even out their unlike lengths.
TASKS_FOR_A_WORKER = 4
# With more states than this, power flows take them before any OPF does.
PROBE_SCREENED_ABOVE = 20
# Parts of a sweep start small, as a failure shrinks the probe for all later states. The last is summed over states.
FIRST_PROBE_PART, PROBE_PART_GROWTH, BUSES_IN_A_PROBE_PART = 6, 4, 200_000
# After one failure, the rest of a batch is solved at a size that is known to be too large.
PROBE_OPFS_AT_A_TIME, PROBE_OUTAGES_AT_A_TIME = 4, 256
# Buses that are searched side by side, so that their OPFs fill a batch.
PROBES_FOR_A_THREAD = 4
# And then bisection, which always ends.
PROBE_NEWTON_STEPS = 15
