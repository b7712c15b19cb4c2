"""Small operations on eigenvectors."""

import numpy as np

from vkflow.arrays import Array
from vkflow.bifurcation.system import Pencil

# An eigenvector that turns further than this cosine from its guess may have become another.
SAME_MODE = 0.7


def random_vector(size: int, real: bool) -> Array:
    """Return the same unremarkable vector on every call."""
    parts = np.random.default_rng(0).standard_normal((2, size))
    return parts[0] if real else parts[0] + 1j * parts[1]


def unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)


def real_if_possible(pencil: Pencil, value: complex, vector: Array) -> Array:
    """Return a real eigenvalue's vector in real arithmetic, if the pencil is real."""
    if not pencil.real or value.imag or not np.iscomplexobj(vector):
        return vector
    return np.ascontiguousarray((vector * np.exp(-0.5j * np.angle(vector @ vector))).real)


def overlap(first: Array, second: Array) -> float:
    """Return the cosine of the angle between two eigenvectors."""
    return float(abs(np.vdot(first, second)) / np.linalg.norm(first) / np.linalg.norm(second))
