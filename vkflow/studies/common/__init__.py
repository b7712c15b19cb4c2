"""What the verbs share: the job, its grids, the basic flow and its critical points."""
