"""The keys of a case, table by table. docs/case-keys.md is generated from these."""

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from vkflow.case import units
from vkflow.case.values import (
    Absent,
    Automatic,
    AutomaticWord,
    ModeList,
    NumberList,
    PairList,
    PointList,
    Positive,
    Real,
    Start,
    Velocity,
    WallList,
    Whole,
    Word,
)

MAX_MODE, MAX_RAYLEIGH = 256, 1e12
Speed = Annotated[Real, Field(ge=-100, le=100)]
Reynolds = Annotated[Real, Field(ge=1e-8, le=1e7)]
ModeNumber = Annotated[Whole, Field(ge=0, le=MAX_MODE)]

ParameterName = Annotated[
    Literal[
        "reynolds",
        "aspect",
        "bottom",
        "top",
        "sidewall",
        "delta",
        "rayleigh",
        "prandtl",
        "hartmann",
        "magnetic_reynolds",
        "magnetic_prandtl",
    ]
    | Annotated[str, Field(pattern=r"^model\.[a-z_]\w*$")],
    Word,
]


class KeyTable(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class FlowKeys(KeyTable):
    aspect: Real = Field(ge=0.01, le=100, description="Height over radius. Also written `h`.")
    reynolds: Reynolds | None = Field(
        None,
        description="Also written `Re`. `threshold`, `neutral` and `landau` search from Stokes "
        "flow, so they need none. When every wall rests it defaults to 1, and time is viscous.",
    )
    bottom: Speed = Field(1.0, description="Angular velocity of the bottom disk.")
    top: Speed = Field(0.0, description="Angular velocity of the top disk. Also written `s`.")
    sidewall: Speed = Field(0.0, description="Angular velocity of the side wall.")
    lid: Annotated[Literal["rigid", "free"], Word] = Field(
        "rigid", description="A `free` top is flat and has no stress, and so takes no `top`."
    )


class Heat(KeyTable):
    rayleigh: Annotated[Real, Field(ge=-MAX_RAYLEIGH, le=MAX_RAYLEIGH)] | None = Field(
        None,
        description="On the height. Also written `Ra`. A negative one is a stable stratification. "
        "A search in it needs none.",
    )
    prandtl: Real = Field(1.0, ge=1e-3, le=1e4, description="Also written `Pr`.")
    sidewall: Annotated[Literal["insulating", "conducting"], Word] = Field(
        "insulating", description="A `conducting` side wall holds the linear profile."
    )


class MagneticKeys(KeyTable):
    hartmann: Real = Field(
        0.0,
        ge=0,
        le=1e4,
        description="Of a uniform axial field, on the radius. Also written `Ha`. With neither Rm "
        "nor Pm, the flow is inductionless.",
    )
    magnetic_reynolds: Annotated[Reynolds | None, Absent] = Field(
        None,
        description="Also written `Rm`. It stays fixed as Re varies. A search in it needs none.",
    )
    magnetic_prandtl: Annotated[Annotated[Real, Field(ge=1e-10, le=1e4)] | None, Absent] = Field(
        None, description="Rm / Re, in place of Rm. Also written `Pm`. It stays fixed as Re varies."
    )
    outside: Annotated[Literal["vacuum", "ferromagnet", "conductor"], Word] = Field(
        "vacuum",
        description="What surrounds the cylinder. A `conductor` is a perfect one, and takes no "
        "imposed field.",
    )
    velocity: Annotated[Annotated[str, Field(min_length=1)] | None, Velocity] = Field(
        None,
        description='The flow of a kinematic dynamo: "von-karman-model", a table of r, z, u_r, '
        "u_theta and u_z, or a result file, whose mean in time and angle is taken. When absent or "
        '"computed", it is the flow that the case drives.',
    )


# The SI units in which each quantity of a rig may be, and an example of it.
_OF_RIG = {
    "radius": ([units.LENGTH], "47.5 mm"),
    "height": ([units.LENGTH], "120 mm"),
    "gap": ([units.LENGTH], "0.3 mm"),
    "viscosity": ([units.KINEMATIC, units.DYNAMIC], "45 cSt"),
    "density": (["kg/m^3"], "1200 kg/m^3"),
    "speed": ([units.ANGULAR_VELOCITY], "400 rpm"),
    "diffusivity": ([units.KINEMATIC], "0.14 mm^2/s"),
    "expansion": (["1/K"], "2.1e-4 1/K"),
    "temperature_difference": ([units.TEMPERATURE], "2 K"),
    "gravity": (["m/s^2"], "9.81 m/s^2"),
    "conductivity": (["S/m"], "3.4e6 S/m"),
    "field": (["T"], "20 mT"),
}
RIG_UNITS = {name: own for name, (own, _) in _OF_RIG.items()}


def _quantity(description: str) -> Any:
    return Field(None, description=description)


class Rig(KeyTable):
    radius: str | None = _quantity("Every rig needs it.")
    height: str | None = _quantity("It gives `flow.aspect`.")
    gap: str | None = _quantity("It gives `corner.gap`, and may be written there with its unit.")
    viscosity: str | None = _quantity("Kinematic, or dynamic with a `density`.")
    density: str | None = _quantity("It gives torques, powers and pressures.")
    speed: str | None = _quantity(
        "Of a wall that turns at 1, in rpm, rad/s or Hz, which is turns a second. It gives Re, or "
        "the Rm of `magnetic.velocity`."
    )
    diffusivity: str | None = _quantity("That of heat. It gives Pr, and turns heat on.")
    expansion: str | None = _quantity("The coefficient of thermal expansion.")
    temperature_difference: str | None = _quantity(
        "The bottom's less the top's. One in degC is a difference. It gives Ra."
    )
    gravity: str | None = _quantity("Standard gravity when absent.")
    conductivity: str | None = _quantity(
        'The electrical one. It gives Pm, unless `Pm = "none"` asks for the inductionless limit.'
    )
    field: str | None = _quantity("The imposed axial one. With a `density` it gives Ha.")

    @field_validator("*", mode="before")
    @classmethod
    def _with_unit(cls, given: Any, info: ValidationInfo) -> str | None:
        if given is None or (text := str(given).strip()).lower() == "none":
            return None
        wanted, example = _OF_RIG[name := str(info.field_name)]
        try:
            value, _ = units.in_si(text, *wanted)
        except ValueError as error:
            raise ValueError(f'{error}; an example is "{example}"') from None
        least = {"temperature_difference": 1, "field": value or 1, "expansion": abs(value)}
        if least.get(name, value) <= 0:
            walls = "; flow.bottom, flow.top and flow.sidewall stop or reverse a wall"
            raise ValueError("it must be above 0" + walls * (name == "speed"))
        if value and not 1e-30 < abs(value) < 1e30:
            raise ValueError("it is beyond any rig")
        return text


class Corner(KeyTable):
    profile: Annotated[
        Literal["sharp", "gap", "exponential", "polynomial", "sidewall", "table"], Word
    ] = Field(
        "sharp",
        description="How a disk's speed joins the side wall's. Any one of the keys below, given "
        "alone, selects its own profile. So does a sweep in `delta`.",
    )
    gap: Annotated[Real, Field(ge=1e-6, lt=1)] | None = Field(
        None,
        description="The gap between a disk and the side wall, over the radius. With a rig it may "
        "have a unit.",
    )
    delta: Real = Field(
        0.02,
        ge=1e-5,
        le=1,
        description="Width of the `exponential` profile, or of the `sidewall` one.",
    )
    mu: Whole = Field(10, ge=2, le=1000, description="Even exponent of the `polynomial` profile.")
    points: Annotated[tuple[tuple[Real, Speed], ...], PairList] = Field(
        (),
        max_length=1000,
        description="The `table` profile: a disk's share of its own speed, as [r, share] pairs "
        "joined by straight lines. The last share is 0, to meet the side wall. It may name a "
        "[points file](rig.md#points-files) of `r` and `share`, or of `r` and `u_theta`.",
    )

    @field_validator("points")
    @classmethod
    def _table(cls, points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        radii = [r for r, _ in points]
        if any(b <= a for a, b in pairwise(radii)) or not all(0 <= r <= 1 for r in radii):
            raise ValueError("its radii must ascend, within 0 to 1; make a step a short ramp")
        if points and (points[-1][1] or not any(share for _, share in points)):
            raise ValueError(
                "its share must fall to 0 by the rim, where the disk meets the side wall"
            )
        return points

    @field_validator("mu")
    @classmethod
    def _even(cls, mu: int) -> int:
        if mu % 2:
            raise ValueError("it must be even, for the flow to be smooth on the axis")
        return mu


class Resolution(KeyTable):
    radial: Annotated[Annotated[Whole, Field(ge=4, le=1024)] | None, Automatic] = Field(
        None, description="The paper's N. Automatic when absent."
    )
    axial: Annotated[Annotated[Whole, Field(ge=6, le=2048)] | None, Automatic] = Field(
        None, description="The paper's K. Automatic when absent."
    )
    azimuthal: Annotated[
        Annotated[Whole, Field(ge=1, le=2 * MAX_MODE)] | Literal["auto"], AutomaticWord
    ] = Field(
        1,
        description="The paper's M: a simulation holds the modes 0 <= m < M/2. 1 is axisymmetric, "
        'and with "auto" it adds modes as stability.tolerance needs them. A wave or a pattern '
        "chooses its own harmonics unless this is a number above 1.",
    )
    sector: Whole = Field(
        1,
        ge=1,
        le=MAX_MODE,
        description="A simulation keeps only the modes that are multiples of this.",
    )
    formulation: Annotated[Literal["galerkin", "tau"], Word] = Field(
        "galerkin", description="`tau` is the paper's own scheme."
    )
    dealias: bool = Field(True, description="False forms products without the 3/2 padding.")

    @property
    def highest_mode(self) -> int:
        """The highest m that `azimuthal` asks for, which is 0 if it is automatic."""
        return 0 if self.azimuthal == "auto" else (self.azimuthal - 1) // 2

    @property
    def fixes_harmonics(self) -> bool:
        return self.azimuthal not in (1, "auto")


class Stability(KeyTable):
    modes: Annotated[tuple[ModeNumber, ...] | None, ModeList] = Field(
        None,
        description='The values of m. When absent or "auto", the scan widens until higher modes '
        "are clearly more stable.",
    )
    count: Whole = Field(6, ge=1, le=50, description="Eigenvalues for each m.")
    tolerance: Real = Field(
        1e-4,
        ge=1e-9,
        le=0.1,
        description="Relative error sought. It drives the automatic resolution and time step.",
    )
    estimate_error: bool = Field(
        True, description="False skips the further resolutions that give the error bar."
    )
    parameter: ParameterName = Field(
        "reynolds",
        description="What a threshold is sought in. With heat it defaults to `rayleigh`, unless a "
        "wall moves and `heat.rayleigh` is given. A [magnetic] table with no Ha, Rm or Pm, or with "
        "a `velocity`, makes it `magnetic_reynolds`. Any but those three is for `threshold` "
        "alone, and goes from the case's own value, at which the flow must be stable, to "
        "`sweep.to`. A parameter of a program's own model is `model.NAME`.",
    )
    search: Annotated[Literal["auto", "propagator"], Word] = Field(
        "auto",
        description="`propagator` finds eigenvalues by time steps alone, with no matrix. It is "
        "slower, and an independent check.",
    )
    max_reynolds: Reynolds = Field(10000.0, description="Where a search in Re gives up.")
    max_rayleigh: Real = Field(
        1e7, ge=1, le=MAX_RAYLEIGH, description="Where a search in Ra gives up."
    )
    max_magnetic_reynolds: Reynolds = Field(5000.0, description="Where a search in Rm gives up.")

    @field_validator("modes")
    @classmethod
    def _distinct(cls, modes: tuple[int, ...] | None) -> tuple[int, ...] | None:
        if modes == ():
            raise ValueError('it must name at least one m, or be "auto"')
        return modes and tuple(sorted(set(modes)))


class Time(KeyTable):
    end: Positive | None = Field(None, description="The time at which a simulation ends.")
    dt: Annotated[Positive | None, Automatic] = Field(
        None,
        description="The time step. When absent it follows the flow and `stability.tolerance`.",
    )
    scheme: Annotated[Literal["sbdf2", "sbdf3", "euler-ab2"], Word] = Field(
        "sbdf2", description="Of second, third and first order. `euler-ab2` is the paper's."
    )
    start: Annotated[str, Start] = Field(
        "rest",
        min_length=1,
        description='"rest", "steady", or the path of a result file. Every verb then works on that '
        "file's flow, continued to the case's parameters.",
    )
    spin_up: Real = Field(
        1.0,
        ge=0,
        description="From rest, the time without advection before t = 0, over the fastest rate "
        "of the walls or of buoyancy. With 0 a run truly starts from rest.",
    )
    start_point: Whole = Field(
        -1,
        description="Which point of a sweep's file starts; -1 is the last.",
    )
    start_bifurcation: Whole | None = Field(
        None, description="Which bifurcation of a file starts, from 0."
    )
    perturb_mode: ModeNumber | None = Field(
        None,
        description="Add the leading eigenmode of this m: the one stored with a secondary flow or "
        "a bifurcation that starts the run, or else the steady flow's.",
    )
    perturb_energy: Positive | None = Field(None, description="That mode's energy.")
    noise: Real = Field(
        0.0,
        ge=0,
        description="Kinetic energy of a smooth, solenoidal random perturbation. With Rm or Pm it "
        "also seeds a magnetic field of that energy.",
    )
    seed: Whole = Field(0, ge=0, le=2**63 - 1, description="Seed of that perturbation.")
    probes: Annotated[tuple[tuple[Real, Real, Real], ...], PointList] = Field(
        (),
        max_length=1000,
        description="Points [r, theta, z] at which the flow's variables are recorded.",
    )
    sample_steps: Whole = Field(10, ge=1, description="Steps between samples of the time series.")
    average_from: Annotated[Real, Field(ge=0)] | None = Field(
        None, description="Keep the mean flow and the r.m.s. from this time on."
    )
    snapshot_interval: Positive | None = Field(
        None, description="Time between stored copies of the whole flow."
    )
    checkpoint_seconds: Positive = Field(30.0, description="Wall time between checkpoints.")
    wall_seconds: Positive | None = Field(
        None, description="Wall time after which a simulation checkpoints and stops."
    )


class Modulation(KeyTable):
    walls: Annotated[tuple[Literal["bottom", "top", "sidewall"], ...], WallList] = Field(
        (),
        description='The speeds of these walls, or of "all", are multiplied by `min(t / ramp, 1) '
        "(1 + amplitude sin(frequency t))`. `spectrum`, `threshold` and `neutral` then work on the "
        "periodic flow, with no ramp.",
    )
    amplitude: Speed = Field(0.0, description="Of the oscillation, as a share of the speed.")
    libration: Speed = Field(
        0.0, description="Adds `libration sin(frequency t)`, so that a resting wall can oscillate."
    )
    frequency: Real = Field(0.0, ge=0, le=1e6, description="The angular frequency of both.")
    ramp: Real = Field(0.0, ge=0, description="The time over which the walls speed up from rest.")

    @property
    def oscillates(self) -> bool:
        return bool(self.walls and self.frequency and (self.amplitude or self.libration))


class Nonmodal(KeyTable):
    times: Annotated[tuple[Annotated[Real, Field(ge=0, le=1e6)], ...] | None, NumberList] = Field(
        None, min_length=1, max_length=1000, description="For `growth`. Automatic when absent."
    )
    frequencies: Annotated[
        tuple[Annotated[Real, Field(ge=-1e6, le=1e6)], ...] | None, NumberList
    ] = Field(
        None,
        min_length=1,
        max_length=1000,
        description="For `resolvent`, whose force goes as `exp(i m theta + i frequency t)`. "
        "Automatic when absent.",
    )


class Sweep(KeyTable):
    parameter: ParameterName = Field(
        "reynolds",
        description="What a sweep varies, from the case's own value. With heat and no moving wall "
        "it defaults to `rayleigh`. A parameter of a program's own model is `model.NAME`.",
    )
    to: Real | None = Field(None, description="The value at which the sweep ends.")
    points: Whole = Field(
        12, ge=2, le=1000, description="No step is longer than the sweep divided by this."
    )
    ceiling: Real = Field(
        1.25,
        ge=1,
        le=100,
        description="`neutral` follows each mode's own curve up to this multiple of the highest "
        "threshold.",
    )
    bubbles: bool = Field(
        False,
        description="True has `neutral` follow the curves on which axis bubbles appear and vanish.",
    )
    depth: Whole = Field(
        2,
        ge=0,
        le=20,
        description="How many generations of branches `diagram` follows beyond the basic one.",
    )
    max_unstable: Whole = Field(
        4,
        ge=0,
        description="`diagram` marks, but does not follow, a branch that is born where more "
        "eigenvalues than this already grow.",
    )


class Switch(KeyTable):
    mode: ModeNumber | None = Field(
        None,
        description="The m of the bifurcation that `threshold`, `neutral`, `landau`, `secondary` "
        "and `branch` take. When absent, it is the critical one.",
    )
    crossing: Whole = Field(
        1, ge=1, le=100, description="Which of that mode's bifurcations: its first, second, ..."
    )
    half: Whole = Field(
        1,
        ge=1,
        le=2,
        description="Which of the two flows that are born at a steady bifurcation, such as a roll "
        "that rises on the axis and one that sinks, `secondary` and `branch` take.",
    )

    wave: Annotated[Literal["rotating", "standing"], Word] = Field(
        "rotating",
        description="Which wave `secondary` and `branch` take, where waves travel both ways.",
    )

    @property
    def standing(self) -> bool:
        return self.wave == "standing"

    @property
    def needs_birth(self) -> str | None:
        """A key that chooses among the flows that are born at a bifurcation, if one does."""
        return "switch.half" if self.half > 1 else "switch.wave" if self.standing else None

    @property
    def is_chosen(self) -> bool:
        """Whether it names a bifurcation other than simply the first."""
        return self.mode is not None or self.crossing > 1
