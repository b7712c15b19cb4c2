"""The `landau` verb."""

from dataclasses import replace

import numpy as np

from vkflow.bifurcation.eigen.adjoint import Biorthogonal, biorthogonal, eigenvalue_derivative
from vkflow.bifurcation.eigen.refinement import refine
from vkflow.bifurcation.normal_forms.cubic import RESONANT, NormalForm, normal_form
from vkflow.bifurcation.system import Eigenpair, Point
from vkflow.dynamics.steady import Cylinder
from vkflow.fields.field import Field
from vkflow.results import Landau
from vkflow.studies.common.critical import critical
from vkflow.studies.common.fields import as_cylinder, perturbation_field, unit_mode
from vkflow.studies.common.job import Setting
from vkflow.studies.threshold.study import threshold_fields

_RESIDUAL = 1e-11
_STEP = 1e-3
_NARROW = 4 * RESONANT


def normalised(setting: Setting, point: Point, pair: Eigenpair) -> Biorthogonal:
    """Return the mode of unit kinetic energy with its adjoint."""
    pair = refine(setting.engine, point.pencils(pair.m), pair, _RESIDUAL)
    return biorthogonal(setting.engine, point, replace(pair, vector=unit_mode(point, pair)))


def adjoint_field(point: Point, mode: Biorthogonal) -> Field:
    return perturbation_field(point, mode.pair.m, mode.adjoint)


def derivative(setting: Setting, point: Point, mode: Biorthogonal, name: str) -> complex:
    """Return the eigenvalue's derivative with respect to `reynolds` or to a wall's speed."""
    cylinder = as_cylinder(point.system)
    unit = cylinder.reynolds if name == "reynolds" else 1.0

    def family(q: float) -> Cylinder:
        if name == "reynolds":
            return replace(cylinder, reynolds=unit * (1 + q))
        return replace(
            cylinder, walls=replace(cylinder.walls, **{name: getattr(cylinder.walls, name) + q})
        )

    return eigenvalue_derivative(setting.engine, family, replace(point, q=0.0), mode, _STEP) / unit


def expansion(setting: Setting, point: Point, pair: Eigenpair) -> NormalForm:
    """Return the normal form in log Re at a threshold."""
    mode = normalised(setting, point, pair)
    slope = derivative(setting, point, mode, "reynolds") * as_cylinder(point.system).reynolds
    return normal_form(
        setting.engine, point, mode, slope if pair.value.imag else complex(slope.real)
    )


def landau(setting: Setting) -> Landau:
    """Return the threshold with its Landau coefficient."""
    found = critical(setting, setting.physics)
    point, pair = found.crossing.point, found.crossing.pair
    form = expansion(setting, point, pair)
    if form.validity < _NARROW:
        setting.warnings.append(
            f"a resonance is near: the expansion holds only well within {form.validity:.0%} of Re_c"
        )
    if pair.m and pair.value.imag and point.pencils(pair.m).paired:
        setting.warnings.append(
            "waves travel both ways in this flow; g is that of a rotating one, not a standing one"
        )
    fields = threshold_fields(setting, found)
    fields["mode"] = perturbation_field(point, pair.m, form.mode.pair.vector)
    return Landau(
        **fields,
        landau=form.landau,
        eigenvalue_slope=form.slope / float(np.exp(point.q)),
        criticality="supercritical" if form.landau.real > 0 else "subcritical",
        adjoint=adjoint_field(point, form.mode),
    )
