"""The Navier-Stokes equations between turning walls:

du/dt = u x omega - grad P + Lap u / Re,    div u = 0
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from vkflow.arrays import Array
from vkflow.case import Case
from vkflow.case.parameters import WALLS
from vkflow.fields.field import Field
from vkflow.fields.variables import Solenoidal, Vector, components
from vkflow.physics.model import Model
from vkflow.physics.parameters import Parameter
from vkflow.physics.swirl import budget, diagnostics, resolution
from vkflow.physics.swirl.pressure import pressure
from vkflow.physics.swirl.torques import steady_torques
from vkflow.physics.swirl.walls import Walls
from vkflow.physics.terms import Quadratic, cross

VELOCITY, VORTICITY = components("velocity"), components("velocity", curl=True)
ADVECTION = cross(VELOCITY, VELOCITY, VORTICITY)
REYNOLDS = Parameter("reynolds", logarithmic=True, symbol="Re")

_OF_THE_WALLS = {f.name for f in fields(Walls)}
# Below this Reynolds number, on the fastest wall's speed, the flow is close to Stokes flow.
_CREEPING = 60.0
# The meridional flow that a disk drives is about this share of its speed, from this Re on.
_PUMPING, _PUMPING_REYNOLDS = 0.1, 300.0
# Wall stresses feel the corners and converge slowest, so they are held to a looser tolerance.
_TORQUE_WEIGHT = 0.1


@dataclass(frozen=True)
class Swirl(Model):
    walls: Walls

    velocity: ClassVar[Vector] = VELOCITY
    wall_speeds: ClassVar[tuple[str, ...]] = WALLS
    parameters: ClassVar[Mapping[str, Parameter]] = {
        "reynolds": REYNOLDS,
        "aspect": Parameter("aspect", logarithmic=True),
        "delta": Parameter("delta", logarithmic=True),
        **{wall: Parameter(wall) for wall in WALLS},
    }

    @classmethod
    def from_case(cls, case: Case, **own: Any) -> Self:
        """`own` gives the fields that a subclass adds. A sharp corner starts as a smooth one."""
        flow, corner = case.flow, case.corner
        profile = "exponential" if corner.profile == "sharp" else corner.profile
        free = flow.lid == "free"
        walls = Walls(
            flow.top,
            flow.sidewall,
            profile,
            corner.delta,
            corner.mu,
            flow.bottom,
            free,
            corner.points,
        )
        return cls(flow.aspect, flow.reynolds or np.nan, walls, **own)

    def __getitem__(self, name: str) -> float:
        return float(getattr(self.walls if name in _OF_THE_WALLS else self, name))

    def varied(self, **values: Any) -> Self:
        if of_walls := {name: values.pop(name) for name in _OF_THE_WALLS & values.keys()}:
            values["walls"] = replace(self.walls, **of_walls)
        return replace(self, **values)

    @property
    def solenoidal(self) -> Solenoidal:
        return Solenoidal("velocity", 1 / self.reynolds, self.walls.closed, self.walls.free)

    @property
    def buoyancy(self) -> float:
        """The upward force on a unit of temperature."""
        return 0.0

    @property
    def quadratic_terms(self) -> tuple[Quadratic, ...]:
        return ADVECTION

    @property
    def mirrored(self) -> bool:
        """Exact counter-rotation is unchanged by a half turn about a horizontal axis."""
        bottom, top, sidewall = self.walls.speeds
        return top == -bottom and sidewall == 0

    @property
    def reflected(self) -> bool:
        return not self.walls.fastest

    def symmetric_values(self, parameter: Parameter) -> tuple[float, ...]:
        walls, name = self.walls, parameter.name
        if walls.free:
            return ()
        if name in ("bottom", "top"):
            other = walls.top if name == "bottom" else walls.bottom
            return (other, -other) if walls.sidewall == 0 else (other,)
        return (0.0,) if name == "sidewall" and walls.top == -walls.bottom else ()

    @property
    def _wall_rate(self) -> float:
        """Between walls that rest, a flow that spins down started at about the unit's rate."""
        return self.walls.fastest or 1.0

    @property
    def rate(self) -> float:
        return self._wall_rate

    @property
    def shear(self) -> float:
        return self.walls.shear or 1.0

    def highest_mode(self) -> int:
        """Spirals in an Ekman layer are some 25 of its thicknesses long, and need it thin."""
        return int(np.sqrt(self.walls.fastest * self.reynolds) / 4) - 10

    @property
    def drivers(self) -> tuple[Parameter, ...]:
        return (REYNOLDS,)

    def weak_value(self, parameter: Parameter) -> float | None:
        return _CREEPING / self._wall_rate if parameter.name == "reynolds" else None

    def coarse_resolution(self) -> tuple[float, float]:
        return resolution.coarse_resolution(self.aspect, self.walls, self.reynolds)

    def first_resolution(self) -> tuple[float, float]:
        return resolution.first_resolution(self.aspect, self.walls, self.reynolds)

    def meridional_speed(self) -> float:
        rate = self._wall_rate
        return _PUMPING * rate * min(1.0, rate * self.reynolds / _PUMPING_REYNOLDS)

    def sharpened(self, factor: float) -> Self | None:
        walls = self.walls
        if walls.together or walls.profile == "table":
            return None
        return self.varied(mu=2 * round(factor * walls.mu / 2), delta=walls.delta / factor)

    def _torques(self, flow: Field) -> Array:
        bottom, top, side = steady_torques(self, flow)
        return np.array([bottom, 0, side + top] if self.walls.free else [bottom, top, side])

    def steady_diagnostics(self, flow: Field) -> dict[str, Any]:
        return {"torque": diagnostics.Torque(*self._torques(flow).tolist())}

    def steady_measures(self, flow: Field) -> Array:
        viscous = self.reynolds * self._torques(flow)
        size = float(np.hypot(np.linalg.norm(viscous), self.rate))
        return _TORQUE_WEIGHT * np.r_[np.log(size), viscous / size]

    def sample(self, m: int, potentials: Array) -> dict[str, Array]:
        shares = diagnostics.power_balance(m, self.aspect, potentials, self.reynolds)
        return shares | {"torque": shares["torque"] * [1, not self.walls.free, 1]}

    def energy_budget(self, flow: Field, mode: Field) -> dict[str, float]:
        return budget.energy_budget(flow, mode, self.reynolds)

    def pressure(self, flow: Field, r: ArrayLike, theta: ArrayLike, z: ArrayLike) -> Array:
        return pressure(flow, self.reynolds, r, theta, z, self.buoyancy)
