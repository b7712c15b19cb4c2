"""Where branches meet: what kind of bifurcation it is, the way onto a new branch, and mergers."""
