"""What a model states, and a folder for each model. Nothing here knows of solvers."""
