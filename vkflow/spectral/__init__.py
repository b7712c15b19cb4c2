"""Bases, quadrature, Fourier transforms and array programs. Nothing here knows of fluids."""
