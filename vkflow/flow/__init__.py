"""The discretised flow: walls, advection, formulations, time schemes and diagnostics."""
