"""Small operations on eigenvectors."""

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.bifurcation.system import Eigenpair, Pencil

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
    return np.ascontiguousarray(major_axis(vector).real)


def nearest_frequency(pencil: Pencil, value: complex, frequency: float = 0.0) -> complex:
    """Return a Floquet exponent with the whole turns that bring it nearest to a frequency."""
    if pencil.period is None:
        return value
    turn = 2 * np.pi / pencil.period
    return value + 1j * turn * round((frequency - value.imag) / turn)


def real_within(pencil: Pencil, value: complex, error: float) -> complex:
    """In a spectrum that is its own conjugate, make real an eigenvalue, or a Floquet exponent's
    multiplier, that is so but for an error."""
    frequency = nearest_frequency(pencil, value).imag
    for real in (0.0, np.pi / pencil.period) if pencil.period else (0.0,):
        if pencil.paired and abs(abs(frequency) - real) <= error:
            return complex(value.real, real)
    return value


def is_real(pencil: Pencil, value: complex) -> bool:
    """Tell whether an eigenvalue is real, or a Floquet exponent's multiplier is."""
    return not value.imag or (pencil.period is not None and value.imag == np.pi / pencil.period)


def travels_both_ways(pencil: Pencil, pair: Eigenpair) -> bool:
    """Tell whether an eigenpair is a wave whose mirror image is one too."""
    return bool(pair.m and pair.value.imag) and pencil.real_form() is not None


def major_axis(vector: Array) -> Array:
    """Turn a vector's phase so that its real part is longest, and normal to its imaginary part."""
    return vector * np.exp(-0.5j * np.angle(vector @ vector))


def overlap(first: Array, second: Array) -> float:
    """Return the cosine of the angle between two eigenvectors."""
    return float(abs(np.vdot(first, second)) / np.linalg.norm(first) / np.linalg.norm(second))


def places(sector: Array | float) -> Array | slice:
    """Return the index of the entries of a vector that a sector's mask keeps."""
    return np.flatnonzero(sector) if np.ndim(sector) else slice(None)


def in_sector(operator: Operator, own: Array | slice, size: int) -> Operator:
    """Return an operator on those entries alone, which makes a Krylov basis that much shorter."""

    def apply(part: Array) -> Array:
        return operator(spread(part, own, size))[own]

    return apply


def spread(part: Array, own: Array | slice, size: int) -> Array:
    """Return the vector that has these entries, and zeros."""
    vector = np.zeros(size, part.dtype)
    vector[own] = part
    return vector
