"""Solenoidal fields by the Galerkin method, which is the default."""
