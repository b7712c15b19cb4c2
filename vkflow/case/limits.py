"""What a case may ask for. These checks allocate nothing and import no numerical library."""

from math import inf

from vkflow.case import tables
from vkflow.case.keys import BadKey
from vkflow.errors import InputError
from vkflow.machine import memory_limit

MAX_FILE_BYTES = 64 * 1024
MAX_NESTING = 8
# Mode m keeps N - m // 2 radial functions, and needs this many.
MIN_RADIAL_FUNCTIONS = 2
# Polynomials of degree n resolve about 1 / n^2 next to a wall. For `tau`, a smoothing layer is
# refused when it is thinner than that, and warned of until it is this many times wider.
_CLEAR_LAYER = 6


def _layer_spacings(corner: tables.Corner, resolution: tables.Resolution) -> tuple[str, str, float]:
    """Return the key of a smoothing that must be resolved, the key of the resolution that must do
    it, and its width in the finest spacings. That is infinite wherever it need not be checked."""
    name = "corner.mu" if corner.profile == "polynomial" else "corner.delta"
    if resolution.formulation != "tau" or corner.profile in ("sharp", "gap", "table"):
        return name, "", inf
    if corner.profile == "sidewall":
        return name, "resolution.axial", corner.delta * (resolution.axial or inf) ** 2
    width = 1 / corner.mu if corner.profile == "polynomial" else corner.delta
    return name, "resolution.radial", width * (2 * (resolution.radial or inf)) ** 2


def corner_warnings(corner: tables.Corner, resolution: tables.Resolution) -> list[str]:
    """Say when the fixed resolution blurs the profile."""
    name, key, spacings = _layer_spacings(corner, resolution)
    return (
        [f"{key} is too coarse to represent {name} faithfully"] if spacings < _CLEAR_LAYER else []
    )


def check_resolution(
    corner: tables.Corner, resolution: tables.Resolution, stability: tables.Stability
) -> None:
    """Refuse a fixed resolution that cannot hold the smoothing or the modes."""
    name, key, spacings = _layer_spacings(corner, resolution)
    if spacings < 1:
        raise BadKey(
            f"{name} is too sharp for {key}, since `tau` must resolve it; raise that, or leave it "
            "out to have it chosen",
            name,
            key,
        )
    highest = {
        "resolution.azimuthal": resolution.highest_mode,
        "stability.modes": max(stability.modes or [0]),
    }
    for key, m in highest.items():
        if resolution.radial and resolution.radial - m // 2 < MIN_RADIAL_FUNCTIONS:
            raise BadKey(
                f"{key} reaches m = {m}, which needs resolution.radial of at least "
                f"{m // 2 + MIN_RADIAL_FUNCTIONS}",
                key,
                "resolution.radial",
            )


def estimated_bytes(
    radial: int, axial: int, modes: int, potentials: int, vectors: int = 0
) -> float:
    """Estimate the memory of a job's grid fields, operators and `vectors` Krylov vectors. A
    velocity has two potentials, a temperature one, and a magnetic field three."""
    points, influence = 2.25 * radial * axial, 2 * (1.5 * axial + 2 * radial) ** 2
    per_mode = 18 * points + 40 * radial**2 + 24 * radial * axial
    per_potential = modes * per_mode + 75 * points + 20 * axial**2 + vectors * 2 * radial * axial
    return 8 * (potentials * per_potential + modes * 4 * influence)


def check_memory(
    radial: int, axial: int, modes: int, potentials: int, vectors: int = 0, ranks: int = 1
) -> None:
    """Refuse a resolution that would not fit."""
    needed = estimated_bytes(radial, axial, -(-modes // ranks), potentials, vectors)
    limit = memory_limit()
    if needed > limit:
        raise InputError(
            f"resolution.radial = {radial} and resolution.axial = {axial}"
            + (f", with the {modes} modes of resolution.azimuthal," if not vectors else "")
            + f" need about {needed / 1e9:.1f} GB of memory for each rank; the limit is "
            f"{limit / 1e9:.1f} GB. "
            "Lower the resolution, or set VKFLOW_MEMORY_GB if there is more."
        )
