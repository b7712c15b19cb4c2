"""Curves of solutions, and the points on them at which stability changes."""
