"""Whether a grid's matrix is dense or banded, and how large it is."""

from typing import NamedTuple

from vkflow.fields.splines.space import DEGREE, INTERVALS
from vkflow.fields.variables import Unknowns

# Banded solves also pay for two projections, and so they win from this many rows on. Where GMRES
# would need a single iteration with dense factors it needs five with banded ones, which then win
# from the second number on, or where the band has more than `_LONG` polynomials along it.
_MANY_ROWS, _VERY_MANY_ROWS = 900, 3000
_LONG = 70


class Storage(NamedTuple):
    """`along` is the direction of the band, "r" or "z", or None in a dense matrix."""

    along: str | None
    entries: float


def storage(
    unknowns: Unknowns, radial: float, axial: float, sectors: int = 1, exact: bool = False
) -> Storage:
    """`radial` and `axial` count one mode's functions. `exact` factors are to leave GMRES nothing
    to do. A magnetic field acts at a distance, so its matrix has no band."""
    families = (
        unknowns.layout.potential_count - unknowns.layout.magnetic - 2 * unknowns.given_velocity
    )
    short, long = sorted((radial, axial / sectors))
    blocks = sectors * (families * short) ** 2
    small = families * radial * axial < (_VERY_MANY_ROWS if exact and long <= _LONG else _MANY_ROWS)
    if small or unknowns.layout.magnetic or unknowns.hartmann:
        return Storage(None, blocks * long**2)
    return Storage(
        "r" if long == radial else "z", blocks * (2 * DEGREE + 1) * (INTERVALS * long + 1)
    )
