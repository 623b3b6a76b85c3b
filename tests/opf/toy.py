"""The smallest compiled code, for the tests of compiling itself."""

from typing import NamedTuple

import numpy as np

from tep_pymoo.opf import layout as at
from tep_pymoo.opf.compiled import entry_point, exact


class Line(NamedTuple):
    flows: np.ndarray
    scale: float


@exact
def scaled(line, index):
    return line.flows[index] * line.scale + at.TO


@entry_point
def total(line, count):
    found = 0.0
    for index in range(count):
        found += scaled(line, index)
    return found, found > 20
