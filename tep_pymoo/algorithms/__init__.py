"""pymoo algorithms for the integer TEP problem."""
