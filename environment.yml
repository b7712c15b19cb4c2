# The full environment: PETSc, SLEPc and MPI prebuilt. `make env` builds it in .venv/.
name: vkflow
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - pip
  - numpy
  - scipy
  # The solver might otherwise pick BLIS, which comes with an unoptimised LAPACK.
  - libblas=*=*openblas
  - h5py
  - matplotlib-base
  # MPICH rather than Open MPI, which starts slower and refuses to run as root.
  - mpich
  - mpi4py
  - petsc=*=real*
  - petsc4py
  - slepc4py
