"""The linearised equations of one mode as a banded matrix, which stands for the dense one.

Splines take the place of the polynomials in one direction. Each coefficient of the equations is
written as a short sum of functions of r times functions of z. The matrix is then a sum of Kronecker
products, of a banded matrix along that direction and a small dense one across it.
"""

from collections import defaultdict
from typing import NamedTuple, cast

import numpy as np

from vkflow.arrays import Array
from vkflow.dynamics.terms import Terms
from vkflow.fields.discretisation import Discretisation, grid_fields
from vkflow.fields.galerkin.formulation import GalerkinMode
from vkflow.fields.splines.space import DEGREE, SplineGrid, SplineSpace
from vkflow.spectral.block_band import BandedLU

# The relative r.m.s. of what a coefficient's sum of products leaves out.
_TRUNCATION = 1e-5


class Coefficient(NamedTuple):
    """What multiplies one field of a test function and one of a trial function. It is the sum over
    a of in_z[z, a] in_r[r, a], which hold the weights of the quadrature."""

    test: int
    trial: int
    in_z: Array
    in_r: Array


def coefficients(splines: SplineGrid, terms: Terms, potentials: Array) -> list[Coefficient]:
    """Return those of -N', the tangent of the terms at a flow."""
    grid, layout, means = splines.points, terms.layout, splines.means
    fields = grid_fields(0, splines.aspect, potentials, layout, grid)[0]
    upper, mirrored = np.split(fields, 2, axis=1)
    signs = np.array([1, -1, 1, -1, -1, 1] + [-1, -1, -1, 1] * len(layout.scalars))
    fields = np.concatenate([signs[:, None, None] * mirrored[:, ::-1], upper], 1)[:, -len(means) :]
    tangent = terms.matrix(fields.reshape(len(fields), -1), np.ones((1, fields[0].size)))
    in_z, in_r, found = np.sqrt(means)[:, None], np.sqrt(grid.radial_weights)[:, None], []
    for force, trial in np.argwhere(tangent.any(axis=-1)):
        values = -in_z * tangent[force, trial].reshape(len(means), -1) * in_r.T
        short = values if splines.along_r else values.T
        squares, vectors = np.linalg.eigh(short @ short.T)
        vectors = vectors[:, squares > _TRUNCATION**2 * squares[-1]]
        left, right = (vectors, short.T @ vectors)[:: 1 if splines.along_r else -1]
        found.append(Coefficient(layout.driven[force], trial, in_z * left, in_r * right))
    return found


def _band(
    space: SplineSpace, sector: int, weighted: list[tuple[complex, Coefficient]], real: bool
) -> Array:
    """Return the matrix of a sum of coefficients, as `BandedLU` takes it."""
    grid, terms, order = space.grid, space.terms, 1 if space.grid.along_r else -1
    along, across = zip(
        *((t.radial, grid.axial[t.family][t.derivative, sector])[::order] for t in terms),
        strict=True,
    )
    (points, count), size, reach = along[0].shape, across[0].shape[1], DEGREE
    # The points at which each spline is not zero, and its neighbours there.
    support = np.any([table != 0 for table in along], axis=0)
    width = (reach + 1) ** 2
    window = np.minimum(support.argmax(axis=0), points - width)[:, None] + np.arange(width)
    neighbours = np.arange(count)[:, None, None] + np.arange(2 * reach + 1)[:, None]
    local = [
        np.pad(t, ((0, 0), (reach, reach)))[window[:, None], neighbours].astype(np.float32)
        for t in along
    ]
    across = [t.astype(np.float32) for t in across]
    sums = defaultdict(list)
    for factor, c in weighted:
        on_points, weights = (w.astype(np.float32) for w in (c.in_r, c.in_z)[::order])
        on_points, factor = (
            on_points[window],
            factor * np.conj(space.phases[c.test]) * space.phases[c.trial],
        )
        for i, test in enumerate(terms):
            if test.field == c.test:
                left, right = (
                    local[i][:, reach, :, None] * on_points,
                    weights.T[:, None] * across[i].T,
                )
                for j, trial in enumerate(terms):
                    for part, share in enumerate((factor.real, factor.imag)):
                        if share and trial.field == c.trial:
                            pair = (
                                local[j] @ left,
                                right.reshape(-1, len(weights)) @ (np.float32(share) * across[j]),
                            )
                            sums[test.family, trial.family, part].append(pair)
    families = space.shape[0]
    band = np.zeros(
        (count, families, size, 2 * reach + 1, families, size, 1 if real else 2), np.float32
    )
    for (f, g, part), pairs in sums.items():
        lefts, rights = zip(*pairs, strict=True)
        left = np.concatenate(lefts, axis=-1).reshape(count * (2 * reach + 1), -1)
        block = left @ np.concatenate(rights).reshape(-1, size * size)
        band[:, f, :, :, g, :, part] = block.reshape(count, -1, size, size).swapaxes(1, 2)
    return band.reshape(count, families * size, -1).view(np.float32 if real else np.complex64)


class BandedFactors:
    """An approximate inverse of shift M + nu S - N' on a polynomial grid. It projects a right-hand
    side on the splines, solves there, and projects the solution back. Both projections are
    orthogonal in the energy, so that they cannot make a mode seem to grow. `weights` are the
    scalars' in the model's norm. The factors are in single precision unless they are `precise`."""

    def __init__(
        self,
        discretisation: Discretisation,
        grid: SplineGrid,
        m: int,
        tangent: list[Coefficient],
        shift: complex,
        nu: float,
        weights: tuple[float, ...],
        precise: bool = False,
    ) -> None:
        mode = cast(GalerkinMode, discretisation.mode(m))
        space, self.real = grid.mode(mode.space), m == 0 and not shift.imag
        self._project = mode.inverse_mass
        self._to_splines, self._to_polynomials = space.pairing
        ones = grid.means[:, None], grid.points.radial_weights[:, None]
        weighted = [
            (w, Coefficient(i, i, *ones)) for i, w in enumerate(space.field_weights(shift, nu))
        ]
        weighted += [(1.0, c) for c in tangent]
        self._parts = np.float64 if precise else np.float32
        self._kind = self._parts if self.real else np.result_type(self._parts, np.complex64)
        bands = (_band(space, s, weighted, self.real) for s in range(grid.sectors))
        self._sectors = [BandedLU(band.astype(self._kind, copy=False)) for band in bands]
        self._weights = np.r_[1.0, 1.0, weights][:, None, None, None]
        # From a state to [sector, along the band, family, across it, part].
        self._axes = (2, 4, 1, 3, 0) if grid.along_r else (2, 3, 1, 4, 0)
        self.nbytes = sum(factors.nbytes for factors in self._sectors)

    def __call__(self, rhs: Array, adjoint: bool = False) -> Array:
        return self.of_state(self._project(rhs), adjoint)

    def of_state(self, state: Array, adjoint: bool = False) -> Array:
        """Solve for the right-hand side M x."""
        if self.real and len(state) == 2:
            return np.concatenate([self.of_state(part[None], adjoint) for part in state])
        loads = self._to_splines(state)
        if adjoint:
            loads *= self._weights
        for factors, own in zip(self._sectors, loads.transpose(self._axes), strict=True):
            x = np.ascontiguousarray(own, self._parts).ravel()
            if x.any():
                x = factors.solve(x.view(self._kind), adjoint)
                own[...] = x.view(self._parts).reshape(own.shape)
        if adjoint:
            loads /= self._weights
        return self._project(self._to_polynomials(loads))
