"""How far the best plan can be from the optimum: by enumeration, or by a relaxation of the AC model."""

from tep_pymoo.studies.prove.study import prove

__all__ = ["prove"]
