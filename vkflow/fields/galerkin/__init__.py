"""Solenoidal fields by the Galerkin method, which is the default.

A basis velocity vanishes on the walls. On the disks psi = phi = d_z phi = 0. At r = 1, d_r psi = 0,
phi and its horizontal Laplacian are 0, and i m psi + d_rz phi = 0 couples the two potentials.
"""
