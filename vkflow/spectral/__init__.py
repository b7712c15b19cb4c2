"""Bases, quadrature, Fourier transforms and the MPI transpose. Nothing here knows of fluids."""
