"""Which PETSc serves. This imports nothing, so that `vkflow doctor` can always read it."""

# The oldest that `make validate` tests.
OLDEST_PETSC = (3, 22)
