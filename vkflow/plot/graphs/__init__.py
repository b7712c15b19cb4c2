"""Graphs, with a file for each kind of result that has its own."""
