"""The compiled interior-point solver. docs/solver.md describes the method."""
