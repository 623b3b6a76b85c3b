"""What is kept of each solved job, whichever solver found its voltages."""

from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.opf import layout as at
from tep_pymoo.opf.check import Findings, check_point, new_findings
from tep_pymoo.opf.compiled import entry_point, exact
from tep_pymoo.opf.gains import estimate_gains, price_dead_buses
from tep_pymoo.opf.islands import find_islands, new_islands
from tep_pymoo.opf.layout import Grid, Islands, Job, Jobs, Objective


class Answers(NamedTuple):
    """One row for each job. A solver fills the first three, and `conclude` the next five."""

    unknowns: Floats
    dc_flow: Floats
    converged: Flags
    feasible: Flags
    totals: Floats  # of each kind of slack
    compensation: Floats  # at each bus
    gains: Floats  # of each group
    loading: Floats  # the highest, 1 at the rating
    solves: Integers
    fallbacks: Integers

    def take(self, rows: Integers | Flags) -> "Answers":
        return Answers._make(column[rows] for column in self)

    def put(self, rows: Integers, other: "Answers", better: Flags) -> None:
        """Replace those of `rows` where `other` is better. The work of both is counted either way."""
        solves, fallbacks = self.solves[rows] + other.solves, self.fallbacks[rows] + other.fallbacks
        for mine, theirs in zip(self, other, strict=True):
            mine[rows[better]] = theirs[better]
        self.solves[rows], self.fallbacks[rows] = solves, fallbacks


class Desk(NamedTuple):
    """The memory for examining one job at a time."""

    islands: Islands
    found: Findings
    means: Floats


def new_answers(grid: Grid, count: int) -> Answers:
    buses = len(grid.vm_min)
    return Answers(
        unknowns=np.zeros((count, buses, 4)),
        dc_flow=np.zeros((count, len(grid.dc_ends))),
        converged=np.zeros(count, dtype=bool),
        feasible=np.zeros(count, dtype=bool),
        totals=np.empty((count, at.SLACK_KINDS)),
        compensation=np.empty((count, buses)),
        gains=np.empty((count, len(grid.ends))),
        loading=np.empty(count),
        solves=np.zeros(count, dtype=np.int64),
        fallbacks=np.zeros(count, dtype=np.int64),
    )


def new_desk(grid: Grid) -> Desk:
    buses = len(grid.vm_min)
    return Desk(new_islands(buses), new_findings(grid), np.zeros((buses, 2)))


@exact
def open_job(grid: Grid, jobs: Jobs, index: int, desk: Desk) -> Job:
    """One of the jobs, with its islands put on the desk."""
    buses, ratings = jobs.bus_tables[jobs.bus_table_index[index]], jobs.ratings[jobs.rating_index[index]]
    job = Job(jobs.circuits[index], buses, ratings, jobs.dc_in_service[index])
    find_islands(grid, job, desk.islands)
    return job


@exact
def conclude(grid: Grid, job: Job, objective: Objective, desk: Desk, answers: Answers, index: int) -> None:
    """Check the voltages of one answer, and fill in what follows from them."""
    unknowns, found = answers.unknowns[index], desk.found
    answers.feasible[index] = check_point(grid, job, desk.islands, objective, unknowns, answers.dc_flow[index], found)
    for kind in range(at.SLACK_KINDS):
        answers.totals[index, kind] = found.totals[kind]
    for bus in range(len(unknowns)):
        answers.compensation[index, bus] = found.slack[at.COMPENSATION, bus]
    answers.loading[index] = 0.0
    for loading in found.loading:
        answers.loading[index] = max(answers.loading[index], loading)
    price_dead_buses(grid, desk.islands, objective, found, desk.means, unknowns)
    estimate_gains(grid, job, desk.islands, unknowns, found, answers.gains[index])


@entry_point
def examine(grid: Grid, jobs: Jobs, objective: Objective, desk: Desk, answers: Answers, index: int) -> None:
    """As `conclude`, from Python. The job's islands and the check's findings stay on the desk."""
    conclude(grid, open_job(grid, jobs, index, desk), objective, desk, answers, index)
