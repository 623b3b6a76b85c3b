import pytest

from tep_pymoo import TEPProblem


@pytest.fixture
def a1():
    return TEPProblem("garver-a1")
