"""Boussinesq convection, on any motion of the walls."""
