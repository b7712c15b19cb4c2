"""Whether a case holds what a verb needs. This is checked before anything heavy is imported."""

from vkflow.case import magnetic, parameters
from vkflow.case.limits import check_memory
from vkflow.case.schema import Case
from vkflow.errors import InputError
from vkflow.verbs import VERBS

# GMRES keeps this many vectors before it restarts.
_KRYLOV_VECTORS = 300
NO_WAVES_BY_TAU = (
    'resolution.formulation = "tau" cannot continue the three-dimensional flows that are born at '
    'bifurcations; use "galerkin"'
)
_UNDRIVEN = "every wall is at rest and there is no heat, so nothing drives a flow"


def check_case(verb: str, case: Case, ranks: int = 1, driven: bool = False) -> None:
    """Refuse a case that lacks what a verb needs, or that asks what it cannot do. `driven` says
    that the caller gives a start or a force."""
    # A branch that `switch` names starts at its own value of the parameter.
    chosen = verb == "branch" and case.switch.is_chosen
    _check_flow(verb, case, driven)
    if verb == "simulate" or VERBS[verb].floquet:
        _check_modulation(verb, case)
    elif case.modulation.libration:
        raise InputError(
            f"`{verb}` is for steady walls, and cannot take modulation.libration. `simulate`, "
            "`spectrum`, `threshold` and `neutral` do."
        )
    _check_given(verb, case, chosen)
    in_plane = VERBS[verb].sweeps and VERBS[verb].searches
    if in_plane and case.sweep.parameter == case.stability.parameter:
        raise InputError(
            f"`{verb}` needs a sweep.parameter other than {case.sweep.parameter}, such as aspect"
        )
    if verb == "interaction" and len(case.stability.modes or ()) > 2:
        raise InputError(
            "`interaction` needs two stability.modes, or one for two eigenvalues of the same m"
        )
    _check_switch(verb, case)
    if VERBS[verb].sweeps:
        _check_range(case, "sweep.parameter", chosen)
    if VERBS[verb].searches or chosen:
        _check_search(verb, case)
    size = case.resolution
    if size.formulation != "galerkin" and VERBS[verb].needs_adjoint:
        raise InputError(
            f'`{verb}` needs the adjoint, which resolution.formulation = "{size.formulation}" does '
            'not have; use "galerkin"'
        )
    if size.formulation == "tau" and verb == "diagram":
        raise InputError(NO_WAVES_BY_TAU)
    if size.formulation == "tau" and case.corner.profile in ("sharp", "gap"):
        raise InputError(
            f'resolution.formulation = "tau" does not converge with corner.profile = '
            f'"{case.corner.profile}". Smooth the corner, as with corner.delta = 0.02, or use '
            '"galerkin".'
        )
    radial, axial = size.radial or 16, size.axial or 16
    potentials = 2 + bool(case.heat) + 3 * magnetic.has_induction(case)
    if verb == "simulate":
        _check_simulation(case)
        modes = size.highest_mode // size.sector + 1
        check_memory(radial, axial, modes, potentials, ranks=ranks)
    else:
        modes = len(case.stability.modes or range(6))
        check_memory(radial, axial, modes, potentials, _KRYLOV_VECTORS)


def _check_switch(verb: str, case: Case) -> None:
    switch = case.switch
    if verb == "neutral" and switch.crossing > 1:
        raise InputError(
            "`neutral` takes no switch.crossing: it follows each mode's first crossing, and that "
            "curve round its turns"
        )
    if verb == "interaction" and switch.is_chosen:
        raise InputError(
            "`interaction` takes no switch.mode or switch.crossing; stability.modes names its modes"
        )
    if switch.is_chosen and case.time.start_bifurcation is not None:
        raise InputError(
            "time.start_bifurcation names a bifurcation, so switch.mode and switch.crossing cannot"
        )


def _check_flow(verb: str, case: Case, driven: bool) -> None:
    spins_down = verb == "simulate" and (driven or case.time.start not in ("rest", "steady"))
    if (given := case[magnetic.VELOCITY]) and not VERBS[verb].kinematic:
        raise InputError(
            f"{magnetic.VELOCITY} is for a kinematic dynamo, and `{verb}` needs the flow's own "
            f"equations. Use {', '.join(name for name in VERBS if VERBS[name].kinematic)}, or set "
            f'{magnetic.VELOCITY} = "computed".'
        )
    if case.at_rest and case.heat is None and not (spins_down or given):
        raise InputError(
            f"{_UNDRIVEN}. Turn a wall with flow.bottom, flow.top or flow.sidewall, or add a "
            "[heat] table."
        )
    lacking = "heat" if case.heat else "a free lid" if case.flow.lid == "free" else None
    lacking = "a magnetic field" if case.magnetic else lacking
    if lacking and case.resolution.formulation == "tau":
        raise InputError(
            f'resolution.formulation = "tau" is the paper\'s scheme for a closed, isothermal '
            f'cylinder, and does not support {lacking}; use "galerkin"'
        )


def _check_simulation(case: Case) -> None:
    size = case.resolution
    if size.azimuthal != "auto" and size.highest_mode < size.sector > 1:
        raise InputError(
            f"resolution.sector = {size.sector} keeps no mode but m = 0 unless "
            f"resolution.azimuthal is at least {2 * size.sector + 1}"
        )


def _check_modulation(verb: str, case: Case) -> None:
    keys = case.modulation
    for name in ("amplitude", "libration"):
        if getattr(keys, name) and not keys.frequency:
            raise InputError(f"modulation.{name} needs a modulation.frequency")
    if (keys.amplitude or keys.libration or keys.ramp) and not keys.walls:
        raise InputError('a modulation needs modulation.walls, such as "bottom" or "all"')
    if keys.libration and case.flow.lid == "free" and keys.walls == ("top",):
        raise InputError('modulation.walls = "top" cannot librate with flow.lid = "free"')
    multiplies = keys.amplitude or keys.ramp or not keys.libration
    if keys.walls and multiplies and not any(getattr(case.flow, wall) for wall in keys.walls):
        raise InputError(
            "modulation multiplies a wall's speed, but those of modulation.walls are all 0; "
            "modulation.libration makes a resting wall oscillate"
        )
    if keys.oscillates and VERBS[verb].floquet:
        other = "sweep.bubbles" if case.sweep.bubbles and VERBS[verb].sweeps else None
        kinematic = case[magnetic.VELOCITY] or magnetic.seeks_dynamo(case)
        if other := "a kinematic dynamo" if kinematic else other:
            raise InputError(f"{other} needs a steady flow, and [modulation] makes it oscillate")


def _check_given(verb: str, case: Case, chosen: bool) -> None:
    """Re, Ra and Rm must each be given where they apply, unless the verb finds that one itself."""
    sought = case.stability.parameter if VERBS[verb].finds_value or chosen else None
    computed = case[magnetic.VELOCITY] is None
    applies = (
        computed,
        computed and case.heat,
        magnetic.has_induction(case) and not case[magnetic.PRANDTL],
    )
    names = (name for name, own in zip(parameters.DRIVING, applies, strict=True) if own)
    driving = [parameters.KEYS[name] for name in names if name != sought]
    for key in (*driving, *VERBS[verb].required):
        if case[key] is None:
            in_what = f' with stability.parameter = "{sought}"' if sought and key in driving else ""
            of_rig = {"flow.reynolds": "speed", "heat.rayleigh": "temperature_difference"}.get(key)
            instead = f"; rig.{of_rig} gives it" if case.rig and of_rig else ""
            raise InputError(f"{key} is required by `{verb}`{in_what}{instead}")


def _check_parameter(case: Case, named_by: str) -> None:
    """Refuse a parameter that this flow does not depend on."""
    name, why = case[named_by], None
    if case[magnetic.VELOCITY] and name not in ("aspect", "magnetic_reynolds"):
        why = f"has no effect on the flow that {magnetic.VELOCITY} gives"
    elif {case.sweep.parameter, case.stability.parameter} == {*magnetic.OF_INDUCTION}:
        why = "cannot go with the other of Rm and Pm, since Rm = Pm Re"
    elif name in ("rayleigh", "prandtl") and case.heat is None:
        why = "needs a [heat] table"
    elif name == "top" and case.flow.lid == "free":
        why = 'has no effect with flow.lid = "free"'
    elif name == "reynolds" and case.at_rest:
        why = "only changes the unit of time when every wall rests"
    elif name == "delta" and case.corner.profile not in ("exponential", "sidewall"):
        why = f"has no effect on the {case.corner.profile} corner.profile"
    if why:
        raise InputError(f'{named_by} = "{name}" {why}')


def _check_search(verb: str, case: Case) -> None:
    _check_parameter(case, "stability.parameter")
    if (name := case.stability.parameter) in parameters.DRIVING:
        return
    if verb != "threshold":
        raise InputError(
            f'stability.parameter = "{name}" is for `threshold`; `{verb}` works in Re, Ra or Rm'
        )
    if case.sweep.to is None:
        raise InputError(f'sweep.to is required by stability.parameter = "{name}"')
    _check_range(case, "stability.parameter")


def _check_range(case: Case, named_by: str, at_birth: bool = False) -> None:
    """A sweep that starts `at_birth` finds its first value itself."""
    name, goal = case[named_by], case.sweep.to
    if (key := parameters.KEYS.get(name)) is None:
        return  # the caller's own model has it
    _check_parameter(case, named_by)
    if case[key] is None and not (at_birth and name == case.stability.parameter):
        raise InputError(f'{key} is required by {named_by} = "{name}", as the value to start from')
    others = [getattr(case.flow, wall) for wall in parameters.WALLS if wall != name]
    if name in parameters.WALLS and not (case.heat or any(others)) and goal * case[key] <= 0:
        raise InputError(f"sweep.to = {goal:g} leads through {name} = 0, where {_UNDRIVEN}")
    if goal == case[key]:
        raise InputError(f"sweep.to = {goal:g} is where the sweep starts: it equals {key}")
    try:
        case.replace({key: goal, "time.probes": []})
    except InputError as error:
        raise InputError(f"sweep.to = {goal:g} is out of range, as {error}") from None
