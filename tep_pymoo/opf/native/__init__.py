"""From the solvers' Python source to machine code, which is stored, and later loaded without importing numba."""
