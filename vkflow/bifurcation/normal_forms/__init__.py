"""Weakly nonlinear expansions about a bifurcation."""
