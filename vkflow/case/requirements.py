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
    # A branch that `switch` names starts at its own Reynolds number.
    chosen = verb == "branch" and (case.switch.mode is not None or case.switch.crossing > 1)
    for key in VERBS[verb].required:
        if case[key] is None and not (chosen and key == "flow.reynolds"):
            raise InputError(f"{key} is required by `{verb}`")
    if case.corner.profile == "sharp" and verb != "threshold":
        raise InputError(
            'corner.profile = "sharp" is a limit that only `threshold` takes; choose exponential, '
            "polynomial or sidewall"
        )
    in_plane = VERBS[verb].sweeps and VERBS[verb].searches
    if in_plane and case.sweep.parameter == case.stability.parameter == "reynolds":
        raise InputError(f"`{verb}` needs a sweep.parameter other than reynolds, such as aspect")
    if verb == "interaction" and len(case.stability.modes or ()) > 2:
        raise InputError(
            "`interaction` needs two stability.modes, or one for two eigenvalues of the same m"
        )
    if VERBS[verb].sweeps:
        _check_range(case, "sweep.parameter")
    if VERBS[verb].searches or chosen:
        _check_search(verb, case)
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


def _check_search(verb: str, case: Case) -> None:
    if (name := case.stability.parameter) == "reynolds":
        return
    if verb != "threshold":
        raise InputError(f'stability.parameter = "{name}" is for `threshold`; `{verb}` works in Re')
    for key in ("flow.reynolds", "sweep.to"):
        if case[key] is None:
            raise InputError(f'{key} is required by stability.parameter = "{name}"')
    _check_range(case, "stability.parameter")


def _check_range(case: Case, named_by: str) -> None:
    name, goal = case[named_by], case.sweep.to
    if (key := parameters.KEYS.get(name)) is None:
        return  # the caller's own model has it
    if name == "delta" and case.corner.profile in ("polynomial", "sharp"):
        raise InputError(
            f'{named_by} = "delta" has no effect on the {case.corner.profile} corner.profile'
        )
    if goal == case[key]:
        raise InputError(f"sweep.to = {goal:g} is where the sweep starts: it equals {key}")
    try:
        case.replace({key: goal, "time.probes": []})
    except InputError as error:
        raise InputError(f"sweep.to = {goal:g} is out of range, as {error}") from None
