"""Ranks, launchers and the transpose between modes and points. Nothing here knows of fluids."""
