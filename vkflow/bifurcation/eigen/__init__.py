"""The eigenvalues of a steady state, a wave or a cycle."""
