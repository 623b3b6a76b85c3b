"""Prints the seconds spent inside each compiled solver on fixed work."""

import json
import sys
import time
from collections import Counter

import numpy as np

from tep_pymoo import TEPProblem

SOLVERS = ("solve_snapshots", "clear_snapshots", "flow_snapshots", "_iterate")
ROUNDS = 7
seconds = Counter()


def timed(name, solver):
    def call(*arguments):
        began = time.thread_time()
        result = solver(*arguments)
        seconds[name] += time.thread_time() - began
        return result

    return call


def work():
    for count, chance, options in ((400, 0.08, {}), (8, 0.8, {"n_1": True, "preventive": True})):
        problem = TEPProblem("ieee24-b1", threads=1, **options)
        problem.evaluate((np.random.default_rng(0).random((count, problem.n_var)) < chance).astype(int))


work()
for module in [module for name, module in sys.modules.items() if name.startswith("tep_pymoo.opf.")]:
    for name in set(SOLVERS) & set(vars(module)):
        setattr(module, name, timed(name, getattr(module, name)))
rounds = []
for _ in range(ROUNDS):
    seconds.clear()
    work()
    rounds.append(dict(seconds))
print(json.dumps({name: min(one[name] for one in rounds) for name in seconds}))
