"""The largest gains of energy that a linear system allows: in time, and under a periodic force."""
