"""Whether a smooth function can have reached zero between two samples that are both below it."""

from collections.abc import Iterable, Sequence

# The least curvature that is assumed of a growth rate, as a share of the scale of growth rates.
# Vortex breakdown reshapes a steady flow within a fifth of its Reynolds number, and bends growth
# rates by up to three of these scales.
LEAST_CURVATURE = 4.0
# The curvature that is measured beside an interval may be this many times larger inside it.
_SAFETY = 2.0


def concavity(places: Iterable[float], values: Iterable[float]) -> float:
    """Return minus the second derivative of the parabola through three samples, in any order."""
    (a, b, c), (f, g, h) = places, values
    return -2 * ((h - g) / (c - b) - (g - f) / (b - a)) / (c - a)


def harmful_concavity(places: Sequence[float], rates: Sequence[float]) -> float:
    """Return that of a growth rate. Viscous decay goes as -exp(-q), whose curvature is its own size
    and is harmless."""
    return concavity(places, rates) - 1.5 * abs(rates[1])


def may_reach_zero(
    first: float, second: float, width: float, measured: float, least: float
) -> bool:
    """The function is taken to bend by at least `least`, whatever has been measured nearby."""
    bend = max(least, _SAFETY * measured) * width**2
    t = 0.5 + (second - first) / bend
    return (
        max(first, second) <= 0
        and 0 < t < 1
        and first + t * (second - first + bend * (1 - t) / 2) > 0
    )


def safe_width(depth: float, curvature: float) -> float:
    """Return the widest interval over which a function cannot rise by `depth` and come back."""
    return float((8 * depth / curvature) ** 0.5)
