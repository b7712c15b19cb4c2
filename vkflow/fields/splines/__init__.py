"""B-splines along one direction and polynomials across it, which make a matrix banded."""
