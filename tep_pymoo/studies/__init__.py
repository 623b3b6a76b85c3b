"""Whole jobs built on the problem: minimize, solve, compare, prove and front."""
