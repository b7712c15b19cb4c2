"""Linear, nonlinear and eigenvalue solves on plain arrays, by PETSc and SLEPc or by SciPy."""
