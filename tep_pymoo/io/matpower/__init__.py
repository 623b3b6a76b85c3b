"""MATPOWER case files, in and out."""

from tep_pymoo.io.matpower.reader import read_matpower

__all__ = ["read_matpower"]
