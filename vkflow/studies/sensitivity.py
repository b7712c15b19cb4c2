"""The `sensitivity` verb."""

from dataclasses import fields

from vkflow.fields.field import Field
from vkflow.physics.swirl.budget import energy_budget
from vkflow.results import Derivatives, EnergyBudget, Sensitivity
from vkflow.studies.common.fields import flow_field, perturbation_field, size_of
from vkflow.studies.common.job import Setting
from vkflow.studies.landau import adjoint_field, derivative, normalised
from vkflow.studies.spectrum import converged_modes


def sensitivity(setting: Setting, start: Field | None = None) -> Sensitivity:
    """Return what the adjoint tells of the most dangerous eigenvalue among the case's modes."""
    modes, _ = converged_modes(setting, setting.physics, start, 1)
    point, reynolds = modes.point, setting.physics.reynolds
    leader = max((pairs[0] for pairs in modes.pairs.values()), key=lambda pair: pair.growth)
    mode = normalised(setting, point, leader)
    flow, direct = flow_field(point), perturbation_field(point, leader.m, mode.pair.vector)
    derivatives = [derivative(setting, point, mode, f.name) for f in fields(Derivatives)]
    return Sensitivity(
        **setting.header(size_of(point)),
        reynolds=reynolds,
        m=leader.m,
        growth_rate=mode.pair.growth,
        frequency=mode.pair.value.imag,
        condition_number=mode.condition_number,
        derivatives=Derivatives(*derivatives),
        energy_budget=EnergyBudget(**energy_budget(flow, direct, reynolds)),
        flow=flow,
        mode=direct,
        adjoint=adjoint_field(point, mode),
    )
