"""The flow from which a simulation starts."""

import math
from dataclasses import replace

import numpy as np

from vkflow.arrays import Array
from vkflow.dynamics.equations import Equations
from vkflow.dynamics.schemes import States
from vkflow.errors import InputError
from vkflow.fields.discretisation import Discretisation
from vkflow.fields.field import Field, instant
from vkflow.fields.layout import POTENTIALS
from vkflow.fields.measures import mode_energies
from vkflow.flows import base_flow
from vkflow.flows.fields import flow_field, mode_field
from vkflow.jobs.grids import Size
from vkflow.jobs.job import Job
from vkflow.physics.model import Model
from vkflow.results import Start
from vkflow.results.text import listed
from vkflow.results.views import SMALL_ENERGY
from vkflow.studies.spectrum import leading_pair

# The paper lets the boundary layers form in about 100 Stokes steps. Their length is not the run's,
# so that the flow at t = 0 does not depend on dt.
_SPIN_UP_STEPS = 100
# Noise is a random polynomial of these degrees, smoothed by viscosity to this squared wavenumber.
_NOISE_SHAPE, _NOISE_RATE = (2, 8, 5), 100.0


def initial_states(job: Job, equations: Equations, stored: Start | None) -> States:
    """Return the starting flow with its perturbations."""
    if stored and stored.frame.disturbed is not None and job.case.time.perturb_mode is None:
        keys = {
            "perturb_mode": stored.frame.disturbed,
            "perturb_energy": SMALL_ENERGY * job.model.rate**2,
        }
        job = replace(job, case=job.case.replace(time=keys))
    time = job.case.time
    if time.perturb_mode is not None and time.perturb_mode not in equations.modes:
        raise InputError(
            f"time.perturb_mode = {time.perturb_mode} needs resolution.azimuthal of at least "
            f'{2 * time.perturb_mode + 2}, or "auto", and must be a multiple of resolution.sector'
        )
    d, point = equations.discretisation, None
    start, mode = stored.frame.flow if stored else None, _stored_mode(job, stored)
    if time.start == "steady" or (time.perturb_mode is not None and mode is None):
        level = job.grids.with_coarse(job.model, Size(d.radial, d.axial), d.name)
        still = job.with_steady_walls()
        point = base_flow.with_flow(still, still.model, stored, lambda steady: steady.on(level))

    if start is not None:
        flow = _fitted(job, instant(start), equations.modes)
    elif time.start == "steady" and point is not None:
        flow = flow_field(point)
    else:
        flow = job.model.perturbation([0], [_spun_up(equations, time.spin_up)])
    if point is not None and time.perturb_mode is not None:
        pair = leading_pair(job, point, time.perturb_mode)
        # Ranks could differ in the mode's phase, so all take the first one's.
        mode = job.ranks.on_first(lambda: mode_field(point, pair))
    if mode is not None and time.perturb_energy is not None:
        flow += np.sqrt(time.perturb_energy / job.model.energy(instant(mode))) * mode
    states = equations.states(flow)
    if time.noise and equations.modes == (0,):
        job.warnings.add(
            "this run is axisymmetric, so its noise cannot make it three-dimensional; "
            'resolution.azimuthal = "auto" lets it'
        )
    layout = d.unknowns.layout
    if layout.magnetic and not (time.noise or job.model.imposed_field or flow.magnetic_energy()):
        job.warnings.add("this run has no magnetic field, and can make none; time.noise seeds one")
    for first in layout.toroidal if time.noise else ():
        noise = {m: _noise(job.model, d, m, time.seed, first) for m in equations.own}
        shares = job.ranks.everyone({m: energy for m, (_, energy) in noise.items()})
        energies = {m: e for share in shares for m, e in share.items()}
        scale = np.sqrt(time.noise / sum(energies[m] for m in equations.modes))
        states = [x + scale * extra for x, (extra, _) in zip(states, noise.values(), strict=True)]
    return states


def _stored_mode(job: Job, stored: Start | None) -> Field | None:
    """Return the eigenmode to add, if the start has that mode of its own."""
    if stored is None or (m := job.case.time.perturb_mode) is None or not stored.frame.modes:
        return None
    if (mode := stored.frame.modes.get(m)) is None:
        if stored.frame.solved == "secondary":
            job.warnings.add(
                f"time.start has its own modes only for m = {listed(sorted(stored.frame.modes))}, "
                f"so the steady axisymmetric flow's mode of m = {m} is added"
            )
        return None
    return replace(mode, aspect=job.model.aspect)


def _fitted(job: Job, start: Field, modes: tuple[int, ...]) -> Field:
    if not math.isclose(start.aspect, job.model.aspect, rel_tol=1e-4):
        job.warnings.add(f"time.start has aspect {start.aspect:g}, and was stretched to fit")
    lost = [
        m
        for m, e in zip(start.modes, mode_energies(start), strict=True)
        if m not in modes and not job.model.is_negligible(e)
    ]
    if lost:
        job.warnings.add(
            f"resolution.azimuthal or resolution.sector leaves out m = {listed(lost)} of the start"
        )
    return replace(start, aspect=job.model.aspect)


def _spun_up(equations: Equations, duration: float) -> np.ndarray:
    """Return the potentials of a resting fluid after the walls have driven it without advection."""
    lift, axisymmetric = (
        equations.lift,
        Equations.of_modes(equations.model, equations.discretisation),
    )
    axisymmetric.lift, state = lift, lift.remainder(0 * lift.potentials[POTENTIALS])
    if duration:
        rate = equations.model.rate * _SPIN_UP_STEPS / duration
        solve = axisymmetric.implicit(rate)
        for _ in range(_SPIN_UP_STEPS):
            state = solve(0, rate * state, 0.0)
    return lift.total(state)


def _noise(model: Model, d: Discretisation, m: int, seed: int, first: int) -> tuple[Array, float]:
    """Return a smooth state of the vector whose psi is potential `first`, and its energy. It is
    weaker for higher m, and depends on neither the ranks nor the other modes."""
    generator = np.random.default_rng([seed, m, *([first] if first else [])])
    real, imaginary = generator.standard_normal((2, *_NOISE_SHAPE))
    potentials = real + 1j * imaginary if m else real
    potentials[1] /= 2 * _NOISE_SHAPE[2] + m  # phi is differentiated once more than psi
    potentials[1, :, 0] -= potentials[1].sum(axis=1)  # the gauge phi = 0 on the side wall
    mode, rate = d.mode(m), _NOISE_RATE * (d.unknowns.diffusions[-1] if first else 1)
    solve = mode.stokes(rate, 1.0)
    state = mode.project(np.pad(potentials, ((first, 0), (0, 0), (0, 0))))
    for _ in range(3):
        state = solve(rate * mode.mass(state))
    energy = model.energy(model.perturbation([m], [mode.space.potentials(state)]))
    return state / np.sqrt(energy) / (1 + m * m), (1 + m * m) ** -2
