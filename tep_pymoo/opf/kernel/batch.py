"""The kernel's entry point: solve and check many snapshots."""

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.compiled import entry_point, exact
from tep_pymoo.opf.kernel.formulation import lay_out
from tep_pymoo.opf.kernel.intrinsics import fetch_and_increment, is_set
from tep_pymoo.opf.kernel.iteration import FAILED, ROUGHLY_SOLVED, iterate
from tep_pymoo.opf.kernel.ordering import Pattern
from tep_pymoo.opf.kernel.settings import Settings
from tep_pymoo.opf.kernel.workspace import APPLIED, BRANCHES, CONTROL, CONTROLS, NO_ROW, VARIABLES, Workspace
from tep_pymoo.opf.layout import Grid, Objective, Snapshots
from tep_pymoo.opf.solutions import CheckWorkspace, Solutions, conclude, open_snapshot

# Entries of `signals`.
NEXT_SNAPSHOT, STOP = range(2)


@entry_point
def solve_snapshots(
    shared_grid: Grid,
    pattern: Pattern,
    snapshots: Snapshots,
    objective: Objective,
    attempts: tuple[Settings, ...],
    signals: Integers,
    solutions: Solutions,
    work: Workspace,
    check: CheckWorkspace,
) -> None:
    """Take snapshots until none is left. Threads bring their own `work` and `check`, and share the rest."""
    counter, stop = signals[NEXT_SNAPSHOT:], signals[STOP:]
    index = fetch_and_increment(counter)
    while index < len(snapshots.circuits) and not is_set(stop):
        grid, snapshot = open_snapshot(shared_grid, snapshots, index, check)
        lay_out(grid, snapshot, check.islands, objective, work)
        ending = FAILED
        for settings in attempts:
            ending = iterate(grid, pattern, snapshot, check.islands, objective, settings, stop, work)
            if ending != FAILED:
                break
        solutions.converged[index] = ending != FAILED
        _read_out(grid, work, solutions.unknowns[index], solutions.dc_flow[index])
        _read_rating_multipliers(work, solutions.rating_multiplier[index])
        conclude(grid, snapshot, objective, check, solutions, index)
        if ending == ROUGHLY_SOLVED and not solutions.feasible[index]:
            _read_violation(objective, work, check, solutions.totals[index])
        for slot in range(work.sizes[CONTROLS]):
            solutions.settings[index, work.controls.owners[slot, CONTROL]] = work.controls.numbers[slot, APPLIED]
        index = fetch_and_increment(counter)


@exact
def _read_out(grid: Grid, work: Workspace, unknowns: Floats, dc_flow: Floats) -> None:
    for bus in range(len(unknowns)):
        unknowns[bus, at.ANGLE] = work.buses.angle[bus]
        unknowns[bus, at.MAGNITUDE] = min(max(work.variables.value[bus], grid.vm_min[bus]), grid.vm_max[bus])
        unknowns[bus, at.P_MULTIPLIER] = work.rows.multiplier[2 * bus]
        unknowns[bus, at.Q_MULTIPLIER] = work.rows.multiplier[2 * bus + 1]
    for line in range(len(dc_flow)):
        index = work.dc_variable[line]
        dc_flow[line] = grid.dc_lines[line, at.DC_MIN] if index == NO_ROW else work.variables.value[index]


@exact
def _read_violation(objective: Objective, work: Workspace, check: CheckWorkspace, totals: Floats) -> None:
    """From the kernel's own slack, and the check's on dead buses. The check would count the residual as well."""
    for kind in range(at.SLACK_KINDS):
        if not objective.allowed[kind]:
            totals[kind] = 0.0
            for bus in range(len(check.islands.live)):
                totals[kind] += 0.0 if check.islands.live[bus] else abs(check.found.slack[kind, bus])
    for index in range(work.sizes[VARIABLES]):
        if work.variables.is_violation[index]:
            totals[work.variables.kind[index]] += work.variables.value[index]


@exact
def _read_rating_multipliers(work: Workspace, multipliers: Floats) -> None:
    for branch in range(work.sizes[BRANCHES]):
        total = 0.0
        for end in (at.FROM, at.TO):
            if work.branches.limit_row[branch, end] != NO_ROW:
                total += work.rows.multiplier[work.branches.limit_row[branch, end]]
        multipliers[work.branches.group[branch]] = total
