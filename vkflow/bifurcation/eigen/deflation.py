"""A wave's pencil without the zero eigenvalue of its phase, by Wielandt's deflation.

With t the unit phase mode, A + sigma B t t^T has sigma in place of that zero, and every other
eigenvalue as it was. Where a second eigenvalue reaches zero, as at a fold or at the onset of drift,
A is defective and this is not.
"""

import numpy as np

from vkflow.arrays import Array, Operator
from vkflow.bifurcation.eigen.vectors import unit
from vkflow.bifurcation.system import Pencil

# Sigma is this many of the pencil's scales to the left, beyond any eigenvalue that is listed.
_FAR = 50.0
# An eigenvalue this share of the scale from zero has the phase mode for its eigenvector, so the
# deflated one says more.
_DEFECTIVE = 1e-4


class Deflated(Pencil):
    def __init__(self, pencil: Pencil, phase_mode: Array) -> None:
        self._pencil, self._along, self._sigma = pencil, unit(phase_mode), -_FAR * pencil.scale
        self._column = self._sigma * pencil.apply_b(self._along)
        self.size, self.reach = pencil.size, pencil.reach
        self.real, self.paired, self.ranks = pencil.real, pencil.paired, pencil.ranks

    @property
    def pole(self) -> complex:
        return self._pencil.pole

    @property
    def scale(self) -> float:
        return self._pencil.scale

    def slip(self, vector: Array) -> complex:
        """Return the rate at which an eigenvector moves the state along the phase mode."""
        return complex(-self._sigma * (self._along @ vector))

    def undeflated(self, vector: Array, value: complex) -> Array:
        if abs(value) < _DEFECTIVE * self.scale:
            return vector
        share = self.slip(vector) / value
        return vector + (share if np.iscomplexobj(vector) else share.real) * self._along

    def shifted(self, vector: Array, shift: complex) -> Array:
        return self._pencil.shifted(vector, shift) + (self._along @ vector) * self._column

    def apply_b(self, vector: Array) -> Array:
        return self._pencil.apply_b(vector)

    def preconditioner(self, shift: complex) -> Operator:
        return self._with_added_term(self._pencil.preconditioner(shift), shift)

    def strong_preconditioner(self, shift: complex) -> Operator | None:
        inverse = self._pencil.strong_preconditioner(shift)
        return inverse and self._with_added_term(inverse, shift)

    def _with_added_term(self, inverse: Operator, shift: complex) -> Operator:
        """The added term is inverted exactly, by Sherman and Morrison's formula."""
        response = inverse(self._column.astype(complex) if shift.imag else self._column)
        response = response / (1 + self._along @ response)

        def precondition(vector: Array) -> Array:
            z = inverse(vector)
            return z - (self._along @ z) * (response if np.iscomplexobj(z) else response.real)

        return precondition
