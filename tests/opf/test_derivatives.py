"""The kernel's derivatives against finite differences, and its factorisation against numpy."""

import numpy as np
import pytest

from tep_pymoo import TEPProblem
from tep_pymoo.network.states import State
from tep_pymoo.opf.compiled import entry_point
from tep_pymoo.opf.kernel.assembly import assemble
from tep_pymoo.opf.kernel.equations import evaluate
from tep_pymoo.opf.kernel.factorisation import factorise, substitute
from tep_pymoo.opf.kernel.formulation import lay_out
from tep_pymoo.opf.kernel.ordering import analyse
from tep_pymoo.opf.kernel.workspace import ROWS, new_workspace
from tep_pymoo.opf.objectives import Prices, least_violation
from tep_pymoo.opf.solutions import new_check_workspace, open_snapshot
from tests.networks import awkward_network

STEP = 1e-6


@entry_point
def differentiate(grid, pattern, snapshots, objective, check, work):
    grid, snapshot = open_snapshot(grid, snapshots, 0, check)
    lay_out(grid, snapshot, check.islands, objective, work)
    for bus in range(len(grid.vm_min)):
        work.buses.pinned[bus, 0] = 0.0
    evaluate(grid, snapshot, check.islands, work)
    assemble(grid, pattern, snapshot, check.islands, 0.0, work)


@entry_point
def solve(pattern, blocks, vector):
    negative = factorise(pattern, blocks)
    substitute(pattern, blocks, vector)
    return negative


def dense(pattern, blocks):
    buses = len(pattern.pivots)
    matrix = np.zeros((buses, 4, buses, 4))
    for step, pivot in enumerate(pattern.pivots):
        matrix[pivot, :, pivot] = np.triu(blocks[pivot]) + np.triu(blocks[pivot], 1).T
        for block in range(*pattern.first_block[step : step + 2]):
            matrix[pivot, :, pattern.column[block]] = blocks[block]
            matrix[pattern.column[block], :, pivot] = blocks[block].T
    return matrix


def test_first_and_second_derivatives():
    case = awkward_network()
    lines = case.branches  # with angle limits so narrow that no rating implies them
    narrow = lines.replace(angle_min_deg=lines.angle_min_deg / 20, angle_max_deg=lines.angle_max_deg / 20)
    problem = TEPProblem(case.replace(branches=narrow, dc_lines=case.dc_lines.take([False])))
    network, random = problem.study.network, np.random.default_rng(0)
    grid, pattern = network.grid, analyse(network.grid)
    snapshots, work = network.snapshots(np.array([[2, 0, 1]]), [State()]), new_workspace(grid, pattern)
    work.rows.multiplier[:] = random.uniform(0.1, 1, len(work.rows.multiplier))
    work.rows.multiplier[:10] -= 0.5
    work.rows.diagonal[10:] = work.variables.sigma_inverse[:] = np.inf  # no barrier terms

    def at(voltages):
        work.buses.angle[:], work.variables.value[:5] = voltages.T
        differentiate(grid, pattern, snapshots, least_violation(Prices()), new_check_workspace(grid), work)
        return work.rows.network[: work.sizes[ROWS]].copy(), work.buses.gradient.ravel().copy()

    voltages = np.column_stack([random.uniform(-0.3, 0.3, 5), random.uniform(0.9, 1.1, 5)])
    pairs = [(at(voltages + step), at(voltages - step)) for step in STEP * np.eye(10).reshape(10, 5, 2)]
    jacobian, hessian = (np.array([up[part] - down[part] for up, down in pairs]).T / (2 * STEP) for part in (0, 1))
    rows, gradient = at(voltages)
    matrix = dense(pattern, work.blocks)

    assert len(rows) == 10 + 14 + 6  # balances, flow limits and angle limits
    assert matrix[:, 2:, :, :2].reshape(10, 10) == pytest.approx(jacobian[:10], abs=1e-6)
    assert gradient == pytest.approx(work.rows.multiplier[: len(rows)] @ jacobian, abs=1e-5)
    assert matrix[:, :2, :, :2].reshape(10, 10) == pytest.approx(hessian, abs=1e-4)
    for row in range(10, len(rows)):
        near, far = grid.ends[work.branches.group[work.rows.branch[row]]]
        assert work.rows.gradient[row] == pytest.approx(jacobian[row, [2 * near, 2 * near + 1, 2 * far + 1]], abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_factorisation_solves_and_counts_negative_eigenvalues(seed):
    pattern, random = analyse(TEPProblem("ieee24-b1").study.network.grid), np.random.default_rng(seed)
    blocks, right_side = random.normal(size=(len(pattern.column) + 1, 4, 4)), random.normal(size=(24, 4))
    blocks[:24] += np.eye(4) * random.choice([-8, 8], size=(24, 1, 4))
    matrix, solution = dense(pattern, blocks).reshape(96, 96), right_side.copy()
    assert solve(pattern, blocks, solution) == np.sum(np.linalg.eigvalsh(matrix) < 0)
    assert solution.ravel() == pytest.approx(np.linalg.solve(matrix, right_side.ravel()), abs=1e-6)
