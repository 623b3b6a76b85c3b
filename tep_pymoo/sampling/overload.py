"""The overload criterion (section III-E and Algorithm 2 of the paper)."""

import numpy as np

from tep_pymoo.arrays import Flags, Floats, Integers
from tep_pymoo.evaluation.verdict import Verdict
from tep_pymoo.moves import Progress, per_cost, prune
from tep_pymoo.network.case import Case
from tep_pymoo.opf.point import OperatingPoint
from tep_pymoo.problem import TEPProblem
from tep_pymoo.sampling.base import DeterministicSampling


class OverloadSampling(DeterministicSampling):
    """Adds a circuit to every corridor that overloads once the ratings are lifted, until feasible, and then prunes."""

    def plan(self, problem: TEPProblem) -> Integers:
        corridors = _Corridors(problem.case)
        current = problem.judge([problem.xl], quick=True)[0]
        progress = Progress(current)
        while progress.goes_on and len(rows := corridors.rows_to_add(problem.can_add(current.x, current.state))):
            loading = _loading(problem, corridors, current, rows)
            x = current.x
            x[rows[loading >= min(1.0, loading.max())]] += 1  # with no overload left, the most loaded corridor
            current = problem.judge([x], quick=True)[0]
            progress.note(current)
        best = progress.best
        flows = problem.opf(best.x, best.state, flow_limits=False).candidates.mva
        return prune(problem, best.x, np.argsort(-per_cost(problem, flows), kind="stable")).x


class _Corridors:
    """The paper's rights-of-way. Here one may hold unlike circuits, and several candidate rows."""

    def __init__(self, case: Case) -> None:
        self.case = case
        ends = np.concatenate([np.column_stack([t.from_bus, t.to_bus]) for t in (case.branches, case.candidates)])
        self.of_circuit = np.unique(np.sort(ends, axis=1), axis=0, return_inverse=True)[1].ravel()
        self.of_row = self.of_circuit[len(case.branches) :]

    def rows_to_add(self, is_open: Flags) -> Integers:
        """For each corridor with room, the row that gives capacity most cheaply."""
        rows = self.case.candidates
        order = np.lexsort((rows.cost, rows.cost / rows.rate_mva))
        order = order[is_open[order]]
        return order[np.unique(self.of_row[order], return_index=True)[1]]

    def largest(self, on_branches: Floats, on_rows: Floats) -> Floats:
        """The largest value in each row's corridor."""
        values = np.zeros(self.of_circuit.max() + 1)
        np.maximum.at(values, self.of_circuit, np.append(on_branches, on_rows))
        return values[self.of_row]

    def loading(self, point: OperatingPoint) -> Floats:
        """Of the ratings in the point's state, and in the monitored part alone."""
        case = point.state.applied_to(self.case)
        inside, pairs = case.buses.is_monitored, ((point.branches, case.branches), (point.candidates, case.candidates))
        return self.largest(
            *(flows.mva / rows.rate_mva * (inside[rows.from_bus] | inside[rows.to_bus]) for flows, rows in pairs)
        )


def _loading(problem: TEPProblem, corridors: _Corridors, current: Verdict, rows: Integers) -> Floats:
    """Steps 4, 10 and 11: real flows where there are any, and else those of the fictitious topology."""
    x = current.x
    loading = corridors.loading(problem.opf(x, current.state, flow_limits=False))
    empty = rows[
        corridors.largest(np.ones(len(problem.case.branches)), x[: len(corridors.of_row)].astype(float))[rows] == 0
    ]
    if len(empty):
        x[empty] += 1
        loading = np.where(loading > 0, loading, corridors.loading(problem.opf(x, current.state, flow_limits=False)))
    return loading[rows]
