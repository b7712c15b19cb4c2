"""The linearised equations on a coarse grid, as a matrix that guides and preconditions."""
