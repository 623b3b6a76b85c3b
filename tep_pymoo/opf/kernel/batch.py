"""The kernel's entry point: solve and check many jobs."""

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.answers import Answers, Desk, conclude, open_job
from tep_pymoo.opf.compiled import entry_point, exact
from tep_pymoo.opf.kernel.intrinsics import take_ticket
from tep_pymoo.opf.kernel.iteration import BOLD, CAREFUL, iterate
from tep_pymoo.opf.kernel.ordering import Pattern
from tep_pymoo.opf.kernel.start import lay_out
from tep_pymoo.opf.kernel.workspace import NO_ROW, Workspace
from tep_pymoo.opf.layout import Grid, Jobs, Objective


@entry_point
def solve_jobs(
    grid: Grid,
    pattern: Pattern,
    jobs: Jobs,
    objective: Objective,
    tickets: Integers,
    answers: Answers,
    work: Workspace,
    desk: Desk,
) -> None:
    """Take jobs until none is left. Threads bring a workspace and a desk of their own, and share the rest."""
    index = take_ticket(tickets)
    while index < len(jobs.circuits):
        job = open_job(grid, jobs, index, desk)
        lay_out(grid, job, desk.islands, objective, work)
        for pace in (BOLD, CAREFUL):
            answers.converged[index] = iterate(grid, pattern, job, desk.islands, objective, pace, work)
            if answers.converged[index]:
                break
        _read_out(grid, work, answers.unknowns[index], answers.dc_flow[index])
        conclude(grid, job, objective, desk, answers, index)
        index = take_ticket(tickets)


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
