import pytest

from tep_pymoo import TEPProblem


def pytest_sessionstart(session):
    # Once, before xdist's workers and any subprocess would each compile the kernel for themselves.
    if not hasattr(session.config, "workerinput"):
        problem = TEPProblem()
        problem.opf(problem.xl)


@pytest.fixture
def a1():
    return TEPProblem("garver-a1")
