"""Result files and exports. Nothing here knows of solvers."""
