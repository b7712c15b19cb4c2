"""Whether a case holds what a verb needs. This is checked before anything heavy is imported."""

from vkflow.case import parameters
from vkflow.case.limits import check_memory
from vkflow.case.schema import Case
from vkflow.errors import InputError
from vkflow.verbs import VERBS

# GMRES keeps this many vectors before it restarts.
_KRYLOV_VECTORS = 300


def check_case(verb: str, case: Case, ranks: int = 1) -> None:
    """Refuse a case that lacks what a verb needs, or that asks what it cannot do."""
    for key in VERBS[verb].required:
        if case[key] is None:
            raise InputError(f"{key} is required by `{verb}`")
    if case.corner.profile == "sharp" and verb != "threshold":
        raise InputError(
            'corner.profile = "sharp" is a limit that only `threshold` takes; choose exponential, '
            "polynomial or sidewall"
        )
    if VERBS[verb].sweeps:
        _check_sweep(verb, case)
    size = case.resolution
    if size.formulation != "galerkin" and VERBS[verb].needs_adjoint:
        raise InputError(
            f'`{verb}` needs the adjoint, which resolution.formulation = "{size.formulation}" does '
            'not have; use "galerkin"'
        )
    radial, axial = size.radial or 16, size.axial or 16
    if verb == "simulate":
        check_memory(radial, axial, (size.azimuthal + 1) // 2, ranks=ranks)
    else:
        check_memory(radial, axial, len(case.stability.modes or range(6)), _KRYLOV_VECTORS)


def _check_sweep(verb: str, case: Case) -> None:
    name, goal = case.sweep.parameter, case.sweep.to
    key = parameters.KEYS[name]
    if verb == "neutral" and name == "reynolds":
        raise InputError("`neutral` needs a sweep.parameter other than reynolds, such as aspect")
    if name == "delta" and case.corner.profile == "polynomial":
        raise InputError('sweep.parameter = "delta" has no effect on the polynomial corner.profile')
    if goal == case[key]:
        raise InputError(f"sweep.to = {goal:g} is where the sweep starts: it equals {key}")
    try:
        case.replace({key: goal, "time.probes": []})
    except InputError as error:
        raise InputError(f"sweep.to = {goal:g} is out of range, as {error}") from None
