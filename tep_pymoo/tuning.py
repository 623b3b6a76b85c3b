"""The constants that trade time against thoroughness, and the sizes at which a method changes.

None can make a plan feasible, and none depends on the cores or the clock, so one seed gives one result. Those of the
compiled solvers stand beside their code, as a change to them needs a new compilation.
"""
